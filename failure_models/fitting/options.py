"""The options of a fit, each with its default and its check.

The command line reads its defaults from here as it starts, so this module must not import pandas or numpy.
"""

from dataclasses import dataclass
from datetime import date
from numbers import Real

from failure_models.errors import FitError
from riskbase.options import option
from riskbase.wording import did_you_mean

AUTO = "auto"
# Each method, with the phrase that names it in a report.
METHODS = {
    "cohort": "cohort curves for each group of pipes",
    "exponential": "exponential curves for each group of pipes",
    "weibull": "a Weibull model of the first break",
    "gamma-poisson": "each group's curve updated by each pipe's own breaks",
    "regression": "a regression updated by each pipe's own breaks",
    "boosted": "the regression averaged with gradient boosting on attributes and past breaks",
}
METHOD_CHOICES = (AUTO, *METHODS)
DEFAULT_HORIZON = 5
# No main is older than this, so an earlier year is a slip.
EARLIEST_YEAR = 1800
_LONGEST_HORIZON = 100


@dataclass(frozen=True)
class FitArguments:
    """The arguments of `fit_breaks` beside its tables, as `checked_arguments` gives them."""

    start: int | None
    until: int | None
    horizon: int
    method: str


def checked_arguments(start: int | None, until: int | None, horizon: int, method: str) -> FitArguments:
    """Check each option on its own, before any table is read. Raises `FitError` for one that is impossible."""
    if method not in METHOD_CHOICES:
        hint = did_you_mean(str(method), METHOD_CHOICES)
        raise FitError(f"there is no method '{method}'.{hint} Use {', '.join(METHOD_CHOICES)}.")
    horizon = whole_number("horizon", horizon)
    if not 1 <= horizon <= _LONGEST_HORIZON:
        raise FitError(
            f"{option('horizon', horizon)} is not allowed. Give a number of years from 1 to {_LONGEST_HORIZON}."
        )
    return FitArguments(_past_year("start", start), _past_year("until", until), horizon, method)


def _past_year(name: str, value: int | None) -> int | None:
    """Check that the argument called `name`, if it is given, is a year in which a log could have been kept."""
    if value is None:
        return None
    year = whole_number(name, value)
    if not EARLIEST_YEAR <= year <= date.today().year:
        raise FitError(f"{option(name, year)} cannot be a year of the log. Give a past year, with all four digits.")
    return year


def whole_number(name: str, value: object) -> int:
    """Check that the argument called `name` is a whole number, of whatever type, and give it as an int."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        example = DEFAULT_HORIZON if name == "horizon" else 2015
        raise FitError(f"{name} is {value!r}. Give a whole number, as in {option(name, example)}.")
    return int(float(value))
