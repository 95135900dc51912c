"""The line of each link and the point of each valve, given where the nodes are."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from network import Network
from network.arrays import Floats

Line = list[Sequence[float]]
# A valve is shown this far along its link's first stretch, so that the valves round one node stand apart.
_ALONG = 0.15


def link_lines(
    network: Network, points: Floats, bends: Mapping[str, Sequence[Sequence[float]]], *, bow: bool
) -> list[Line]:
    """Give each link's points from its start to its end, by way of its bends; none if an end has no place.

    `points` has an x and a y for each node. With `bow`, straight links between the same two nodes are bent apart.
    """
    ends = pd.DataFrame(np.sort(np.column_stack([network.start, network.end]), axis=1), columns=["low", "high"])
    twins = ends.groupby(["low", "high"])["low"]
    offsets = (twins.cumcount() - (twins.transform("size") - 1) / 2).to_numpy() if bow else np.zeros(len(ends))
    offsets = offsets * np.where(network.start < network.end, 1, -1)
    starts, stops = points[network.start], points[network.end]
    bows = (starts + stops) / 2 + (stops - starts)[:, ::-1] * [0.4, -0.4] * offsets[:, None]
    drawn = np.isfinite((starts + stops).sum(axis=1))
    return [
        [start, *bends.get(name, [bent] if offset else []), stop] if visible else []
        for name, start, stop, bent, offset, visible in zip(
            network.links.index, starts.tolist(), stops.tolist(), bows.tolist(), offsets, drawn, strict=True
        )
    ]


def valve_points(network: Network, lines: list[Line], valves: pd.DataFrame) -> Floats:
    """Give an x and a y for each valve, a little way along its link from its node; NaN if the link has no place.

    A link that is itself a valve is shown in the middle of its first stretch.
    """
    rows = network.links.index.get_indexer(pd.Index(valves["link"]))
    at_start = network.links["start"].to_numpy()[rows] == valves["node"].to_numpy()
    stretches = [_end_stretch(lines[row], first) for row, first in zip(rows.tolist(), at_start.tolist(), strict=True)]
    near, far = np.reshape(stretches, (-1, 2, 2)).transpose(1, 0, 2)
    return np.asarray(near + (far - near) * np.where(network.links["isolates"].to_numpy()[rows], 0.5, _ALONG)[:, None])


def _end_stretch(line: Line, at_start: bool) -> Line:
    """The point at one end of a line, and the next one along it."""
    if not line:
        return [(np.nan, np.nan), (np.nan, np.nan)]
    return [line[0], line[1]] if at_start else [line[-1], line[-2]]
