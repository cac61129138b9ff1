"""Several constellations side by side: their rates, the SNRs that they need, or their outage probabilities."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .._base.checks import Seed, TooLargeError, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._measures.case import Case
from .._measures.curves import OutOfReachError
from .._measures.estimate import Estimate, warn_if_short
from .._measures.metrics import METRICS, MetricName
from .._measures.outage.probability import outage as outage_probability
from .._measures.required_snr import required_snr
from .._model.channels import Channel
from .._model.constellation import Constellation

_WARNING_STDERR = 0.01  # In bits. Unless `tol` is given, only a larger standard error gets a warning.


def evaluation_rows(
    constellations: Mapping[str, Constellation],
    noise: Noise,
    metrics: Sequence[MetricName],
    channel: Channel,
    tol: float | None,
    rng: Seed,
    progress: Progress,
) -> Iterator[dict[str, Any]]:
    """A row for each constellation and SNR, as it is measured. A rate that cannot be had is `None`."""
    cases = [(name, level) for name in constellations for level in noise.one_by_one()]
    seed = seed_of(rng)
    for (name, level), case_stage in stages(progress, cases):
        x = constellations[name]
        row = _row_of(name, x) | {noise.keyword: level.value}
        for metric, stage in stages(case_stage, metrics):
            rate = _rate_if_possible(x, metric, channel, level, seed, stage, tol)
            row[metric] = None if rate is None else rate.value
            row[f"{metric}_stderr"] = None if rate is None else rate.stderr
        yield row


def snr_rows(
    constellations: Mapping[str, Constellation],
    rates: Mapping[str, Sequence[float]],
    outage: float | None,
    metrics: Sequence[MetricName],
    channel: Channel,
    rng: Seed,
    progress: Progress,
) -> Iterator[dict[str, Any]]:
    """A row for each constellation and each of its rates. An SNR that cannot be had is `None`."""
    seed = seed_of(rng)
    for (name, rate), case_stage in stages(progress, _with_rates(rates)):
        x = constellations[name]
        row = _row_of(name, x) | {"rate": rate, "outage": outage}
        for metric, stage in stages(case_stage, metrics):
            row |= {f"{metric}_snr_db": None, f"{metric}_snr_db_stderr": None}
            if METRICS[metric].can_measure(x):
                with _warning_if_impossible(name):
                    snr = required_snr(x, rate, outage=outage, metric=metric, channel=channel, rng=seed, progress=stage)
                    row |= {f"{metric}_snr_db": float(snr), f"{metric}_snr_db_stderr": snr.stderr}
        yield row


def outage_rows(
    constellations: Mapping[str, Constellation],
    rates: Mapping[str, Sequence[float]],
    noise: Noise,
    metrics: Sequence[MetricName],
    channel: Channel,
    rng: Seed,
    progress: Progress,
) -> Iterator[dict[str, Any]]:
    """A row for each constellation, rate and SNR. All SNRs are measured at once, since one boundary serves them."""
    seed = seed_of(rng)
    for (name, rate), case_stage in stages(progress, _with_rates(rates)):
        x = constellations[name]
        rows = [_row_of(name, x) | {"rate": rate, noise.keyword: level.value} for level in noise.one_by_one()]
        for metric, stage in stages(case_stage, metrics):
            values = stderrs = [None] * len(rows)
            if METRICS[metric].can_measure(x):
                with _warning_if_impossible(name):
                    curve = outage_probability(
                        x, rate, n0=noise.flat_n0(x), metric=metric, channel=channel, rng=seed, progress=stage
                    )
                    values, stderrs = curve.value.tolist(), curve.stderr.tolist()
            for row, value, stderr in zip(rows, values, stderrs, strict=True):
                row |= {f"{metric}_outage": value, f"{metric}_outage_stderr": stderr}
        yield from rows


def _row_of(name: str, x: Constellation) -> dict[str, Any]:
    return {"name": name, "size": x.size, "dim": x.dim}


def _with_rates(rates: Mapping[str, Sequence[float]]) -> list[tuple[str, float]]:
    return [(name, rate) for name in rates for rate in rates[name]]


@contextmanager
def _warning_if_impossible(name: str) -> Iterator[None]:
    """One constellation that never reaches a rate, as under erasures, is part of the comparison."""
    try:
        yield
    except (TooLargeError, OutOfReachError) as error:
        warnings.warn(f"{name}: {error}", RuntimeWarning, stacklevel=1)


def _rate_if_possible(
    x: Constellation,
    metric: MetricName,
    channel: Channel,
    noise: Noise,
    seed: int,
    progress: Progress,
    tol: float | None,
) -> Estimate[float] | None:
    if not METRICS[metric].can_measure(x):
        return None
    try:
        rate = METRICS[metric].measure(Case(x, channel, float(noise.flat_n0(x)[0])), seed, progress, tol)
    except TooLargeError as error:
        warnings.warn(str(error), RuntimeWarning, stacklevel=1)
        return None
    warn_if_short([rate], tol or _WARNING_STDERR)
    return rate
