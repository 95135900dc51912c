"""Changes values in the text of an `.inp`, and leaves the rest as its author wrote it."""

import re
from collections.abc import Mapping

from network.inp.text import InpText

_WORD = re.compile(r'"[^"]*"|[^\s;]+')
_DIAMETER, _PUMP_FIGURE = 4, 3


def with_diameters(text: str, diameters: Mapping[str, float]) -> str:
    """Give the text with new diameters, by pipe ID. They are in the file's own unit: millimetres or inches.

    >>> with_diameters("[PIPES]\\nP1  a  b  500  200  120 ;old main", {"P1": 250}).splitlines()[1]
    'P1  a  b  500  250  120 ;old main'
    """
    inp, lines = InpText(text), text.split("\n")
    for number, _ in inp.rows("PIPES"):
        name = _WORD.findall(lines[number - 1])[0].strip('"')
        if name in diameters:
            lines[number - 1] = _with_word(lines[number - 1], _DIAMETER, f"{diameters[name]:.10g}")
    return "\n".join(lines)


def with_pump_powers(text: str) -> tuple[str, list[str]]:
    """Put the keyword POWER before each pump's bare number. Returns the text, and the IDs of the pumps so mended.

    EPANET 1 gave a pump's power in that way, and EPANET 2.3 passes it over.
    """
    inp, lines, mended = InpText(text), text.split("\n"), []
    for number, words in inp.rows("PUMPS"):
        if len(words) == _PUMP_FIGURE + 1 and re.fullmatch(r"[\d.]+", words[-1]):
            lines[number - 1] = _with_word(lines[number - 1], _PUMP_FIGURE, f"POWER {words[-1]}")
            mended.append(inp.restore(words[0]))
    return "\n".join(lines), mended


def _with_word(line: str, place: int, word: str) -> str:
    """Replace the word at a place in a line, counted from 0. If the line is too short, add it after the last."""
    words = list(_WORD.finditer(line.partition(";")[0]))
    if place >= len(words):
        return f"{line[: words[-1].end()]} {word}{line[words[-1].end() :]}"
    return line[: words[place].start()] + word + line[words[place].end() :]
