"""The gains in a file of any format, as draws by fades."""

from __future__ import annotations

import re
from typing import Any

from numpy.typing import NDArray

from ..._base.checks import choice
from ..._design.result import Design
from ..._model.constellation import Constellation
from ..content import Hints, content_of, is_saved_by_us
from ..formats.excel import Sheets
from ..formats.text import DecimalMark, any_numbers, require_few_numbers, rows_in_bulk, rows_of_text
from ..table.table import Row, listed
from .columns import matrix_of
from .layout import columns_in, value_in
from .variables import fades_among

_SAMPLE = 2**16  # The characters in which a decimal mark is sought.


def gains_in(path: str, variable: str | None, doubts: list[str]) -> NDArray[Any]:
    content = content_of(path, Hints(points_in="rows"), is_counted=False)
    if isinstance(content, Sheets):
        return matrix_of(columns_in(_sheet(content, variable), "row", doubts), doubts)
    if isinstance(content, str):
        if variable is not None:
            raise ValueError(f"a table of text has no variables, got variable={variable!r}")
        return matrix_of(columns_in(_rows(content), "line", doubts), doubts)
    if isinstance(content, Constellation | Design) or (is_saved_by_us(content) and variable is None):
        raise ValueError("this holds a constellation or a design; a design's channel is load_design(path).channel")
    return fades_among(content, variable, doubts)


def _rows(text: str) -> list[Row]:
    decimal = _decimal_mark(text[:_SAMPLE])
    if rows := rows_in_bulk(text, decimal, any_numbers):
        return rows
    require_few_numbers(text)
    return rows_of_text(text, decimal, may_read_in_bulk=False)


def _decimal_mark(sample: str) -> DecimalMark | None:
    """For lines that are all like 0,75: one number if that has decimals or is under one name, and else two."""
    lines = [line.strip() for line in sample.splitlines() if not line.lstrip().startswith(("#", "%"))]
    words = [line for line in lines if re.search(r"[^\W\d]", line)]
    data = [line for line in lines if line and not re.search(r"[^\W\d]", line)]
    if not all(re.fullmatch(r"[+-]?\d+(,\d*)?", line) for line in data) or not any("," in line for line in data):
        return None
    if words:
        return "." if "," in words[-1] else ","
    has_decimals = any(re.search(r",0\d", line) for line in data) or all(
        re.search(r"^-?\d\b(,\d{3}|$)", line) for line in data
    )
    return "," if has_decimals else None


def _sheet(sheets: Sheets, variable: str | None) -> list[Row]:
    if variable is not None:
        return sheets[choice("variable", variable, sheets)]
    filled = [name for name, rows in sheets.items() if _count_of_numbers(rows) > 1]
    if len(filled) > 1:
        raise ValueError(f'the sheets {listed(filled)} all hold numbers; choose one with variable="NAME"')
    return sheets[filled[0]] if filled else []


def _count_of_numbers(rows: list[Row]) -> int:
    """In the last rows, which are enough to tell a table from a page of notes."""
    return sum(value_in(cell) is not None for row in rows[-20:] for cell in row.cells)
