"""Rounds and words numbers for pages and screens: figures, sums of money, shares and frequencies."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

# Below this chance of a year with no supply cut, the cuts a year say more than the chance does.
RARE_CLEAR_YEAR = 0.05


def rounded(value: float, digits: int = 3) -> str:
    """Show a number to a few significant digits, but with every digit before its point.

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


def money(amount: float) -> str:
    """A sum for a headline, to the three digits that an estimate can claim. Tables give sums in full.

    >>> money(374_497.7), money(-1_547_626), money(48.26)
    ('374,000', '-1,550,000', '48.3')
    """
    return rounded(float(f"{amount:.3g}"))


def spent_and_left(spent: float, left: float) -> tuple[str, str]:
    """Two sums for a headline that still add up to the budget. They are in full where rounding would distort the rest.

    >>> spent_and_left(522_447, 1_977_553), spent_and_left(99_989.9, 10.1)
    (('522,000', '1,978,000'), ('99,990', '10'))
    """
    shown = float(f"{spent:.3g}")
    if abs(shown - spent) > 0.05 * left:
        shown = round(spent) if spent >= 100 else spent
    rest = round(spent + left - shown, 6)
    return rounded(shown), how_many(rest)


def how_many(count: float) -> str:
    """A number of customers or breaks, which may be an estimate: whole from ten up, or wherever it is whole.

    >>> [how_many(it) for it in (3, 86.9, 2.54, 0.0312, 38393.2)]
    ['3', '87', '2.5', '0.031', '38,393']
    """
    return f"{count:,.0f}" if float(count).is_integer() else rounded(count, 2)


def shares(parts: Sequence[float]) -> list[str]:
    """Each part as a whole percentage of their sum. The largest remainders are rounded up, so that they add to 100.

    >>> shares([1, 1, 1]), shares([999, 1, 0])
    (['34%', '33%', '33%'], ['>99%', '<1%', '0%'])
    """
    if not (total := sum(parts)):
        return ["0%"] * len(parts)
    exact = [100 * (part / total) for part in parts]
    whole = [math.floor(it) for it in exact]
    for place in sorted(range(len(parts)), key=lambda at: whole[at] - exact[at])[: 100 - sum(whole)]:
        whole[place] += 1
    return [
        "<1%" if part and not it else ">99%" if it == 100 and part < total else f"{it}%"
        for part, it in zip(parts, whole, strict=True)
    ]


def how_often(per_year: float) -> str:
    """A frequency in words.

    >>> how_often(0.0559), how_often(1.14), how_often(0.98), how_often(0)
    ('once in 18 years', '1.1 times a year', 'about once a year', 'never')
    """
    if not per_year:
        return "never"
    if per_year < 1e-6:
        return "less than once in a million years"
    if 0.95 < per_year < 1.05:
        return "about once a year"
    return (
        f"{how_many(per_year)} times a year"
        if per_year > 1
        else f"once in {how_many(float(f'{1 / per_year:.2g}'))} years"
    )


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
