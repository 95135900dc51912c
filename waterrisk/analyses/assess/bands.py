"""The 5×5 risk matrix: each pipe's likelihood, its consequence, and the band that the two give."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats
from reports.columns import MONEY_RISK, whole_risk_column
from reports.numbers import ranges_between
from riskbase.units import HOURS_PER_YEAR
from waterrisk.analyses.assumptions import Assumption
from waterrisk.study.model import Study

# By the sum of the two classes. With limits a factor of ten apart, equal sums are equal risks.
_BAND_OF_SUM = np.array([*["low"] * 7, "medium", "high", "very high", "very high"], dtype=object)


def _consequence_name(study: Study) -> str:
    """The setting that has the limits between the consequence classes."""
    return "consequence_cost" if study.bands_by_money else "consequence_m3"


def has_bands(study: Study) -> bool:
    """Whether anything is known of what a break does. If not, no pipe has a band: "low" would be a guess."""
    return study.supply or study.bands_by_money


def band_columns(study: Study, pipes: pd.DataFrame) -> dict[str, Any]:
    """The columns of the pipes' table that place each pipe in the matrix: by money, if the register goes by that."""
    breaks = pipes["breaks_per_year"].to_numpy()

    def per_break(yearly: Floats) -> Floats:
        return np.asarray(np.divide(yearly, breaks, out=np.zeros(len(yearly)), where=breaks > 0))

    of_break = per_break(pipes[whole_risk_column(pipes)].to_numpy() * HOURS_PER_YEAR / 24)
    figures = {"undelivered_m3_per_break": of_break}
    if study.bands_by_money:
        figures["cost_per_break"] = of_break = per_break(pipes[MONEY_RISK].to_numpy())
    likelihood, consequence = (
        np.searchsorted(getattr(study, name), values * (1 + 1e-9), side="right") + 1
        for name, values in [("likelihood_per_year", breaks), (_consequence_name(study), of_break)]
    )
    if not has_bands(study):
        return {**figures, "likelihood": likelihood, "consequence": np.nan, "risk_band": ""}
    return {
        **figures,
        "likelihood": likelihood,
        "consequence": consequence,
        "risk_band": _BAND_OF_SUM[likelihood + consequence],
    }


def risk_matrix(study: Study, pipes: pd.DataFrame) -> dict[str, Any]:
    """The range of each class, and each cell's band and number of pipes."""
    counts = pipes.groupby(["likelihood", "consequence"]).size().to_dict()
    return {
        "likelihood_per_year": ranges_between(study.likelihood_per_year),
        _consequence_name(study): ranges_between(getattr(study, _consequence_name(study))),
        "cells": [
            {"likelihood": up, "consequence": on, "band": _BAND_OF_SUM[up + on], "pipes": counts.get((up, on), 0)}
            for up, on in product(range(1, 6), repeat=2)
        ],
    }


def band_limits(study: Study) -> Assumption:
    """The limits between the classes, as one of the assumptions."""
    limits = {name: list(getattr(study, name)) for name in ("likelihood_per_year", _consequence_name(study))}
    often, much = (", ".join(f"{it:,.10g}" for it in values) for values in limits.values())
    unit = "in money" if study.bands_by_money else "m³ undelivered"
    meaning = (
        f"Likelihood classes part at {often} breaks a year, and consequence classes at {much} {unit} per "
        "break. The two classes add up to a band: 6 or less is low, 7 medium, 8 high, and 9 or 10 very high."
    )
    is_default = all(tuple(it) == getattr(Study, name) for name, it in limits.items())
    return Assumption("risk_bands", limits, is_default, meaning)
