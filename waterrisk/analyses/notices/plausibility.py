"""Checks for figures far outside what utilities see, which mostly come of a wrong unit or a wrong column.

The bounds are wide on purpose, and each is on a whole network's total or median, so that a few odd pipes pass.
"""

from collections.abc import Iterator

import pandas as pd

from riskbase.options import option
from riskbase.wording import grave
from waterrisk.study.customers import counted_customers
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study

_FEWEST_MAINS = 5
_BREAKS_PER_100_KM_YEAR = (0.1, 300)
_MEDIAN_LENGTH_M = (1.5, 20_000)
_MEDIAN_DIAMETER_MM = (19, 2500)
_LITRES_PER_CUSTOMER_DAY = (5, 20_000)
_OLDEST_MEDIAN_AGE, _OLDEST_AGE = 120, 220


def implausible_inputs(study: Study) -> list[str]:
    """Grave warnings of a study's lengths, diameters, ages and demand per customer."""
    has_pipes = (study.network.links["kind"] == "pipe").any()
    mains = implausible_mains(inventory(study), study.year) if has_pipes else []
    return [*mains, *filter(None, [demand_per_customer(study)])]


def implausible_mains(mains: pd.DataFrame, year: int) -> list[str]:
    """Grave warnings of the columns `length_m`, `diameter_mm` and `installed`, as far as `mains` has them."""
    known = mains.reindex(columns=["length_m", "diameter_mm", "installed"]).astype(float)
    lengths, diameters, laid = (known[name].dropna() for name in known)
    return [grave(it) for it in (*_sizes(lengths, diameters), *_ages(laid, year))]


def _sizes(lengths: "pd.Series[float]", diameters: "pd.Series[float]") -> Iterator[str]:
    for role, values, unit, (least, most), causes in [
        ("length", lengths, "m", _MEDIAN_LENGTH_M, ("Kilometres or miles", "Millimetres or centimetres")),
        ("diameter", diameters, "mm", _MEDIAN_DIAMETER_MM, ("Inches, metres or placeholders", "Millimetres")),
    ]:
        if len(values) >= _FEWEST_MAINS and not least <= (middle := values.median()) <= most:
            taken_as = "metres" if role == "length" else "millimetres" if middle < least else "inches"
            yield (
                f"The mains' median {role} is {_figure(middle)} {unit}, far outside what utilities see. "
                f"{causes[int(middle > most)]} may have been read as {taken_as}. Check the model's units, or give a "
                f"table's with {option('units', {f'pipes.{role}': 'UNIT'})}."
            )


def _ages(laid: "pd.Series[float]", year: int) -> Iterator[str]:
    if len(laid) < _FEWEST_MAINS:
        return
    ages = year - laid
    cause = "The column may hold other dates or figures, or a year that stands for 'unknown'. Check the years laid."
    if ages.median() > _OLDEST_MEDIAN_AGE:
        yield f"The mains' median age in {year} is {ages.median():,.0f} years, far above what utilities see. {cause}"
    elif (share := (ages > _OLDEST_AGE).mean()) > 0.05:
        yield f"{share:.0%} of the dated mains are over {_OLDEST_AGE} years old, from {laid.min():.0f} on. {cause}"
    elif ages.median() < 1:
        yield f"Half or more of the dated mains were laid in {year} or later, and so have no age. {cause}"


def demand_per_customer(study: Study) -> str | None:
    counts = counted_customers(study).dropna()
    demand = study.network.nodes["demand_m3_per_day"][counts.index].clip(lower=0).sum()
    if not (demand > 0 and counts.sum() > 0):
        return None
    litres, (least, most) = 1000 * demand / counts.sum(), _LITRES_PER_CUSTOMER_DAY
    if least <= litres <= most:
        return None
    cause = "Customers may be counted in thousands, or a thousands mark read as a decimal one. Check that, and"
    return grave(
        f"Demand comes to {_figure(litres)} litres a day for each customer ({_figure(demand)} m³/day among "
        f"{_figure(counts.sum())}), where a person uses a few hundred. "
        f"{cause if litres > most else 'Check that the right column counts the customers, and'} the unit of demand."
    )


def network_break_rate(study: Study, assets: pd.DataFrame) -> str | None:
    """Takes the assets as `rated_assets` gives them."""
    measured = assets[["length_m", "breaks_per_year", "rate_from"]][assets["length_m"] > 0]
    if len(measured) < _FEWEST_MAINS:
        return None
    is_stated = (measured["rate_from"] == "stated").mean() > 0.5
    cause = "the unit of the stated rates" if is_stated else "the break model, the diameters and the years laid"
    return break_rate(1000 * measured["breaks_per_year"].sum() / measured["length_m"].sum(), cause)


def break_rate(per_km_year: float, cause: str) -> str | None:
    """`cause` names what to check besides the lengths."""
    least, most = _BREAKS_PER_100_KM_YEAR
    if least <= 100 * per_km_year <= most:
        return None
    return grave(
        f"The mains break {_figure(100 * per_km_year)} times a year for each 100 km, where most utilities see 1 to "
        f"100. Check the unit of the lengths, and {cause}."
    )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
