"""Why each node loses water, in a form whose size grows only with that of the network.

Notes
-----
A list of causes for each node would grow with the square of the network. But what a failure leaves dry is a few ranges
of `CutSets.nodes`, and it costs every node of a range the same. So a cause is held once for each range, and a node's
causes are the rows that hold it. Where even those are too many, the causes that matter least to any one node are left
out whole, so that every figure which is kept is exact.
"""

import numpy as np

from network.arrays import Floats, Ints, totals_by
from reports.register.content import Causes, Losses
from riskbase.units import MINUTES_PER_YEAR
from riskbase.wording import listed
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.measures import Loss
from waterrisk.risk.model import RiskModel

_ROWS, _MORE_ROWS_PER_UNIT = 20_000, 2
_NO_UNIT = np.iinfo(np.intp).max


def node_losses(model: RiskModel) -> Losses:
    """Each node's minutes a year without water, and whether anyone is supplied there."""
    cut_sets, study = model.cut_sets, model.study
    is_critical = study.network.nodes.index.isin([it.node for it in study.critical_customers])
    has_customers = (cut_sets.demand > 0) | (cut_sets.customers > 0) | (is_critical & cut_sets.supplied)
    return Losses(model.loss_at_nodes(Loss.TIME_DRY) * MINUTES_PER_YEAR, has_customers)


def node_causes(model: RiskModel) -> Causes:
    """The minutes that each cut set costs each range of nodes."""
    cut_sets, plant = model.cut_sets, model.cut_sets.components.plant
    names, start, stop, minutes = _blamed(model)
    cause, examples = distinct_rows(list(names.T))

    least = _least_within(node_losses(model).minutes[cut_sets.nodes], start, stop)
    largest_share = Grouping(cause, len(examples)).largest(minutes / np.maximum(least, minutes))
    order = np.argsort(-largest_share, kind="stable")
    kept = order[np.cumsum(np.bincount(cause)[order]) <= _ROWS + _MORE_ROWS_PER_UNIT * cut_sets.graph.unit_count]
    number = np.full(len(examples), -1)
    number[kept] = np.arange(len(kept))
    rows, names = number[cause] >= 0, names[examples[kept]]
    equipment = [(item.kind, item.name) for item in cut_sets.equipment]
    if plant.linking:
        equipment.append(("shared", str(listed(plant.events[it].name for it in sorted(plant.linking)))))
    return Causes(
        units=[[unit for unit in units if unit != _NO_UNIT] for units in names[:, :-1].tolist()],
        cause=number[cause[rows]],
        start=start[rows],
        stop=stop[rows],
        minutes=minutes[rows],
        in_series=np.flatnonzero(names[:, -1]).tolist(),
        left_out=len(order) - len(kept),
        segment_count=cut_sets.segments.with_pipes,
        equipment=equipment,
    )


def _blamed(model: RiskModel) -> tuple[Ints, Ints, Ints, Floats]:
    """A row for each cause and range of nodes with any loss: the cause's name, the start and stop, and the minutes.

    A name is the cause's units, filled out with `_NO_UNIT`, and last whether they stand for others in series.
    """
    width = max((terms.size for terms in model.time_dry), default=1)
    blocks, losses = [np.empty((0, width + 3), dtype=np.intp)], [np.empty(0)]
    for terms in model.time_dry:
        units, start, stop, loss = terms.blame(model.rates)
        units = np.pad(units, [(0, 0), (0, width - units.shape[1])], constant_values=_NO_UNIT)
        blocks.append(np.column_stack([units, np.full(len(loss), terms.in_series), start, stop]))
        losses.append(loss)
    table = np.vstack(blocks)
    row, examples = distinct_rows(list(table.T))
    minutes, table = totals_by(row, np.concatenate(losses), len(examples)) * MINUTES_PER_YEAR, table[examples]
    table, minutes = table[minutes > 0], minutes[minutes > 0]
    return table[:, :-2], table[:, -2], table[:, -1], minutes


def _least_within(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The least of each range `values[start:stop]`, from the two blocks of 2, 4, 8, ... values that cover it.

    >>> _least_within(np.array([3.0, 1, 4, 5]), np.array([0, 2]), np.array([3, 4])).tolist()
    [1.0, 4.0]
    """
    least, size = np.zeros(len(starts)), 1
    while (rows := stops - starts >= size).any():
        least[rows] = np.minimum(values[starts[rows]], values[stops[rows] - size])
        values, size = np.minimum(values[:-size], values[size:]), 2 * size
    return least
