"""Solves the closures of a job, and measures what each does against the intact network."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from epanet_plus import EpanetConstants as Codes

from network.arrays import Flags, Floats, Ints, components
from network.hydraulics.job import ClosureJob, Repairs
from network.hydraulics.model import opened
from network.hydraulics.screening import screened_hours
from network.hydraulics.solver import NOTHING, Closure, Solution, Solver
from network.hydraulics.starts import Followed, Follower
from network.hydraulics.state import State

# Changes under these are within the solver's tolerance.
_LEAST_DROP, _LEAST_FALL_M, _LEAST_FLOW_M3_PER_DAY = 1e-3, 0.05, 1e-3
_MOST_OVERLOOKED, _FAR_SENSITIVITY = 5e-5, 20


class Outcome(NamedTuple):
    """What one closure does.

    Attributes
    ----------
    unit
        The number of the closure in its job.
    adf, rdmm
        The share of the network's demand that is delivered in the snapshot, and its mean `node_rdmm` by demand.
    converged
        Whether the snapshot did, and every step of any run through time.
    was_solved
        False if the snapshot was known without a solve.
    nodes
        The connected nodes that lose pressure or water in the snapshot. The next three are theirs.
    drops, pressures_m, newly_low
        The fall in the share of its demand that each gets, its pressure, and whether that had been high enough.
    followed
        None unless the closure was followed through time.
    """

    unit: int
    adf: float
    rdmm: float
    converged: bool
    was_solved: bool
    nodes: Ints
    drops: Floats
    pressures_m: Floats
    newly_low: Flags
    followed: Followed | None = None


def node_rdmm(delivered: Floats, pressure_m: Floats, required_m: Floats) -> Floats:
    """Score each node's supply from 0 to 1, as 1 less its distance from full demand at the required pressure."""
    return np.asarray(1 - np.sqrt(((1 - delivered) ** 2 + (1 - np.clip(pressure_m / required_m, 0, 1)) ** 2) / 2))


