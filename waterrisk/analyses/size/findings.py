"""What a search for diameters found, what it assumed, and its checks."""

from dataclasses import dataclass

import numpy as np

from network.arrays import Ints
from network.hydraulics.limits import Limits
from riskbase.options import option
from riskbase.wording import counted
from waterrisk.analyses.assumptions import Assumption, of_setting
from waterrisk.analyses.options import SizeOptions
from waterrisk.analyses.size.search import Choices
from waterrisk.risk.closures import clock
from waterrisk.study.model import Study


@dataclass(frozen=True, eq=False)
class Designs:
    """The best design for each multiple of the present cost, and the `chosen` one for the budget that was asked for."""

    choices: Choices
    limits: Limits
    by_factor: dict[float, Ints]
    chosen: Ints


def sizing_assumptions(study: Study, asked: SizeOptions, designs: Designs) -> list[Assumption]:
    """What a sizing assumes beyond the register."""
    sizes, time, by_curve = tuple(asked.sizes_mm), clock(designs.limits.seconds), study.economics.uses_curve
    offered = f"A pipe keeps its size or takes one of {', '.join(f'{it:g}' for it in sizes)} mm."
    priced = "by a published curve that is not at today's prices" if by_curve else "by your table"
    slowest, fastest = designs.limits.velocities
    is_usual = (slowest, fastest) == (SizeOptions.min_velocity_m_per_s, SizeOptions.max_velocity_m_per_s)
    limits = {"pressure_m": study.required_pressure_m, "velocity_m_per_s": [slowest, fastest]}
    kept = (
        f"Nodes need {study.required_pressure_m:g} m of pressure, and pipes {slowest:g} to "
        f"{fastest:g} m/s. A limit that the present design breaks must get no worse."
    )
    costs = "published curve" if by_curve else "table"
    return [
        Assumption("sizes_mm", list(sizes), sizes == SizeOptions.sizes_mm, offered),
        Assumption("costs", costs, by_curve, f"Each pipe is priced as if it were laid new, {priced}."),
        Assumption("limits", limits, is_usual and study.required_pressure_m == Study.required_pressure_m, kept),
        of_setting(study, "at", f"Limits are checked at {time} of a run from the start.")._replace(value=time),
        of_setting(study, "seed", f"The genetic algorithm has the seed {study.seed}."),
    ]


def limits_already_broken(study: Study, designs: Designs, gap: float) -> str | None:
    slowest, fastest = designs.limits.velocities
    breaches = [
        (designs.limits.already_low, "node", "under pressure"),
        (designs.limits.already_slow, "pipe", f"slower than {slowest:g} m/s"),
        (designs.limits.already_fast, "pipe", f"faster than {fastest:g} m/s"),
    ]
    found = [f"{counted(count, noun)} {fault}" for count, noun, fault in breaches if count]
    return f"The present design already has {' and '.join(found)}. None may get worse." if found else None


def no_better_design(study: Study, designs: Designs, gap: float) -> str | None:
    if designs.chosen.any() or gap <= 1e-6:
        return None
    return f"No better design was found that keeps the limits. A longer search may find one, with {option('solves')}."


def nothing_to_gain(study: Study, designs: Designs, gap: float) -> str | None:
    if np.ptp(designs.choices.cuts, axis=1).any():
        return None
    return "No diameter changes a rate of supply cuts here, so there is nothing to gain. Check the break model."


def pressure_not_counted(study: Study, designs: Designs, gap: float) -> str | None:
    if not study.hydraulics:
        return None
    return "Sizing counts only the breaks that cut supply off, and not those that lower the pressure."


# Each takes the study, the designs, and the chosen design's gap to its bound.
CHECKS = (limits_already_broken, no_better_design, nothing_to_gain, pressure_not_counted)
