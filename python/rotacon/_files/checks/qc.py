"""AFF3CT's .qc: the columns, rows and lifting size, then the base matrix, and perhaps which columns are sent."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._codes.base_matrix import lifted_checks
from ..._codes.parity_checks import ParityChecks, require_shape
from ..table.table import RowNoun
from .layout import is_note, matrix_of_lines
from .lines import Line
from .matrix import is_binary, shifts_of

_HEADER_CELLS = 3


def is_qc(lines: list[Line], suffix: str, lifting: int | None) -> bool:
    """Whether three numbers come first, and are no row of the matrix. Only the suffix makes 0 and 1 shifts."""
    header, *rows = [line.values for line in lines if not line.words] or [np.zeros(0)]
    if len(header) != _HEADER_CELLS:
        return False
    if suffix == ".qc":
        return True
    if not rows or all(map(is_binary, rows)) or len(rows[0]) not in header[:2]:
        return False
    return len(rows[0]) != _HEADER_CELLS or (len(rows) - header[1] in (0, 1) and lifting in (None, header[2]))


def qc_checks(lines: list[Line], noun: RowNoun, lifting: int | None, doubts: list[str]) -> ParityChecks:
    start = next(index for index, line in enumerate(lines) if not line.words)
    header = lines[start]
    where = f"{noun} {header.number}"
    if not all(float(size).is_integer() and size > 0 for size in header.values):
        raise ValueError(f"{where}: the columns, the rows and the lifting size must be whole numbers from 1 up")
    columns, rows, stated_lifting = map(int, header.values)
    if lifting not in (None, stated_lifting):
        raise ValueError(
            f"{where} gives the lifting size {stated_lifting}, and lifting is {lifting}; "
            f"leave out lifting, or change that {noun}"
        )
    body = [line for line in lines[start + 1 :] if not is_note(line, columns)]
    if body and all(len(line.values) == rows != columns for line in body):  # Other programs put the rows first.
        rows, columns = columns, rows
    require_shape(rows * stated_lifting, columns * stated_lifting)
    if len(body) < rows:
        raise ValueError(f"{noun} {lines[-1].number}: the file ends after {len(body)} of the {rows} rows of {where}")
    matrix = matrix_of_lines(body[:rows], columns, noun)
    is_sent = _sent_columns(body, rows, columns, noun)
    return lifted_checks(shifts_of(matrix, stated_lifting, doubts), stated_lifting, is_sent)


def _sent_columns(body: list[Line], rows: int, columns: int, noun: RowNoun) -> NDArray[np.bool_] | None:
    last = body[-1]
    if len(body) == rows:
        is_apart = np.diff([line.number for line in body]) > 1
        if rows > 2 and is_apart[-1] and not is_apart[:-1].any() and is_binary(last.values):
            raise ValueError(
                f"{noun} {last.number} may be the last row of shifts, or say which columns are sent, "
                "after a matrix that lacks a row; close the gap before it, or add that row"
            )
        return None
    pattern = body[rows]
    if len(pattern.values) != columns or not is_binary(pattern.values) or not pattern.values.any():
        raise ValueError(
            f"{noun} {pattern.number}: after the {rows} rows can only come which of the {columns} columns are sent, "
            "as 1 for sent and 0 for punctured"
        )
    if last is not pattern:
        raise ValueError(f"{noun} {body[rows + 1].number}: there are numbers after the columns that are sent")
    return np.asarray(pattern.values == 1)
