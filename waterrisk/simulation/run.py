"""Plays blocks of years until the mean loss is known well enough, on every core or on a Dask cluster."""

import os
import pickle
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from math import ceil, inf
from time import monotonic, sleep
from typing import Any, Literal

import numpy as np

from faulttree.model import Event, inputs_first
from faulttree.quantities.expressions import point_value
from network.arrays import Floats
from network.hydraulics.cluster import results_of
from riskbase.progress import step
from riskbase.units import HOURS_PER_YEAR
from riskbase.workers import worker_processes
from waterrisk.simulation.episodes import WORST_EPISODES
from waterrisk.simulation.player import Player
from waterrisk.simulation.tally import Block, Episode
from waterrisk.simulation.world import World

MOST_YEARS = 1_000_000
# A run's error is not trusted until it has this many blocks, and has seen this many spells without water.
_FEWEST_BLOCKS, FEWEST_SPELLS = 16, 30
_FAILURES_IN_A_BLOCK, _MOST_YEARS_IN_A_BLOCK, _BLOCKS_TO_GROW = 5000, 10_000, 10
# Other processes take a second or two to start, so a run that ends sooner does without them.
_SECONDS_ALONE = 2.0
DAYS_PER_YEAR = HOURS_PER_YEAR / 24

Stop = Literal["years", "precision", "time", "most_years"]
Task = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Run:
    """The blocks that were played, and what ended the run."""

    player: Player
    blocks: list[Block]
    stopped_by: Stop

    @cached_property
    def by_year(self) -> Floats:
        """The tables of all blocks, one after another."""
        return np.vstack([it.by_year for it in self.blocks])

    @property
    def risk(self) -> float:
        """The mean m³ undelivered in a day."""
        return float(self.by_year[:, 0].mean() / DAYS_PER_YEAR)

    @property
    def standard_error(self) -> float:
        """That of the risk, with the years taken as independent."""
        return float(self.by_year[:, 0].std(ddof=1) / len(self.by_year) ** 0.5 / DAYS_PER_YEAR)

    @property
    def spell_count(self) -> int:
        return sum(it.spell_count for it in self.blocks)

    def by_zone(self) -> tuple[Floats, Floats]:
        """The yearly mean of each figure of `Block.by_zone`, and its standard error from the spread between blocks."""
        totals, years = np.array([it.by_zone for it in self.blocks]), np.array([len(it.by_year) for it in self.blocks])
        mean = totals.sum(axis=0) / years.sum()
        squares = ((totals - years[:, None, None] * mean) ** 2).sum(axis=0)
        return mean, np.sqrt(squares * len(years) / (len(years) - 1)) / years.sum()

    def episodes(self) -> list[Episode]:
        """The worst of the whole run, once for each set of causes, with their hours counted from its start."""
        firsts = np.cumsum([0, *(len(it.by_year) for it in self.blocks)]).tolist()
        pairs = zip(self.blocks, firsts, strict=False)
        told, names = dict[frozenset[str], Episode](), self.player.world.parts["name"].to_numpy()
        every = (
            it._replace(start=it.start + first * HOURS_PER_YEAR) for block, first in pairs for it in block.episodes
        )
        for episode in sorted(every, reverse=True):
            told.setdefault(frozenset(names[list(episode.causes)]), episode)
        return list(told.values())[:WORST_EPISODES]


def failures_per_year(world: World) -> float:
    """Roughly how many failures a year has, with those of the events in attached trees."""
    events = (it for it in inputs_first(world.tops.values()) if isinstance(it, Event))
    return float(world.parts["rate"].sum() + sum(point_value(it.rate_per_hour or 0) for it in events)) * HOURS_PER_YEAR


def run(
    world: World,
    *,
    years: int | None = None,
    precision: float = 0.0,
    seconds: float = inf,
    most_years: int = MOST_YEARS,
    most_steps: float = inf,
    jobs: int | None = 1,
    client: Any = None,
) -> Run:
    """Play so many `years`; or else until the standard error is `precision` times the mean, or a limit is reached.

    The limits are on the `seconds`, the years, and the steps that are played one by one.
    Blocks are judged in their order, so the result does not depend on `jobs` or `client`, unless the time runs out.
    """
    started, player, total = monotonic(), Player(world), years or most_years
    tasks, blocks, sums = _tasks(world, total), list[Block](), np.zeros(5)
    with closing(_played(player, tasks, jobs or os.cpu_count() or 1, client)) as played, step("Years", years) as shown:
        for block in played:
            blocks.append(block)
            sums += [len(m3 := block.by_year[:, 0]), m3.sum(), (m3**2).sum(), block.spell_count, block.step_count]
            (count, lost, squares, spells, steps), shown.done = sums, int(sums[0])
            if years or len(blocks) < 2:
                continue
            is_trusted = len(blocks) >= _FEWEST_BLOCKS and spells >= FEWEST_SPELLS
            if is_trusted and (squares - lost**2 / count) * count / (count - 1) <= (precision * lost) ** 2:
                return Run(player, blocks, "precision")
            if steps > most_steps or monotonic() - started > seconds:
                return Run(player, blocks, "time")
    return Run(player, blocks, "years" if years else "most_years")


def _tasks(world: World, years: int) -> Iterator[Task]:
    """The number and the years of each block. The first are short, so that even a slow run can keep to its limits."""
    size = _FAILURES_IN_A_BLOCK / max(failures_per_year(world), _FAILURES_IN_A_BLOCK / _MOST_YEARS_IN_A_BLOCK)
    size, number = min(size, years / _FEWEST_BLOCKS), 0
    while years:
        own = min(ceil(size * min((number + 1) / _BLOCKS_TO_GROW, 1)), years)
        yield number, own
        number, years = number + 1, years - own


def _played(player: Player, tasks: Iterator[Task], jobs: int, client: Any) -> Generator[Block, None, None]:
    """Play the blocks, and give them in their order."""
    started = monotonic()
    while client is None and (jobs == 1 or monotonic() - started < _SECONDS_ALONE):
        if (task := next(tasks, None)) is None:
            return
        yield player.play(*task)
    world = pickle.dumps(player.world)
    if client is not None:
        shared = client.submit(bytes, world, pure=False)
        while wave := list(islice(tasks, 4 * max(sum(client.nthreads().values()), 1))):
            done = dict(results_of(client, lambda: [client.submit(_play, shared, it, pure=False) for it in wave]))
            yield from (done[task] for task in wave)
        return
    with worker_processes(jobs) as pool:
        futures = [pool.submit(_play, world, it) for it in islice(tasks, 2 * jobs)]
        try:
            while futures:
                yield futures.pop(0).result()[1]
                futures += [pool.submit(_play, world, it) for it in islice(tasks, 1)]
        finally:
            # loky prints a traceback if it is shut down in the moment before it has taken up a new task.
            while not all(it.running() or it.done() for it in futures):
                sleep(0.001)


def _play(world: bytes, task: Task) -> tuple[Task, Block]:
    return task, _player(world).play(*task)


@lru_cache(maxsize=1)
def _player(world: bytes) -> Player:
    """A worker keeps its player, with all that this has worked out, from one block to the next."""
    return Player(pickle.loads(world))
