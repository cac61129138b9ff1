"""Capacities by plain float64 code that shares nothing with rotacon: every point's likelihood for every sample."""

from __future__ import annotations

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import qmc

Floats = NDArray[np.float64]


@numba.njit(parallel=True, cache=False)
def _entropies(points: Floats, y: Floats, h: Floats, bits: int) -> Floats:
    out = np.zeros((2, len(y)))
    for sample in numba.prange(len(y)):
        p = np.zeros(len(points))
        for axis in range(points.shape[1]):
            for index in range(len(points)):
                p[index] += (y[sample, axis] - h[sample, axis] * points[index, axis]) ** 2
        least, total, moment = p.min(), 0.0, 0.0
        for index in range(len(points)):
            excess = p[index] - least
            p[index] = np.exp(-excess) if excess < 700 else 0.0
            total, moment = total + p[index], moment + p[index] * excess
        out[0, sample] = np.log(total) + moment / total
        for bit in range(bits):
            half = len(points) >> bit + 1
            for share in (p[:half].sum() / total, p[half : 2 * half].sum() / total):
                out[1, sample] -= share * np.log(share) if share > 0 else 0.0
            p[:half] += p[half : 2 * half]
    return out / np.log(2)


def losses(
    points: Floats, snr_db: float, log_count: int, seed: int, block: int | None = 1, erasure: float = 0.0
) -> Floats:
    """What CM and BICM capacity lack of log2 M, for points in label order, on one scrambled Sobol sequence.

    Rayleigh fades are shared by `block` coordinates; `None` is AWGN.
    """
    size, dim = points.shape
    points = np.asfortranarray(points * np.sqrt(10 ** (snr_db / 10) * dim / 2 / (points**2).sum(axis=1).mean()))
    fades, total, step = dim // block if block else 0, np.zeros(2), 2 ** min(log_count, 18)
    sequence = qmc.Sobol(1 + fades + dim, bits=40, rng=seed)
    for _ in range(2**log_count // step):
        u = sequence.random(step) + 2.0**-41
        h = np.sqrt(-np.log(np.minimum(u[:, 1 : 1 + fades] / (1 - erasure), 1)))
        h = np.repeat(h, block, axis=1) if block else np.ones((step, dim))
        y = h * points[(u[:, 0] * size).astype(int)] + ndtri(u[:, -dim:]) * np.sqrt(0.5)
        total += _entropies(points, y, h, size.bit_length() - 1).sum(axis=1)
    return total / 2**log_count


def least_snr(points: Floats, rate: float, metric: str, block: int | None, near: float) -> tuple[float, float]:
    """The SNR at which points in label order carry `rate`, and its standard error. It must be `near` the one given."""
    which, wanted = int(metric == "bicm"), np.log2(len(points)) - rate
    low, middle, high = (losses(points, near + step, 15, 0, block)[which] for step in (-0.2, 0, 0.2))
    slope = (low - high) / 0.4
    if abs(middle - wanted) > 0.1 * slope:
        return least_snr(points, rate, metric, block, near + np.clip((middle - wanted) / slope, -2, 2))
    found: list[float] = []
    while len(found) < 5 or (np.std(found, ddof=1) > 0.0012 * np.sqrt(len(found)) and len(found) < 40):
        found.append(near + (losses(points, near, 17, 1 + len(found), block)[which] - wanted) / slope)
    return float(np.mean(found)), float(np.std(found, ddof=1) / np.sqrt(len(found)))
