"""Chooses diameters for reliability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from network import NetworkError
from network.arrays import Floats, Ints
from network.hydraulics.limits import FASTEST_M_PER_S, SLOWEST_M_PER_S, Limits
from network.hydraulics.model import opened
from network.inp.edit import with_diameters
from riskbase.units import MM_PER_INCH
from riskbase.wording import counted
from waterrisk.analyses.assess.summary import assumptions, entries
from waterrisk.analyses.result import provenance, write_results
from waterrisk.analyses.size.search import Choices, Search, knapsack
from waterrisk.errors import InputError
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.closures import clock, hydraulic_model
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.risk.grouping import Grouping
from waterrisk.risk.measures import find_losses, reliability
from waterrisk.risk.terms import OutageTerms
from waterrisk.study.inventory import inventory
from waterrisk.study.model import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_SIZES_MM = tuple(round(inches * MM_PER_INCH, 1) for inches in (6, 8, 10, 12, 14, 16))
DEFAULT_SOLVES = 3000
_CURVE_FACTORS = (1.0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.35)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing:
    """`diameters` and `by_cost` have the columns of the CSV files of those names; `inp` is `sized.inp`."""

    study: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    diameters: pd.DataFrame = field(repr=False)
    by_cost: pd.DataFrame = field(repr=False)
    inp: str = field(repr=False)

    def __repr__(self) -> str:
        return f"<Sizing of {self.study.name}: {counted(self.summary['changed_count'], 'pipe')} changed>"

    def plot(self) -> Figure:
        """System reliability against the budget."""
        from reports.hydraulics import sizing_chart

        return sizing_chart(self.by_cost, self.summary)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write `sized.inp`, the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.hydraulics import sizing_files

        tables = {"diameters": self.diameters, "by_cost": self.by_cost}
        write_results(folder, sizing_files(tables, self.summary, self.inp), self.study.files)


def size(
    source: StudySource | Study,
    *,
    budget_factor: float = 1.0,
    sizes_mm: Sequence[float] = DEFAULT_SIZES_MM,
    solves: int = DEFAULT_SOLVES,
    **options: Unpack[Options],
) -> Sizing:
    """The diameters with the highest system reliability, for at most `budget_factor` × the present cost.

    Each pipe keeps its size or takes one of `sizes_mm`. EPANET checks about `solves` designs for this budget, and
    a quarter as many for each other point of the curve. The source and the options are those of `assess`.
    Raises `InputError` for any fault in the input, or if no design within the budget keeps the limits.
    """
    if not 0 < budget_factor < 100:
        raise InputError(f"the budget factor is {budget_factor:g}. Give a multiple of the present cost, such as 1.2.")
    if not len(sizes_mm) or not all(10 <= it <= 6000 for it in sizes_mm) or solves < 1:
        raise InputError("give at least one size, each from 10 to 6000 mm, and at least one solve.")
    study = as_study(source, options)
    cut_sets = find_cut_sets(replace(study, order=1, hydraulics=False))
    model = hydraulic_model(study, cut_sets.assets)
    if model.new_pipes or model.diameters_mm:
        raise InputError("sizing writes the model's own file again, so it cannot start from a scenario's new mains.")
    pipes = study.network.links[study.network.links["kind"] == "pipe"]
    choices = _choices(cut_sets, pipes["diameter_mm"].to_numpy(), sizes_mm)
    present = np.zeros(len(pipes), dtype=np.intp)
    cost, designs, design = choices.cost(present), {}, present
    try:
        with opened(model) as engine:
            seconds = engine.peak_seconds() if study.at_seconds is None else study.at_seconds
            limits = Limits(
                engine, study.network.links.index.get_indexer(pipes.index), seconds, study.required_pressure_m
            )
            if not limits.is_solvable:
                raise NetworkError("the present design does not converge, so no other can be checked against it.")
            search = Search(choices, limits, study.seed)
            for factor in sorted({*_CURVE_FACTORS, budget_factor}):
                start = design if factor != 1 else present
                found = search.best(cost * factor, start, solves if factor == budget_factor else solves // 4)
                if found is None:
                    raise InputError(
                        f"no design was found that keeps the limits for {factor:g} of the present cost. Raise it."
                    )
                designs[factor] = design = search.tidied(found, cost * factor)
            file_units = engine.millimetres
    except NetworkError as error:
        raise InputError(f"{study.name}: {error}") from None

    # A design that was found for a larger budget may fit a smaller one.
    for factor in designs:
        affordable = [it for it in designs.values() if choices.cost(it) <= cost * factor]
        designs[factor] = min([designs[factor], *affordable], key=choices.cut_rate)
    by_cost = pd.DataFrame([_point(choices, cost, factor, it) for factor, it in designs.items()])
    point, chosen = by_cost[by_cost["budget_factor"] == budget_factor].iloc[0], designs[budget_factor]
    after = choices.of(choices.sizes_mm, chosen)
    table = pd.DataFrame(
        {
            "pipe": pipes.index,
            "length_m": pipes["length_m"].to_numpy(),
            "diameter_before_mm": choices.sizes_mm[:, 0],
            "diameter_after_mm": after,
            "cost_before": choices.costs[:, 0],
            "cost_after": choices.of(choices.costs, chosen),
            "supply_cuts_before_per_year": choices.cuts[:, 0],
            "supply_cuts_after_per_year": choices.of(choices.cuts, chosen),
        }
    )
    listed = ", ".join(f"{it:g}" for it in sizes_mm)
    own = [
        (
            "sizes_mm",
            list(sizes_mm),
            tuple(sizes_mm) == DEFAULT_SIZES_MM,
            f"A pipe keeps its size or takes one of {listed} mm.",
        ),
        (
            "costs",
            "published curve" if study.economics.uses_curve else "table",
            study.economics.uses_curve,
            "Each pipe is priced as if it were laid new, "
            + (
                "by a published curve that is not at today's prices."
                if study.economics.uses_curve
                else "by your table."
            ),
        ),
        (
            "limits",
            {"pressure_m": study.required_pressure_m, "velocity_m_per_s": [SLOWEST_M_PER_S, FASTEST_M_PER_S]},
            study.required_pressure_m == Study.required_pressure_m,
            f"Nodes need {study.required_pressure_m:g} m of pressure, and pipes {SLOWEST_M_PER_S:g} to "
            f"{FASTEST_M_PER_S:g} m/s. A limit that the present design breaks must get no worse.",
        ),
        ("at", clock(seconds), study.at is None, f"Limits are checked at {clock(seconds)} of a run from the start."),
        ("seed", study.seed, not study.seed, f"The genetic algorithm has the seed {study.seed}."),
    ]
    summary = {
        "name": study.name,
        "budget_factor": budget_factor,
        "cost_before": cost,
        "cost_after": float(point["cost"]),
        "reliability_before": float(reliability(choices.cut_rate(present))),
        "reliability_after": float(point["reliability"]),
        "reliability_bound": float(point["reliability_bound"]),
        "gap": float(point["gap"]),
        "changed_count": int(np.sum(after != choices.sizes_mm[:, 0])),
        "solves": limits.solves,
        "assumptions": {**entries(own), **assumptions(cut_sets)},
        "warnings": [
            *_warnings(study, limits, choices, not chosen.any(), point["gap"]),
            *study.warnings,
            *cut_sets.warnings,
        ],
        **provenance(study.files),
    }
    inp = with_diameters(model.text, dict(zip(pipes.index[chosen > 0], after[chosen > 0] / file_units, strict=True)))
    return Sizing(study=study, summary=summary, diameters=table, by_cost=by_cost, inp=inp)


def _choices(cut_sets: CutSets, present_mm: Floats, sizes_mm: Sequence[float]) -> Choices:
    """Each size is assessed on all pipes at once, since a pipe's own size is all that its cuts depend on."""
    study, assets = cut_sets.study, inventory(cut_sets.study)
    by_pipe = Grouping(pd.factorize(assets["pipe"])[0], len(present_mm))
    costs, cuts = [], []
    for size_mm in [None, *sizes_mm]:
        sized = (
            cut_sets
            if size_mm is None
            else find_cut_sets(replace(study, assets=assets.assign(diameter_mm=size_mm)), like=cut_sets)
        )
        chance = find_losses(sized, OutageTerms(sized), sized.demand).cut_chance[: len(assets)]
        cuts.append(by_pipe.total(sized.assets["breaks_per_year"] * chance))
        costs.append(
            by_pipe.total(assets["length_m"] * study.economics.price("pipe", sized.assets["diameter_mm"].to_numpy()))
        )
    table = np.column_stack([present_mm, np.tile(sizes_mm, (len(present_mm), 1))])
    return Choices(table, np.column_stack(costs), np.column_stack(cuts))