class ClosureSolver:
    """Solves one closure of a job after another. Get one from `closure_solver`, and use it in one thread at a time.

    It opens copies of the model as it needs them, and leaves them for `stack` to close.
    """

    def __init__(self, job: ClosureJob, stack: ExitStack) -> None:
        self.job, self._stack = job, stack
        self._solver = Solver(stack.enter_context(opened(job.model)), job.state, job.pressures, frozen=True)
        self._probe_solvers: dict[int, Solver] = {}
        self._probe_intact: dict[int, Solution] = {}
        demand = job.state.demand_m3_per_day
        self.served = np.flatnonzero(demand > 0)
        self.required_m = job.pressures.required(demand)
        self._weights = demand[self.served] / (demand[self.served].sum() or 1)
        self.intact = self._solver.settle(job.dry.always)
        self._flows = np.abs(self.intact.flows_m3_per_day)
        self._is_low = self.intact.pressure_m < self.required_m
        connected = ~np.isin(self.served, job.dry.always)
        rdmm = node_rdmm(self.intact.delivered, self.intact.pressure_m, self.required_m)[self.served]
        self._lacking = float(self._weights @ ((1 - rdmm) * connected))
        self._near_low = np.isin(job.zones, job.zones[self.served[connected & self._is_low[self.served]]])
        self._gives_water = ~self._solver.engine.is_junction() | (demand < 0)

    def measures(self, solution: Solution) -> tuple[float, float]:
        """The ADF and the RDMM of the whole network."""
        served = self.served
        rdmm = node_rdmm(solution.delivered[served], solution.pressure_m[served], self.required_m[served])
        return 1 - float(self._weights @ (1 - solution.delivered[served])), 1 - float(self._weights @ (1 - rdmm))

    def alike(self) -> Ints:
        """For each unit, the first that has the same outcome: single links in series, with no draw between them.

        Over time they must also take as long to repair, and no control may tell them apart.
        """
        job, engine = self.job, self._solver.engine
        units = np.flatnonzero(np.diff(job.first_link) == 1)
        leaks = engine.node_values(Codes.EN_EMITTER) > 0
        leaks[job.ends[engine.link_values(Codes.EN_LEAK_AREA) > 0]] = True
        passes = (np.bincount(job.ends.ravel(), minlength=len(leaks)) == 2) & (job.state.demand_m3_per_day == 0)
        passes &= ~leaks & ~self._gives_water
        kinds = np.zeros(job.unit_count, dtype=np.intp)
        if job.repairs:
            baseline = job.repairs.baseline
            passes &= ~baseline.watched_nodes & (baseline.extremes[-1].top_demand_m3_per_day == 0)
            passes[job.ends[baseline.watched_links]] = False
            passes[np.flatnonzero(engine.node_values(Codes.EN_BASEDEMAND))] = False
            numbers: dict[object, int] = {}
            kinds = np.array([numbers.setdefault(it.rows, len(numbers)) for it in job.repairs.times])
        ends = job.ends[job.links[job.first_link[units]]]
        row, side = np.nonzero(passes[ends])
        labels = components(job.unit_count + len(leaks), units[row], job.unit_count + ends[row, side])[: job.unit_count]
        _, first, which = np.unique(labels * job.unit_count + kinds, return_index=True, return_inverse=True)
        return first[which]

    def outcomes(self, units: Sequence[int]) -> list[Outcome]:
        """Solve a batch of closures. It starts afresh, so its results do not depend on earlier batches."""
        self._solver.settle()
        self._probe_intact.clear()
        return [self._outcome(unit) for unit in units]

    def _outcome(self, unit: int) -> Outcome:
        """Take one closure's snapshot, and follow it through time if that could tell more."""
        closure, intact, repairs = self.job.closure(unit, self.job.dry), self.intact, self.job.repairs
        is_dry = self._flagged(closure.dry)
        is_known = not len(closure.stopped) and self._is_known(closure.links, is_dry)
        if is_known:
            solution = intact._replace(delivered=intact.delivered * ~is_dry, pressure_m=intact.pressure_m * ~is_dry)
        else:
            solution = self._solver.snapshot(closure)
        nodes = self.served[(solution.pressure_m < self.required_m)[self.served] & ~is_dry[self.served]]
        drops, pressure = intact.delivered[nodes] - solution.delivered[nodes], solution.pressure_m[nodes]
        newly_low = ~self._is_low[nodes] & (pressure < intact.pressure_m[nodes] - _LEAST_FALL_M)
        worse = newly_low | (drops > _LEAST_DROP)
        adf, rdmm = self.measures(solution)
        drops = np.maximum(drops[worse], 0)
        outcome = Outcome(
            unit, adf, rdmm, solution.converged, not is_known, nodes[worse], drops, pressure[worse], newly_low[worse]
        )
        if repairs and (repairs.follows_all or self._must_follow(unit, repairs, solution)):
            return self._followed(outcome, repairs)
        return outcome

    def _flagged(self, nodes: Ints) -> Flags:
        flags = np.zeros(len(self.required_m), dtype=bool)
        flags[nodes] = True
        return flags

    def _is_known(self, links: Ints, is_dry: Flags) -> bool:
        """Whether the rest of the network keeps its figures: it is all dry, or loses no flow, or only a dead end."""
        if is_dry[self.served].all():
            return True
        if not (self._flows[links] > _LEAST_FLOW_M3_PER_DAY).any():
            return self.intact.converged
        if not (self.intact.converged and self._is_dead_end(links, is_dry)):
            return False
        # Taking a dead end's demand away only raises pressures, which shows only where they were too low: in its
        # own pressure zone, or elsewhere by next to nothing if the demand is small.
        gain = self._lacking * min(_FAR_SENSITIVITY * float(self._weights @ is_dry[self.served]), 1)
        return gain <= _MOST_OVERLOOKED and not self._near_low[self.job.ends[links]].any()

    def _is_dead_end(self, links: Ints, is_dry: Flags) -> bool:
        """Whether the links cut off an area that has one way in, no way out, and no water of its own."""
        ends_dry = is_dry[self.job.ends[links]]
        has_one_way_in = len(links) - ends_dry.all(axis=1).sum() == 1 and ends_dry.any(axis=1).all()
        if not has_one_way_in or (is_dry & self._gives_water).any():
            return False
        # A one-way link may lead out of a dry area.
        return int(np.sum(is_dry[self.job.ends[:, 0]] != is_dry[self.job.ends[:, 1]])) == 1

    def _must_follow(self, unit: int, repairs: Repairs, snapshot: Solution) -> bool:
        """Whether a closure may lose more or less water over its longest repair than its snapshot says."""
        closure, baseline = self.job.closure(unit, repairs.dry), repairs.baseline
        hours = screened_hours(repairs.times[unit], is_busy=baseline.is_busy)
        if len(closure.stopped):
            return True
        is_dry = self._flagged(closure.dry)
        if self._is_dead_end(closure.links, is_dry) and not baseline.watched_nodes[closure.dry].any():
            return False
        for probe in baseline.probes(closure.links, hours):
            if probe.moment or self.job.pressures.by_demand:
                solver = self._probe_solver(probe.moment, repairs)
                before, after = self._probe_intact[probe.moment], solver.snapshot(closure)
            else:
                before, after = self.intact, snapshot
            if baseline.is_doubtful(probe, closure, hours, (before, after), partial(self._solved_from, closure)):
                return True
        return False

    def _probe_solver(self, moment: int, repairs: Repairs) -> Solver:
        """The solver for snapshots at one of the baseline's moments, settled for this batch."""
        if moment not in self._probe_solvers:
            engine = self._stack.enter_context(opened(self.job.model))
            plain = replace(self.job.pressures, by_demand=False)
            self._probe_solvers[moment] = Solver(engine, repairs.baseline.moments[moment], plain, frozen=True)
        if moment not in self._probe_intact:
            self._probe_intact[moment] = self._probe_solvers[moment].settle(repairs.dry.always)
        return self._probe_solvers[moment]

    @cached_property
    def _period_solver(self) -> Solver:
        job = self.job
        return Solver(self._stack.enter_context(opened(job.model)), job.state, job.pressures, frozen=False)

    def _solved_from(self, closure: Closure, state: State) -> Solution:
        """Solve a closure once from cold, from a state of its own and with the controls acting."""
        solver = self._period_solver
        with solver.prepared(closure):
            solver.restart(1, state)
            solver.shut(closure.links)
            return solver.solve(closure.dry)

    def _followed(self, outcome: Outcome, repairs: Repairs) -> Outcome:
        """Add runs through the closure's repair to its outcome."""
        closure, times = self.job.closure(outcome.unit, repairs.dry), repairs.times[outcome.unit]
        baseline, intact = repairs.baseline, Closure(NOTHING, repairs.dry.always)
        follower = Follower(self._period_solver, intact, baseline.history, baseline.timing)
        follow = follower.followed if repairs.in_full else follower.tried
        found = follow(closure, times, baseline.least_loss_m3(times.horizon))
        return outcome._replace(converged=outcome.converged and found.converged, followed=found)


@contextmanager
def closure_solver(job: ClosureJob) -> Iterator[ClosureSolver]:
    """Open a job's model for the length of a `with` block."""
    with ExitStack() as stack:
        yield ClosureSolver(job, stack)
