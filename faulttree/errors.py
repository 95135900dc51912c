"""The errors that this package raises, and the wording that its messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class TreeError(ValueError):
    """A tree that cannot be read, built or analysed. `line` is set where it came from text."""

    def __init__(self, message: str, *, source: str | None = None, line: int | None = None) -> None:
        place = ", ".join(part for part in (source, f"line {line}" if line else None) if part)
        super().__init__(f"{place}: {message}" if place else message)
        self.source = source
        self.line = line


class TooHardError(TreeError):
    """A sound tree whose analysis passes the limit on time or memory. `reason` is the message less its advice."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason} {advice}".strip())
        self.reason = reason


def check_name(name: str) -> None:
    if not isinstance(name, str) or not name or name.splitlines() != [name]:
        raise TreeError(f"{name!r} cannot be a name. Give some text, on one line.")


def some_names(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def did_you_mean(word: str, known: Iterable[str], *, likeness: float = 0.6) -> str:
    """Suggest the nearest known word as a sentence to append, or nothing if none is near.

    >>> did_you_mean("Repar", ["rate", "repair"])
    " Did you mean 'repair'?"
    """
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[near[0]]}'?" if near else ""
