"""Turns a table's rows into named columns of numbers."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from .cells import bits_in, is_datum, is_failed_number, is_missing, meaning_of, number_in
from .labels import is_distribution, labels_of_column
from .table import Column, PointsIn, Row, RowNoun, Table, is_wide, require_width

# How many rows above the data are searched for the header. It bounds the time spent on a long preamble.
_MAX_ROWS_ABOVE = 40


def is_text(row: Row) -> bool:
    """Whether it has words and no numbers. Names such as I1 can pass for numbers, and NA for a name."""
    cells = [cell for cell in row.cells if cell]
    if not cells:
        return True
    if len(cells) > 1 and is_datum(cells[0]) and not cells[0][0].isalpha():
        return False
    if len(cells) > 1 and all(cell[0].isalpha() and meaning_of(cell).role != "unknown" for cell in cells):
        return True
    if any(map(is_datum, cells)):
        return False
    if len(cells) == 1 and re.fullmatch(r"\d{4}([-/.])\d\d\1\d\d.*|\d\d?([-/.])\d\d?\2\d{4}.*", cells[0]):
        return True  # A date.
    # Only the first cell of a row whose numbers are lost may be a name.
    is_named = len(cells) > 1 and all(map(is_missing, cells[1:]))
    values = cells[1:] if is_named else cells
    return not all(is_missing(cell) or is_failed_number(cell) for cell in values)


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def header_among(above: list[Row], body: list[Row]) -> Row | None:
    """The row above the data with the most names that we know, or else the row just above, if it fits."""
    width = usual_width(body)
    above = [row for row in above[-_MAX_ROWS_ABOVE:] if not all(map(str.isdecimal, row.cells))]
    roles_by_line = {row.line: [meaning_of(cell).role for cell in row.cells[: width + 8] if cell] for row in above}

    def known_names(row: Row) -> int:
        # Indices do not count, because a row of units, such as -,-,-, could pass for their names.
        return sum(role not in ("unknown", "index") for role in roles_by_line[row.line])

    for row in sorted(above, key=known_names)[::-1]:  # Among equals, the row nearest to the data comes first.
        roles = set(roles_by_line[row.line])
        if len(row.cells) == width - 1 > 1 and roles == {"coordinate"} and body[0].cells[0] in ("0", "1"):
            return row._replace(cells=["", *row.cells])  # R and pandas leave the index without a name.
        has_telling_name = roles & {"coordinate", "phase"} or {"label", "bits"} & {cell.lower() for cell in row.cells}
        if row.is_comment and ("unknown" in roles or len(row.cells) != width or not has_telling_name):
            continue
        if roles - {"unknown"} and len(row.cells) == width and _is_borne_out(row, body):
            return row
        if len(row.cells) > width > 1 and roles_by_line[row.line].count("coordinate") > 1:
            return row
    fits = [row for row in above if not row.is_comment and len(row.cells) == width > 1 and _is_borne_out(row, body)]
    return fits[-1] if fits and len(body) >= width else None


def _is_borne_out(row: Row, body: list[Row]) -> bool:
    """Whether the columns hold what this row's names say, or the names are too plain to doubt.

    A title such as "Gray mapping" is also made of the names of columns, and must not be taken for a header.
    """
    roles = [meaning_of(cell).role for cell in row.cells]
    if roles.count("coordinate") > 1 or "phase" in roles:
        return True
    for index, role in enumerate(roles):
        column = _column(None, index, body, "line") if role not in ("coordinate", "unknown") else None
        if column is None or column.values is None:
            continue
        if column.values.dtype.kind == "c":
            if role != "index":  # "symbol" and "point" count as names of an index, but may be complex points.
                return False
        elif row.is_comment:
            is_bits = role == "bit" and np.isin(column.values, (0, 1)).all()
            if not (is_bits or is_distribution(column.values) or labels_of_column(column) is not None):
                return False
        elif role in ("label", "other"):
            is_fractional_label = role == "label" and (column.values % 1).any()
            if column.values.min() < 0 or is_fractional_label:
                return False
    return True


def table_of_body(body: list[Row], header: Row | None, points_in: PointsIn | None, row_noun: RowNoun) -> Table:
    """The table of these rows of data, turned if its points are in columns."""
    width = max(usual_width(body), len(header.cells) if header else 0)
    for row in body:
        if len(row.cells) > width:
            raise ValueError(f"{row_noun} {row.line} has {len(row.cells)} values, and the others have {width}")
    if width > len(body) or header:
        require_width(width if header or points_in == "rows" else len(body))
    names = [*header.cells, *[""] * width] if header else [None] * width
    columns: list[Column] = []
    aside = []
    is_after_gap = False
    for index, name in enumerate(names[:width]):
        role = "unknown" if name is None else meaning_of(name).role
        if role == "other":
            aside.append(f"column {name!r} (no coordinate)")
        elif role == "coordinate" or any(index < len(row.cells) and row.cells[index] for row in body):
            columns.append(_column(name, index, body, row_noun)._replace(is_after_gap=is_after_gap))
            is_after_gap = False
        else:
            is_after_gap = bool(columns)
    table = Table(columns, sum(row.span for row in body), tuple(aside))
    if header is None and points_in is None and len(columns) > table.size:
        is_numeric = all(column.values is not None or column.fault for column in columns)
        if is_numeric and not any(map(_has_leading_zeros, columns)):
            points_in = "columns" if columns[0].values is None or is_wide(columns[0].values, len(columns)) else "rows"
        if points_in == "columns" and any(column.is_after_gap for column in columns):
            raise ValueError(f"{row_noun} {body[0].line}: a value is missing, or there are tables side by side")
    return table.transposed() if points_in == "columns" else table


def _has_leading_zeros(column: Column) -> bool:
    cells = column.cells or ()
    return len(cells) > 1 and all(map(bits_in, cells)) and any(re.match("0[01]", cell) for cell in cells)


def _column(name: str | None, index: int, body: list[Row], row_noun: RowNoun) -> Column:
    cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
    numbers = list(map(number_in, cells))
    if None in numbers:
        text = Column(name, None, cells)
        if all(map(bits_in, cells)) or labels_of_column(text) is not None:
            return text
        is_named_coordinate = name is not None and meaning_of(name).role == "coordinate"
        is_all_missing = all(is_missing(cell) for cell in cells if cell)
        if not (
            is_named_coordinate or is_all_missing or any(is_datum(cell) or is_failed_number(cell) for cell in cells)
        ):
            return text
    values = np.array([np.nan if number is None else number for number in numbers])
    not_finite = np.flatnonzero(~np.isfinite(values))
    if not_finite.size:
        bad = not_finite[0]
        fault = f"{cells[bad][:40]!r} is not a finite number" if cells[bad] else "a value is missing"
        return Column(name, None, cells, f"{row_noun} {body[bad].line}, column {index + 1}: {fault}")
    bulk_row = next((position for position, row in enumerate(body) if row.span > 1), None)
    if bulk_row is None or (following := body[bulk_row].following) is None:
        return Column(name, values, cells)
    return Column(name, np.concatenate([values[: bulk_row + 1], following[:, index], values[bulk_row + 1 :]]))
