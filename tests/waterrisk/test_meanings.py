"""A utility's own codes: what is understood, what is asked, and how the user answers."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import waterrisk
from tests.paths import CASES

GIS = CASES / "gis"
LAYERS = ("sources", "valves", "customers")
FLAGS = [word for name in LAYERS for word in (f"--{name}", f"{name}.geojson")]


@pytest.fixture
def layers(folder):
    """Copies a case, in which M5 or V5 gives a second feed. New columns have a value for the rest and for those."""

    def copy(case="closed-under-another-header", layer=None, **columns):
        shutil.copytree(GIS / case, folder, dirs_exist_ok=True)
        for name in ("mains", "valves") if layer else ():
            content = json.loads(Path(f"{name}.geojson").read_text(encoding="utf-8"))
            for feature in content["features"]:
                own = feature["properties"]
                own.pop("presentstatus", None)
                own |= {key: values[own["id"] in ("M5", "V5")] for key, values in columns.items() if name == layer}
            Path(f"{name}.geojson").write_text(json.dumps(content), encoding="utf-8")

    return copy


def shut_off(main="M2", **options):
    """The customers who go dry, and the notices that are to be checked first."""
    result = waterrisk.shut_off("mains.geojson", main, **{name: f"{name}.geojson" for name in LAYERS}, **options)
    return result.nodes.customers.sum(), [it for it in result.notices if it["severity"] == "check_first"]


@pytest.mark.parametrize(
    "case",
    [
        "status-as-numbers",
        "abandoned-by-date",
        "closed-under-another-header",
        "closed-valve-of-another-type",
        "valve-type-not-known",
        "french-standard",
    ],
)
def test_the_cases_give_210_or_ask(case, layers):
    layers(case)
    dry, asked = shut_off("2" if case == "french-standard" else "M2")
    if case == "status-as-numbers":
        assert dry == 10 and "8 (5), 32 (1)" in asked[0]["text"]
        dry, asked = shut_off(values={"pipes.status": {8: "live", 32: "out"}})
        assert shut_off(schema="esri") == (210, [])
    assert (dry, asked) == (210, [])


@pytest.mark.parametrize(
    ("layer", "columns"),
    [
        ("mains", {"STATUS": ("A", "X")}),
        ("mains", {"STATUS": ("", "X")}),
        ("mains", {"Estado": ("bueno", "de baja")}),
        ("mains", {"PIPE_TYPE": (1, 7)}),
        ("mains", {"STAT_CD": (1, 9)}),
        ("valves", {"NORM_POS_ID": (1, 2)}),
        ("mains", {"STATUS": ("Active", "Active?? capped"), "LIFECYCLE": ("Existing", "Existing")}),
        ("mains", {"REMARK": ("", "Abandoned")}),
        ("valves", {"POSITION": (1, 2)}),
        ("valves", {"SETTING": ("Open", "Closed")}),
    ],
)
def test_what_is_not_understood_is_said_first_with_a_line_that_mends_it(layer, columns, layers, run):
    layers(layer=layer, **columns)
    header, (_, odd) = next(iter(columns.items()))
    dry, (asked,) = shut_off()
    assert (dry, asked["values"]["column"]) == (10, header)
    assert f"{odd} (1)" in asked["text"]
    said = run("shut-off", "mains.geojson", "M2", *FLAGS)
    pasted = shlex.split(re.search(r"""--value ("[^"]+"|\S+=\w+)""", " ".join((said.err + said.out).split()))[0])
    assert "210" in run("shut-off", "mains.geojson", "M2", *FLAGS, *pasted).out


@pytest.mark.parametrize(
    ("layer", "columns"),
    [
        ("mains", {"STATUS": ("Q7", "Q7")}),
        ("mains", {"STATUS": ("In Service", "To be abandoned"), "TYPE": ("Distribution Main", "Trunk")}),
        ("mains", {"OWNER": ("City", "Region"), "LINED": ("No", "Yes"), "STREET": ("Mill Lane", "Future Close")}),
        ("mains", {"DATE_ABANDONED": (None, "9999-12-31")}),
        ("valves", {"TYPE": ("Resilient wedge gate valve", "Butterfly"), "POSITION": ("Open", "Partly closed")}),
    ],
)
def test_no_wolf_is_cried(layer, columns, layers):
    layers(layer=layer, **columns)
    assert shut_off() == (10, [])


def test_the_line_to_paste_does_not_leave_out_most_of_the_mains(layers):
    layers(layer="mains", Zustand=("Betrieb", "stillgelegt"))
    dry, (asked,) = shut_off()
    assert dry == 210 and '{"pipes.status:Betrieb": "live"}' in asked["text"]


def test_init_shows_codes_under_a_header_that_says_nothing(layers, folder):
    layers(layer="mains", ZST=("A", "X"))
    for table in folder.glob("*.[ci]*"):
        table.unlink()
    assert "ZST holds A (5), X (1)." in waterrisk.init(".", out="found.toml").path.read_text(encoding="utf-8")


