"""The coded link beside published curves and ldpc-toolbox. Arguments: any of `curves`, `atsc`, `slow`, `speed`."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

import rotacon as rc
from harness import announce, best_times, compare, show
from link_coverage import SEEDS, report

FLOODING = {"schedule": "flooding", "iterations": 20}
# Frame error rates on AWGN by Eb/N0, from AFF3CT's reference curves and (the last three) Sionna's tutorials.
PUBLISHED = [
    ("5g-nr:512/1024", 4, {"iterations": 10}, {1.25: 0.246, 1.5: 0.0738, 1.75: 0.0202, 2.0: 0.00365}),
    ("5g-nr:6144/12288", 4, {"iterations": 10}, {1.1: 0.327, 1.2: 0.0664}),
    ("dvb-s2:short:8/9", 4, {}, {3.5: 0.426, 3.6: 0.0955}),
    ("dvb-s2:short:4/5", 4, {}, {2.6: 0.0774}),
    ("dvb-s2:short:3/4", 4, FLOODING | {"iterations": 10}, {2.8: 0.366, 2.9: 0.148}),
    ("5g-nr:600/1200", 4, FLOODING, {1.25: 0.210, 1.5: 0.0603}),
    ("5g-nr:600/1200", 16, FLOODING | {"interleaver": "none"}, {3.5: 0.274, 3.75: 0.091, 4.0: 0.0343}),
    ("5g-nr:600/1200", 16, FLOODING | {"interleaver": "5g-nr"}, {3.5: 0.112, 4.0: 0.0127}),
]
# An independent decoder's SNR for a frame error rate of 0.1, by the size and the erasures: unrotated, at DVB-T2's
# angle, and that with iterative demapping.
THRESHOLDS = {
    (4, 0.0): (8.63, 7.57, 7.07),
    (4, 0.15): (16.19, 10.50, 9.52),
    (16, 0.0): (14.44, 14.05, 13.60),
    (16, 0.15): (22.25, 18.65, 17.08),
}
SHORT = "dvb-t2:short:4/5"
# An independent decoder's SNR for a frame error rate of 0.01, by QPSK's angle, with 5g-nr:384/512 on two slow fades.
SLOW_THRESHOLDS = {0.0: 24.25, 0.448: 16.65}


def curves() -> None:
    for code, size, receiver, points in PUBLISHED:
        x = rc.standard(f"5g-nr:qam{size}")
        found = rc.simulate(x, code, ebn0_db=list(points), channel=rc.AWGN(), errors=500, rng=0, **receiver)
        ratios = found.fer.value / list(points.values())
        verdict = "" if np.abs(np.log(ratios)).max() <= np.log(1.5) else " MISSED"
        print(f"{code}, {size}-QAM, {receiver}: {ratios.round(2)} times the published rates{verdict}", flush=True)
    for (size, erasure), known in THRESHOLDS.items():
        turned, settings = rc.standard(f"dvb-t2:qam{size}"), {"fer": 0.1, "iterations": 25, "rng": 0}
        found = [
            rc.threshold(x, SHORT, iterative=iterative, channel=rc.Rayleigh(erasure=erasure), **settings)
            for x, iterative in ((rc.qam(size), False), (turned, False), (turned, True))
        ]
        worst, doubt = np.abs(np.subtract(found, known)).max(), max(each.stderr for each in found)
        verdict = f"off by at most {worst:.3f}{'' if worst <= 0.15 else ' MISSED'}"
        print(f"{size}-QAM, erasures {erasure}: {np.round(found, 2)} +- {doubt:.3f} dB, {verdict}", flush=True)


def beside_atsc() -> None:
    """ATSC 3.0's table was made for channels that treat I and Q alike, which the default channel does not."""
    code = rc.ldpc(SHORT)
    channels = [rc.AWGN(), rc.Rayleigh(block=2), rc.Rayleigh()]
    designs = [
        rc.optimize_points(rc.qam(64), rate=6 * code.rate, metric="bicm", channel=law, rng=1) for law in channels
    ]
    for channel, design in zip(channels, designs, strict=True):
        rivals = {
            "ATSC 3.0's 12/15": rc.standard("atsc3:nuc64:12/15"),
            "64-QAM": rc.qam(64),
            "ours": design.constellation,
        }
        if design is not designs[-1]:
            rivals["ours for the default channel"] = designs[-1].constellation
        # The tables for lower code rates have the higher capacity at this one.
        rivals |= {f"ATSC 3.0's {rate}": rc.standard(f"atsc3:nuc64:{rate}") for rate in ("11/15", "10/15")}
        for seed, (name, x) in enumerate(rivals.items()):
            needed = rc.threshold(x, code, channel=channel, rng=seed)
            limit = rc.required_snr(x, 6 * code.rate, metric="bicm", channel=channel, rng=0)
            print(f"{channel}, {name}: {needed:.3f} +- {needed.stderr:.3f} dB; BICM limit {limit:.3f} dB", flush=True)


