"""The lengths of main that a plan can renew by themselves: each asset, or the parts of one that is too long."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from network.arrays import Flags, Floats, Ints, components
from waterrisk.analyses.rank.replacements import Replacements
from waterrisk.risk.model import RiskModel
from waterrisk.scenarios.pipe_works import in_parts, laying_costs
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study

SHORTEST_PART_M = 50.0
SHORTEST_ALONE_M = 20.0


class Stretches(Replacements):
    """What renewing each row of the study's inventory would do. Results have a figure for each row."""

    def __init__(self, model: RiskModel) -> None:
        super().__init__(model)
        self._pipe, self.pipes = np.arange(len(self._new)), self._new["pipe"].tolist()

    @cached_property
    def assets(self) -> pd.DataFrame:
        """The stretches as they are now, with their rates."""
        return inventory(self.model.study).assign(
            breaks_per_year=self.model.cut_sets.assets["breaks_per_year"].to_numpy()
        )

    @cached_property
    def is_stub(self) -> Flags:
        """Which are too short to be a project, where no map shows their neighbours and no site cost rules them out."""
        study, is_short = self.model.study, (self._new["length_m"] < SHORTEST_ALONE_M).to_numpy()
        return is_short & (not (study.supply or study.has_map or study.economics.job is not None or is_short.all()))

    @cached_property
    def costs(self) -> Floats:
        """The cost of laying each anew. That of a stub is infinite, so neither a plan nor a rule of thumb buys it."""
        return np.where(self.is_stub, np.inf, laying_costs(self.model.study, self._new))

    @cached_property
    def ends(self) -> Ints:
        """The two points that each stretch lies between. Both sides of a valve are one point.

        Where in its pipe an asset lies is not known, so it is taken to reach both ends. Its parts follow one another.
        """
        network, assets = self.model.study.network, self.assets
        is_valve = ~network.links["kind"].isin(["pipe", "pump"]).to_numpy()
        point = components(len(network.nodes), network.start[is_valve], network.end[is_valve])
        rows = network.links.index.get_indexer(pd.Index(assets["pipe"]))
        ends = np.column_stack([point[network.start[rows]], point[network.end[rows]]])
        later = np.flatnonzero(assets.duplicated(["pipe", "asset"]) & assets["whole_m"].notna())
        ends[later, 0] = ends[later - 1, 1] = len(point) + np.arange(len(later))
        return ends


def with_long_mains_in_parts(stretches: Stretches, room: float) -> Study | None:
    """The study with each asset that costs more than `room` cut into equal parts that do not; None if none can be."""
    if room <= 0:
        return None
    counts: Floats = np.ceil(np.nan_to_num(stretches.costs, posinf=0) / room)
    cut = np.flatnonzero((counts > 1) & (stretches.assets["length_m"].to_numpy() >= SHORTEST_PART_M * counts))
    if not len(cut):
        return None
    study = stretches.model.study
    shares = {row: [1 / counts[row]] * int(counts[row]) for row in cut.tolist()}
    return replace(study, assets=in_parts(inventory(study), shares))
