import pytest
from hypothesis import given
from pytest import approx

from faulttree import Event, FaultTree, Gate, Impact, TreeError, analyse, atleast, detention, parse
from tests.faulttree.random_trees import gates
from tests.paths import FORMATS

A = "event a rate = 1/yr repair = 8 h\n"


def test_the_stored_sample_opens_whole():
    main = Event("WT", rate_per_hour=9.82e-6, repair_hours=16.95, label="Transmission main")
    pipe = Event("P-17", rate_per_hour=0.15 / 8760, repair_hours=8)
    stuck = Event("stuck", probability=0.041)
    pumps = [Event(f"pump_{number}", rate_per_hour=2 / 8760, repair_hours=24) for number in (1, 2, 3)]
    dry = Gate("dry", detention(main, 6), label="The reservoir runs dry")
    formula = dry | pipe | Gate("pumps", atleast(2, *pumps)) | (main & stuck)
    built = FaultTree(
        [Gate("zone_D", formula, label='Zone "D" has no water'), Gate("never", parse("top t = false").tops[0].formula)],
        impacts={"zone_D": Impact(11398.8, "m3/day")},
        unused=[Event("spare", probability=0.5)],
    )
    assert parse((FORMATS / "tree-1.ft").read_text(encoding="utf-8")) == built


def test_the_stored_sample_of_every_statement_opens_whole():
    tree = parse((FORMATS / "tree-2.ft").read_text(encoding="utf-8"))
    assert (tree.mission_hours, len(tree.events), tree.houses["summer"].state) == (720, 9, True)
    assert (tree.common_causes[0].model, tree.common_causes[0].factors) == ("mgl", (0.1, 0.3))
    assert tree.events["pump_2"].rate_per_hour is tree.parameters["pump_rate"]
    assert analyse(tree)["stopped"].probability == approx(0.03043, rel=2e-4)
    assert parse(tree.to_text()) == tree


@given(gates(timed=True, with_detention=True, odd_names=True, negation=True))
def test_a_printed_tree_parses_to_the_same_tree(top):
    tree = FaultTree([top], impacts={top.name: Impact(12.5, "m3/day")})
    again = parse(tree.to_text())
    assert again == tree
    assert analyse(again) == analyse(tree)


def test_trees_that_differ_are_unequal():
    assert parse(A + "top t = a") != parse(A + "top t = detention(a, 1 h)")


def test_and_binds_before_or():
    text = "".join(f"event {name} probability = 0.5\n" for name in "abc") + "top t = a or b and c"
    assert analyse(parse(text))["t"].probability == approx(0.625)


@pytest.mark.parametrize(
    ("written", "per_hour", "hours"),
    [
        ("rate = 0.876/yr repair = 90 min", 1e-4, 1.5),
        ("repair=2d, rate=0.24/day", 0.01, 48),
        ("rate = 1e-3 per hour repair = 8 hours", 1e-3, 8),
    ],
)
def test_units(written, per_hour, hours):
    event = parse(f"top t = a\nevent a {written}").events["a"]
    assert (event.rate_per_hour, event.repair_hours) == approx((per_hour, hours))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (A + "top t = a or", 2, "Finish the formula"),
        (A + "top t = a AND a", 2, "lower case"),
        (A + "top t = (a or\n a\n", 2, "missing '\\)'"),
        (A + "top t = a or P-17", 2, "backticks"),
        (A + "evnt b probability = 0.1", 2, "Did you mean 'event'"),
        ("event main probability = 0.1\n\ntop t = mian", 3, "unknown name 'mian'. Did you mean 'main'"),
        (A + "gate g = h or a\ngate h = g\ntop t = g", 2, "cycle: g -> h -> g"),
        ("event a rate = 0.1 repair = 8 h\ntop t = a", 1, "no unit. Write '0.1/yr'"),
        ("event a rate = 0.1/yr repair = 8\ntop t = a", 1, "no unit. Write '8 h'"),
        (A + "top t = detention(a, 6)", 2, "no unit"),
        ("\nevent a rate = -1/yr repair = 8 h\ntop t = a", 2, "negative"),
        ("event a rate = 0,15/yr repair = 8 h\ntop t = a", 1, "point"),
        ("event a probability = 4\ntop t = a", 1, "from 0 to 1"),
        ("event a rate = 1/yr repair_sd = 1 h\ntop t = a", 1, "no repair time"),
        (A + A + "top t = a", 2, "already defined on line 1"),
        (A + "top t = atleast(2, a)", 2, "2 of 1"),
        (A + "top dry = a\nimpact dyr = 1 m3/day", 3, "Did you mean 'dry'"),
        (A + "top t = a\nimpact t = 5", 3, "needs a unit"),
        (A + "top t = __import__(a)", 2, "unknown gate"),
        (A + "top t = a xor a xor a", 2, "two inputs"),
        (A + "house h = yes\ntop t = a", 2, "true or false"),
        ("parameter p = 0.1\nevent a rate = p repair = 1 h\ntop t = a", 2, "'p' is a number, but a rate"),
        ("event a rate = lognormal(0.1, 3) repair = 1 h\ntop t = a", 1, "no unit"),
        ("event a probability = lognormal(0.1, 0.5)\ntop t = a", 1, "error factor above 1"),
        ("event a probability = lognorml(0.1, 3)\ntop t = a", 1, "Did you mean 'lognormal'"),
        ("event a probability = 0.1 * 2\ntop t = a", 1, "as functions"),
        ("parameter p = q\nparameter q = p\n" + A + "top t = a", 1, "cycle: p -> q -> p"),
        (A + "event b probability = 0.1\ncommon g = beta_factor(0.1, a, b)\ntop t = a", 3, "different figures"),
        (A + "event b probability = 0.1\ntop t = standby(a, b)", 3, "event with a rate"),
        (A + "mission = 5\ntop t = a", 2, "no unit"),
    ],
)
def test_errors_name_the_line_and_the_fix(text, line, words):
    with pytest.raises(TreeError, match=words) as caught:
        parse(text, source="town.ft")
    assert str(caught.value).startswith(f"town.ft, line {line}: ")


def test_a_tree_needs_a_top():
    with pytest.raises(TreeError, match="no top event"):
        parse(A)


def test_pythons_own_and_is_refused():
    event = Event("a", probability=0.1)
    with pytest.raises(TreeError, match="a & b"):
        Gate("t", event and event)


@pytest.mark.parametrize("following", ["top u = b", "event b probability = 0.1", "mission = 1 yr"])
@pytest.mark.parametrize("unclosed", ["(a", "(a or", "(`a)` or  # )", "atleast(1, (a),"])
def test_an_unclosed_bracket_is_blamed_and_not_the_next_statement(unclosed, following):
    with pytest.raises(TreeError, match="line 2: a bracket opened here is never closed"):
        parse(f'event a "(" probability = 0.1\ntop t = {unclosed}\n{following}')
