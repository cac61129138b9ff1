"""What `rotacon design` says about a design."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._algebraic import algebraic_kinds, algebraic_rotation
from .._channels import ignores_rotation
from .._checks import seed_of
from .._constellation import Constellation, has_bits, with_matrix
from .._design.curvature import certify
from .._design.result import Design
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, measure, required_snr
from .output import NOISE_NAMES, say, say_table, with_error

_SYMBOLS = {"cutoff": "R", "cm": "CM", "bicm": "BICM"}
_QUICK_POINTS = 4096
_QUICK_SECONDS = 4.0
_MAX_SHOWN_DIM = 16
Comparison = dict[str, dict[str, Estimate]]


def gain_in_db(x: Constellation, design: Design, seed: int | None) -> float | None:
    """How much more SNR `x` needs to reach the design's rate. `None` if that is not resolved."""
    if design.gain == 0:
        return 0.0
    if x.bits - design.rate < 1e-11 + 3 * design.stderr:
        return None
    with suppress(ValueError):  # With erasures, no SNR may be enough.
        return (
            float(required_snr(x, design.rate, metric=design.metric, channel=design.channel, rng=seed)) - design.snr_db
        )
    return None


def report_lines(x: Constellation, design: Design, seed: int | None) -> tuple[Comparison, list[str]]:
    """Every quick rate of the design and of its rivals, and what they mean for the user."""
    seed = seed_of(seed)  # The same samples for every rival.
    given = "no rotation" if x._matrix is None else "as given"
    rivals = {given: x}
    if x.dim > 1 and (kinds := algebraic_kinds(x.dim)):
        rivals[f"algebraic ({kinds[0]})"] = with_matrix(x, algebraic_rotation(x.dim))
    rivals["this design"] = design.constellation
    metrics = [
        name for name in METRICS if name == "cutoff" or (x.size <= _QUICK_POINTS and (name == "cm" or has_bits(x)))
    ]
    known = {
        (given, design.metric): Estimate(design.baseline, design.baseline_stderr),
        ("this design", design.metric): Estimate(design.rate, design.stderr),
    }
    comparison: Comparison = {}
    for name, rival in rivals.items():
        comparison[name] = {}
        for metric in dict.fromkeys([*metrics, design.metric]):
            tol, rng = 0.02 if metric == "cutoff" else 2e-3 if x.size <= 256 else 5e-3, np.random.default_rng(seed)
            with suppress(ValueError):  # A rival that is too large to measure is left out.
                rate = known.get((name, metric)) or measure(rival, metric, design.channel, design.n0, rng, tol=tol)
                comparison[name][metric] = rate
    notes = [_saddle_note(design), _bicm_note(comparison[given].get("bicm"), comparison["this design"].get("bicm"))]
    if ignores_rotation(design.channel, x.dim) and design.rotate:
        notes.append("All coordinates share one gain here, so no rotation changes anything.")
    return comparison, [note for note in notes if note]


def _saddle_note(design: Design) -> str | None:
    x = design.base
    if design.rotate != "family" or design.metric != "cutoff" or design.stderr or not 2 < x.dim <= _MAX_SHOWN_DIM:
        return None
    with suppress(ValueError):
        if x._routes.cheapest(8).seconds(x.dim**2 * (8 + x.dim)) > _QUICK_SECONDS:
            return None
        kind = certify(x, design.matrix, n0=design.n0, channel=design.channel).kind
        if kind != "maximum":
            point = "a saddle" if kind == "saddle" else "not even a critical point"
            return f"The family's best is {point} of SO({x.dim}): --rotate full does better."
    return None


def _bicm_note(before: Estimate | None, after: Estimate | None) -> str | None:
    if before is None or after is None or before.value - after.value <= 3 * math.hypot(before.stderr, after.stderr):
        return None
    return (
        f"This design lowers BICM capacity, from {before.value:.3f} to {after.value:.3f} bit. "
        "For a bit-wise receiver use --metric bicm."
    )


def _db(gain_db: float | None, design: Design) -> str:
    return "-" if gain_db is None else f"{gain_db:.{2 if design.stderr else 3}f}"


def say_report(design: Design, gain_db: float | None, comparison: Comparison, notes: list[str]) -> None:
    say(f"{design.channel}, Eb/N0 = {design.ebn0_db:.4g} dB, SNR = {design.snr_db:.4g} dB\n")
    if design.t is not None:
        say(f"t = {design.t:.6f} rad ({math.degrees(design.t):.3f} degrees)")
    if design.alpha is not None:
        say(f"alpha = {', '.join(f'{level:.5f}' for level in design.alpha)}")
    rate, baseline = Estimate(design.rate, design.stderr), Estimate(design.baseline, design.baseline_stderr)
    before = (
        "as given" if "as given" in comparison else "unrotated" if design.alpha is None else "uniform and unrotated"
    )
    say(f"{_SYMBOLS[design.metric]} = {with_error(rate)} bit against {with_error(baseline)} {before}")
    gain = Estimate(design.gain, math.hypot(design.stderr, design.baseline_stderr) if design.gain else 0)
    say(f"gain = {with_error(gain)} bit" + ("" if gain_db is None else f", or {_db(gain_db, design)} dB at equal rate"))
    if design.stderr:
        say(f"Rates with +- are sampled, and that is their standard error; --seed {design.seed} repeats the search.")
    say()
    metrics = [metric for metric in METRICS if any(metric in rates for rates in comparison.values())]
    rows = ([name, *(with_error(rates.get(metric)) for metric in metrics)] for name, rates in comparison.items())
    say_table(["bit per point", *(METRICS[metric] for metric in metrics)], rows)
    if len(design.matrix) > _MAX_SHOWN_DIM:
        say(f"\nThe {len(design.matrix)} x {len(design.matrix)} matrix is in --json and -o.")
    else:
        say("\nmatrix (x -> Qx)")
        for row in np.round(design.matrix, 6) + 0:
            say(" ".join(f"{entry:10.6f}" for entry in row))
    for note in notes:
        say(f"\n{note}")


def say_summary(designs: list[Design], gains_db: list[float | None], keyword: str) -> None:
    columns = {f"{NOISE_NAMES[keyword]} (dB)": [f"{getattr(each, keyword):g}" for each in designs]}
    if designs[0].t is not None:
        columns["t (rad)"] = [f"{each.t:.6f}" for each in designs]
        columns["t (deg)"] = [f"{math.degrees(each.t or 0):.3f}" for each in designs]
    columns[f"{_SYMBOLS[designs[0].metric]} (bit)"] = [with_error(Estimate(each.rate, each.stderr)) for each in designs]
    columns["baseline"] = [with_error(Estimate(each.baseline, each.baseline_stderr)) for each in designs]
    columns["gain (bit)"] = [f"{each.gain:.{4 if each.stderr else 6}f}" for each in designs]
    columns["gain (dB)"] = [_db(gain_db, each) for gain_db, each in zip(gains_db, designs, strict=True)]
    if designs[0].alpha is not None:
        columns["alpha"] = [" ".join(f"{level:.4f}" for level in np.ravel(each.alpha)) for each in designs]  # type: ignore[arg-type]
    say(f"{designs[0].channel}\n")
    say_table(list(columns), zip(*columns.values(), strict=True))
    say("\n--json, or one SNR, gives the matrices.")
