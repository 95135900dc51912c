"""Checks of a run of closures in EPANET. Each takes the study and its `Closures`."""

import numpy as np

from riskbase.options import option
from riskbase.wording import counted, listed
from waterrisk.risk.closures import Closures
from waterrisk.study.model import Study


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
    if steps := closures.job.state.unbalanced_steps:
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


def closures_unconverged(study: Study, closures: Closures) -> str | None:
    failed = _segments(closures, [outcome.unit for outcome in closures.outcomes if not outcome.converged])
    if not failed:
        return None
    return (
        f"The solver did not converge for {counted(len(failed), 'closure')}, even when tried again: segment "
        f"{listed(failed)}. Their figures are its last guess, and cannot be trusted."
    )


def _segments(closures: Closures, areas: list[int]) -> list[str]:
    """Name each area by the numbers of its segments, as in '4+7'."""
    return ["+".join(map(str, closures.areas.take(np.array([area])).segments + 1)) for area in areas]


CHECKS = (
    no_demand_at_the_time,
    intact_run_unconverged,
    pressure_already_low,
    closures_unconverged,
)
