"""Figures that are more than a number, and their values."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from faulttree.errors import TreeError, check_name
from faulttree.quantities.functions import FUNCTIONS, Kind
from faulttree.traversal import post_order
from riskbase.units import HOURS_PER_YEAR
from riskbase.wording import did_you_mean

DEFAULT_MISSION_HOURS = HOURS_PER_YEAR


class ComputedQuantity:
    """A figure that is worked out when the tree is analysed. `typical` is its value at the means, after a year."""

    typical: float

    @property
    def inputs(self) -> tuple[ComputedQuantity, ...]:
        raise NotImplementedError


Quantity = float | ComputedQuantity


@dataclass(frozen=True, eq=False)
class Expression(ComputedQuantity):
    function: str
    arguments: tuple[Quantity, ...] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "typical", self._checked())

    @property
    def inputs(self) -> tuple[ComputedQuantity, ...]:
        return tuple(argument for argument in self.arguments if isinstance(argument, ComputedQuantity))

    def _checked(self) -> float:
        if self.function == "time":
            return DEFAULT_MISSION_HOURS
        function = known_function(self.function)
        figures = [point_value(argument) for argument in self.arguments]
        if not function.takes(len(figures)) or not function.valid(*figures):
            given = ", ".join(f"{figure:g}" for figure in figures) or "nothing"
            raise TreeError(f"{self.function} was given {given}. Give it {function.usage}.")
        with np.errstate(all="ignore"):
            value = float(function.value(*figures))
        if not math.isfinite(value):
            raise TreeError(f"{self.function} gives no finite number here. Check its arguments.")
        return value


@dataclass(frozen=True, eq=False)
class Parameter(ComputedQuantity):
    """A named figure. Events that share an uncertain parameter share each draw of it.

    `kind` is "rate" (per hour), "time" (hours) or "number"; it sets the unit in the tree's text.
    """

    name: str
    value: Quantity = field(repr=False)
    _: KW_ONLY
    kind: Kind = "number"
    label: str = ""

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.kind not in ("rate", "time", "number"):
            raise TreeError(f"parameter '{self.name}' has the kind {self.kind!r}. Use rate, time or number.")
        object.__setattr__(self, "typical", point_value(self.value))

    @property
    def inputs(self) -> tuple[ComputedQuantity, ...]:
        return (self.value,) if isinstance(self.value, ComputedQuantity) else ()


def known_function(name: str) -> Any:
    if name not in FUNCTIONS:
        raise TreeError(
            f"unknown function '{name}'.{did_you_mean(name, FUNCTIONS)} The distributions are uniform, normal, "
            "lognormal, gamma, beta and histogram."
        )
    return FUNCTIONS[name]


def point_value(figure: Quantity) -> float:
    if isinstance(figure, ComputedQuantity):
        return figure.typical
    try:
        return float(figure)
    except (TypeError, ValueError):
        raise TreeError(f"{figure!r} is no figure. Give a number, a Parameter or an expression.") from None


TIME = Expression("time", ())


def expression(function: str, *arguments: Quantity) -> Expression:
    """A distribution, a law of time or arithmetic, by its name in the language. `expression("time")` is the time.

    Rates are per hour and times in hours. Raises `TreeError` for an unknown function or a wrong argument.

    >>> expression("uniform", 4, 12).typical
    8.0
    """
    return TIME if function == "time" and not arguments else Expression(function, arguments)


def subexpressions(figures: Iterable[Quantity | None]) -> Iterator[ComputedQuantity]:
    return post_order((it for it in figures if isinstance(it, ComputedQuantity)), lambda part: part.inputs)


def is_distribution(part: ComputedQuantity) -> bool:
    return isinstance(part, Expression) and part is not TIME and FUNCTIONS[part.function].draw is not None


class Evaluator:
    """The values of figures at `hours` (one time or an array). With `rng`, each distribution gives `count` draws."""

    def __init__(self, hours: Any, rng: np.random.Generator | None = None, count: int = 0) -> None:
        self.hours, self.rng, self.count = hours, rng, count
        self.clipped = 0
        self._known: dict[ComputedQuantity, Any] = {TIME: hours}

    def in_steady_state(self) -> Evaluator:
        """The same draws, for figures that do not depend on time."""
        steady = copy(self)
        steady.hours = math.inf
        return steady

    def of(self, figure: Quantity) -> Any:
        if not isinstance(figure, ComputedQuantity):
            return figure
        for part in post_order([figure], lambda it: () if it in self._known else it.inputs):
            if part not in self._known:
                self._known[part] = self._computed(part)
        return self._known[figure]

    def within(self, figure: Quantity, low: float, high: float, what: str) -> Any:
        """Draws outside the range are moved to its edge and counted. Any other such value is an error."""
        if not isinstance(figure, ComputedQuantity):
            return figure
        value = self.of(figure)
        outside = np.count_nonzero(~((np.asarray(value) >= low) & (value <= high)))
        if outside and (self.rng is None or np.isnan(value).any()):
            raise TreeError(f"{what} leaves its range at the time or the draws asked for. Check its expression.")
        self.clipped += int(outside)
        return np.clip(value, low, high) if np.ndim(value) else min(max(float(value), low), high)

    def _computed(self, part: ComputedQuantity) -> Any:
        if isinstance(part, Parameter):
            return self._known[part.value] if isinstance(part.value, ComputedQuantity) else part.value
        assert isinstance(part, Expression)
        function = FUNCTIONS[part.function]
        arguments = [self._known[it] if isinstance(it, ComputedQuantity) else it for it in part.arguments]
        with np.errstate(all="ignore"):
            if self.rng is None or function.draw is None:
                return function.value(*arguments)
            try:
                return function.draw(self.rng, self.count, *arguments)
            except ValueError:
                raise TreeError(f"a draw leaves the range of {part.function}, which needs {function.usage}.") from None
