"""Orders for the variables of a decision diagram, on which its size depends.

Notes
-----
Finding the best order is NP-hard. A depth-first traversal of the tree is the usual heuristic, since it keeps the events
of one gate together. It leaves open which input of a gate to take first, and no one rule is best on every tree, so
three are offered: the largest input first, the smallest first, and the most shared first.

References
----------
Bollig and Wegener (1996). Improving the variable ordering of OBDDs is NP-complete. IEEE Transactions on Computers
45(9), 993-1002.

Rauzy (1993). New algorithms for fault trees analysis. Reliability Engineering & System Safety 40(3), 203-211.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from faulttree.traversal import post_order

Inputs = Mapping[int, Sequence[int]]


def variable_orders(roots: Sequence[int], inputs: Inputs) -> Iterator[list[int]]:
    """Yield three orders of the leaves under the roots. `inputs` gives each gate's inputs, inner gates first."""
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
    visited = post_order(roots, lambda it: sorted(inputs.get(it, ()), key=key))
    return [number for number in visited if number not in inputs]
