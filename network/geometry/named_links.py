"""Valves and pumps that name the nodes at their two ends, as in a model's export, where each is a link of its own."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Floats, Ints
from network.geometry.joining import NAMED_REACH_M, named_ends
from network.geometry.pieces import Pieces


def named_nodes(pieces: Pieces, end_names: Any, names: Any, xy: Floats) -> Ints:
    """The two nodes of each fitting, by its two `names`; or -1, if it must go by its place `xy`.

    `end_names` are those of the mains. A name that only fittings share, as between a pump and its valve, gets a node.
    """
    if end_names is None or not len(names):
        return np.full((len(names), 2), -1)
    places, flat = named_ends(pieces.lines, end_names), pd.Series(np.ravel(names), dtype=object)
    node_of = pd.Series(pieces.node_at(np.asarray(places, dtype=np.float64)), index=places.index)
    # A name that stands at several nodes says nothing.
    node_of = node_of.groupby(level=0).first().where(node_of.groupby(level=0).nunique() == 1, -1)
    is_usable = np.repeat((flat.notna() & (flat != "")).to_numpy().reshape(-1, 2).all(axis=1), 2)
    is_usable &= np.repeat(np.isfinite(xy).all(axis=1), 2)
    flat = flat.astype(str).where(is_usable)
    nodes = np.array(flat.map(node_of).fillna(-1), dtype=np.intp).reshape(-1, 2)
    # Names that lead far from the fitting are those of another numbering.
    is_near = ((np.linalg.norm(pieces.xy[nodes] - xy[:, None], axis=2) <= NAMED_REACH_M) & (nodes >= 0)).any(axis=1)
    is_inner = is_usable & ~flat.isin(node_of.index).to_numpy()
    is_kept = is_near & (nodes[:, 0] != nodes[:, 1]) & ((nodes >= 0) | is_inner.reshape(-1, 2)).all(axis=1)
    inner = flat[is_inner & np.repeat(is_kept, 2)]
    inner = inner[inner.duplicated(keep=False)]
    added = pieces.add_nodes(xy[inner.drop_duplicates().index // 2])
    nodes[inner.index // 2, inner.index % 2] = added[pd.factorize(inner)[0]]
    return np.where((is_kept & (nodes >= 0).all(axis=1))[:, None], nodes, -1)
