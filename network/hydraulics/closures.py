"""What each closure does, measured against the intact network."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from epanet_plus import EpanetConstants as Codes
from scipy.sparse import csr_array

from network import Network, Segments
from network.arrays import Flags, Floats, Ints, components
from network.hydraulics.model import Model, Pressures, State, opened
from network.hydraulics.solver import Solution, Solver
from network.outages.areas import Areas, area_cuts
from network.outages.cuts import Cuts
from network.outages.graph import supply_graph
from network.outages.storage import Drainage
from network.segments import with_closed
from network.zones import pressure_zones

# Changes under these are within the solver's tolerance.
_LEAST_DROP, _LEAST_FALL_M, _LEAST_FLOW_M3_PER_DAY = 1e-3, 0.05, 1e-3
_MOST_OVERLOOKED, _FAR_SENSITIVITY = 5e-5, 20
_NOTHING = np.empty(0, dtype=np.intp)


class Outcome(NamedTuple):
    """`nodes` are the connected ones that lose pressure or water; the three lists after it are theirs."""

    unit: int
    adf: float
    rdmm: float
    converged: bool
    was_solved: bool
    nodes: Ints
    drops: Floats  # in the share of demand that is delivered
    pressures_m: Floats
    newly_low: Flags
    required_m3: float = np.nan
    undelivered_m3: float = np.nan


@dataclass(frozen=True, eq=False)
class IsolatedNodes:
    """The nodes that no source or tank reaches, with each unit out and with none."""

    nodes: Ints
    cuts: Cuts
    always: Ints

    def of(self, unit: int) -> Ints:
        cuts, rows = self.cuts, range(*self.cuts.unit.searchsorted([unit, unit + 1]))
        return np.concatenate([self.always, *(self.nodes[cuts.start[row] : cuts.stop[row]] for row in rows)])


@dataclass(frozen=True, eq=False, kw_only=True)
class ClosureJob:
    """All that a worker needs. Unit u shuts `links[first_link[u]:first_link[u + 1]]`, for `hours[u]` if given."""

    model: Model
    pressures: Pressures
    state: State
    links: Ints
    first_link: Ints
    dry: IsolatedNodes
    ends: Ints = field(repr=False)
    zones: Ints = field(repr=False)
    hours: Floats | None = None
    dry_throughout: IsolatedNodes | None = None

    @property
    def unit_count(self) -> int:
        return len(self.first_link) - 1

    def links_of(self, unit: int) -> Ints:
        return self.links[self.first_link[unit] : self.first_link[unit + 1]]


def closure_job(
    network: Network,
    segments: Segments,
    areas: Areas,
    model: Model,
    pressures: Pressures,
    state: State,
    hours: Floats | None,
) -> ClosureJob:
    """One closure for each area: its own links, and those that touch its nodes."""
    with opened(model) as engine:
        is_shut = Solver(engine, state, pressures, frozen=True).is_shut
    sides = np.concatenate([segments.of_link, segments.of_node[network.start], segments.of_node[network.end]])
    count = len(network.links)
    touching = csr_array((np.ones(len(sides)), (sides, np.tile(np.arange(count), 3))), shape=(segments.count, count))
    shut = csr_array(areas.matrix(segments.count) @ touching).sorted_indices()
    kinds = network.nodes["kind"]
    stopped = (kinds == "source") & (state.demand_m3_per_day > 0)
    nodes = network.nodes.assign(kind=kinds.mask(stopped, "junction").mask(state.demand_m3_per_day < 0, "source"))
    now = with_closed(replace(network, nodes=nodes), is_shut)
    return ClosureJob(
        model=model,
        pressures=pressures,
        state=state,
        links=shut.indices.astype(np.intp),
        first_link=shut.indptr.astype(np.intp),
        dry=_dry(now, segments, areas),
        ends=np.column_stack([network.start, network.end]),
        zones=pressure_zones(network),
        hours=hours,
        dry_throughout=None if hours is None else _dry(network, segments, areas),
    )


def _dry(network: Network, segments: Segments, areas: Areas) -> IsolatedNodes:
    graph = supply_graph(network, segments, "unlimited", _NOTHING, _NOTHING)
    return IsolatedNodes(
        graph.nodes, area_cuts(Drainage(graph), areas), np.setdiff1d(np.arange(len(network.nodes)), graph.nodes)
    )


def node_rdmm(delivered: Floats, pressure_m: Floats, required_m: Floats) -> Floats:
    return np.asarray(1 - np.sqrt(((1 - delivered) ** 2 + (1 - np.clip(pressure_m / required_m, 0, 1)) ** 2) / 2))


class ClosureSolver:
    """Holds the model open, and solves one closure after another."""

    def __init__(self, job: ClosureJob, solver: Solver, period_solver: Solver | None) -> None:
        self.job, self._solver, self._period_solver = job, solver, period_solver
        demand = job.state.demand_m3_per_day
        self.served = np.flatnonzero(demand > 0)
        self.required_m = job.pressures.required(demand)
        self._weights = demand[self.served] / (demand[self.served].sum() or 1)
        solver.settle()
        self.intact = solver.snapshot(_NOTHING, job.dry.always)
        solver.settle()
        self._flows = np.abs(solver.engine.link_values(Codes.EN_FLOW)) * solver.engine.m3_per_day
        self._is_low = self.intact.pressure_m < self.required_m
        connected = ~np.isin(self.served, job.dry.always)
        rdmm = node_rdmm(self.intact.delivered, self.intact.pressure_m, self.required_m)[self.served]
        self._lacking = float(self._weights @ ((1 - rdmm) * connected))
        self._near_low = np.isin(job.zones, job.zones[self.served[connected & self._is_low[self.served]]])
        kinds = np.array([solver.api.getnodetype(index) for index in solver.engine.nodes.tolist()])
        self._gives_water = (kinds != Codes.EN_JUNCTION) | (demand < 0)

    def measures(self, solution: Solution) -> tuple[float, float]:
        """ADF and RDMM."""
        served = self.served
        rdmm = node_rdmm(solution.delivered[served], solution.pressure_m[served], self.required_m[served])
        return 1 - float(self._weights @ (1 - solution.delivered[served])), 1 - float(self._weights @ (1 - rdmm))

    def alike(self) -> Ints:
        """For each unit, the first that has the same outcome: single links in series, with no draw between them."""
        job, engine = self.job, self._solver.engine
        units = np.flatnonzero((np.diff(job.first_link) == 1) & (job.hours is None))
        leaks = engine.node_values(Codes.EN_EMITTER) > 0
        leaks[job.ends[engine.link_values(Codes.EN_LEAK_AREA) > 0]] = True
        passes = (np.bincount(job.ends.ravel(), minlength=len(leaks)) == 2) & (job.state.demand_m3_per_day == 0)
        ends = job.ends[job.links[job.first_link[units]]]
        row, side = np.nonzero((passes & ~leaks & ~self._gives_water)[ends])
        labels = components(job.unit_count + len(leaks), units[row], job.unit_count + ends[row, side])[: job.unit_count]
        _, first, which = np.unique(labels, return_index=True, return_inverse=True)
        return first[which]

    def outcomes(self, units: Sequence[int]) -> list[Outcome]:
        self._solver.settle()
        return [self._over_time(self._outcome(unit)) for unit in units]

    def _outcome(self, unit: int) -> Outcome:
        links, dry, intact = self.job.links_of(unit), self.job.dry.of(unit), self.intact
        is_dry = np.zeros(len(intact.delivered), dtype=bool)
        is_dry[dry] = True
        is_known = self._is_known(links, is_dry)
        if is_known:
            solution = Solution(intact.delivered * ~is_dry, intact.pressure_m * ~is_dry, intact.converged)
        else:
            solution = self._solver.snapshot(links, dry)
        nodes = self.served[(solution.pressure_m < self.required_m)[self.served] & ~is_dry[self.served]]
        drops, pressure = intact.delivered[nodes] - solution.delivered[nodes], solution.pressure_m[nodes]
        newly_low = ~self._is_low[nodes] & (pressure < intact.pressure_m[nodes] - _LEAST_FALL_M)
        worse = newly_low | (drops > _LEAST_DROP)
        adf, rdmm = self.measures(solution)
        drops = np.maximum(drops[worse], 0)
        return Outcome(
            unit, adf, rdmm, solution.converged, not is_known, nodes[worse], drops, pressure[worse], newly_low[worse]
        )

    def _is_known(self, links: Ints, is_dry: Flags) -> bool:
        """Whether the rest of the network keeps its figures: it is all dry, or loses no flow, or only a dead end."""
        if is_dry[self.served].all():
            return True
        flowing = links[self._flows[links] > _LEAST_FLOW_M3_PER_DAY]
        if not len(flowing):
            return self.intact.converged
        ends_dry = is_dry[self.job.ends[links]]
        is_dead_end = len(links) - ends_dry.all(axis=1).sum() == 1 and ends_dry.any(axis=1).all()
        if not (self.intact.converged and is_dead_end) or (is_dry & self._gives_water).any():
            return False
        # Taking a dead end's demand away only raises pressures, which shows only where they were too low: in its
        # own pressure zone, or elsewhere by next to nothing if the demand is small.
        gain = self._lacking * min(_FAR_SENSITIVITY * float(self._weights @ is_dry[self.served]), 1)
        if gain > _MOST_OVERLOOKED or self._near_low[self.job.ends[links]].any():
            return False
        # A one-way link may lead out of a dry area, which is then no dead end.
        return int(np.sum(is_dry[self.job.ends[:, 0]] != is_dry[self.job.ends[:, 1]])) == 1

    def _over_time(self, outcome: Outcome) -> Outcome:
        job = self.job
        if self._period_solver is None or job.hours is None or job.dry_throughout is None:
            return outcome
        unit = outcome.unit
        steps, converged = self._period_solver.period(job.links_of(unit), job.dry_throughout.of(unit), job.hours[unit])
        return outcome._replace(
            required_m3=steps[-1, 1], undelivered_m3=steps[-1, 2], converged=outcome.converged and converged
        )

    def undelivered_when_intact(self) -> Floats:
        """Over each closure's hours."""
        job = self.job
        assert self._period_solver and job.hours is not None and job.dry_throughout
        steps, _ = self._period_solver.period(_NOTHING, job.dry_throughout.always, job.hours.max())
        return np.asarray(np.interp(job.hours, steps[:, 0], steps[:, 2]))


@contextmanager
def closure_solver(job: ClosureJob) -> Iterator[ClosureSolver]:
    with ExitStack() as stack:

        def solver(frozen: bool) -> Solver:
            return Solver(stack.enter_context(opened(job.model)), job.state, job.pressures, frozen=frozen)

        yield ClosureSolver(job, solver(True), None if job.hours is None else solver(False))
