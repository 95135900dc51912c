from itertools import combinations
from math import prod

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy import stats

from faulttree import Event, FaultTree, Gate, all_of, analyse, any_of, detention, parse
from tests.faulttree.random_trees import gates, happens
from tests.paths import CASES, PUBLISHED

A = Event("A", rate_per_hour=2e-5, repair_hours=20)
B = Event("B", rate_per_hour=3e-5, repair_hours=5)


def result(formula):
    return analyse(FaultTree([Gate("t", formula)]))["t"]


def figures(formula):
    top = result(formula)
    return top.rate_per_hour, top.repair_hours


def subsets(names):
    return [set(chosen) for size in range(len(names) + 1) for chosen in combinations(names, size)]


def test_or_sums_rates_and_weights_repair_times():
    assert figures(A | B) == approx((5e-5, (2e-5 * 20 + 3e-5 * 5) / 5e-5))


def test_and_of_the_twin_mains_of_w_district():
    twins = [Event(name, rate_per_hour=rate, repair_hours=16.72) for name, rate in [("5", 9.3e-8), ("6", 3.95e-8)]]
    assert figures(all_of(twins)) == approx((1.228e-13, 8.36), rel=5e-4, abs=0)


def test_a_shared_event_counts_once():
    assert figures((A | B) & A) == figures(A)


def test_a_probability_scales_the_rate_and_leaves_the_repair_time():
    assert figures(A & Event("stuck", probability=0.041)) == approx((2e-5 * 0.041, 20))


def test_detention_meets_each_cut_set_and_not_their_mean():
    assert figures(detention(A | B, 6)) == approx((2e-5, 14))


def test_a_covered_outage_does_not_happen():
    top = result(detention(B, 5))
    assert (top.rate_per_hour, top.repair_hours, top.probability, top.cut_sets) == (0, None, 0, ())


def test_detention_inside_an_and_differs_from_detention_outside():
    assert figures(detention(A, 3) & B) == approx((6e-10 * (17 + 5), 1 / (1 / 17 + 1 / 5)), rel=1e-9, abs=0)
    assert figures(detention(A & B, 3)) == approx((6e-10 * (17 + 2), 1 / (1 / 17 + 1 / 2)), rel=1e-9, abs=0)


def test_two_pumps_behind_a_tank():
    top = analyse(parse((CASES / "trees" / "two-pumps" / "by-hand.ft").read_text()))["dry"]
    assert (top.risk, top.rate_per_hour * 8760) == approx((0.150, 0.0219), rel=1e-3)


def test_nested_detentions_add_on_each_member():
    (cut_set,) = result(detention(detention(A, 6) & B, 2)).cut_sets
    assert (cut_set.delay_hours, cut_set.unavailability) == ((8, 2), approx(6e-10 * 12 * 3, rel=1e-9, abs=0))


def test_a_pair_is_covered_once_storage_outlasts_its_shorter_repair():
    assert [result(detention(A & B, hours)).cut_set_count for hours in (4.9, 5)] == [1, 0]


def test_a_cut_set_that_only_brings_outages_forward_has_no_rate():
    pair = result(detention(A, 6.1) | detention(B, 3.3) | detention(A & B, 0.7)).cut_sets[-1]
    assert (pair.events, pair.rate_per_hour, pair.repair_hours) == (("A", "B"), 0, None)
    assert pair.unavailability == approx(6e-10 * 5.4 * 2.6, rel=1e-9, abs=0)


def test_importance_and_truncation_count_a_detained_pair():
    tree = FaultTree([Gate("t", detention((A & B) | Event("C", rate_per_hour=1e-8, repair_hours=5), 4))])
    pair, single = 6e-10 * 16 * 1, 1e-8
    shares = {row.event: row.fussell_vesely * (pair + single) for row in analyse(tree, importance=True)["t"].importance}
    assert shares == approx({"A": pair, "B": pair, "C": single}, rel=1e-9, abs=0)
    totals = [analyse(tree, exact=False, max_order=order)["t"].unavailability for order in (1, 2)]
    assert totals == approx([single, single + pair], rel=1e-9, abs=0)


def test_detentions_in_series_add():
    assert figures(detention(detention(A, 6), 4)) == approx((2e-5, 10))


def test_the_sooner_of_two_routes_decides():
    assert figures(detention(A, 6) | detention(A, 2)) == approx((2e-5, 18))


def test_a_larger_cut_set_that_acts_sooner_adds_only_the_extra_outage():
    top = result(detention(A, 6) | (A & B))
    assert [cut_set.events for cut_set in top.cut_sets] == [("A",), ("A", "B")]
    # B matters only during the first 6 h of A's repair.
    assert top.cut_sets[1].unavailability == approx((2e-5 * 6) * (3e-5 * 5), rel=1e-9, abs=0)


