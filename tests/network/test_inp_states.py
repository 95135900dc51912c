"""Which links of a model can carry water, and which way."""

import random

import pytest
from epanet_plus import EpanetConstants as Codes
from pytest import approx

import waterrisk
from network import Network
from network.inp.project import open_project
from network.inp.reader import parse_inp
from network.inp.text import InpText
from tests.paths import CASES

SUPPLY = CASES / "supply"
RULE = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 2\n"


def model(link, more="", heads=(50, 20)):
    """X lies between two reservoirs, which drive water forwards or backwards through it."""
    section = "PIPES" if link[0].isdigit() else "VALVES"
    return (
        f"[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 0\n[RESERVOIRS]\nR {heads[0]}\nS {heads[1]}\n[TANKS]\nT 0 3 0 5 900 0\n"
        "[PIPES]\nP R A 100 200 120\nQ B S 100 200 120\nW T C 100 200 120\n[CURVES]\nloss 0 0\nloss 100 10\n"
        f"[{section}]\nX A B 200 {link}\n[TIMES]\nDURATION 30\nSTART CLOCKTIME 6 AM\n[OPTIONS]\nUNITS LPS\n"
        f"{more}\n[END]\n"
    )


def ways(text):
    """Whether X is taken to pass water from A to B, and from B to A."""
    link = parse_inp(text, "town.inp")[0].links.loc["X"]
    return tuple(not link.closed and (link.start == node or not link.one_way) for node in "AB")


def ways_in_epanet(link, more):
    found = []
    for sign, heads in [(1, (50, 20)), (-1, (20, 50))]:
        with open_project(InpText(model(link, more, heads)), "town.inp") as project:
            project.set_error_handling(True, False, list(range(1, 100)))
            project.openH()
            project.initH(0)
            flows = []
            while not flows or project.nextH():
                project.runH()
                flows.append(sign * project.getlinkvalue(project.getlinkindex("X"), Codes.EN_FLOW))
            project.closeH()
        found.append(max(flows) > 0.3)
    return tuple(found)


BOTH, NONE, FORWARDS, BACKWARDS = (True, True), (False, False), (True, False), (False, True)
OPEN, SHUT = "200 120 0 Open", "200 120 0 Closed"


@pytest.mark.parametrize(
    ("link", "more", "expected"),
    [
        (OPEN, "[CONTROLS]\nLINK X CLOSED AT CLOCKTIME 6 AM", NONE),
        (OPEN, "[CONTROLS]\nLINK X CLOSED AT CLOCKTIME 7 AM", BOTH),
        (OPEN, "[CONTROLS]\nLINK X 0 AT TIME 0", NONE),
        (OPEN, "[CONTROLS]\nLINK X CLOSED AT TIME 0 DISABLED", BOTH),
        (OPEN, "[CONTROLS]\nLINK X CLOSED IF NODE T ABOVE 2", NONE),
        (OPEN, "[CONTROLS]\nLINK X CLOSED IF NODE T BELOW 2", BOTH),
        (SHUT, "[CONTROLS]\nLINK X OPEN AT TIME 0\nLINK X CLOSED AT TIME 0", NONE),
        (SHUT, "[CONTROLS]\nLINK X CLOSED AT TIME 0\nLINK X OPEN AT TIME 0", BOTH),
        (SHUT, RULE + "AND LINK X STATUS IS CLOSED\nTHEN LINK P STATUS IS OPEN", NONE),
        (SHUT, RULE + "THEN LINK P STATUS IS OPEN\nAND LINK X STATUS IS OPEN", BOTH),
        (SHUT, RULE + "THEN LINK X STATUS IS CLOSED\nELSE LINK X STATUS IS OPEN", BOTH),
        (SHUT, RULE + "THEN LINK X STATUS IS OPEN\nDISABLED", NONE),
        ("PCV 0 1", "[STATUS]\nX OPEN", BOTH),
        ("PCV 0 1", "[CONTROLS]\nLINK X 40 AT TIME 3", BOTH),
        ("PCV 40 1", "[CONTROLS]\nLINK X 0 AT TIME 0", NONE),
        ("FCV 0", "", BACKWARDS),
        ("FCV 0", RULE + "THEN VALVE X SETTING IS 0.5", BOTH),
        ("FCV 5", "[STATUS]\nX CLOSED\n" + RULE + "THEN VALVE X STATUS IS ACTIVE", NONE),
        ("PRV 30", "[STATUS]\nX OPEN", BOTH),
        ("PSV 30", "[CONTROLS]\nLINK X OPEN AT TIME 0", BOTH),
        ("PRV 30", "[STATUS]\nX OPEN\n[CONTROLS]\nLINK X 30 AT TIME 0", FORWARDS),
        ("PRV 30", "[STATUS]\nX CLOSED\n[CONTROLS]\nLINK X 30 AT TIME 3", FORWARDS),
        ("GPV loss", "[CONTROLS]\nLINK X CLOSED AT TIME 0", NONE),
    ],
)
def test_a_link_passes_water_as_in_epanet(link, more, expected):
    assert ways(model(link, more)) == expected == ways_in_epanet(link, more)


