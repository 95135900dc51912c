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

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from faulttree.traversal import post_order


def variable_orders(roots: Sequence[int], inputs: Mapping[int, Sequence[int]]) -> Iterator[list[int]]:
    """Yield three orders of the leaves under the roots. `inputs` gives each gate's inputs, inner gates first."""
    sizes: defaultdict[int, float] = defaultdict(lambda: 1.0)
    for gate, children in inputs.items():
        sizes[gate] = sum(sizes[child] for child in children)
    uses = Counter(child for children in inputs.values() for child in children)

    def depth_first(key: Callable[[int], Any]) -> list[int]:
        return [it for it in post_order(roots, lambda it: sorted(inputs.get(it, ()), key=key)) if it not in inputs]

    yield depth_first(lambda it: -sizes[it])
    yield depth_first(lambda it: sizes[it])
    yield depth_first(lambda it: (-uses[it], -sizes[it]))
