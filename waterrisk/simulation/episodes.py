"""Gathers the spells without water into episodes, and finds which failures caused each."""

import heapq
from collections import defaultdict

import numpy as np

from network.arrays import totals_by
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
    )


def _causes(spell: Spell, states: States) -> tuple[Outage, ...]:
    """A spell's outages, less each without which its part of the network would be just as badly off."""
    vertex = spell.runs[0][0]

    def lack(outages: list[Outage]) -> float:
        state = states.during(outages)
        if any(start <= vertex < stop for start, stop in state.split.dry):
            return 1.0
        for part, share in state.supply.short(states.usual.peak).items():
            if any(start <= vertex < stop for start, stop in states.districts.runs_of(part, state.split)):
                return share
        return 0.0

    causes = list(spell.outages)
    for outage in reversed(spell.outages):
        if lack(others := [it for it in causes if it is not outage]) > 0.99 * lack(causes):
            causes = others
    return tuple(causes)