def test_random_controls_agree_with_epanet():
    rng = random.Random(0)
    for _ in range(60):
        link = rng.choice([OPEN, SHUT, "FCV 0", "FCV 5", "PCV 0 1", "PCV 50 1", "TCV 5"])
        more = rng.choice(["", "[STATUS]\nX OPEN\n", "[STATUS]\nX CLOSED\n"]) + "[CONTROLS]\n"
        for hour in rng.sample([0, 0, 0, 2, 4], rng.randint(0, 3)):
            more += f"LINK X {rng.choice(['OPEN', 'CLOSED', 0, 5])} AT TIME {hour} {rng.choice(['', '', 'DISABLED'])}\n"
        assert ways(model(link, more)) == ways_in_epanet(link, more), (link, more)


def test_a_prv_that_ever_regulates_is_no_supply_backwards():
    assert ways(model("PRV 30", "[STATUS]\nX OPEN\n[CONTROLS]\nLINK X 30 AT TIME 3")) == FORWARDS


def test_a_link_that_is_shut_later_for_good_is_named():
    (warning,) = parse_inp(model(OPEN, "[CONTROLS]\nLINK X CLOSED AT TIME 1"), "town.inp")[1]
    assert "none opens again: X" in warning.text


def lost(name, **options):
    return waterrisk.assess(SUPPLY / f"{name}.inp", **options).pipes.set_index("pipe").demand_lost_m3_per_day.to_dict()


@pytest.mark.parametrize("name", ["control-disabled", "control-only-closes", "closed-at-time-0", "pcv-0-percent"])
def test_a_link_that_can_carry_nothing_is_no_second_supply(name):
    found, plain = (waterrisk.assess(SUPPLY / f"shut-{it}.inp").summary for it in (name, "plainly"))
    minutes = "customer_minutes_lost"
    assert found[minutes] == approx(plain[minutes]) == approx(74.3, abs=0.05)
    assert found["assumptions"]["closed_links"]["meaning"] == "Nothing passes through 1 closed link: X."
    assert any(it.startswith("Taken as closed") and it.endswith(": X.") for it in found["warnings"])


def test_a_premise_opens_nothing():
    pipes = waterrisk.assess(SUPPLY / "shut-named-in-a-premise.inp").pipes.set_index("pipe")
    assert pipes.risk_m3_per_day["P1"] == approx(0.111, abs=5e-4)


@pytest.mark.parametrize("valve_links", [None, "FCV"])
def test_an_fcv_at_zero_is_a_supply_only_backwards(valve_links):
    found = lost("shut-fcv-setting-0", valve_links=valve_links)
    assert (found["P2"], found["P3"]) == approx((1728, 1728) if valve_links else (864, 0))


def test_an_fcv_at_zero_keeps_its_bends_in_order_and_suits_the_hydraulics():
    text = (SUPPLY / "shut-fcv-setting-0.inp").read_text().replace("[END]", "[VERTICES]\nX 1 1\nX 2 2\n[END]")
    network = parse_inp(text, "town.inp")[0]
    assert (network.links.start["X"], network.bends["X"]) == ("B", [(2, 2), (1, 1)])
    closures = waterrisk.criticality(SUPPLY / "shut-fcv-setting-0.inp").criticality
    assert sorted(closures.adf) == approx([0, 0.5, 1], abs=1e-3)


def test_a_prv_fixed_open_is_a_supply_backwards():
    assert lost("prv-fixed-open")["P1"] == 0
    network = waterrisk.load_study(SUPPLY / "prv-fixed-open.inp").network
    assert not Network.from_networkx(network.to_networkx()).links.one_way["V"]


def test_a_huge_loss_is_named_unless_every_valve_has_one():
    text = (SUPPLY / "shut-tcv-huge-loss.inp").read_text()
    network, (warning,) = parse_inp(text, "town.inp")
    assert "through: X." in warning.text and not network.links.closed.any()
    many = "".join(f"V{it} C B 200 TCV 1e12 0\n" for it in range(20))
    assert parse_inp(text.replace("[OPTIONS]", many + "[OPTIONS]"), "town.inp")[1] == []
