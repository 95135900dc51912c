"""Measures and wraps text, which SVG does not do itself."""

from unicodedata import east_asian_width


def wrapped(text: str, pixels: float, size: float) -> list[str]:
    """Break text of this font size into lines of about this width, at spaces where there are any. None is lost."""
    lines: list[str] = []
    while text := text.strip():
        used, end = _width(text[0]), 1
        while end < len(text) and (used := used + _width(text[end])) * size <= pixels:
            end += 1
        if end < len(text) and " " in text[: end + 1]:
            end = text.rindex(" ", 0, end + 1)
        lines.append(text[:end])
        text = text[end:]
    return lines


def text_width(text: str, size: float) -> float:
    """Estimate the width of a line in pixels."""
    return size * sum(map(_width, text))


def _width(letter: str) -> float:
    """Estimate a letter's width as a share of the font size. The reader's own font is not known."""
    if east_asian_width(letter) in "WF" or letter in "mwMW%":
        return 1.0
    return 0.38 if letter in " .,:;'/ijlrtfI()-" else 0.7 if letter.isupper() else 0.6
