"""The controls and rules of an open model: what they watch, what they do, and how to keep them off a shut link."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from epanet_plus import EpanetConstants as Codes

from network.inp.toolkit import Toolkit

_MOST_FILLING = 20


class _Action(NamedTuple):
    """One thing that can act on a link, as the calls that switch it off and on again."""

    suspend: Callable[[], None]
    resume: Callable[[], None]


class Controls:
    """All that acts on the links of a model as it runs. Nodes and links go by EPANET's indices.

    Disabled controls and rules are deleted, since EPANET obeys a disabled control on a junction's pressure, and
    enables any control that is changed.

    Attributes
    ----------
    filling_pumps
        For each tank, the pumps that controls run while it is low.
    go_by_clock, go_by_timer
        Whether any goes by the time of day; and by the time from the start, other than at the start itself.
    opened
        The links that something gives the status OPEN, which makes a valve stop regulating.
    watched_nodes, watched_links
        The nodes that controls and rules look at, each with the links that it governs; and the links that they look at
        or act on. A control that only runs a pump while a tank is low is left out: it can only make up for a closure.
    """

    def __init__(self, api: Toolkit) -> None:
        self._api = api
        self._actions: defaultdict[int, list[_Action]] = defaultdict(list)
        self._filling: dict[int, int] = {}
        self._suspended: set[int] = set()
        self.filling_pumps: defaultdict[int, set[int]] = defaultdict(set)
        self.go_by_clock = self.go_by_timer = False
        self.opened: set[int] = set()
        self.watched_nodes: defaultdict[int, set[int]] = defaultdict(set)
        self.watched_links: set[int] = set()
        for number in reversed(api.numbers(Codes.EN_CONTROLCOUNT)):
            if not api.getcontrolenabled(number):
                api.deletecontrol(number)
        for number in reversed(api.numbers(Codes.EN_RULECOUNT)):
            if not api.getruleenabled(number):
                api.deleterule(number)
        for number in api.numbers(Codes.EN_CONTROLCOUNT):
            self._read_control(number)
        for number in api.numbers(Codes.EN_RULECOUNT):
            self._read_rule(number)
        for link in api.link_values(Codes.EN_LINKPATTERN).nonzero()[0].tolist():
            self._read_speed_pattern(link + 1)
        # Writing an action back may round it. Doing so once now keeps every run alike.
        self.resume(list(self._actions))

    @property
    def links(self) -> list[int]:
        """The links that anything acts on."""
        return list(self._actions)

    @property
    def is_busy(self) -> bool:
        """Whether so many controls run pumps to fill tanks that a step for each would take most of a run's time."""
        return len(self._filling) > _MOST_FILLING

    @contextmanager
    def filling_put_off(self) -> Iterator[None]:
        """Keep those controls from ending a step, for a `with` block. They still act at the next solve."""
        numbers = [number for number, pump in self._filling.items() if pump not in self._suspended]
        for number in numbers:
            self._api.setcontrolenabled(number, 0)
        try:
            yield
        finally:
            for number in numbers:
                self._api.setcontrolenabled(number, 1)

    def suspend(self, links: Iterable[int]) -> None:
        """Keep controls, rules and speed patterns from opening these links."""
        for link in links:
            self._suspended.add(link)
            for action in self._actions.get(link, ()):
                action.suspend()

    def resume(self, links: Iterable[int]) -> None:
        """Undo `suspend`."""
        for link in links:
            self._suspended.discard(link)
            for action in self._actions.get(link, ()):
                action.resume()

    def drop(self, links: Iterable[int]) -> None:
        """Suspend all that acts on these links, for good."""
        for link in links:
            self.suspend([link])
            self._actions.pop(link, None)
            self._filling = {number: pump for number, pump in self._filling.items() if pump != link}
            self.opened.discard(link)

    def remove(self) -> None:
        """Delete them all, so that every link stays as it is set."""
        self.drop(self.links)
        for number in reversed(self._api.numbers(Codes.EN_CONTROLCOUNT)):
            self._api.deletecontrol(number)
        for number in reversed(self._api.numbers(Codes.EN_RULECOUNT)):
            self._api.deleterule(number)

    def _read_control(self, number: int) -> None:
        """Note what a simple control watches and acts on, and how to suspend it."""
        api = self._api
        kind, link, setting, node, level = api.getcontrol(number)
        self.go_by_clock |= kind == Codes.EN_TIMEOFDAY
        self.go_by_timer |= kind == Codes.EN_TIMER and level > 0
        link_type, node_type = api.getlinktype(link), api.getnodetype(node) if node else None
        # A control on a junction's pressure cannot be disabled, so it is made to shut its link instead.
        if node_type == Codes.EN_JUNCTION and link_type != Codes.EN_GPV:
            put = partial(api.setcontrol, number, kind, link)
            action = _Action(partial(put, Codes.EN_SET_CLOSED, node, level), partial(put, setting, node, level))
        else:
            action = _Action(partial(api.setcontrolenabled, number, 0), partial(api.setcontrolenabled, number, 1))
        self._actions[link].append(action)
        if setting == Codes.EN_SET_OPEN:
            self.opened.add(link)
        fills_tank = node_type == Codes.EN_TANK and (setting > 0) == (kind == Codes.EN_LOWLEVEL)
        if link_type == Codes.EN_PUMP and fills_tank:
            self._filling[number] = link
            self.filling_pumps[node].add(link)
        else:
            self.watched_links.add(link)
            if node:
                self.watched_nodes[node].add(link)

    def _read_rule(self, rule: int) -> None:
        """Note what a rule watches and acts on, and how to suspend each of its actions."""
        premise_count, then_count, else_count, _ = self._api.getrule(rule)
        premises = [self._api.getpremise(rule, number) for number in range(1, premise_count + 1)]
        subjects, variables = [it[1:3] for it in premises], [it[3] for it in premises]
        self.go_by_clock |= Codes.EN_R_CLOCKTIME in variables
        self.go_by_timer |= Codes.EN_R_TIME in variables
        self.watched_links.update(index for kind, index in subjects if kind == Codes.EN_R_LINK)
        for branch, count in [("then", then_count), ("else", else_count)]:
            for number in range(1, count + 1):
                link, status, setting = self._api.action(branch, rule, number)
                put = partial(getattr(self._api, f"set{branch}action"), rule, number, link)
                self._actions[link].append(
                    _Action(partial(put, Codes.EN_R_IS_CLOSED, Codes.EN_MISSING), partial(put, status, setting))
                )
                self.watched_links.add(link)
                for node in (index for kind, index in subjects if kind == Codes.EN_R_NODE):
                    self.watched_nodes[node].add(link)
                if status == Codes.EN_R_IS_OPEN:
                    self.opened.add(link)

    def _read_speed_pattern(self, pump: int) -> None:
        put = partial(self._api.setlinkvalue, pump, Codes.EN_LINKPATTERN)
        pattern = self._api.getlinkvalue(pump, Codes.EN_LINKPATTERN)
        self._actions[pump].append(_Action(partial(put, 0), partial(put, pattern)))
        self.watched_links.add(pump)
