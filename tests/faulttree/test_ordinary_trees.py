"""Trees with figures missing, with tested parts, and with a back-up that several parts share."""

import math
import re
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from faulttree import TreeError, analyse, parse, parse_open_psa, simulate
from tests.paths import CASES
from waterrisk import read_tree
from waterrisk.errors import InputError

TREES = CASES / "trees"


def only(tree, **options):
    (result,) = analyse(tree, **options).values()
    return result


@pytest.mark.parametrize("name", ["no-figures.ft", "no-figures.xml"])
def test_a_tree_with_no_figures_has_cut_sets_and_a_drawing(name):
    tree = read_tree(TREES / name)
    found = only(tree, importance=True, samples=10, times=[1])
    assert [(it.events, it.unavailability) for it in found.cut_sets] == [(("power",), None), (("pump", "valve"), None)]
    assert found.probability is found.mean_probability is found.unavailability is found.rate_per_hour is None
    assert "power, pump" in found.warnings[0]
    assert "valve" in tree.to_svg() and not re.search(r"P [=≈] 0|>0[ %/<]", tree.to_svg())
    assert parse(tree.to_text()) == tree
    assert only(parse_open_psa(tree.to_open_psa())).cut_sets == found.cut_sets


@pytest.mark.parametrize("gate", ["b", "detention(b, 2 h)", "standby(b, c)", "detention(standby(d, c), 1 h)"])
def test_only_the_figures_that_rest_on_a_missing_one_are_left_out(gate):
    tree = parse(
        "event a rate = 1e-4/h repair = 5 h\nevent d rate = 1e-4/h repair = 5 h\nevent b\nevent c\n"
        f"top t = a or {gate}\ntop whole = a\nimpact t = 5 m3/day"
    )
    for found in analyse(tree), analyse(parse_open_psa(tree.to_open_psa())):
        assert [it.unavailability for it in found["t"].cut_sets] == [approx(5e-4), None]
        assert found["t"].risk is found["t"].frequency_per_hour is None
        assert found["whole"].unavailability == approx(5e-4)
    with pytest.raises(TreeError, match="needs figures"):
        simulate(tree, 10)


def test_an_event_with_only_a_frequency_gives_a_frequency_and_no_probability():
    tree = read_tree(TREES / "frequency-only.ft")
    for found in only(tree), only(parse_open_psa(tree.to_open_psa())):
        assert [found.frequency_per_hour, found.rate_per_hour, found.cut_sets[0].rate_per_hour] == approx(
            [0.001 / 8760] * 3
        )
        assert found.probability is found.repair_hours is None and "no repair time for demand" in found.warnings[0]


@pytest.mark.parametrize("top", ["a and b", "detention(a, 1 h)"])
def test_a_frequency_that_needs_a_duration_is_not_zero(top):
    found = only(parse(f"event a rate = 1/yr\nevent b rate = 1/yr\ntop t = {top}"))
    assert found.frequency_per_hour is found.rate_per_hour is found.cut_sets[0].rate_per_hour is None


@pytest.mark.parametrize(("weeks", "mean"), [(26, 1.049e-4), (1, 4.39e-6)])
def test_the_risk_of_a_hidden_failure_goes_by_its_mean(weeks, mean):
    found = only(parse((TREES / "tested-every-26-weeks.ft").read_text().replace("26 wk", f"{weeks} wk")), samples=2)
    exposure = 0.5 / 8760 * 168 * weeks
    assert found.mean_probability == approx(8 / 8768 * (1 + math.expm1(-exposure) / exposure))
    assert [found.risk / 5000, found.cut_sets[0].unavailability, found.interval.mean] == approx([mean] * 3, rel=0.01)


def hidden(top, first="100 h"):
    return parse(
        "event a probability = periodic_test(1e-3/h, 200 h, 100 h, time)\nevent grid rate = 5e-4/h repair = 20 h\n"
        f"event b probability = periodic_test(2e-3/h, 400 h, {first}, time)\ntop t = {top}"
    )