def test_a_closed_valve_stays_closed_unless_it_is_on_a_branch(layers):
    layers(layer="valves", TYPE=("Gate", "Z9"), POSITION=("Open", "Closed"))
    assert shut_off(values={"valves.type:Z9": "out"}) == (210, [])
    result = waterrisk.assess(
        "mains.geojson", values={"valves.type:z9": "branch"}, **{it: f"{it}.geojson" for it in LAYERS}
    )
    assert ("closed_valves_on_branches", "warning") in [(it["code"], it["severity"]) for it in result.notices]


def test_a_study_file_and_a_schema_of_ones_own_say_the_same(layers, write):
    layers(layer="mains", ETAT_RES=("EXP", "HS"), MAT=("F", "P"))
    study = 'version = 1\n[network]\nmains = "mains.geojson"\n' + "".join(f'{it} = "{it}.geojson"\n' for it in LAYERS)
    values = '[tables.values]\npipes.ETAT_RES = { EXP = "live", HS = "out" }\n"pipes.material" = { F = "Cast iron" }\n'
    write("ours.toml", f'name = "Our GIS"\n{values}')
    for text in (study + values, study + '[tables]\nschema = "ours.toml"\n'):
        result = waterrisk.shut_off(write("study.toml", text), "M2")
        assert result.nodes.customers.sum() == 210
        assert set(waterrisk.assess("study.toml").pipes.material) == {"Cast iron"}
    assert any("Our GIS schema" in it for it in result.warnings)
    assert waterrisk.shut_off("study.toml", "M2", values={"pipes.ETAT_RES:HS": "live"}).nodes.customers.sum() == 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": {"pipes.status:32": "gone"}}, "'gone' is no meaning. Use live, closed or out"),
        ({"values": {"pipe.status:32": "out"}}, "Did you mean 'pipes'"),
        ({"values": {"pipes.status": "out"}}, "names no value"),
        ({"schema": "ezri"}, "there is no schema 'ezri'"),
    ],
)
def test_bad_meanings_are_refused(options, words, layers):
    layers()
    with pytest.raises(waterrisk.InputError, match=words):
        shut_off(**options)


def test_a_meaning_for_a_column_that_is_not_there_is_said_first(layers):
    layers()
    assert [it["code"] for it in shut_off(values={"pipes.STATSU:32": "out"})[1]] == ["value_option_not_used"]


def test_the_korean_layout():
    files = {"sources": "SERV_PS", "valves": "VALV_PS", "customers": "META_PS"}
    options = {key: GIS / "korean-standard" / f"WTL_{name}.geojson" for key, name in files.items()}
    result = waterrisk.assess(GIS / "korean-standard" / "WTL_PIPE_LM.geojson", **options)
    assert result.summary["customer_minutes_lost"] == approx(120, abs=1)
    assert result.study.assets.groupby("asset")["transmission"].max().to_dict() == {"1": 1, "2": 0}
    assert any("Korea schema" in it for it in result.warnings)


def test_esris_layout():
    path = GIS / "formats" / "esri.gpkg"
    result = waterrisk.assess(f"{path}#wMain", sources=f"{path}#sources", valves=f"{path}#wSystemValve")
    assert result.summary["customer_minutes_lost"] == approx(106, abs=2)
    assert set(result.assets.asset) == {"M1", "M2", "M3", "M4", "M5"}
    assert not [it for it in result.notices if it["severity"] == "check_first"]


def test_a_column_headed_valve_may_hold_their_kinds():
    case = GIS / "valve-header"
    layers = {"sources": case / "source.csv", "valves": case / "valves.csv", "customers": case / "customers.csv"}
    assert set(waterrisk.shut_off(case / "mains.csv", "M1/2", crs="EPSG:32617", **layers).valves.valve) == {"1", "4"}


def test_operable_is_used_and_draws_no_alarm(layers):
    layers("operable-false-alarm")
    assert shut_off()[1] == []


def test_leaks_on_services_and_meters_are_no_breaks_of_mains():
    case = CASES / "fitting" / "leaks-not-on-mains"
    log = pd.read_csv(case / "log.csv")
    on_mains = waterrisk.fit(
        case / "mains.csv", log[log.LEAK_LOCATION == "Broken Pipe"].iloc[:, :2], method="gamma-poisson"
    )
    result = waterrisk.fit(case / "mains.csv", case / "log.csv", method="gamma-poisson")
    assert result.forecast.select_dtypes("number").to_numpy() == approx(
        on_mains.forecast.select_dtypes("number").to_numpy(), nan_ok=True
    )
    renamed = waterrisk.fit(case / "mains.csv", log.rename(columns={"LEAK_LOCATION": "WHERE"}), method="gamma-poisson")
    assert "coded_column_not_used" in [it["code"] for it in renamed.notices if it["severity"] == "check_first"]
