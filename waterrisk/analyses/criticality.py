"""`waterrisk criticality`: what the closure of each segment does to supply and pressure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from network import find_segments
from network.hydraulics.closures import node_rdmm
from network.hydraulics.sweep import SweepOptions
from network.outages.areas import Areas
from waterrisk.analyses.assess.summary import pressure_assumptions
from waterrisk.analyses.result import provenance, write_results
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.assets import rated_assets
from waterrisk.risk.closures import Closures, close_segments
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.valves import sure_valves_warning
from waterrisk.study.customers import node_customers
from waterrisk.study.model import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NODE_COLUMNS = ["segment", "node", "isolated", "pressure_m", "adf", "rdmm"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Criticality:
    """`criticality` and `by_node` have the columns of the CSV files of those names; `summary` is `summary.json`."""

    study: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    criticality: pd.DataFrame = field(repr=False)
    by_node: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Criticality of {self.summary['closure_count']:,} closures in {self.study.name}>"

    def plot(self) -> Figure:
        """The demand that the worst closures leave undelivered."""
        from reports.hydraulics import closures_chart

        return closures_chart(self.criticality)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.hydraulics import criticality_files

        tables = {"criticality": self.criticality, "by_node": self.by_node}
        write_results(folder, criticality_files(tables, self.summary), self.study.files)


def criticality(
    source: StudySource | Study,
    *,
    extended: bool = False,
    by_node: bool = False,
    client: Any = None,
    progress: Callable[[int, int], None] | None = None,
    journal: str | PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Criticality:
    """Shut each segment in turn, and solve the network pressure-driven.

    `extended` also follows each closure over its repair time, and `by_node` lists the nodes that it affects.
    `client` is a Dask client to run on. `progress` is called with the closures done and their total. A sweep
    that is given a `journal` file resumes from it. The source and the options are those of `assess`.
    Raises `InputError` for any fault in the input.
    """
    study = as_study(source, options)
    if extended and study.pressure_by_demand:
        raise InputError("a required pressure by demand works only for a snapshot. Leave out one of the two.")
    network, segments = study.network, find_segments(study.network)
    assets, warnings = rated_assets(study)
    of_asset = Grouping(
        segments.of_link[network.links.index.get_indexer(pd.Index(assets["pipe"]))], segments.with_pipes
    )
    hours = of_asset.mean(assets["repair_hours"], assets["breaks_per_year"]) if extended else None
    running = SweepOptions(
        jobs=study.jobs, client=client, progress=progress, journal=Path(journal) if journal else None
    )
    closures = close_segments(study, assets, segments, Areas.singly(segments.with_pipes), running, hours)
    customers, customer_warnings = node_customers(study)
    table = _segment_table(closures, customers)
    pipes = pd.DataFrame({"pipe": assets["pipe"], "segment": of_asset.labels + 1}).drop_duplicates()
    adf, rdmm = closures.intact_measures
    optimistic = ["There is no valve data, so each pipe is shut by itself. That is optimistic."] * (
        not network.has_valves
    )
    summary = {
        "name": study.name,
        "at": closures.clock,
        "demand_m3_per_day": float(np.maximum(closures.job.state.demand_m3_per_day, 0).sum()),
        "intact_adf": adf,
        "intact_rdmm": rdmm,
        "closure_count": len(table),
        "solved_count": sum(outcome.was_solved for outcome in closures.outcomes),
        "unconverged_count": int((~table["converged"]).sum()),
        "cut_set_segment_count": int(table["is_cut_set"].sum()),
        "assumptions": pressure_assumptions(study, closures),
        "warnings": [
            *closures.warnings,
            *study.warnings,
            *optimistic,
            *sure_valves_warning(study, "Each closure"),
            *customer_warnings,
            *warnings * extended,
        ],
        **provenance(study.files),
    }
    return Criticality(
        study=study,
        summary=summary,
        criticality=pipes.merge(table).sort_values(["adf", "rdmm"], kind="stable", ignore_index=True),
        by_node=_node_table(study, closures) if by_node else pd.DataFrame(columns=_NODE_COLUMNS),
    )


def _segment_table(closures: Closures, customers: np.ndarray[Any, Any]) -> pd.DataFrame:
    intact_adf, intact_rdmm = closures.intact_measures
    rows = []
    for it in closures.outcomes:
        dry, low = closures.cut_off(it.unit), it.nodes[it.newly_low]
        rows.append(
            {
                "segment": it.unit + 1,
                "adf": it.adf,
                "rdmm": it.rdmm,
                "converged": it.converged,
                "adf_drop": round(intact_adf - it.adf, 9),
                "rdmm_drop": round(intact_rdmm - it.rdmm, 9),
                "is_cut_set": bool(len(dry) or len(low)),
                "nodes_isolated": len(dry),
                "customers_isolated": customers[dry].sum(),
                "nodes_under_pressure": len(low),
                "customers_under_pressure": customers[low].sum(),
            }
        )
    table = pd.DataFrame(rows)
    if closures.undelivered_when_intact is None:
        return table
    required, short = np.array([(it.required_m3, it.undelivered_m3) for it in closures.outcomes]).T
    return table.assign(
        repair_hours=closures.job.hours,
        period_adf=1 - short / np.where(required > 0, required, 1),
        undelivered_m3=np.maximum(short - closures.undelivered_when_intact, 0).round(3),
    )


def _node_table(study: Study, closures: Closures) -> pd.DataFrame:
    """The nodes that each closure makes worse, after all nodes with demand in the intact network, as segment 0."""
    intact, demand = closures.intact, closures.job.state.demand_m3_per_day
    served = np.flatnonzero(demand > 0)
    blocks = [
        (0, served, np.isin(served, closures.job.dry.always), intact.pressure_m[served], intact.delivered[served])
    ]
    for it in closures.outcomes:
        dry = closures.cut_off(it.unit)
        blocks.append((it.unit + 1, dry, np.ones(len(dry), dtype=bool), np.zeros(len(dry)), np.zeros(len(dry))))
        blocks.append(
            (
                it.unit + 1,
                it.nodes,
                np.zeros(len(it.nodes), dtype=bool),
                it.pressures_m,
                intact.delivered[it.nodes] - it.drops,
            )
        )
    segment = np.repeat([block[0] for block in blocks], [len(block[1]) for block in blocks])
    nodes, isolated, pressure, delivered = (np.concatenate(column) for column in list(zip(*blocks, strict=True))[1:])
    rdmm = node_rdmm(delivered, pressure, closures.job.pressures.required(demand)[nodes])
    return pd.DataFrame(
        dict(
            zip(
                _NODE_COLUMNS,
                [segment, study.network.nodes.index[nodes], isolated, pressure, delivered, rdmm],
                strict=True,
            )
        )
    )
