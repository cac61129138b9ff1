"""A code's parity checks, and which bits of its codeword are sent."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Integers, TooLargeError, read_only

MAX_BITS = 2**20  # Bounds the decoder's memory. It is 16 times the longest DVB codeword.
MAX_ONES = 2**22  # Of the matrix H. The decoder keeps a message for every one.


class ParityChecks(NamedTuple):
    """The matrix H by rows: parity check i sums the bits `members[starts[i] : starts[i + 1]]`."""

    starts: NDArray[np.uint32]
    members: NDArray[np.uint32]
    bits: int
    """The columns of H."""
    sent: NDArray[np.uint32]
    """The column of each bit that is sent. A column may be left out (punctured), or sent more than once."""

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


def checks_of_matrix(matrix: Any) -> ParityChecks:
    """Of a dense or sparse H, with a row for each check."""
    from scipy import sparse

    is_sparse = bool(sparse.issparse(matrix))
    if not is_sparse:
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise ValueError("H must have rows of equal length") from None
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"source must be a code's name, an .alist file or a matrix of 0 and 1, got {matrix!r:.60}")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"H must have a row for each check and a column for each bit, got shape {matrix.shape}")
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
        place = [int(rows[wrong[0]]), int(columns[wrong[0]])]
        raise ValueError(f"H must hold only 0 and 1, got {values[wrong[0]]:g} at index {place}")
    return ParityChecks.of_ones(np.asarray(rows, np.int64), np.asarray(columns, np.int64), matrix.shape[1])
