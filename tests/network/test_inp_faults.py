"""What EPANET's reader lets pass, misreads or no longer reads."""

import random

import pytest
from epanet_plus import EpanetAPI
from epanet_plus import EpanetConstants as Codes
from pytest import approx

import waterrisk
from network import NetworkError
from network.inp import faults
from network.inp.edit import mended, with_diameters
from network.inp.project import open_project
from network.inp.reader import parse_inp
from network.inp.text import InpText
from network.inp.wntr_models import wntr_text
from tests.paths import CASES

SUPPLY = CASES / "supply"
PLAIN = (SUPPLY / "shut-plainly.inp").read_text()


def case(name):
    return (SUPPLY / f"{name}.inp").read_text(encoding="utf-8")


def extended(sections):
    return PLAIN.replace("[END]", sections + "\n[END]")


def solved(text, node):
    """A node's head at the start, in metres, by EPANET alone."""
    with open_project(InpText(text), "town.inp") as project:
        project.openH()
        project.initH(0)
        project.runH()
        value = project.getnodevalue(project.getnodeindex(node), Codes.EN_HEAD)
        project.closeH()
        return value * (0.3048 if project.getflowunits() < Codes.EN_LPS else 1)


def test_a_tank_over_its_top_is_refused():
    with pytest.raises(waterrisk.InputError, match=r"line 6: tank T starts at level 43"):
        waterrisk.assess(SUPPLY / "tank-over-its-top.inp")


def test_the_faults_are_those_for_which_epanets_solver_does_not_open():
    rng, verdicts = random.Random(0), []
    for _ in range(150):
        size = rng.randint(1, 3)
        xs = sorted(rng.sample([0, 1, 4, 9], size), reverse=rng.random() < 0.1)
        if is_tank := rng.random() < 0.5:
            part = f"[TANKS]\nT 0 {rng.choice([0, 2, 2, 5])} 1 4 9 0 {rng.choice(['', 'c'])}\n[PIPES]\nU T A 9 99 99"
        else:
            part = f"[PUMPS]\nU A B {rng.choice(['HEAD c', 'HEAD c', 'POWER 5', 'SPEED 1'])}"
        ys = sorted(rng.choices([0, 20, 50, 90, 99], k=size), reverse=not is_tank)
        inp = InpText(extended(part + "\n[CURVES]\n" + "\n".join(f"c {x} {y}" for x, y in zip(xs, ys, strict=True))))
        with open_project(inp, "town.inp") as project:
            try:
                project.openH()
                verdicts.append(False)
            except RuntimeError:
                verdicts.append(True)
        is_flat = "9 0 c" in part and ys[0] == ys[-1]  # which EPANET takes for a reservoir
        assert any(it.harm != "doubt" for it in faults.invalid_data(inp)) == (verdicts[-1] or is_flat), inp.safe
    assert 30 < sum(verdicts) < 120


def test_a_swapped_volume_curve_is_warned_of():
    (warning,) = parse_inp(case("tank-curve-swapped"), "town.inp")[1]
    assert "line 5: tank T" in warning.text and "swapped" in warning.text
    assert parse_inp(case("tank-curve-swapped").replace("1000 5", "5 1000"), "town.inp")[1] == []


def test_a_lone_node_is_named():
    warnings = waterrisk.assess(SUPPLY / "lone-node.inp").summary["warnings"]
    assert any("line 7: no link reaches junction Z" in it for it in warnings)
    with pytest.raises(waterrisk.InputError, match="line 7: no link reaches junction Z"):
        waterrisk.criticality(SUPPLY / "lone-node.inp")


@pytest.mark.parametrize("half", ["0.5", "0.5" + "0" * 40])
def test_a_long_pattern_line_is_read_in_full(half):
    text = case("long-pattern-line").replace("0.5", half)
    network, (warning,) = parse_inp(text, "town.inp")
    assert network.nodes.demand_m3_per_day["B"] == approx(837) and "line 10" in warning.text
    with pytest.raises(NetworkError, match="line 15: "):
        parse_inp(text.replace("UNITS LPS", "UNITS PINTS"), "town.inp")
    with pytest.raises(NetworkError, match="line 10: illegal numeric value x"):
        parse_inp(text.replace("3 3 3", "3 x 3", 1), "town.inp")


def test_other_long_lines():
    padded = PLAIN.replace("B 0 10", "B 0" + " " * 2000 + "10 ;" + "word " * 400)
    network, warnings = parse_inp("[TITLE]\n" + "[a] ".join(["x"] * 900) + "\n" + padded, "town.inp")
    assert (network.nodes.demand_m3_per_day["B"], warnings) == (864, [])
    (warning,) = parse_inp(PLAIN.replace("Closed", "Closed Y C B 10 200 120"), "town.inp")[1]
    assert "[PIPES]" in warning.text and "line 11" in warning.text


