"""The table that every container is read into, and how it is found among a sheet's titles and notes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..storage import require_numbers
from .cells import bits_in, meaning_of, number_in


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


class Column(NamedTuple):
    name: str | None
    values: NDArray[Any] | None  # Real or complex; `None` for a column of text.
    cells: Sequence[str] | None = None  # As written, where the file is text.


class Table(NamedTuple):
    columns: list[Column]
    size: int

    def transposed(self) -> Table:
        if any(column.values is None for column in self.columns):
            raise ValueError("a table with a column of text cannot have its points in columns")
        values = np.array([column.values for column in self.columns])
        if self.columns[0].cells is None:
            return Table([Column(None, _narrowed(row)) for row in values.T], len(values))
        cells = zip(*(column.cells or () for column in self.columns), strict=True)
        return Table([Column(None, _narrowed(a), b) for a, b in zip(values.T, cells, strict=True)], len(values))


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    return values if values.imag.any() else values.real


def table_of_array(array: NDArray[Any], points_in: str | None) -> Table:
    """Points lie along the longer axis, or along the first of a square; other axes are flattened."""
    if array.ndim != 2:
        array = np.atleast_1d(np.squeeze(array))
    require_numbers(array.size)
    if not array.size:
        raise ValueError("the array is empty")
    if (
        array.ndim > 2
        and points_in is None
        and (array.shape[0] == array.shape[-1] or np.argmax(array.shape) % (array.ndim - 1))
    ):
        raise ValueError(
            f"cannot tell which axis of shape {array.shape} counts the points; pass points_in (--points-in)"
        )
    if array.ndim > 2:
        by_last = points_in == "columns" or (points_in is None and array.shape[-1] > array.shape[0])
        array = array.T.reshape(array.shape[-1], -1) if by_last else array.reshape(len(array), -1)
    elif array.ndim == 2 and (points_in == "columns" or (points_in is None and _is_wide(array))):
        array = array.T
    with np.errstate(invalid="ignore", over="ignore"):
        array = array.reshape(len(array), -1).astype(complex if array.dtype.kind == "c" else float)
    if not np.isfinite(array).all():
        raise ValueError(f"point {np.argwhere(~np.isfinite(array))[0, 0] + 1} is not finite")
    return Table([Column(None, column) for column in array.T], len(array))


def _is_wide(array: NDArray[Any]) -> bool:
    """More columns than rows, and not just because an index or labels stand beside a few points."""
    rows, columns = array.shape
    counts = rows > 3 and any(np.array_equal(array[:, 0], np.arange(rows) + first) for first in (0, 1))
    return columns > rows and not counts


def table_of_rows(rows: list[Row], points_in: str | None, place: str = "line") -> Table:
    """`place` is what the container calls a row."""
    comments = [row for row in rows if row.is_comment]
    rows = [row for row in rows if not row.is_comment and any(row.cells)]
    named = _named_rows(rows)
    if named and points_in != "rows":
        return named
    start = _first_data_row(rows)
    body = _without_footer(rows[start:])
    width = Counter(_width(row) for row in body).most_common(1)[0][0]
    header = _header([row for row in (*comments, *rows[:start]) if row.line < body[0].line], body, width)
    width = max(width, _width(header)) if header else width
    for row in body:
        if _width(row) > width:
            raise ValueError(f"{place} {row.line} has {_width(row)} values, and the others have {width}")
    names = [*header.cells, *[""] * width] if header else [None] * width
    columns = [_column(names[index], index, body, place) for index in range(width)]
    table = Table([column for column in columns if column is not None], len(body))
    if header is None and points_in is None and all(column.values is not None for column in table.columns):
        is_wide = len(table.columns) > table.size and _is_wide(np.array([c.values for c in table.columns]).T)
        points_in = "columns" if is_wide and not any(map(_has_leading_zeros, table.columns)) else "rows"
    return table.transposed() if points_in == "columns" else table


def _has_leading_zeros(column: Column) -> bool:
    cells = column.cells or ()
    return len(cells) > 1 and all(map(bits_in, cells)) and any(re.match("0[01]", cell) for cell in cells)


def _width(row: Row) -> int:
    width = len(row.cells)
    while width and not row.cells[width - 1]:
        width -= 1
    return width


def _is_datum(cell: str) -> bool:
    return cell.lower() not in ("i", "j", "im") and (number_in(cell) is not None or bits_in(cell) is not None)


def _is_header(row: Row) -> bool:
    """Names such as I1 can pass for numbers, so a row of known names counts whatever else it could be."""
    cells = [cell for cell in row.cells if cell]
    if len(cells) > 1 and all(cell[0].isalpha() and meaning_of(cell).role != "unknown" for cell in cells):
        return True
    return not any(map(_is_datum, cells))


def _named_rows(rows: list[Row]) -> Table | None:
    """The table whose points are in columns, each row starting with its name."""
    named = (
        [row for row in rows if len(row.cells) > 2 and any(map(_is_datum, row.cells[1:]))] if len(rows) < 200 else []
    )
    roles = [meaning_of(row.cells[0]) for row in named if row.cells[0][:1].isalpha()]
    if len(roles) < max(len(named), 2) or sum(role.role == "coordinate" for role in roles) < 2:
        return None
    if len({_width(row) for row in named}) > 1 or _width(named[0]) <= len(named) or _is_header(named[0]):
        return None
    turned = [Row(index, [row.cells[index] for row in named]) for index in range(_width(named[0]))]
    return table_of_rows(turned, "rows", "point")


def _first_data_row(rows: list[Row]) -> int:
    """Skips titles and headers, but never what may be a damaged point: that is reported later, by its line."""
    kinds = ["text" if _is_header(row) else "data" for row in rows[:200]]
    if "data" not in kinds:
        raise ValueError("found no table of numbers")
    typical = next(row for row in rows[(len(rows) + kinds.index("data")) // 2 :] + rows[::-1] if not _is_header(row))
    pattern = [_is_datum(cell) for cell in typical.cells[: _width(typical)]]
    start = 0
    for index, (row, kind) in enumerate(zip(rows, kinds, strict=False)):
        cells, rest = row.cells[: _width(row)], len(rows) - index - 1
        words = [cell for cell in cells if not _is_datum(cell) and re.search(r"[^\W\d]", cell)]
        if kind == "text":
            if len(pattern) == 1 and cells[0] in ("i", "j") and isinstance(number_in(rows[-1].cells[0]), complex):
                break
            start = index + 1
        elif (cells[0] == str(rest) and len(cells) < len(pattern)) or _is_pandas_header(
            cells, rows[index + 1 : index + 50], rest
        ):  # A count of the points.
            start = index + 1
        elif all(_is_datum(cell) for cell, is_datum in zip(cells, pattern, strict=False) if is_datum):
            if len(cells) == len(pattern) or not words:
                break
            start = index + 1
        elif words and (len(cells) != len(pattern) or re.search("qam|psk|pam|point|constel", "".join(words).lower())):
            start = index + 1
    if start == len(rows):
        raise ValueError("found no table of numbers")
    return start


def _is_pandas_header(cells: list[str], following: list[Row], count: int) -> bool:
    """0, 1, ... as the names of the columns: above an index, or above 2^k rows that all have decimal points."""
    names = cells[1:] if cells[0] == "" else cells
    if names != [str(index) for index in range(len(names))] or count < 2:
        return False
    if cells[0] == "":
        return all(row.cells[0] for row in following)
    return count.bit_count() == 1 and all("." in cell for row in following for cell in row.cells if cell)


def _without_footer(body: list[Row]) -> list[Row]:
    def is_note(row: Row) -> bool:
        words = re.findall(r"[^\W\d]{2,}", " ".join(row.cells))
        is_prose = len(words) > 2 or (bool(words) and (_width(row) != _width(body[0]) or not any(row.cells[:-1])))
        return is_prose and not _is_datum(next(cell for cell in row.cells if cell))

    end = len(body)
    while end > 1 and is_note(body[end - 1]):
        end -= 1
    return body[:end]


def _header(above: list[Row], body: list[Row], width: int) -> Row | None:
    """The row above the data with the most names that we know, or else the row just above, if it fits."""
    above.sort(key=lambda row: row.line)
    # A row of units, such as -,-,-, could pass for the names of indices.
    by_known = sorted(above, key=lambda row: sum(meaning_of(c).role not in ("unknown", "index") for c in row.cells))
    for row in reversed(by_known):
        roles = [meaning_of(cell).role for cell in row.cells if cell]
        is_known = "unknown" not in roles if row.is_comment else bool(set(roles) - {"unknown"})
        if _width(row) == width - 1 and set(roles) == {"coordinate"} and body[0].cells[0] in ("0", "1") and width > 2:
            return row._replace(cells=["", *row.cells])  # R and pandas leave the index without a name.
        if is_known and (_width(row) == width or (_width(row) > width > 1 and "coordinate" in roles)):
            return row
    fits = [row for row in above if not row.is_comment and width > 1 and _width(row) == width]
    return fits[-1] if fits and len(body) >= width else None


def _column(name: str | None, index: int, body: list[Row], place: str) -> Column | None:
    cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
    numbers, role = [number_in(cell) for cell in cells], "unknown" if name is None else meaning_of(name).role
    if role == "other" or (role != "coordinate" and not any(cells)):
        return None
    if None in numbers and (all(map(bits_in, cells)) or all(re.fullmatch("0x[0-9a-f]{1,8}", c.lower()) for c in cells)):
        return Column(name, None, cells)
    if role != "coordinate" and not any(map(_is_datum, cells)):
        if all(re.fullmatch(r"[-+.,\d\s]*\d[-+.,\d\s]*|-?\d*[.,]\d+\D*", cell) for cell in cells):
            raise ValueError(f"{place} {body[0].line}: {cells[0][:40]!r} in column {index + 1} is not a number")
        return Column(name, None, cells)
    values = np.array([np.nan if number is None else number for number in numbers])
    for bad in np.flatnonzero(~np.isfinite(values))[:1]:
        fault = f"{cells[bad][:40]!r} is not a finite number" if cells[bad] else "a value is missing"
        raise ValueError(f"{place} {body[bad].line}, column {index + 1}: {fault}")
    return Column(name, values, cells)
