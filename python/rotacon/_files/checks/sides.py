"""Which side of a matrix holds the bits, where its file calls the shorter side so.

Both sides have the same rank r, so the short one gives a code with k = short - r. That code may be meant, with more
checks than bits. Or the file is transposed, and that k merely counts the redundant checks of the long side's code.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._codes.code import Code
from ..._codes.parity_checks import ParityChecks
from ..formats.alist import Alist

# From this share of redundant checks on, the long side is no likelier than the short one. IEEE 802.3an's H has 15%.
_MANY_REDUNDANT = 1 / 4
# Two bits that can differ agree in all of so many random codewords with a chance of 2^-64.
_PROBE_WORDS = 64
_LEAST_MESSAGE = 3  # Every code with fewer message bits only repeats them and their sum.


class _Sides(NamedTuple):
    short: int
    long: int
    rank: int
    is_short_a_code: bool
    """Whether the short side gives a code that anyone would mean."""

    @property
    def short_code(self) -> str:
        return f"{self.long} checks on n = {self.short} bits, with k = {self.short - self.rank}"

    @property
    def long_code(self) -> str:
        return f"{self.short} checks on n = {self.long} bits, with k = {self.long - self.rank}"

    @property
    def question(self) -> str:
        return (
            f"this may be {self.short_code}, or transposed, {self.long_code}; "
            "pass transpose=False for the first, or transpose=True for the second"
        )


def _transposed(checks: ParityChecks, rows: int) -> ParityChecks:
    return ParityChecks.of_ones(checks.members.astype(np.int64), checks.rows, rows)


def _sides(tall: ParityChecks, rows: int) -> _Sides:
    rank = rows - Code(_transposed(tall, rows)).k
    return _Sides(tall.bits, rows, rank, tall.bits - rank >= _LEAST_MESSAGE and _is_worth_having(tall))


def _is_worth_having(checks: ParityChecks) -> bool:
    """Whether the code does more than repeat its message and one parity bit, and few of its bits are always 0.

    The redundant checks of Gallager's and array codes do only that, and so do a few that are repeated or added.
    """
    try:
        code = Code(checks)
    except ValueError:  # Its encoder is too large.
        return False
    messages = np.random.default_rng(0).integers(2, size=(_PROBE_WORDS, code.k), dtype=np.uint8)
    bits = code.encode(messages).T
    varying_bits = bits[bits.any(axis=1)]
    return 2 * len(varying_bits) > code.n and len(np.unique(varying_bits, axis=0)) > code.k + 1


def checks_of_alist(alist: Alist, transpose: bool | None, doubts: list[str]) -> ParityChecks:
    """Files list either side first, so the longer one holds the bits unless the shorter one could as well."""
    rows, columns = alist.shape
    if transpose is None and rows > columns:
        sides = _sides(ParityChecks.of_ones(alist.rows, alist.columns, columns), rows)
        if sides.is_short_a_code and columns - sides.rank >= _MANY_REDUNDANT * columns:
            raise ValueError(sides.question)
        if sides.is_short_a_code:
            doubts.append(f"the longer side was taken for the bits, but {sides.question}")
        transpose = True
    if transpose:
        return ParityChecks.of_ones(alist.columns, alist.rows, rows)
    return ParityChecks.of_ones(alist.rows, alist.columns, columns)


def require_checks_in_rows(checks: ParityChecks, rows: int) -> None:
    """A matrix with more rows than columns is taken as it stands, unless that gives no code worth having."""
    filled_rows = len(checks.starts) - 1
    if filled_rows <= checks.bits:
        return
    try:
        sides = _sides(checks, filled_rows)._replace(long=rows)
    except ValueError:  # Transposed it is too large, so only one reading is left.
        return
    if sides.is_short_a_code:
        return
    if sides.rank < sides.short:
        raise ValueError(sides.question)
    raise ValueError(
        f"its {rows} rows, as checks on {sides.short} bits, leave no bit for a message; "
        f"if it has a row for each of n = {rows} bits, pass transpose=True"
    )
