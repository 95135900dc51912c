"""The table of every function that a quantity may use: its arguments, its value, and its name in Open-PSA."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np

from faulttree.quantities import laws

# What a quantity measures. An argument may also be of the "same" kind as its function's result.
Kind = Literal["rate", "time", "number"]
ArgumentKind = Kind | Literal["same"]


@dataclass(frozen=True)
class Function:
    """One function of the language.

    Attributes
    ----------
    tag : str
        Its element in Open-PSA XML.
    kinds : tuple of str
        The kind of each argument, by which units are read and checked.
    usage : str
        The arguments in words, for messages.
    value : callable
        Computes it, from numbers or arrays. For a distribution this is the mean.
    draw : callable or None
        For a distribution, gives draws from a random generator, a count and the arguments.
    valid : callable
        Tells whether the arguments are in range.
    optional, repeated : int
        How many of the last arguments may be left out, and how many of them may come again and again.
    """

    tag: str
    kinds: tuple[ArgumentKind, ...]
    usage: str
    value: Callable[..., Any]
    draw: Callable[..., Any] | None = None
    valid: Callable[..., bool] = lambda *_: True
    optional: int = 0
    repeated: int = 0

    def takes(self, count: int) -> bool:
        """Tell whether the function takes this many arguments."""
        return count >= len(self.kinds) - self.optional and (count <= len(self.kinds) or bool(self.repeated))

    @property
    def unit_argument(self) -> int | None:
        """The place of the first argument whose unit the result takes. None if the result is a bare number."""
        return self.kinds.index("same") if "same" in self.kinds else None

    def kind_of(self, place: int, result: Kind) -> Kind:
        """Return the kind of the argument at a place, counted from 0, where the result is of the kind given."""
        if place >= len(self.kinds):
            first_repeated = len(self.kinds) - self.repeated
            place = first_repeated + (place - first_repeated) % self.repeated
        kind = self.kinds[place]
        return result if kind == "same" else kind


def _chained(tag: str, kinds: tuple[ArgumentKind, ...], operation: Callable[[Any, Any], Any]) -> Function:
    """Make a function that applies an operation from left to right, so that sub(a, b, c) is a − b − c."""
    return Function(tag, kinds, "two or more figures", lambda *values: reduce(operation, values), repeated=1)


def _unitless(tag: str, count: int, operation: Callable[..., Any]) -> Function:
    """Make a function of one or two bare numbers. A comparison gives 1.0 or 0.0."""
    usage = "one number" if count == 1 else "two numbers"
    kinds: tuple[Kind, ...] = ("number",) if count == 1 else ("number", "number")
    return Function(tag, kinds, usage, lambda *values: operation(*values) * 1.0)


FUNCTIONS = {
    "uniform": Function(
        "uniform-deviate",
        ("same", "same"),
        "a lower and a higher bound",
        lambda low, high: (low + high) / 2,
        lambda rng, count, low, high: low + (high - low) * rng.random(count),
        lambda low, high: low <= high,
    ),
    "normal": Function(
        "normal-deviate",
        ("same", "same"),
        "a mean, and a standard deviation above 0",
        lambda mean, _: mean,
        lambda rng, count, mean, sd: rng.normal(mean, sd, count),
        lambda _, sd: sd > 0,
    ),
    "lognormal": Function(
        "lognormal-deviate",
        ("same", "number", "number"),
        "a mean above 0, an error factor above 1, and its level from 0.5 to 1 if that is not 0.95",
        lambda mean, *_: mean,
        laws.draw_lognormal,
        lambda mean, factor, level=0.95: mean > 0 and factor > 1 and 0.5 < level < 1,
        optional=1,
    ),
    "gamma": Function(
        "gamma-deviate",
        ("number", "same"),
        "a shape and a scale, both above 0",
        lambda shape, scale: shape * scale,
        lambda rng, count, shape, scale: rng.gamma(shape, scale, count),
        lambda shape, scale: shape > 0 and scale > 0,
    ),
    "beta": Function(
        "beta-deviate",
        ("number", "number"),
        "two shapes, both above 0",
        lambda alpha, beta: alpha / (alpha + beta),
        lambda rng, count, alpha, beta: rng.beta(alpha, beta, count),
        lambda alpha, beta: alpha > 0 and beta > 0,
    ),
    "lognormal_mu_sigma": Function(
        "lognormal-deviate",
        ("number", "number"),
        "the mean of the logarithm, and its standard deviation above 0",
        lambda mu, sigma: np.exp(mu + sigma**2 / 2),
        lambda rng, count, mu, sigma: rng.lognormal(mu, sigma, count),
        lambda _, sigma: sigma > 0,
    ),
    "histogram": Function(
        "histogram",
        ("same", "same", "number"),
        "the lowest bound, and then a higher bound and a weight for each bin",
        laws.histogram_mean,
        laws.draw_histogram,
        laws.is_histogram,
        repeated=2,
    ),
    "exponential": Function(
        "exponential",
        ("rate", "time"),
        "a rate and a time, neither negative",
        lambda rate, hours: laws.two_state(0.0, rate, 0.0, hours),
        valid=lambda *values: min(values) >= 0,
    ),
    "glm": Function(
        "GLM",
        ("number", "rate", "rate", "time"),
        "a probability at the start, a failure rate, a repair rate and a time, none negative",
        laws.two_state,
        valid=lambda *values: min(values) >= 0 and values[0] <= 1,
    ),
    "weibull": Function(
        "Weibull",
        ("time", "number", "time", "time"),
        "a scale and a shape above 0, a shift and a time",
        laws.weibull,
        valid=lambda scale, shape, *others: scale > 0 and shape > 0 and min(others) >= 0,
    ),
    "periodic_test": Function(
        "periodic-test",
        ("rate", "time", "time", "time"),
        "a rate, a test interval above 0, the time of the first test and a time",
        laws.periodic_test,
        valid=lambda *values: min(values) >= 0 and values[1] > 0,
    ),
    "add": _chained("add", ("same", "same"), np.add),
    "sub": _chained("sub", ("same", "same"), np.subtract),
    "mul": _chained("mul", ("same", "number"), np.multiply),
    "div": _chained("div", ("same", "number"), np.divide),
    "min": _chained("min", ("same", "same"), np.minimum),
    "max": _chained("max", ("same", "same"), np.maximum),
    "mean": Function("mean", ("same", "same"), "two or more figures", lambda *it: sum(it) / len(it), repeated=1),
    "neg": Function("neg", ("same",), "one figure", np.negative),
    "abs": Function("abs", ("same",), "one figure", np.abs),
    "ite": Function(
        "ite",
        ("number", "same", "same"),
        "a condition and two figures",
        lambda test, yes, no: np.where(test != 0, yes, no),
    ),
    "pi": Function("pi", (), "nothing", lambda: math.pi),
    **{
        name: _unitless(name, 1, getattr(np, name))
        for name in ("exp", "log", "log10", "sqrt", "ceil", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f"a{name}": _unitless(f"a{name}", 1, getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "pow": _unitless("pow", 2, np.float_power),
    "mod": _unitless("mod", 2, np.fmod),
    "eq": _unitless("eq", 2, np.equal),
    "df": _unitless("df", 2, np.not_equal),
    "lt": _unitless("lt", 2, np.less),
    "gt": _unitless("gt", 2, np.greater),
    "leq": _unitless("leq", 2, np.less_equal),
    "geq": _unitless("geq", 2, np.greater_equal),
}
