"""The options of a fit, each with its default and its check."""

from dataclasses import dataclass
from datetime import date
from numbers import Real

from failure_models.errors import FitError
from failure_models.fitting.cleaning import EARLIEST_YEAR
from failure_models.fitting.methods import AUTO, METHODS
from riskbase.options import option
from riskbase.wording import did_you_mean

DEFAULT_HORIZON = 5
_LONGEST_HORIZON = 100


@dataclass(frozen=True)
class FitOptions:
    """The arguments of `fit_breaks` beside its tables, as `checked_options` gives them."""

    start: int | None
    until: int | None
    horizon: int
    method: str


def checked_options(start: int | None, until: int | None, horizon: int, method: str) -> FitOptions:
    """Check each option on its own, before any table is read. Raises `FitError` for one that is impossible."""
    methods = [AUTO, *METHODS]
    if method not in methods:
        raise FitError(f"there is no method '{method}'.{did_you_mean(str(method), methods)} Use {', '.join(methods)}.")
    horizon = whole_number("horizon", horizon)
    if not 1 <= horizon <= _LONGEST_HORIZON:
        raise FitError(f"the horizon is {horizon}. Give a number of years from 1 to {_LONGEST_HORIZON}.")
    return FitOptions(_past_year("start", start), _past_year("until", until), horizon, method)


def _past_year(name: str, value: int | None) -> int | None:
    if value is None:
        return None
    year = whole_number(name, value)
    if not EARLIEST_YEAR <= year <= date.today().year:
        raise FitError(f"the log cannot start or end in {year}. Give a past year, with all four digits.")
    return year


def whole_number(name: str, value: object) -> int:
    """Check that the argument called `name` is a whole number, of whatever type, and give it as an int."""
    if not isinstance(value, Real) or not float(value).is_integer():
        example = DEFAULT_HORIZON if name == "horizon" else 2015
        raise FitError(f"{name} is {value!r}. Give a whole number, as in {option(name, example)}.")
    return int(float(value))
