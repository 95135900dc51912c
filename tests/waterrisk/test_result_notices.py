"""Every result has its notices as data, and a notice travels with the work that brings it."""

import json
import pickle
from dataclasses import replace

import pandas as pd
import pytest

import waterrisk
from network import Network
from waterrisk.scenarios import Connect, Replace, Scenario

THIN = "backups_too_thin"
# The town takes 50 L/s through a 300 mm main. A 50 mm link would have to run at 25 m/s.
THIN_LINK = Scenario("thin", [Connect("Town", length_m=100, diameter_mm=50)], cost=10)
WIDE_LINK = Scenario("wide", [Connect("Town", length_m=100, diameter_mm=300)], cost=1000)
MODEL = """[JUNCTIONS]
Town 0 50
[RESERVOIRS]
R 80
[PIPES]
Main R Town 1000 300 120 0 Open
Spare R Town 1000 {spare} 120 0 Open
[OPTIONS]
Units LPS
[END]
"""


def towns(*names, backed_up=()):
    """Each town has a main of its own from R, and those that are `backed_up` a thin one too."""
    nodes = pd.DataFrame({"kind": "junction", "demand_m3_per_day": 4320.0}, index=["R", *names])
    nodes.loc["R"] = ["source", 0.0]
    ends = {f"to {it}": (it, 300) for it in names} | {f"spare {it}": (it, 110) for it in backed_up}
    links = pd.DataFrame(ends.values(), list(ends), ["end", "diameter_mm"])
    return Network(nodes, links.assign(start="R", length_m=1000))


def of_code(result, code):
    return [it for it in result.notices if it["code"] == code]


def assert_in_step(summary):
    marks = {"check_first": "Check first: ", "warning": "", "note": "Note: "}
    assert [marks[it["severity"]] + it["text"] for it in summary["notices"]] == summary["warnings"]
    assert summary["notices"] and "custom" not in {it["code"] for it in summary["notices"]}


@pytest.mark.parametrize(
    "command",
    [
        waterrisk.assess,
        waterrisk.criticality,
        waterrisk.rank,
        waterrisk.valves,
        waterrisk.renewal,
        lambda model: waterrisk.check(model, crs="EPSG:4326"),
        lambda model: waterrisk.plan(model, budget=1e6),
        lambda model: waterrisk.size(model, solves=4),
        lambda model: waterrisk.shut_off(model, "Main"),
    ],
)
def test_notices_and_warnings_are_in_step_on_a_result_and_in_its_file(command, write, folder):
    result = command(write("town.inp", MODEL.format(spare=110).replace("[END]", "[COORDINATES]\nR 0 0\nTown 999 0\n")))
    assert (result.notices, list(result.warnings)) == (result.summary["notices"], result.summary["warnings"])
    assert_in_step(result.summary)
    result.write("out")
    assert_in_step(json.loads((folder / "out/summary.json").read_text(encoding="utf-8")))


def test_notices_of_comparing_and_of_writing_join_both_lists(folder):
    waterrisk.assess(towns("Old")).write("last", files="csv")
    result = waterrisk.assess(towns("Town")).compared_with("last")
    assert of_code(result, "few_pipes_in_last_register")[0]["values"] == {"count": 0, "total": 1}
    assert_in_step(result.summary)
    assert pickle.loads(pickle.dumps(result.summary)) == result.summary
    (said,) = result.write("out", files="gpkg")
    written = json.loads((folder / "out/summary.json").read_text(encoding="utf-8"))
    assert (written["warnings"][-1], written["notices"][-1]["code"]) == (said, "geopackage_not_written")
    assert_in_step(written)


def test_a_result_that_a_user_builds_from_text_has_notices_too(folder):
    result = waterrisk.Result(summary={"warnings": ["Check first: {odd}", "Mine."]})
    assert [(it["code"], it["severity"]) for it in result.notices] == [("custom", "check_first"), ("custom", "warning")]
    assert (result.warnings, result.summary["notices"]) == (("Check first: {odd}", "Mine."), result.notices)
    assert replace(result, summary={**result.summary, "warnings": []}).summary["notices"] == []
    assert result.write("out") == []


