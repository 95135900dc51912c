"""A layer's codes are read as the words that its own file gives for them."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import waterrisk
from tests.paths import CASES
from waterrisk.inputs.layouts import MAINS
from waterrisk.tables.layers import domains
from waterrisk.tables.layers.layer import Layer
from waterrisk.tables.reader import Reader

CODED = CASES / "gis" / "gpkg-coded-domain" / "t.gpkg"


def shut_off(path, **options):
    """The customers who go dry, and the codes of the notices that are to be checked first."""
    layers = {name: f"{path}#{name}" for name in ("sources", "valves", "customers")}
    result = waterrisk.shut_off(f"{path}#mains", "M2", **layers, **options)
    return result.nodes.customers.sum(), [it["code"] for it in result.notices if it["severity"] == "check_first"]


def test_a_geopackages_domain_says_what_is_abandoned():
    assert shut_off(CODED) == (210, [])


def test_the_domain_goes_before_a_schemas_codes_and_the_user_names_either(tmp_path):
    path = shutil.copyfile(CODED, tmp_path / "t.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_data_column_constraints SET description = 'Zed' WHERE value = '32'")
    assert shut_off(path, schema="esri") == (10, ["values_not_understood"])
    for key in ("pipes.status:32", "pipes.status:zed", "pipes.lifecyclestatus:32"):
        assert shut_off(path, values={key: "out"}) == (210, [])
    for kept in ("=8", "!=32", "!=Zed"):
        assert shut_off(path, keep=[f"pipes.lifecyclestatus{kept}"])[0] == 210


def test_subtypes_and_their_domains_leave_out_a_service_and_an_abandoned_main():
    path = CASES / "gis" / "formats" / "subtypes.gdb.zip"
    study = waterrisk.load_study(f"{path}#mains", sources=f"{path}#sources")
    assert set(study.assets.asset) == {"M1", "M2", "M3"}


def domain(name, **words):
    values = "".join(f"<CodedValue><Name>{it}</Name><Code>{code[1:]}</Code></CodedValue>" for code, it in words.items())
    return f"<Domain><DomainName>{name}</DomainName>{values}</Domain>"


def test_one_code_has_a_word_for_each_subtype():
    subtypes = "".join(
        f"<Subtype><SubtypeName>{name}</SubtypeName><SubtypeCode>{code}</SubtypeCode><SubtypeFieldInfo>"
        f"<FieldName>assettype</FieldName><DomainName>{name}</DomainName></SubtypeFieldInfo></Subtype>"
        for code, name in enumerate(["Main", "Service"], 1)
    )
    definitions = [
        "<Class><Name>lines</Name><SubtypeFieldName>GROUP</SubtypeFieldName><GPFieldInfoEx><Name>ASSETTYPE</Name>"
        f"<DomainName>Any</DomainName></GPFieldInfoEx>{subtypes}</Class>",
        domain("Any", _1="Other", _2="Spare"),
        domain("Main", _1="Transmission"),
        domain("Service", _1="Fire"),
    ]
    fields = pd.DataFrame({"GROUP": [1, 2, 3, 1, 2], "ASSETTYPE": [1, 1, 1, 2, None]})
    read = domains.decoded(Layer("", fields, None, None), domains.of_geodatabase(definitions, "lines")).fields
    assert read.GROUP.tolist() == ["Main", "Service", 3, "Main", "Service"]
    assert read.ASSETTYPE[:4].tolist() == ["Transmission", "Fire", "Other", 2] and pd.isna(read.ASSETTYPE[4])


@pytest.mark.parametrize(
    ("words", "read"),
    [
        ({1: '1"', 2: '2"', 0: "Unknown", -1: "Other"}, ["1", "2"]),
        ({1: "100 mm", 2: "150 mm"}, ["100 mm", "150 mm"]),
        ({1: "1 - Active", 2: "2 - Abandoned"}, ["Active", "Abandoned"]),
    ],
)
def test_only_codes_that_are_the_sizes_themselves_are_kept(words, read, tmp_path):
    field = {"name": "a", "domain": {"codedValues": [{"code": code, "name": it} for code, it in words.items()]}}
    features = [{"attributes": {"a": code}, "geometry": {"x": 1, "y": 2}} for code in (1, 2)]
    (tmp_path / "a.json").write_text(json.dumps({"fields": [field, {"name": "b"}], "features": features}))
    assert Reader().table(tmp_path / "a.json", MAINS).other_columns.a.tolist() == read
