"""Excel workbooks, through openpyxl."""

from __future__ import annotations

import io
import itertools

from ..._base.extras import require_extra
from ..storage import require_numbers
from ..table.table import Row, row_of


class Sheets(dict[str, list[Row]]):
    """A workbook's rows, by sheet."""


def workbook(content: bytes) -> Sheets:
    require_extra("files", "openpyxl", "an Excel file")
    import openpyxl

    sheets = Sheets()
    cell_count = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Many writers state them wrongly.
        rows = sheets[sheet.title] = []
        for line, values in zip(itertools.count(1), sheet.iter_rows(values_only=True)):
            cell_count += 1 + len(values)  # An empty row counts too, so that endless ones are refused.
            require_numbers(cell_count)
            cells = ["" if value is None else str(value).strip() for value in values]
            if any(cells):
                rows.append(row_of(line, cells, is_comment=cells[0].startswith(("# ", "% "))))
    return sheets
