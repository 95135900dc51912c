"""How many trials of stuck valves a register draws, and the areas that they shut off."""

from math import ceil

import numpy as np

from network.model import Network
from network.segments import Segments
from network.valves.area_chances import AreaChances, area_chances
from network.valves.layout import valve_layout, valve_table
from network.valves.trials import TRIALS_PER_BATCH, can_enumerate, drawn_trials, every_trial

LEAST_BATCHES, _MOST_BATCHES = 20, 400
# Trials × valves, by default. Each distinct outage costs a solve where pressure counts.
_EFFORT, _EFFORT_WITH_PRESSURE = 2_000_000, 100_000


def trial_count(network: Network, asked: int | None, *, with_pressure: bool) -> int:
    """The number of trials, in whole batches: as many as were asked for, or else fewer the more valves there are."""
    if asked is not None:
        return ceil(asked / TRIALS_PER_BATCH) * TRIALS_PER_BATCH
    effort = (_EFFORT_WITH_PRESSURE if with_pressure else _EFFORT) // max(len(valve_table(network)), 1)
    least = LEAST_BATCHES // 4 if with_pressure else LEAST_BATCHES
    return int(np.clip(effort // TRIALS_PER_BATCH, least, _MOST_BATCHES)) * TRIALS_PER_BATCH


def likely_areas(network: Network, segments: Segments, reliability: float, trials: int, seed: int) -> AreaChances:
    """The areas that a repair may shut off: exact if few valves can stick, and otherwise from that many trials.

    `reliability` is for the valves that have none of their own.
    """
    layout = valve_layout(network, segments, reliability)
    if can_enumerate(layout):
        return area_chances(layout, every_trial(layout))
    return area_chances(layout, drawn_trials(layout, seed, range(trials // TRIALS_PER_BATCH)))
