"""The valves to close for a repair, who goes dry, and what to close next if one sticks."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats, Ints, ranges, running_total, totals_by
from network.model import VALVE_KINDS
from network.outages.areas import Areas
from network.outages.cuts import Cuts
from network.valves.layout import ValveLayout, bounding_valves, valve_names
from waterrisk.analyses.valves.loss_cache import ValvedNetwork, valved_network
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.study.customers import node_customers, node_zones
from waterrisk.study.model import Study
from waterrisk.tables.ids import places_of

_ASSUMED = "The valves in this list are assumed, one at each end of each link. They may not exist in the street."


@dataclass(frozen=True, eq=False, kw_only=True)
class ShutOff:
    """`valves` has the columns of `shut_off.csv`. `nodes` lists those that are cut off if every valve closes."""

    pipe: str
    segment: int
    repair_hours: float
    valves: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)


def shut_off(source: StudySource | Study, pipe: str, **options: Unpack[Options]) -> ShutOff:
    """The shut-off list of a pipe. The source and the options are those of `assess`. Raises `InputError`.

    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     shut_off(waterrisk.copy_example("w-district", folder), "WD4").valves["node"].size
    2
    """
    study = as_study(source, options)
    setting = valved_network(study)
    cut_sets, assets = setting.cut_sets, setting.cut_sets.assets
    name = _pipe_named(str(pipe), pd.Index(assets["pipe"].unique()), study.network)
    part = int(assets["repair_hours"].where(assets["pipe"] == name).argmax())
    segment, hours = cut_sets.parts.unit[[part]], float(cut_sets.parts.repair_hours[part])
    cuts = _beginning(setting, Areas.singly(cut_sets.segments.count).take(segment))
    places, row = ranges(cuts.start, cuts.stop - cuts.start)
    node, (customers, warnings) = cut_sets.nodes[places], node_customers(study)
    assumed = [] if study.network.has_valves else [_ASSUMED]
    critical = pd.Series({it.node: it.name for it in study.critical_customers}, dtype=object)
    nodes = pd.DataFrame(
        {
            "node": study.network.nodes.index[node],
            "zone": node_zones(study)[0].to_numpy()[node],
            "customers": customers[node],
            "demand_m3_per_day": cut_sets.demand[node],
            "in_segment": cut_sets.segments.of_node[node] == segment,
            "storage_hours": cuts.hours[row],
            "goes_dry": cuts.hours[row] < hours,
        }
    )
    nodes["critical_customer"] = nodes["node"].map(critical).where(nodes["node"].isin(critical.index), "")
    return ShutOff(
        pipe=name,
        segment=int(segment[0]) + 1,
        repair_hours=hours,
        valves=shut_off_table(setting, segment, customers),
        nodes=nodes.sort_values(["storage_hours", "customers"], ascending=[True, False], ignore_index=True),
        warnings=(*study.warnings, *cut_sets.warnings, *assumed, *warnings),
    )


def shut_off_table(setting: ValvedNetwork, segments: Ints, customers: Floats) -> pd.DataFrame:
    """A row for each valve round each segment. Those cut off include those whom storage carries through."""
    layout = setting.layout
    alone = Areas.singly(layout.segments.count).take(segments)
    own, valve = bounding_valves(layout, alone)
    used, which = np.unique(valve, return_inverse=True)
    wider = _joined_by(layout, used)
    area, further = bounding_valves(layout, wider)
    first = np.searchsorted(area, np.arange(len(wider) + 1))
    places, row = ranges(first[which], np.diff(first)[which])
    count = len(layout.valves)
    is_new = ~np.isin(own[row] * count + further[places], own * count + valve)
    names = pd.Series(valve_names(setting.cut_sets.study.network, layout.valves)[further[places[is_new]]], dtype=object)

    def cut_off(areas: Areas) -> Floats:
        cuts, before = _beginning(setting, areas), running_total(customers[setting.cut_sets.nodes])
        return totals_by(cuts.unit, before[cuts.stop] - before[cuts.start], len(areas))

    table = layout.valves.iloc[valve].reset_index(drop=True)
    table.insert(0, "segment", segments[own] + 1)
    return table.assign(
        customers_cut_off=cut_off(alone)[own],
        customers_cut_off_if_stuck=cut_off(wider)[which],
        close_next=names.groupby(row[is_new]).agg("; ".join).reindex(table.index, fill_value=""),
    )


def _pipe_named(name: str, pipes: pd.Index[str], network: Network) -> str:
    """Raises `InputError` if there is none, saying what else has that ID."""
    if name in pipes:
        return name
    kinds = [table["kind"][name] for table in (network.links, network.nodes) if name in table.index]
    if others := ["valve" if kind in VALVE_KINDS else kind for kind in kinds if kind != "pipe"]:
        raise InputError(f"'{name}' is a {others[0]}, not a pipe. Give the ID of the broken pipe.")
    return str(pipes[places_of([name], pipes, "pipe")[0]])


def _joined_by(layout: ValveLayout, valves: Ints) -> Areas:
    """For each valve, in rising order, the segments that it joins if it sticks."""
    edges, count = np.flatnonzero(np.isin(layout.edge_valve, valves)), layout.segments.count
    pairs = np.unique(np.searchsorted(valves, layout.edge_valve[edges])[:, None] * count + layout.sides[edges])
    return Areas.labelled(*np.divmod(pairs, count))[0]


def _beginning(setting: ValvedNetwork, areas: Areas) -> Cuts:
    """Each node once, in the phase in which it goes dry."""
    cuts, cut_sets = setting.cuts(areas), setting.cut_sets
    return cuts.where(cut_sets.begins(cuts))
