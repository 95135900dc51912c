"""The state of a network at one time, and the intact run that leads up to it."""

from dataclasses import dataclass, replace

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Flags, Floats
from network.hydraulics.model import Engine, Model, Pressures, opened
from network.hydraulics.tanks import Tanks

# EPANET's own statuses. Those below `_SHUT` are of links that have shut themselves for now.
_SHUT, _OPEN = 2, 3
_STARTS_OPEN = 1
_SET_VALVES = (Codes.EN_PRV, Codes.EN_PSV, Codes.EN_PBV, Codes.EN_FCV, Codes.EN_TCV, Codes.EN_PCV)


@dataclass(frozen=True, eq=False)
class State:
    """All that a run needs to go on from a time. Arrays are in the order of the model's nodes or links.

    Attributes
    ----------
    seconds
        The time from the start of the model's run.
    demand_m3_per_day, heads_m
        What each node asks for, and its head.
    is_shut
        The links that the file or a control has shut. One that the flow has shut, such as a check valve, is not.
    regulates, settings
        The valves that go by a setting, and are not fixed open or shut; and each setting or pump speed.
    unconverged_steps
        How many steps of the run up to this time did not converge.
    """

    seconds: int
    demand_m3_per_day: Floats
    heads_m: Floats
    is_shut: Flags
    regulates: Flags
    settings: Floats
    unconverged_steps: int = 0


def present_state(engine: Engine, starts_open: Flags) -> State:
    """Read the state of a model that has just been solved. `starts_open` is what `links_starting_open` gave."""
    api, kinds = engine.api, engine.link_types
    statuses, settings = engine.link_values(Codes.EN_PUMP_STATE), engine.link_values(Codes.EN_SETTING)
    # EPANET gives a setting of 0 both for a valve that is set to 0 and for one that is fixed open or shut.
    may_be_fixed = starts_open | np.isin(engine.links, list(engine.controls.opened)) | (statuses == _SHUT)
    regulates = np.isin(kinds, _SET_VALVES) & ((settings != 0) | (statuses > _OPEN) | ~may_be_fixed)
    for row in np.flatnonzero(np.isin(kinds, (Codes.EN_PRV, Codes.EN_PSV)) & (statuses == _SHUT) & ~regulates):
        # A new setting opens a valve that is fixed shut, but not one that has shut itself.
        index = int(engine.links[row])
        api.setlinkvalue(index, Codes.EN_SETTING, 0)
        regulates[row] = not api.getlinkvalue(index, Codes.EN_STATUS)
        if not regulates[row]:
            api.setlinkvalue(index, Codes.EN_STATUS, 0)
    return State(
        api.gettimeparam(Codes.EN_HTIME),
        engine.node_values(Codes.EN_FULLDEMAND) * engine.m3_per_day,
        engine.node_values(Codes.EN_HEAD) * engine.metres,
        (statuses == _SHUT) & ~regulates & (kinds != Codes.EN_CVPIPE),
        regulates,
        settings,
    )


def links_starting_open(engine: Engine) -> Flags:
    """Whether each link starts a run fixed open, and so neither shut nor regulating."""
    return np.asarray(engine.link_values(Codes.EN_INITSTATUS) == _STARTS_OPEN)


def intact_state(model: Model, pressures: Pressures, seconds: int | None) -> State:
    """Run the model with nothing shut, and give its state `seconds` from the start; if None, at its peak demand."""
    with opened(model) as engine:
        api = engine.api
        seconds = engine.peak_seconds() if seconds is None else seconds
        engine.drive_by_pressure(pressures)
        api.setoption(Codes.EN_TRIALS, max(api.getoption(Codes.EN_TRIALS), 200))
        engine.start()
        failures = engine.run_to(seconds, Tanks(engine).advance)
        return replace(present_state(engine, links_starting_open(engine)), unconverged_steps=failures)
