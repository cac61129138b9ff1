"""How often a 95% interval holds the true value. Arguments: the seeds' number, and `cutoff`, `gains`, `capacities`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import logsumexp

import peers
import plain
import rotacon as rc
from harness import announce, show
from rotacon._measures.cutoff import sampling


def coverage(name: str, miss: Callable[[int], tuple[float, float]], seeds: int) -> None:
    """`miss` gives one seed's distance from the truth, and its standard error."""
    start = time.perf_counter()
    distance, stderr = np.abs([miss(seed) for seed in range(seeds)]).T
    print(
        f"{name}: {np.mean(distance < 1.96 * stderr):.0%} covered, worst miss {(distance / stderr).max():.1f} stderr, "
        f"stderr {np.median(stderr):.2g}, {show((time.perf_counter() - start) / seeds)} each",
        flush=True,
    )


def cutoff(
    m: int, dim: int, q: peers.Floats, ebn0_db: float, seeds: int, note: str = "", interleaved: bool = False
) -> None:
    copies, order = dim // len(q), np.arange(dim).reshape(-1, len(q))
    order = (order.T if interleaved else order).ravel()
    x = rc.qam(m, dim).rotate(np.kron(np.eye(copies), q)[np.ix_(order, order)])
    exact = copies * rc.cutoff_rate(rc.qam(m, len(q)).rotate(q), ebn0_db=ebn0_db)

    def miss(seed: int) -> tuple[float, float]:
        value, stderr = rc.estimate_cutoff_rate(x, ebn0_db=ebn0_db, rng=seed)
        return value - exact, stderr

    coverage(f"{dim}D {m}-QAM in blocks of {len(q)}, {ebn0_db} dB{note}", miss, seeds)


def cutoff_cases(seeds: int) -> None:
    for dim, block, t in [(16, 16, 1.3181), (32, 4, 0.85), (64, 8, 1.4)]:
        for ebn0_db in (2, 5, 8):
            cutoff(4, dim, rc.rotation(block, t), ebn0_db, seeds)
    high = [(16, 8, rc.rotation(8, 1.2), 20), (256, 4, rc.rotation(4, 0.7), 30)]
    high += [(m, 16, rc.algebraic_rotation(4), ebn0_db) for m in (256, 1024) for ebn0_db in (30, 35)]
    for case in high:
        cutoff(*case, seeds, interleaved=True)
        # These are small enough, or fall into parts small enough, to be summed. Larger ones would be probed.
        whole = lambda x, channel: [(x, channel, 1, None)]  # noqa: E731
        with patch.object(sampling, "_EXACT_SECONDS", 0), patch.object(sampling, "distinct_parts", whole):
            cutoff(*case, seeds, ", probed whole", interleaved=True)


def plain_bicm(x: rc.Constellation, snr_db: float) -> float:
    """Of 2D points on Rayleigh fading, by the trapezoidal rule in the received vector and in both log-powers."""
    points, logs, step = x.points * np.sqrt(10 ** (snr_db / 10) / x.energy), np.arange(-15, 3.3, 0.6), 0.3
    weights, ones = np.exp(logs - np.exp(logs)), x.labels[:, None] >> np.arange(x.bits) & 1
    likelihoods = [
        [
            np.exp(-((np.arange(faded.min() - 4.5, faded.max() + 4.5, step)[:, None] - faded) ** 2))
            for faded in np.exp(logs / 2)[:, None] * axis
        ]
        for axis in points.T
    ]
    loss = np.zeros((len(logs), len(logs)))
    for i, j in np.ndindex(loss.shape):
        sums = (likelihoods[0][i] * np.array([ones.T, 1 - ones.T])[:, :, None]) @ likelihoods[1][j].T + 1e-300
        loss[i, j] = (sums * (logsumexp(np.log(sums), axis=0) - np.log(sums))).sum()
    return x.bits - weights @ loss @ weights / weights.sum() ** 2 * step**2 / (np.pi * x.size * np.log(2))


