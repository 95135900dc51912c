"""The answer comes before the warnings, routine ones are folded, and none is lost."""

import html
import sys
from pathlib import Path

import pytest

import waterrisk
from riskbase.wording import is_routine, unmarked
from tests.waterrisk.drawn_layers import layer
from waterrisk.cli.screen import show_lesser

STREET = [f"LINESTRING ({100 * at} 0, {100 * at + 100} 0)" for at in range(200)]
SOURCE = layer(["POINT (0 0)"])


def rank_of(words, lines, status="Active", **layers):
    mains = layer(lines, diameter_mm=[150] * len(lines), status=status)
    (found,) = [it for it in waterrisk.assess(mains, sources=SOURCE, order=1, **layers).warnings if words in it]
    return "note" if is_routine(found) else "warning"


@pytest.mark.parametrize(("island_m", "rank"), [(100, "note"), (1000, "warning")])
def test_an_island_goes_by_its_share_of_the_length(island_m, rank):
    assert rank_of("No source is joined", [*STREET, f"LINESTRING (0 900, {island_m} 900)"]) == rank


@pytest.mark.parametrize(("abandoned", "rank"), [(10, "note"), (100, "warning")])
def test_mains_that_are_left_out_go_by_their_share(abandoned, rank):
    assert rank_of("left out by column", STREET, ["Active"] * (200 - abandoned) + ["Abandoned"] * abandoned) == rank


def test_a_critical_customer_on_a_small_island_is_no_routine():
    lines, hospital = [*STREET, "LINESTRING (0 900, 100 900)"], layer(["POINT (10 905)"], name=["Hospital"])
    meters = layer([f"POINT ({100 * at} 5)" for at in range(1, 200)], demand_m3_per_day=[1] * 199)
    more = [*lines, *(f"LINESTRING ({100 * at} 0, {100 * at} -50)" for at in range(1, 100))]
    assert rank_of("No water reaches", more, customers=meters) == "note"
    assert rank_of("No water reaches", more, customers=meters, critical_customers=hospital) == "warning"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    study = waterrisk.copy_example("town", folder)
    study.write_text(study.read_text().replace("[failures]", '[failures]\nmethod = "gamma-poisson"'))  # to save time
    result = waterrisk.assess(study, order=1)
    result.write(folder / "out", files="report")
    return result, html.unescape((folder / "out/report.html").read_text(encoding="utf-8"))


def test_the_town_has_one_warning_in_view_and_every_note_in_its_report(town):
    result, page = town
    in_view, _, rest = page.partition('<details class="notes"')
    folded = rest.partition("</details>")[0]
    assert [is_routine(it) for it in result.warnings] == [False] + [True] * 13
    assert result.warnings[0] in in_view
    assert all(unmarked(it)[:40] in folded and unmarked(it)[:40] not in in_view for it in result.warnings[1:])


def test_the_towns_money_has_three_digits_and_a_tile(town):
    result, page = town
    total, repairs = result.summary["risk_cost_per_year"], result.summary["repair_cost_per_year"]
    share = round(100 * repairs / total)
    assert f"<b>{round(total, -3):,.0f} a year</b>: {share}% in repairs and {100 - share}% in outages" in page
    assert page.partition('<div class="cards">')[2].lstrip().startswith(f"<div><b>{round(total, -3):,.0f}</b>")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_counts_the_notes_and_a_log_has_them_all(town, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    show_lesser(town[0].warnings, "the report")
    said = " ".join(capsys.readouterr().err.split())
    assert [it in said for it in town[0].warnings] == [True] + [not is_terminal] * 13
    assert ("13 routine notes" in said) == is_terminal


@pytest.mark.parametrize("command", ["assess network.inp --out out", "shut-off network.inp P1"])
def test_the_answer_comes_before_the_warnings(run, monkeypatch, command):
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    lines = run(*command.split()).out.splitlines()
    table = max(at for at, line in enumerate(lines) if line.startswith("  "))
    assert min(at for at, line in enumerate(lines) if line.startswith("Warning:")) > table


def test_a_newcomers_slips_are_told_the_fix(run, town):
    run("example", "w-district", "w")
    assert f"Name its study file: {Path('w', 'study.toml')}" in run("assess", "w", "--out", "out").err
    assert "use 'waterrisk fit'" in run("assess", "w/links.csv", "--out", "out").err
    with pytest.raises(waterrisk.InputError, match="Did you mean 'M-0213'"):
        waterrisk.shut_off(town[0].study, "M213")


def test_a_tree_names_the_critical_customer_that_it_is_of(folder):
    study = waterrisk.load_study(waterrisk.copy_example("net3", folder / "net3"), order=1)
    name, node = study.critical_customers[0].name, study.critical_customers[0].node
    assert f"Node {node}, which serves {name}, has no water" in waterrisk.supply_tree(study, node=name).to_text()


def test_a_terminal_is_told_of_the_drawing_in_place_of_the_trees_text(run, monkeypatch):
    command = ["supply-tree", "network.inp", "--node", "N1", "--svg", "why.svg"]
    assert "\ntop node_N1" in run(*command).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run(*command).out.splitlines() == [
        "The drawing is in why.svg. For the tree as text, leave out --svg, or add > tree.ft"
    ]
