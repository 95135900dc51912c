"""What is doubtful in a run of closures in EPANET."""

from collections.abc import Iterator

from network.hydraulics.cycle import LONGEST_CYCLE_DAYS
from network.hydraulics.settling import MOST_DAYS
from riskbase.notices import Notice, warning
from riskbase.options import option
from riskbase.phrases import phrase
from riskbase.wording import counted, listed
from waterrisk.risk.closures import Closures
from waterrisk.study.model import Study

# Sizes within this share of each other, such as 300 mm and 12 in, are taken as the same.
_SAME_SIZE = 0.05


def closure_notices(study: Study, closures: Closures) -> Iterator[Notice]:
    """Every notice of the runs, and of what in the study EPANET could not be given."""
    yield from _intact_run_unsound(study, closures)
    yield from _not_settled(study, closures)
    yield from _closures_unsound(closures)
    yield from _table_sizes_not_used(study)
    yield from _changes_not_used(study, closures)


def _intact_run_unsound(study: Study, closures: Closures) -> Iterator[Notice]:
    """Faults of the run with nothing shut, against which every closure is measured."""
    job, time, demand = closures.job, closures.clock, closures.job.state.demand_m3_per_day
    if not (demand > 0).any():
        yield warning(
            "no_demand_at_time",
            "There is no demand at {time}, so no closure has any effect. Choose another time with {option}.",
            time=time,
            option=option("at"),
        )
    if not closures.intact.converged:
        yield warning(
            "intact_network_unconverged",
            "The intact network does not converge at {time}, so no pressure figure can be trusted.",
            time=time,
        )
    elif steps := job.state.unconverged_steps:
        yield warning(
            "intact_steps_unconverged",
            "The intact run up to {time} did not converge in {count}.",
            time=time,
            count=counted(steps, "step"),
        )
    run = job.repairs.baseline.run if job.repairs else None
    if run and not (run.converged and run.balanced):
        unbalanced, unconverged = phrase("does not keep its mass balance"), phrase("does not converge at every step")
        yield warning(
            "intact_period_unsound",
            "With nothing shut, the run through the {hours:.3g} h from {time} {fault}. Losses over a repair are "
            "measured against that run, so check it in EPANET.",
            hours=run.hours[-1],
            time=time,
            fault=unbalanced if run.converged else unconverged,
        )
    is_low = (demand > 0) & (closures.intact.pressure_m < job.pressures.required(demand))
    if len(low := study.network.nodes.index[is_low]):
        yield warning(
            "pressure_already_low",
            "With nothing shut, the pressure at {time} is already too low at {count}: {nodes}. Only a further fall "
            "there is put down to a closure.",
            time=time,
            count=counted(len(low), "node"),
            nodes=listed(low),
        )


def _not_settled(study: Study, closures: Closures) -> Iterator[Notice]:
    """The closures could not start from all the model's usual states."""
    if closures.settled is None:
        return
    if len(tanks := study.network.nodes.index[closures.settled.unsettled]):
        yield warning(
            "model_does_not_settle",
            "Run on with nothing shut, the model does not settle within {days} days, or runs down and leaves customers "
            "short. The cause is {count}: {tanks}. So closures start within its first {hours:g} h, and the file's tank "
            "levels bear on the risk. Check that the sources, pumps and controls keep the tanks filled.",
            days=MOST_DAYS,
            count=counted(len(tanks), "tank"),
            tanks=listed(tanks),
            hours=closures.settled.cycle.seconds / 3600,
        )
    if closures.settled.cycle.is_cut_short:
        yield warning(
            "model_run_cut_short",
            "The model's patterns or timed controls do not repeat within {days} days. Its first {hours:g} h are taken "
            "to repeat, so a later peak of demand is not seen. To assess that, make it the start of the patterns.",
            days=LONGEST_CYCLE_DAYS,
            hours=closures.settled.cycle.seconds / 3600,
        )


def _closures_unsound(closures: Closures) -> Iterator[Notice]:
    if failed := [it.unit for it in closures.outcomes if not it.converged]:
        yield warning(
            "closures_unconverged",
            "The solver did not converge for {count}, even when tried again: {closures}. Their figures are its last "
            "guess, and cannot be trusted.",
            count=counted(len(failed), "closure"),
            closures=listed(map(closures.name, failed)),
        )
    if failed := [it.unit for it in closures.outcomes if it.followed and not it.followed.balanced]:
        yield warning(
            "closures_out_of_balance",
            "The run through the repair does not keep its mass balance for {count}: {closures}. Their undelivered "
            "water cannot be trusted. Look for a tank that fills in seconds, or a flow that is forced where it has no "
            "way to go.",
            count=counted(len(failed), "closure"),
            closures=listed(map(closures.name, failed)),
        )


def _table_sizes_not_used(study: Study) -> Iterator[Notice]:
    """The pipe table has sizes that the EPANET model does not."""
    if study.assets is None or study.inp is None:
        return
    rows = study.assets.reindex(columns=["pipe", "diameter_mm", "length_m", "resized_mm"])
    by_pipe = rows[rows["resized_mm"].isna()].groupby("pipe")
    lengths = by_pipe["length_m"].sum().where(by_pipe["length_m"].count() == by_pipe.size())
    found = []
    for size, stated in [(phrase("diameter"), by_pipe["diameter_mm"].min()), (phrase("length"), lengths)]:
        ratio = stated / study.network.links[str(stated.name)].reindex(stated.index)
        if len(names := ratio.index[((ratio - 1).abs() > _SAME_SIZE) & ratio.index.isin(study.inp[1].links.index)]):
            count = counted(len(names), "pipe")
            found.append(phrase("the {size} of {count} ({pipes})", size=size, count=count, pipes=listed(names)))
    if found:
        yield warning(
            "table_sizes_not_in_model",
            "The pipe table differs from the model in {sizes}. Pressures go by the model's figures, and only break "
            "rates and repair times by the table's. If the table is right, correct the model.",
            sizes=phrase("{first} and in {second}", first=found[0], second=found[1]) if len(found) > 1 else found[0],
        )


def _changes_not_used(study: Study, closures: Closures) -> Iterator[Notice]:
    """The study's network differs from the EPANET model in ways that cannot be passed on to it."""
    if len(tanks := study.network.nodes.index[closures.tanks_apart]):
        yield warning(
            "storage_not_in_model",
            "EPANET keeps the model's own volume for {count}, since it cannot be given storage in hours, or a change "
            "to or from no storage: {tanks}. The study's figure counts only where a repair cuts the tank off.",
            count=counted(len(tanks), "tank"),
            tanks=listed(tanks),
        )
    if study.inp is None:
        return
    network, original = study.network, study.inp[1]
    links = network.links[["kind", "start", "end", "one_way"]].filter(original.links.index, axis=0)
    nodes = network.nodes[["kind", "demand_m3_per_day"]].filter(original.nodes.index, axis=0)
    old_links, old_nodes = original.links.loc[links.index, links.columns], original.nodes.loc[nodes.index]
    new_draw = (old_nodes["kind"] != "junction") & (nodes["demand_m3_per_day"] != old_nodes["demand_m3_per_day"])
    changed_nodes = nodes.index[(nodes["kind"] != old_nodes["kind"]) | new_draw]
    if names := [*links.index[(links != old_links).any(axis=1)], *changed_nodes]:
        yield warning(
            "changes_not_in_model",
            "The network differs from the EPANET model at {places}: in kind, ends or direction, or by a demand at a "
            "tank or a source. Pressures go by the model there. To count those changes, make them in the .inp file.",
            places=listed(names),
        )
