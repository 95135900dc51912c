"""How much of a network a source reaches when nothing has failed."""

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Flags, hop_counts
from waterrisk.study.customers import node_customers
from waterrisk.study.model import Study


def reached_nodes(network: Network) -> Flags:
    """Whether water reaches each node, over open links and the right way through one-way ones.

    A tank counts as a source, as it does in an assessment if nothing refills it. The network need have neither.
    """
    root, is_open = len(network.nodes), ~network.links["closed"].to_numpy()
    two_way = is_open & ~network.links["one_way"].to_numpy()
    feeds = np.flatnonzero(network.nodes["kind"] != "junction")
    tails = np.concatenate([network.start[is_open], network.end[two_way], np.full(len(feeds), root)])
    heads = np.concatenate([network.end[is_open], network.start[two_way], feeds])
    return np.isfinite(hop_counts(root + 1, tails, heads, root)[:root])


def reached_links(network: Network, supplied: Flags) -> "pd.Series[bool]":
    """By link ID, whether water reaches either end. `supplied` flags the nodes that it reaches."""
    return pd.Series(supplied[network.start] | supplied[network.end], network.links.index)


def supplied_shares(study: Study, assets: pd.DataFrame, supplied: Flags) -> dict[str, float]:
    """The shares of the mains' length and of the customers that a source reaches, for a summary.

    Where no length is known, each asset counts the same. Customers who are near no main count as not reached.
    """
    lengths = assets["length_m"].fillna(0).to_numpy(dtype=np.float64)
    lengths = lengths if lengths.any() else np.ones(len(assets))
    is_reached = reached_links(study.network, supplied)[assets["pipe"]].to_numpy()
    customers = node_customers(study)
    missed = float(customers[~supplied].sum())
    if study.layers and len(points := study.layers.customers):
        missed += float(points["customers"][points["node"].isna()].sum())
    served = float(customers[supplied].sum())
    is_spread = study.layers is not None and study.layers.customers_are_assumed
    return {
        "supplied_length_share": 1 - float(lengths[~is_reached].sum() / lengths.sum()),
        "supplied_customer_share": served / (served + missed) if missed else float(supplied.any()),
        **({"customers_are_assumed": True} if is_spread else {}),
    }
