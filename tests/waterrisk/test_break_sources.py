"""Where rates and repair times come from when a utility has little: materials, starts and ends, tables and sheets."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import waterrisk
from failure_models import published
from tests.paths import CASES, SHARED, needs_shared
from waterrisk import InputError

BLIND = CASES / "plans" / "material-blind"
OF_BLIND = {"sources": BLIND / "source.csv", "customers": BLIND / "customers.csv", "crs": "EPSG:32617"}
HOURS = [2, 3.5, 4, 5.25, 6, 7, 8, 9.5, 11, 12, 14, 20]
STARTS = [datetime(2020, month, 13 + month, 1 + 2 * month - 2, 30) for month in range(1, 13)]
ENDS = [start + timedelta(hours=hours) for start, hours in zip(STARTS, HOURS, strict=True)]


def first(result):
    return {it["code"]: it["text"] for it in result.notices if it["severity"] == "check_first"}


def test_by_material_renews_the_cast_iron_and_st_louis_says_what_it_ignores():
    options = {**OF_BLIND, "costs": BLIND / "prices.csv", "budget": 290_000}
    result = waterrisk.plan(BLIND / "mains.csv", break_model="by-material", **options)
    assert list(result.projects["material"]) == ["CI"] and not first(result)
    assert "Kitchener" in result.summary["assumptions"]["break_model"]["meaning"]
    said = first(waterrisk.plan(BLIND / "mains.csv", **options))["ages_not_used"]
    assert "material and year laid" in said and "by-material" in said


def test_st_louis_is_quiet_where_it_ignores_nothing(folder):
    assert not first(waterrisk.assess("network.inp"))
    stated = pd.DataFrame({"id": ["A"], "length_m": 90, "diameter_mm": 150, "material": "CI", "breaks_per_year": 0.1})
    assert not first(waterrisk.assess(stated))


def test_materials_go_by_their_usual_names_and_an_unknown_code_is_asked_about():
    names = ["Cast Iron", "주철관", "fonte ductile", "uPVC", "PCCP", "Asbestos cement", "steel", "", "M7"]
    table = pd.DataFrame({"id": range(9), "length_m": 1000, "diameter_mm": 150, "material": names})

    def assessed(**options):
        result = waterrisk.assess(table, break_model="by-material", **options)
        return list(result.pipes.sort_values("pipe")["breaks_per_100_km_per_year"]), first(result)

    rates, said = assessed()
    assert rates == approx([33, 33, 6, 1.6, 1.4, 3.8, 7, 7, 7])
    assert "M7 (1)" in said["materials_not_understood"] and "pipes.material:M7" in said["materials_not_understood"]
    rates, said = assessed(values={"pipes.material:M7": "cast iron"})
    assert (rates[-1], said) == (approx(33), {})


def test_a_new_main_of_a_named_material_has_the_rate_of_that():
    ranking = waterrisk.rank(BLIND / "mains.csv", supply=False, break_model="by-material", new_material="PVC").ranking
    assert list(ranking["breaks_saved_per_year"]) == approx([0.5 * (0.33 - 0.016), 0])


@needs_shared
def test_the_rates_by_material_are_near_a_plain_count_of_kitcheners_log():
    mains = pd.read_csv(SHARED / "breaks/kitchener-mains.csv").set_index("WATMAINID")
    log = pd.read_csv(SHARED / "breaks/kitchener-breaks.csv").query("BREAK_TYPE == 'MAIN'")
    laid, year = pd.to_numeric(mains["INSTALLATION_DATE"].str[:4]), pd.to_numeric(log["INCIDENT_DATE"].str[:4])
    log = log[(year >= 1997) & (year >= log["ASSETID"].map(laid))]
    km_years = (mains["Shape__Length"] / 1000 * (2019 - laid).clip(0, 22)).groupby(mains["MATERIAL"]).sum()
    counted = (log["ASSETID"].map(mains["MATERIAL"]).value_counts() / km_years)[["CI", "DI", "PVC"]]
    ours = published("by-material").predict(pd.DataFrame({"material": counted.index}), 2026).values
    assert list(ours) == approx(list(counted), rel=0.15)


@pytest.mark.parametrize(
    "written",
    [
        lambda it: it,
        lambda it: it.isoformat(),
        lambda it: f"{it:%d/%m/%Y %H:%M}",
        lambda it: f"{it:%m/%d/%Y %I:%M %p}",
        lambda it: f"{it + timedelta(hours=it.hour % 2):%Y/%m/%d %H:%M:%S}+0{it.hour % 2}",
        lambda it: (it - datetime(1899, 12, 30)) / timedelta(days=1),
        lambda it: (it - datetime(1970, 1, 1)) // timedelta(milliseconds=1),
        lambda it: f"{it:%H:%M}",
    ],
)
def test_starts_and_ends_give_repair_times(written):
    log = pd.DataFrame({"Start time": map(written, STARTS), "End time": map(written, ENDS)})
    assert list(waterrisk.fit(repairs=log).repair_times["mean_hours"]) == approx([np.mean(HOURS)])


def test_days_in_columns_of_their_own_count():
    ends = [ENDS[0] + timedelta(days=2), *ENDS[1:]]
    parts = {"Date": "%Y-%m-%d", "Time": "%H:%M"}
    columns = {
        f"{name} {part}": [format(it, form) for it in moments]
        for name, moments in [("Start", STARTS), ("End", ends)]
        for part, form in parts.items()
    }
    assert waterrisk.fit(repairs=pd.DataFrame(columns)).repair_times["mean_hours"][0] == approx(np.mean(HOURS) + 4)


def test_an_absurd_span_loses_its_time_but_still_counts_as_a_break():
    ends = [STARTS[0] - timedelta(hours=3), STARTS[1] + timedelta(days=400), *ENDS[2:]]
    log = pd.DataFrame({"pipe": "A", "off": STARTS, "on": ends})
    mains = pd.DataFrame({"pipe": ["A", "B"], "length_m": 5000, "diameter_mm": 150})
    result = waterrisk.fit(mains, log, columns={"breaks.start": "off", "breaks.end": "on"})
    assert result.repair_times["mean_hours"][0] == approx(np.mean(HOURS[2:]))
    assert result.summary["breaks_per_km_per_year"] == approx(1.2)
    assert list(result.data_quality.query("code == 'repair_span_absurd'")["row"]) == [1, 2]


@pytest.mark.parametrize(
    ("starts", "ends", "fault"),
    [
        (ENDS, STARTS, "end by their start"),
        (STARTS, [it + timedelta(days=12) for it in ENDS], "last over 3 days"),
        ([it.date() for it in STARTS], [it.date() + timedelta(days=1) for it in ENDS], "have no time of day"),
    ],
)
def test_columns_that_are_absurd_as_a_whole_are_refused(starts, ends, fault):
    log = pd.DataFrame({"pipe": "A", "start": starts, "end": ends})
    with pytest.raises(InputError, match=f"'start' and 'end' give no repair times, as 12 of 12 {fault}"):
        waterrisk.fit(repairs=log)
    result = waterrisk.fit(pd.DataFrame({"pipe": ["A", "B"], "length_m": 5000}), log)
    assert result.model.repairs is None and any(fault in it for it in result.warnings)


def test_rates_by_age_are_fitted_for_each_kind_of_main(folder):
    waterrisk.fit(rates=CASES / "fitting" / "rates-two-types.csv").write("fit")
    mains = pd.DataFrame({"id": ["T", "D"], "length_m": 1000, "diameter_mm": 300, "installed": 2000})
    pipes = waterrisk.assess(mains.assign(type=["transmission", "distribution"]), break_model="fit", year=2024).pipes
    assert dict(zip(pipes["pipe"], pipes["breaks_per_year"], strict=True)) == approx({"T": 0.026, "D": 0.45}, abs=1e-3)


def test_a_logs_second_sheet_is_said_first_and_the_line_given_reads_it(folder):
    mains = pd.DataFrame({"pipe": range(10), "length_m": 1000, "year laid": 1970})
    log = pd.DataFrame([(main, year) for year in range(2010, 2020) for main in range(3)], columns=["pipe", "year"])
    with pd.ExcelWriter("log.xlsx") as book:
        log[:18].to_excel(book, sheet_name="Breaks", index=False)
        log[18:][["year", "pipe"]].to_excel(book, sheet_name="Since 2016", index=False, startrow=2)
        mains.to_excel(book, sheet_name="Assets", index=False)
    said = first(waterrisk.fit(mains, "log.xlsx"))["log_sheets_not_read"]
    assert "'Since 2016' (12 rows)" in said and "Assets" not in said
    both = waterrisk.fit(mains, said.split('"')[1])
    assert not first(both) and both.forecast.equals(waterrisk.fit(mains, log).forecast)
