"""Angle by SNR grids. rotacon's times include building the constellation; the peers' set-up is not timed."""

from __future__ import annotations

from functools import partial

import numpy as np

import peers
import rotacon as rc
from harness import agree, announce, best_times, compare, show

POINTS = np.random.default_rng(0).standard_normal((512, 4))


def unstructured() -> None:
    t, ebn0_db = np.linspace(0, np.pi, 256, endpoint=False), np.linspace(0, 31, 32)
    matrices, n0 = rc.rotation(4, t), peers.n0_at(POINTS, ebn0_db)
    jobs = (
        lambda: rc.scan(POINTS, t, ebn0_db=ebn0_db),
        lambda: rc.scan(POINTS, t, ebn0_db=ebn0_db, tol=1e-5),
        lambda: peers.tuned_pair_scan(POINTS, matrices, n0),
    )
    agree(jobs[0](), expected := jobs[2]())
    agree(jobs[1](), expected, 1e-5)
    exact, loose, theirs = best_times(*jobs)
    compare("512 random points in R^4, 256 x 32", "a loop over tuned Numba", exact, theirs, 5)
    compare("The same with tol=1e-5", "a loop over tuned Numba", loose, theirs, 10)


def dense() -> None:
    t, snr_db = np.linspace(0, np.pi, 1800, endpoint=False), np.linspace(0, 30, 301)
    # The SNR is the energy over that of the noise, n N0 / 2.
    matrices, n0 = rc.rotation(4, t[::60]), (POINTS**2).sum(axis=1).mean() / 2 / 10 ** (snr_db / 10)
    jobs = (
        lambda: rc.scan(POINTS, t, snr_db=snr_db),
        lambda: rc.scan(POINTS, t, snr_db=snr_db, tol=1e-5),
        lambda: peers.tuned_pair_scan(POINTS, matrices, n0),
    )
    agree(jobs[0]()[::60], expected := jobs[2]())
    agree(jobs[1]()[::60], expected, 1e-5)
    exact, loose, part = best_times(*jobs, rounds=3)
    peer = "a loop over tuned Numba (timed on 1 angle in 60)"
    compare("512 random points in R^4, 1800 x 301", peer, exact, 60 * part)
    compare("The same with tol=1e-5", peer, loose, 60 * part)


def channels() -> None:
    """Too few angles and SNRs for any to be interpolated, so that only the kernels differ."""
    t, ebn0_db = np.linspace(0, np.pi, 64, endpoint=False), np.linspace(0, 31, 32)
    laws = [rc.Rayleigh(), rc.Rayleigh(erasure=0.15), rc.Rician(3), rc.Nakagami(2.5)]
    times = best_times(*[partial(rc.scan, POINTS, t, ebn0_db=ebn0_db, channel=law) for law in laws], rounds=5)
    for law, seconds in zip(laws, times, strict=True):
        print(f"512 random points in R^4, 64 x 32, {law}: {show(seconds)}; {seconds / times[0]:.2g} times Rayleigh's")


def lattice() -> None:
    points = np.indices((23,) * 4).reshape(4, -1).T - 11
    points = points[points.sum(axis=1) % 2 == 0] + [0.31, 0.17, 0.43, 0.07]
    points = points[np.argsort((points**2).sum(axis=1))[:16_384]]
    shaken, t = points + 1e-3 * np.random.default_rng(0).standard_normal(points.shape), np.linspace(0, 3, 32)
    jobs = [partial(rc.scan, each, t, snr_db=np.arange(10, 26, 2)) for each in (points, shaken)]
    compare("16,384 points of D4, 32 x 8", "the same points shaken", *best_times(*jobs, rounds=2), 1)


def grid(m: int, dim: int, t: np.ndarray, snrs: int, target: float | None, pairs_target: float | None = None) -> None:
    """Angles that span pi fold onto each other by the grid's symmetry, and so cost less than others."""
    levels, points = round(m**0.5), rc.qam(m, dim).points
    ebn0_db = np.arange(float(snrs))
    matrices, n0, differences = rc.rotation(dim, t), peers.n0_at(points, ebn0_db), peers.grid_differences(levels, dim)
    jobs = (
        lambda: rc.scan(rc.qam(m, dim), t, ebn0_db=ebn0_db),
        lambda: peers.tuned_difference_scan(levels, differences, matrices, n0),
    )
    rates, work = jobs[0](), f"{dim}D {m}-QAM, {len(t)} angles to {t.max():.3g} x {snrs}"
    agree(rates, jobs[1]())
    ours, theirs = best_times(*jobs, rounds=5 if len(points) < 10_000 else 2)
    compare(work, f"tuned Numba over {len(differences[1]):,} differences", ours, theirs, target)
    if pairs_target:
        agree(rates[::200], peers.tuned_pair_scan(points, matrices[::200], n0))
        part = best_times(lambda: peers.tuned_pair_scan(points, matrices[::200], n0), rounds=3)[0]
        compare(work, "tuned Numba over all pairs (timed on 1 angle in 200)", ours, 200 * part, pairs_target)


if __name__ == "__main__":
    announce("Scans")
    unstructured()
    dense()
    grid(64, 4, np.linspace(0, np.pi, 1000, endpoint=False), 31, target=15, pairs_target=3000)
    grid(64, 4, np.linspace(0, np.pi / 2, 1000), 31, target=15)
    grid(64, 4, np.linspace(0, 0.7, 1000, endpoint=False), 31, target=None)
    grid(64, 4, np.linspace(0, 3, 1000, endpoint=False), 31, target=None)
    grid(256, 4, np.linspace(0, np.pi / 2, 1000), 31, target=50)
    grid(16, 8, np.linspace(0, np.pi, 200, endpoint=False), 21, target=100)
    grid(16, 8, np.linspace(0, 3, 200, endpoint=False), 21, target=None)
    channels()
    lattice()
