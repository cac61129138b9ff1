"""Probabilistic shaping: beside independent quadrature, its speed, and its decoded gain."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

import rotacon as rc
from harness import announce, show

# The levels, the bits for each coordinate and the metric; then by independent quadrature the least SNR with equal
# probabilities, that with Boltzmann's, and their nu on the odd integers.
KNOWN = [
    (rc.AWGN(), 4, 1, "cm", 5.118, 4.818, 0.176),
    (rc.AWGN(), 4, 1, "bicm", 5.280, 4.830, 0.188),
    (rc.AWGN(), 8, 2, "cm", 12.619, 11.842, 0.0504),
    (rc.AWGN(), 8, 2, "bicm", 12.721, 11.848, 0.0517),
    (rc.AWGN(), 16, 3, "cm", 19.168, 18.091, 0.01325),
    (rc.AWGN(), 16, 3, "bicm", 19.248, 18.095, 0.01346),
    (rc.Rayleigh(), 8, 2, "cm", 15.006, 14.522, None),
    (rc.Rayleigh(), 8, 2, "bicm", 15.220, 14.707, None),
]


def known_figures() -> None:
    for channel, size, rate, metric, *known, nu in KNOWN:
        settings = {"rate": rate, "metric": metric, "channel": channel, "rng": 0}
        uniform = rc.required_snr(rc.pam(size), **settings)
        tilted, free = (
            rc.optimize_probabilities(rc.pam(size), family=each, **settings) for each in ("boltzmann", "free")
        )
        is_met = np.allclose([uniform, tilted.snr_db], known, 0, 0.01) and free.snr_db <= tilted.snr_db + 1e-4
        print(
            f"{size}-PAM, {channel}, {metric}: uniform {uniform:.4f} ({known[0]:.3f}), Boltzmann {tilted.snr_db:.4f} "
            f"({known[1]:.3f}) at nu = {tilted.nu:.4g} ({nu}), free {free.snr_db:.4f}{'' if is_met else ' MISSED'}"
        )


def timed(name: str, search: Callable[[], rc.Design]) -> None:
    start, design = time.perf_counter(), search()
    print(
        f"{name}: {design.snr_db:.3f} +- {design.snr_stderr:.3f} dB in {show(time.perf_counter() - start)}", flush=True
    )


def searches(channel: rc.AWGN | rc.Rayleigh) -> None:
    print(f"\n{channel}")
    for size, rate in ((64, 4), (256, 6)):
        print(f"Uniform {size}-QAM: {rc.required_snr(rc.qam(size), rate, metric='bicm', channel=channel):.3f} dB")
    cloud = rc.Constellation(np.random.default_rng(0).uniform(-1, 1, (256, 2)))
    search = partial(rc.optimize_probabilities, rate=6, channel=channel, rng=0)
    timed("Boltzmann, 256-QAM, BICM (target 1 s)", partial(search, rc.qam(256), metric="bicm", family="boltzmann"))
    for family in ("boltzmann", "free"):
        timed(f"{family}, 256 random points, CM (target 30 s)", partial(search, cloud, metric="cm", family=family))
    common = {"rate": 4, "metric": "bicm", "channel": channel, "rng": 0}
    timed("64-QAM, free probabilities", partial(rc.optimize_probabilities, rc.qam(64), **common))
    timed("64 points", partial(rc.optimize_points, 64, **common))
    timed("64 points and probabilities", partial(rc.optimize_points, 64, probabilities=True, **common))


def with_entropy(x: rc.Constellation, entropy: float) -> rc.Constellation:
    def tilted(nu: float) -> rc.Constellation:
        weights = np.exp(-nu * (x.points**2).sum(axis=1))
        return x.with_probabilities(weights / weights.sum())

    return tilted(brentq(lambda nu: tilted(nu).entropy - entropy, 0, 1))


def decoded_gain(channel: rc.AWGN | rc.Rayleigh) -> None:
    """All links carry 4 bit a point. The shaped one has the code nearest to what the best Boltzmann law asks for,
    and the entropy that goes with that code."""
    best = rc.optimize_probabilities(rc.qam(64), rate=4, metric="bicm", family="boltzmann", channel=channel)
    strong, *others = (rc.ldpc(f"dvb-s2:short:{name}") for name in ("2/3", "3/4", "4/5", "5/6", "8/9"))
    weak = min(others, key=lambda code: abs(4 + 6 * (1 - code.rate) - best.constellation.entropy))
    moved = rc.optimize_points(64, rate=4, metric="bicm", channel=channel, rng=0).constellation
    uniform = rc.threshold(rc.qam(64), strong, channel=channel, rng=0)
    print(f"{channel}: uniform 64-QAM at {uniform.rate:.3f} bit needs {uniform:.3f} dB")
    rivals = {"shaped": (with_entropy(rc.qam(64), 4 + 6 * (1 - weak.rate)), weak), "free points": (moved, strong)}
    for name, (x, code) in rivals.items():
        needed = rc.threshold(x, code, channel=channel, rng=1)
        promised = rc.gain_db(x, rc.qam(64), rate=4, metric="bicm", channel=channel, rng=0)
        print(
            f"    {name}, {needed.rate:.3f} bit with a code of rate {code.rate:.3f}: {needed:.3f} dB, "
            f"a decoded gain of {uniform - needed:.3f} +- {np.hypot(uniform.stderr, needed.stderr):.3f} dB; "
            f"BICM capacity promises {promised:.3f}",
            flush=True,
        )


if __name__ == "__main__":
    announce("Shaping")
    known_figures()
    for each in (rc.AWGN(), rc.Rayleigh()):
        searches(each)
        decoded_gain(each)
