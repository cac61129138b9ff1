"""Outages: known figures, error bars, speed, growth and designs. Name some of the parts to run only those."""

from __future__ import annotations

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

import rotacon as rc
from harness import announce, best_times, compare, show
from outage_peers import LANES, Boundary, count_outages
from rotacon._measures.outage.snr import first_is_precise, outage_snrs
from rotacon._measures.outage.word import GaussianWord

Result = TypeVar("Result")

SEEDS = 100
TWO_FADES = rc.SlowFading(2)
TDL_A = rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=32)
TU6 = rc.Multipath("tu6", bandwidth=8e6, subcarriers=32)
# From an independent prototype: size, rate, metric and angle; the SNRs for outages of 0.01 and 0.001; their accuracy.
# Where a point has a diversity of 1, its second SNR is 0.05 to 0.11 dB below what quadrature gives.
KNOWN_ON_TWO_FADES = [
    (4, 1.5, "cm", 0.0, (23.215, 33.148), 0.03),
    (4, 1.5, "cm", 0.598, (15.482, 20.640), 0.03),
    (4, 1.5, "bicm", 0.448, (16.014, 21.181), 0.03),
    (4, 1.0, "cm", 0.0, (12.71,), 0.03),
    (16, 3.0, "cm", 0.0, (28.199, 38.085), 0.03),
    (16, 3.0, "cm", 0.589, (22.003, 27.193), 0.03),
    (16, 3.0, "bicm", 0.0, (28.35, 38.2), 0.05),
    (16, 3.0, "bicm", 0.2932, (22.96, 28.21), 0.05),
    (16, 3.0, "bicm", 0.4636, (25.22, 34.02), 0.05),
]
KNOWN_ON_MULTIPATH = [(TDL_A, 0.0, 17.37), (TDL_A, 0.448, 15.87), (TU6, 0.0, 12.55), (TU6, 0.448, 11.97)]
KNOWN_BEST = [(4, 1.5, "cm", 15.482), (4, 1.5, "bicm", 16.014), (4, 1.0, "cm", 11.99), (4, 1.0, "bicm", 12.45)]


def turned(size: int, t: float) -> rc.Constellation:
    return rc.qam(size).rotate(rc.rotation(2, t))


def by_quadrature(x: rc.Constellation, rate: float, metric: str) -> Boundary:
    return Boundary(x.points if x.labels is None else x.points[np.argsort(x.labels)], rate, metric)


def timed(job: Callable[[], Result]) -> tuple[Result, str]:
    start = time.perf_counter()
    return job(), show(time.perf_counter() - start)


def verdict(is_met: bool) -> str:
    return "" if is_met else " MISSED"


def figures() -> None:
    for size, rate, metric, t, known, accuracy in KNOWN_ON_TWO_FADES:
        x = turned(size, t)
        boundary = by_quadrature(x, rate, metric)
        for outage, theirs in zip((0.01, 0.001), known, strict=False):
            ours, took = timed(
                partial(rc.required_snr, x, rate, outage=outage, metric=metric, channel=TWO_FADES, rng=0)
            )
            exact = boundary.snr_db(outage)
            print(
                f"{size}-QAM, {rate} bit, {metric}, t = {t}, {outage}: {ours:.3f} +- {ours.stderr:.3f} dB in {took}; "
                f"quadrature {exact:.3f}{verdict(abs(ours - exact) <= 0.03)}; "
                f"prototype {theirs}{verdict(abs(ours - theirs) <= accuracy)}",
                flush=True,
            )
    for channel, t, theirs in KNOWN_ON_MULTIPATH:
        ours, took = timed(partial(rc.required_snr, turned(4, t), 1.5, outage=0.01, channel=channel, rng=0))
        print(f"{channel.in_words}, t = {t}: {ours:.3f} +- {ours.stderr:.3f} dB in {took}; prototype {theirs}", end="")
        print(verdict(abs(ours - theirs) <= 0.05), flush=True)
    for rate, outage, theirs in [(1.5, 0.01, 14.694), (1.5, 0.001, 19.85), (1, 0.01, 11.81), (3, 0.01, 21.261)]:
        snrs = outage_snrs([GaussianWord(2, 1, rate)], TWO_FADES, outage, first_is_precise, 0, None)
        ours = snrs.decibels.values[0]
        print(f"The pictures' Gaussian input, {rate} bit, {outage}: {ours:.3f} dB; prototype {theirs}", end="")
        print(verdict(abs(ours - theirs) <= 0.03), flush=True)


def coverage() -> None:
    """The truth is by quadrature on two Rayleigh fades, and else the mean of all seeds."""
    in_space = rc.qam(4, 4).rotate(rc.algebraic_rotation(4))
    rows = rc.Measured(np.random.default_rng(0).rayleigh(size=(2000, 4)) * [1, 0.5, 1.5, 1])
    cases = [
        *((turned(4, 0.448), 1.5, "bicm", TWO_FADES, outage) for outage in (0.01, 1e-5)),
        (rc.qam(4), 1.5, "bicm", TWO_FADES, 1e-5),
        (turned(16, 0.589), 3, "cm", TWO_FADES, 1e-5),
        (in_space, 3, "cm", rc.SlowFading(4), 1e-5),
        (turned(4, 0.448), 1.5, "bicm", rc.SlowFading(3, rc.Rician(3)), 1e-5),
        (rc.qam(4), 1.5, "bicm", TDL_A, 1e-5),
        (turned(4, 0.448), 1.5, "bicm", rows, 0.01),
    ]
    for x, rate, metric, channel, outage in cases:
        start = time.perf_counter()
        measure = partial(rc.required_snr, x, rate, outage=outage, metric=metric, channel=channel)
        runs = [measure(rng=seed) for seed in range(SEEDS)]
        took = show((time.perf_counter() - start) / SEEDS)
        errors = np.array([run.stderr for run in runs])
        truth = by_quadrature(x, rate, metric).snr_db(outage) if channel == TWO_FADES else np.mean(runs)
        misses = np.abs(np.array(runs) - truth) / errors
        covered = np.mean(misses <= 1.96)
        print(
            f"{x.size} points, {metric}, {channel.in_words}, {outage}: {truth:.3f} dB, {took} each; errors up to "
            f"{errors.max():.4f} dB cover {covered:.0%}; worst miss {misses.max():.1f}"
            + verdict(covered >= 0.88 and errors.max() <= 0.03),
            flush=True,
        )


