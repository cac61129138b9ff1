"""What `rotacon design` says about a design."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._design.comparison import Comparison
from .._design.result import Design
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, Decibels
from .._model.channels import ignores_rotation
from .output import NOISE_NAMES, decibels_with_error, say, say_table, with_error

_SYMBOLS = {"cutoff": "R", "cm": "CM", "bicm": "BICM"}
_MAX_SHOWN_DIM = 16


def _notes(design: Design, comparison: Comparison) -> Iterator[str]:
    if comparison.verdict not in (None, "maximum"):
        point = "a saddle" if comparison.verdict == "saddle" else "not even a critical point"
        yield f"The family's best is {point} of SO({design.base.dim}): --rotate full does better."
    if loss := comparison.bicm_loss():
        yield (
            f"This design lowers BICM capacity, from {loss[0]:.3f} to {loss[1]:.3f} bit. "
            "For a bit-wise receiver use --metric bicm."
        )
    if design.rotate and ignores_rotation(design.channel, design.base.dim):
        yield "All coordinates share one gain here, so no rotation changes anything."


def say_report(design: Design, gain_db: Decibels | None, comparison: Comparison) -> None:
    say(f"{design.channel}, Eb/N0 = {design.ebn0_db:.4g} dB, SNR = {design.snr_db:.4g} dB\n")
    if design.t is not None:
        say(f"t = {design.t:.6f} rad ({math.degrees(design.t):.3f} degrees)")
    if design.alpha is not None:
        say(f"alpha = {', '.join(f'{level:.5f}' for level in design.alpha)}")
    rate, baseline = Estimate(design.rate, design.stderr), Estimate(design.baseline, design.baseline_stderr)
    before = (
        "as given"
        if "as given" in comparison.rates
        else "unrotated"
        if design.alpha is None
        else "uniform and unrotated"
    )
    say(f"{_SYMBOLS[design.metric]} = {with_error(rate)} bit against {with_error(baseline)} {before}")
    gain = Estimate(design.gain, design.gain_stderr)
    say(
        f"gain = {with_error(gain)} bit"
        + ("" if gain_db is None else f", or {decibels_with_error(gain_db)} dB at equal rate")
    )
    if design.stderr:
        say(f"Rates with +- are sampled, and that is their standard error; --seed {design.seed} repeats the search.")
    say()
    metrics = [metric for metric in METRICS if any(metric in rates for rates in comparison.rates.values())]
    rows = ([name, *(with_error(rates.get(metric)) for metric in metrics)] for name, rates in comparison.rates.items())
    say_table(["bit per point", *(METRICS[metric] for metric in metrics)], rows)
    if len(design.matrix) > _MAX_SHOWN_DIM:
        say(f"\nThe {len(design.matrix)} x {len(design.matrix)} matrix is in --json and -o.")
    else:
        say("\nmatrix (x -> Qx)")
        for row in np.round(design.matrix, 6) + 0:
            say(" ".join(f"{entry:10.6f}" for entry in row))
    for note in _notes(design, comparison):
        say(f"\n{note}")


def say_summary(designs: list[Design], gains_db: list[Decibels | None], keyword: str) -> None:
    columns = {f"{NOISE_NAMES[keyword]} (dB)": [f"{getattr(each, keyword):g}" for each in designs]}
    if designs[0].t is not None:
        columns["t (rad)"] = [f"{each.t:.6f}" for each in designs]
        columns["t (deg)"] = [f"{math.degrees(each.t or 0):.3f}" for each in designs]
    columns[f"{_SYMBOLS[designs[0].metric]} (bit)"] = [with_error(Estimate(each.rate, each.stderr)) for each in designs]
    columns["baseline"] = [with_error(Estimate(each.baseline, each.baseline_stderr)) for each in designs]
    columns["gain (bit)"] = [with_error(Estimate(each.gain, each.gain_stderr)) for each in designs]
    columns["gain (dB)"] = list(map(decibels_with_error, gains_db))
    if designs[0].alpha is not None:
        columns["alpha"] = [" ".join(f"{level:.4f}" for level in np.ravel(each.alpha)) for each in designs]  # type: ignore[arg-type]
    say(f"{designs[0].channel}\n")
    say_table(list(columns), zip(*columns.values(), strict=True))
    say("\n--json, or one SNR, gives the matrices.")
