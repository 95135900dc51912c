"""The error that this package raises, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class TreeError(ValueError):
    """A tree that cannot be read, built or analysed. `line` is set where it came from text."""

    def __init__(self, message: str, *, source: str | None = None, line: int | None = None) -> None:
        place = ", ".join(part for part in (source, f"line {line}" if line else None) if part)
        super().__init__(f"{place}: {message}" if place else message)
        self.source = source
        self.line = line


def did_you_mean(word: str, known: Iterable[str], *, likeness: float = 0.6) -> str:
    """Suggest the nearest known word as a sentence to append, or nothing if none is near.

    >>> did_you_mean("Repar", ["rate", "repair"])
    " Did you mean 'repair'?"
    """
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[near[0]]}'?" if near else ""
