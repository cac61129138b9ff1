"""Outages on two Rayleigh fades by code that shares nothing with rotacon: quadrature, and tuned Monte Carlo."""

from __future__ import annotations

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit, gammainc

Floats = NDArray[np.float64]

_CELLS = 2**12  # Of the table of the boundary. It fits the first-level cache.
LANES = 8


@numba.njit(fastmath=True)
def _capacity(faded: Floats, nodes: Floats, weights: Floats, bits: int) -> float:
    """Of points in label order where N0 = 1: the GMI of so many bits, or with none the mutual information."""
    size, loss = len(faded), 0.0
    along = np.empty((2, len(nodes), size))
    for sent in range(size):
        for axis in range(2):
            for node in range(len(nodes)):
                apart = faded[sent, axis] - faded[:, axis]
                along[axis, node] = np.exp(-apart * (apart + 2 * nodes[node]))
        for first in range(len(nodes)):
            for second in range(len(nodes)):
                total, product = 0.0, 1.0
                for other in range(size):
                    total += along[0, first, other] * along[1, second, other]
                for bit in range(bits):
                    alike = 0.0
                    for other in range(size):
                        alike += along[0, first, other] * along[1, second, other] * (1 - ((other ^ sent) >> bit & 1))
                    product *= total / alike
                loss += weights[first] * weights[second] * np.log2(product if bits else total)
    return np.log2(size) - loss / size


class Boundary:
    """For each split of the received power between the two fades, the total that 2D points need for a rate."""

    def __init__(self, points: Floats, rate: float, metric: str) -> None:
        """The points are in label order."""
        nodes = np.linspace(-4.5, 4.5, 37)  # The trapezoidal rule is exact to about 1e-7 here.
        weights = np.exp(-(nodes**2)) / np.exp(-(nodes**2)).sum()
        points = points / np.sqrt((points**2).sum(axis=1).mean())
        bits = (len(points).bit_length() - 1) * (metric == "bicm")

        def total_for(log_ratio: float) -> float:
            shares = expit([log_ratio, -log_ratio])

            def excess(log_total: float) -> float:
                return _capacity(points * np.sqrt(shares * np.exp(log_total)), nodes, weights, bits) - rate

            return float(np.exp(brentq(excess, -5, 45, xtol=1e-6)))

        self.log_ratios = np.linspace(-30, 30, 151)
        self.totals = np.array([total_for(log_ratio) for log_ratio in self.log_ratios])

    def outage(self, snr_db: float) -> float:
        """The split is uniform, and the total has a gamma law."""
        densities = expit(self.log_ratios) * expit(-self.log_ratios)
        return float(densities @ gammainc(2, self.totals / 10 ** (snr_db / 10)) / densities.sum())

    def snr_db(self, outage: float) -> float:
        return float(brentq(lambda snr_db: np.log(self.outage(snr_db) / outage), 0, 80))

    def table(self, snr_db: float) -> NDArray[np.uint32]:
        """In terms of the uniform 32-bit numbers that make the fades: the second's limit for each cell of the first.

        The last entry is the width of a cell, as a power of two. It is for a bounded region, as rotated points have.
        """
        powers = self.totals * expit([self.log_ratios, -self.log_ratios]) / 10 ** (snr_db / 10)
        first, second = -np.expm1(-powers) * 2.0**32
        shift = int(np.ceil(np.log2(first.max() / (_CELLS - 1))))
        limits = np.interp((np.arange(_CELLS) + 0.5) * 2**shift, np.maximum.accumulate(first), second, right=0)
        return np.append(limits, shift).astype(np.uint32)


@numba.njit(parallel=True)
def count_outages(table: NDArray[np.uint32], draws: int, streams: NDArray[np.uint64]) -> int:
    """A draw is one step of xoshiro256+, in eight streams at once, and one look at the table. It takes no logarithm."""
    shift, failures, tasks = np.uint64(table[-1]), 0, len(streams)
    for task in numba.prange(tasks):
        a, b, c, d = streams[task].copy()
        numbers = np.empty((256, LANES), np.uint64)
        for _ in range(draws // tasks // numbers.size):
            for row in range(len(numbers)):
                for lane in range(LANES):
                    numbers[row, lane] = a[lane] + d[lane]
                    mixed, turned = c[lane] ^ a[lane], d[lane] ^ b[lane]
                    c[lane] = mixed ^ b[lane] << np.uint64(17)
                    b[lane] ^= mixed
                    a[lane] ^= turned
                    d[lane] = turned << np.uint64(45) | turned >> np.uint64(19)
            for number in numbers.ravel():
                cell = number >> np.uint64(32) >> shift
                if cell < np.uint64(_CELLS):
                    failures += number & np.uint64(2**32 - 1) < table[cell]
    return failures
