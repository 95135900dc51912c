"""Lines with less detail, for the map of a large network."""

from math import ceil

import numpy as np

from reports.gis.frame import WIDTH
from reports.gis.shapes import Lines

_FINEST_GRID = 8  # about a pixel, when the whole map is shown


def thinned(lines: Lines, most: int) -> Lines:
    """The lines with their ends and no more than about `most` bends, taken at even steps."""
    sizes = lines.sizes
    step = ceil(np.maximum(sizes - 2, 0).sum() / most)
    if step <= 1:
        return lines
    place = np.arange(len(lines.points)) - np.repeat(lines.edges[:-1], sizes)
    kept = (place % step == 0) | (place == np.repeat(sizes - 1, sizes))
    return Lines(lines.points[kept], np.append(0, np.cumsum(kept))[lines.edges])


def outline(lines: Lines, most: int) -> str:
    """One SVG path of at most `most` strokes that looks like the lines from afar. They are in the page's coordinates.

    Every point moves to the nearest of a grid, and strokes that then coincide are drawn once. The grid widens until
    few enough are left.
    """
    goes_on = np.ones(len(lines.points), dtype=bool)
    goes_on[lines.edges[1:][lines.sizes > 0] - 1] = False
    starts, grid, side = np.flatnonzero(goes_on), _FINEST_GRID, 2 * WIDTH
    while True:
        x, y = (np.rint(np.clip(lines.points, 0, WIDTH) / grid).astype(np.int64) * grid).T
        # A point, and then a stroke, is packed into one number, so that equal strokes sort together.
        cells = x * side + y
        one, other = cells[starts], cells[starts + 1]
        strokes = np.sort(np.minimum(one, other) * side**2 + np.maximum(one, other))
        strokes = strokes[np.diff(strokes, prepend=-1) > 0]
        if len(strokes) > most:  # those that have shrunk to a dot go first
            strokes = strokes[strokes // side**2 != strokes % side**2]
        if len(strokes) <= most:
            break
        grid = int(grid * max(1.25, (len(strokes) / most) ** 0.5))
    x1, y1, x2, y2 = ((strokes // side**power % side).tolist() for power in (3, 2, 1, 0))
    return "".join(map("M{} {} {} {}".format, x1, y1, x2, y2))
