"""Looks up what the values of one table's columns mean."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from waterrisk.tables.columns import folded
from waterrisk.tables.schema import MEANINGS, Entry, Schema, kind_of_table

# The meanings that take something from the network or the log, with the one that prevails first.
CAUTIOUS = ("out", "branch", "service", "check", "closed", "jammed")
_LONGEST_PHRASE = 4


class Meaning(NamedTuple):
    """A `word` of `MEANINGS`, and any `reason` for it. `is_whole` is false if only a part of the value says so."""

    word: str = ""
    reason: str = ""
    is_whole: bool = True


class Words:
    """The meanings of the values of one column. Of several entries for a value, the first counts."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._phrases: dict[str, Meaning] = {}
        for entry in entries:
            word, _, reason = (it.strip() for it in entry.meaning.partition(":"))
            for value in entry.values:
                self._phrases.setdefault(plain(value) + "*" * value.endswith("*"), Meaning(word, reason))
        self._stems = sorted((it[:-1] for it in self._phrases if it.endswith("*") and it != "*"), key=len, reverse=True)

    def of(self, value: str) -> Meaning:
        """What a value means; no word if it is not understood.

        >>> sound = Entry((), (), ("gate", "valve", "in service"), "isolation")
        >>> words = Words([sound, Entry((), (), ("service",), "out")])
        >>> [words.of(it).word for it in ("GateValve", "Gate, in service", "Service gate", "Zed valve")]
        ['isolation', 'isolation', 'out', '']
        """
        if not (text := plain(value)):
            return Meaning()
        if (meaning := self._phrases.get(text) or self._phrases.get(text.replace(" ", ""))) is not None:
            return meaning
        left, found = text.split(), list[Meaning | None]()
        while left:
            starts = ((size, self._phrase(left[:size])) for size in range(min(len(left), _LONGEST_PHRASE), 0, -1))
            size, meaning = next((it for it in starts if it[1]), (1, None))
            found.append(meaning)
            left = left[size:]
        known = [it for it in found if it]
        if "*" in self._phrases:
            return found[0] or self._phrases["*"]
        if cautious := [it for word in CAUTIOUS for it in known if it.word == word]:
            return cautious[0]._replace(is_whole=len(known) == len(found) and len({it.word for it in cautious}) == 1)
        # "live" says no more than that a main counts, so any other word goes before it.
        return min(known, key=lambda it: it.word == "live") if len(known) == len(found) else Meaning()

    def _phrase(self, words: list[str]) -> Meaning | None:
        """The meaning of some words within a value. A number or a letter has one only as a value by itself."""
        text = " ".join(words)
        if text in self._phrases and not re.fullmatch(r"[a-z]|[-\d.]+", text):
            return self._phrases[text]
        stems = (it for it in self._stems if text.startswith(it) and it.count(" ") == len(words) - 1)
        return next((self._phrases[f"{it}*"] for it in stems), None)


@dataclass(frozen=True, eq=False)
class Glossary:
    """The schemas by which one table is read, with the user's own first.

    `chosen` has the roles for which the user has named a column, or none. `filtered` has the headers that the user's
    row filters go by, as `folded` gives them. `decoded` has, by header and by role, each code that a layer stores with
    the word that it was read as. The user may name either.
    """

    table: str = ""
    schemas: tuple[Schema, ...] = ()
    chosen: Collection[str] = ()
    filtered: Collection[str] = ()
    decoded: Mapping[str, Collection[tuple[str, str]]] = field(default_factory=dict)

    @property
    def roles(self) -> dict[str, tuple[str, ...]]:
        """The table's roles whose values have a meaning, each with the meanings that they may have."""
        return MEANINGS.get(kind_of_table(self.table), {})

    def words(self, header: str, role: str) -> Words:
        """The meanings in a column. A type may say what a status does too, as "Abandoned" would."""
        # A schema's entries for one table go before those for all.
        entries = [
            self._in_words(entry, header) if schema is self.schemas[0] else entry
            for schema in self.schemas
            for column in (header, role)
            for entry in sorted(schema.entries, key=lambda it: "*" in it.tables)
            if entry.is_for(self.table, column) and (column == role or folded(header) not in self.roles)
        ]
        if role == "type":
            of_status = (it for it in self.schemas[-1].entries if it.is_for(self.table, "status"))
            entries += [
                it._replace(meaning=it.meaning if _word(it) == "out" else self.roles[role][0])
                for it in of_status
                if _word(it) in ("out", "live")
            ]
        allowed = {it for own in self.roles.values() for it in own}
        return Words(it for it in entries if _word(it) in allowed)

    def role_of(self, header: str) -> str | None:
        """The role of a column for which some schema gives meanings under its own header."""
        if folded(header) in (*self.roles, "material"):
            return None
        words = {_word(it) for schema in self.schemas for it in schema.entries if it.is_for(self.table, header)}
        fitting = (role for role, own in self.roles.items() if words <= set(own))
        return next(fitting, next(reversed(self.roles), None)) if words else None

    def materials(self) -> dict[str, str]:
        """The name that is stated for each code of a material, by the code as `plain` gives it."""
        entries = [it for schema in self.schemas for it in schema.entries if it.is_for(self.table, "material")]
        entries = [self._in_words(it, "material") if it in self.schemas[0].entries else it for it in entries]
        return {plain(value): it.meaning for it in reversed(entries) for value in it.values}

    def _in_words(self, entry: Entry, column: str) -> Entry:
        """An entry that also has the words for any stored codes among its values."""
        named = set(map(plain, entry.values))
        words = sorted(word for code, word in self.decoded.get(column, ()) if plain(code) in named)
        return entry._replace(values=(*entry.values, *words))


def _word(entry: Entry) -> str:
    return entry.meaning.partition(":")[0].strip()


def plain(value: str) -> str:
    """A value as its words, in small letters and without accents; or as the number that it is.

    >>> plain("AirRelease"), plain("Fermée."), plain("02"), plain("-1.0")
    ('air release', 'fermee', '2', '-1')
    """
    if re.fullmatch(r"\s*-?\d{1,15}(\.0*)?\s*", value):
        return str(int(float(value)))
    return " ".join(map(folded, re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", value))))
