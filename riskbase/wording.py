"""Wording that the messages of every package share."""

import re
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches

_GRAVE, _ROUTINE = "Check first: ", "Note: "
# A fault that touches no more than this share of the data is routine.
SMALL_SHARE = 0.01


def grave(warning: str) -> str:
    """Mark a warning as one that puts the whole result in doubt, so that it is shown before all else.

    >>> gravest_first(["2 columns not used.", grave("Half of the rows were left out.")])
    ['Check first: Half of the rows were left out.', '2 columns not used.']
    """
    return _GRAVE + unmarked(warning)


def routine(warning: str, *, when: bool = True) -> str:
    """Mark a warning as a note of what is usual, or too small to move the answer, so that it may be folded away.

    >>> gravest_first([routine("2 columns not used."), routine("Half of the mains are left out.", when=False)])
    ['Half of the mains are left out.', 'Note: 2 columns not used.']
    """
    return _ROUTINE + warning if when else warning


def is_routine(warning: str) -> bool:
    return warning.startswith(_ROUTINE)


def is_grave(warning: str) -> bool:
    return warning.startswith(_GRAVE)


def unmarked(warning: str) -> str:
    return warning.removeprefix(_GRAVE).removeprefix(_ROUTINE)


def gravest_first(warnings: Iterable[str]) -> list[str]:
    return sorted(warnings, key=lambda warning: (not is_grave(warning), is_routine(warning)))


def numbered_points(warning: str) -> list[str]:
    """A warning's opening, and then each numbered point with which it ends, to be set on a line of its own.

    >>> numbered_points("Too many. Likely causes: (1) few valves; (2) long repairs.")
    ['Too many. Likely causes:', '(1) few valves;', '(2) long repairs.']
    """
    return re.split(r"(?<=[:;]) (?=\(\d\) )", warning)


def count_text(count: int) -> str:
    """
    >>> count_text(1200), count_text(3**10_000)
    ('1,200', '1.63e+4771')
    """
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.2e}"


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


def either(choices: Iterable[object]) -> str:
    """Alternatives as a phrase.

    >>> either(["volume", "none", "unlimited"])
    'volume, none or unlimited'
    """
    *first, last = map(str, choices)
    return f"{', '.join(first)} or {last}" if first else last


def did_you_mean(word: str, known: Iterable[str], *, likeness: float = 0.6) -> str:
    """Suggest the nearest known word as a sentence to append, or nothing if none is near.

    >>> did_you_mean("Repar", ["rate", "repair"])
    " Did you mean 'repair'?"
    """
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return f" Did you mean '{by_folded[near[0]]}'?" if near else ""
