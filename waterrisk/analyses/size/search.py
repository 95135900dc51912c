"""Searches for diameters. A design is each pipe's choice of size, and choice 0 is its present one.

Log reliability is a sum over pipes, so without the hydraulic limits the problem is a knapsack. Its solution is
a bound, and a goal that the search moves towards one checked change at a time. A genetic algorithm then
starts from there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from scipy import sparse
from scipy.optimize import LinearConstraint

from network.arrays import Flags, Floats, Ints
from network.hydraulics.limits import UNSOLVED, Limits
from riskbase.progress import step
from waterrisk.analyses.highs import solve

POPULATION = 30
# Behind a large tank, a wider main still saves the rarest of cuts. Fewer than this many a year count as none.
_NO_GAIN = 1e-6
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Choices:
    """The sizes that each pipe may take, with the cost of each and its yearly breaks that cut supply.

    Each table has a row for each pipe and a column for each size.
    """

    sizes_mm: Floats
    costs: Floats
    cuts: Floats

    @property
    def present(self) -> Ints:
        """The design in which every pipe keeps its size."""
        return np.zeros(len(self.costs), dtype=np.intp)

    def of(self, table: Floats, design: Ints) -> Floats:
        """Each pipe's entry in one of the three tables, at its size in a design."""
        return table[np.arange(len(design)), design]

    def cost(self, design: Ints) -> float:
        return float(self.of(self.costs, design).sum())

    def cut_rate(self, design: Ints) -> float:
        return float(self.of(self.cuts, design).sum())


def knapsack(
    choices: Choices, budget: float, allowed: Flags | None = None, *, gap: float = 1e-6
) -> tuple[Ints | None, float]:
    """The design with fewest cuts within the budget, if there is one, and a bound under its rate of cuts."""
    count, width = choices.costs.shape
    allowed = np.ones((count, width), dtype=bool) if allowed is None else allowed
    options = np.flatnonzero(allowed)
    pipe = options // width
    scale = max(choices.cut_rate(choices.present), 1e-12) / 1e4
    one_each = sparse.csr_array((np.ones(len(options)), (pipe, np.arange(len(options)))), shape=(count, len(options)))
    affordable = LinearConstraint(choices.costs.flat[options][None] / budget * 1e3, ub=1e3)
    constraints = [LinearConstraint(one_each, 1, 1), affordable]
    found = solve(choices.cuts.flat[options] / scale, constraints, gap=gap, most_nodes=200)
    if found.x is None:
        return None, 0.0
    return options[found.x > 0.5] % width, float(found["mip_dual_bound"]) * scale


