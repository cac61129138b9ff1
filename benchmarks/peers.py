"""What a user could write instead: the cutoff rate in NumPy, in plain Numba and in tuned Numba."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
tuned = numba.njit(parallel=True, fastmath=True, error_model="numpy")


def n0_at(points: Floats, ebn0_db: float | Floats) -> Floats:
    return (points**2).sum() / len(points) / np.log2(len(points)) / 10 ** (np.asarray(ebn0_db) / 10)


def numpy_rate(points: Floats, n0: float) -> float:
    total = 0.0
    for start in range(0, len(points), 64):
        differences = points[start : start + 64, None] - points
        total += (1 / (1 + differences**2 / (4 * n0)).prod(axis=2)).sum()
    return np.log2(len(points) ** 2 / total)


@numba.njit(parallel=True)
def plain_numba_rate(points: Floats, n0: float) -> float:
    (size, dim), c, total = points.shape, 1 / (4 * n0), 0.0
    for i in numba.prange(size):
        for j in range(i + 1, size):
            denominator = 1.0
            for k in range(dim):
                denominator *= 1 + c * (points[i, k] - points[j, k]) ** 2
            total += 1 / denominator
    return np.log2(size / (1 + 2 * total / size))


def _compiled(source: str) -> Callable[..., Floats]:
    scope = {"np": np, "numba": numba}
    exec(source, scope)
    return tuned(scope["kernel"])


@cache
def tuned_pair_kernel(dim: int) -> Callable[..., Floats]:
    """The rate from coordinate-major points and c = 1 / (4 N0). The dimension is written out, row i is paired with
    row M - 1 - i for balance, and inner loops run over slices from 0 so that they vectorise."""
    axes = range(dim)
    return _compiled(f"""
def kernel(columns, c):
    size, scale, total = columns.shape[1], np.sqrt(c), 0.0
    x = np.empty_like(columns)
    for k in range({dim}):
        for j in range(size):
            x[k, j] = columns[k, j] * scale
    for fold in numba.prange((size + 1) // 2):
        low, high, part = np.int64(fold), size - 1 - np.int64(fold), 0.0
        for side in range(1 if low == high else 2):
            i = high if side else low
            {"; ".join(f"own{k} = x[{k}, i]; rest{k} = x[{k}, :i]" for k in axes)}
            for j in range(i):
                {"; ".join(f"d{k} = rest{k}[j] - own{k}" for k in axes)}
                part += 1.0 / ({" * ".join(f"(1.0 + d{k} * d{k})" for k in axes)})
        total += part
    return np.log2(size / (1.0 + 2.0 * total / size))
""")


def tuned_pair_scan(points: Floats, matrices: Floats, n0: Floats) -> Floats:
    kernel, c = tuned_pair_kernel(points.shape[1]), (1 / (4 * n0)).tolist()
    return np.array([[kernel(columns, each) for each in c] for columns in matrices @ points.T])


def grid_differences(levels: int, dim: int) -> tuple[Floats, Floats]:
    """The nonzero differences of a uniform grid up to sign, coordinate-major, and their weights in S - 1."""
    steps = np.indices((2 * levels - 1,) * dim, np.int8).reshape(dim, -1) - (levels - 1)
    steps = steps[:, steps.shape[1] // 2 + 1 :]
    return 2.0 * steps, 2 * ((levels - np.abs(steps)) / levels).prod(axis=0)


@cache
def tuned_difference_kernel(dim: int) -> Callable[..., Floats]:
    """S - 1 for each matrix and c. Each block of differences is rotated once and reused, in cache, for every SNR."""
    axes = range(dim)
    return _compiled(f"""
def kernel(differences, weights, matrices, c):
    out = np.zeros((len(matrices), len(c)))
    for turn in numba.prange(len(matrices)):
        q, squares = matrices[turn], np.empty(({dim}, 512))
        for start in range(0, len(weights), 512):
            w = weights[start : start + 512]
            {"; ".join(f"d{k} = differences[{k}, start : start + 512]; u{k} = squares[{k}]" for k in axes)}
            for i in range({dim}):
                {"; ".join(f"q{k} = q[i, {k}]" for k in axes)}
                row = squares[i]
                for j in range(len(w)):
                    z = {" + ".join(f"q{k} * d{k}[j]" for k in axes)}
                    row[j] = z * z
            for snr in range(len(c)):
                s, part = c[snr], 0.0
                for j in range(len(w)):
                    part += w[j] / ({" * ".join(f"(1.0 + s * u{k}[j])" for k in axes)})
                out[turn, snr] += part
    return out
""")


def tuned_difference_scan(levels: int, differences: tuple[Floats, Floats], matrices: Floats, n0: Floats) -> Floats:
    dim = matrices.shape[1]
    return dim * np.log2(levels) - np.log2(1 + tuned_difference_kernel(dim)(*differences, matrices, 1 / (4 * n0)))
