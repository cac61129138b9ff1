"""Quasi-random numbers in independent replicates, whose scatter gives a standard error."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.sobol import BITS, Digits, scrambled_sobol


class SobolReplicates:
    """One scrambled Sobol sequence under several random digital shifts, whose means are independent."""

    def __init__(self, dims: int, replicates: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._sequence = scrambled_sobol(dims, rng)
        self.shifts = rng.integers(2**BITS, size=(replicates, dims), dtype=np.uint32)

    def digits(self, start: int, length: int) -> Digits:
        """A run of the sequence before any shift, as 32-bit fractions."""
        return self._sequence.digits(start, length)

    def uniforms(self, start: int, length: int) -> Floats:
        """A row for each dimension, which holds the run of one replicate after another."""
        return shifted_uniforms(self.digits(start, length), self.shifts)


def shifted_uniforms(digits: Digits, shifts: Digits) -> Floats:
    """As `SobolReplicates.uniforms`, for any of its columns."""
    uniforms = (np.ascontiguousarray(digits.T)[:, None, :] ^ shifts.T[:, :, None]).astype(np.float64, order="C")
    uniforms += 0.5
    uniforms *= 2.0**-BITS
    return uniforms.reshape(len(uniforms), len(shifts) * len(digits))
