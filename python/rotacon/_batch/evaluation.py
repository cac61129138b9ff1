"""Every rate of several constellations, side by side."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from .._base.checks import Seed, TooLargeError, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._measures.estimate import Estimate, warn_if_short
from .._measures.metrics import measure
from .._model.channels import Channel
from .._model.constellation import Constellation, has_bits


def evaluation_rows(
    constellations: Mapping[str, Constellation],
    noise: Noise,
    metrics: Sequence[str],
    channel: Channel,
    tol: float | None,
    rng: Seed,
    progress: Progress,
) -> list[dict[str, Any]]:
    """A row for each constellation and SNR. A rate that cannot be had is `None`."""
    cases, seed, rows = [(name, level) for name in constellations for level in noise.each()], seed_of(rng), []
    for (name, level), case_stage in stages(progress, cases):
        x = constellations[name]
        rows.append({"name": name, "size": x.size, "dim": x.dim, noise.keyword: level.value})
        for metric, stage in stages(case_stage, metrics):
            rate = _rate_if_possible(x, metric, channel, level, seed, stage, tol)
            rows[-1] |= dict(zip((metric, f"{metric}_stderr"), rate or (None, None), strict=True))
    return rows


def _rate_if_possible(
    x: Constellation, metric: str, channel: Channel, noise: Noise, seed: int, progress: Progress, tol: float | None
) -> Estimate[float] | None:
    if metric == "bicm" and not has_bits(x):
        return None
    try:
        rate = measure(x, metric, channel, float(noise.flat_n0(x)[0]), seed, progress, tol)
    except TooLargeError as error:
        warnings.warn(str(error), RuntimeWarning, stacklevel=1)
        return None
    warn_if_short([rate], tol or 0.01)
    return rate
