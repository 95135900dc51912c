"""Which ways each link of a model can ever pass water, from its state at the start and from the controls and rules.

Notes
-----
A link is open, closed, or at a setting. The states that it can be in are the one that it has once the controls of the
first instant have acted, and those that any enabled control or rule action gives it later. Whether a control's or a
rule's condition ever comes true is not asked.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Literal, NamedTuple

import numpy as np
from epanet_plus import EpanetConstants as Codes
from numpy.typing import NDArray

from network.arrays import Flags, Floats
from network.inp.text import InpText, number_in
from network.inp.toolkit import Toolkit
from riskbase.notices import Notice, warning
from riskbase.wording import counted, listed

# What a link is set to at one time.
State = Literal["open", "closed"] | float

# With this loss coefficient, 10 m of head drives water through at 4 cm/s.
HUGE_LOSS = 1e5
_FEW_LINKS, _FEW_SHARE = 10, 0.02
_CLOSED, _ACTIVE = 0, 2


class _Change(NamedTuple):
    """What a control or a rule's action does to the link in a row: at the first instant, later, or both."""

    row: int
    state: State
    at_start: bool = False
    later: bool = True


@dataclass(frozen=True, eq=False)
class LinkStates:
    """What the links of a model can pass. Each array has an entry for each link, in EPANET's order.

    Attributes
    ----------
    closed
        It never passes water.
    backwards
        It passes water only from its end to its start: an FCV that is set to 0.
    fixed_open
        It is a PRV or a PSV that is never at a setting, and so passes water both ways.
    closed_unplainly
        It is closed, though its status says otherwise or a control or a rule names it.
    shut_later
        It starts open, and a control or a rule can shut it, but none can open it again.
    throttled
        It is a TCV that is never open without a huge loss.
    top_speeds
        For a pump, the highest speed that its status, its pattern, a control or a rule gives it; 1 if it never runs.
    """

    closed: Flags
    backwards: Flags
    fixed_open: Flags
    closed_unplainly: Flags
    shut_later: Flags
    throttled: Flags
    top_speeds: Floats


def link_states(project: Toolkit, inp: InpText, kinds: NDArray[np.object_]) -> LinkStates:
    """Work out what each link of an open EPANET project can pass. Every pump counts as available."""
    status = project.link_values(Codes.EN_INITSTATUS)
    changes: dict[int, list[_Change]] = {}
    for change in (*_controls(project, inp), *_rule_actions(project, inp)):
        changes.setdefault(change.row, []).append(change)
    flags = {it.name: np.zeros(len(kinds), dtype=bool) for it in fields(LinkStates) if it.type == Flags}
    found = LinkStates(**flags, top_speeds=np.ones(len(kinds)))
    for row in {*changes, *np.flatnonzero((status == _CLOSED) | (kinds != "pipe")).tolist()}:
        if (kind := kinds[row]) == "pump":
            found.top_speeds[row] = _top_speed(project, row + 1, changes.get(row, []))
            continue
        first: State = "closed" if status[row] == _CLOSED else "open"
        if status[row] == _ACTIVE:
            first = project.getlinkvalue(row + 1, Codes.EN_INITSETTING)
        own = changes.get(row, [])
        # Of the controls that act at once, the last has its way.
        first = next((it.state for it in reversed(own) if it.at_start), first)
        later = [it.state for it in own if it.later]
        passing = [state for state in (first, *later) if not _is_shut(kind, state)]
        if not passing:
            found.closed[row] = True
            is_controlled = project.getlinkvalue(row + 1, Codes.EN_LINK_INCONTROL)
            found.closed_unplainly[row] = status[row] != _CLOSED or is_controlled
            continue
        found.shut_later[row] = bool(later) and all(_is_shut(kind, state) for state in later)
        settings = [state for state in passing if isinstance(state, float)]
        is_always_set = len(settings) == len(passing)
        found.fixed_open[row] = kind in ("prv", "psv") and not settings
        found.backwards[row] = kind == "fcv" and is_always_set and max(settings) <= 0
        found.throttled[row] = kind == "tcv" and is_always_set and min(settings) >= HUGE_LOSS
    return found


