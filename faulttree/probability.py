"""The exact probability of a gate without detention, from a binary decision diagram."""

from collections.abc import Mapping

from faulttree.model import Event, Formula, Gate, Node, inputs_first

MOST_DIAGRAM_STEPS = 3_000_000
_FALSE, _TRUE = 0, 1


class DiagramTooLargeError(Exception):
    """The diagram needs more than `MOST_DIAGRAM_STEPS`."""


def exact_probability(top: Gate, chances: Mapping[Event, float]) -> float:
    """The chance of the top, where each event is independently present with its own chance."""
    events = _variable_order(top)
    diagram = _Diagram(len(events))
    built: dict[Node, int] = {event: diagram.node(level, _FALSE, _TRUE) for level, event in enumerate(events)}
    for node in inputs_first([top]):
        if not isinstance(node, Event):
            built[node] = diagram.at_least(_needed(node), [built[child] for child in node.inputs])
    values = [0.0, 1.0]
    for level, low, high in diagram.nodes[2:]:
        chance = chances[events[level]]
        values.append((1 - chance) * values[low] + chance * values[high])
    return values[built[top]]


def _needed(node: Node) -> int:
    if isinstance(node, Formula) and node.operator == "and":
        return len(node.operands)
    return int(node.value) if isinstance(node, Formula) and node.operator == "atleast" else 1


def _variable_order(top: Gate) -> list[Event]:
    """Depth first, with a gate's own events before those of the gates under it."""
    order: dict[Event, None] = {}
    seen: set[Node] = set()
    stack: list[Node] = [top]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            order.update((child, None) for child in node.inputs if isinstance(child, Event))
            stack.extend(reversed(node.inputs))
    return list(order)


class _Diagram:
    """Nodes are (level, low, high), each after its two branches; 0 and 1 are the constants."""

    def __init__(self, levels: int) -> None:
        self.nodes = [(levels, _FALSE, _FALSE), (levels, _TRUE, _TRUE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._results: dict[tuple[int, int, int], int] = {}

    def node(self, level: int, low: int, high: int) -> int:
        if low == high:
            return low
        number = self._numbers.setdefault((level, low, high), len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append((level, low, high))
        return number

    def at_least(self, needed: int, inputs: list[int]) -> int:
        with_count = [_TRUE] + [_FALSE] * needed
        for index, item in enumerate(sorted(inputs, key=lambda number: -self.nodes[number][0])):
            fewest_useful = max(needed - (len(inputs) - 1 - index), 1)
            for count in range(min(index + 1, needed), fewest_useful - 1, -1):
                one_more = self._apply(_FALSE, with_count[count - 1], item)
                with_count[count] = self._apply(_TRUE, with_count[count], one_more)
        return with_count[needed]

    def _apply(self, decisive: int, first: int, second: int) -> int:
        """AND where `decisive` is false, OR where it is true."""
        stack = [(first, second)]
        while stack:
            pair = stack[-1]
            if self._known(decisive, *pair) is not None:
                stack.pop()
                continue
            level = min(self.nodes[number][0] for number in pair)
            left, right = (self.nodes[n][1:] if self.nodes[n][0] == level else (n, n) for n in pair)
            low, high = self._known(decisive, left[0], right[0]), self._known(decisive, left[1], right[1])
            if low is None or high is None:
                stack += [(left[0], right[0]), (left[1], right[1])]
            elif len(self._results) >= MOST_DIAGRAM_STEPS:
                raise DiagramTooLargeError
            else:
                self._results[decisive, min(pair), max(pair)] = self.node(level, low, high)
        result = self._known(decisive, first, second)
        assert result is not None
        return result

    def _known(self, decisive: int, first: int, second: int) -> int | None:
        first, second = min(first, second), max(first, second)
        if decisive in (first, second):
            return decisive
        if first in (second, 1 - decisive):
            return second
        return self._results.get((decisive, first, second))
