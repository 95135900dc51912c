"""Gathers the spells without water into episodes, and finds which failures caused each."""

import heapq
from collections import defaultdict

import numpy as np

from network.arrays import Floats, totals_by
from waterrisk.simulation.states import States
from waterrisk.simulation.tally import Episode, Outage, Spell

WORST_EPISODES = 10


def worst_episodes(spells: list[Spell], states: States) -> list[Episode]:
    """The worst few episodes. Spells with the same causes are one episode."""
    by_causes: defaultdict[tuple[Outage, ...], list[Spell]] = defaultdict(list)
    for spell in spells:
        by_causes[_causes(spell, states) or (Outage(spell.start, -1, -1, frozenset()),)].append(spell)
    episodes = (_episode([it for it in causes if it.part >= 0], its, states) for causes, its in by_causes.items())
    return heapq.nlargest(WORST_EPISODES, episodes)


def _episode(causes: list[Outage], spells: list[Spell], states: States) -> Episode:
    world, graph, worst = states.world, states.districts.graph, max(spells, key=lambda it: it.undelivered_m3)
    start, end = min(it.start for it in spells), max(it.start + it.hours for it in spells)
    runs = (run for it in spells for run in it.runs)
    nodes = np.unique(np.concatenate([graph.nodes[graph.first_node[a] : graph.first_node[b]] for a, b in runs]))
    nodes = nodes[states.districts.supplied[nodes]]
    return Episode(
        undelivered_m3=float(sum(it.undelivered_m3 for it in spells)),
        start=float(start),
        delay_hours=float(start - max((it.start for it in causes if it.start <= start), default=start)),
        hours=float(end - start),
        dry_hours=float(worst.dry_hours),
        customers=float(world.customers[nodes].sum()),
        share=worst.share,
        zone=int(totals_by(world.zones[nodes], world.customers[nodes], len(world.zone_names)).argmax()),
        causes=tuple(it.part for it in causes),
        stuck_segments=sum(max(len(it.shut) - 1, 0) for it in causes),
        finds_tanks_low=all(it.finds_tanks_low for it in causes[:1]),
    )


def _causes(spell: Spell, states: States) -> tuple[Outage, ...]:
    """A spell's outages, less each without which its customers would be just as badly off."""
    causes = list(spell.outages)
    for outage in reversed(spell.outages):
        others = [it for it in causes if it is not outage]
        without, with_it = (_lacks(spell, it, states) for it in (others, causes))
        if without.any() and (without >= 0.99 * with_it).all():
            causes = others
    return tuple(causes)


def _lacks(spell: Spell, outages: list[Outage], states: States) -> Floats:
    """What some outages take from a spell's runs, at the peak with no tanks: before links open, and after."""
    districts, before, lacks = states.districts, states.during(outages), []
    for state in (before, states.during(outages, frozenset(districts.emergency_gates(before.split, before.needy)))):
        short = state.supply.short(states.usual.peak).items()
        lost = [(run, share) for part, share in short for run in districts.runs_of(part, state.split)]
        lost += [(run, 1.0) for run in state.split.dry]
        shared = [(max(a, start), min(b, stop), share) for (a, b), share in lost for start, stop in spell.runs]
        lacks.append(sum(share * districts.demand(start, stop) for start, stop, share in shared if start < stop))
    return np.array(lacks)
