"""Variable orders. None is best on every tree, so they are tried in turn."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from faulttree.traversal import post_order

Inputs = Mapping[int, Sequence[int]]


def variable_orders(roots: Sequence[int], inputs: Inputs) -> Iterator[list[int]]:
    """Orders of the leaves under the roots. `inputs` has each gate's, with inner gates first."""
    sizes: defaultdict[int, float] = defaultdict(lambda: 1.0)
    uses: defaultdict[int, int] = defaultdict(int)
    for gate, children in inputs.items():
        sizes[gate] = sum(sizes[child] for child in children)
        for child in children:
            uses[child] += 1
    # Depth first, taking each gate's inputs largest first, smallest first, and most shared first.
    keys: list[Callable[[int], tuple[float, ...]]] = [
        lambda it: (-sizes[it],),
        lambda it: (sizes[it],),
        lambda it: (-uses[it], -sizes[it]),
    ]
    for key in keys:
        yield _depth_first(roots, inputs, key)


def _depth_first(roots: Sequence[int], inputs: Inputs, key: Callable[[int], tuple[float, ...]]) -> list[int]:
    walk = post_order(roots, lambda it: sorted(inputs.get(it, ()), key=key))
    return [number for number in walk if number not in inputs]
