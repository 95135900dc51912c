"""The decision diagrams against truth tables."""

import math
import random
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from faulttree import Event, FaultTree, Gate, TooHardError, TreeError, all_of, analyse, any_of, atleast, parse
from faulttree.decision_diagrams import zbdd
from tests.faulttree.random_trees import gates, happens


def states(chances):
    """Each set of failed events, with its probability."""
    for outs in product([False, True], repeat=len(chances)):
        weight = math.prod(q if out else 1 - q for q, out in zip(chances.values(), outs, strict=True))
        yield frozenset(name for name, out in zip(chances, outs, strict=True) if out), weight


def chance(top, chances):
    return sum(weight for state, weight in states(chances) if happens(top, state))


def smallest_sets(top, chances):
    true = [state for state, _ in states(chances) if happens(top, state)]
    return {it: math.prod(chances[name] for name in it) for it in true if not any(other < it for other in true)}


def untimed(top):
    tree = FaultTree([top])
    return tree, {name: event.probability for name, event in tree.events.items()}


@settings(max_examples=300)
@given(gates(timed=False, negation=True))
def test_probability_cut_sets_and_importance_equal_the_truth_table(top):
    tree, chances = untimed(top)
    found, whole, sets = analyse(tree, importance=True)[top.name], chance(top, chances), smallest_sets(top, chances)
    assert found.probability == approx(whole)
    assert {frozenset(it.events): it.unavailability for it in found.cut_sets} == approx(sets)
    assert found.cut_set_count == len(sets)
    for row in found.importance if whole else ():
        sound, failed = (chance(top, {**chances, row.event: state}) for state in (0, 1))
        assert row.birnbaum == approx(failed - sound, abs=1e-12)
        assert row.criticality == approx((failed - sound) * chances[row.event] / whole, abs=1e-9)
        assert row.risk_achievement_worth == approx(failed / whole)
        assert row.risk_reduction_worth == (approx(whole / sound) if sound else math.inf)
        assert row.fussell_vesely == approx(sum(it for s, it in sets.items() if row.event in s) / sum(sets.values()))


@pytest.mark.parametrize("seed", range(60))
def test_trees_with_many_modules_equal_the_truth_table(seed):
    rng = random.Random(seed)
    free = [Event(f"e{number}", probability=rng.uniform(0.05, 0.6)) for number in range(11)]
    every = list(free)
    while len(free) > 1:
        inputs = [free.pop(rng.randrange(len(free))) for _ in range(min(rng.randint(2, 3), len(free)))]
        inputs += rng.sample(every, 1) * (rng.random() < 0.3)
        free.append(rng.choice([any_of, all_of])(~it if rng.random() < 0.15 * (seed % 2) else it for it in inputs))
        every.append(free[-1])
    tree, chances = untimed(top := Gate("t", free[0]))
    found = analyse(tree)["t"]
    assert found.probability == approx(chance(top, chances))
    assert {frozenset(it.events) for it in found.cut_sets} == set(smallest_sets(top, chances))


@given(gates(timed=False, negation=True), st.integers(1, 3), st.sampled_from([0, 0.05, 0.3]), st.booleans())
def test_truncation_keeps_just_the_cut_sets_within_the_cuts(top, order, least, exact):
    tree, chances = untimed(top)
    sets = smallest_sets(top, chances)
    found = analyse(tree, max_order=order, min_probability=least, exact=exact)[top.name]
    kept = {it for it, p in sets.items() if len(it) <= order and p >= least * (1 - 1e-9)}
    assert {frozenset(it.events) for it in found.cut_sets} == kept
    assert found.probability_is_exact == exact
    assert bool(found.truncation) == (len(kept) < len(sets) or not exact)


@given(gates(timed=False), st.integers(1, 3))
def test_the_largest_cut_sets_are_listed_first(top, most):
    tree, chances = untimed(top)
    listed = [it.unavailability for it in analyse(tree, max_cut_sets=most)[top.name].cut_sets]
    assert listed == approx(sorted(smallest_sets(top, chances).values(), reverse=True)[:most])


@given(gates(timed=True, negation=True), st.sampled_from([None, 3.0]))
def test_frequency_equals_the_flow_into_the_failed_states(top, hours):
    tree = FaultTree([top])
    rates = {name: (it.rate_per_hour, 1 / it.repair_hours) for name, it in tree.events.items()}
    down = {
        name: up / (up + back) * -math.expm1(-(up + back) * (hours or math.inf)) for name, (up, back) in rates.items()
    }
    flow = sum(
        weight * rates[name][name in state]
        for state, weight in states(down)
        for name in down
        if not happens(top, state) and happens(top, state ^ {name})
    )
    found = analyse(tree, mission_hours=hours)[top.name]
    assert found.probability == approx(chance(top, down), rel=1e-9, abs=0)
    assert (found.frequency_per_hour or 0) == approx(flow, rel=1e-6, abs=1e-19)
    if hours is None and flow > 1e-12:
        assert found.down_hours == approx(chance(top, down) / flow, rel=1e-5)


def test_a_tiny_probability_survives_double_negation():
    a, b = Event("a", probability=1e-20), Event("b", probability=2e-20)
    assert analyse(FaultTree([Gate("t", ~(~a & ~b))]))["t"].probability == approx(3e-20, rel=1e-12, abs=0)