def gain_cases(seeds: int) -> None:
    x, angles, levels = rc.qam(64), np.linspace(0, 0.14, 8), [16.9, 17, 17.1]
    rates = CubicSpline(
        angles, [plain_bicm(x.rotate(rc.rotation(2, t)), 17) for t in angles], bc_type=((1, 0), "not-a-knot")
    )
    unrotated, turned = CubicSpline(levels, [plain_bicm(x, level) for level in levels]), x.rotate(rc.rotation(2, 0.08))
    true_db = brentq(lambda level: unrotated(level) - rates(0.08), 16.9, 17.1) - 17
    print(f"64-QAM, BICM, 17 dB, t = 0.08: plain quadrature gives {rates(0.08) - rates(0):.6f} bit, {true_db:.5f} dB")

    def design_miss(seed: int) -> tuple[float, float]:
        design = rc.best_angle(x, snr_db=17, metric="bicm", rng=seed)
        return design.gain - (rates(min(design.t, np.pi / 2 - design.t)) - rates(0)), design.gain_stderr

    coverage("Design.gain_stderr", design_miss, seeds)
    for point in ({"snr_db": 17}, {"rate": float(rates(0.08))}):

        def decibel_miss(seed: int, point: dict[str, float] = point) -> tuple[float, float]:
            found = rc.gain_db(turned, x, metric="bicm", rng=seed, **point)
            return found - true_db, found.stderr

        coverage(f"gain_db at a given {next(iter(point))}", decibel_miss, seeds)


def capacity_cases(seeds: int) -> None:
    """At tol=2e-4. The larger products are independent 2D blocks but for a turn of 1e-7, so that they are walked
    whole, while the plain sum of one block can be made far more precise than they are."""
    turn, merged = rc.rotation(2, 0.5), rc.nuqam([1, 2.6, 2.6])
    cases = [
        ("2D 64-QAM", rc.qam(64), 1, 2, rc.Rayleigh()),
        ("2D 64-QAM", rc.qam(64), 1, 30, rc.Rayleigh()),
        ("4D 16-QAM", rc.qam(16), 2, 11, rc.Rayleigh()),
        ("2D 64-QAM with repeated points", merged, 1, 15, rc.Rayleigh(erasure=0.15)),
        ("4D 64-QAM, shared fades", rc.qam(64), 2, 22, rc.Rayleigh(block=2)),
        ("4D 64-NUQAM", rc.nuqam([2.2, 4.4, 7.5]), 2, 24, rc.Rayleigh()),
        ("4D 64-QAM with repeated points", merged, 2, 20, rc.Rayleigh()),
        ("8D 16-QAM", rc.qam(16), 4, 32, rc.Rayleigh()),
        ("10D 4-QAM", rc.qam(4), 5, -6, rc.Rayleigh()),
        ("4D 64-QAM with erasures", rc.qam(64), 2, 30, rc.Rayleigh(erasure=0.02)),
    ]
    for name, grid, copies, snr_db, channel in cases:
        block = grid.rotate(turn)
        x = rc.product(*[block] * copies).rotate(rc.rotation(2 * copies, 1e-7))
        points = block.points[np.argsort(block.labels)]
        truth = copies * np.array([plain.losses(points, snr_db, 21, seed, **vars(channel)) for seed in range(8)])
        doubts = truth.std(axis=0, ddof=1) / np.sqrt(len(truth))
        for capacity, loss, doubt in zip((rc.cm_capacity, rc.bicm_capacity), truth.mean(axis=0), doubts, strict=True):
            job = partial(capacity, x, snr_db=snr_db, channel=channel, tol=2e-4)

            def miss(
                seed: int, job: Callable[..., rc.Estimate] = job, true: float = x.bits - loss
            ) -> tuple[float, float]:
                value, stderr = job(rng=seed)
                return value - true, stderr

            coverage(f"{capacity.__name__}, {name}, {snr_db} dB (plain value +- {doubt:.0e})", miss, seeds)


if __name__ == "__main__":
    announce("Coverage of error bars")
    for name, cases in (("cutoff", cutoff_cases), ("gains", gain_cases), ("capacities", capacity_cases)):
        if name in (sys.argv[2:] or [name]):
            cases(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
