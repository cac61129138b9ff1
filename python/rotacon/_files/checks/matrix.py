"""A matrix as it was given, and its parity checks: its own, or those that it lifts to."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Integers, TooLargeError
from ..._codes.base_matrix import ZERO_BLOCK, lifted_checks
from ..._codes.parity_checks import MAX_ONES, ParityChecks, checks_of_matrix, require_shape

_LARGEST_SHIFT = 2**31


class Matrix(NamedTuple):
    """H or a base matrix, before its entries are checked."""

    values: Any
    """An array or a sparse matrix, with two axes."""
    place: Callable[[int, int], str]
    """Tells a message where the entry of a row and a column is, as in "on line 3, column 2"."""

    def transposed(self) -> Matrix:
        return Matrix(self.values.T, lambda row, column: self.place(column, row))


def is_binary(values: NDArray[Any]) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def checks_of(matrix: Matrix, lifting: int | None, doubts: list[str]) -> ParityChecks:
    if lifting is None:
        return checks_of_matrix(matrix.values, matrix.place)
    shifts = shifts_of(matrix, lifting, doubts)
    if is_binary(shifts) and shifts.any():
        raise ValueError(
            "a matrix of only 0 and 1 may be H itself, or a base matrix with the shifts 0 and 1 and no block of zeros. "
            "For the first, leave out lifting. For the second, save it as a .qc file that starts with the line "
            f'"{shifts.shape[1]} {len(shifts)} {lifting}". A protograph must be given its shifts, and -1 for each 0'
        )
    if not isinstance(matrix.values, np.ndarray) and ZERO_BLOCK not in shifts and not shifts.all():
        raise ValueError(
            "what a sparse base matrix leaves out may be the shift 0, or a block of zeros; "
            "give it as a full matrix, with -1 for a block of zeros"
        )
    return lifted_checks(shifts, lifting)


def shifts_of(matrix: Matrix, lifting: int, doubts: list[str]) -> Integers:
    """The entries of a base matrix. NaN is a block of zeros too, as MATLAB's users write it."""
    rows, columns = map(int, matrix.values.shape)
    require_shape(rows * lifting, columns * lifting)
    if rows * columns > MAX_ONES:
        raise TooLargeError(f"too large: a base matrix has at most {MAX_ONES:,} entries, got {rows:,} x {columns:,}")
    values = np.array(matrix.values if isinstance(matrix.values, np.ndarray) else matrix.values.toarray(), float)
    values[np.isnan(values)] = ZERO_BLOCK
    is_wrong = (values < ZERO_BLOCK) | (values > _LARGEST_SHIFT) | (values != np.floor(values))
    if is_wrong.any():
        raise ValueError(
            "a base matrix must hold whole shifts from 0 up, and -1 for a block of zeros, "
            f"got {_first_entry(values, is_wrong, matrix)}"
        )
    if (values == ZERO_BLOCK).all():
        raise ValueError("the base matrix has only blocks of zeros")
    if (values >= lifting).any():
        doubts.append(
            f"the shift {_first_entry(values, values >= lifting, matrix)} is not below the lifting size {lifting}. "
            "Shifts were taken modulo that size, as in 5G NR. If the size is wrong, or the shifts are to be scaled "
            "down, as in IEEE 802.16e, this is another code; reduce them yourself to settle it"
        )
    return values.astype(np.int64)


def _first_entry(values: NDArray[Any], is_meant: NDArray[np.bool_], matrix: Matrix) -> str:
    row, column = divmod(int(is_meant.argmax()), values.shape[1])
    return f"{values[row, column]:g} {matrix.place(row, column)}"
