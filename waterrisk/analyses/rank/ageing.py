"""The rates of later years for many changed studies at once.

A work changes a few assets, and the others age just as they do with nothing done. So only the assets that differ are
rated again, and those of all the studies in one table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from network.arrays import Floats
from riskbase.units import HOURS_PER_YEAR
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.model import RiskModel
from waterrisk.study.inventory import inventory


class Ageing:
    """Gives the rates in any year for each of some models, whose studies were made from that of `base`."""

    def __init__(self, base: RiskModel, models: Sequence[RiskModel]) -> None:
        self._base, self._models = base, models
        self._ages_with_base = [False] * len(models)
        if not (models and base.study.break_model.uses_age):
            return
        known = inventory(base.study)
        # A place counts through the base's assets, and then through those that differ.
        place_of = {row: place for place, row in enumerate(_rows(known))}
        self._count = total = len(known)
        self._places, differing = [], []
        for model in models:
            assets = inventory(model.study)
            places = np.array([place_of.get(row, -1) for row in _rows(assets)])
            differing.append(assets[places < 0])
            places[places < 0] = total + np.arange(len(differing[-1]))
            total += len(differing[-1])
            self._places.append(places)
        self._differing = pd.concat([it for it in differing if len(it)] or differing[:1], ignore_index=True)
        # An asset's rate may rest on more than its own row, as on the length of its whole main. Today's rates show it.
        today = self._asset_rates(base.study.year)
        self._ages_with_base = [
            model.study.break_model is base.study.break_model
            and np.array_equal(today[places], model.rates[: len(places)])
            for model, places in zip(models, self._places, strict=True)
        ]

    def rates_in(self, year: int) -> Iterator[Floats]:
        """The rate of each component in a year, for each model in turn."""
        of_assets = self._asset_rates(year) if any(self._ages_with_base) else np.empty(0)
        for number, model in enumerate(self._models):
            if self._ages_with_base[number]:
                places = self._places[number]
                yield np.concatenate([of_assets[places], model.rates[len(places) :]])
            else:
                yield model.rates_in(year)

    def _asset_rates(self, year: int) -> Floats:
        """The rates of the base's assets in a year, and then of those that differ."""
        rates = self._base.rates_in(year)[: self._count]
        if self._differing.empty:
            return rates
        assets, _ = rated_assets(replace(self._base.study, year=year), self._differing)
        return np.concatenate([rates, assets["breaks_per_year"] / HOURS_PER_YEAR])


def _rows(assets: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """Each row as a tuple, in which a blank equals a blank."""
    cells = assets.to_numpy(dtype=object, copy=True)
    cells[assets.isna().to_numpy()] = None
    return map(tuple, cells.tolist())
