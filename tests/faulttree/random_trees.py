"""Small random trees with shared events, and their meaning worked out the slow way."""

from hypothesis import strategies as st

from faulttree import Event, Gate, House, all_of, any_of, atleast, detention

names = st.text(st.characters(blacklist_categories=["Cc", "Cs", "Zl", "Zp"]), min_size=1, max_size=6)


@st.composite
def gates(draw, *, timed, with_detention=False, odd_names=False, negation=False):
    """A top gate. Later gates take any earlier node as an input, so events are shared."""
    event_count, gate_count = draw(st.integers(2, 6)), draw(st.integers(1, 8))
    total = event_count + gate_count
    called = [f"n{number}" for number in range(total)]
    if odd_names:
        called = draw(st.lists(names, min_size=total, max_size=total, unique=True))
    nodes = []
    for name in called[:event_count]:
        label = draw(st.text(max_size=5)) if odd_names else ""
        if timed:
            rate, hours = draw(st.floats(1e-7, 1e-4)), draw(st.floats(1, 40))
            nodes.append(Event(name, rate_per_hour=rate, repair_hours=hours, label=label))
        else:
            nodes.append(Event(name, probability=draw(st.floats(0.01, 0.99)), label=label))
    for name in called[event_count:]:
        inputs = draw(st.lists(st.sampled_from(nodes[::-1]), min_size=2, max_size=4, unique=True))
        kind = draw(st.sampled_from(["and", "or", "atleast", "mixed", *["xor", "not", "house"] * negation]))
        if kind == "atleast":
            formula = atleast(draw(st.integers(1, len(inputs))), *inputs)
        elif kind == "xor":
            formula = inputs[0] ^ inputs[1]
        elif kind == "not":
            formula = draw(st.sampled_from([all_of, any_of]))([~inputs[0], *inputs[1:]])
        elif kind == "house":
            formula = atleast(2, House(f"{name} switch", draw(st.booleans())), *inputs)
        elif kind == "mixed":
            formula = inputs[0] & any_of(inputs[1:])
        else:
            formula = (all_of if kind == "and" else any_of)(inputs)
        if with_detention and draw(st.booleans()):
            formula = detention(formula, draw(st.floats(0, 10)))
        nodes.append(Gate(name, formula))
    return nodes[-1]


def happens(node, present):
    """Whether a node without detention holds while exactly the named events are present."""
    if isinstance(node, Event):
        return node.name in present
    if isinstance(node, House):
        return node.state
    count = sum(happens(child, present) for child in node.inputs)
    operator = getattr(node, "operator", "or")
    if operator in ("not", "xor"):
        return count == (operator == "xor")
    return count >= {"or": 1, "and": len(node.inputs), "atleast": getattr(node, "value", 0)}[operator]
