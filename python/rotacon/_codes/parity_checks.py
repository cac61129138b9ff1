"""A code's parity checks, and which bits of its codeword are sent."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Integers, TooLargeError, read_only

MAX_BITS = 2**20  # Bounds the decoder's memory. It is 16 times the longest DVB codeword.
MAX_ONES = 2**22  # Of the matrix H. The decoder keeps a message for every one.
MAX_CHECKS = MAX_ONES  # The rows that a file may state. Any more would have to be empty.


class ParityChecks(NamedTuple):
    """The matrix H by rows: parity check i sums the bits `members[starts[i] : starts[i + 1]]`."""

    starts: NDArray[np.uint32]
    members: NDArray[np.uint32]
    bits: int
    """The columns of H."""
    sent: NDArray[np.uint32]
    """The column of each bit that is sent. A column may be left out (punctured), or sent more than once."""

    @property
    def rows(self) -> Integers:
        """The parity check of each of the `members`."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    @staticmethod
    def of_ones(rows: Integers, columns: Integers, bits: int, sent: Integers | None = None) -> ParityChecks:
        """From the places of a matrix's ones. Rows without any are dropped."""
        require_decodable(bits, len(rows))
        places = np.sort(rows.astype(np.int64) * bits + columns)
        starts = np.flatnonzero(np.diff(places // bits, prepend=-1, append=-2)) if len(places) else np.zeros(1)
        return ParityChecks(
            starts=_indices(starts),
            members=_indices(places % bits),
            bits=bits,
            sent=_indices(np.arange(bits) if sent is None else sent),
        )


def _indices(array: NDArray[Any]) -> NDArray[np.uint32]:
    return read_only(np.array(array, np.uint32))


def require_decodable(bits: int, ones: int) -> None:
    if bits > MAX_BITS or ones > MAX_ONES:
        raise TooLargeError(
            f"too large: a code has at most {MAX_BITS:,} bits and {MAX_ONES:,} ones, got {bits:,} and {ones:,}"
        )


def require_shape(checks: int, bits: int) -> None:
    """For a size that is only stated, before any room is made for it."""
    if bits > MAX_BITS or checks > MAX_CHECKS:
        raise TooLargeError(
            f"too large: H has at most {MAX_CHECKS:,} rows and {MAX_BITS:,} columns, got {checks:,} and {bits:,}"
        )


def at_index(row: int, column: int) -> str:
    return f"at index [{row}, {column}]"


def real_matrix(matrix: Any) -> Any:
    """An array, or the sparse matrix as it is, if it has two axes and real entries."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise ValueError("H must have rows of equal length") from None
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"source must be a code's name, a file or a matrix of 0 and 1, got {matrix!r:.60}")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"H must have a row for each check and a column for each bit, got shape {matrix.shape}")
    return matrix


def checks_of_matrix(matrix: Any, place: Callable[[int, int], str] = at_index) -> ParityChecks:
    """Of a dense or sparse H, with a row for each check. `place` tells a message where an entry is."""
    from scipy import sparse

    matrix = real_matrix(matrix)
    is_sparse = bool(sparse.issparse(matrix))
    if is_sparse:
        entries = sparse.coo_array(matrix, dtype=float, copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows = entries.row
        columns = entries.col
        values = entries.data
    else:
        require_decodable(matrix.shape[1], int(np.count_nonzero(matrix)))
        rows, columns = np.array(np.nonzero(matrix), np.int32)
        values = matrix[rows, columns]
    if (wrong := np.flatnonzero(values != 1)).size:
        first = wrong[0]
        raise ValueError(
            f"H must hold only 0 and 1, got {values[first]:g} {place(int(rows[first]), int(columns[first]))}; "
            "if this is a base matrix of shifts, give the size of its blocks with lifting="
        )
    return ParityChecks.of_ones(np.asarray(rows, np.int64), np.asarray(columns, np.int64), matrix.shape[1])
