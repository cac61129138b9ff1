"""One cutoff rate of unstructured points, through the public API. As the tuned peer is given its columns,
rotacon is given a Constellation; a bare array, converted on every call, is timed too."""

from __future__ import annotations

import numpy as np

import peers
import rotacon as rc
from harness import agree, announce, best_times, compare


def large(dim: int) -> None:
    points = np.random.default_rng(dim).standard_normal((4096, dim))
    n0, columns = float(peers.n0_at(points, 8)), np.ascontiguousarray(points.T)
    x = rc.Constellation(points)
    jobs = [
        lambda: rc.cutoff_rate(x, ebn0_db=8),
        lambda: rc.cutoff_rate(points, ebn0_db=8),
        lambda: peers.tuned_pair_kernel(dim)(columns, 1 / (4 * n0)),
        lambda: peers.plain_numba_rate(points, n0),
        lambda: peers.numpy_rate(points, n0),
    ]
    agree([job() for job in jobs[1:]], jobs[0]())
    ours, bare, tuned, plain = best_times(*jobs[:4], rounds=20 if dim == 4 else 5)
    work = f"4096 points in R^{dim} ({4096 * 4095 / 2e9 / ours:.2f} Gpair/s)"
    compare(work, "tuned Numba", ours, tuned, 1.2 if dim == 4 else None)
    compare("    the same from a bare array", "tuned Numba", bare, tuned)
    compare(work, "plain parallel Numba", ours, plain, 4 if dim == 4 else None)
    compare(work, "NumPy", ours, best_times(jobs[4], rounds=1)[0])


def small() -> None:
    grid = rc.qam(16)
    points, x = np.array(grid.points), rc.Constellation(grid.points)

    def numpy_sum() -> float:
        return np.log2(256 / (1 / (1 + (points[:, None] - points) ** 2 / 2.0).prod(axis=2)).sum())

    jobs = {
        "16 points, a Constellation": lambda: rc.cutoff_rate(x, n0=0.5),
        "16 points, qam(16)": lambda: rc.cutoff_rate(grid, n0=0.5),
        "16 points, a bare array": lambda: rc.cutoff_rate(points, n0=0.5),
    }
    agree([job() for job in jobs.values()], numpy_sum())
    theirs, *ours = best_times(numpy_sum, *jobs.values(), rounds=10)
    for work, seconds in zip(jobs, ours, strict=True):
        compare(work, "NumPy", seconds, theirs, 1)


if __name__ == "__main__":
    announce("One sum")
    for dim in (4, 2, 8, 16):
        large(dim)
    small()
