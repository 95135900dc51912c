"""The part of a study that says what each coded value means, with its count; or asks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from failure_models import published
from failure_models.materials import material_code
from riskbase.notices import notices_in
from riskbase.wording import all_of, counted
from waterrisk.analyses.init.lines import Line, Question, comment, entry, quoted
from waterrisk.analyses.init.placing import Choice
from waterrisk.inputs.pipe_table import materials
from waterrisk.tables.coded_columns import CodedColumn, coded_columns, telling_columns, with_counts
from waterrisk.tables.glossary import Meaning, plain
from waterrisk.tables.table import Table

# Of a column with more values than this, such as one of dates, the rest are only counted.
_MOST_LISTED = 30
_MOST_MATERIALS = 200
_GUIDE = """What each value means, and how many rows have it. "live" counts as it stands, and "out" is left out. Of
valves, only "isolation" shuts a main: "check" works by itself, and "branch" is on a hydrant, a washout or a service."""


@dataclass
class _Codes:
    """The values under one header, in all the layers that are read as one table. Spellings of a value are joined."""

    header: str
    role: str
    allowed: tuple[str, ...]
    is_read: bool
    sources: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    meanings: dict[str, Meaning] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def add(self, table: Table, column: CodedColumn) -> None:
        self.sources.append(table.source)
        unknown, meanings = column.counts(column.is_unknown), dict(zip(column.values, column.meanings, strict=True))
        spellings = {plain(it): it for it in self.counts}
        for written, count in column.counts().most_common():
            value = spellings.setdefault(plain(written), written)
            self.counts[value] += count
            self.meanings.setdefault(value, meanings[written])
            if written in unknown:
                self.asked.add(value)


def value_lines(choices: Sequence[Choice]) -> Iterator[Line]:
    """A table of meanings for each coded column, and one for the materials."""
    by_table = defaultdict[str, dict[str, _Codes]](dict)
    for table in (it.table for it in choices if it.table is not None and it.key not in ("pipes", "links")):
        read = coded_columns(table)
        unread = [it for it, _ in telling_columns(table, read, np.ones(len(table), dtype=bool))]
        for column in (it for it in (*read, *unread) if it.counts()):
            new = _Codes(column.header, column.role, table.glossary.roles[column.role], column in read)
            by_table[table.layout.name].setdefault(_as_key(column.header).casefold(), new).add(table, column)
    if by_table:
        yield from ("", comment(_GUIDE))
    for name, columns in by_table.items():
        roles = Counter(it.role for it in columns.values() if it.is_read)
        for codes in columns.values():
            # The key is the one that a notice names, so that its flag overrides what stands here.
            key = codes.role if codes.is_read and roles[codes.role] == 1 else re.sub("[.:]", " ", _as_key(codes.header))
            yield from ("", f"[tables.values.{quoted(f'{name}.{key}')}]")
            yield comment(f"Column '{codes.header}' of {all_of(codes.sources)}")
            yield from _read_lines(codes) if codes.is_read else _unread_lines(codes)
    yield from _material_lines(choices)


def _as_key(value: str) -> str:
    """A value without the marks that part alternatives, or stand for any ending. No mark counts in matching one.

    >>> _as_key("Gate|2*"), _as_key("1|")
    ('Gate 2', '1')
    """
    key = re.sub(r"[|*]", " ", value).strip()
    return key if plain(key) == plain(value) else plain(value)


def _read_lines(codes: _Codes) -> Iterator[Line]:
    assumed, rest = codes.allowed[0], defaultdict[str, Counter[str]](Counter)
    values = sorted(codes.counts, key=lambda it: (it not in codes.asked, -codes.counts[it]))
    listed = set(
        values[:_MOST_LISTED] if len(values) <= _MOST_LISTED else codes.asked.intersection(values[:_MOST_LISTED])
    )
    for value in sorted(values, key=codes.asked.__contains__):
        meaning, rows = codes.meanings[value], str(counted(codes.counts[value], "row"))
        if value not in listed or not plain(value) or not (meaning.word or value in codes.asked):
            rest[meaning.word or assumed][value] = codes.counts[value]
        elif meaning.word:
            yield entry(_as_key(value), f"{meaning.word}: {meaning.reason}".removesuffix(": "), rows)
        else:
            text = f"What is '{value}' in column '{codes.header}' ({rows})? Until you choose, it is taken as {assumed}."
            yield Question(text, tuple(entry(_as_key(value), it) for it in codes.allowed))
    for word, counts in rest.items():
        yield comment(f"Taken as {word}: {with_counts(counts)}.")


def _unread_lines(codes: _Codes) -> Iterator[Line]:
    """Ask about a column that has no role, though some of its values would leave rows out."""
    telling = [it for it in codes.counts if codes.meanings[it].word not in ("", codes.allowed[0])]
    yield Question(
        f"Is column '{codes.header}' a {codes.role}? It is not used, and holds {with_counts(codes.counts)}. To use it, "
        "take any line but the last; if it is something else, the last.",
        (*(entry(_as_key(it), codes.meanings[it].word) for it in telling[:_MOST_LISTED]), entry("*", codes.allowed[0])),
    )


def material_counts(choices: Sequence[Choice]) -> Counter[str]:
    """How many of the mains have each material."""
    tables = (it.table for it in choices if it.table is not None and it.key in ("mains", "pipes", "links"))
    return Counter(name for table in tables for name in materials(table) if isinstance(name, str))


def _is_understood(material: str) -> bool:
    """Whether the rates by material know a name, though they may have no rate for it."""
    said = published("by-material").predict(pd.DataFrame({"material": [material]}), date.today().year).warnings
    return all(it.code != "materials_not_understood" for it in notices_in(said))


def _material_lines(choices: Sequence[Choice]) -> Iterator[Line]:
    if not (counts := material_counts(choices)):
        return
    is_logged = any(it.key == "breaks" and it.table is not None and "material" in it.table for it in choices)
    yield from ("", f"[tables.values.{quoted('pipes | breaks.material' if is_logged else 'pipes.material')}]")
    by_code, unknown = defaultdict[str, Counter[str]](Counter), Counter[str]()
    for place, (name, count) in enumerate(counts.most_common()):
        (by_code[material_code(name)] if place < _MOST_MATERIALS and _is_understood(name) else unknown)[name] = count
    for code, names in by_code.items():
        yield comment(f"Read as {code}: {with_counts(names)}.")
    if unknown and any(it.key == "breaks" for it in choices):
        yield comment(f"Each of these is fitted as a material of its own: {with_counts(unknown)}.")
    elif unknown:
        keys = dict.fromkeys(_as_key(it) for it, _ in unknown.most_common(_MOST_LISTED) if plain(it))
        yield Question(
            f"Which materials are these: {with_counts(unknown)}? Until you name them, they take the mean rate of "
            "all mains. For NAME, put Cast iron, Ductile iron, Steel, Asbestos cement, PVC, HDPE or the like.",
            tuple(entry(it, "NAME") for it in keys),
        )
