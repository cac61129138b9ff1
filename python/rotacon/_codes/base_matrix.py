"""Lifts the base matrix of a quasi-cyclic code to its parity checks."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Integers
from .parity_checks import ParityChecks, require_decodable, require_shape

ZERO_BLOCK = -1


def lifted_checks(shifts: Integers, lifting: int, is_sent: NDArray[np.bool_] | None = None) -> ParityChecks:
    """A shift s becomes a block with ones at (i, (i + s) mod `lifting`). `is_sent` has an entry for each column."""
    bits = shifts.shape[1] * lifting
    require_shape(len(shifts) * lifting, bits)
    is_block = shifts != ZERO_BLOCK
    require_decodable(bits, int(is_block.sum()) * lifting)
    block_rows, block_columns = np.nonzero(is_block)
    within = np.arange(lifting)
    rows = block_rows[:, None] * lifting + within
    columns = block_columns[:, None] * lifting + (shifts[is_block][:, None] + within) % lifting
    sent = None if is_sent is None else np.flatnonzero(np.repeat(is_sent, lifting))
    return ParityChecks.of_ones(rows.ravel(), columns.ravel(), bits, sent)