def speed() -> None:
    x = rc.qam(4, 4).rotate(rc.algebraic_rotation(4))
    for metric in ("cm", "bicm"):
        job = partial(rc.required_snr, x, 3, outage=1e-4, metric=metric, channel=rc.SlowFading(4), rng=0)
        (seconds,) = best_times(job, rounds=3)
        print(f"4D 4-QAM, four fades, {metric}, 1e-4: +- {job().stderr:.4f} dB in {show(seconds)} (target 30 s)")
    # The peer is given the boundary and the SNR for nothing, and only counts.
    draws, streams = 2**28, np.random.default_rng(1).integers(2**64, size=(16, 4, LANES), dtype=np.uint64)
    for x, rate, metric in ((turned(4, 0.448), 1.5, "bicm"), (turned(16, 0.589), 3, "cm")):
        boundary = by_quadrature(x, rate, metric)
        snr_db = boundary.snr_db(1e-4)
        theirs = partial(count_outages, boundary.table(snr_db), draws, streams)
        ours = partial(rc.outage, x, rate, snr_db=snr_db, metric=metric, channel=TWO_FADES)
        np.testing.assert_allclose(theirs() / draws, 1e-4, rtol=0.03)
        error = np.sqrt(np.mean([(ours(rng=seed).value / 1e-4 - 1) ** 2 for seed in range(SEEDS)]))
        our_seconds, their_seconds = best_times(lambda ours=ours: [ours(rng=seed) for seed in range(10)], theirs)
        needed = 1 / 1e-4 / error**2
        work = f"{x.size} points, {metric}, two fades, an outage of 1e-4 to {error:.3%}"
        peer = f"tuned Numba, {needed:.2g} draws at {draws / their_seconds:.2g} a second"
        compare(work, peer, our_seconds / 10, their_seconds * needed / draws, 100)


def growth() -> None:
    """Ten times the subcarriers or rows may take ten times as much."""
    rng = np.random.default_rng(0)
    kinds = {
        "subcarriers": lambda count: rc.Multipath("tdl-c", bandwidth=20e6, delay_spread=300e-9, subcarriers=count),
        "rows of 64 fades": lambda count: rc.Measured(np.fft.fft(rng.normal(size=(count, 4, 2)) @ [1, 1j], 64)),
    }
    for name, channel_of in kinds.items():
        for count in (300, 3000, 30_000):
            job = partial(rc.required_snr, turned(16, 0.3), 3, outage=0.05, channel=channel_of(count), rng=0)
            tracemalloc.start()
            snr_db, took = timed(job)
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            print(f"{count} {name}: +- {snr_db.stderr:.4f} dB in {took}, {peak:.1f} MiB of arrays", flush=True)


def designs() -> None:
    settings = {"outage": 0.01, "channel": TWO_FADES}
    best_rotated = {}
    for size, rate, metric, theirs in [*KNOWN_BEST, (16, 3, "cm", 22.003), (16, 3, "bicm", None)]:
        design, took = timed(partial(rc.best_angle, rc.qam(size), rate=rate, metric=metric, rng=0, **settings))
        angles = np.linspace(0, np.pi / 4, 158)
        scan = [rc.required_snr(turned(size, t), rate, metric=metric, rng=1, **settings) for t in angles]
        ours, dense = (
            by_quadrature(turned(size, t), rate, metric).snr_db(0.01) for t in (design.t, angles[np.argmin(scan)])
        )
        best_rotated[size, metric] = min(ours, dense)
        print(
            f"best_angle, {size}-QAM, {rate} bit, {metric}: t = {design.t:.3f}, {ours:.3f} dB by quadrature, "
            f"in {took}; a dense scan {dense:.3f}{verdict(ours <= dense + 0.02)}; prototype {theirs}",
            flush=True,
        )
    for metric in ("cm", "bicm"):
        for seed in range(3):
            design, took = timed(partial(rc.optimize_points, 16, rate=3, metric=metric, rng=seed, **settings))
            ours = by_quadrature(design.constellation, 3, metric).snr_db(0.01)
            lead = best_rotated[16, metric] - ours
            print(f"16 free points, {metric}: {ours:.3f} dB by quadrature, in {took}; ", end="")
            print(f"{lead:.3f} dB ahead of rotated QAM{verdict(lead >= 0.05)}", flush=True)


if __name__ == "__main__":
    rc.required_snr(rc.qam(4), 1, outage=0.1, channel=TWO_FADES)  # It imports what it needs.
    for part in (figures, coverage, speed, growth, designs):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            announce(f"Outage: {part.__name__}")
            part()
