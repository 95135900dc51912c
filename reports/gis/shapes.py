"""The line of each link and the point of each valve, given where the nodes are."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats, Ints, ranges

Line = list[Sequence[float]]
# A valve is shown this far along its link's first stretch, so that the valves round one node stand apart.
_ALONG = 0.15


class Lines(NamedTuple):
    """Many lines in one array. Line i has the rows `edges[i]:edges[i + 1]` of `points`, which may be none."""

    points: Floats
    edges: Ints

    @property
    def sizes(self) -> Ints:
        """The number of points of each line."""
        return np.diff(self.edges)

    def take(self, rows: Ints) -> "Lines":
        """The lines with these numbers."""
        sizes = self.edges[rows + 1] - self.edges[rows]
        return Lines(self.points[ranges(self.edges[rows], sizes)[0]], np.append(0, np.cumsum(sizes)))

    def as_lists(self) -> list[Line]:
        """Each line as a list of its points."""
        points = self.points.tolist()
        return [points[start:stop] for start, stop in pairwise(self.edges.tolist())]


def own_lines(network: Network) -> Lines:
    """The line of each link in the network's own coordinates."""
    return link_lines(network, network.nodes[["x", "y"]].to_numpy(dtype=np.float64), network.bends, bow=False)


def link_lines(
    network: Network,
    points: Floats,
    bends: Mapping[str, Sequence[Sequence[float]]],
    *,
    bow: bool,
    moved: Callable[[Floats], Floats] = np.asarray,
) -> Lines:
    """Give each link's points from its start to its end, by way of its bends; none if an end has no place.

    `points` has an x and a y for each node, and `moved` brings the bends into the same coordinates. With `bow`,
    straight links between the same two nodes are bent apart.
    """
    starts, stops = points[network.start], points[network.end]
    drawn = np.isfinite((starts + stops).sum(axis=1))
    rows = network.links.index.get_indexer(pd.Index(list(bends), dtype=object))
    counts = np.array([len(it) for it in bends.values()], dtype=np.intp)
    offsets = _offsets(network) if bow else np.zeros(len(drawn))
    offsets[rows[rows >= 0]] = 0
    bowed = np.flatnonzero(offsets)
    bows = (starts + stops)[bowed] / 2 + (stops - starts)[bowed, ::-1] * [0.4, -0.4] * offsets[bowed, None]
    inner = moved(np.array(list(chain.from_iterable(bends.values())), dtype=np.float64).reshape(-1, 2))
    every = np.arange(len(drawn))
    link = np.concatenate([every, np.repeat(rows, counts), bowed, every])
    kept = np.flatnonzero((link >= 0) & drawn[link])
    kept = kept[np.argsort(link[kept], kind="stable")]
    edges = np.append(0, np.cumsum(np.bincount(link[kept], minlength=len(drawn))))
    return Lines(np.vstack([starts, inner, bows, stops])[kept], edges)


def _offsets(network: Network) -> Floats:
    """How far to one side each link is bent, to stand apart from others between the same two nodes."""
    low, high = np.sort([network.start, network.end], axis=0).astype(np.int64)
    ends = pd.Series(low * len(network.nodes) + high)
    shared = ends[ends.duplicated(keep=False)]
    twins, offsets = shared.groupby(shared), np.zeros(len(ends))
    offsets[shared.index] = twins.cumcount() - (twins.transform("size") - 1) / 2
    return offsets * np.where(network.start < network.end, 1, -1)


def valve_points(network: Network, lines: Lines, valves: pd.DataFrame) -> Floats:
    """Give an x and a y for each valve, a little way along its link from its node; NaN if the link has no place.

    A link that is itself a valve is shown in the middle of its first stretch.
    """
    rows = network.links.index.get_indexer(pd.Index(valves["link"]))
    at_start = network.links["start"].to_numpy()[rows] == valves["node"].to_numpy()
    points, is_drawn = np.vstack([lines.points, [np.nan, np.nan]]), lines.sizes[rows] > 0
    end = np.where(at_start, lines.edges[rows], lines.edges[rows + 1] - 1)
    near, far = (points[np.where(is_drawn, it, -1)] for it in (end, end + np.where(at_start, 1, -1)))
    return np.asarray(near + (far - near) * np.where(network.links["isolates"].to_numpy()[rows], 0.5, _ALONG)[:, None])
