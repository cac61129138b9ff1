"""Angle by SNR grids. rotacon's times include building the constellation; the peers' set-up is not timed."""

from __future__ import annotations

import numpy as np

import peers
import rotacon as rc
from harness import agree, announce, best_times, compare


def unstructured() -> None:
    points = np.random.default_rng(0).standard_normal((512, 4))
    t, ebn0_db = np.linspace(0, np.pi, 256, endpoint=False), np.linspace(0, 31, 32)
    matrices, n0 = rc.rotation(4, t), peers.n0_at(points, ebn0_db)
    jobs = lambda: rc.scan(points, t, ebn0_db=ebn0_db), lambda: peers.tuned_pair_scan(points, matrices, n0)
    agree(jobs[0](), jobs[1]())
    compare("512 random points in R^4, 256 x 32", "a loop over tuned Numba", *best_times(*jobs), 5)


def grid(m: int, dim: int, angles: int, snrs: int, target: float, pairs_target: float | None = None) -> None:
    levels, points = round(m**0.5), rc.qam(m, dim).points
    t, ebn0_db = np.linspace(0, np.pi, angles, endpoint=False), np.arange(float(snrs))
    matrices, n0, differences = rc.rotation(dim, t), peers.n0_at(points, ebn0_db), peers.grid_differences(levels, dim)
    jobs = (
        lambda: rc.scan(rc.qam(m, dim), t, ebn0_db=ebn0_db),
        lambda: peers.tuned_difference_scan(levels, differences, matrices, n0),
    )
    rates, work = jobs[0](), f"{dim}D {m}-QAM, {angles} x {snrs}"
    agree(rates, jobs[1]())
    ours, theirs = best_times(*jobs, rounds=5 if dim == 4 else 2)
    compare(work, f"tuned Numba over {len(differences[1]):,} differences", ours, theirs, target)
    if pairs_target:
        agree(rates[::200], peers.tuned_pair_scan(points, matrices[::200], n0))
        part = best_times(lambda: peers.tuned_pair_scan(points, matrices[::200], n0), rounds=3)[0]
        compare(work, "tuned Numba over all pairs (timed on 1 angle in 200)", ours, 200 * part, pairs_target)


if __name__ == "__main__":
    announce("Scans")
    unstructured()
    grid(64, 4, 1000, 31, target=15, pairs_target=3000)
    grid(16, 8, 200, 21, target=100)