def slow() -> None:
    for t, known in SLOW_THRESHOLDS.items():
        x, channel, start = rc.qam(4).rotate(rc.rotation(2, t)), rc.SlowFading(2), time.perf_counter()
        needed = rc.threshold(x, "5g-nr:384/512", fer=0.01, channel=channel, rng=0)
        took, verdict = show(time.perf_counter() - start), "" if abs(needed - known) <= 0.2 else " MISSED"
        limit = rc.required_snr(x, 1.5, metric="bicm", outage=0.01, channel=channel, rng=0)
        print(f"QPSK at t = {t}: {needed:.2f} +- {needed.stderr:.2f} dB in {took}, for {known}{verdict}", end="; ")
        print(f"outage limit {limit:.2f} dB", flush=True)
    slow_growth()
    slow_coverage()


def slow_growth() -> None:
    """Ten times the subcarriers or rows may take ten times as much. The first call also prepares the channel."""
    rng = np.random.default_rng(0)
    kinds = {
        "subcarriers": lambda count: rc.Multipath("tdl-c", bandwidth=20e6, delay_spread=300e-9, subcarriers=count),
        "rows of 64 fades": lambda count: rc.Measured(rng.rayleigh(size=(count, 64))),
    }
    for name, channel_of in kinds.items():
        for count in (300, 3000, 30000):
            link = partial(rc.simulate, rc.qam(4), "5g-nr:384/512", snr_db=14, channel=channel_of(count), rng=0)
            tracemalloc.start()
            start = time.perf_counter()
            link(errors=10**5, max_frames=10**5)
            took, (_, peak) = time.perf_counter() - start, tracemalloc.get_traced_memory()
            tracemalloc.stop()
            print(f"{count} {name}: 100,000 frames in {show(took)}, {peak / 2**20:.1f} MiB of arrays", flush=True)


def slow_coverage() -> None:
    """The truth is where a parabola through the logarithms of five long runs' rates meets the target."""
    turned, fer, rows = rc.qam(4).rotate(rc.rotation(2, 0.448)), 0.1, np.random.default_rng(0).rayleigh(size=(1000, 2))
    cases = [
        ("QPSK", rc.qam(4), rc.SlowFading(2)),
        ("rotated QPSK", turned, rc.SlowFading(2, rc.Rayleigh(erasure=0.2))),
        ("rotated QPSK", turned, rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=32)),
        ("rotated QPSK", turned, rc.Measured(rows)),
        ("rotated QPSK", turned, rc.Measured(rows[:50])),
    ]
    for name, x, channel in cases:
        print(f"{name}, 5g-nr:48/64 on {channel.in_words}, a frame error rate of {fer}", flush=True)
        link = {"x": x, "code": rc.ldpc("5g-nr:48/64"), "channel": channel, "iterations": 10}
        levels = rc.threshold(**link, fer=fer, rng=999) + np.linspace(-0.5, 0.5, 5)
        long_runs = [
            rc.simulate(**link, snr_db=level, errors=10**5, max_frames=10**8, rng=1000 + index).fer.value
            for index, level in enumerate(levels)
        ]
        truth = brentq(np.polynomial.Polynomial.fit(levels, np.log(long_runs) - np.log(fer), 2), levels[0], levels[-1])
        for stop, errors in (("100 errors", 100), ("default", None)):
            thresholds = [rc.threshold(**link, fer=fer, errors=errors, rng=seed) for seed in range(SEEDS)]
            report(f"{stop}, threshold", [(level, level.stderr) for level in thresholds], truth, [False] * SEEDS)


