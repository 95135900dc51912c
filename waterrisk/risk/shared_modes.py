"""The ways in which events that several attached trees share take out equipment together."""

import heapq

from faulttree.engine.delayed_cut_set import DelayedCutSet, outage_of
from network.outages.cuts import Units
from waterrisk.risk.plant import Plant

_MOST_MODES = 256


def shared_modes(plant: Plant, first_unit: int) -> dict[DelayedCutSet, Units]:
    """Each *mode*, largest first, with the units that it takes out. Those of equipment start at `first_unit`.

    The modes are the causes with a shared event, and the likeliest unions of those that have one in common.
    """
    causes, linking = list(dict.fromkeys(it.cut_set for it in plant.causes if it.is_shared)), plant.linking
    modes, newest = dict.fromkeys(causes), causes
    while newest and (room := len(causes) + _MOST_MODES - len(modes)) > 0:
        unions = dict.fromkeys(a.joined(b) for a in newest for b in causes if a.events & b.events & linking)
        unseen = (it for it in unions if it not in modes)
        newest = heapq.nlargest(room, unseen, key=lambda it: outage_of(it, plant.outages).unavailability)
        modes |= dict.fromkeys(newest)
    linked = {place for event in linking for place in plant.holders[event]}
    struck = [it for it in plant.causes if it.equipment in linked]
    return {
        mode: Units(first_unit + it.equipment for it in struck if it.cut_set.events <= mode.events)
        for mode in sorted(modes, key=lambda it: (len(it.events), sum(hours for _, hours in it.delays)), reverse=True)
    }
