"""Checks of a run of closures in EPANET. Each takes the study and its `Closures`."""

from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.risk.closures import Closures
from waterrisk.study.model import Study

# Sizes within this share of each other, such as 300 mm and 12 in, are taken as the same.
_SAME_SIZE = 0.05


def no_demand_at_the_time(study: Study, closures: Closures) -> str | None:
    if (closures.job.state.demand_m3_per_day > 0).any():
        return None
    return (
        f"There is no demand at {closures.clock}, so no closure has any effect. "
        f"Choose another time with {option('at')}."
    )


def intact_run_unconverged(study: Study, closures: Closures) -> str | None:
    if not closures.intact.converged:
        return f"The intact network does not converge at {closures.clock}, so no pressure figure can be trusted."
    if steps := closures.job.state.unconverged_steps:
        return f"The intact run up to {closures.clock} did not converge in {counted(steps, 'step')}."
    return None


def pressure_already_low(study: Study, closures: Closures) -> str | None:
    demand = closures.job.state.demand_m3_per_day
    is_low = (demand > 0) & (closures.intact.pressure_m < closures.job.pressures.required(demand))
    if not is_low.any():
        return None
    low = study.network.nodes.index[is_low]
    return (
        f"With nothing shut, the pressure at {closures.clock} is already too low at {counted(len(low), 'node')}: "
        f"{listed(low)}. Only a further fall there is put down to a closure."
    )


def intact_period_unsound(study: Study, closures: Closures) -> str | None:
    run = closures.job.repairs.baseline.run if closures.job.repairs else None
    if run is None or (run.converged and run.balanced):
        return None
    fault = "does not keep its mass balance" if run.converged else "does not converge at every step"
    return (
        f"With nothing shut, the run through the {run.hours[-1]:.3g} h from {closures.clock} {fault}. Losses over a "
        "repair are measured against that run, so check it in EPANET."
    )


def closures_unconverged(study: Study, closures: Closures) -> str | None:
    failed = [outcome.unit for outcome in closures.outcomes if not outcome.converged]
    if not failed:
        return None
    return (
        f"The solver did not converge for {counted(len(failed), 'closure')}, even when tried again: "
        f"{listed(map(closures.name, failed))}. Their figures are its last guess, and cannot be trusted."
    )


def closures_out_of_balance(study: Study, closures: Closures) -> str | None:
    failed = [it.unit for it in closures.outcomes if it.followed and not it.followed.balanced]
    if not failed:
        return None
    return (
        f"The run through the repair does not keep its mass balance for {counted(len(failed), 'closure')}: "
        f"{listed(map(closures.name, failed))}. Their undelivered water cannot be trusted. Look for a tank that fills "
        "in seconds, or a flow that is forced where it has no way to go."
    )


def table_sizes_not_used(study: Study, closures: Closures) -> str | None:
    if study.assets is None or study.inp is None:
        return None
    rows = study.assets.reindex(columns=["pipe", "diameter_mm", "length_m", "resized_mm"])
    by_pipe, links = rows[rows["resized_mm"].isna()].groupby("pipe"), study.network.links
    stated = {
        "diameter": by_pipe["diameter_mm"].min(),
        "length": by_pipe["length_m"].sum().where(by_pipe["length_m"].count() == by_pipe.size()),
    }
    found = []
    for (noun, figures), column in zip(stated.items(), ["diameter_mm", "length_m"], strict=True):
        ratio = (figures / links[column].reindex(figures.index))[figures.index.isin(study.inp[1].links.index)]
        if len(names := ratio.index[(ratio - 1).abs() > _SAME_SIZE]):
            found.append(f"the {noun} of {counted(len(names), 'pipe')} ({listed(names)})")
    if not found:
        return None
    return (
        f"The pipe table differs from the model in {' and in '.join(found)}. Pressures go by the model's figures, and "
        "only break rates and repair times by the table's. If the table is right, correct the model."
    )


def storage_not_used(study: Study, closures: Closures) -> str | None:
    if not len(closures.tanks_apart):
        return None
    tanks = study.network.nodes.index[closures.tanks_apart]
    return (
        f"EPANET keeps the model's own volume for {counted(len(tanks), 'tank')}, since it cannot be given storage in "
        f"hours, or a change to or from no storage: {listed(tanks)}. The study's figure counts only where a repair "
        "cuts the tank off."
    )


def other_changes_not_used(study: Study, closures: Closures) -> str | None:
    if study.inp is None:
        return None
    network, original = study.network, study.inp[1]
    links = network.links[["kind", "start", "end", "one_way"]].filter(original.links.index, axis=0)
    nodes = network.nodes[["kind", "demand_m3_per_day"]].filter(original.nodes.index, axis=0)
    old_links, old_nodes = original.links.loc[links.index, links.columns], original.nodes.loc[nodes.index]
    new_draw = (old_nodes["kind"] != "junction") & (nodes["demand_m3_per_day"] != old_nodes["demand_m3_per_day"])
    names = [
        *links.index[(links != old_links).any(axis=1)],
        *nodes.index[(nodes["kind"] != old_nodes["kind"]) | new_draw],
    ]
    if not names:
        return None
    return (
        f"The network differs from the EPANET model at {listed(names)}: in kind, ends or direction, or by a demand at "
        "a tank or a source. Pressures go by the model there. To count those changes, make them in the .inp file."
    )


CHECKS = (
    no_demand_at_the_time,
    intact_run_unconverged,
    intact_period_unsound,
    pressure_already_low,
    closures_unconverged,
    closures_out_of_balance,
    table_sizes_not_used,
    storage_not_used,
    other_changes_not_used,
)
