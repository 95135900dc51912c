import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from faulttree import TreeError, analyse, parse, simulate


def station(repair, top="lost"):
    return parse(
        f"event main rate = 0.02/h repair = 10 h\nevent spare rate = 0.05/h repair = {repair}\n"
        f"event other rate = 0.01/h repair = 4 h\ngate lost = standby(main, spare, 0.1)\ntop t = {top}"
    )


def markov(own_repair, is_failed, hours):
    """The probability and frequency of a set of states (main out, spare out, other out)."""
    states = [(a, b, c) for a in (0, 1) for b in (0, 1) for c in (0, 1)]
    rates = np.zeros((8, 8))
    for main, spare, other in states:
        moves = [((main, spare, 1 - other), 0.25 if other else 0.01)]
        if main:
            moves += [((0, spare and own_repair, other), 0.1), ((1, 1, other), 0.05)]
        else:
            moves += [((1, 1, other), 0.02 * 0.1), ((1, spare, other), 0.02 * 0.9)]
        moves += [((main, 0, other), 1 / 6)] * own_repair
        for target, rate in moves:
            rates[states.index((main, spare, other)), states.index(target)] += rate
    chances = expm((rates - np.diag(rates.sum(axis=1))) * hours)[0]
    failed = np.array([bool(is_failed(*state)) for state in states])
    return chances[failed].sum(), chances[~failed] @ rates[~failed][:, failed].sum(axis=1)


@pytest.mark.parametrize("hours", [None, 7])
@pytest.mark.parametrize("repair", ["6 h", "never"])
@pytest.mark.parametrize(
    ("top", "is_failed"),
    [
        ("lost", lambda main, spare, other: main and spare),
        ("lost or (main and other)", lambda main, spare, other: main and (spare or other)),
        ("lost xor other", lambda main, spare, other: (main and spare) != other),
    ],
)
def test_a_standby_gate_equals_its_markov_chain(top, is_failed, repair, hours):
    found = analyse(station(repair, top), mission_hours=hours)["t"]
    assert (found.probability, found.frequency_per_hour) == approx(markov(repair != "never", is_failed, hours or 5000))
    assert found.probability_is_exact


def agrees(seen, probability, frequency):
    assert seen.probability == approx(probability, abs=4 * seen.probability_standard_error)
    assert seen.frequency_per_hour == approx(frequency, abs=4 * seen.frequency_standard_error)
    assert seen.probability_standard_error < 0.04 * probability


@pytest.mark.parametrize("repair", ["6 h", "never"])
def test_the_simulator_equals_the_markov_chain(repair):
    seen = simulate(station(repair, "lost or not (main or not other)"), 100)["t"]
    agrees(seen, *markov(repair != "never", lambda main, spare, other: spare if main else other, 5000))


def test_a_standby_for_a_gate_is_close_and_says_that_it_is_approximate():
    tree = parse(
        "event a rate = 1e-3/h repair = 8 h\nevent b rate = 2e-3/h repair = 10 h\n"
        "event spare rate = 0.01/h repair = never\ntop t = standby(a or b, spare, 0.05)"
    )
    found = analyse(tree)["t"]
    agrees(simulate(tree, 1000)["t"], found.probability, found.frequency_per_hour)
    assert not found.probability_is_exact and "approximate" in found.warnings[0]


@pytest.mark.parametrize(
    "top",
    [
        "detention(a, 6 h) or b",
        "detention(detention(a, 3 h) or b, 4 h)",
        "detention(c, 9 h)",
        "(a and stuck) or detention(b, 5 h)",
    ],
)
def test_lambda_tau_equals_the_simulator_where_outages_are_rare(top):
    tree = parse(
        "event a rate = 1e-4/h repair = 20 h\nevent b rate = 2e-4/h repair = 5 h\nevent stuck probability = 0.3\n"
        f"event c rate = 1e-4/h repair = 8 h repair_sd = 6 h\ntop t = {top}"
    )
    found = analyse(tree)["t"]
    agrees(simulate(tree, 12_000, fixed_repairs=True)["t"], found.unavailability, found.rate_per_hour)