def test_a_larger_cut_set_that_acts_no_sooner_is_absorbed():
    assert [cut_set.events for cut_set in result(detention(A, 1) | detention(A & B, 2)).cut_sets] == [("A",)]


def test_w_district_as_printed():
    tops = analyse(parse((PUBLISHED / "w-district" / "as-printed.ft").read_text()))
    risks = [top.risk for top in tops.values()]
    assert risks == approx([0.479, 4.070, 4.865, 9.096, 3.082, 3.665], abs=6e-4)
    assert sum(risks) == approx(25.26, abs=0.005)


def test_warns_where_lambda_tau_does_not_hold():
    top = result(Event("pump", rate_per_hour=0.01, repair_hours=50))
    assert "pump" in top.warnings[0]
    assert top.probability == approx(0.5 / 1.5)
    assert not result(A).warnings


@given(gates(timed=False))
def test_probability_and_cut_sets_equal_the_truth_table(top):
    tree = FaultTree([top])
    true = [chosen for chosen in subsets(list(tree.events)) if happens(top, chosen)]
    chance = sum(
        prod(event.probability if name in chosen else 1 - event.probability for name, event in tree.events.items())
        for chosen in true
    )
    found = analyse(tree)[top.name]
    assert found.probability == approx(chance)
    assert sorted(cut_set.events for cut_set in found.cut_sets) == sorted(
        tuple(sorted(chosen)) for chosen in true if not any(other < chosen for other in true)
    )


@given(gates(timed=True))
def test_lambda_tau_is_close_to_the_exact_steady_state(top):
    tree = FaultTree([top])
    down = {name: e.rate_per_hour / (e.rate_per_hour + 1 / e.repair_hours) for name, e in tree.events.items()}
    chance = frequency = 0
    for state in subsets(list(down)):
        weight = prod(q if name in state else 1 - q for name, q in down.items())
        if happens(top, state):
            chance += weight
        else:
            frequency += weight * sum(tree.events[n].rate_per_hour for n in down if happens(top, state | {n}))
    found = analyse(tree)[top.name]
    assert (found.unavailability, found.rate_per_hour) == approx((chance, frequency), rel=0.04, abs=0)


@given(gates(timed=True, with_detention=True))
def test_detention_never_lengthens_an_outage(top):
    plain, held = result(top), result(detention(top, 2))
    assert 0 <= held.unavailability <= plain.unavailability * (1 + 1e-9)


def test_a_very_deep_tree():
    lines = [f"event e{i} rate = 1e-9/h repair = 2 h\ngate g{i} = e{i} or g{i + 1}" for i in range(5000)]
    top = analyse(parse("\n".join([*lines, "gate g5000 = false", "top t = g0"])))["t"]
    assert (top.rate_per_hour, len(top.cut_sets)) == (approx(5e-6), 5000)


def test_cut_sets_are_counted_without_being_listed():
    routes = [any_of(Event(f"{side}{i}", probability=0.001 / (i + 1)) for i in range(1500)) for side in "abc"]
    top = analyse(FaultTree([Gate("t", all_of(routes))]), max_cut_sets=1)["t"]
    assert (top.cut_set_count, top.cut_sets[0].events) == (1500**3, ("a0", "b0", "c0"))
    assert "1 of 3,375,000,000 cut sets" in top.truncation


def lognormal(mean, sd):
    variance = np.log(1 + (sd / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


@pytest.mark.parametrize("hours", [0, 3, 8, 30])
def test_the_distribution_rule_equals_numerical_integration(hours):
    top = analyse(parse(f"event a rate = 1e-5/h repair = 8 h repair_sd = 5 h\ntop t = detention(a, {hours} h)"))["t"]
    time = lognormal(8, 5)
    expected = (1e-5 * time.sf(hours), time.expect(lambda t: t - hours, lb=hours, conditional=True))
    assert (top.rate_per_hour, top.repair_hours) == approx(expected, rel=1e-6, abs=0)


def test_the_distribution_rule_on_an_overlap_equals_a_simulation():
    rng, span, count = np.random.default_rng(0), 4e8, 400_000
    (a_start, a_end), (b_start, b_end) = (
        (starts := np.sort(rng.uniform(0, span, count)), starts + lognormal(*time).rvs(count, random_state=rng))
        for time in [(12, 9), (6, 2)]
    )
    near = np.clip(np.searchsorted(b_start, a_start)[:, None] + np.arange(-3, 4), 0, count - 1)
    dry = np.minimum(a_end[:, None], b_end[near]) - np.maximum(a_start[:, None], b_start[near]) - 5
    a, b = (
        Event(name, rate_per_hour=1e-3, repair_hours=m, repair_sd_hours=sd)
        for name, m, sd in [("a", 12, 9), ("b", 6, 2)]
    )
    assert figures(detention(a & b, 5)) == approx(((dry > 0).sum() / span, dry[dry > 0].mean()), rel=0.05)