class Search:
    """Looks for the most reliable design that keeps the hydraulic limits, at one budget after another."""

    def __init__(self, choices: Choices, limits: Limits, seed: int) -> None:
        self.choices, self.limits, self.seed = choices, limits, seed

    def best(self, budget: float, start: Ints, solves: int) -> Ints | None:
        """The best design found within the budget, in about that many runs of EPANET. `start` keeps the limits."""
        self._budget, self._stop = budget * (1 + 1e-12), self.limits.solves + solves
        self._first = self.limits.solves
        self._best: Ints | None = None
        self._consider(start)
        with step("Runs of EPANET at this budget", solves) as self._runs:
            self._follow_knapsack(start, self.limits.solves + solves * 2 // 3)
            self._evolve(start if self._best is None else self._best)
        return self._best

    def _consider(self, design: Ints) -> None:
        """Keep a design that is known to be within the hydraulic limits, if it is affordable and the best so far."""
        choices = self.choices
        if choices.cost(design) <= self._budget and (
            self._best is None or choices.cut_rate(design) < choices.cut_rate(self._best) * (1 - 1e-12)
        ):
            self._best = design.copy()

    def _breach(self, design: Ints) -> float:
        """Solve a design in EPANET, and give by how much it breaks the limits. One that keeps them may be the best."""
        breach = self.limits.breach(self.choices.of(self.choices.sizes_mm, design))
        self._runs.done = self.limits.solves - self._first
        if not breach:
            self._consider(design)
        return breach

    def _follow_knapsack(self, start: Ints, stop: int) -> None:
        """Move from `start` towards the knapsack's design, one pipe at a time, until EPANET has made `stop` runs.

        A change that breaks a limit is barred, and the knapsack is solved again without it.
        """
        choices, design, pipes = self.choices, start.copy(), np.arange(len(start))
        allowed = np.ones(choices.costs.shape, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            goal, _ = knapsack(choices, self._budget, allowed, gap=1e-3)
            if goal is None or self.limits.solves >= stop or not self._breach(goal):
                return
            extra = choices.of(choices.costs, goal) - choices.of(choices.costs, design)
            gain = choices.of(choices.cuts, design) - choices.of(choices.cuts, goal)
            # Savings come first, the largest first; then what gains most for its cost.
            order = np.lexsort([np.where(extra < 0, extra, -gain / np.maximum(extra, 1e-9)), extra >= 0])
            for pipe in order[(goal != design)[order]].tolist():
                if self.limits.solves >= stop:
                    return
                tried = np.where(pipes == pipe, goal, design)
                if self._breach(tried):
                    sizes = choices.sizes_mm[pipe]
                    allowed[pipe] &= (sizes - sizes[goal[pipe]]) * (sizes[goal[pipe]] - sizes[design[pipe]]) < 0
                else:
                    design = tried
            allowed[pipes, design] = True

    def _evolve(self, start: Ints) -> None:
        """Run pymoo's genetic algorithm from `start`, until the solves are used up."""
        choices, rng = self.choices, np.random.default_rng(self.seed)
        count, width = choices.costs.shape
        order = np.argsort(choices.sizes_mm, axis=1, kind="stable")
        rank = np.argsort(order, axis=1)

        def mutated(designs: Ints) -> Ints:
            """One to three pipes of each design go a size or two up or down."""
            designs = designs.astype(np.intp)
            for design in designs:
                pipes = rng.integers(count, size=rng.integers(1, 4))
                moved = rank[pipes, design[pipes]] + rng.choice([-2, -1, 1, 2], len(pipes))
                design[pipes] = order[pipes, np.clip(moved, 0, width - 1)]
            return designs

        def mutation(problem: Any, population: Any, **settings: Any) -> Any:
            return population.set("X", mutated(population.get("X")))

        problem = Problem(n_var=count, n_obj=1, n_ieq_constr=1, xl=0, xu=width - 1)
        first = np.vstack([start, mutated(np.tile(start, (POPULATION - 1, 1)))])
        algorithm = GA(pop_size=POPULATION, sampling=first, crossover=UniformCrossover(prob=0.75), mutation=mutation)
        algorithm.setup(problem, termination=("n_gen", 10**9), seed=self.seed)
        total = choices.cost(choices.present)
        for _ in range(2 * max(self._stop - self.limits.solves, 0) // POPULATION):
            population = algorithm.ask()
            if population is None or self.limits.solves >= self._stop:
                return
            designs = population.get("X").astype(np.intp)
            over = np.array([max(choices.cost(it) - self._budget, 0) / total for it in designs])
            breaches = [
                UNSOLVED + excess if excess else self._breach(it) for it, excess in zip(designs, over, strict=True)
            ]
            # Of two designs with equal reliability the cheaper wins, which frees money for a later step.
            fitness = [choices.cut_rate(it) * (1 + 1e-3 * choices.cost(it) / total) for it in designs]
            population.set(
                "F", np.array(fitness)[:, None], "G", np.array(breaches)[:, None], "H", np.empty((len(designs), 0))
            )
            algorithm.tell(infills=population)

    def tidied(self, design: Ints, budget: float) -> Ints:
        """Gives each pipe its present size back, where the change gains nothing and the limits allow."""
        choices = self.choices
        gains = choices.cuts[:, 0] - choices.of(choices.cuts, design)
        for pipe in np.flatnonzero((design > 0) & (gains < _NO_GAIN)).tolist():
            tried = np.where(np.arange(len(design)) == pipe, 0, design)
            if choices.cost(tried) <= budget and not self.limits.breach(choices.of(choices.sizes_mm, tried)):
                design = tried
        return design