@pytest.mark.parametrize("word", ["nan", "-INF", "1e999"])
@pytest.mark.parametrize(
    "line", ["[DEMANDS]\nB {}", "[PATTERNS]\n1 1 {}", "[PIPES]\nY A B {} 99 99", "[OPTIONS]\nDemand Multiplier {}"]
)
def test_a_figure_that_is_not_finite_is_refused(line, word):
    with pytest.raises(NetworkError, match=f"line 17: '{word}' in"):
        parse_inp(extended(line.format(word)), "town.inp")


def test_nan_may_be_an_id_and_spoils_only_pressures_as_an_elevation():
    assert parse_inp(extended("[PATTERNS]\nnan 1\n[DEMANDS]\nB 1 nan\n[PIPES]\nINF A B 9 99 99"), "town.inp")[1] == []
    text = PLAIN.replace("B 0 10", "B nan 10")
    network, (warning,) = parse_inp(text, "town.inp")
    assert "no pressures" in warning.text
    with pytest.raises(NetworkError, match="line 3: 'nan'"):
        faults.refuse_unsolvable(text, network)


def test_a_point_that_is_not_finite_is_left_off_the_map(tmp_path):
    result = waterrisk.assess(SUPPLY / "nan-vertex.inp")
    result.write(tmp_path)
    assert not result.study.network.bends
    assert any("line 15: 'nan' in [VERTICES]" in it for it in result.summary["warnings"])


def test_a_no_break_space_is_part_of_an_id_or_else_parts_words():
    text = case("no-break-space-in-id")
    assert parse_inp(text, "town.inp")[0].nodes.demand_m3_per_day["Peña\xa03"] == approx(864)
    assert parse_inp(with_diameters(text, {"P3": 250}), "town.inp")[0].links.diameter_mm["P3"] == 250
    pasted = with_diameters(PLAIN.replace(" ", "\xa0"), {"P3": 250})
    assert parse_inp(pasted, "town.inp")[0].links.diameter_mm.tolist() == [300, 200, 250, 200]


@pytest.mark.parametrize("figures", ["200 150 300 100 500", "200 150 300 100 500 700", "150 300", "20"])
def test_old_pumps_run_as_in_epanet_2_2(figures, tmp_path):
    from wntr.epanet.toolkit import ENepanet

    text = case("old-pump-line").replace("200 150 300 100 500", figures)
    assert "EPANET 1: U1" in parse_inp(text, "town.inp")[1][0].text
    (path := tmp_path / "old.inp").write_text(text)
    old = ENepanet(version=2.2)
    old.ENopen(str(path), str(tmp_path / "old.rpt"), "")
    old.ENopenH()
    old.ENinitH(0)
    old.ENrunH()
    head = old.ENgetnodevalue(old.ENgetnodeindex("B"), Codes.EN_HEAD) * 0.3048
    old.ENcloseH()
    old.ENclose()
    assert solved(mended(text)[0], "B") == approx(head, rel=1e-4)


def test_an_old_pump_that_makes_no_sense_is_named():
    with pytest.raises(NetworkError, match=r"line 9: pump U1 .* EPANET 1"):
        parse_inp(case("old-pump-line").replace(" 100 500", ""), "town.inp")


def test_the_sized_model_keeps_its_code_page(tmp_path):
    waterrisk.size(SUPPLY / "korean-ids.inp", solves=4).write(tmp_path)
    name = (SUPPLY / "korean-ids.inp").read_bytes().partition(b"[PIPES]")[2].split()[0]
    assert name in (tmp_path / "sized.inp").read_bytes()
    project = EpanetAPI(use_project=True)
    project.createproject()
    project.open(str(tmp_path / "sized.inp"), str(tmp_path / "sized.rpt"), "")
    assert project.getcount(Codes.EN_LINKCOUNT) == 2
    project.close()
    project.deleteproject()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("PSI", "KPA"),
        ("PSI", "METERS"),
        ("GPM", "CFS\nDEMAND MULTIPLIER 0.002"),
        ("[OPTIONS]", "[EMITTERS]\nB 20\n[OPTIONS]\nEMITTER EXPONENT 1.2"),
    ],
)
def test_a_wntr_model_has_the_pressures_of_its_file(old, new, tmp_path):
    import wntr

    text = case("pressure-in-psi").replace(old, new)
    (path := tmp_path / "town.inp").write_text(text)
    model = wntr.network.WaterNetworkModel(str(path))
    before = model.to_dict()
    assert solved(wntr_text(model), "B") == approx(solved(text, "B"), rel=1e-6)
    assert model.to_dict() == before


def test_a_wntr_model_whose_units_were_changed_keeps_its_pressures_and_its_rules_unnamed():
    import wntr
    from wntr.network import controls

    model = wntr.network.WaterNetworkModel(str(SUPPLY / "pressure-in-psi.inp"))
    model.options.hydraulic.inpfile_units = "LPS"
    action = controls.ControlAction(model.get_link("P1"), "status", 0)
    model.add_control("late", rule := controls.Rule(controls.SimTimeCondition(model, ">", 3600), [action]))
    assert solved(wntr_text(model), "B") == approx(18.29, abs=0.005)
    assert rule.name == ""
