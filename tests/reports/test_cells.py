"""The rows that we write into a sheet, against those that XlsxWriter writes, as two other readers see them."""

from datetime import date, datetime
from io import BytesIO

import openpyxl
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from reports.register.cells import add_time_styles, fill_sheets

COLUMNS = ["number", "anything", "Review date"]
numbers = st.floats(-1e200, 1e200) | st.integers(-(10**9), 10**9) | st.none()
anything = st.text(min_size=1) | numbers | st.booleans() | st.dates(date(1950, 1, 1))


def workbook(rows):
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        sheet, day = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        sheet.set_column(0, 0, 12, book.add_format({"num_format": "0.00"}))
        sheet.set_column(2, 2, 12, day)
        sheet.write_row(0, 0, COLUMNS)
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row):
                write = sheet.write_string if isinstance(value, str) else sheet.write
                write(number, place, value, {date: day, datetime: moment}.get(type(value)))
        time_styles = add_time_styles(book)
    return file, time_styles


def filled(rows, folder):
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype({"number": float})
    frame, time_styles = workbook([])
    fill_sheets(frame, {1: table}, folder / "ours.xlsx", time_styles)
    return folder / "ours.xlsx"


def values(file):
    return CalamineWorkbook.from_object(file).get_sheet_by_index(0, load_merged_cells=False).to_python()


def to_16_digits(rows):
    """XlsxWriter keeps 16 digits of a number, where we keep all."""
    return [[float(f"{it:.16G}") if isinstance(it, float) else it for it in row] for row in rows]


def kinds(file):
    sheet = openpyxl.load_workbook(file).active
    return sheet.dimensions, [[(cell.data_type, cell.number_format) for cell in row] for row in sheet.iter_rows()]


@settings(max_examples=50)
@given(rows=st.lists(st.tuples(numbers, anything, st.dates(date(1950, 1, 1))), min_size=1, max_size=8))
@example(rows=[(1e-9, text, datetime(2027, 3, 2, 12)) for text in ["=1+1", " a\r\nb ", "_x000A_", "\0<&>", "수성구"]])
@example(rows=[(number, "x", date(2027, 1, 1)) for number in range(5001)])
def test_cells_equal_xlsxwriters(tmp_path_factory, rows):
    ours = filled(rows, tmp_path_factory.mktemp("cells"))
    theirs, _ = workbook(rows)
    assert to_16_digits(values(ours)) == to_16_digits(values(BytesIO(theirs.getvalue())))
    given = [float(row[0]) for row in rows if row[0] is not None]
    assert [row[0] for row in values(ours)[1:] if row[0] != ""] == given
    assert kinds(ours) == kinds(theirs)


def test_text_that_looks_like_a_cells_own_markup_stays_text(tmp_path):
    assert values(filled([(1, "<r><t>x</t></r>", None)], tmp_path))[1][1] == "<r><t>x</t></r>"
