"""The text of an `.inp` file: made safe for EPANET's reader, and searched for what that reader lets pass."""

import re
from collections.abc import Iterator
from functools import cached_property

_HEADING = re.compile(r"^[ \t]*\[(\w*)", re.MULTILINE)
_UNITS = re.compile(r"^[ \t]*unit\w*[ \t]+\w", re.MULTILINE | re.IGNORECASE)
_NON_ASCII_WORD = re.compile(r'(?<![^\s"])[^\s"]*[^\x00-\x7f][^\s"]*')
_ALIAS = re.compile(r"~u~(\d+)~")


class InpText:
    """The text of an `.inp` file, prepared for EPANET.

    EPANET counts an ID's length in bytes and knows no encoding. So each word with letters outside ASCII gets a short
    alias, which `restore` turns back.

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
        self.ends_mid_line = bool(text.rpartition("\n")[2].strip())
        text = re.sub(r";[^\n]*", "", text)
        self._words: dict[str, int] = {}
        if not text.isascii():
            text = _NON_ASCII_WORD.sub(self._alias, re.sub(r"[^\S\n]", " ", text))
        self.safe = text.replace("\0", " ") + "\n"
        self._originals = list(self._words)

    def _alias(self, match: re.Match[str]) -> str:
        return f"~u~{self._words.setdefault(match[0], len(self._words))}~"

    def restore(self, text: str) -> str:
        """Put the original words in place of the aliases, in an ID or a message that came from EPANET."""
        return _ALIAS.sub(lambda match: self._originals[int(match[1])], text) if self._words else text

    @cached_property
    def _sections(self) -> list[tuple[str, int, int]]:
        """Each section's name, and where it starts and stops in `safe`."""
        headings = list(_HEADING.finditer(self.safe))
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

    def rows(self, section: str) -> Iterator[tuple[int, list[str]]]:
        """The line number and words of each row under a heading, up to [END]."""
        for name, start, stop in self._sections:
            if name == "END":
                return
            if name == section:
                first = self.safe.count("\n", 0, start) + 2
                for number, line in enumerate(self.safe[start:stop].split("\n")[1:], first):
                    if words := line.split():
                        yield number, words

    def line_of(self, echoed: str, section: str, *, last: bool) -> int | None:
        """Find the number of a line that EPANET quoted in an error, in `section` if it is there.

        Of several such lines it gives the first or, as for a repeated ID, the `last`.
        """
        words = echoed.split()
        lines = [number for number, row in self.rows(section) if row == words] or [
            number for number, line in enumerate(self.safe.split("\n"), 1) if line.split() == words
        ]
        return lines[-1 if last else 0] if lines else None