def state_notices(states: LinkStates, kinds: NDArray[np.object_], ids: NDArray[np.object_]) -> Iterator[Notice]:
    """Name the links whose state a reader of the model might take otherwise."""
    if len(names := ids[states.closed_unplainly]):
        yield warning(
            "links_taken_as_closed",
            "Taken as closed: {count} shut at the start, by a status, a control or a setting of 0, that no enabled "
            "control or rule opens: {links}.",
            count=counted(len(names), "link"),
            links=listed(names),
        )
    if len(names := ids[states.backwards]):
        yield warning(
            "fcv_set_to_zero",
            "Water passes only backwards through {count} set to 0: {links}.",
            count=counted(len(names), "FCV"),
            links=listed(names),
        )
    if len(names := ids[states.shut_later]):
        yield warning(
            "links_shut_later",
            "Taken as open, as at the start: {count} that a control or a rule can shut and none opens again: {links}. "
            "If that is the usual state, mark it Closed in [STATUS].",
            count=counted(len(names), "link"),
            links=listed(names),
        )
    # Some models give every isolation valve a huge loss, and mean them all to be open.
    names = ids[states.throttled]
    if 0 < len(names) <= max(_FEW_LINKS, _FEW_SHARE * len(ids), (kinds == "tcv").sum() / 2):
        yield warning(
            "tcv_nearly_shut",
            "Taken as open: {count} with a loss coefficient of {loss_coefficient:,.0f} or more, which lets next to "
            "nothing through: {links}. If that stands for a shut valve, the risk is too low: "
            "mark it Closed in [STATUS].",
            count=counted(len(names), "TCV"),
            loss_coefficient=HUGE_LOSS,
            links=listed(names),
        )


def _top_speed(project: Toolkit, pump: int, changes: list[_Change]) -> float:
    """A pump's highest speed. Its pattern takes the place of its own speed, and to open it sets the speed to 1."""
    pattern = int(project.getlinkvalue(pump, Codes.EN_LINKPATTERN))
    own = project.pattern(pattern).max() if pattern else project.getlinkvalue(pump, Codes.EN_INITSETTING)
    given = [{"open": 1.0, "closed": 0.0}[it.state] if isinstance(it.state, str) else it.state for it in changes]
    return float(max([own, *given]) or 1)


def _is_shut(kind: str, state: State) -> bool:
    if isinstance(state, str):
        return state == "closed"
    return kind in ("pipe", "pcv") and state <= 0


def _controls(project: Toolkit, inp: InpText) -> Iterator[_Change]:
    """The enabled controls, in their order. Only its line tells whether one opens or shuts a GPV."""
    for number, (_, words) in enumerate(inp.rows("CONTROLS"), 1):
        if not project.getcontrolenabled(number):
            continue
        trigger, link, setting, node, level = project.getcontrol(number)
        if trigger == Codes.EN_TIMER:
            at_start = level == 0
        elif trigger == Codes.EN_TIMEOFDAY:
            at_start = level == project.gettimeparam(Codes.EN_STARTTIME)
        elif project.getnodetype(node) == Codes.EN_TANK:
            over = round(project.getnodevalue(node, Codes.EN_TANKLEVEL) - level, 8)
            at_start = over >= 0 if trigger == Codes.EN_HILEVEL else over <= 0
        else:
            at_start = False
        state = _named_state(words[2]) or float(setting)
        yield _Change(link - 1, state, at_start, later=not (at_start and trigger == Codes.EN_TIMER))


def _rule_actions(project: Toolkit, inp: InpText) -> Iterator[_Change]:
    """The THEN and ELSE actions of the enabled rules. They are read from the text, as the toolkit rounds settings."""
    rule, is_action = 0, False
    for _, words in inp.rows("RULES"):
        keyword = words[0].upper()
        if keyword.startswith("RULE"):
            rule += 1
        is_action = keyword.startswith(("THEN", "ELSE")) or (is_action and keyword.startswith("AND"))
        # EPANET accepts the action STATUS IS ACTIVE, but does nothing for it.
        if is_action and project.getruleenabled(rule) and not words[5].upper().startswith("ACTIVE"):
            yield _Change(project.getlinkindex(words[2]) - 1, _named_state(words[5]) or number_in(words[5]))


def _named_state(word: str) -> State | None:
    if word.upper().startswith("OPEN"):
        return "open"
    return "closed" if word.upper().startswith("CLOSED") else None
