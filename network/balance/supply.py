"""What flows at one moment: sources serve customers, tanks serve what is left, and spare water refills tanks.

Tanks that are upstream of others are drawn on first. Those that reach the same customers share them by size.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

from network.balance.flows import TRICKLE, Arc, Flows

# The part that stands for all sources, and for all that a source feeds without limit; and that of whatever is shut off.
FIRM, SHUT = 0, -1
EMPTY, PART_FULL, FULL = range(3)
# A tank whose feed has no limit fills within this many hours.
_AT_ONCE = 1e-4

ByPart = tuple[tuple[int, float], ...]


class Store(NamedTuple):
    """A tank, in a `part` of the network. One that `lasts` a stated number of hours does so whatever is drawn."""

    part: int
    volume_m3: float
    lasts: float = 0.0


class Balance(NamedTuple):
    """The share of its demand that each part is `short` of, if it is; and the m³/h by which each tank `rises`."""

    short: dict[int, float]
    rises: tuple[float, ...]


@dataclass(frozen=True)
class Supply:
    """The network in one state, as parts within which water moves freely. Flows are in m³/h, at mean demand."""

    arcs: tuple[Arc, ...]
    demand: ByPart
    stores: tuple[Store, ...]

    @classmethod
    def of(cls, arcs: list[Arc], demand: dict[int, float], stores: list[Store]) -> "Supply":
        """Take all that is fed without limit as one part, so that states which differ only within that are equal."""
        firm = Flows(it for it in arcs if it[2] == inf).reached(FIRM)
        limits: dict[tuple[int, int], float] = {}
        for tail, head, limit in arcs:
            if head not in firm and tail != head:
                ends = (FIRM if tail in firm else tail, head)
                limits[ends] = limits.get(ends, 0.0) + limit
        return cls(
            tuple(sorted((*ends, limit) for ends, limit in limits.items())),
            tuple(sorted((part, flow) for part, flow in demand.items() if part not in firm and flow > TRICKLE)),
            tuple(it._replace(part=FIRM) if it.part in firm else it for it in stores),
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.arcs, self.demand, self.stores))

    @cached_property
    def fed(self) -> set[int]:
        """The parts that some source reaches."""
        return set(Flows(self.arcs).reached(FIRM))

    def short(self, factor: float, shut_off: ByPart = ()) -> dict[int, float]:
        """The share that each part lacks, if any, when only the sources meet that many times the mean demand."""
        return balance(self, factor, (EMPTY,) * len(self.stores), shut_off).short

    def starved(self, factor: float, shut_off: ByPart = ()) -> set[int]:
        """The parts that are `short`."""
        return set(self.short(factor, shut_off))


@lru_cache(maxsize=50_000)
def balance(supply: Supply, factor: float, states: tuple[int, ...], shut_off: ByPart) -> Balance:
    """Work out the flows at `factor` times the mean demand, less the demand that is `shut_off` in each part.

    `states` says whether each tank is empty, part full or full.

    >>> town = Supply.of([(FIRM, 1, 30.0)], {1: 40.0}, [Store(1, 100.0)])
    >>> balance(town, 1.0, (FULL,), ()), balance(town, 1.0, (EMPTY,), ()), balance(town, 0.5, (EMPTY,), ()).rises
    (Balance(short={}, rises=(-10.0,)), Balance(short={1: 0.25}, rises=(0.0,)), (10.0,))
    """
    flows, stores, less = Flows(supply.arcs), supply.stores, dict(shut_off)
    wanted = {part: factor * (flow - less.get(part, 0.0)) for part, flow in supply.demand}
    unmet = {part: wanted[part] - flow for part, flow in flows.share_out(FIRM, wanted).items()}
    rises = [0.0] * len(stores)

    if unmet := {part: flow for part, flow in unmet.items() if flow > TRICKLE}:
        wet = [tank for tank, it in enumerate(stores) if states[tank] != EMPTY and it.part not in (FIRM, SHUT)]
        pools: dict[int, float] = {}
        for tank in wet:
            pools[stores[tank].part] = pools.get(stores[tank].part, 0.0) + stores[tank].volume_m3
        given = _draw_on(pools, unmet, flows)
        for tank in wet:
            rises[tank] -= given[stores[tank].part] * stores[tank].volume_m3 / pools[stores[tank].part]

    filling = [tank for tank, it in enumerate(stores) if states[tank] != FULL and it.part != SHUT]
    room: dict[int, float] = {}
    for tank in filling:
        room[stores[tank].part] = room.get(stores[tank].part, 0.0) + stores[tank].volume_m3 / _AT_ONCE
    spare = flows.share_out(FIRM, room)
    for tank in filling:
        rises[tank] += spare[stores[tank].part] / room[stores[tank].part] * stores[tank].volume_m3 / _AT_ONCE
    for tank, store in enumerate(stores):
        if abs(rises[tank]) <= 10 * TRICKLE:
            rises[tank] = 0.0
        elif store.lasts and rises[tank] < 0:
            rises[tank] = -store.volume_m3 / store.lasts
    short = {part: flow / wanted[part] for part, flow in unmet.items() if flow > 1e-7 * max(wanted[part], 1)}
    return Balance(short, tuple(rises))


def _draw_on(pools: dict[int, float], unmet: dict[int, float], flows: Flows) -> dict[int, float]:
    """Lessen what is `unmet`, from the tanks of some parts, whose volumes are `pools`. Gives what each part's gave."""
    reach, given = {pool: flows.reached(pool) for pool in pools}, dict.fromkeys(pools, 0.0)
    wet = [pool for pool in pools if not reach[pool].keys().isdisjoint(unmet)]
    while wet and max(unmet.values()) > TRICKLE:
        first = [it for it in wet if not any(it in reach[other] and other not in reach[it] for other in wet)]
        sizes = {part: sum(pools[it] for it in first if part in reach[it]) for part in unmet}
        for_each_m3 = {part: unmet[part] / size for part, size in sizes.items() if size}
        # Each gives its share, and then whatever the others could not.
        for is_share in (True, False):
            for pool in first:
                asked = {part: it * pools[pool] for part, it in for_each_m3.items()} if is_share else unmet
                for part, flow in flows.share_out(pool, asked).items():
                    unmet[part] -= flow
                    given[pool] += flow
        wet = [it for it in wet if it not in first]
    return given
