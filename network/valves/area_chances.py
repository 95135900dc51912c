"""The areas into which stuck valves merge segments, and how likely each is.

Notes
-----
In one trial, the areas are the connected components of the graph whose vertices are segments and whose edges are
stuck valves. All trials are labelled in one call, as one graph with a copy of the segments for each. Areas that recur
are told by the sum of their segments' 64-bit keys, so that the outage of each is found only once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from network.arrays import Floats, Ints, components
from network.outages.areas import Areas
from network.valves.layout import ValveLayout
from network.valves.trials import Trials


@dataclass(frozen=True, eq=False)
class Merged:
    """The areas of two segments or more that form in each trial. An area is listed again each time it forms.

    Attributes
    ----------
    areas, trial
        The areas, and the trial in which each formed.
    edges, first_edge
        The stuck edges of the `ValveLayout` that hold area a together are `edges[first_edge[a]:first_edge[a + 1]]`.
    ends
        For each of `edges`, the places of its two segments in `areas.segments`.
    """

    areas: Areas
    trial: Ints
    edges: Ints
    ends: Ints
    first_edge: Ints


@dataclass(frozen=True, eq=False)
class AreaChances:
    """The distinct areas that a repair may shut off, and their chances. The first are the segments with pipes, alone.

    `by_batch` has a row for each batch of trials and a column for each area. It holds the chance that a break in the
    area shuts off exactly that area, which is the same wherever in the area the break lies.
    """

    areas: Areas
    by_batch: csr_array[np.float64]

    @property
    def is_exact(self) -> bool:
        """Whether every combination of stuck valves was counted, in which case there is only one batch."""
        return self.by_batch.shape[0] == 1

    @property
    def chances(self) -> Floats:
        """The chance of each area, as the mean over the batches."""
        return np.asarray(self.by_batch.sum(axis=0) / self.by_batch.shape[0])


def merge(layout: ValveLayout, trials: Trials) -> Merged:
    """Find the areas into which each trial's stuck valves join segments."""
    count = layout.segments.count
    trial, edges = np.nonzero(trials.stuck[:, layout.edge_valve])
    touched, ends = np.unique(trial[:, None] * count + layout.sides[edges], return_inverse=True)
    ends = ends.reshape(-1, 2)
    labels = components(len(touched), ends[:, 0], ends[:, 1])
    areas, order = Areas.labelled(labels, touched % count)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    by_area = np.argsort(labels[ends[:, 0]], kind="stable")
    first_edge = np.searchsorted(labels[ends[by_area, 0]], np.arange(len(areas) + 1))
    return Merged(areas, touched[order[areas.first[:-1]]] // count, edges[by_area], place[ends[by_area]], first_edge)


def area_chances(layout: ValveLayout, trials: Trials) -> AreaChances:
    """Add up the weights of the trials in which each area forms. An area with no pipe cannot break, and is left out."""
    merged, with_pipes = merge(layout, trials), layout.segments.with_pipes
    useful = np.flatnonzero(merged.areas.totals((np.arange(layout.segments.count) < with_pipes).astype(np.intp)))
    keys = merged.areas.totals(layout.segment_keys)[useful]
    _, example, number = np.unique(keys, return_index=True, return_inverse=True)
    areas, trial = merged.areas.take(useful[example]), merged.trial[useful]
    chances = csr_array((trials.weight[trial], (trials.batch[trial], number)), shape=(trials.batch_count, len(areas)))
    alone = np.maximum(1 - (chances @ areas.matrix(layout.segments.count)).toarray()[:, :with_pipes], 0)
    return AreaChances(Areas.singly(with_pipes) + areas, csr_array(hstack([csr_array(alone), chances])))


def single_segments(with_pipes: int) -> AreaChances:
    """The areas if every valve closes: each of the `with_pipes` segments that hold pipes, with a chance of 1."""
    return AreaChances(Areas.singly(with_pipes), csr_array(np.ones((1, with_pipes))))
