"""Solves a model with some links shut, from its intact state: at that instant, or over the hours that follow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Floats, Ints
from network.hydraulics.model import Engine, Pressures, State
from riskbase.units import FLOW_M3_PER_DAY, M_PER_FOOT

SHUT = 2  # of EPANET's link statuses
_OVERFLOW_M = 50.0
_ACTIVE_KINDS = (Codes.EN_PRV, Codes.EN_PSV, Codes.EN_PBV, Codes.EN_FCV, Codes.EN_TCV, Codes.EN_PCV)
# Accuracy, head error in m, trials, damping limit, and status checks: at first, and on each fresh try.
_ATTEMPTS = [(1e-4, 0.01, 60, 0, 10), (1e-4, 0.01, 200, 0, 10), (1e-4, 0.05, 400, 0.01, 0), (1e-3, 0.3, 500, 0.1, 100)]


class Solution(NamedTuple):
    """For each node: the share of its demand that it gets, and its pressure."""

    delivered: Floats
    pressure_m: Floats
    converged: bool


class Solver:
    """With `frozen`, the controls are gone and links stay as the state has them."""

    def __init__(self, engine: Engine, state: State, pressures: Pressures, *, frozen: bool) -> None:
        self.engine, self.api, self.state = engine, engine.api, state
        api, kinds = engine.api, engine.link_types
        engine.drive_by_pressure(pressures)
        api.setoption(Codes.EN_UNBALANCED, 0)
        # A valve whose status is fixed has no setting.
        self._regulates = np.isin(kinds, _ACTIVE_KINDS) & ((state.settings != 0) | (state.statuses > SHUT + 1))
        self.is_shut = (state.statuses == SHUT) & ~self._regulates & (kinds != Codes.EN_CVPIPE)
        if frozen:
            for index in reversed(engine.numbers(Codes.EN_CONTROLCOUNT)):
                api.deletecontrol(index)
            for index in reversed(engine.numbers(Codes.EN_RULECOUNT)):
                api.deleterule(index)
            for index in engine.links[kinds == Codes.EN_PUMP].tolist():
                api.setlinkvalue(index, Codes.EN_LINKPATTERN, 0)
        self._is_inflow = (engine.node_values(Codes.EN_BASEDEMAND) < 0) | (state.demand_m3_per_day < 0)
        self._add_overflow()
        self._taps = self._add_taps(pressures)
        for row, index in enumerate(engine.nodes.tolist()):
            if api.getnodetype(index) == Codes.EN_TANK:
                level = state.heads_m[row] / engine.metres - api.getnodevalue(index, Codes.EN_ELEVATION)
                self._set_level(index, level)
        self._unusual = np.flatnonzero(
            self.is_shut | (kinds > Codes.EN_PIPE) | (engine.link_values(Codes.EN_INITSTATUS) == 0)
        )
        self._settled = np.empty(0), np.empty(0)
        engine.start()

    def _set_level(self, index: int, level: float) -> None:
        """Rounding must not leave a full or empty tank a hair from its limit, so the limit is moved to meet it."""
        api = self.api
        lowest, highest = (api.getnodevalue(index, code) for code in (Codes.EN_MINLEVEL, Codes.EN_MAXLEVEL))
        if highest - lowest < 1e-3:
            return
        inside = min(max(level, lowest + 1e-7), highest - 1e-7)
        api.setnodevalue(index, Codes.EN_TANKLEVEL, inside)
        if min(inside - lowest, highest - inside) < 1e-6:
            api.setnodevalue(index, Codes.EN_MINLEVEL if inside - lowest < 1e-6 else Codes.EN_MAXLEVEL, inside)

    def _add_overflow(self) -> None:
        """An inflow with nowhere to go would be forced through shut links. It spills instead, far above any head."""
        engine, api = self.engine, self.api
        if not self._is_inflow.any():
            return
        head = (np.nanmax(self.state.heads_m) + _OVERFLOW_M) / engine.metres
        api.setnodevalue(api.addnode("~spill~", Codes.EN_RESERVOIR), Codes.EN_ELEVATION, head)
        for node in engine.nodes[self._is_inflow].tolist():
            link = api.addlink(f"~spill~{node}", Codes.EN_CVPIPE, api.getnodeid(node), "~spill~")
            api.setlinkvalue(link, Codes.EN_DIAMETER, 300 / engine.millimetres)

    def _add_taps(self, pressures: Pressures) -> Ints:
        """EPANET has one required pressure. A node that needs more draws through a loss that makes up the rest.

        Both losses go with the square of the flow, so this is exact. Gives the index that draws each demand.
        """
        engine, api, demand = self.engine, self.api, self.state.demand_m3_per_day
        extra = pressures.required(demand) - pressures.required_m
        rows = np.flatnonzero(extra > 0).tolist()
        if not rows:
            return engine.nodes
        api.addpattern("~level~")
        taps = {}
        for row in rows:
            node = int(engine.nodes[row])
            for category in range(1, api.getnumdemands(node) + 1):
                api.setbasedemand(node, category, 0)
            taps[row] = api.addnode(f"~tap~{row}", Codes.EN_JUNCTION)
            base = demand[row] / engine.m3_per_day / api.getoption(Codes.EN_DEMANDMULT)
            api.setjuncdata(taps[row], api.getnodevalue(node, Codes.EN_ELEVATION), base, "~level~")
            link = api.addlink(f"~tap~{row}", Codes.EN_TCV, api.getnodeid(node), f"~tap~{row}")
            # EPANET's loss in feet is 0.02517·K·q²/d⁴, in cfs and feet; the diameter here is one foot.
            api.setlinkvalue(link, Codes.EN_DIAMETER, M_PER_FOOT * 1000 / engine.millimetres)
            cfs = demand[row] / FLOW_M3_PER_DAY["cfs"]
            api.setlinkvalue(link, Codes.EN_INITSETTING, extra[row] / M_PER_FOOT / (0.02517 * cfs**2))
        engine.nodes = engine.node_indices()
        return np.array([taps.get(row, index) for row, index in enumerate(engine.nodes.tolist())])

    def restart(self, attempt: int = 0) -> None:
        """Back to the state's time, levels and links, with no memory of any flows."""
        accuracy, head_error, trials, damping, checks = _ATTEMPTS[attempt]
        options = {
            Codes.EN_ACCURACY: accuracy,
            Codes.EN_HEADERROR: head_error / self.engine.metres,
            Codes.EN_FLOWCHANGE: 0,
            Codes.EN_TRIALS: trials,
            Codes.EN_DAMPLIMIT: damping,
            Codes.EN_MAXCHECK: checks,
            Codes.EN_CHECKFREQ: 2,
        }
        for code, value in options.items():
            self.api.setoption(code, value)
        self.api.initH(Codes.EN_INITFLOW)
        self.api.settimeparam(Codes.EN_HTIME, self.state.seconds)
        for row in self._unusual.tolist():
            self._reset(row)

    def _reset(self, row: int) -> None:
        index, kind = int(self.engine.links[row]), self.engine.link_types[row]
        if self._regulates[row] or (kind == Codes.EN_PUMP and not self.is_shut[row]):
            self.api.setlinkvalue(index, Codes.EN_STATUS, 1)
            self.api.setlinkvalue(index, Codes.EN_SETTING, self.state.settings[row])
        elif kind != Codes.EN_CVPIPE:
            self.api.setlinkvalue(index, Codes.EN_STATUS, int(not self.is_shut[row]))

    def _shut(self, links: Ints) -> None:
        for index in self.engine.links[links].tolist():
            self.api.setlinkvalue(index, Codes.EN_STATUS, 0)

    @contextmanager
    def _made_shuttable(self, links: Ints, dry: Ints) -> Iterator[bool]:
        """Gives whether the solver must be restarted.

        A check-valve pipe ignores a closed status, and an inflow at a dry node would go on giving water.
        """
        api = self.api
        checks = self.engine.links[links[self.engine.link_types[links] == Codes.EN_CVPIPE]].tolist()

        def retype(kind: int) -> None:
            api.closeH()
            for index in checks:
                api.setlinktype(index, kind, 0)
            self.engine.start()

        with ExitStack() as undo:
            for node in self.engine.nodes[dry[self._is_inflow[dry]]].tolist():
                for category in range(1, api.getnumdemands(node) + 1):
                    undo.callback(api.setbasedemand, node, category, api.getbasedemand(node, category))
                    api.setbasedemand(node, category, 0)
            if checks:
                retype(Codes.EN_PIPE)
                undo.callback(self.restart)
                undo.callback(retype, Codes.EN_CVPIPE)
            yield bool(checks)

    def _solution(self, dry: Ints, demand: Floats, converged: bool) -> Solution:
        """A dry node has no water and no pressure, whatever the solver says."""
        flows = self.engine.node_values(Codes.EN_DEMANDFLOW, self._taps) * self.engine.m3_per_day
        pressure = self.engine.node_values(Codes.EN_PRESSURE)
        converged &= bool(np.isfinite(flows.sum() + pressure.sum()))
        delivered = np.nan_to_num(np.divide(flows, demand, out=np.ones(len(flows)), where=demand > 0)).clip(0, 1)
        delivered[dry] = pressure[dry] = 0
        return Solution(delivered, np.nan_to_num(pressure), converged)

    def snapshot(self, links: Ints, dry: Ints) -> Solution:
        """Starts from the flows of the last solve. If that fails, it starts afresh with more and more patience.

        Where pumps or valves switch, a network can have several solutions. Such a closure is solved afresh too,
        and leaves nothing behind, so that no result depends on those before it.
        """
        with self._made_shuttable(links, dry) as must_restart:
            for attempt in range(must_restart, len(_ATTEMPTS)):
                if attempt:
                    self.restart(attempt)
                self._shut(links)
                solution = self._solution(dry, self.state.demand_m3_per_day, self.engine.solve())
                if solution.converged and (attempt or not self._has_switched()):
                    break
            for row in links.tolist():
                self._reset(row)
        if attempt:
            self.settle()
        return solution

    def settle(self) -> None:
        """Solves the intact network afresh, for the next closure to start from."""
        self.restart(1)
        self.engine.solve()
        self._settled = self._switches()
        self.api.setoption(Codes.EN_TRIALS, _ATTEMPTS[0][2])

    def _switches(self) -> tuple[Floats, Floats]:
        """The statuses of all but plain pipes, and the flows of the pumps."""
        engine, kinds = self.engine, self.engine.link_types
        statuses = engine.link_values(Codes.EN_STATUS)[kinds != Codes.EN_PIPE]
        return statuses, np.abs(engine.link_values(Codes.EN_FLOW)[kinds == Codes.EN_PUMP])

    def _has_switched(self) -> bool:
        """A pump of constant power that all but stops never recovers by itself, so that counts as well."""
        (statuses, flows), (usual_statuses, usual_flows) = self._switches(), self._settled
        return not np.array_equal(statuses, usual_statuses) or bool(np.any(flows < 0.2 * usual_flows))

    def period(self, links: Ints, dry: Ints, hours: float) -> tuple[Floats, bool]:
        """The hours, and the m³ required and not delivered by then, in a row for each step; and if all converged."""
        api, stop = self.api, self.state.seconds + max(round(hours * 3600), 1)
        with self._made_shuttable(links, dry), self._out_of_control(links):
            for attempt in range(1, len(_ATTEMPTS)):
                api.settimeparam(Codes.EN_DURATION, stop)
                self.restart(attempt)
                self._shut(links)
                steps, converged = [(0.0, 0.0, 0.0)], True
                while api.gettimeparam(Codes.EN_HTIME) < stop:
                    converged &= self.engine.solve()
                    demand = np.maximum(self.engine.node_values(Codes.EN_FULLDEMAND), 0) * self.engine.m3_per_day
                    short = demand @ (1 - self._solution(dry, demand, True).delivered)
                    days = self.engine.advance(stop) / 86_400
                    steps.append((days * 24, demand.sum() * days, float(short) * days))
                if converged:
                    break
        return np.cumsum(steps, axis=0), converged

    @contextmanager
    def _out_of_control(self, links: Ints) -> Iterator[None]:
        """Keeps controls, rules and speed patterns from opening the links again."""
        api, indices = self.api, set(self.engine.links[links].tolist())
        with ExitStack() as undo:
            for number in self.engine.numbers(Codes.EN_CONTROLCOUNT):
                kind, link, *rest = api.getcontrol(number)
                if link in indices:
                    undo.callback(api.setcontrol, number, kind, link, *rest)
                    api.setcontrol(number, kind, link, Codes.EN_SET_CLOSED, *rest[1:])
            for rule in self.engine.numbers(Codes.EN_RULECOUNT):
                for branch, count in zip(("then", "else"), api.getrule(rule)[1:3], strict=True):
                    put = getattr(api, f"set{branch}action")
                    for action in range(1, count + 1):
                        link, *rest = self.engine.native.action(branch, rule, action)
                        if link in indices:
                            undo.callback(put, rule, action, link, *rest)
                            put(rule, action, link, Codes.EN_R_IS_CLOSED, Codes.EN_MISSING)
            for index in self.engine.links[links[self.engine.link_types[links] == Codes.EN_PUMP]].tolist():
                undo.callback(
                    api.setlinkvalue, index, Codes.EN_LINKPATTERN, api.getlinkvalue(index, Codes.EN_LINKPATTERN)
                )
                api.setlinkvalue(index, Codes.EN_LINKPATTERN, 0)
            yield
