"""The text of an `.inp` file: made safe for EPANET's reader, and searched for what that reader lets pass."""

import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property

# EPANET drops the words of a line past the first limit, and takes what is past the second for a new line.
MOST_WORDS, LONGEST_LINE = 40, 1000
_NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
_LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")

_WORD = re.compile(r'"[^"\n]*"|\S+', re.ASCII)
_ODD_SPACE = re.compile(r"[^\S\x00-\x7f]")
_BARE_WORD = re.compile(r'[^\s"]+', re.ASCII)
_LONG_LINE = re.compile(rf"\n[^\n]{{{LONGEST_LINE},}}")
_HEADING = re.compile(r"\n[ \t]*\[(\w*)")
_UNITS = re.compile(r"^[ \t]*unit\w*[ \t]+\w", re.MULTILINE | re.IGNORECASE)
_NON_ASCII_WORD = re.compile(r'(?<![^\s"])[^\s"]*[^\x00-\x7f][^\s"]*', re.ASCII)
_ALIAS = re.compile(r"~u~(\d+)~")


def number_in(word: str, otherwise: float = math.nan) -> float:
    """The number that a word stands for, as EPANET reads it.

    >>> number_in("1e3"), number_in("0x10"), number_in("OPEN")
    (1000.0, 16.0, nan)
    """
    try:
        return float.fromhex(word) if "0x" in word.lower() else float(word)
    except (ValueError, OverflowError):
        return otherwise