@pytest.mark.parametrize(
    "top",
    [
        "detention(a and b, 24 h)",
        "detention(detention(a, 12 h) and b, 15 h)",
        "detention(atleast(2, a, b, c), 24 h)",
        "detention(a and b and stuck, 24 h)",
        "(detention(a, 30 h) and detention(b, 5 h)) or (detention(a, 10 h) and detention(b, 25 h))",
    ],
)
def test_detained_overlaps_equal_the_simulator(top):
    events = {"a": 48, "b": 40, "c": 36}
    lines = [f"event {name} rate = 5e-4/h repair = {hours} h" for name, hours in events.items()]
    tree = parse("\n".join([*lines, "event stuck probability = 0.8", f"top t = {top}"]))
    found, seen = analyse(tree)["t"], simulate(tree, 6000, fixed_repairs=True)["t"]
    # Lambda-tau is about 4% high at these rates, and the run's standard error is about as large.
    assert (seen.probability, seen.frequency_per_hour) == approx((found.unavailability, found.rate_per_hour), rel=0.17)


@pytest.mark.parametrize(
    ("main", "spare"),
    [("48 h", "48 h"), ("48 h", "never"), ("40 h", "1500 h"), ("20 h repair_sd = 20 h", "30 h repair_sd = 30 h")],
)
def test_a_standby_behind_detention_equals_the_simulator(main, spare):
    tree = parse(
        f"event main rate = 3e-4/h repair = {main}\nevent spare rate = 0.01/h repair = {spare}\n"
        "top t = detention(standby(main, spare, 0.2), 12 h)"
    )
    found, seen = analyse(tree)["t"], simulate(tree, 10_000, fixed_repairs=True)["t"]
    assert (found.probability, found.rate_per_hour) == approx((seen.probability, seen.frequency_per_hour), rel=0.08)
    assert not found.warnings


def test_detention_meets_the_spread_of_a_backups_repair():
    text = "event main rate = 1e-4/h repair = 48 h\nevent spare rate = 1e-3/h repair = 10 h {}\n"
    text += "top t = detention(standby(main, spare, 0.05), 12 h)"
    fixed, spread = (analyse(parse(text.format(it)))["t"].probability for it in ("", "repair_sd = 10 h"))
    assert fixed == 0 < spread


def test_the_simulator_shows_what_the_mean_rule_hides():
    tree = parse("event a rate = 1e-4/h repair = 5 h\ntop t = detention(a, 6 h)")
    assert analyse(tree)["t"].probability == 0
    agrees(simulate(tree, 10_000)["t"], 1e-4 * 5 * math.exp(-6 / 5), 1e-4 * math.exp(-6 / 5))


def test_common_causes_are_simulated_as_they_are_analysed():
    events = "".join(f"event {name} rate = 1e-3/h repair = 20 h\n" for name in "abc")
    tree = parse(events + "common g = alpha_factor(0.9, 0.07, 0.03, a, b, c)\ntop t = atleast(2, a, b, c)")
    found = analyse(tree)["t"]
    agrees(simulate(tree, 1000)["t"], found.probability, found.frequency_per_hour)


def test_the_same_seed_gives_the_same_run():
    runs = [simulate(station("6 h"), 1, seed=seed) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


def test_what_cannot_be_simulated_or_modelled_is_refused():
    with pytest.raises(TreeError, match="a never settle"):
        simulate(parse("event a rate = 1/yr repair = never\ntop t = a"), 10)
    with pytest.raises(TreeError, match="years or fewer"):
        simulate(station("6 h"), 1e9)
    with pytest.raises(TreeError, match="cannot be used elsewhere"):
        station("6 h", "lost or spare")
