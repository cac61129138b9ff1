"""The timed jobs of `modem.py`. They need only NumPy, so that another installation of rotacon can run them too.

As a program it reads a job's function and arguments from each line, in JSON, and prints its seconds for a frame.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from functools import cache

import numpy as np

import rotacon as rc

SHORT = "dvb-t2:short:4/5"


def rotated(size: int, dim: int) -> rc.Constellation:
    return rc.qam(size, dim).rotate(rc.rotation(dim, 0.7))


def listed(x: rc.Constellation) -> rc.Constellation:
    """Shaken out of its structure."""
    return rc.Constellation(x.points + np.random.default_rng(0).normal(0, 0.05, x.points.shape), x.labels)


# Each with an SNR in dB at which up to a third of SHORT's frames fail under Rayleigh fading.
LINKS: dict[str, tuple[Callable[[], rc.Constellation], float]] = {
    "QPSK": (lambda: rc.qam(4), 8.6),
    "64-QAM": (lambda: rc.qam(64), 19.6),
    "rotated 16-QAM": (lambda: rc.standard("dvb-t2:qam16"), 14.1),
    "rotated 256-QAM": (lambda: rc.standard("dvb-t2:qam256"), 24.3),
    "rotated 1024-QAM": (lambda: rc.qam(1024).rotate(rc.rotation(2, 0.1)), 29.2),
    "1024 listed points in 2D": (lambda: listed(rc.qam(1024)), 29.3),
    "4096 listed points in 4D": (lambda: listed(rotated(64, 4)), 19.9),
    "rotated 4D 16-QAM": (lambda: rotated(16, 4), 14.0),
    "rotated 4D 64-QAM": (lambda: rotated(64, 4), 19.9),
    "rotated 4D 256-QAM": (lambda: rotated(256, 4), 25.3),
    "rotated 4D 1024-QAM": (lambda: rotated(1024, 4), 30.6),
    "rotated 8D 16-QAM": (lambda: rotated(16, 8), 13.7),
}


@cache
def hopeless_llrs(name: str) -> np.ndarray:
    """Of 64 frames on AWGN, 2 dB below the limit of Gaussian inputs, so that each takes all its iterations."""
    code, rng = rc.ldpc(name), np.random.default_rng(0)
    variance = 1.6 / (4**code.rate - 1)
    sent = 1.0 - 2 * code.encode(rng.integers(2, size=(64, code.k)))
    return 2 * rng.normal(sent, np.sqrt(variance)) / variance


def least_seconds(job: Callable[[], object], seconds: float = 0.3) -> float:
    least, deadline = np.inf, time.perf_counter() + seconds
    while (start := time.perf_counter()) < deadline:
        job()
        least = min(least, time.perf_counter() - start)
    return least


def decode(name: str, frames: int, settings: dict[str, object]) -> float:
    code, llrs = rc.ldpc(name), hopeless_llrs(name)[:frames]
    return least_seconds(lambda: code.decode(llrs, **settings)) / frames


def link(name: str, frames: int, settings: dict[str, object]) -> float:
    points, snr_db = LINKS[name]
    run = {"x": points(), "code": SHORT, "snr_db": snr_db, "iterations": 25, "errors": frames, "max_frames": frames}
    return least_seconds(lambda: rc.simulate(**run | settings, rng=0)) / frames


if __name__ == "__main__":
    rc.set_threads(1)
    for line in sys.stdin:
        job, *arguments = json.loads(line)
        print({"decode": decode, "link": link}[job](*arguments), flush=True)
