"""Puncturing, which leaves bits of a codeword unsent, and shortening, which also fixes them at zero."""

from __future__ import annotations

import reprlib
from collections.abc import Set
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Integers, read_only, reals
from .parity_checks import MAX_BITS, ParityChecks

Positions: TypeAlias = ArrayLike | Set[int]


def checked_columns(name: str, given: Positions | None, columns: int) -> Integers:
    """In rising order. Booleans are a mask over all the columns."""
    if given is None:
        return np.empty(0, np.int64)
    rule = f"{name} must be positions among the {columns} columns of H, from 0 to {columns - 1}"
    if isinstance(given, range) and given[MAX_BITS:]:
        raise ValueError(f"{rule}, got {given}")
    listed = list(given) if isinstance(given, Set) else given
    if _is_mask(listed):
        if np.shape(listed) != (columns,):
            raise ValueError(f"{rule}, or a boolean for each column, got booleans of shape {np.shape(listed)}")
        return np.flatnonzero(listed)
    positions = reals(name, listed)
    if not positions.ndim:
        raise TypeError(f"{rule}, such as [0, 1] or range(360), got the single number {reprlib.repr(given)}")
    if (wrong := positions[(positions < 0) | (positions >= columns) | (positions % 1 != 0)]).size:
        raise ValueError(f"{rule}, got {wrong[0]:.10g}")
    distinct, counts = np.unique(positions.astype(np.int64), return_counts=True)
    if len(distinct) < positions.size:
        advice = "; a mask must be of booleans" if distinct[-1] <= 1 else ""
        raise ValueError(f"{rule}, each once, got {distinct[counts.argmax()]} {counts.max()} times{advice}")
    return distinct


def _is_mask(given: ArrayLike) -> bool:
    try:
        return np.asarray(given).dtype == bool
    except ValueError:
        return False


def without_sending(checks: ParityChecks, columns: Integers) -> ParityChecks:
    sent = checks.sent[~np.isin(checks.sent, columns)]
    if not len(sent):
        raise ValueError("punctured and shortened must leave some bits to send, and they take all")
    return checks._replace(sent=read_only(sent))


def without_columns(checks: ParityChecks, columns: Integers) -> ParityChecks:
    """A bit that is always zero is in no sum. These columns must not be sent."""
    if not len(columns):
        return checks
    is_kept = np.ones(checks.bits, bool)
    is_kept[columns] = False
    new_columns = np.cumsum(is_kept) - 1
    stays = is_kept[checks.members]
    return ParityChecks.of_ones(
        checks.rows[stays], new_columns[checks.members[stays]], int(is_kept.sum()), new_columns[checks.sent]
    )
