"""Numbers as a reader wants them."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

# Below this chance of a year with no supply cut, the cuts a year say more than the chance does.
RARE_CLEAR_YEAR = 0.05


def rounded(value: float, digits: int = 3) -> str:
    """To a few significant digits, with whole numbers kept whole.

    >>> [rounded(value) for value in (12345.6, 66.597, 0.035213, 0, 3.2e-9)]
    ['12,346', '66.6', '0.0352', '0', '3.2e-09']
    """
    if not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    if abs(value) < 1e-5:
        return f"{value:.2g}"
    size = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - size, 0)}f}"


def ranges_between(limits: Sequence[float]) -> list[str]:
    """Label the classes that some rising limits divide numbers into.

    >>> ranges_between([5e-5, 1000])
    ['under 0.00005', '0.00005 to 1,000', '1,000 or more']
    """
    edges = [f"{limit:,.10g}" if limit < 1e-7 else f"{limit:,.10f}".rstrip("0").rstrip(".") for limit in limits]
    return [f"under {edges[0]}", *(f"{low} to {high}" for low, high in pairwise(edges)), f"{edges[-1]} or more"]


def percent(share: float) -> str:
    """Show a share as a percentage. One that is not quite 0 or 1 is never shown as 0% or 100%.

    >>> percent(0.65706), percent(1e-9), percent(0.99999), percent(1)
    ('65.7%', '<0.1%', '>99.9%', '100%')
    """
    if share < 0:
        return f"{share:z.1%}"
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.0005 else ">99.9%" if share > 0.9995 else f"{share:.1%}"


def growth(before: float, now: float) -> str:
    """Show a change as a signed percentage, or as nothing if it would round to none.

    >>> growth(8, 10), growth(10, 8), growth(3, 3), growth(0, 1)
    ('+25.0%', '-20.0%', '', 'from 0')
    """
    if not before:
        return "from 0" if now else ""
    return f"{now / before - 1:+,.1%}" if abs(now / before - 1) >= 0.0005 else ""


def reach_text(summary: Mapping[str, Any]) -> str:
    """Say how much of the network a source reaches.

    >>> reach_text({"supplied_length_share": 0.972, "supplied_customer_share": 1})
    'A source reaches 97.2% of the length of the mains, and 100% of the customers.'
    """
    length, customers = (percent(summary[f"supplied_{it}_share"]) for it in ("length", "customer"))
    assumed = " assumed" if summary.get("customers_are_assumed") else ""
    return f"A source reaches {length} of the length of the mains, and {customers} of the{assumed} customers."
