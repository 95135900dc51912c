"""Every combination of stuck valves, tried one by one with the slow graph search."""

from dataclasses import replace
from functools import cache
from itertools import product
from math import prod

import pandas as pd

from tests.network.brute_force import BruteForce


def outages(network, storage, reliability):
    """For each pipe, rows of a chance and the hours after which each node goes dry.

    `reliability` is keyed by (link, node), or by link for one that is itself a valve.
    """
    hours = cache(BruteForce(network, storage).hours)
    found = {pipe: [] for pipe in network.links.index[network.links.kind == "pipe"]}
    doubtful = [valve for valve, chance in reliability.items() if chance < 1]
    for sticks in product([False, True], repeat=len(doubtful)):
        chance = prod(1 - reliability[v] if s else reliability[v] for v, s in zip(doubtful, sticks, strict=True))
        closing = set(reliability) - {valve for valve, stuck in zip(doubtful, sticks, strict=True) if stuck}
        table = pd.DataFrame([valve for valve in closing if isinstance(valve, tuple)], columns=["link", "node"])
        links = network.links.assign(isolates=network.links.index.isin([it for it in closing if isinstance(it, str)]))
        segment = BruteForce(replace(network, links=links, valves=table), storage).segment
        for pipe, rows in found.items():
            rows.append((chance, hours(segment[pipe])))
    return found
