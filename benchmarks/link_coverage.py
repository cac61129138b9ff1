"""How often the coded link's 95% intervals hold the truth. Arguments: `stops`, or names of CASES; by default all.

The truth comes from long runs of `simulate` with seeds of their own. Thresholds and gains are read from the command,
which is where a gain gets its error.
"""

from __future__ import annotations

import contextlib
import io
import json
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import rotacon as rc
from harness import announce
from rotacon._cli import main as command

SEEDS = 100
LEAST_COVERAGE = 0.88
WORST_MISS = 4.5  # In standard errors.
TRUTH_ERRORS = 40_000  # At each of five SNRs, which makes the truth over 4 times as precise as the best search.


class Case(NamedTuple):
    names: tuple[str, str]
    code: str
    channel: str
    fer: float
    reach_db: float
    """The truth is fitted over so much to each side of a threshold."""
    interleaver: str = "random"

    @property
    def options(self) -> list[str]:
        return f"--code {self.code} --channel {self.channel} --interleaver {self.interleaver} --iterations 20".split()


CASES = {
    "256": Case(("qam256", "atsc3:nuc256:8/15"), "5g-nr:128/256", "awgn", 0.1, 0.3),
    "1024": Case(("qam1024", "atsc3:nuc1024:8/15"), "5g-nr:160/300", "awgn", 0.1, 0.3),
    "fading": Case(("qam16", "dvb-t2:qam16"), "5g-nr:120/240", "rayleigh", 0.05, 0.3),
    # Unrotated, these level off at 0.7 and 0.6 of the target.
    "rician-floor": Case(("qam4", "dvb-t2:qam4"), "5g-nr:40/80", "rician:20,erasure=0.24", 0.01, 0.4, "none"),
    "rayleigh-floor": Case(("qam16", "dvb-t2:qam16"), "5g-nr:60/100", "rayleigh:erasure=0.2", 0.08, 1.0),
}


class Run(NamedTuple):
    rows: list[dict[str, Any]]
    has_warned: bool


def simulate(case: Case, names: tuple[str, ...], options: str, seed: int) -> Run:
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors), contextlib.suppress(SystemExit):
        command(["simulate", *names, *case.options, *options.split(), "--seed", str(seed), "--json"])
    return Run(json.loads(output.getvalue()), "warning" in errors.getvalue().lower())


def report(name: str, found: list[tuple[float | None, float | None]], truth: float, warned: list[bool]) -> None:
    """`found` has each seed's value and standard error. A refusal counts as not covered."""
    value, stderr = np.array(found, float).T
    misses = np.abs(value - truth) / stderr
    covered, worst = np.mean(misses < 1.96), np.nanmax(misses[~np.array(warned)], initial=0)
    verdict = "" if covered >= LEAST_COVERAGE and worst <= WORST_MISS else " MISSED"
    print(
        f"    {name} = {truth:.4g}: {covered:.0%} covered, worst unwarned miss {worst:.1f} stderr; stderr "
        f"{np.nanmedian(stderr):.2g}, spread {np.nanstd(value):.2g}; {sum(warned)} warned, "
        f"{np.isnan(value).sum()} refused{verdict}",
        flush=True,
    )


def true_threshold(case: Case, name: str, near_db: float) -> float:
    """Where a parabola through the logarithms of five long runs' rates meets the target."""
    offsets = np.linspace(-case.reach_db, case.reach_db, 5)
    long_runs = [
        simulate(case, (name,), f"--snr {near_db + offset} --errors {TRUTH_ERRORS} --max-frames 1e9", 1000 + index)
        for index, offset in enumerate(offsets)
    ]
    parabola = np.polynomial.Polynomial.fit(offsets, [np.log(run.rows[0]["fer"] / case.fer) for run in long_runs], 2)
    return near_db + brentq(parabola, offsets[0], offsets[-1])


def cover(case: Case) -> None:
    print(f"{' and '.join(case.names)}, {' '.join(case.options)}", flush=True)
    pilot = simulate(case, case.names, f"--fer {case.fer}", 999).rows
    truths = [true_threshold(case, row["name"], row["snr_db"]) for row in pilot]
    for errors in (10, 100):
        runs = [simulate(case, case.names[:1], f"--snr {truths[0]} --errors {errors}", seed) for seed in range(SEEDS)]
        rates = [(run.rows[0]["fer"], run.rows[0]["fer_stderr"]) for run in runs]
        report(f"{errors} errors, frame error rate", rates, case.fer, [run.has_warned for run in runs])
    for stop, options in (("100 errors", "--errors 100"), ("default", "")):
        runs = [simulate(case, case.names, f"--fer {case.fer} {options}", seed) for seed in range(SEEDS)]
        warned = [run.has_warned for run in runs]
        for index, name in enumerate(case.names):
            thresholds = [(run.rows[index]["snr_db"], run.rows[index]["snr_stderr"]) for run in runs]
            report(f"{stop}, threshold of {name}", thresholds, truths[index], warned)
        gains = [(run.rows[1]["gain_db"], run.rows[1]["gain_db_stderr"]) for run in runs]
        report(f"{stop}, gain", gains, truths[0] - truths[1], warned)


def cover_stops() -> None:
    """Both error rates, under each rule for stopping."""
    x, code, settings = rc.qam(16), rc.ldpc("5g-nr:120/240"), {"iterations": 10, "snr_db": 11.0}
    print("qam16, 5g-nr:120/240 at 11 dB", flush=True)
    truth = rc.simulate(x, code, errors=10**6, max_frames=10**6, rng=1000, **settings)
    for stop in ({"errors": 100}, {"errors": 10}, {"errors": 2}, {"max_frames": 100}):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            runs = [rc.simulate(x, code, rng=seed, **stop, **settings) for seed in range(4 * SEEDS)]
        for rate in ("fer", "ber"):
            report(
                f"{stop}, {rate}", [getattr(run, rate) for run in runs], getattr(truth, rate).value, [False] * len(runs)
            )


if __name__ == "__main__":
    announce("Coded link: error bars")
    for chosen in sys.argv[1:] or ["stops", *CASES]:
        if chosen == "stops":
            cover_stops()
        else:
            cover(CASES[chosen])
