"""Quantile functions as tables, with which the kernels turn random digits into noise and fades."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..._base.checks import Floats

# The layout that the kernels read.
_OCTAVES = 33
_CELLS_IN_AN_OCTAVE = 32


def quantile_table(quantile: Callable[[Floats], Floats]) -> Floats:
    """A parabola for each cell, good to about 1e-8. Cells shrink with the probability of a value further out."""
    nodes = 0.5 + np.array([-1, 0, 1]) * math.sqrt(0.15)  # Gauss's, so that each cell keeps its mean.
    cells = 1 + (np.arange(_CELLS_IN_AN_OCTAVE)[:, None] + nodes) / _CELLS_IN_AN_OCTAVE
    tails = np.multiply.outer(2.0 ** np.arange(-_OCTAVES - 1, -1), cells).reshape(-1, 3)
    values = quantile(np.concatenate([tails, 1 - tails]))
    return np.ascontiguousarray(values @ np.linalg.inv(np.vander(nodes, increasing=True)).T)


@cache
def noise_table() -> Floats:
    """For one real coordinate, in units where N0 = 1."""
    from statistics import NormalDist  # It loads in a fiftieth of the time of `scipy.special`.

    return quantile_table(np.vectorize(NormalDist(0, math.sqrt(0.5)).inv_cdf))
