"""Every rate of several constellations, side by side."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._base.checks import Seed, TooLargeError, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._measures.case import Case
from .._measures.estimate import Estimate, warn_if_short
from .._measures.metrics import METRICS, MetricName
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
        row: dict[str, Any] = {"name": name, "size": x.size, "dim": x.dim, noise.keyword: level.value}
        for metric, stage in stages(case_stage, metrics):
            rate = _rate_if_possible(x, metric, channel, level, seed, stage, tol)
            row[metric] = None if rate is None else rate.value
            row[f"{metric}_stderr"] = None if rate is None else rate.stderr
        yield row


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
