import csv
import shutil
import subprocess
from itertools import compress, product
from math import prod
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from pytest import approx

import waterrisk
from faulttree import FaultTree, TreeError, analyse, parse, parse_open_psa
from tests.faulttree.random_trees import gates, happens
from tests.paths import FORMATS, PUBLISHED, SHARED, needs_shared

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
TREES = SHARED / "fault-trees"


def expected(folder):
    path = TREES / folder / "expected.csv"
    return [row for row in csv.DictReader(path.read_text().splitlines()) if row["cut_sets"]] if path.exists() else []


def model(formula='<basic-event name="a"/>', figure='<float value="0.1"/>', more=""):
    return (
        f'<opsa-mef>\n<define-fault-tree name="t">\n<define-gate name="top">{formula}</define-gate>\n'
        f'</define-fault-tree><model-data><define-basic-event name="a">{figure}</define-basic-event>\n'
        '<define-basic-event name="b"><float value="0.2"/></define-basic-event></model-data>\n'
        f"{more}</opsa-mef>"
    )


def by_scram(text, path, hours=8760):
    path.write_text(text, encoding="utf-8")
    flags = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(hours)]
    run = subprocess.run(["scram", *flags, path], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return {it.get("name"): float(it.get("probability")) for it in ElementTree.XML(run.stdout).iter("sum-of-products")}


@needs_shared
@pytest.mark.parametrize("row", expected("aralia"), ids=lambda row: row["name"])
def test_the_aralia_trees(row):
    counted = int(row["cut_sets"]) < 1e7 or row["name"] in ("das9209", "edf9206")
    tree = waterrisk.read_tree(TREES / "aralia" / f"{row['name']}.xml")
    (top,) = analyse(tree, cut_sets=counted, max_cut_sets=0).values()
    assert top.probability == approx(float(row["probability"]), rel=1e-5, abs=0)
    assert top.cut_set_count == (int(row["cut_sets"]) if counted else None)


@needs_shared
@pytest.mark.parametrize("row", expected("examples"), ids=lambda row: row["files"])
def test_the_examples_of_scram_and_their_round_trips(row):
    tree = waterrisk.read_tree(*(TREES / "examples" / name for name in row["files"].split()))
    for form in (tree, parse(tree.to_text()), parse_open_psa(tree.to_open_psa())):
        top = analyse(form)[row["top"]]
        assert (top.probability, top.cut_set_count) == (
            approx(float(row["probability_at_8760_h"]), rel=1e-5),
            int(row["cut_sets"]),
        )


@given(gates(timed=True, negation=True, odd_names=True))
def test_an_exported_tree_reads_back_with_the_same_figures(top):
    tree = FaultTree([top])
    if all(name == name.strip() and name.isprintable() for name in [*tree.events, *tree.gates]):
        first, again = analyse(tree)[top.name], analyse(parse_open_psa(tree.to_open_psa()))[top.name]
        assert again.probability == approx(first.probability, rel=1e-9, abs=0)
        assert {it.events for it in again.cut_sets} == {it.events for it in first.cut_sets}


@needs_scram
@settings(max_examples=30)
@given(gates(timed=False, negation=True))
def test_scram_agrees_on_random_trees(tmp_path_factory, top):
    tree = FaultTree([top])
    theirs = by_scram(tree.to_open_psa(), tmp_path_factory.mktemp("scram") / "tree.xml")
    # SCRAM 0.16.2 wrongly finds some negated votes empty, so the truth table decides wherever it gives 0.
    reference = theirs[top.name] or by_truth_table(parse_open_psa(tree.to_open_psa()))
    assert reference == approx(analyse(tree)[top.name].probability, rel=1e-5)


def by_truth_table(tree):
    chances = {name: event.probability for name, event in tree.events.items()}
    states = (set(compress(chances, bits)) for bits in product((0, 1), repeat=len(chances)))
    return sum(
        prod(chance if name in present else 1 - chance for name, chance in chances.items())
        for present in states
        if happens(tree.tops[0], present)
    )


@needs_scram
@pytest.mark.parametrize(
    "group",
    [
        "beta_factor(0.1",
        "mgl(0.1, 0.3",
        "mgl(0.1, 0.3, 0.6",
        "alpha_factor(0.9, 0.05, 0.03, 0.02",
        "phi_factor(0.9, 0.05, 0.03, 0.02",
    ],
)
def test_scram_agrees_on_common_causes(tmp_path, group):
    events = "".join(f"event {name} probability = 0.05\n" for name in "abcd")
    tree = parse(f"{events}common g = {group}, a, b, c, d)\ntop t = atleast(3, a, b, c, d) or (a and b)")
    assert "define-CCF-group" in tree.to_open_psa()
    assert by_scram(tree.to_open_psa(), tmp_path / "t.xml")["t"] == approx(analyse(tree)["t"].probability, rel=1e-5)


@needs_scram
@pytest.mark.parametrize(
    "figure",
    [
        "weibull(2 yr, 1.5, 100 h, time)",
        "periodic_test(1e-4/h, 720 h, 100 h, time)",
        "periodic_test(1e-4/h, 730 h, 730 h, time)",
        "glm(0.2, 1e-4/h, 1e-4/h, time)",
        "histogram(0, 0.1, 3, 0.5, 1)",
        "lognormal_mu_sigma(-6, 0.5)",
        "div(sub(pow(2, 3), sqrt(4), 1), mean(10, 30), 2)",
        "ite(gt(2, 1), mul(0.1, exp(0)), 0.5)",
    ],
)
def test_scram_agrees_on_expressions(tmp_path, figure):
    tree = parse(f"mission = 1 yr\nevent a probability = {figure}\ntop t = a")
    assert by_scram(tree.to_open_psa(), tmp_path / "t.xml")["t"] == approx(analyse(tree)["t"].probability, rel=1e-5)
    assert parse_open_psa(tree.to_open_psa()) == tree


@needs_scram
@pytest.mark.parametrize("storage", ["volume", "none"])
def test_scram_agrees_on_a_generated_supply_tree(tmp_path, storage):
    tree = waterrisk.supply_tree(PUBLISHED / "w-district" / "study.toml", zone="D", storage=storage)
    (ours,), (theirs,) = analyse(tree).values(), by_scram(tree.to_open_psa(), tmp_path / "t.xml").values()
    # With detention ours is a sum over cut sets, which is higher by about its own size.
    assert theirs == approx(ours.probability, rel=1e-5 if ours.probability_is_exact else 2 * ours.probability)
    assert analyse(parse_open_psa(tree.to_open_psa()))[ours.name].risk == approx(ours.risk)


@needs_scram
def test_scram_agrees_on_the_sample_with_every_gate(tmp_path):
    tree = waterrisk.read_tree(FORMATS / "tree-2.ft")
    theirs = by_scram(tree.to_open_psa(), tmp_path / "t.xml", 720)["stopped"]
    assert theirs == approx(analyse(tree)["stopped"].probability, rel=1e-5)


@pytest.mark.parametrize(
    ("tag", "chance"),
    [("nand", 0.98), ("nor", 0.72), ("iff", 0.74), ("imply", 0.92), ('cardinality min="1" max="1"', 0.26)],
)
def test_derived_connectives(tag, chance):
    formula = f'<{tag}><event name="a"/><event name="b"/></{tag.split()[0]}>'
    assert analyse(parse_open_psa(model(formula)))["top"].probability == approx(chance)


def test_private_names_and_several_files():
    other = (
        '<opsa-mef><define-fault-tree name="u"><define-component name="c" role="private">'
        '<define-gate name="g"><basic-event name="a"/></define-gate>'
        '<define-basic-event name="a"><float value="0.5"/></define-basic-event>'
        "</define-component></define-fault-tree></opsa-mef>"
    )
    tree = parse_open_psa({"one.xml": model('<and><event name="a"/><gate name="u.c.g"/></and>'), "two.xml": other})
    assert analyse(tree)["top"].cut_sets[0].events == ("a", "u.c.a")
    assert [part.name for part in tree.unused] == ["b"]


def test_a_repeated_input_is_reported():
    tree = parse_open_psa(model('<or><event name="a"/><event name="a"/></or>'))
    assert "line 3" in tree.description and tree.warnings == (tree.description,)
    assert [(it["code"], it["values"]["places"][0]["line"]) for it in tree.notices] == [("repeated_gate_input", 3)]


def test_formulas_nested_ten_thousand_deep():
    tree = parse_open_psa(model("<not>" * 10_001 + '<event name="a"/>' + "</not>" * 10_001))
    assert analyse(tree)["top"].probability == approx(0.9)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('<!DOCTYPE x [<!ENTITY e "text">]>' + model(), 1, "entities"),
        ('<!DOCTYPE x SYSTEM "other.dtd">' + model(), 1, "another file"),
        (model(more='<xi:include href="other.xml"/>'), 6, "not followed"),
        (model(more='<define-event-tree name="e"/>'), 6, "<define-event-tree> is not supported"),
        (model(more='<define-substitution name="e"/>'), 6, "<define-substitution> is not supported"),
        (model(figure='<extern-function name="f"/>'), 4, "<extern-function> is not supported"),
        (model(figure="<periodic-test>" + '<int value="1"/>' * 11 + "</periodic-test>"), 4, "11 arguments"),
        (model(figure='<system-mission-time unit="years"/>'), 4, "unit 'years'"),
        (model(figure='<float value="0,1"/>'), 4, "decimal point"),
        (model(figure='<float value="1.5"/>'), 4, "from 0 to 1"),
        (model('<basic-event name="c"/>'), 3, "'c' is not defined"),
        (model('<gate name="a"/>'), 3, "is a basic-event"),
        (model('<gate name="top"/>'), 3, "cycle: top -> top"),
        (model('<float value="1"/>'), 3, "not supported inside"),
        (model('<atleast min="2"><event name="a"/><event name="a"/></atleast>'), 3, "twice"),
        (model("<or>"), 3, "not well-formed"),
        (model(more='<define-gate name="a"><event name="b"/></define-gate>'), 6, "already defined on line 4"),
    ],
)
def test_faults_name_the_line_and_the_cause(text, line, words):
    with pytest.raises(TreeError, match=words) as caught:
        parse_open_psa({"m.xml": text})
    assert str(caught.value).startswith(f"m.xml, line {line}: ")