def test_unavailability_against_time():
    tree = parse("event a rate = 0.01/h repair = 5 h\nevent b rate = 0.002/h repair = never\ntop t = a and b")
    top = analyse(tree, times=[0, 2, 100])["t"]
    expected = [0.01 / 0.21 * (1 - math.exp(-0.21 * t)) * (1 - math.exp(-0.002 * t)) for t in (0, 2, 100, 8760)]
    assert [*(it for _, it in top.timeline), top.probability] == approx(expected)
    assert top.mission_hours == 8760 and "8,760 h" in top.warnings[0]


@pytest.mark.parametrize(
    ("written", "peer"),
    [
        ("uniform(0.1, 0.3)", stats.uniform(0.1, 0.2)),
        ("normal(0.2, 0.01)", stats.norm(0.2, 0.01)),
        ("beta(2, 30)", stats.beta(2, 30)),
        ("gamma(3, 0.01)", stats.gamma(3, scale=0.01)),
        ("lognormal(0.01, 3)", stats.lognorm(s := math.log(3) / 1.644854, scale=0.01 * math.exp(-s * s / 2))),
        ("histogram(0, 0.1, 3, 0.5, 1)", stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False)),
    ],
)
def test_intervals_equal_the_quantiles_of_a_shared_parameter(written, peer):
    tree = parse(f"parameter p = {written}\nevent a probability = p\nevent b probability = p\ntop t = a and b")
    top = analyse(tree, samples=200_000, seed=1)["t"]
    assert top.probability == approx(peer.mean() ** 2)
    assert [top.interval.low, top.interval.median, top.interval.high] == approx(
        peer.ppf([0.05, 0.5, 0.95]) ** 2, rel=0.06
    )
    assert top.interval == analyse(tree, samples=200_000, seed=1)["t"].interval


def test_draws_out_of_range_are_counted():
    top = analyse(parse("event a probability = normal(0.01, 1)\ntop t = a"), samples=100)["t"]
    assert "out of range" in top.warnings[0] and top.interval.low == 0


def test_an_interval_with_detention_keeps_outages_that_the_mean_hides():
    top = analyse(parse("event a rate = 1e-4/h repair = uniform(2 h, 8 h)\ntop t = detention(a, 6 h)"), samples=10**5)[
        "t"
    ]
    assert (top.probability, top.interval.mean) == (0, approx(1e-4 * 2 / 6, rel=0.02))


def test_importance_with_detention():
    tree = parse(
        "event a rate = 1e-4/h repair = 10 h\nevent b rate = 1e-4/h repair = 1 h\ntop t = detention(a, 7 h) or b"
    )
    rows = analyse(tree, importance=True)["t"].importance
    assert [(it.event, it.fussell_vesely, it.risk_reduction_worth) for it in rows] == [
        ("a", approx(0.75), approx(4)),
        ("b", approx(0.25), approx(4 / 3)),
    ]


@pytest.mark.parametrize("shared", [False, True])
def test_ten_thousand_gates_deep(shared):
    chances = np.random.default_rng(0).uniform(0.3, 0.7, 10_001).tolist()
    node = last = Event("last", probability=chances[-1])
    expected = 1.0 if shared else chances[-1]
    for number, p in enumerate(chances[:-1]):
        event = Event(f"e{number}", probability=p)
        node = Gate(f"g{number}", event & node if number % 2 else event | node)
        expected = p * expected if number % 2 else p + (1 - p) * expected
    top = analyse(FaultTree([Gate("t", node & last if shared else node)]), max_cut_sets=5)["t"]
    assert top.probability == approx(expected * (chances[-1] if shared else 1))
    assert top.cut_set_count == 5001 - shared


@pytest.mark.parametrize("seed", range(20))
def test_the_library_finds_the_cut_sets_of_the_truth_table(seed, monkeypatch):
    monkeypatch.setattr(zbdd, "_LEAST_FOR_LIBRARY", 0)
    monkeypatch.delattr(zbdd, "Zbdd")
    rng = random.Random(seed)
    nodes = [Event(f"e{number}", probability=rng.uniform(0.01, 0.2)) for number in range(8)]
    for _ in range(8):
        nodes.append(atleast(rng.randint(1, 3), *rng.sample(nodes, 3)))
    top = Gate("t", atleast(2, *nodes[-3:]))
    tree, chances = untimed(top)
    expected = smallest_sets(top, chances)
    for options, order in [({}, 8), ({"exact": False, "max_order": 3}, 3)]:
        found = {frozenset(it.events): it.unavailability for it in analyse(tree, **options)["t"].cut_sets}
        assert found == approx({events: it for events, it in expected.items() if len(events) <= order})


def hard_tree():
    """Pairs of events that are neighbours in a random graph, which no variable order keeps small."""
    rng = random.Random(0)
    events = [Event(f"e{number}", probability=1e-3) for number in range(150)]
    pairs = {frozenset(rng.sample(events, 2)) for _ in range(600)}
    return FaultTree([Gate("t", any_of(all_of(sorted(pair, key=lambda it: it.name)) for pair in pairs))]), len(pairs)


@pytest.mark.parametrize(("limit", "words"), [({"memory_limit_mb": 5}, "5 MB"), ({"time_limit_s": 0.2}, "0.2 s")])
def test_a_tree_past_the_limits_gets_an_offer_of_truncated_cut_sets(limit, words):
    tree, pairs = hard_tree()
    with pytest.raises(TooHardError, match=f"too hard.*{words}.*truncated cut sets"):
        analyse(tree, **limit)
    top = analyse(tree, exact=False, max_order=2)["t"]
    assert (top.cut_set_count, top.probability, top.probability_is_exact) == (pairs, approx(pairs * 1e-6), False)


def test_an_approximation_needs_a_cut():
    with pytest.raises(TreeError, match="needs a cut"):
        analyse(hard_tree()[0], exact=False)
