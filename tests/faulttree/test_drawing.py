from xml.etree import ElementTree

import graphviz
import pygraphviz
from hypothesis import given, settings

from faulttree import Event, FaultTree, Gate, any_of, parse
from tests.faulttree.random_trees import gates
from tests.paths import FORMATS


def texts(svg):
    return [it.text for it in ElementTree.XML(svg).iter("{http://www.w3.org/2000/svg}text")]


def drawn_by_graphviz(tree):
    return pygraphviz.AGraph(string=tree.to_dot()).draw(format="svg", prog="dot")


def test_each_node_shows_its_figures():
    tree = parse("event a probability = 0.1\nevent b probability = 0.2\ngate g = a and b\ntop t = g or not a")
    for drawing in (tree._repr_svg_(), drawn_by_graphviz(tree)):
        assert {"t", "P = 0.92", "g", "P = 0.02", "P = 0.9", "a", "P = 0.1"} <= set(texts(drawing))


def test_the_graphviz_graph_has_the_shape_of_the_tree_and_is_the_callers_to_change():
    tree = parse("event a probability = 0.1\nevent b probability = 0.2\ngate g = a and b\ntop t = g xor a")
    graph = tree.to_graphviz()
    assert isinstance(graph, graphviz.Digraph)
    graph.graph_attr["rankdir"] = "LR"
    read = pygraphviz.AGraph(string=graph.source)

    def shape(box):
        (symbol,) = read.successors(box)
        name = box.attr["label"].partition("\\n")[0]
        below = [shape(child) for child in read.successors(symbol)]
        return (name, symbol.attr["label"], *below) if below else name

    (top,) = (node for node in read if not read.in_degree(node))
    assert shape(top) == ("t", "=1", ("g", "&amp;", "a", "b"), "a")
    assert read.graph_attr["rankdir"] == "LR" and "rankdir" not in tree.to_dot()


def test_members_of_a_common_cause_group_are_marked():
    events = "".join(f"event {name} probability = 0.1\n" for name in "abc")
    shown = texts(parse(f"{events}common g = beta_factor(0.5, a, b)\ntop t = a and b and c").to_svg())
    assert (shown.count("P = 0.1 †"), shown.count("P = 0.1")) == (2, 1)
    assert "from a common cause, which the gates' figures include." in " ".join(shown)


def test_every_kind_of_gate_is_drawn():
    tree = parse((FORMATS / "tree-2.ft").read_text() + "top late = detention(grid, 3 h)")
    assert {"2/3", "2%", "3 h", "set to true", "P ≈ 0.000171", *tree.events} <= set(texts(tree.to_svg()))


def test_names_stay_text():
    names = ["<script>", '수성구 "B"', "<b>x</b>", "a\\n&amp;", "=1+1"]
    tree = FaultTree([Gate("t", any_of(Event(name, probability=0.1) for name in names))])
    for drawing in (tree.to_svg(), drawn_by_graphviz(tree)):
        assert set(names) <= set(texts(drawing))


@settings(max_examples=40)
@given(gates(timed=True, with_detention=True, negation=True))
def test_every_part_of_a_random_tree_is_drawn(top):
    tree = FaultTree([top])
    assert {*tree.events, *tree.gates} <= set(texts(tree.to_svg()))


def test_wide_and_deep_trees_fold_into_pages():
    node = any_of(Event(f"w{number}", probability=0.01) for number in range(200))
    for number in range(1100):
        node = Gate(f"g{number}", node | Event(f"d{number}", probability=0.01))
    tree = FaultTree([node])
    svg = tree.to_svg()
    assert {*tree.events, *tree.gates} <= set(texts(svg))
    assert int(ElementTree.XML(svg).get("width")) < 1200
    assert "after 10 are not shown" in " ".join(texts(tree._repr_svg_()))
