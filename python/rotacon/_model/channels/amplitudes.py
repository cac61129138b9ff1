"""Turns what a user has measured into a table of amplitudes, or says what is wrong with it."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, numbers

MAX_VALUES = 2**26  # 512 MiB of amplitudes.
MAX_FADES = 2**15  # The largest FFT of DVB-T2 and ATSC 3.0.
_WIDEST_SCALE = 1e30  # As for the gains of `AWGN`. Beyond it and its reciprocal, powers would leave float32's range.
_DIGEST_LENGTH = 20  # 80 bits, as in the digest of a table's row.
# Measurements in dB reach below the first of these, and stay within the second.
_SHALLOWEST_FADE_DB = -3
_LARGEST_DB = 400


def checked_table(h: object, *, transpose: bool) -> NDArray[Any]:
    """`h` as finite numbers with two axes, which may still be the caller's array."""
    array = numbers("h", h)
    if array.ndim > 2:
        raise ValueError(
            f"h must have a row for each draw and a column for each fade, got shape {array.shape}; "
            "take one pair of antennas, or stack them as further rows with h.reshape(-1, fades)"
        )
    if not array.size:
        raise ValueError(f"h must not be empty, got shape {array.shape}")
    table = np.atleast_2d(array)
    if table.size > MAX_VALUES or table.shape[0 if transpose else 1] > MAX_FADES:
        raise ValueError(
            f"h is too large: at most {MAX_FADES} fades in a draw and {MAX_VALUES:,} values, got shape {array.shape}; "
            "a draw is a row, or with transpose a column"
        )
    if not (is_finite := np.isfinite(table)).all():
        row, column = np.unravel_index(is_finite.argmin(), table.shape)
        value = "NaN" if np.isnan(table[row, column]) else table[row, column]
        raise ValueError(f"h must be finite, got {value} in row {row + 1}, column {column + 1} (counted from 1)")
    return table.T if transpose else table


def looks_like_decibels(table: NDArray[Any]) -> bool:
    """Amplitudes with a sign are spread about zero or above it. Fades in dB lie mostly below."""
    if table.dtype.kind == "c" or table.size < 2 or not -_LARGEST_DB < table.min() <= _SHALLOWEST_FADE_DB:
        return False
    if not 0 < table.max() < _LARGEST_DB:
        return bool(table.max() <= 0)
    # The mean is well below zero, and by more than four standard errors.
    return bool(table.mean(dtype=float) < -table.std(dtype=float) * max(0.1, 4 / math.sqrt(table.size)))


def amplitudes_in(table: NDArray[Any], *, normalize: bool) -> Floats:
    """A new array of the magnitudes, since the receiver undoes signs and phases."""
    with np.errstate(over="ignore"):
        amplitudes: Floats = np.abs(table, signature="D->d" if table.dtype.kind == "c" else "d->d", order="C")
    largest = float(amplitudes.max())
    if not largest:
        raise ValueError("h must not be all zero: no constellation carries anything then")
    if math.isinf(largest) or not (normalize or 1 / _WIDEST_SCALE <= largest <= _WIDEST_SCALE):
        raise ValueError(
            f"h must have its largest magnitude between {1 / _WIDEST_SCALE:g} and {_WIDEST_SCALE:g} unless it is "
            f"normalised, got {largest:g}"
        )
    if normalize:
        amplitudes /= largest  # So that no square overflows.
        amplitudes /= math.sqrt(np.square(amplitudes).mean())
    return amplitudes


def digest_of(amplitudes: Floats) -> str:
    """Of the values row by row, in single precision: a magnitude's last digit differs between machines."""
    return hashlib.sha256(np.ascontiguousarray(amplitudes, "<f4").data).hexdigest()[:_DIGEST_LENGTH]
