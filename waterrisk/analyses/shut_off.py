"""`waterrisk shut-off`: the valves to close for a repair, who goes dry, and what to close next if one sticks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Ints, ranges, totals_by
from network.model import VALVE_KINDS
from network.outages.areas import Areas
from reports.plain import table_files
from riskbase.notices import Notice, as_warnings, gravest_first, warning
from riskbase.wording import either
from waterrisk.analyses.notices import cut_set_notices, input_notices
from waterrisk.analyses.notices.assets import FACTS_NOT_USED
from waterrisk.analyses.notices.customers import customer_notices
from waterrisk.analyses.result import Files, Result, finished
from waterrisk.analyses.valves.loss_cache import ValvedNetwork, valved_network
from waterrisk.analyses.valves.shut_off_lists import shut_off_table
from waterrisk.errors import InputError
from waterrisk.inputs.load import as_study
from waterrisk.inputs.sources import StudySource
from waterrisk.risk.cut_sets import CutSets
from waterrisk.risk.single_failures import outlasting_chance, puts_out
from waterrisk.study.customers import node_zones
from waterrisk.study.ids import id_text
from waterrisk.study.model import Study
from waterrisk.tables.ids import find_ids, unknown_id


@dataclass(frozen=True, eq=False, kw_only=True)
class ShutOff(Result):
    """The shut-off list of one pipe.

    `write` gives `shut_off.csv`, `dry_nodes.csv`, `short_nodes.csv` and `summary.json`.

    Attributes
    ----------
    pipe, segment, repair_hours
        The pipe, the number of its segment, and how long its repair takes.
    valves
        The valves to close, and what to close next if one sticks.
    nodes
        Those that are cut off if every valve closes, how long storage carries each, whether it `goes_dry` in a repair
        of the mean length, and its `chance_dry` over all repairs.
    short_nodes
        Those that stay connected, but only to sources or mains too small for them: what each lacks, and after how long.
    warnings, notices
        What to read before relying on the list: as text, and as data.

    Examples
    --------
    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = waterrisk.shut_off(waterrisk.copy_example("w-district", folder), "WD4")
    >>> bool(result.nodes["goes_dry"].all())
    True
    """

    pipe: Any
    segment: int
    repair_hours: float
    valves: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    short_nodes: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def _files(self) -> Files:
        # Under their own names, these two tables would pass for a valve table and a register's nodes.
        tables = self._text_tables
        names = {"valves": "shut_off", "nodes": "dry_nodes"}
        return table_files({names.get(name, name): table for name, table in tables.items()}, self.summary)


def shut_off(source: StudySource, pipe: Any, **options: Any) -> ShutOff:
    """List the valves to close for a pipe's repair, who goes dry, and what to close next if one sticks.

    Parameters
    ----------
    source
        Anything that `assess` takes.
    pipe
        The ID of the broken pipe, or of an asset. A main that valves divide stands for its longest stretch, with a
        warning that names the others.
    **options
        Those of `load_study`.

    Raises
    ------
    InputError
        For any fault in the input, or if there is no such pipe.

    Examples
    --------
    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     shut_off(waterrisk.copy_example("w-district", folder), "WD4").valves["node"].size
    2
    """
    study = as_study(source, options)
    valved = valved_network(study)
    cut_sets, assets = valved.cut_sets, valved.cut_sets.assets
    stretches = _stretches_of(id_text(pipe), cut_sets)
    name = _pipe_named(stretches.index[0] if len(stretches) else id_text(pipe), assets, study.network)
    slowest = int(assets["repair_hours"].where(assets["pipe"] == name).argmax())
    segment, hours = cut_sets.components.unit[[slowest]], float(cut_sets.components.repair_hours[slowest])
    short_nodes = _nodes_short(cut_sets, int(segment[0]), hours)
    shortfall = float(short_nodes["shortfall_m3_per_day"][short_nodes["goes_short"]].sum())
    notices = gravest_first(_notices(study, cut_sets, id_text(pipe), stretches, int(segment[0])))
    figures: dict[str, Any] = {"segment": int(segment[0]) + 1, "repair_hours": hours}
    result = ShutOff(
        pipe=study.given_ids.links.get(name, name) if study.given_ids else name,
        **figures,
        summary={"name": study.name, "pipe": name, **figures, "shortfall_m3_per_day": shortfall},
        valves=shut_off_table(valved, segment),
        nodes=_nodes_cut_off(valved, slowest),
        short_nodes=short_nodes,
        warnings=as_warnings(notices),
    )
    return finished(result, study, notices)


def _notices(study: Study, cut_sets: CutSets, main: str, stretches: pd.Series[int], segment: int) -> Iterator[Notice]:
    """What is doubtful in this list, and then in the study. `stretches` are those of the `main` that was asked for."""
    if stretches.nunique() > 1:
        yield warning(
            "main_in_several_segments",
            "Valves divide main {main} into {count} segments. This list is for its longest stretch, {pipe}. For a "
            "break elsewhere on it, give {other_pipes}; the register's map shows each.",
            main=main,
            count=stretches.nunique(),
            pipe=stretches.index[0],
            other_pipes=either(stretches.index[stretches != stretches.iloc[0]]),
        )
    if segment in cut_sets.thin_units.index:
        thin = cut_sets.thin_units.loc[segment].to_dict()
        yield warning(
            "shut_off_backup_too_thin",
            "With this segment shut, the mains that are left carry about {carried_m3_per_day:,.0f} of the "
            "{demand_m3_per_day:,.0f} m³/day behind them, on {spare_head_m:g} m of spare head. The list spreads that "
            "lack evenly, but those who are highest or farthest will lose most.",
            spare_head_m=study.spare_head_m,
            **{name: thin[name] for name in ("carried_m3_per_day", "demand_m3_per_day", "velocity_m_per_s")},
        )
    yield from input_notices(study)
    # Who goes dry does not rest on the break rates.
    yield from (it.at("warning", when=it.code in FACTS_NOT_USED) for it in cut_set_notices(cut_sets))
    if not study.network.has_valves:
        yield warning(
            "valves_assumed",
            "The valves in this list are assumed, one at each end of each link. They may not exist in the street.",
        )
    yield from customer_notices(study)


def _node_rows(cut_sets: CutSets, node: Ints) -> pd.DataFrame:
    """The columns with which both tables of nodes begin."""
    return pd.DataFrame(
        {
            "node": cut_sets.study.network.nodes.index[node],
            "zone": node_zones(cut_sets.study).to_numpy()[node],
            "customers": cut_sets.customers[node],
            "demand_m3_per_day": cut_sets.demand[node],
        }
    )


def _nodes_short(cut_sets: CutSets, segment: int, repair_hours: float) -> pd.DataFrame:
    """The nodes with demand that the shutting of one segment leaves short, before any emergency link is opened."""
    cuts = cut_sets.phases.first(cut_sets.short).among(np.array([segment]))
    places, row = ranges(cuts.start, cuts.stop - cuts.start)
    # A node has a row for each step in its shortfall. Those that come after the repair count only if there is no other.
    place, own = np.unique(places, return_inverse=True)
    hours = np.full(len(place), np.inf)
    np.minimum.at(hours, own, cuts.hours[row])
    counts = (cuts.hours[row] < repair_hours) | (hours >= repair_hours)[own]
    node = cut_sets.nodes[place]
    nodes = _node_rows(cut_sets, node).assign(
        shortfall_m3_per_day=cut_sets.demand[node] * totals_by(own, cuts.share[row] * counts, len(place)),
        storage_hours=hours,
        goes_short=hours < repair_hours,
    )
    return nodes[nodes["demand_m3_per_day"] > 0].sort_values("shortfall_m3_per_day", ascending=False, ignore_index=True)


def _nodes_cut_off(valved: ValvedNetwork, asset: int) -> pd.DataFrame:
    """The nodes that the repair of one asset cuts off, with those that go dry soonest first."""
    cut_sets = valved.cut_sets
    segment, repair_hours = cut_sets.components.unit[[asset]], cut_sets.components.repair_hours[asset]
    cuts = valved.first_cuts(Areas.singly(cut_sets.segments.count).take(segment))
    places, row = ranges(cuts.start, cuts.stop - cuts.start)
    node, critical = cut_sets.nodes[places], {it.node: it.name for it in cut_sets.study.critical_customers}
    nodes = _node_rows(cut_sets, node).assign(
        in_segment=cut_sets.segments.of_node[node] == segment,
        storage_hours=cuts.hours[row],
        goes_dry=cuts.hours[row] < repair_hours,
        critical_customer=lambda table: np.array([critical.get(name, "") for name in table["node"]], dtype=object),
        chance_dry=puts_out(outlasting_chance(cut_sets, np.full(len(cuts), asset), cuts.hours))[row],
    )
    return nodes.sort_values(["storage_hours", "customers"], ascending=[True, False], ignore_index=True)


def _stretches_of(name: str, cut_sets: CutSets) -> pd.Series[int]:
    """The segment of each pipe of an asset, by the pipe's ID and the longest first. Empty if a link has that name."""
    assets = cut_sets.assets.assign(segment=cut_sets.components.unit[: len(cut_sets.assets)])
    own = assets[:0] if name in cut_sets.study.network.links.index else assets[assets["asset"] == name]
    return own.sort_values("length_m", ascending=False, kind="stable").set_index("pipe")["segment"]


def _pipe_named(name: str, assets: pd.DataFrame, network: Network) -> str:
    """A pipe's ID as the network spells it. Raises `InputError` if there is none, saying what else has that ID."""
    pipes = pd.Index(assets["pipe"].unique())
    if name in pipes:
        return name
    kinds = [table["kind"][name] for table in (network.links, network.nodes) if name in table.index]
    if others := ["valve" if kind in VALVE_KINDS else kind for kind in kinds if kind != "pipe"]:
        raise InputError(f"'{name}' is a {others[0]}, not a pipe. Give the ID of the broken pipe.")
    (place,), _ = find_ids(pd.Series([name]), pipes)
    if place < 0:
        raise InputError(unknown_id("pipe", name, [*pipes, *assets["asset"]]))
    return str(pipes[place])
