"""The records that every format is read into: rows, columns and tables, and the reading that is made of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import MAX_DIM, Floats, Integers
from ..storage import require_numbers

if TYPE_CHECKING:
    from scipy.sparse import coo_array

PointsIn: TypeAlias = Literal["rows", "columns"]
# What a message calls a row: a line of text, a row of a sheet, or a point of a variable.
RowNoun: TypeAlias = Literal["line", "row", "point"]

# Room beside the coordinates for an index, the bits of a label and a probability.
_SPARE_COLUMNS = 64


class Row(NamedTuple):
    line: int
    """Counted from 1, as an editor shows it."""
    cells: list[str]
    """Without empty ones at the end."""
    is_comment: bool = False
    following: NDArray[Any] | None = None
    """The next lines, if they are plain numbers that were read at once."""

    @property
    def span(self) -> int:
        """How many lines it stands for."""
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
    """Whether an empty column parts it from the one before."""


class Table(NamedTuple):
    columns: list[Column]
    size: int
    """The number of points."""
    aside: tuple[str, ...] = ()
    """What was left out on the way here, each with its reason."""
    is_turned: bool = False
    """Whether its columns are the file's rows."""

    def transposed(self) -> Table:
        for column in self.columns:
            if column.values is None:
                raise ValueError(column.fault or "a table with a column of text cannot have its points in columns")
        values = np.array([column.values for column in self.columns])
        texts = [column.cells for column in self.columns if column.cells is not None]
        cells_by_row = zip(*texts, strict=True) if len(texts) == len(values) else [None] * self.size
        columns = [
            Column(None, row if row.imag.any() else row.real, cells)
            for row, cells in zip(values.T, cells_by_row, strict=True)
        ]
        return Table(columns, len(values), self.aside, not self.is_turned)


class Unreadable(NamedTuple):
    """A variable that gives no array. It is kept, so that no other variable is taken for the points in its place."""

    cause: str
    is_numeric: bool = True
    """Whether it was plainly meant to be an array of numbers."""
    read_sparse: Callable[[], coo_array] | None = None
    """If it is a sparse matrix: checks and reads it, for the reader of parity checks."""


class Reading(NamedTuple):
    """What a file was taken to hold, and the account of where its numbers went."""

    points: Floats
    labels: Integers | None
    probabilities: Floats | None = None
    taken: tuple[str, ...] = ()
    """Where each of those came from."""
    aside: tuple[str, ...] = ()
    """What was left out, each with its reason."""


def listed(names: Sequence[object], most: int = 6) -> str:
    """For a message: the first few names, and how many more there are."""
    shown = [str(name)[:40] for name in names[:most]]
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def is_wide(first_column: NDArray[Any], columns: int) -> bool:
    """More columns than rows, and not just because an index or labels stand beside a few points."""
    rows = len(first_column)
    if columns <= rows:
        return False
    starts_with_index = rows > 3 and any((first_column == np.arange(rows) + first).all() for first in (0, 1))
    return not starts_with_index


def _end_with_the_points(shape: tuple[int, ...], name: str) -> PointsIn:
    """Of three or more axes, the first or the last counts the points if it is as long as all the others together."""
    is_first = shape[0] ** 2 >= math.prod(shape)
    is_last = shape[-1] ** 2 >= math.prod(shape)
    if is_first == is_last:
        colons = ":," * (len(shape) - 1)
        raise ValueError(
            f"cannot tell which axis of shape {shape} counts the points. If it is the first or the last, "
            'pass points_in="rows" or "columns" (--points-in); or take one slice with variable (--variable), '
            f'as in "{name}({colons}1)" or "{name}[{colons}0]"'
        )
    return "rows" if is_first else "columns"


def table_of_array(array: NDArray[Any], points_in: PointsIn | None, name: str = "") -> Table:
    """Points lie along the longer axis, or along the first of a square. Further axes are flattened."""
    if array.ndim != 2:
        array = np.atleast_1d(np.squeeze(array))
    require_numbers(array.size)
    if not array.size:
        raise ValueError("the array is empty")
    if array.ndim > 2 and points_in is None:
        points_in = _end_with_the_points(array.shape, name)
    is_turned = array.ndim > 1 and (points_in == "columns" or (not points_in and is_wide(array[:, 0], array.shape[1])))
    array = array.T if is_turned else array
    with np.errstate(invalid="ignore", over="ignore"):
        array = array.reshape(len(array), -1).astype(complex if array.dtype.kind == "c" else float)
    if not np.isfinite(array).all():
        raise ValueError(f"point {np.argwhere(~np.isfinite(array))[0, 0] + 1} is not finite")
    require_width(array.shape[1])
    return Table([Column(None, column) for column in array.T], len(array), (), is_turned)


def require_width(columns: int) -> None:
    if columns > MAX_DIM + _SPARE_COLUMNS:
        raise ValueError(f"too large: a point has at most {MAX_DIM} coordinates, got {columns} columns")