def _point(choices: Choices, cost: float, factor: float, design: Ints) -> dict[str, float]:
    """`gap` is the share of the design's supply cuts that the bound would remove."""
    rate = choices.cut_rate(design)
    least = min(knapsack(choices, cost * factor * (1 + 1e-9))[1], rate)
    return {
        "budget_factor": factor,
        "cost": choices.cost(design),
        "reliability": float(reliability(rate)),
        "reliability_bound": float(reliability(least)),
        "gap": 1 - least / rate if rate else 0.0,
    }


def _warnings(study: Study, limits: Limits, choices: Choices, unchanged: bool, gap: float) -> list[str]:
    warnings = []
    breaches = [
        (limits.already_low, "node", "under pressure"),
        (limits.already_slow, "pipe", f"slower than {SLOWEST_M_PER_S:g} m/s"),
        (limits.already_fast, "pipe", f"faster than {FASTEST_M_PER_S:g} m/s"),
    ]
    if found := [f"{counted(count, noun)} {fault}" for count, noun, fault in breaches if count]:
        warnings.append(f"The present design already has {' and '.join(found)}. None may get worse.")
    if unchanged and gap > 1e-6:
        warnings.append(
            "No better design was found that keeps the limits. A longer search may find one: raise --solves."
        )
    if not np.ptp(choices.cuts, axis=1).any():
        warnings.append(
            "No diameter changes a rate of supply cuts here, so there is nothing to gain. Check the break model."
        )
    if study.hydraulics:
        warnings.append("Sizing counts only the breaks that cut supply off, and not those that lower the pressure.")
    return warnings