@pytest.mark.parametrize("first", ["100 h", "200 h"])
@pytest.mark.parametrize(
    "top", ["a and b", "detention(a, 150 h)", "detention(a and b, 30 h)", "detention(grid and b, 8 h)"]
)
def test_tested_events_equal_the_simulator(top, first):
    tree = hidden(top, first)
    found, seen = only(tree), simulate(tree, 1000, fixed_repairs=True)["t"]
    (cut_set,) = found.cut_sets
    assert found.mean_probability == approx(seen.probability, abs=4 * seen.probability_standard_error)
    assert cut_set.unavailability == approx(found.mean_probability) == found.unavailability
    assert cut_set.rate_per_hour == approx(seen.frequency_per_hour, abs=4 * seen.frequency_standard_error)


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_the_mean_over_a_mission_equals_scrams(tmp_path):
    tree = hidden("(a and b) or grid")
    (tmp_path / "tree.xml").write_text(tree.to_open_psa())
    flags = ["--probability", "true", "--sil", "true", "--time-step", "0.1", "--mission-time", "1000"]
    report = subprocess.run(["scram", *flags, tmp_path / "tree.xml"], capture_output=True, text=True, check=True).stdout
    mean = float(re.search(r'PFD-avg="(.*?)"', report)[1])
    assert only(tree, mission_hours=1000).mean_probability == approx(mean, rel=0.005)


DUTIES = [(0.02, 10), (0.01, 4), (0.005, 20)]


def station(count, repair, top=None):
    lines = [f"event p{n} rate = {rate}/h repair = {hours} h" for n, (rate, hours) in enumerate(DUTIES[:count])]
    top = top or " or ".join(f"standby(p{n}, spare, 0.1)" for n in range(count))
    return parse("\n".join([*lines, f"event spare rate = 0.05/h repair = {repair}", f"top t = {top}"]))


def markov(count, own_repair, hours):
    """The probability and frequency of "fewer pumps run than there are duty pumps"."""
    states = list(product((0, 1), repeat=count + 1))
    rates = np.zeros((len(states), len(states)))
    for row, (spare, *out) in enumerate(states):
        moves = [((1 - spare, *out), own_repair / 6 if spare else 0.05 * any(out))]
        for n, (rate, repair) in enumerate(DUTIES[:count]):
            then = [*out[:n], 1 - out[n], *out[n + 1 :]]
            if out[n]:
                moves += [((spare and (own_repair or any(then)), *then), 1 / repair)]
            else:
                fails = 0.1 * (not any(out))
                moves += [((1, *then), rate * fails), ((spare, *then), rate * (1 - fails))]
        for target, rate in moves:
            rates[row, states.index(target)] += rate
    chances = expm((rates - np.diag(rates.sum(axis=1))) * hours)[0]
    failed = np.array([sum(state) > 1 for state in states])
    return chances[failed].sum(), chances[~failed] @ rates[~failed][:, failed].sum(axis=1)


@pytest.mark.parametrize("hours", [None, 7])
@pytest.mark.parametrize("repair", ["6 h", "never"])
@pytest.mark.parametrize("count", [2, 3])
def test_one_standby_for_several_duty_pumps_equals_its_markov_chain(count, repair, hours):
    found = only(station(count, repair), mission_hours=hours)
    assert (found.probability, found.frequency_per_hour) == approx(markov(count, repair != "never", hours or 5000))
    assert found.probability_is_exact and found.cut_set_count == math.comb(count + 1, 2)


def test_a_shared_standby_is_simulated_and_exported():
    tree = station(2, "6 h")
    exact, seen = markov(2, True, 5000)[0], simulate(tree, 50)["t"]
    assert seen.probability == approx(exact, abs=4 * seen.probability_standard_error)
    assert only(parse_open_psa(tree.to_open_psa())).probability == approx(exact)
    with pytest.raises(TreeError, match="several chances"):
        station(2, "6 h", "standby(p0, spare, 0.1) or standby(p1, spare)")


def test_two_standbys_for_two_duty_pumps_are_close_to_the_simulator():
    tree = parse(
        "".join(f"event {name} rate = 2e-3/h repair = 20 h\n" for name in ("p", "q", "r", "s"))
        + "top t = standby(standby(p, r, 0.1), s, 0.1) or standby(standby(q, r, 0.1), s, 0.1)"
    )
    found = only(tree)
    assert found.probability == approx(simulate(tree, 2000)["t"].probability, rel=0.15)
    assert [len(it.events) for it in found.cut_sets] == [3] * 4 and not found.probability_is_exact


def test_a_unit_on_a_reference_is_not_ignored():
    with pytest.raises(InputError, match=r"line 2.*unit 'years-1'"):
        read_tree(TREES / "unit-on-a-reference.xml")


def test_xor_of_three_is_an_odd_number_of_them():
    assert only(read_tree(TREES / "xor-of-three.xml")).probability == approx(0.404)
