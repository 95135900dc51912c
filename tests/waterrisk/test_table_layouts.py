"""Merged cells, headers in two rows or other languages, totals and web pages. All data are made up."""

import subprocess
import sys
from zipfile import ZipFile

import openpyxl
import pytest
from pytest import approx

from tests.paths import CASES
from waterrisk import InputError
from waterrisk.inputs import layouts
from waterrisk.inputs.pipe_table import pipe_facts
from waterrisk.tables.reader import Reader

FILES = CASES / "files"
ROWS = "P1,100,150,PVC,1965\nP2,80,300,PVC,2001\nP3,20,200,PE,1990\n"
HEADER = "pipe,length_m,diameter_mm,material,installed\n"


def read(source, layout=layouts.PIPES, **options):
    reader = Reader(**options)
    return reader.table(source, layout), list(map(str, reader.warnings))


def assert_whole(table):
    facts = pipe_facts(table)
    assert table.texts("id").tolist() == ["P1", "P2", "P3"]
    assert facts.material.tolist() == ["PVC", "PVC", "PE"]
    assert facts[["length_m", "diameter_mm", "installed"]].T.to_numpy().ravel() == approx(
        [100, 80, 20, 150, 300, 200, 1965, 2001, 1990]
    )


def workbook(rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merges:
        book.active.merge_cells(block)
    book.save("table.xlsx")
    return "table.xlsx"


@pytest.mark.parametrize(
    "header",
    [
        "관로번호,연장(m),관경(㎜),관종,매설 연도",
        "N° tronçon,Longueur (m),Diamètre (mm),Matériau,Année d'installation",
        "CONDUITE,LONGUEUR_M,DIAMETRE_MM,MATERIAU,ANNEE_POSE",
        "Leitungs-Nr.,Länge [m],Nennweite,Werkstoff,Baujahr",
        "Tubería,Longitud (m),Diámetro (mm),Material,Año de instalación",
        "관로(Pipe),연장(Length),관경(Diameter),관종(Material),매설년도(Year)",
        "Pipe,Length,Diameter,Material,Year\nID,(m),(mm),,laid",
        "Pipe,Size,,Material,Year laid\n,Length (m),Diameter (mm),,",
        "Mains of the town\n관로번호,제원,,관종,매설\n,연장(m),관경(mm),,년도",
        "관로번호,연장,관경,관종,매설년도\nPipe,Length (m),Diameter (mm),Material,Installed",
    ],
)
def test_headers(write, header):
    assert_whole(read(write("pipes.csv", f"{header}\n{ROWS}"))[0])


@pytest.mark.parametrize(
    ("layout", "roles", "headers"),
    [
        (
            layouts.VALVES,
            "link node reliability id",
            ["관로,절점,신뢰도,밸브번호", "Leitung,Knoten,Zuverlässigkeit,Schieber"],
        ),
        (
            layouts.ZONES,
            "node zone customers",
            ["절점번호,급수구역,급수인구", "Nœud,Secteur,Abonnés", "Nudo,Zona,Clientes"],
        ),
        (
            layouts.BREAKS,
            "pipe date repair_hours",
            ["관로번호,사고일자,복구시간", "Rohr,Schadensdatum,Reparaturdauer (h)"],
        ),
        (layouts.COSTS, "diameter pipe", ["관경,단가", "Diamètre,Coût", "Nennweite,Kosten", "Diámetro,Precio"]),
        (layouts.LINKS, "id from to", ["관로,시점,종점", "Leitung,von,nach", "Tramo,Desde,Hasta"]),
    ],
)
def test_every_kind_of_table_has_headers_in_other_languages(write, layout, roles, headers):
    for header in headers:
        names = header.split(",")
        table, _ = read(write("table.csv", f"{header}\n{','.join('1' * len(names))}\n"), layout)
        assert table.headers == dict(zip(roles.split(), names, strict=True))


@pytest.mark.parametrize("name", ["pipes-korean.csv", "pipes-korean-with-title.csv"])
def test_korean_cases(name):
    facts = pipe_facts(read(FILES / name)[0])
    assert facts[["diameter_mm", "length_m", "installed"]].to_numpy().tolist() == [
        [300, 1250.5, 1982], [200, 420, 1962], [150, 310, 1991]
    ]  # fmt: skip
    assert facts.material.notna().all()


def test_the_lining_is_not_taken_for_the_pipe(folder):
    rows = [["ID", "Lining", None, "Pipe", None], [None, "Material", "Year", "Material", "Year"]]
    table, _ = read(workbook([*rows, ["P1", "cement", 1999, "CI", 1950]], "A1:A2", "B1:C1", "D1:E1"))
    assert table.texts("material").tolist() == ["CI"]
    assert 1999 not in table.years("installed")


def test_merged_cells_hold_for_every_row(folder):
    table, warnings = read(FILES / "zones-merged-cells.xlsx", layouts.ZONES)
    assert len(table) > 2 and (table.texts("zone") != "").all() and "merged" in warnings[0]
    rows = [HEADER.strip().split(","), ["North side"], ["P1", 100, 150, "PVC", 1965], ["P2", 80, 300, None, 2001]]
    assert_whole(read(workbook([*rows, ["P3", 20, 200, "PE", 1990]], "A2:E2", "D3:D4"))[0])


def test_a_merged_amount_is_not_counted_twice(folder):
    with pytest.raises(InputError, match="row 2, column 'customers': '90' is merged over 2 rows"):
        read(workbook([["node", "customers"], ["J1", 90], ["J2"]], "B2:B3"), layouts.CUSTOMERS)


def opendocument(rows):
    """`rows` has, for each row, its attributes and each cell's attributes and text."""
    cell = '<table:table-cell office:value-type="string" {}><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row {more}>{''.join(cell.format(*it) if it else '<table:covered-table-cell/>' for it in row)}"
        "</table:table-row>"
        for more, row in rows
    )
    with ZipFile("table.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<office:body><table:table table:name="a">{body}</table:table></office:body>')
    return "table.ods"


def test_opendocument(folder):
    rows = [[("", "node"), ("", "zone")], [("", "J1"), ('table:number-rows-spanned="2"', "N")], [("", "J2"), None]]
    rows = [("", row) for row in rows]
    assert read(opendocument(rows), layouts.ZONES)[0].texts("zone").tolist() == ["N", "N"]
    far = [('table:number-rows-repeated="90000"', [None]), ("", [('table:number-columns-repeated="1000"', "x")])]
    with pytest.raises(InputError, match="row 90,004 and column ALL"):
        read(opendocument(rows + far), layouts.ZONES)


@pytest.mark.parametrize(
    "label", ["Total", "Summe", "합 계", "소계", "Sous-total", "Total général", "PVC Total", "Kokku", "Σύνολο", ""]
)
def test_totals_in_any_language(write, label):
    table, warnings = read(write("pipes.csv", f"{HEADER}{ROWS}{label},200,,,\n"))
    assert_whole(table)
    assert "left out as a total: row 5" in warnings[0]


def test_subtotals_and_a_total_on_top(write):
    rows = "계,,70\nJ1,N,10\nJ2,N,20\n,N 소계,30\nJ3,S,40\nZwischensumme,S,40\nTotal S,S,40\n"
    table, _ = read(write("zones.csv", f"node,zone,customers\n{rows}"), layouts.ZONES)
    assert table.texts("node").tolist() == ["J1", "J2", "J3"]


def test_what_only_looks_like_a_total_is_kept(write):
    table, _ = read(
        write("zones.csv", "node,zone,customers\nA,N,1\nB,N,1\nC,N,1\nSUM,N,3\nTotal-1,N,6\n"), layouts.ZONES
    )
    assert len(table) == 5
    assert len(read(write("sites.csv", "name,node\nClinic,J1\nTotal,J2\n"), layouts.CRITICAL_CUSTOMERS)[0]) == 2


def test_summe_is_no_main():
    assert read(FILES / "mains-with-total.csv")[0].cells.equals(read(FILES / "mains.csv")[0].cells)


def test_a_count_of_breaks_is_no_rate():
    table, warnings = read(FILES / "pipes-count-of-breaks.csv")
    assert pipe_facts(table).breaks_per_year.isna().all()
    assert warnings[0].startswith("Check first: pipes-count-of-breaks.csv: column 'BREAKS' looks like a count")
    table, _ = read(FILES / "pipes-count-of-breaks.csv", units={"pipes.rate": "per year"})
    assert pipe_facts(table).breaks_per_year.tolist() == [3, 0]


def test_web_pages(write):
    table, _ = read(FILES / "pipes-web-page.xls")
    assert (table.texts("id").tolist(), table.years("installed").tolist()) == (["P1"], [1970])
    page = "<table><tr><th>zone<th>node<tr><td rowspan=2>A &amp; B<td>J1<tr><td><b>J2</b></table>"
    assert read(write("zones.xls", page), layouts.ZONES)[0].cells.to_numpy().tolist() == [
        ["J1", "A & B"],
        ["J2", "A & B"],
    ]
    with pytest.raises(InputError, match="this is a web page"):
        read(write("pipes.csv", "<!DOCTYPE html><p>Please log in</p>"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_far_stray_cell_gets_a_message_under_a_memory_cap(folder):
    for stray in ("XFD12000", "CZ1048576", "Z1048576"):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["A2"], book.active[stray] = "pipe", "P1", "x"
        book.save(f"{stray}.xlsx")
    script = """
import pathlib, resource, sys
from waterrisk.errors import InputError
from waterrisk.tables.grids import sheets
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.xlsx")):
    try:
        sheets(path.read_bytes(), path.name)
    except InputError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script, folder], cwd=CASES.parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "row 12,000 and column XFD" in done.stdout and "row 1,048,576 and column CZ" in done.stdout
