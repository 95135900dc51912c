"""A table as people really save it reads the same as a clean one, or is refused with the cause."""

from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from waterrisk import InputError
from waterrisk.inputs.layouts import PIPES
from waterrisk.inputs.pipe_table import pipe_facts
from waterrisk.tables.reader import Reader

CLEAN = "pipe,length_m,diameter_mm,material,installed\n007,1250.5,150,Fonte grisé,1965\nP2,80,300,PVC,2001\n"


def read(source, **options):
    reader = Reader(**options)
    table = reader.table(source, PIPES)
    return pipe_facts(table).assign(id=table.texts("id").to_numpy()), " ".join(map(str, reader.warnings))


def assert_clean(facts):
    assert facts.id.tolist() == ["007", "P2"]
    assert facts.material.tolist() == ["Fonte grisé", "PVC"]
    assert facts[["length_m", "diameter_mm", "installed"]].to_numpy().ravel() == approx(
        [1250.5, 150, 1965, 80, 300, 2001]
    )


SAVED = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "german": CLEAN.replace(",", ";").replace("1250.5", "1.250,5"),
    "french": "sep=;\n" + CLEAN.replace(",", ";").replace("1250.5", "1\u202f250,5"),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "title": "Water mains\nExported 2024, all pipes\n\n" + CLEAN + ",,,,\n\n",
    "total": CLEAN + "Total,1330.5,,,\n",
    "padded": CLEAN.replace(",", " , "),
    "other headers": CLEAN.replace(
        "pipe,length_m,diameter_mm,material,installed", "ASSET ID,Length (m),DN [mm],Matl,Year Laid"
    ),
    "other units": CLEAN.replace("length_m", "Length in km").replace("1250.5", "1.2505").replace(",80,", ",.08,"),
    "units in cells": CLEAN.replace("diameter_mm", "diameter").replace(",150,", ",150 mm,").replace(",300,", ",30cm,"),
    "units row": CLEAN.replace("_mm", "").replace("_m", "").replace("installed\n", "installed\n,m,mm,,\n"),
    "no units": CLEAN.replace("_mm", "").replace("_m", ""),
    "kept as text": CLEAN.replace("007", '"=""007"""'),
}


@pytest.mark.parametrize("name", SAVED)
def test_text_files(write, name):
    assert_clean(read(write("pipes.csv", SAVED[name]))[0])


def test_workbooks(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this file"])
    sheet = book.create_sheet("Mains")
    for row in [["Mains"], [], CLEAN.split("\n")[0].split(","), ["007", 1250.5, 150, "Fonte grisé", date(1965, 3, 1)]]:
        sheet.append(row)
    sheet.append(["P2", "80", 300.0, "PVC", 2001])
    book.save("pipes.xlsx")
    assert_clean(read("pipes.xlsx")[0])
    book.copy_worksheet(sheet)
    book.save("pipes.xlsx")
    with pytest.raises(InputError, match=r"pipes\.xlsx#Mains"):
        read("pipes.xlsx")
    assert_clean(read("pipes.xlsx#Mains")[0])


def test_an_error_in_a_workbook_is_no_blank(folder):
    pd.DataFrame({"pipe": ["A", "B"], "length_m": [1, "#REF!"]}).to_excel("pipes.xlsx", index=False, engine="openpyxl")
    with pytest.raises(InputError, match="row 3, column 'length_m': '#REF!' is not a number"):
        read("pipes.xlsx")


def test_a_file_in_two_encodings_is_warned_of_with_a_spoilt_word(write):
    facts, warnings = read(write("pipes.csv", "pipe,material\nA,béton armé\nB,".encode() + b"gris\xe9\n"))
    assert facts.id.tolist() == ["A", "B"]
    assert "is not Unicode" in warnings and "bÃ©ton" in warnings


def test_dataframes(write):
    assert_clean(read(pd.read_csv(write("pipes.csv", CLEAN), index_col="pipe"))[0])


def test_a_code_page_is_inferred_and_reported_or_stated(write):
    facts, warnings = read(write("pipes.csv", "pipe,material\n관1,주철관\n".encode("cp949")))
    assert (facts.id[0], facts.material[0], "CP949" in warnings) == ("관1", "주철관", True)
    facts, warnings = read(write("pipes.csv", "pipe,material\nP,żeliwo\n".encode("cp1250")), encoding="cp1250")
    assert (facts.material[0], warnings) == ("żeliwo", "")


@pytest.mark.parametrize("plain_rows", [0, 3000])
@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Pää", "utf-8"), ("€12", "utf-8"), ("강관", "cp949"), ("PE관", "cp949"), ("더샾", "cp949"), ("Größe", "cp1252"),
     ("St Mary’s", "cp1252"), ("Estação", "cp1252"), ("Grisé", "utf-16-le"), ("주철관", "utf-16")],
)  # fmt: skip
def test_one_word_settles_the_encoding(write, word, encoding, plain_rows):
    text = "pipe,material\n" + "P1,PVC\n" * plain_rows + f"P2,{word}\n"
    reader = Reader()
    assert reader.text(Path(write("pipes.csv", text.encode(encoding)))) == text
    assert [it.code for it in reader.warnings] == ([] if encoding.startswith("utf") else ["encoding_inferred"])


