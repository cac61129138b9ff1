"""Timing and reporting for the benchmarks."""

from __future__ import annotations

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np

import rotacon as rc
from rotacon import _core


def announce(title: str) -> None:
    """Gives the peers as many threads as rotacon has, and says what is being measured on."""
    numba.set_num_threads(min(rc.get_threads(), numba.config.NUMBA_NUM_THREADS))
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].split(": ")[1] if names else platform.processor()
    print(f"\n## {title}")
    print(f"{processor}, {os.cpu_count()} cores, {_core.simd_levels()[-1]}, {rc.get_threads()} threads\n")


def best_times(*jobs: Callable[[], object], rounds: int = 7, seconds: float = 0.15) -> list[float]:
    """The shortest time of each job. They take turns, so that a noisy spell hits all of them."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            time.sleep(0.15)  # OpenMP and BLAS threads spin for a while after the previous job.
            deadline = time.perf_counter() + seconds
            while (start := time.perf_counter()) < deadline:
                job()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def show(seconds: float) -> str:
    seconds = float(f"{seconds:.3g}")
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{seconds * scale:g} {unit}"


def compare(work: str, peer: str, ours: float, theirs: float, target: float | None = None) -> None:
    verdict = "" if target is None else f" (target {target:g}x: {'met' if theirs / ours >= target else 'MISSED'})"
    print(f"{work}: {show(ours)}; {peer}: {show(theirs)}; {theirs / ours:.4g}x{verdict}", flush=True)


def agree(ours: object, theirs: object, tolerance: float = 1e-10) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)
