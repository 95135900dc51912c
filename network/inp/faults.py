"""Faults that EPANET's reader lets pass: it finds some only when its solver opens, and others never.

They are looked for in the text, so that each comes with its line, and so that reading a model need not open the solver.
"""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from network.errors import NetworkError
from network.inp.text import MOST_WORDS, NODE_SECTIONS, InpText, number_in
from network.model import Network
from riskbase.wording import counted, listed

Points = list[tuple[float, float]]
Harm = Literal["risk", "pressures", "map", "doubt"]

_MOST_SHOWN = 5
_TINY = 1e-6  # EPANET's own
_LONG_EXPONENT = re.compile(r"e\+?\d{3}")
_EVERY_FIGURE = range(1, 10_000)
# By section: the places in a row of the figures that bear on every result, and of those that bear on pressures only.
_FIGURES: dict[str, tuple[Iterable[int], Iterable[int]]] = {
    "JUNCTIONS": ([2], [1]),
    "RESERVOIRS": ([], [1]),
    "TANKS": (range(1, 7), []),
    "PIPES": ([3, 4], [5, 6]),
    "PUMPS": ([], range(3, 12)),
    "VALVES": ([3, 5], [6]),
    "DEMANDS": ([1], []),
    "EMITTERS": ([], [1]),
    "LEAKAGE": ([], [1, 2]),
    "STATUS": ([-1], []),
    "PATTERNS": (_EVERY_FIGURE, []),
    "CURVES": ([1, 2], []),
    "CONTROLS": ([2, 5, 7], []),
    "RULES": ([-1], []),
    "OPTIONS": ([-1], []),
    "TIMES": (_EVERY_FIGURE, []),
    "COORDINATES": ([], [1, 2]),
    "VERTICES": ([], [1, 2]),
}
# The words after which comes a name, which may be spelt like anything.
_BEFORE_A_NAME = {
    "PUMPS": ("HEAD", "PATTERN"),
    "VALVES": ("GPV",),
    "CONTROLS": ("NODE", "JUNCTION", "TANK", "RESERVOIR"),
    "RULES": ("RULE",),
    "OPTIONS": ("PATTERN", "QUALITY", "TRACE", "MAP"),
}
# How many words of a row EPANET reads, or has a use for.
_WORDS_READ = {
    **dict.fromkeys(["PUMPS", "CONTROLS", "RULES", "OPTIONS", "TIMES"], MOST_WORDS),
    **dict.fromkeys(["RESERVOIRS", "STATUS", "LEAKAGE", "COORDINATES", "VERTICES"], 3),
    **dict.fromkeys(["JUNCTIONS", "CURVES", "DEMANDS"], 4),
    **dict.fromkeys(["PIPES", "VALVES"], 8),
    "EMITTERS": 2,
    "TANKS": 9,
}


class Fault(NamedTuple):
    """A fault in a line, and what it spoils: all `risk`, only `pressures` or the `map`, or perhaps nothing."""

    line: int
    harm: Harm
    cause_and_fix: str


def refuse(faults: Iterable[Fault], harm: Harm, source: str) -> None:
    """Raise `NetworkError` if any of the faults does that harm. `source` names the file."""
    if lines := _worded([it for it in faults if it.harm == harm], source):
        raise NetworkError("\n".join(lines))


def fault_warnings(faults: list[Fault], source: str) -> Iterator[str]:
    """Word the faults that leave the supply risk as it is."""
    for line in _worded([it for it in faults if it.harm == "pressures"], source):
        yield f"{line} Until then, no pressures can be worked out."
    for harm in ("doubt", "map"):
        yield from _worded([it for it in faults if it.harm == harm], source)


def refuse_unsolvable(text: str, network: Network) -> None:
    """Raise `NetworkError`, naming the lines, if EPANET's solver cannot run a model. `network` has any added links."""
    inp = InpText(text)
    refuse([*not_finite(inp), *invalid_data(inp), *lone_nodes(inp, network)], "pressures", "the model")


def not_finite(inp: InpText) -> Iterator[Fault]:
    """NaN and infinity, which EPANET reads as numbers."""
    for section, (for_all, others) in _FIGURES.items():
        if not any(_may_be_infinite(body.lower()) for _, body in inp.bodies(section)):
            continue
        is_map = section in ("COORDINATES", "VERTICES")
        for line, words in inp.rows(section):
            if word := _first_not_finite(words, for_all, section):
                harm: Harm = "risk"
            elif word := _first_not_finite(words, others, section):
                harm = "map" if is_map else "pressures"
            else:
                continue
            fix = "The point is left off the map." if is_map else "Give the real figure."
            yield Fault(line, harm, f"'{word}' in [{section}] is not a finite number. {fix}")


def _may_be_infinite(text: str) -> bool:
    return "nan" in text or "inf" in text or bool(_LONG_EXPONENT.search(text))


def invalid_data(inp: InpText) -> Iterator[Fault]:
    """The tanks, pumps and curves for which EPANET's solver refuses to open, in a model that it has read."""
    curves: dict[str, Points] = {}
    for line, words in inp.rows("CURVES"):
        points = curves.setdefault(words[0], [])
        points.append((number_in(words[1]), number_in(words[2])))
        if len(points) > 1 and points[-1][0] <= points[-2][0]:
            name = inp.restore(words[0])
            yield Fault(line, "pressures", f"the X values of curve {name} do not rise. Put its points in order.")
    for line, words in inp.rows("TANKS"):
        if len(words) >= 6 and (fault := _tank_fault(words, curves)):
            yield Fault(line, fault[0], inp.restore(f"tank {words[0]} {fault[1]}"))
    for line, words in inp.rows("PUMPS"):
        if cause := _pump_fault(words, curves):
            yield Fault(line, "pressures", inp.restore(f"pump {words[0]} {cause}"))


