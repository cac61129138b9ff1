"""How often the cutoff estimator's 95% interval holds the exact rate. The argument is the number of seeds."""

from __future__ import annotations

import sys
import time

import numpy as np
from scipy.linalg import block_diag

import rotacon as rc
from harness import announce, show


def case(dim: int, block: int, t: float, ebn0_db: float, seeds: int) -> list[bool]:
    x = rc.qam(4, dim).rotate(block_diag(*[rc.rotation(block, t)] * (dim // block)))
    exact, start = dim / block * rc.scan(rc.qam(4, block), t, ebn0_db=ebn0_db), time.perf_counter()
    value, stderr = np.array([rc.estimate_cutoff_rate(x, ebn0_db=ebn0_db, rng=seed) for seed in range(seeds)]).T
    misses = np.abs(value - exact) / stderr
    print(
        f"{dim}D 4-QAM in blocks of {block}, {ebn0_db} dB: {np.mean(misses < 1.96):.0%} covered, worst miss "
        f"{misses.max():.1f} stderr, stderr {stderr.mean():.4f}, {show((time.perf_counter() - start) / seeds)} each",
        flush=True,
    )
    return list(misses < 1.96)


if __name__ == "__main__":
    announce("Coverage of the estimator")
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    shapes = [(16, 16, 1.3181), (32, 4, 0.85), (64, 8, 1.4)]
    print(f"in all: {np.mean([case(*shape, ebn0_db, seeds) for shape in shapes for ebn0_db in (2, 5, 8)]):.1%}")
