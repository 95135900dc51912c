"""Why each node loses water, in a form whose size grows only with that of the network.

Notes
-----
A list of causes for each node would grow with the square of the network. But what a failure leaves dry is a few ranges
of `CutSets.nodes`, and it costs every node of a range the same. So a cause is held once for each range, and a node's
causes are the rows that hold it. Where even those are too many, the causes that matter least to any one node are left
out whole, so that every figure which is kept is exact.
"""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from network.arrays import Floats, Ints
from network.outages.cuts import ordered_pair
from reports.register.content import Causes, Losses
from riskbase.units import MINUTES_PER_YEAR
from riskbase.wording import listed
from waterrisk.risk.grouping import Grouping, distinct_rows
from waterrisk.risk.measures import Loss
from waterrisk.risk.model import RiskModel
from waterrisk.risk.shared_terms import WithShared

_ROWS, _MORE_ROWS_PER_UNIT = 20_000, 2


def node_losses(model: RiskModel) -> Losses:
    """Each node's minutes a year without water, and whether anyone is supplied there."""
    cut_sets, study = model.cut_sets, model.study
    is_critical = study.network.nodes.index.isin([it.node for it in study.critical_customers])
    has_customers = (cut_sets.demand > 0) | (cut_sets.customers > 0) | (is_critical & cut_sets.supplied)
    return Losses(model.loss_at_nodes(Loss.TIME_DRY) * MINUTES_PER_YEAR, has_customers)


def node_causes(model: RiskModel) -> Causes:
    """The minutes that each segment, piece of equipment, pair and parallel group costs each range of nodes."""
    return _with_shared_events(_with_long_routes(_with_parallel_plant(_singles_and_pairs(model), model), model), model)


def _singles_and_pairs(model: RiskModel) -> Causes:
    cut_sets, terms = model.cut_sets, model.terms
    none = cut_sets.graph.unit_count
    unit_of_group = np.full(terms.count + 1, none)
    unit_of_group[terms.group_of_component] = cut_sets.components.unit
    rate = np.append(Grouping(terms.group_of_component, terms.count).total(model.rates), 1)
    minutes = terms.outage.unavailability * rate[terms.first] * rate[terms.second] * MINUTES_PER_YEAR
    units = np.sort([unit_of_group[terms.first], unit_of_group[terms.second]], axis=0)
    cause_of_term, examples = distinct_rows(list(units))

    by_range, starts, stops = terms.by_range()
    by_term = csr_array((minutes, (cause_of_term, np.arange(len(minutes)))), shape=(len(examples), len(minutes)))
    found = (by_term @ by_range).tocoo()
    cause, span = (it[found.data > 0].astype(np.intp) for it in found.coords)
    lost = found.data[found.data > 0]

    least = _least_within(node_losses(model).minutes[cut_sets.nodes], starts, stops)[span]
    largest_share = Grouping(cause, len(examples)).largest(lost / np.maximum(least, lost))
    sizes = np.bincount(cause, minlength=len(examples))
    order = np.argsort(-largest_share, kind="stable")[: np.count_nonzero(sizes)]
    kept = order[np.cumsum(sizes[order]) <= _ROWS + _MORE_ROWS_PER_UNIT * none]
    number = np.full(len(examples), -1)
    number[kept] = np.arange(len(kept))
    rows = number[cause] >= 0
    return Causes(
        units=[[unit for unit in both if unit != none] for both in units[:, examples[kept]].T.tolist()],
        cause=number[cause[rows]],
        start=starts[span[rows]],
        stop=stops[span[rows]],
        minutes=lost[rows],
        in_series=[],
        left_out=len(order) - len(kept),
        segment_count=cut_sets.segments.with_pipes,
        equipment=[(item.kind, item.name) for item in cut_sets.equipment],
    )


def _with_parallel_plant(causes: Causes, model: RiskModel) -> Causes:
    """Add a cause for each group of parallel routes. A route is named by the unit of it that is out for longest."""
    loss, components = model.groups, model.cut_sets.components
    if loss is None:
        return causes
    by_unit = Grouping(components.unit, model.cut_sets.graph.unit_count)
    time_out = by_unit.total(model.rates * components.repair_hours).tolist()
    numbers: dict[tuple[tuple[int, ...], ...], int] = {}
    lost: dict[tuple[int, int, int], float] = defaultdict(float)
    for cut, time_dry in zip(loss.cuts, loss.products.values(model.rates).tolist(), strict=True):
        number = numbers.setdefault(cut.routes, len(causes.units) + len(numbers))
        lost[number, cut.start, cut.stop] += time_dry * MINUTES_PER_YEAR
    lost = {row: minutes for row, minutes in lost.items() if minutes > 0}
    cause, start, stop = np.array(list(lost), dtype=np.intp).reshape(-1, 3).T
    return causes._replace(
        units=causes.units + [[max(route, key=time_out.__getitem__) for route in routes] for routes in numbers],
        in_series=[number for routes, number in numbers.items() if max(map(len, routes)) > 1],
        cause=np.append(causes.cause, cause),
        start=np.append(causes.start, start),
        stop=np.append(causes.stop, stop),
        minutes=np.append(causes.minutes, list(lost.values())),
    )


def _with_long_routes(causes: Causes, model: RiskModel) -> Causes:
    """Add one cause for all the pairs on two long routes. It is named by the pair that leaves most nodes dry."""
    if model.routes is None:
        return causes
    numbers: dict[tuple[int, int], int] = {}
    blocks = [[causes.cause, causes.start, causes.stop, causes.minutes]]
    for term in model.routes.terms:
        pair = ordered_pair(int(term.cut.units[0]), int(term.cut.partners[-1]))
        minutes = term.values(model.rates) * MINUTES_PER_YEAR
        rows = np.flatnonzero(minutes)
        if len(rows):
            number = numbers.setdefault(pair, len(causes.units) + len(numbers))
            blocks.append([np.full(len(rows), number), term.edges[rows], term.edges[rows + 1], minutes[rows]])
    cause, start, stop, minutes = map(np.concatenate, zip(*blocks, strict=True))
    units, in_series = causes.units + list(map(list, numbers)), [*causes.in_series, *numbers.values()]
    return causes._replace(units=units, in_series=in_series, cause=cause, start=start, stop=stop, minutes=minutes)


def _with_shared_events(causes: Causes, model: RiskModel) -> Causes:
    """Add one cause for all that the events which several attached trees share add, by stopping them together."""
    loss, cut_sets = model.losses[Loss.TIME_DRY], model.cut_sets
    if not isinstance(loss, WithShared):
        return causes
    minutes = loss.added_at_nodes(model.rates)[cut_sets.graph.nodes] * MINUTES_PER_YEAR
    edges = np.flatnonzero(np.diff(minutes, prepend=np.nan, append=np.nan))
    start, stop = edges[:-1][minutes[edges[:-1]] > 0], edges[1:][minutes[edges[:-1]] > 0]
    plant = cut_sets.components.plant
    names = listed(plant.events[number].name for number in sorted(plant.linking))
    return causes._replace(
        units=[*causes.units, [cut_sets.graph.unit_count]],
        equipment=[*causes.equipment, ("shared", names)],
        cause=np.append(causes.cause, np.full(len(start), len(causes.units))),
        start=np.append(causes.start, start),
        stop=np.append(causes.stop, stop),
        minutes=np.append(causes.minutes, minutes[start]),
    )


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
