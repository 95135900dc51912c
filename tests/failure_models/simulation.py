"""Made-up break histories with known parameters. Nothing here uses the product's own formulas."""

import numpy as np
import pandas as pd

from failure_models.fitting.history import History


def herz(a, b, scale=1):
    return lambda age, pipes: scale * b * np.exp(b * age) / (a + np.exp(b * age))


def exponential(initial, growth):
    return lambda age, pipes: initial * np.exp(growth * age)


def ageing_and_vintage(ageing, vintage):
    """A rate that grows by `ageing` with each year of age, and by `vintage` for each year earlier that it was laid."""
    return lambda age, pipes: 0.3 * np.exp(ageing * (age - 35) + vintage * (1975 - pipes.installed.to_numpy()[:, None]))


def true_breaks(rate, history, factors, years):
    ages = years - history.pipes.installed.to_numpy()[:, None]
    return rate(ages, history.pipes).sum(axis=1) @ (factors * history.km)


def simulate(seed, rate, *, count=2000, first=2000, last=2019, shape=None, laid=(1940, 2010)):
    """The log starts long after most pipes were laid. Gives the history, and each pipe's hidden factor."""
    rng = np.random.default_rng(seed)
    pipes = pd.DataFrame(
        {
            "length_m": rng.uniform(30, 400, count).round(1),
            "diameter_mm": 150.0,
            "material": "CI",
            "installed": rng.integers(*laid, count, endpoint=True),
            "transmission": False,
            "dated": True,
        },
        index=[f"P{number}" for number in range(count)],
    )
    years = np.arange(first, last + 1)
    ages = years - pipes.installed.to_numpy()[:, None]
    factors = rng.gamma(shape, 1 / shape, count) if shape else np.ones(count)
    share = np.select([ages > 0, ages == 0], [1, 0.5])
    expected = rate(np.maximum(ages, 0), pipes) * share * (factors * pipes.length_m.to_numpy() / 1000)[:, None]
    return History(pipes, years, rng.poisson(expected).astype(float)), factors


def as_tables(history, seed=0):
    """An inventory and a break log, as a user would give them."""
    pipe, year = np.nonzero(history.counts)
    pipe, year = (np.repeat(it, history.counts[history.counts > 0].astype(int)) for it in (pipe, year))
    days = pd.to_timedelta(np.random.default_rng(seed).integers(0, 365, len(pipe)), "D")
    dates = pd.to_datetime(history.years[year].astype(str), format="%Y") + days
    pipes = history.pipes[["length_m", "diameter_mm", "material", "installed"]].rename_axis("pipe").reset_index()
    return pipes, pd.DataFrame({"pipe": history.pipes.index[pipe], "date": dates.strftime("%Y-%m-%d")})
