"""Every measure and search without an outage on slow channels, beside the same call on fast Rayleigh fading."""

from __future__ import annotations

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import rotacon as rc
from harness import announce, show


def measured(rows: int, columns: int) -> rc.Measured:
    taps = np.random.default_rng(0).normal(size=(rows, min(columns, 4), 2)) @ [1, 1j]
    return rc.Measured(np.fft.fft(taps, columns))


CHANNELS = {
    "2 fades": rc.SlowFading(2),
    "3 fades": rc.SlowFading(3),
    "TDL-A": rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9),
    "TDL-D": rc.Multipath("tdl-d", bandwidth=20e6, delay_spread=100e-9),
    "200 x 8": measured(200, 8),
    "2000 x 64": measured(2000, 64),
}
PLANE = rc.qam(64).rotate(rc.rotation(2, 0.3))
SPACE = rc.qam(16, 4).rotate(rc.rotation(4, 0.7))
ANGLES = np.linspace(0, np.pi / 2, 100)
CALLS: dict[str, Callable[..., object]] = {
    "cutoff_rate, 2D": partial(rc.cutoff_rate, PLANE, snr_db=range(30)),
    "cutoff_rate, 4D": partial(rc.cutoff_rate, SPACE, snr_db=range(30)),
    "cutoff_rate, 8D": partial(rc.cutoff_rate, rc.qam(4, 8).rotate(rc.rotation(8, 1)), snr_db=8),
    "scan, 4D": partial(rc.scan, SPACE, ANGLES, snr_db=range(30)),
    "certify, 4D": partial(rc.certify, rc.qam(16, 4), rc.rotation(4, 0.7), snr_db=14),
}
SEEDED_CALLS: dict[str, Callable[..., object]] = {
    "estimate_cutoff_rate, 8D": partial(rc.estimate_cutoff_rate, rc.qam(16, 8).rotate(rc.rotation(8, 1)), snr_db=14),
    "cm_capacity, unrotated": partial(rc.cm_capacity, rc.qam(64), snr_db=15),
    "bicm_capacity, 2D": partial(rc.bicm_capacity, PLANE, snr_db=15),
    "bicm_capacity, 2D at 30 dB": partial(rc.bicm_capacity, PLANE, snr_db=30),
    "cm_capacity, 4D": partial(rc.cm_capacity, SPACE, snr_db=12),
    "error_rate, 4D at 30 dB": partial(rc.error_rate, SPACE, snr_db=30),
    "scan, BICM": partial(rc.scan, rc.qam(16), ANGLES[::5], snr_db=[10, 20], metric="bicm"),
    "required_snr": partial(rc.required_snr, SPACE, 6),
    "required_snr, BICM": partial(rc.required_snr, PLANE, 4.5, metric="bicm"),
    "gain_db, CM": partial(rc.gain_db, PLANE, rc.qam(64), rate=5, metric="cm"),
    "best_angle, 4D": partial(rc.best_angle, rc.qam(16, 4), rate=6),
    "best_angle, BICM": partial(rc.best_angle, rc.qam(16), rate=3.2, metric="bicm"),
    "optimize_rotation, 4D": partial(rc.optimize_rotation, rc.qam(16, 4), snr_db=15),
    "optimize_rotation, CM": partial(rc.optimize_rotation, rc.qam(4, 4), snr_db=8, metric="cm"),
    "optimize_levels": partial(rc.optimize_levels, 64, snr_db=15, rotate="family"),
    "optimize_levels, BICM": partial(rc.optimize_levels, 64, snr_db=15, metric="bicm"),
    "optimize_points": partial(rc.optimize_points, 16, snr_db=12),
    "optimize_points, BICM": partial(rc.optimize_points, 16, snr_db=12, metric="bicm"),
    "optimize_labels": partial(rc.optimize_labels, rc.psk(16).points, snr_db=12),
    "optimize_probabilities": partial(rc.optimize_probabilities, rc.qam(64), snr_db=12),
    "optimize_probabilities, BICM": partial(rc.optimize_probabilities, rc.qam(64), snr_db=12, metric="bicm"),
}


def processor_seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def beside_rayleigh(words: list[str]) -> None:
    """The calls whose names hold any of these words, or all."""
    print("| Call | Rayleigh |", " | ".join(CHANNELS), "|")
    calls = CALLS | {name: partial(call, rng=0) for name, call in SEEDED_CALLS.items()}
    for name, call in calls.items():
        if not words or any(word in name for word in words):
            call()  # It imports what it needs.
            seconds = [processor_seconds(partial(call, channel=channel)) for channel in (None, *CHANNELS.values())]
            print(f"| {name} |", " | ".join(map(show, seconds)), "|", flush=True)


def by_size() -> None:
    for subcarriers in (300, 3000, 30_000):
        channel = rc.Multipath("tdl-c", bandwidth=20e6, delay_spread=300e-9, subcarriers=subcarriers)
        tracemalloc.start()
        seconds = processor_seconds(partial(rc.best_angle, rc.qam(16), snr_db=12, metric="cm", channel=channel, rng=0))
        print(f"best_angle, {subcarriers} subcarriers: {show(seconds)}, {tracemalloc.get_traced_memory()[1] >> 20} MiB")
        tracemalloc.stop()


if __name__ == "__main__":
    announce("Means over slow channels, in processor time")
    beside_rayleigh(sys.argv[1:])
    by_size()