def lone_nodes(inp: InpText, network: Network) -> Iterator[Fault]:
    """The nodes that no link reaches. EPANET's solver refuses a model with such a junction."""
    is_lone = np.ones(len(network.nodes), dtype=bool)
    is_lone[network.start] = is_lone[network.end] = False
    lone = set(network.nodes.index[is_lone])
    for section in NODE_SECTIONS if lone else ():
        for line, words in inp.rows(section):
            if (name := inp.restore(words[0])) in lone:
                harm: Harm = "pressures" if section == "JUNCTIONS" else "doubt"
                yield Fault(line, harm, f"no link reaches {section.lower()[:-1]} {name}. Connect it, or remove it.")


def unread_words(inp: InpText, source: str) -> Iterator[str]:
    """Warn of rows that go on past what EPANET reads, as when a line end is lost or a number has a space in it."""
    for section, most in _WORDS_READ.items():
        if lines := inp.lines_longer_than(section, most):
            yield (
                f"{source}: EPANET reads {most} values from a line of [{section}], and passes over the rest of "
                f"{counted(len(lines), 'line')}: see line {listed(lines)}. "
                "Start a new line, or put ';' before a comment."
            )


def _worded(faults: list[Fault], source: str) -> list[str]:
    lines = [f"{source}, line {it.line}: {it.cause_and_fix}" for it in sorted(faults)]
    if rest := sorted(it.line for it in faults)[_MOST_SHOWN:]:
        return [*lines[:_MOST_SHOWN], f"{source} has {counted(len(rest), 'more fault')}: see line {listed(rest)}."]
    return lines


def _first_not_finite(words: list[str], places: Iterable[int], section: str) -> str | None:
    for place in places:
        if place >= len(words):
            break
        is_name = len(words) > 1 and words[place - 1].upper() in _BEFORE_A_NAME.get(section, ())
        if not is_name and not math.isfinite(number_in(words[place], otherwise=0)):
            return words[place]
    return None


def _tank_fault(words: list[str], curves: dict[str, Points]) -> tuple[Harm, str] | None:
    level, lowest, highest, diameter = map(number_in, words[2:6])
    points = curves.get(words[7]) if len(words) > 7 else None
    if diameter == 0 and not points:
        return None
    if not lowest <= level <= highest:
        return "risk", (
            f"starts at level {level:g}, which is not between its minimum of {lowest:g} and its maximum of "
            f"{highest:g}. Give all three as heights above the tank's bottom."
        )
    if not points:
        return None
    curve, order = f"has the volume curve {words[7]}", "Give each point as a level and then its volume."
    # EPANET takes a tank whose curve ends at the volume that it starts at for a reservoir.
    if points[-1][1] <= points[0][1] or any(b[0] <= a[0] for a, b in pairwise(points)):
        return "risk", f"{curve}, which needs two or more points that rise in both level and volume. {order}"
    (bottom, least), (top, most) = points[0], points[-1]
    if lowest < bottom - _TINY or highest > top + _TINY:
        return "risk", (
            f"{curve}, whose levels from {bottom:g} to {top:g} do not cover the tank's, from {lowest:g} to "
            f"{highest:g}. {order}"
        )
    if any(b[1] < a[1] for a, b in pairwise(points)):
        return "doubt", f"{curve}, in which the volume falls as the level rises. Correct that point."
    # No real tank has a floor of under one square metre, or one square foot.
    if most - least < top - bottom:
        return "doubt", (
            f"{curve}, with a volume of only {most:g} at level {top:g}, so it holds next to nothing. "
            f"The columns may be swapped. {order}"
        )
    return None


def _pump_fault(words: list[str], curves: dict[str, Points]) -> str | None:
    if len(words) > 3 and not math.isnan(number_in(words[3])):
        return None  # EPANET 1's form, which is checked where it is rewritten
    stated = {keyword.upper()[:4]: value for keyword, value in zip(words[3::2], words[4::2], strict=False)}
    if "HEAD" not in stated:
        return None if "POWE" in stated else "has neither a curve nor a power. Add HEAD and a curve, or POWER."
    if is_pump_curve(curves.get(stated["HEAD"], [])):
        return None
    return f"cannot run on the curve {stated['HEAD']}. Give points of flow and head, with the head falling."


def is_pump_curve(points: Points) -> bool:
    """Whether EPANET takes points of flow and head as a pump's curve.

    >>> is_pump_curve([(0, 60), (10, 50), (20, 30)]), is_pump_curve([(10, 50), (20, 55)])
    (True, False)
    """
    if len(points) == 1:
        return min(points[0]) >= _TINY
    if not points or any(b[0] <= a[0] or b[1] >= a[1] for a, b in pairwise(points)):
        return False
    if len(points) == 3 and points[0][0] == 0:
        # EPANET fits head = a - b·flow^c to these, and allows an exponent of up to 20.
        (_, shut_off), (flow, head), (last_flow, last_head) = points
        return shut_off >= _TINY and math.log((shut_off - last_head) / (shut_off - head)) <= 20 * math.log(
            last_flow / flow
        )
    return True
