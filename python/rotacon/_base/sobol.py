"""Scrambled Sobol sequences, digit for digit those of `scipy.stats.qmc.Sobol`.

Importing `scipy.stats` takes hundreds of times as long as a usual capacity, so it serves only the widest sequences.
"""

from __future__ import annotations

from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .tables import packaged_records

BITS = 32  # Of a digit, as the kernels take it.
_PLACES = np.arange(BITS, dtype=np.uint32)

Digits: TypeAlias = NDArray[np.uint32]
"""Fractions of 2^32, with a row for each point of a sequence."""


def scrambled_sobol(dims: int, rng: np.random.Generator) -> TabulatedSobol | WideSobol:
    """It draws from a child of `rng`, whose stream is left as it was."""
    return TabulatedSobol(dims, rng) if dims <= 1 + len(_records()) else WideSobol(dims, rng)


class TabulatedSobol:
    """With Matousek's linear scrambling and a digital shift."""

    def __init__(self, dims: int, rng: np.random.Generator) -> None:
        (child,) = rng.spawn(1)
        self._shift = child.integers(2, size=(dims, BITS), dtype=np.uint32) @ (1 << _PLACES)
        mixing = np.tril(child.integers(2, size=(dims, BITS, BITS), dtype=np.uint32), -1) + np.eye(BITS)
        highest_first = _PLACES[::-1]
        plain = np.array([_directions(dim) for dim in range(dims)], np.uint32).reshape(dims, BITS)
        bits = (plain[:, None, :] >> highest_first[:, None]) & 1
        mixed_bits = (mixing @ bits).astype(np.uint32) & 1
        self._directions = np.ascontiguousarray(((1 << highest_first) @ mixed_bits).T)

    def digits(self, start: int, length: int) -> Digits:
        """In Gray code order, where a point differs from the last by the direction of its index's lowest set bit."""
        indices = np.arange(start, start + length)
        lowest_bits = np.frexp(indices & -indices)[1] - 1
        changes = self._directions.take(lowest_bits, axis=0)
        is_in_first = ((start ^ (start >> 1)) >> np.arange(BITS)) & 1 == 1
        changes[:1] = self._shift ^ np.bitwise_xor.reduce(self._directions[is_in_first])
        return np.bitwise_xor.accumulate(changes)


class WideSobol:
    """For more dimensions than the packaged table has."""

    def __init__(self, dims: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._sequence = qmc.Sobol(dims, bits=BITS, rng=rng)

    def digits(self, start: int, length: int) -> Digits:
        if start != self._sequence.num_generated:
            self._sequence.reset()
            if start:
                self._sequence.fast_forward(start)
        return (self._sequence.random(length) * 2.0**BITS).astype(np.uint32, order="C")


@cache
def _records() -> list[list[str]]:
    return packaged_records(__package__, "sobol.txt")


@cache
def _directions(dim: int) -> list[int]:
    """Of one dimension, counted from 0, by Bratley and Fox's recurrence."""
    if dim == 0:
        return [1 << (BITS - 1 - place) for place in range(BITS)]
    polynomial, *numerators = map(int, _records()[dim - 1])
    degree = len(numerators)
    lags = [lag for lag in range(1, degree + 1) if polynomial >> (degree - lag) & 1]
    while len(numerators) < BITS:
        numerator = numerators[-degree]
        for lag in lags:
            numerator ^= numerators[-lag] << lag
        numerators.append(numerator)
    return [numerator << (BITS - 1 - place) for place, numerator in enumerate(numerators)]
