"""The error that this package raises, and the wording that its messages share."""

from collections.abc import Iterable


class NetworkError(ValueError):
    """A network that cannot be read or assessed."""


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "pipe"), counted(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many are left.

    >>> listed("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more
