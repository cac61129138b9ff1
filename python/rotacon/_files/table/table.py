"""What every container is read into, and the account of where its numbers went."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import MAX_DIM, Floats, Integers
from ..storage import require_numbers


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without empty ones at the end."""
    is_comment: bool = False
    following: Floats | None = None
    """The next lines, if they are plain numbers that were read at once."""

    @property
    def span(self) -> int:
        return 1 if self.following is None else 1 + len(self.following)


def row_of(line: int, cells: list[str], is_comment: bool = False) -> Row:
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, is_comment)


class Column(NamedTuple):
    name: str | None
    values: NDArray[Any] | None  # Real or complex; `None` for a column of text.
    cells: Sequence[str] | None = None  # As written, where the file is text.
    fault: str | None = None
    """Why it is no column of numbers, though it looks meant as one."""
    is_after_gap: bool = False


class Table(NamedTuple):
    columns: list[Column]
    size: int
    aside: tuple[str, ...] = ()
    """What was left out on the way here, each with its reason."""
    is_turned: bool = False

    def transposed(self) -> Table:
        for column in self.columns:
            if column.values is None:
                raise ValueError(column.fault or "a table with a column of text cannot have its points in columns")
        values = np.array([column.values for column in self.columns])
        texts = [column.cells for column in self.columns if column.cells is not None]
        cells = zip(*texts, strict=True) if len(texts) == len(values) else [None] * self.size
        columns = [
            Column(None, row if row.imag.any() else row.real, own) for row, own in zip(values.T, cells, strict=True)
        ]
        return Table(columns, len(values), self.aside, not self.is_turned)


class Unreadable(NamedTuple):
    """A variable that gives no array. It stays in sight, so that no bystander is taken in its place."""

    cause: str
    is_numeric: bool = True


class Found(NamedTuple):
    points: Floats
    labels: Integers | None
    probabilities: Floats | None = None
    taken: tuple[str, ...] = ()
    """Where each of those came from."""
    aside: tuple[str, ...] = ()


def listed(names: Sequence[object], most: int = 6) -> str:
    shown = [str(name)[:40] for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def is_wide(first_column: NDArray[Any], columns: int) -> bool:
    """More columns than rows, and not just because an index or labels stand beside a few points."""
    rows = len(first_column)
    return columns > rows and not (
        rows > 3 and any((first_column == np.arange(rows) + first).all() for first in (0, 1))
    )


def table_of_array(array: NDArray[Any], points_in: str | None, name: str = "") -> Table:
    """Points lie along the longer axis, or along the first of a square. Further axes are flattened."""
    if array.ndim != 2:
        array = np.atleast_1d(np.squeeze(array))
    require_numbers(array.size)
    if not array.size:
        raise ValueError("the array is empty")
    if array.ndim > 2 and points_in is None:
        ends = [side for side, at in (("rows", 0), ("columns", -1)) if array.shape[at] ** 2 >= array.size]
        if len(ends) != 1:
            colons = ":," * (array.ndim - 1)
            raise ValueError(
                f"cannot tell which axis of shape {array.shape} counts the points. If it is the first or the last, "
                'pass points_in="rows" or "columns" (--points-in); or take one slice with variable (--variable), '
                f'as in "{name}({colons}1)" or "{name}[{colons}0]"'
            )
        (points_in,) = ends
    is_turned = array.ndim > 1 and (points_in == "columns" or (not points_in and is_wide(array[:, 0], array.shape[1])))
    array = array.T if is_turned else array
    with np.errstate(invalid="ignore", over="ignore"):
        array = array.reshape(len(array), -1).astype(complex if array.dtype.kind == "c" else float)
    if not np.isfinite(array).all():
        raise ValueError(f"point {np.argwhere(~np.isfinite(array))[0, 0] + 1} is not finite")
    require_width(array.shape[1])
    return Table([Column(None, column) for column in array.T], len(array), (), is_turned)


def require_width(columns: int) -> None:
    if columns > MAX_DIM + 64:
        raise ValueError(f"too large: a point has at most {MAX_DIM} coordinates, got {columns} columns")