@pytest.mark.parametrize(
    "written",
    ["1987", "1987.0", "1987-06-30", "1987/06/30 00:00:00+00", "1987-06-30T10:00:00Z", "30.06.1987", "6/30/87",
     "30-Jun-87", "June 30th 1987", "Jun 1987", "06/1987", "31958", "19870630", "1987년 6월 30일", "552009600000"],
)  # fmt: skip
def test_years(write, written):
    assert read(write("pipes.csv", f"pipe,installed\nP,{written}\nQ,N/A\nR,0\n"))[0].installed.tolist() == approx(
        [1987, np.nan, np.nan], nan_ok=True
    )


def test_inches_are_settled_from_the_whole_column_and_reported(write):
    facts, warnings = read(write("pipes.csv", "pipe,size,length\nA,6,100\nB,8,10\nC,60,10\n"))
    assert (facts.diameter_mm.tolist(), facts.length_m[0]) == (approx([152.4, 203.2, 1524]), approx(30.48))
    assert "inches" in warnings
    assert "feet" in warnings


def test_rates_in_any_unit(write):
    facts, _ = read(write("pipes.csv", "pipe,Break rate (per 100 km per year),repair (days)\nA,25,0.5\n"))
    assert (facts.breaks_per_km_per_year[0], facts.repair_hours[0]) == approx((0.25, 12))
    assert np.isnan(facts.breaks_per_year[0])


def test_columns_and_units_can_be_stated(write):
    options = {"columns": {"pipes.id": "nr", "pipes.length": "L"}, "units": {"pipes.length": "ft"}, "decimal": "comma"}
    assert read(write("pipes.csv", "Nr;L;length_m\nA;1.000;5\n"), **options)[0].length_m[0] == approx(304.8)


def test_an_unused_column_is_reported_with_the_likely_slip(write):
    assert "For 'materiel': Did you mean 'material'?" in read(write("pipes.csv", "pipe,materiel\nA,PVC\n"))[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("pipe,length_m\n", "no rows"),
        ("nr,length_m\nA,1\n", "row 1: no column is recognised as pipes.id.*columns=..pipes.id.: .HEADER"),
        ("pipe,length_m,length_ft\nA,1,3\n", "could both be pipes.length"),
        ("pipe,length_m\nA,1\n\nB,long\n", "row 4, column 'length_m': 'long' is not a number"),
        ("pipe,length_m\nA,1e999\n", "not a number"),
        ("pipe,length_m\nA,1-2\n", "not a number"),
        ("pipe,length_m\nA,-1\n", "row 2.*negative"),
        ("pipe,length_m\n,1\n", "row 2.*blank"),
        ("pipe,length_m\nA,1,5\n", "row 2: it has 3 cells"),
        ("pipe,length_m,material\nA,15,PVC\nB,1", "row 3.*truncated"),
        ('pipe,material\nA,"PVC\nB,PE\n', "row 2: a double quote"),
        ("pipe;length_m\nA;1.250\n", "decimal=.point"),
        ('pipe,length_m\nA,"1,250"\n', "decimal=.point"),
        ("pipe,length\nA,10\n", "names no unit.*units="),
        ("pipe,diameter\nA,32\nB,40\n", "names no unit"),
        ("pipe,break rate\nA,0.1\n", "names no unit"),
        ("pipe,length (furlongs)\nA,1\n", "'furlongs' is no unit"),
        ("pipe,installed\nA,65\n", "row 2.*no year"),
        ("pipe,repair_hours\nA,0\n", "no time"),
        ("pipe,transmission\nA,maybe\n", "transmission or distribution"),
        (b"PK\x03\x04 not really a workbook", "no workbook"),
    ],
)
def test_faults_name_the_file_the_row_and_the_fix(write, content, message):
    with pytest.raises(InputError, match=f"^pipes.csv.*{message}"):
        read(write("pipes.csv", content))
