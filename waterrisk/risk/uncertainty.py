"""Carries a fitted model's uncertainty to the risks, by seeded draws of every asset's rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from failure_models.fitted.model import FittedBreakModel
from failure_models.interface import CONFIDENCE
from network.arrays import Floats
from waterrisk.risk.assets import model_input
from waterrisk.risk.cut_sets import CutSets

DRAWS = 400


@dataclass(frozen=True, eq=False)
class Draws:
    """`factors` has a row for each draw and a column for each asset of the study as it stands, then one of 1."""

    assets: pd.MultiIndex
    factors: "np.ndarray[tuple[int, int], np.dtype[np.float32]]"

    def rates(self, cut_sets: CutSets) -> Iterator[Floats]:
        """Each draw's rates in this or a changed study. An asset keeps its draw, and a new one has none."""
        places = np.full(len(cut_sets.components.unit), -1)
        places[: len(cut_sets.assets)] = self.places(cut_sets.assets)
        return (cut_sets.components.rate_per_hour * row[places] for row in self.factors)

    def places(self, assets: pd.DataFrame) -> "np.ndarray[tuple[int], np.dtype[np.intp]]":
        """The column of `factors` for each asset. That of a new one is the last."""
        return np.where(assets["is_new"] == 1, -1, self.assets.get_indexer(_keys(assets)))


def draws_of(cut_sets: CutSets) -> Draws | None:
    """Draw the assets' rates, or give None if none comes from a fitted history.

    A drawn rate is the fitted one times two gamma factors of mean 1: one of its own, and one that its group shares.
    """
    study, assets = cut_sets.study, cut_sets.assets
    fitted = assets["rate_from"].isin(["history", "attributes"]).to_numpy()
    if not isinstance(study.break_model, FittedBreakModel) or not fitted.any():
        return None
    mains = model_input(study, assets[fitted])
    spread = study.break_model.uncertainty(mains)
    # The pipes into which a main was split have one history, and so take the draw of the first of them.
    places = pd.Series(np.arange(len(mains)))
    first = places.groupby(mains.index.to_numpy()).transform("first").where(mains.index != "", places).to_numpy()
    rng = np.random.default_rng(study.seed)
    _, example, group = np.unique(spread["group"], return_index=True, return_inverse=True)
    own, level = (np.maximum(spread[name].to_numpy(), 1e-12) for name in ("variance", "level_variance"))
    factors = np.ones((DRAWS, len(assets) + 1), dtype=np.float32)
    for row in factors:
        row[:-1][fitted] = rng.gamma(1 / own, own)[first] * rng.gamma(1 / level[example], level[example])[group]
    return Draws(_keys(assets), factors)


def interval(draws: "Floats | list[Floats] | list[float]", estimate: Floats | float) -> tuple[Floats, Floats]:
    """The 95% interval of each column, widened if need be to hold the estimate."""
    low, high = np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return np.minimum(low, estimate), np.maximum(high, estimate)


def _keys(assets: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(assets[["pipe", "asset"]])
