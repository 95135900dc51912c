"""Building a network from the shapes of a made-up city, and of a tenth of it. Needs Linux or macOS.

python benchmarks/geometry.py
"""

import resource
import sys
from time import perf_counter

import numpy as np
import shapely

from network.geometry.building import build_network


def city(count):
    """A street grid of bent mains with every end up to 0.4 m out, and valves and customers beside them."""
    random = np.random.default_rng(0)
    side = int(np.sqrt(count / 1.8)) + 2
    grid = np.arange(side * side).reshape(side, side)
    xy = np.column_stack(np.divmod(grid.ravel(), side)) * 100 + random.uniform(-20, 20, (side * side, 2))
    pairs = np.concatenate([np.column_stack([it[:, :-1].ravel(), it[:, 1:].ravel()]) for it in (grid, grid.T)])
    start, stop = xy[random.permutation(pairs)[:count].T]
    points = start[:, None] + np.linspace(0, 1, 5)[:, None] * (stop - start)[:, None]
    mains = shapely.linestrings(points + random.uniform(-0.28, 0.28, points.shape))

    def beside(number, metres):
        main = random.integers(count, size=number)
        on_main = start[main] + random.random((number, 1)) * (stop - start)[main]
        return shapely.points(on_main + random.normal(0, metres, (number, 2)))

    layers = {"valves": (count * 4 // 5, 0.3), "customers": (count * 5, 15), "sources": (5, 20), "pumps": (20, 1)}
    return mains, {name: beside(*layer) for name, layer in layers.items()}


def main():
    seconds = []
    for count in (10_000, 100_000):
        mains, layers = city(count)
        start = perf_counter()
        built = build_network(mains, **layers)
        seconds.append(perf_counter() - start)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(f"{count:,} mains: {seconds[-1]:.1f} s, {peak:,.0f} MB, {built.supplied_length_share:.2%} supplied")
    print(f"ratio: {seconds[1] / seconds[0]:.1f}")

    start = perf_counter()
    shapely.STRtree(mains).query_nearest(layers["customers"], all_matches=False)
    theirs = perf_counter() - start
    print(f"shapely, the customers' nearest mains alone: {theirs:.1f} s; ratio: {seconds[1] / theirs:.1f}")


if __name__ == "__main__":
    main()
