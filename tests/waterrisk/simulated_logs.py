"""Made-up logs of breaks and repairs, with the true risk of the mains behind them, found by integration."""

import numpy as np
import pandas as pd
from scipy.stats import lognorm

import waterrisk
from network import Network
from waterrisk.risk.measures import TOTAL_RISK
from waterrisk.risk.model import starting_model
from waterrisk.risk.uncertainty import draws_of, interval

DEMAND, RATE_PER_KM, YEARS = 5000, 0.25, range(2010, 2020)
# The diameter, and the mean and standard deviation of the repair time, of each kind of main.
KINDS = [(150, 8, 3.6), (400, 12, 9.7)]


def repair_law(mean, sd):
    variance = np.log1p((sd / mean) ** 2)
    return lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def hours_dry(mean, sd, storage_hours):
    """The mean time by which a repair outlasts the storage."""
    hours = np.geomspace(1e-3, 2000, 4000)
    return np.trapezoid(repair_law(mean, sd).sf(storage_hours + hours), hours)


def trunk(count, storage_hours):
    """Mains of 1 km in series, of each kind in turn, that feed a town through a tank."""
    places = ["S", *(f"N{it}" for it in range(1, count)), "T"]
    nodes = pd.DataFrame({"kind": "junction", "demand_m3_per_day": 0.0}, index=[*places, "Town"])
    nodes.loc[["S", "T"], "kind"], nodes.loc["Town", "demand_m3_per_day"] = ["source", "tank"], DEMAND
    nodes.loc["T", "volume_m3"] = DEMAND * storage_hours / 24
    links = pd.DataFrame({"start": places, "end": [*places[1:], "Town"]}, index=[f"P{it}" for it in range(count + 1)])
    links = links.assign(length_m=1000.0, diameter_mm=[KINDS[it % 2][0] for it in range(count + 1)])
    links.loc[f"P{count}", "breaks_per_year"] = 0.0
    return Network(nodes, links)


def fitted_to_a_log(seed, count):
    """The models that are fitted to ten years of `count` such mains, and the mains' true rates."""
    rng = np.random.default_rng(seed)
    rates = RATE_PER_KM * rng.gamma(2, 1 / 2, count)
    sizes, means, deviations = np.array([KINDS[it % 2] for it in range(count)]).T
    pipes = pd.DataFrame({"pipe": [f"P{it}" for it in range(count)], "length_m": 1000, "diameter_mm": sizes})
    broken = np.repeat(np.arange(count), rng.poisson(rates * len(YEARS)))
    dates = pd.Timestamp(YEARS[0], 1, 1) + pd.to_timedelta(rng.integers(0, 365 * len(YEARS), len(broken)), "D")
    hours = repair_law(means[broken], deviations[broken]).rvs(random_state=rng)
    breaks = pd.DataFrame({"pipe": pipes["pipe"].to_numpy()[broken], "date": dates, "repair_hours": hours})
    return waterrisk.fit(pipes, breaks, method="gamma-poisson", start=YEARS[0], until=YEARS[-1]).model, rates


def true_risk(rates, storage_hours):
    return sum(rates[it::2].sum() * hours_dry(*KINDS[it][1:], storage_hours) for it in (0, 1)) * DEMAND / 8760


def risk_interval(models, count, storage_hours):
    """The interval of the total, as `assess` and `rank` give it, without the rest of their work."""
    study = waterrisk.load_study(trunk(count, storage_hours), break_model=models, year=YEARS[-1] + 1, order=1)
    model = starting_model(study)
    return interval(draws_of(model.cut_sets).totals(model, TOTAL_RISK), model.risk)
