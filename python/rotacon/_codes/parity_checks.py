"""A code's parity checks, and which bits of its word are sent."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Integers, TooLargeError, read_only

MAX_BITS, MAX_ONES = 2**20, 2**22


class Checks(NamedTuple):
    """Check i holds the bits `members[starts[i] : starts[i + 1]]`."""

    starts: NDArray[np.uint32]
    members: NDArray[np.uint32]
    bits: int
    sent: NDArray[np.uint32]
    """A bit may be left out, or sent more than once."""

    @staticmethod
    def of_ones(rows: Integers, columns: Integers, bits: int, sent: Integers | None = None) -> Checks:
        """From the places of a matrix's ones. Rows without any are dropped."""
        require_decodable(bits, len(rows))
        places = np.sort(rows.astype(np.int64) * bits + columns)
        ends = np.flatnonzero(np.diff(places // bits, prepend=-1, append=-2)) if len(places) else np.zeros(1)
        indices = (ends, places % bits, np.arange(bits) if sent is None else sent)
        starts, members, sent_bits = (read_only(np.array(each, np.uint32)) for each in indices)
        return Checks(starts, members, bits, sent_bits)


def require_decodable(bits: int, ones: int) -> None:
    if bits > MAX_BITS or ones > MAX_ONES:
        raise TooLargeError(
            f"too large: a code has at most {MAX_BITS:,} bits and {MAX_ONES:,} ones, got {bits:,} and {ones:,}"
        )


def checks_of_matrix(matrix: Any) -> Checks:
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
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        require_decodable(matrix.shape[1], int(np.count_nonzero(matrix)))
        rows, columns = np.array(np.nonzero(matrix), np.int32)
        values = matrix[rows, columns]
    if (wrong := np.flatnonzero(values != 1)).size:
        place = [int(rows[wrong[0]]), int(columns[wrong[0]])]
        raise ValueError(f"H must hold only 0 and 1, got {values[wrong[0]]:g} at index {place}")
    return Checks.of_ones(np.asarray(rows, np.int64), np.asarray(columns, np.int64), matrix.shape[1])