def test_a_ranking_says_of_a_work_what_a_register_of_the_changed_study_would():
    study = waterrisk.load_study(towns("Town"))
    result = waterrisk.rank(study, [WIDE_LINK, THIN_LINK, Scenario("renew", [Replace(["to Town"])])], propose=0)
    standing = {it["code"] for it in waterrisk.assess(study).notices}
    added = [it for it in waterrisk.assess(THIN_LINK.apply(study)).notices if it["code"] not in standing]
    assert THIN in [it["code"] for it in added]
    assert [it for it in result.notices if "work" in it["values"]] == [
        {**it, "text": f"With 'thin': {it['text']}", "values": {**it["values"], "work": "thin"}} for it in added
    ]
    assert of_code(result, THIN)[0]["values"]["velocities_m_per_s"] == [pytest.approx(25.5, abs=0.1)]


def test_a_work_is_named_only_for_what_it_adds_to_a_standing_notice():
    others = [f"Other {number}" for number in range(7)]
    swap = Scenario("swap", [Connect("Other 0", length_m=100, diameter_mm=300), THIN_LINK])
    mend = Scenario("mend", [Connect("Other 1", length_m=100, diameter_mm=300)])
    result = waterrisk.rank(towns("Town", *others, backed_up=others), [WIDE_LINK, swap, mend], propose=0)
    assert [it["values"].get("work") for it in of_code(result, THIN)] == ["swap", None]


def test_many_works_with_one_notice_are_named_in_one():
    names = [f"T{number}" for number in range(12)]
    links = [Scenario(it, [Connect(it, length_m=1000, diameter_mm=110)]) for it in names]
    (notice,) = of_code(waterrisk.rank(towns(*names), links, propose=0), THIN)
    assert sorted([notice["values"]["work"], *notice["values"]["other_works"]]) == sorted(names)


def test_a_plan_gives_the_notices_of_what_it_buys_and_no_others():
    cheap = waterrisk.plan(towns("Town"), [THIN_LINK, WIDE_LINK], budget=10, only_scenarios=True)
    assert cheap.plan["scenario"].tolist() == ["thin"]
    assert [it["values"]["work"] for it in of_code(cheap, THIN)] == ["thin"]
    sound = waterrisk.plan(towns("Town"), [replace(THIN_LINK, cost=5000), WIDE_LINK], budget=1000, only_scenarios=True)
    assert (sound.plan["scenario"].tolist(), of_code(sound, THIN)) == (["wide"], [])


def test_mains_that_works_lay_are_not_taken_for_a_wrong_column_of_years():
    result = waterrisk.plan(towns(*"ABCDEF"), budget=1e9)
    assert len(result.plan) == 6
    assert of_code(result, "implausible_ages") == of_code(waterrisk.assess(result.after), "implausible_ages") == []


def test_the_ranking_in_a_register_has_the_notices_of_its_works(folder):
    result = waterrisk.assess(replace(waterrisk.load_study(towns("Town")), scenarios=(THIN_LINK,)))
    assert any(it.startswith("With 'thin': The only back-up") for it in result.write("out", files="report"))


@pytest.mark.parametrize("command", [waterrisk.valves, waterrisk.renewal, lambda it: waterrisk.size(it, solves=4)])
def test_a_thin_back_up_is_named_wherever_it_is_counted_on(command, write):
    assert of_code(command(write("town.inp", MODEL.format(spare=110))), THIN)[0]["values"]["pipes"] == ["Main"]


def test_sizing_names_a_back_up_that_it_makes_too_thin(write):
    model = write("town.inp", MODEL.format(spare=290))
    result = waterrisk.size(model, budget_factor=0.7, sizes_mm=[110], solves=20, min_velocity_m_per_s=0)
    assert [it["text"].partition(":")[0] for it in of_code(result, THIN)] == ["With the new diameters"]


def test_the_long_view_gives_the_notices_of_its_last_year_and_no_false_one_of_new_mains(tmp_path):
    result = waterrisk.renewal(waterrisk.copy_example("town", tmp_path), years=15, ageing_doubt=0, order=1)
    assert any(it.startswith("In later years: The break history ends") for it in result.warnings)
    assert not any("For renewed mains" in it for it in result.warnings)