def received(x: rc.Constellation, code: rc.Code, snr_db: float, frames: int) -> np.ndarray:
    """The ratios of random words under Rayleigh fading and a random interleaver."""
    rng, n0 = np.random.default_rng(0), x.energy / 10 ** (snr_db / 10)
    order, words = rng.permutation(code.n), code.encode(rng.integers(2, size=(frames, code.k), dtype=np.int8))
    sent = rc.modulate(x, words[:, order].reshape(frames, -1, x.bits))
    fades = rng.rayleigh(np.sqrt(0.5), sent.shape)
    ratios = rc.llr(x, fades * sent + rng.normal(0, np.sqrt(n0 / 2), sent.shape), h=fades, n0=n0)
    return np.ascontiguousarray(ratios.reshape(frames, -1)[:, np.argsort(order)])


def alist(code: rc.Code) -> str:
    starts, members, bits, _ = code.parts[0]
    rows = sparse.csr_array((np.ones(len(members)), members, starts), (len(starts) - 1, bits))
    sides = [np.split(side.indices + 1, side.indptr[1:-1]) for side in (rows.tocsc(), rows)]
    weights = [list(map(len, side)) for side in sides]
    return "\n".join(
        " ".join(map(str, line)) for line in [rows.shape[::-1], map(max, weights), *weights, *sides[0], *sides[1]]
    )


def speed() -> None:
    threads, native = rc.get_threads(), os.environ | {"RUSTFLAGS": "-C target-cpu=native"}
    peer = [
        "cargo",
        "run",
        "--quiet",
        "--release",
        "--locked",
        "--manifest-path",
        Path(__file__).parent / "ldpc_peer/Cargo.toml",
        "--",
    ]
    rc.set_threads(1)
    for name in ("dvb-s2:short:1/2", SHORT, "dvb-s2:normal:3/4"):
        code = rc.ldpc(name)
        # So far below the threshold that every frame takes all 10 iterations.
        ratios, few = received(rc.qam(4), code, 10 * code.rate - 3, 64), 2**17 // code.n
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "h").write_text(alist(code) + "\n")
            ratios[:few].tofile(Path(folder, "ratios"))
            variants = [
                layers + rule + kind for layers in ("HL", "") for rule in ("Tanh", "Phi") for kind in ("f32", "f64")
            ]
            command = [*peer, Path(folder, "h"), Path(folder, "ratios"), "10", *variants * 2]
            lines = subprocess.check_output(command, text=True, env=native, timeout=1200).splitlines()
        variant, seconds, iterations = min(map(str.split, lines), key=lambda cells: float(cells[1]))
        assert int(iterations) == 10 * few
        for schedule in ("layered", "flooding"):
            (ours,) = best_times(partial(code.decode, ratios, iterations=10, schedule=schedule), rounds=3)
            work = f"{name}, 10 {schedule} iterations on one core, {code.k * 64 / ours / 1e6:.1f} Mbit/s, a frame"
            compare(work, f"ldpc-toolbox's {variant}", ours / 64, float(seconds) / few, 5)
    rc.set_threads(threads)
    for name, x in (("16-QAM", rc.qam(16)), ("rotated 16-QAM", rc.standard("dvb-t2:qam16"))):
        start, level = time.perf_counter(), rc.threshold(x, SHORT, rng=0)
        took = show(time.perf_counter() - start)
        print(f"Threshold of {name}: {level:.3f} +- {level.stderr:.3f} dB in {took} (target 30 s)")
        code, frames = rc.ldpc(SHORT), 512
        link = partial(rc.simulate, x, code, snr_db=level, errors=frames, max_frames=frames, rng=0)
        whole, decoder = best_times(link, partial(code.decode, received(x, code, level, frames)))
        print(f"    {frames / whole:.0f} frames a second, in {whole / decoder:.2f} of the decoder's time (target 1.5)")


if __name__ == "__main__":
    for name, part in (("curves", curves), ("atsc", beside_atsc), ("slow", slow), ("speed", speed)):
        if name in (sys.argv[1:] or [name]):
            announce(f"Coded link: {name}")
            part()
