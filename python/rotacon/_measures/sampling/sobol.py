"""Quasi-random numbers in independent replicates, whose scatter gives a standard error."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats

_BITS = 32  # Of a digit, as the kernels take it.


class SobolReplicates:
    """One scrambled Sobol sequence under several random digital shifts, whose means are independent."""

    def __init__(self, dims: int, replicates: int, seed: int) -> None:
        from scipy.stats import qmc

        rng = np.random.default_rng(seed)
        self._sequence = qmc.Sobol(dims, bits=_BITS, rng=rng)
        self.shifts = rng.integers(2**_BITS, size=(replicates, dims), dtype=np.uint32)

    def digits(self, start: int, length: int) -> NDArray[np.uint32]:
        """A run of the sequence before any shift, as 32-bit fractions."""
        if start != self._sequence.num_generated:
            self._sequence.reset()
            if start:
                self._sequence.fast_forward(start)
        return (self._sequence.random(length) * 2.0**_BITS).astype(np.uint32, order="C")

    def uniforms(self, start: int, length: int) -> Floats:
        """A row for each dimension, which holds the run of one replicate after another."""
        return shifted_uniforms(self.digits(start, length), self.shifts)


def shifted_uniforms(digits: NDArray[np.uint32], shifts: NDArray[np.uint32]) -> Floats:
    """As `SobolReplicates.uniforms`, for any of its columns."""
    flipped = digits.T[:, None, :] ^ shifts.T[:, :, None]
    return np.asarray((flipped + 0.5).reshape(len(flipped), len(shifts) * len(digits)) * 2.0**-_BITS)
