"""`waterrisk.valves`: the loss per break when valves may stick."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack, get_args

import numpy as np
import pandas as pd

from network.valves.layout import valve_table
from riskbase.wording import counted, did_you_mean
from waterrisk.analyses.assess.summary import assumptions, entries, idle_settings, pressure_assumptions
from waterrisk.analyses.result import provenance, write_results
from waterrisk.analyses.shut_off import shut_off_table
from waterrisk.analyses.valves.comparison import compare_layouts, means
from waterrisk.analyses.valves.loss_cache import (
    CUSTOMERS,
    DEMAND,
    OVER_THRESHOLD,
    UNDER_PRESSURE,
    LossCache,
    ValvedNetwork,
    Weights,
    valved_network,
)
from waterrisk.analyses.valves.maintenance import gain_columns, maintenance_list
from waterrisk.analyses.valves.placement import best_places, with_new_valves
from waterrisk.analyses.valves.simulation import Estimate, simulate
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.inputs.valves import read_layouts
from waterrisk.risk.valves import has_reliability, reliability_entry, reliability_warnings
from waterrisk.study.customers import node_customers
from waterrisk.study.model import Study
from waterrisk.tables.reader import TableSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A survey that Jun and Park (2007) cite found 4.1% of valves stuck.
SURVEYED_RELIABILITY = 0.959
DEFAULT_PRECISION, DEFAULT_THRESHOLD = 0.005, 1000.0
_TABLES = ("valves", "new_valves", "all_valves", "compare", "tail", "shut_off", "pipe_segments")
_NOT_USED = ("cut_set_order", "failing_equipment", "zones", "valve_reliability")
_TAIL_CHANCES = np.logspace(0, -5, 251)


@dataclass(frozen=True, eq=False, kw_only=True)
class Valves:
    """Each table has the columns of the CSV file of its name; `summary` is `summary.json`."""

    study: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    valves: pd.DataFrame = field(repr=False)
    new_valves: pd.DataFrame = field(repr=False)
    all_valves: pd.DataFrame = field(repr=False)
    compare: pd.DataFrame = field(repr=False)
    tail: pd.DataFrame = field(repr=False)
    shut_off: pd.DataFrame = field(repr=False)
    pipe_segments: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Valves of {self.study.name}: {self.summary['customers_per_break']:.4g} customers out per break>"

    def plot(self) -> Figure:
        """The layouts against reliability if any were compared, and otherwise the tail of the loss."""
        from reports.valves import compare_chart, tail_chart

        return compare_chart(self.compare) if len(self.compare) else tail_chart(self.tail, self.summary)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.valves import valve_files

        tables = {name: getattr(self, name) for name in _TABLES}
        write_results(folder, valve_files(tables, self.summary), self.study.files)


def valves(
    source: StudySource | Study,
    *,
    weights: Weights = "rate",
    precision: float = DEFAULT_PRECISION,
    threshold: float = DEFAULT_THRESHOLD,
    compare: Sequence[TableSource] | Mapping[str, TableSource] = (),
    add: int = 0,
    **options: Unpack[Options],
) -> Valves:
    """The customers and demand out per break, the valves to maintain, and the shut-off list of each segment.

    A simulation stops at a standard error of `precision` × the mean. `threshold` is a number of customers whose
    chance of being passed is given. Each table of `compare` takes the place of the study's valve table. `add` new
    valves are placed. The source and the options are those of `assess`. Raises `InputError` for any fault in the input.

    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = valves(waterrisk.copy_example("net3", folder), valve_reliability=0.9)
    >>> result.summary["customers_per_break_standard_error"] <= 0.005 * result.summary["customers_per_break"]
    True
    """
    _check(weights, precision, threshold, add)
    study, others = read_layouts(as_study(source, options), compare)
    warnings, is_stated = [], has_reliability(study)
    if not is_stated:
        study = replace(study, valve_reliability=SURVEYED_RELIABILITY)
        warnings.append(
            f"No valve reliability is given, so it is taken as {SURVEYED_RELIABILITY:.1%}, which one published survey "
            "found. Give your own with --reliability."
        )
    base = valved_network(study)
    new, useless = best_places(study, add, weights) if add else (base.layout.valves[["link", "node"]][:0], 0)
    networks = [with_new_valves(study.network, new[: count + 1]) for count in range(add)]
    steps = [base, *(valved_network(study, network) for network in networks)]
    cache = LossCache(study, base, weights, threshold)
    estimates = simulate(cache, steps, precision)
    layouts = {
        name: base if network is study.network else valved_network(study, network) for name, network in others.items()
    }
    if layouts and add:
        layouts[f"with {counted(add, 'new valve')}"] = steps[-1]
    compared, worst = compare_layouts(cache, layouts, precision)
    if (worst := max(worst, *(it.precision for it in estimates))) > precision:
        warnings.append(f"The simulation reached its limit at a standard error of {worst:.2%}, not {precision:.2%}.")
    if useless:
        warnings.append(f"No place was found where {useless:,} of the {add:,} new valves gain anything. Ask for fewer.")

    first = estimates[0]
    totals = np.stack(np.broadcast_arrays(*(it.by_batch for it in estimates)), axis=1)
    maintenance = maintenance_list(cache, base, first)
    summary = {
        "name": study.name,
        **_figures(cache, first),
        "threshold_customers": threshold,
        "valve_count": len(maintenance),
        "distinct_outages": len(cache),
        **({"added": add, "after": _figures(cache, estimates[-1])} if add else {}),
        "assumptions": _assumptions(cache, base, first, weights, precision, is_stated=is_stated, adds=bool(add)),
        "warnings": list(
            dict.fromkeys(
                [
                    *warnings,
                    *study.warnings,
                    *reliability_warnings(study),
                    *base.cut_sets.warnings,
                    *node_customers(study)[1],
                    *cache.warnings,
                    *idle_settings(study),
                ]
            )
        ),
        **provenance(study.files),
    }
    assets, segments = base.cut_sets.assets, base.cut_sets.segments
    return Valves(
        study=study,
        summary=summary,
        valves=maintenance,
        new_valves=new.assign(
            **gain_columns(-np.diff(totals, axis=1), first.mean), customers_per_break=totals.mean(0)[1:, CUSTOMERS]
        ),
        all_valves=valve_table([study.network, *networks][-1]).pipe(
            lambda table: table if table["reliability"].notna().any() else table[["link", "node"]]
        ),
        compare=compared,
        tail=_tail(cache, first),
        shut_off=shut_off_table(base, np.arange(segments.with_pipes), cache.at_nodes[0]),
        pipe_segments=assets[["pipe"]].assign(segment=base.cut_sets.parts.unit + 1).drop_duplicates(ignore_index=True),
    )


def _check(weights: str, precision: float, threshold: float, add: int) -> None:
    if weights not in get_args(Weights):
        raise InputError(f"the weights are '{weights}'.{did_you_mean(weights, get_args(Weights))} Use rate or uniform.")
    if not 0 < precision <= 0.2:
        raise InputError(f"the precision is {precision:g}. Give a share of the mean up to 0.2, such as 0.005 for 0.5%.")
    if not 0 <= threshold < np.inf:
        raise InputError(f"the threshold is {threshold:g}. Give a number of customers, zero or more.")
    if add < 0:
        raise InputError(f"the number of new valves is {add}. Give zero or more.")


def _percentile(cache: LossCache, estimate: Estimate, column: int, passed: Any) -> Any:
    """The least loss that is passed with no more than this chance."""
    losses, chances = cache.tail(estimate.totals / len(estimate.by_batch), column)
    return losses[np.searchsorted(-chances, -passed * (1 + 1e-9))]


def _figures(cache: LossCache, estimate: Estimate) -> dict[str, Any]:
    figures: dict[str, Any] = {
        **means(estimate),
        "customers_95th_percentile": float(_percentile(cache, estimate, CUSTOMERS, 0.05)),
        "demand_lost_95th_percentile_m3_per_day": float(_percentile(cache, estimate, DEMAND, 0.05)),
        "chance_over_threshold": float(estimate.mean[OVER_THRESHOLD]),
        "chance_over_threshold_standard_error": float(estimate.error[OVER_THRESHOLD]),
    }
    if cache.study.hydraulics:
        figures["customers_under_pressure_per_break"] = float(estimate.mean[UNDER_PRESSURE])
    return {**figures, "is_exact": not estimate.trial_count, "trials": estimate.trial_count}


def _tail(cache: LossCache, estimate: Estimate) -> pd.DataFrame:
    losses, chances = cache.tail(estimate.totals / len(estimate.by_batch), CUSTOMERS)
    rows = np.arange(len(losses)) if len(losses) <= len(_TAIL_CHANCES) else np.searchsorted(-chances, -_TAIL_CHANCES)
    rows = np.unique([0, *rows])
    return pd.DataFrame({"customers": losses[rows], "chance_of_more": np.minimum(chances[rows], 1)})


def _assumptions(
    cache: LossCache,
    base: ValvedNetwork,
    estimate: Estimate,
    weights: str,
    precision: float,
    *,
    is_stated: bool,
    adds: bool,
) -> dict[str, Any]:
    study = cache.study
    name, value, _, meaning = reliability_entry(study)
    method = (
        f"{estimate.trial_count:,} trials of every valve were drawn from seed {study.seed}, for a standard error of at "
        f"most {precision * 100:g}% of the mean."
        if estimate.trial_count
        else "Every combination of stuck valves was counted, so the figures are exact."
    )
    drawn = "in proportion to their break rates" if weights == "rate" else "all equally often"
    rows = [
        (name, value, not is_stated, meaning),
        ("weights", weights, weights == "rate", f"Pipes break {drawn}. Valves stick independently of each other."),
        ("precision", precision, precision == DEFAULT_PRECISION, method),
    ]
    if adds:
        aside = " Pressure is left out of the search, and counted in the gains." * study.hydraulics
        rows.append(("new_valves", "customers", True, f"New valves are placed to save most customers.{aside}"))
    general = {name: entry for name, entry in assumptions(base.cut_sets).items() if name not in _NOT_USED}
    return {**entries(rows), **general, **(pressure_assumptions(study, cache.closures) if cache.closures else {})}
