"""Writes a tree as Open-PSA XML, in the plain form that every reader of it takes."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from faulttree.common_cause import CommonCause
from faulttree.contents import TreeContents
from faulttree.language.quantities import number_text
from faulttree.model import Event, Formula, Gate, House, Node, inputs_first
from faulttree.open_psa.equivalents import expressible
from faulttree.open_psa.reader import FREQUENCY_NOTE, LEAST_RATE, MODEL_TAGS, UNITS
from faulttree.open_psa.symbol_table import identifier
from faulttree.quantities.expressions import (
    TIME,
    ComputedQuantity,
    Expression,
    Parameter,
    Quantity,
    expression,
    point_value,
)
from faulttree.quantities.functions import FUNCTIONS

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REFERENCES = {Event: "basic-event", House: "house-event"}


def write_open_psa(tree: TreeContents) -> str:
    """Return a tree as XML text, with equivalent events in place of the gates that the format lacks."""
    equivalent, _ = expressible(tree)
    return _Writer(equivalent).text()


class _Writer:
    """Writes one tree that the format can hold as it is.

    `names` has the XML name of each part. Formulas are never nested: an inner one becomes a gate of its own.
    """

    def __init__(self, tree: TreeContents) -> None:
        self.tree = tree
        self.names: dict[object, str] = {}
        self.taken: set[str] = set()
        self.suffixes: defaultdict[str, int] = defaultdict(lambda: 1)
        parts: list[Event | House | Gate | Parameter | CommonCause] = [
            *(it for named in (tree.gates, tree.events, tree.houses, tree.parameters) for it in named.values()),
            *tree.common_causes,
        ]
        for part in sorted(parts, key=lambda it: identifier(it.name) != it.name):
            self.names[part] = self._claim(part.name)
        self.root = Element("opsa-mef")
        mission = "steady" if tree.mission_hours is None else number_text(tree.mission_hours)
        _describe(self.root, tree.description, {"mission-hours": mission})
        self.gates = SubElement(self.root, "define-fault-tree", name=self._claim("tree"))
        self.data = SubElement(self.root, "model-data")

    def text(self) -> str:
        """Write the gates, groups, events and parameters, and return the whole file."""
        tree = self.tree
        own = {gate.formula for gate in tree.gates.values()}
        nodes = list(inputs_first(tree.gates.values()))
        nested = {child for node in nodes if isinstance(node, Formula) for child in node.operands}
        inner = [node for node in nodes if isinstance(node, Formula) and (node in nested or node not in own)]
        self.names.update({formula: self._claim("part") for formula in inner})
        for gate in dict.fromkeys([*tree.tops, *reversed(list(tree.gates.values()))]):
            notes = {"role": "top"} if gate in tree.tops else {}
            if impact := tree.impacts.get(gate.name):
                notes["impact"] = f"{number_text(impact.value)} {impact.unit}"
            self._formula(self._define(self.gates, "gate", gate, notes), gate.formula)
        for formula in reversed(inner):
            self._formula(SubElement(self.gates, "define-gate", name=self.names[formula]), formula)
        members = {member for group in tree.common_causes for member in group.members}
        for group in tree.common_causes:
            self._group(group)
        for event in tree.events.values():
            if not event.has_figures:
                rate = event.rate_per_hour
                notes = {} if rate is None else {FREQUENCY_NOTE: number_text(point_value(rate))}
                self._define(self.data, "basic-event", event, notes)
            elif event not in members:
                self._quantity(self._define(self.data, "basic-event", event), _law(event))
        for house in tree.houses.values():
            SubElement(self._define(self.data, "house-event", house), "constant", value=str(bool(house.state)).lower())
        for parameter in tree.parameters.values():
            element = self._define(self.data, "parameter", parameter)
            element.attrib.update(("unit", unit) for unit, kind in UNITS.items() if kind == parameter.kind)
            self._quantity(element, parameter.value)
        indent(self.root)
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_XML.sub("\ufffd", tostring(self.root, "unicode")) + "\n"
        )

    def _claim(self, wanted: str) -> str:
        """Reserve the nearest allowed name that is still free, whatever its case, and return it."""
        name = stem = identifier(wanted)
        while name.lower() in self.taken:
            self.suffixes[stem] += 1
            name = f"{stem}_{self.suffixes[stem]}"
        self.taken.add(name.lower())
        return name

    def _define(
        self,
        parent: Element,
        kind: str,
        part: Event | House | Gate | Parameter | CommonCause,
        notes: Mapping[str, str] | None = None,
    ) -> Element:
        """Add a part's definition, with its label and notes. A name that had to change is kept in a note."""
        element = SubElement(parent, f"define-{kind}", name=self.names[part])
        renamed = {"original-name": part.name} if self.names[part] != part.name else {}
        _describe(element, part.label, {**renamed, **(notes or {})})
        return element

    def _formula(self, parent: Element, node: Node) -> None:
        """Add a gate's formula in its simplest form, with no repeated input and no AND or OR of just one."""
        if not isinstance(node, Formula):
            operator, inputs = "or", [node]
        elif node.operator == "xor" and len(set(node.operands)) == 1:
            operator, inputs = "or", []
        else:
            operator, inputs = node.operator, list(dict.fromkeys(node.operands))
            if operator == "atleast":
                operator = {len(inputs): "and", 1: "or"}.get(node.needed, operator)
        if not inputs:
            SubElement(parent, "constant", value=str(operator == "and").lower())
        elif len(inputs) > 1 or operator == "not":
            parent = SubElement(parent, operator)
        if operator == "atleast" and isinstance(node, Formula):
            parent.set("min", str(node.needed))
        for child in inputs:
            SubElement(parent, _REFERENCES.get(type(child), "gate"), name=self.names[child])

    def _group(self, group: CommonCause) -> None:
        """Add a common-cause group, which also defines its members."""
        element = self._define(self.gates, "CCF-group", group)
        element.set("model", MODEL_TAGS[group.model])
        members = SubElement(element, "members")
        for member in group.members:
            SubElement(members, "basic-event", name=self.names[member])
        self._quantity(SubElement(element, "distribution"), _law(group.members[0]))
        first = {"beta_factor": len(group.members), "mgl": 2}.get(group.model, 1)
        factors = SubElement(element, "factors")
        for level, factor in enumerate(group.factors, first):
            self._quantity(SubElement(factors, "factor", level=str(level)), factor)

    def _quantity(self, parent: Element, quantity: Quantity) -> None:
        """Add a number, a reference to a parameter, or an expression with its arguments."""
        if not isinstance(quantity, ComputedQuantity):
            SubElement(parent, "float", value=repr(float(quantity)))
        elif isinstance(quantity, Parameter):
            SubElement(parent, "parameter", name=self.names[quantity])
        elif quantity is TIME:
            SubElement(parent, "system-mission-time")
        else:
            assert isinstance(quantity, Expression)
            holder = element = SubElement(parent, FUNCTIONS[quantity.function].tag)
            level = [0.95] if quantity.function == "lognormal" and len(quantity.arguments) == 2 else []
            for place, argument in enumerate([*quantity.arguments, *level]):
                if quantity.function == "histogram" and place % 2:
                    holder = SubElement(element, "bin")
                self._quantity(holder, argument)


def _law(event: Event) -> Quantity:
    """Return an event's probability, as a law of time if it has a rate. The format has no other place for one."""
    if event.probability is not None:
        return event.probability
    assert event.rate_per_hour is not None and event.repair_hours is not None
    if event.repair_hours == math.inf:
        return expression("exponential", event.rate_per_hour, TIME)
    rate, repair = event.rate_per_hour, event.repair_hours
    if isinstance(rate, ComputedQuantity) or not rate:
        rate = expression("max", rate, LEAST_RATE)
    repair_rate = expression("div", 1.0, repair) if isinstance(repair, ComputedQuantity) else 1 / repair
    return expression("glm", 0.0, rate, repair_rate, TIME)


def _describe(element: Element, label: str, notes: Mapping[str, str]) -> None:
    """Add a `<label>` and `<attributes>` to an element, where there is something to put in them."""
    if label.strip():
        SubElement(element, "label").text = " ".join(label.split())
    if notes:
        attributes = SubElement(element, "attributes")
        for name, value in notes.items():
            SubElement(attributes, "attribute", name=name, value=value)
