"""Measures the two parts of faulttree that a library could do: the layout of a drawing, and a matrix exponential.

python benchmarks/own_code_trees.py

The layout is set against Graphviz, whose `dot` program must be installed, and the exponential against SciPy. All trees
and rates are made up. Times are the best of three.
"""

import random
from decimal import Decimal, localcontext
from timeit import repeat
from xml.etree import ElementTree

import numpy as np
from scipy.linalg import expm

from faulttree import Event, FaultTree, Gate, all_of, any_of
from faulttree.engine.standby import state_probabilities, transition_rates

BOTH_OUT = 3
# SciPy takes no infinite time. Every chain here has settled long before this one.
STEADY_HOURS = 1e6


def seconds(work):
    return min(repeat(work, number=1, repeat=3))


def made_up_tree(events):
    """Gates of 2 to 12 inputs, a quarter of them AND gates."""
    rng = random.Random(0)
    nodes = [Event(f"pipe {number}", rate_per_hour=1e-5, repair_hours=8) for number in range(events)]
    while len(nodes) > 1:
        count = rng.randint(2, 12)
        join = all_of if rng.random() < 0.25 else any_of
        nodes = [*nodes[count:], Gate(f"gate {len(nodes)}", join(nodes[:count]))]
    return FaultTree(nodes)


def widest_page_by_dot(tree):
    """In pixels. Each page is a cluster, whose bounds Graphviz gives in points."""
    svg = ElementTree.XML(tree.to_graphviz().pipe("svg"))
    outlines = [group.find("{*}polygon") for group in svg.findall(".//{*}g[@class='cluster']")]
    pages = [[float(point.split(",")[0]) for point in outline.get("points").split()] for outline in outlines]
    return max(max(xs) - min(xs) for xs in pages) * 96 / 72


def compare_layouts():
    print("Events  Ours, s  dot, s  Ratio  Widest page, px: ours     dot")
    for events in (20, 200, 2000):
        tree = made_up_tree(events)
        ours, theirs = (
            seconds(lambda tree=tree: tree.to_svg(all_pages=True)),
            seconds(lambda tree=tree: tree.to_graphviz().pipe("svg")),
        )
        width = int(ElementTree.XML(tree.to_svg()).get("width"))
        print(
            f"{events:6}  {ours:7.3f}  {theirs:6.3f}  {theirs / ours:5.1f}  {width:21}  {widest_page_by_dot(tree):6.0f}"
        )


def made_up_chains(count):
    """Failure rates from 1e-8 to 0.01 per hour, repairs of 1 to 1,000 hours, and half of the back-ups sure to start."""
    rng = np.random.default_rng(0)
    main_rate, rate = 10 ** rng.uniform(-8, -2, (2, count))
    main_repair_rate, repair_rate = 10 ** rng.uniform(-3, 0, (2, count))
    return transition_rates([(main_rate, main_repair_rate)], rate, repair_rate, rng.choice([0, 0.02], count))


def by_scipy(rates, hours):
    generator = rates - np.eye(4) * rates.sum(axis=-1, keepdims=True)
    chances = expm(generator * min(hours, STEADY_HOURS))[:, 0]
    return chances / chances.sum(axis=-1, keepdims=True)


def to_80_digits(rates, hours):
    """The chance that both parts are out, by a plain Taylor series over a 2⁶⁰th of the time, squared 60 times."""
    with localcontext(prec=120):
        step = np.vectorize(Decimal)(rates) * Decimal(min(hours, STEADY_HOURS)) / 2**60
        step -= np.diag(step.sum(axis=1))
        total = term = np.eye(4, dtype=object)
        for power in range(1, 12):
            term = term @ step / power
            total = total + term
        return float(np.linalg.matrix_power(total, 2**60)[0, BOTH_OUT])


def compare_exponentials():
    few, many = made_up_chains(200), made_up_chains(20_000)
    print(f"Worst relative error over {len(few)} chains, and the time for {len(many):,}")
    print("   Hours  Error: ours    SciPy  Ours, s  SciPy, s  Ratio")
    for hours in (0.01, 24, 8760, np.inf):
        truth = np.array([to_80_digits(rates, hours) for rates in few])
        methods = (state_probabilities, by_scipy)
        errors = [np.abs(method(few, hours)[:, BOTH_OUT] / truth - 1).max() for method in methods]
        ours, theirs = (seconds(lambda method=method, hours=hours: method(many, hours)) for method in methods)
        print(f"{hours:8g}  {errors[0]:11.0e}  {errors[1]:7.0e}  {ours:7.3f}  {theirs:8.3f}  {theirs / ours:5.1f}")


if __name__ == "__main__":
    compare_layouts()
    print()
    compare_exponentials()
