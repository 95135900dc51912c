"""With hydraulics, a break may come at any time of the settled model. All the models are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import lognorm

import waterrisk
from network.hydraulics import sweep
from tests.paths import CASES
from tests.waterrisk.plain_epanet import inp_text, random_model, undelivered_with_break_m3

NIGHT = (CASES / "supply/night-pumping/town.inp").read_text()
PATTERN_START = (CASES / "supply/pattern-start.inp").read_text()
CLOCK = "LINK Fill CLOSED AT CLOCKTIME 7 AM\nLINK Fill 65 AT CLOCKTIME 11 PM\n"
DAY = np.array(NIGHT.partition("\nday ")[2].partition("\n")[0].split(), dtype=float)


def town(*changes):
    text = NIGHT
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def assessed(write, text, hours=16, sd_hours=0, **options):
    """The register of a model in which only the trunk breaks, once a day. So its risk is the m³ of one break."""
    names = waterrisk.load_study(write("town.inp", text)).network.links.query("kind == 'pipe'").index
    pipes = pd.DataFrame({"pipe": names, "breaks_per_year": 365 * (names == "Trunk") / 1000})
    pipes = pipes.assign(repair_hours=hours, repair_sd_hours=sd_hours)
    return waterrisk.assess("town.inp", pipes=pipes, hydraulics=True, order=1, **options).summary


def lost(write, text, *times, **options):
    return 1000 * assessed(write, text, *times, **options)["total_risk_m3_per_day"]


def codes(summary):
    return {it["code"] for it in summary["notices"]}


def by_balance(hours):
    """The night-pumped town's mean loss for each repair time, by its tank's balance in steps of five minutes."""
    starts, full = np.arange(0, 24, 0.25)[:, None] + 48, np.pi * 11**2 * 5
    held, short = np.full((len(starts), len(hours)), full), 0
    for now in np.arange(12 * (120 + max(hours))) / 12:
        is_filling = (now % 24 < 7 or now % 24 >= 23) & ((now < starts) | (now >= starts + hours))
        held = held + (65 * is_filling - 20 * DAY[int(now) % 24]) * 0.3
        short, held = short + np.maximum(-held, 0), held.clip(0, full)
    return short.mean(axis=0)


@pytest.mark.parametrize("level", [4.5, 2, 0.3, 0])
def test_the_level_at_the_start_does_not_decide(level, write):
    summary = assessed(write, town("T 40 4.5", f"T 40 {level}"))
    assert 1000 * summary["total_risk_m3_per_day"] / 365 == approx(1.82, rel=0.015)
    assert summary["risk_m3_per_day"] == approx(assessed(write, NIGHT)["risk_m3_per_day"], rel=0.01)
    assert "model_does_not_settle" not in codes(summary)


def test_a_stated_time_is_the_only_start(write):
    """From 07:00 the tank is full, and outlasts the repair. From 23:00 it misses its filling."""
    text = town("Hydraulic Timestep 1:00", "Hydraulic Timestep 0:05")
    assert lost(write, text, at="31:00") == 0
    assert lost(write, text, at="47:00") == approx(72 * (DAY.sum() - DAY[15:23].sum() + DAY[7:23].sum()) - 1900, abs=15)


def test_the_spread_of_repairs_counts_by_the_detention_rule(write):
    sigma = np.log(1 + (6 / 10) ** 2) ** 0.5
    quantiles = lognorm.ppf((np.arange(100) + 0.5) / 100, sigma, scale=10 * np.exp(-(sigma**2) / 2))
    assert lost(write, NIGHT, 10, 6) == approx(by_balance(quantiles).mean(), rel=0.05)
    assert lost(write, NIGHT, 10, 6, detention_rule="mean") == approx(by_balance(np.array([10]))[0], rel=0.03)


def test_only_the_rare_long_repair_empties_a_tank_beside_a_thin_main(write):
    """Nobody is cut off. The tank holds 24 h of what the thin main cannot bring, and is full all day."""
    text = (
        "[JUNCTIONS]\nTown 0 20\n[RESERVOIRS]\nS 70\n[TANKS]\nT 40 5 0 5 20.977 0 * YES\n[PIPES]\n"
        "Trunk S T 3000 300 120\nThin S T 3000 5 120\nOut T Town 100 300 120\n[OPTIONS]\nUNITS LPS\n[END]\n"
    )
    sigma = np.log(1 + (9 / 12) ** 2) ** 0.5
    beyond = lognorm.expect(lambda it: it - 24, (sigma,), scale=12 * np.exp(-(sigma**2) / 2), lb=24)
    assert lost(write, text, 12, 9) == approx(72 * beyond, rel=0.04)
    assert lost(write, text, 12, 9, detention_rule="mean") == 0


LEVEL_CONTROLS = "LINK Fill CLOSED IF NODE T ABOVE 4.8\nLINK Fill 45 IF NODE T BELOW 1.3\n"
SECOND_TANK = (
    "Hill 0 6 day\n[TANKS]\nU 25 1 0 3 9 0\n[PIPES]\nUp Town U 900 80 120\nDown U Hill 50 200 120\n[RESERVOIRS]"
)
KINDS = {
    "patterns and the clock start at odd times": (
        town("Pattern Timestep 1:00", "Pattern Timestep 1:00\nPattern Start 5:20\nStart ClockTime 1:40 PM"), 72, 24
    ),
    "a valve that goes by level keeps its own rhythm": (town(CLOCK, LEVEL_CONTROLS, "FCV 65", "FCV 45"), 48, 24 * 7),
    "it takes a week to fill": (town("T 40 4.5", "T 40 0.5", "5 22 0", "5 25 0"), 24 * 11, 24),
    "a rule fills it, and it fills a second tank": (
        town(
            "[CONTROLS]\n" + CLOCK,
            "[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 8 AM\nAND SYSTEM CLOCKTIME < 9 PM\n"
            "THEN VALVE Fill STATUS IS CLOSED\nELSE VALVE Fill SETTING IS 65\n",
            "[RESERVOIRS]",
            SECOND_TANK,
        ),
        96,
        24,
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_the_mean_loss_agrees_with_plain_epanet(kind, write, folder):
    text, settling, window = KINDS[kind]
    count = 17 if window == 24 else 61
    starts = settling + (np.arange(count) + 0.5) / count * window
    until = settling + window + 48
    intact = undelivered_with_break_m3(text, "Trunk", 0, 0, until, folder)
    right = np.mean([undelivered_with_break_m3(text, "Trunk", it, 16, until, folder) for it in starts]) - intact
    assert right > 50
    assert lost(write, text) == approx(right, rel=0.05)


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_random_models_lose_what_plain_epanet_does_after_three_days(seed, write, folder):
    text = inp_text(random_model(seed))
    pipe = waterrisk.assess(write("random.inp", text), hydraulics=True, order=1, detention_rule="mean").pipes.iloc[0]
    shut, intact = (undelivered_with_break_m3(text, pipe["pipe"], 72, it, 120, folder) for it in (pipe.repair_hours, 0))
    assert pipe.undelivered_m3_per_break == approx(shut - intact, rel=0.02)


def test_a_schedule_by_time_from_the_start_repeats(write):
    timers = "LINK Fill 65 AT TIME 0\nLINK Fill CLOSED AT TIME 7\nLINK Fill 65 AT TIME 23\n"
    assert lost(write, town(CLOCK, timers, "168:00", "24:00")) == approx(lost(write, NIGHT), rel=0.01)
    ends_at_midnight = [town(CLOCK, f"LINK Fill 65 AT {it} 16\nLINK Fill CLOSED AT {it} {end}\n", "168:00", "24:00")
                        for it, end in [("TIME", 24), ("CLOCKTIME", 0)]]  # fmt: skip
    assert lost(write, ends_at_midnight[0]) == approx(lost(write, ends_at_midnight[1]), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ((" 65", " 45"), "model_does_not_settle"),
        ((" 65", " 70", "T 40 4.5 0 5 22", "T 40 1 0 5 110"), "model_does_not_settle"),
        (("Pattern Timestep 1:00", "Pattern Timestep 24:00", "168:00", "576:00", " 65", " 165"), "model_run_cut_short"),
    ],
    ids=["runs down", "fills for months", "a long pattern"],
)
def test_a_model_that_does_not_settle_is_named(changes, code, write):
    assert code in codes(assessed(write, town(*changes)))


def test_the_lesser_of_many_closures_get_one_run_and_that_is_said(write, monkeypatch):
    full = lost(write, NIGHT)
    monkeypatch.setattr(sweep, "_LEAST_IN_FULL", 1)
    monkeypatch.setattr(sweep, "_LINKS_IN_FULL", 0)
    summary = assessed(write, NIGHT)
    assert 1000 * summary["total_risk_m3_per_day"] == approx(full)
    assert "For 1 lesser" in summary["assumptions"]["closures_followed"]["meaning"]


@pytest.mark.parametrize(("start", "step", "at"), [(180, 60, 890), (20, 60, 0), (100, 45, 615), (1500, 120, 7)])
def test_no_step_of_a_pattern_is_missed(start, step, at, write):
    """The town is cut off, so it loses its demand of every minute. The first of these is 529.9 m³."""
    text = PATTERN_START.replace("Start 3:00", f"Start {start} MIN").replace(
        "Pattern Timestep 1:00", f"Pattern Timestep {step} MIN"
    )
    row = waterrisk.criticality(write("model.inp", text), extended=True, at=f"{at // 60}:{at % 60:02}").criticality
    seconds = np.arange(round(row.repair_hours[0] * 3600)) + 60 * (at + start)
    assert row.undelivered_m3[0] == approx(np.where(seconds // (60 * step) % 24 == 17, 200, 30).sum() / 3600, abs=0.01)
