"""The standards' whole chains beside known thresholds, and the time to make and encode their codes."""

from __future__ import annotations

import sys
import time
from functools import partial

import numpy as np

import rotacon as rc
from harness import announce, best_times, show

# An independent decoder's SNR for a frame error rate of 0.1, good to 0.015 dB: for the standard's whole chain, and
# for points designed for BICM capacity with a random interleaver.
KNOWN = [
    ("atsc3:short:9/15", "atsc3:nuc64:9/15", rc.AWGN(), 11.380, 11.585),
    ("atsc3:short:10/15", "atsc3:nuc256:10/15", rc.Rayleigh(block=2), 19.817, 20.042),
    ("atsc3:short:5/15", "atsc3:nuc16:5/15", rc.AWGN(), 2.751, 2.959),
    ("dvb-t2:short:2/3", "dvb-t2:qam64:unrotated", rc.Rayleigh(), 16.079, 15.899),
    ("dvb-t2:short:3/5", "dvb-t2:qam256:unrotated", rc.AWGN(), 16.796, 15.547),
    ("atsc3:normal:11/15", "atsc3:nuc64:11/15", rc.AWGN(), 14.081, None),
    ("atsc3:normal:11/15", "atsc3:nuc256:11/15", rc.AWGN(), 18.516, None),
]


def thresholds() -> None:
    for name, points, channel, known_standard, known_design in KNOWN:
        code = rc.ldpc(name)
        x = rc.standard(points)
        links = [("the standard", x, "standard", known_standard)]
        if known_design is not None:
            design = rc.optimize_points(x.size, rate=x.bits * code.rate, metric="bicm", channel=channel, rng=0)
            links.append(("a design, random interleaver", design.constellation, "random", known_design))
        for title, sent, interleaver, known in links:
            start = time.perf_counter()
            needed = rc.threshold(sent, code, fer=0.1, interleaver=interleaver, channel=channel, errors=200, rng=0)
            took = show(time.perf_counter() - start)
            verdict = "" if abs(needed - known) <= 0.05 else " MISSED"
            print(f"{name}, {x.size} points, {channel.in_words}, {title}: ", end="")
            print(f"{needed:.3f} +- {needed.stderr:.3f} dB in {took}, for {known}{verdict}", flush=True)


def making() -> None:
    seconds = {}
    for name in [*rc.codes(), "5g-nr:8448/25344", "5g-nr:3840/19200:bg2"]:
        start = time.perf_counter()
        rc.ldpc(name)
        seconds[name] = time.perf_counter() - start
    slowest = max(seconds, key=seconds.__getitem__)
    print(f"Making a code takes {show(min(seconds.values()))} to {show(seconds[slowest])} ({slowest}; target 1 s)")
    for standard in ("dvb-s2", "dvb-s2x", "atsc3"):
        codes = [rc.ldpc(name) for name in rc.codes() if name.startswith(f"{standard}:normal")]
        rng = np.random.default_rng(0)
        jobs = [partial(code.encode, rng.integers(2, size=(128, code.k), dtype=np.int8)) for code in codes]
        speeds = 128 * 64800 / np.array(best_times(*jobs, rounds=2, seconds=0.03)) / 1e6
        print(f"{standard}, normal frames: encodes {speeds.min():.0f} to {speeds.max():.0f} Mbit/s of codewords")


if __name__ == "__main__":
    for part in (making, thresholds):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            announce(f"Whole chains: {part.__name__}")
            part()
