"""What the workbooks of a register and of a plan share: the look of a table's sheet, and the wording of notices."""

from collections.abc import Mapping
from typing import Any

from riskbase.notices import gravest_first, notices_in
from riskbase.phrases import phrase

HEADER_STYLE = {"bold": True, "font_color": "white", "bg_color": "#17455c", "text_wrap": True, "valign": "top"}


def add_table_sheet(book: Any, title: str, row_count: int, column_count: int) -> Any:
    """Add an empty sheet to an XlsxWriter workbook, with filters and a header row that stays in view."""
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, row_count, column_count - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_row(0, 48)
    return sheet


def notice_texts(summary: Mapping[str, Any]) -> list[str]:
    """Each notice of a summary as the text of a cell, in the reader's language and with the gravest first."""
    texts = []
    for notice in gravest_first(notices_in(summary["warnings"])):
        text = " ".join(notice.lines())
        if notice.severity == "check_first":
            text = phrase("Check first: {text}", text=text).translated()
        elif notice.severity == "note":
            text = phrase("Note: {text}", text=text).translated()
        texts.append(text)
    return texts
