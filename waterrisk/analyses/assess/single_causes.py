"""The failures that alone cut one node off, as the register lists them for each critical customer."""

from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from network.arrays import Floats
from waterrisk.risk.measures import Loss
from waterrisk.risk.model import RiskModel
from waterrisk.risk.valuation import valued


class SingleCauses:
    """Answers for any number of nodes of one study."""

    def __init__(self, model: RiskModel) -> None:
        self._model, self._cut_sets = model, model.cut_sets

    @cached_property
    def _names(self) -> pd.DataFrame:
        """Each component's `pipe`, which may be the name of a piece of equipment, and its `kind`."""
        cut_sets, pipes = self._cut_sets, self._cut_sets.assets["pipe"]
        items = [cut_sets.equipment[it - cut_sets.segments.with_pipes] for it in cut_sets.components.unit[len(pipes) :]]
        kinds = ["pipe"] * len(pipes) + [it.kind for it in items]
        return pd.DataFrame({"pipe": [*pipes, *(it.name for it in items)], "kind": kinds})

    def at(self, node: str) -> pd.DataFrame:
        """A row for each pipe, piece of equipment or shared event, with the worst first.

        It has the `hours` of storage, and the `rate` per hour and the share of the time `down` of what outlasts those.
        """
        cut_sets, rates = self._cut_sets, self._model.rates
        is_node = cut_sets.study.network.nodes.index == node
        cuts = cut_sets.singles.touching(is_node[cut_sets.nodes])
        down, rate = (
            rates * sum(it.per_failure(is_node.astype(float)) for it in terms) for terms in valued(cut_sets, cuts)
        )
        cases = cut_sets.chances[:, cuts.unit].tocoo()
        hours = np.full(cut_sets.graph.unit_count, np.inf)
        np.minimum.at(hours, cases.row, cuts.hours[cases.col])
        unit = cut_sets.components.unit
        rows = np.flatnonzero(np.isfinite(hours[unit]))
        rows = rows[np.argsort(unit[rows], kind="stable")]
        found = self._names.iloc[rows].assign(hours=hours[unit[rows]], rate=rate[rows], down=down[rows])
        if shared := self._shared_events(is_node.astype(float)):
            found = pd.concat([found, pd.DataFrame(shared, columns=found.columns)])
        by_cause = found.groupby(["pipe", "kind"], sort=False, as_index=False)
        found = by_cause.agg({"hours": "min", "rate": "sum", "down": "sum"})
        return found.sort_values("down", ascending=False, kind="stable")

    def _shared_events(self, at_node: Floats) -> list[tuple[object, ...]]:
        """The like rows for the events that several attached trees share, each under its name."""
        plant, rows = self._cut_sets.components.plant, list[tuple[object, ...]]()
        for terms in self._model.shared_terms(Loss.TIME_DRY):
            for cut in compress(terms.cuts, terms.is_alone & (terms.within(at_node) > 0)):
                name = " and ".join(sorted(plant.events[it].name for it in cut.events & plant.linking))
                rows.append((name, "shared event", cut.hours, *(it / len(cut.causes) for it in cut.outage)))
        return rows
