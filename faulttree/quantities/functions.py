"""Every function that a figure may use: its arguments, its value, and its name in Open-PSA."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np

from faulttree.quantities import laws

Kind = Literal["rate", "time", "number"]


@dataclass(frozen=True)
class Function:
    """`kinds` has a letter for each argument: rate, time, number, or the same as the result.

    The last `optional` arguments may be left out, and the last `repeated` may come again. A distribution has
    `draw`, and its `value` is its mean.
    """

    tag: str
    kinds: str
    usage: str
    value: Callable[..., Any]
    draw: Callable[..., Any] | None = None
    valid: Callable[..., bool] = lambda *_: True
    optional: int = 0
    repeated: int = 0

    def takes(self, count: int) -> bool:
        return count >= len(self.kinds) - self.optional and (count <= len(self.kinds) or bool(self.repeated))

    def kind_of(self, place: int, result: Kind) -> Kind:
        extra = place - len(self.kinds)
        letter = self.kinds[place if extra < 0 else extra % self.repeated - self.repeated]
        kinds: dict[str, Kind] = {"r": "rate", "t": "time", "n": "number", "s": result}
        return kinds[letter]


def _folded(tag: str, kinds: str, operation: Callable[[Any, Any], Any]) -> Function:
    return Function(tag, kinds, "two or more figures", lambda *figures: reduce(operation, figures), repeated=1)


def _plain(tag: str, count: int, operation: Callable[..., Any]) -> Function:
    return Function(tag, "n" * count, ("one number", "two numbers")[count - 1], lambda *it: operation(*it) * 1.0)


FUNCTIONS = {
    "uniform": Function(
        "uniform-deviate",
        "ss",
        "a lower and a higher bound",
        lambda low, high: (low + high) / 2,
        lambda rng, count, low, high: low + (high - low) * rng.random(count),
        lambda low, high: low <= high,
    ),
    "normal": Function(
        "normal-deviate",
        "ss",
        "a mean, and a standard deviation above 0",
        lambda mean, _: mean,
        lambda rng, count, mean, sd: rng.normal(mean, sd, count),
        lambda _, sd: sd > 0,
    ),
    "lognormal": Function(
        "lognormal-deviate",
        "snn",
        "a mean above 0, an error factor above 1, and its level from 0.5 to 1 if that is not 0.95",
        lambda mean, *_: mean,
        laws.draw_lognormal,
        lambda mean, factor, level=0.95: mean > 0 and factor > 1 and 0.5 < level < 1,
        optional=1,
    ),
    "gamma": Function(
        "gamma-deviate",
        "ns",
        "a shape and a scale, both above 0",
        lambda shape, scale: shape * scale,
        lambda rng, count, shape, scale: rng.gamma(shape, scale, count),
        lambda shape, scale: shape > 0 and scale > 0,
    ),
    "beta": Function(
        "beta-deviate",
        "nn",
        "two shapes, both above 0",
        lambda alpha, beta: alpha / (alpha + beta),
        lambda rng, count, alpha, beta: rng.beta(alpha, beta, count),
        lambda alpha, beta: alpha > 0 and beta > 0,
    ),
    "lognormal_mu_sigma": Function(
        "lognormal-deviate",
        "nn",
        "the mean of the logarithm, and its standard deviation above 0",
        lambda mu, sigma: np.exp(mu + sigma**2 / 2),
        lambda rng, count, mu, sigma: rng.lognormal(mu, sigma, count),
        lambda _, sigma: sigma > 0,
    ),
    "histogram": Function(
        "histogram",
        "ssn",
        "the lowest bound, and then a higher bound and a weight for each bin",
        laws.histogram_mean,
        laws.draw_histogram,
        laws.is_histogram,
        repeated=2,
    ),
    "exponential": Function(
        "exponential",
        "rt",
        "a rate and a time, neither negative",
        lambda rate, hours: laws.two_state(0.0, rate, 0.0, hours),
        valid=lambda *figures: min(figures) >= 0,
    ),
    "glm": Function(
        "GLM",
        "nrrt",
        "a probability at the start, a failure rate, a repair rate and a time, none negative",
        laws.two_state,
        valid=lambda *figures: min(figures) >= 0 and figures[0] <= 1,
    ),
    "weibull": Function(
        "Weibull",
        "tntt",
        "a scale and a shape above 0, a shift and a time",
        laws.weibull,
        valid=lambda scale, shape, *others: scale > 0 and shape > 0 and min(others) >= 0,
    ),
    "periodic_test": Function(
        "periodic-test",
        "rttt",
        "a rate, a test interval above 0, the time of the first test and a time",
        laws.periodic_test,
        valid=lambda *figures: min(figures) >= 0 and figures[1] > 0,
    ),
    "add": _folded("add", "ss", np.add),
    "sub": _folded("sub", "ss", np.subtract),
    "mul": _folded("mul", "sn", np.multiply),
    "div": _folded("div", "sn", np.divide),
    "min": _folded("min", "ss", np.minimum),
    "max": _folded("max", "ss", np.maximum),
    "mean": Function("mean", "ss", "two or more figures", lambda *it: sum(it) / len(it), repeated=1),
    "neg": Function("neg", "s", "one figure", np.negative),
    "abs": Function("abs", "s", "one figure", np.abs),
    "ite": Function("ite", "nss", "a condition and two figures", lambda test, yes, no: np.where(test != 0, yes, no)),
    "pi": Function("pi", "", "nothing", lambda: math.pi),
    **{
        name: _plain(name, 1, getattr(np, name))
        for name in ("exp", "log", "log10", "sqrt", "ceil", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f"a{name}": _plain(f"a{name}", 1, getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    "pow": _plain("pow", 2, np.float_power),
    "mod": _plain("mod", 2, np.fmod),
    "eq": _plain("eq", 2, np.equal),
    "df": _plain("df", 2, np.not_equal),
    "lt": _plain("lt", 2, np.less),
    "gt": _plain("gt", 2, np.greater),
    "leq": _plain("leq", 2, np.less_equal),
    "geq": _plain("geq", 2, np.greater_equal),
}
