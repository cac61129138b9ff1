"""Capacities and the demapper, beside NumPy, OptiCommPy and komm."""

from __future__ import annotations

import time

import komm
import numpy as np
from optic.comm.metrics import calcLLR, theoryGMI, theoryMI

import rotacon as rc
from harness import agree, announce, best_times, compare


def numpy_cm(x: rc.Constellation, n0: float, tol: float) -> tuple[float, float]:
    """Plain sampling, with the distances as one matrix product, until the standard error is `tol`."""
    rng, points = np.random.default_rng(0), x.points / np.sqrt(n0)
    powers, count, total, squares = np.hstack([2 * points, -(points**2)]).T.copy(), 0, 0.0, 0.0
    while count < 10_000 or (squares / count - (total / count) ** 2) / count > tol**2:
        h, z = np.sqrt(rng.exponential(size=(512, x.dim))), rng.normal(scale=0.5**0.5, size=(512, x.dim))
        y = h * points[rng.integers(x.size, size=512)] + z
        metrics = np.hstack([y * h, h * h]) @ powers
        metrics += (z * z - y * y).sum(axis=1, keepdims=True)
        losses = np.log2(np.exp(metrics, out=metrics).sum(axis=1))
        count, total, squares = count + 512, total + losses.sum(), squares + losses @ losses
    return x.bits - total / count, tol


def fading_capacity() -> None:
    x, n0 = rc.qam(16, 4).rotate(rc.rotation(4, 1.219117)), 2.5 / 10**0.8
    rc.cm_capacity(x, n0=n0)
    start = time.perf_counter()
    expected, error = numpy_cm(x, n0, 1e-3)
    theirs, times = time.perf_counter() - start, []
    for seed in range(9):  # The number of samples depends on the seed, so this is the median of several.
        times += best_times(lambda seed=seed: rc.cm_capacity(x, n0=n0, rng=seed), rounds=1)
        value, stderr = rc.cm_capacity(x, n0=n0, rng=seed)
        assert stderr <= 1e-3
        agree(value, expected, 4 * np.hypot(stderr, error))
    compare("CM capacity of rotated 4D 16-QAM to 1e-3", "NumPy", float(np.median(times)), theirs, 100)


def awgn_capacity() -> None:
    listed = rc.Constellation(rc.qam(256).points, rc.qam(256).labels)
    for name, capacity, peer in (
        ("BICM", rc.bicm_capacity, lambda m: theoryGMI(m, "qam", 15)),
        ("CM", rc.cm_capacity, lambda m: theoryMI(m, "qam", 15, symmetry=False)),
    ):
        peer(4)  # Compiles it.
        start = time.perf_counter()
        expected = peer(256)
        theirs = time.perf_counter() - start
        for form, x in (("qam(256)", rc.qam(256)), ("256-QAM as a list", listed)):

            def job(capacity=capacity, x=x) -> float:
                return capacity(x, snr_db=15, channel=rc.AWGN()).value

            agree(job(), expected, 1e-3)
            compare(f"{name} capacity of {form} on AWGN", "OptiCommPy", best_times(job, rounds=3)[0], theirs, 10)


def demapper() -> None:
    rng, n0 = np.random.default_rng(0), 0.1
    points, bits = rng.standard_normal((256, 2)) @ [1, 1j], np.arange(256)[:, None] >> np.arange(8)[::-1] & 1
    y = rng.choice(points, 50_000) + rng.normal(scale=(n0 / 2) ** 0.5, size=(50_000, 2)) @ [1, 1j]
    x, theirs, labeling = (
        rc.Constellation(points, np.arange(256)),
        komm.Constellation(points[:, None]),
        komm.Labeling(bits),
    )
    jobs = (
        lambda: rc.llr(x, y, n0=n0).ravel(),
        lambda: np.concatenate([labeling.marginalize(theirs.posteriors(part, n0)) for part in np.split(y, 100)]),
        lambda: calcLLR(y, n0, points, bits, np.full(256, 1 / 256)),
    )
    agree([jobs[1](), jobs[2]()], [jobs[0]()] * 2)
    ours, *others = best_times(*jobs, rounds=5)
    for name, seconds in zip(("komm", "OptiCommPy"), others, strict=True):
        compare("llr of 50,000 samples, 256 unstructured points", name, ours, seconds, 10)


if __name__ == "__main__":
    announce("Receivers")
    fading_capacity()
    demapper()
    awgn_capacity()
