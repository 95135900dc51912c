"""The pages of a tree in the DOT language. Graphviz has no gate shapes, so gates are the rectangles of IEC 61025."""

from itertools import count

from graphviz import Digraph, escape, nohtml

from faulttree.contents import TreeContents
from faulttree.drawing.pages import Box, fold

_MARKS = {"and": "&", "or": "≥1", "xor": "=1", "not": "NOT", "same": "1"}
_SHAPES = {"event": "circle", "house": "house", "transfer": "triangle"}


def draw(tree: TreeContents) -> Digraph:
    book = fold(tree)
    graph = Digraph(
        graph_attr={"label": _label(book.note), "fontname": "Arial", "ranksep": "0.25", "ordering": "out"},
        node_attr={"shape": "box", "fontname": "Arial", "fontsize": "10"},
        edge_attr={"dir": "none"},
    )
    numbers = count()

    def add(page: Digraph, item: Box) -> str:
        box, symbol = f"n{next(numbers)}", f"n{next(numbers)}"
        page.node(box, _label(item.name, item.label, item.figures))
        mark = {"atleast": f"≥{item.mark.partition('/')[0]}", "standby": f"standby {item.mark}"}.get(item.symbol)
        page.node(
            symbol,
            _label(_MARKS.get(item.symbol, mark or item.mark)),
            shape=_SHAPES.get(item.symbol, "box"),
            style="filled",
            fillcolor="#fdf1d6" if item.symbol in _SHAPES else "#dcebf7",
            width="0.4",
            height="0.4",
            margin="0.03",
        )
        page.edge(box, symbol)
        for child in [*item.branches, *item.listed]:
            page.edge(symbol, add(page, child))
        return box

    for top in book.pages:
        with graph.subgraph(name=f"cluster_{top.page}", graph_attr={"label": f"Page {top.page}"}) as page:
            add(page, top)
    return graph


def _label(*lines: str) -> str:
    """Graphviz would take backslashes, entities and angle brackets in a user's text as its own."""
    text: str = nohtml("\\n".join(escape(line.replace("&", "&amp;")) for line in lines if line))
    return text
