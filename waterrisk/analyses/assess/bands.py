"""The 5×5 risk matrix: each pipe's likelihood, its consequence, and the band that the two give."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats
from reports.numbers import ranges_between
from riskbase.units import HOURS_PER_YEAR
from waterrisk.analyses.assumptions import Assumption
from waterrisk.study.model import Study

# By the sum of the two classes. With limits a factor of ten apart, equal sums are equal risks.
_BAND_OF_SUM = np.array([*["low"] * 7, "medium", "high", "very high", "very high"], dtype=object)


def band_columns(study: Study, breaks_per_year: Floats, risk_m3_per_day: Floats) -> dict[str, Any]:
    """The columns of the pipes' table that place each pipe in the matrix."""
    yearly = risk_m3_per_day * HOURS_PER_YEAR / 24
    per_break = np.divide(yearly, breaks_per_year, out=np.zeros(len(yearly)), where=breaks_per_year > 0)
    likelihood, consequence = (
        np.searchsorted(limits, values * (1 + 1e-9), side="right") + 1
        for limits, values in [(study.likelihood_per_year, breaks_per_year), (study.consequence_m3, per_break)]
    )
    return {
        "undelivered_m3_per_break": per_break,
        "likelihood": likelihood,
        "consequence": consequence,
        "risk_band": _BAND_OF_SUM[likelihood + consequence],
    }


def risk_matrix(study: Study, pipes: pd.DataFrame) -> dict[str, Any]:
    """The range of each class, and each cell's band and number of pipes."""
    counts = pipes.groupby(["likelihood", "consequence"]).size().to_dict()
    return {
        "likelihood_per_year": ranges_between(study.likelihood_per_year),
        "consequence_m3": ranges_between(study.consequence_m3),
        "cells": [
            {"likelihood": up, "consequence": on, "band": _BAND_OF_SUM[up + on], "pipes": counts.get((up, on), 0)}
            for up, on in product(range(1, 6), repeat=2)
        ],
    }


def band_limits(study: Study) -> Assumption:
    """The limits between the classes, as one of the assumptions."""
    limits = {name: list(getattr(study, name)) for name in ("likelihood_per_year", "consequence_m3")}
    often, much = (", ".join(f"{it:,.10g}" for it in values) for values in limits.values())
    meaning = (
        f"Likelihood classes part at {often} breaks a year, and consequence classes at {much} m³ undelivered per "
        "break. The two classes add up to a band: 6 or less is low, 7 medium, 8 high, and 9 or 10 very high."
    )
    is_default = all(tuple(it) == getattr(Study, name) for name, it in limits.items())
    return Assumption("risk_bands", limits, is_default, meaning)