class InpText:
    """The text of an `.inp` file, prepared for EPANET.

    EPANET counts an ID's length in bytes and knows no encoding. So each word with letters outside ASCII gets a short
    alias, which `restore` turns back. A no-break space, or any other outside ASCII, parts two words unless it is
    within an ID.

    Attributes
    ----------
    safe : str
        What EPANET is given: ASCII without comments, line for line with the original.
    ends_mid_line : bool
        Whether the last line has no line end, which is a sign of a truncated file.

    Examples
    --------
    >>> inp = InpText("[JUNCTIONS]\\nZürich 408 ;a comment")
    >>> list(inp.rows("JUNCTIONS")), inp.restore("~u~0~")
    ([(2, ['~u~0~', '408'])], 'Zürich')
    """

    def __init__(self, text: str) -> None:
        text = re.sub(r"\r\n?", "\n", text).replace("\x1a", "").rstrip("\0")
        self._text = text
        self.ends_mid_line = bool(text.rpartition("\n")[2].strip())
        text = re.sub(r";[^\n]*", "", text).replace("\0", " ")
        self._words: dict[str, int] = {}
        self._spaced_ids: set[str] = set()
        if not text.isascii():
            if _ODD_SPACE.search(text):
                self._spaced_ids = _spaced_ids(text)
                text = self._plainly_spaced(text)
            text = _NON_ASCII_WORD.sub(self._alias, text)
        self.safe = _LONG_LINE.sub(lambda line: "\n" + " ".join(line[0].split()), text) + "\n"
        self._originals = list(self._words)

    def _plainly_spaced(self, text: str) -> str:
        """The text, at the same length, with a plain space for each odd one that is not within an ID."""
        return _BARE_WORD.sub(lambda it: it[0] if it[0] in self._spaced_ids else _ODD_SPACE.sub(" ", it[0]), text)

    def lines(self) -> list[str]:
        """The original lines, with their comments."""
        return self._text.split("\n")

    def spans(self, line: str) -> list[tuple[int, int]]:
        """Where each word of an original line starts and stops."""
        return [word.span() for word in _WORD.finditer(self._plainly_spaced(line.partition(";")[0]))]

    def for_epanet(self) -> str:
        """`safe`, with each line cut to a length at which EPANET does not take its end for another line."""
        return _LONG_LINE.sub(lambda line: line[0][:LONGEST_LINE], self.safe)

    def _alias(self, match: re.Match[str]) -> str:
        return f"~u~{self._words.setdefault(match[0], len(self._words))}~"

    def restore(self, text: str) -> str:
        """Put the original words in place of the aliases, in an ID or a message that came from EPANET."""
        return _ALIAS.sub(lambda match: self._originals[int(match[1])], text) if self._words else text

    def restore_all(self, ids: Iterable[str]) -> list[str]:
        """Put the original words in place of the aliases in many IDs."""
        return list(map(self.restore, ids) if self._words else ids)

    @cached_property
    def _sections(self) -> list[tuple[str, int, int]]:
        """Each section's name, and where it starts and stops in `safe`."""
        headings = list(_HEADING.finditer("\n" + self.safe))  # a search for a line end is the quickest
        stops = [heading.start() for heading in headings[1:]] + [len(self.safe)]
        return [(h[1].upper(), h.start(), stop) for h, stop in zip(headings, stops, strict=False)]

    @property
    def section_names(self) -> list[str]:
        """The headings in the file's order, in capitals and without their brackets."""
        return [name for name, _, _ in self._sections]

    @property
    def states_units(self) -> bool:
        """Whether [OPTIONS] gives the flow units. If not, EPANET takes US units without a word."""
        return any(_UNITS.search(self.safe, a, b) for name, a, b in self._sections if name == "OPTIONS")

    @property
    def last_words(self) -> list[str]:
        """The words of the last line that has any, in capitals."""
        return self.safe.rstrip().rpartition("\n")[2].upper().split()

    def bodies(self, section: str) -> Iterator[tuple[int, str]]:
        """The text under each heading of that name, up to [END], with the number of its first line."""
        for name, start, stop in self._sections:
            if name == "END":
                return
            if name == section:
                yield self.safe.count("\n", 0, start) + 2, self.safe[start:stop].partition("\n")[2]

    def rows(self, section: str, sign: str = "") -> Iterator[tuple[int, list[str]]]:
        """The line number and words of each row under a heading, up to [END]. Words lose their quotation marks.

        To save time, a section in which the pattern `sign` does not occur is passed over.
        """
        for first, body in (it for it in self.bodies(section) if re.search(sign, f"\n{it[1]}")):
            for number, line in enumerate(body.split("\n"), first):
                if words := _words_of(line) if '"' in line else line.split():
                    yield number, words

    def line_of(self, echoed: str, section: str, *, last: bool) -> int | None:
        """Find the number of a line that EPANET quoted in an error, in `section` if it is there.

        Of several such lines it gives the first or, as for a repeated ID, the `last`.
        """
        words, rows = _words_of(echoed), list(self.rows(section))
        lines = (
            [number for number, row in rows if row == words]
            or [number for number, line in enumerate(self.safe.split("\n"), 1) if _words_of(line) == words]
            # EPANET may have been given the line split or rewritten.
            or [number for number, row in rows if row[0] == words[0] and set(words) <= set(row)]
            or [number for number, row in rows if row[:3] == words[:3]]
        )
        return lines[-1 if last else 0] if lines else None


def _words_of(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)]


def _spaced_ids(text: str) -> set[str]:
    """The IDs that have a space from outside ASCII in them, in a text without comments.

    Text that was pasted from a web page has such spaces between its words as well. So a word counts as an ID only if
    the model makes sense with it: as a node that a link joins, a link between two nodes, or a pattern or curve in use.
    """
    rows: dict[str, list[list[str]]] = {}
    section = ""
    for line in text.split("\n"):
        if heading := _HEADING.match("\n" + line.strip()):
            section = heading[1].upper()
        elif words := _BARE_WORD.findall(line):
            rows.setdefault(section, []).append(words)
    nodes = {row[0] for name in _NODE_SECTIONS for row in rows.get(name, [])}
    links = [row for name in _LINK_SECTIONS for row in rows.get(name, []) if len(nodes.intersection(row[1:3])) == 2]
    series = {row[0] for name in ("PATTERNS", "CURVES") for row in rows.get(name, [])}
    used = series.intersection(word for lines in rows.values() for row in lines for word in row[1:])
    ids = used.union(*(row[:3] for row in links))
    return {name for name in ids if _ODD_SPACE.search(name) and name == name.strip()}
