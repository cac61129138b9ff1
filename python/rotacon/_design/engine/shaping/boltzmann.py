"""The best probabilities that are proportional to exp(-nu |x|^2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...._base.checks import derived_seed, probability_list
from ...._base.progress import Progress, open_stages, report
from ...._measures.cutoff.sampling import sampled_cutoff
from ...._measures.metrics import is_exact
from ...._measures.parts import distinct_parts
from ...._measures.receiver.expected_loss import integrated
from ...._model.constellation import (
    Constellation,
    assemble,
    ceiling_of,
)
from ..objectives import CapacityObjective
from ..sampled_angle import lowest_minima
from ..task import Task
from .rate import chances_of

# A place stands for nu, in steps that are even near 0 and even in its logarithm beyond.
_UNIT_TILT, _STEP, _LAST_PLACE = 0.3, 0.5, 26
_PEAKS, _NEAR_SHARE = 3, 0.95


def boltzmann_peaks(task: Task, progress: Progress) -> list[Constellation]:
    """The best first, and then the other local maxima. At low SNR there are several, as outer rings fall silent."""
    x, steps = task.x.with_probabilities(None), open_stages(progress, 12)
    spread = max(float(((factor.points**2).sum(axis=1) / x.energy).std()) for factor in x.factors)
    if spread < 1e-9:
        return [x]

    @cache
    def at(place: float) -> Constellation:
        return _tilted(x, _UNIT_TILT * math.sinh(_STEP * place) / spread)

    @cache
    def rate(place: float, is_fine: bool) -> float:
        next(steps)
        # A point at the origin may take so much that no energy is left.
        return _smooth_rate(task, at(place), is_fine) if at(place).energy > 1e-12 * x.energy else -math.inf

    rough = {0: rate(0, False)}
    for places in (range(1, _LAST_PLACE), range(-2, -_LAST_PLACE, -2)):
        ceiling = float(x.bits)
        for place in places:
            before, ceiling = ceiling, ceiling_of(at(place), task.metric)
            if ceiling < max(rough.values()) or (abs(place) > 8 and before - ceiling < 1e-4):
                break
            rough[place] = rate(place, False)
    peaks = _highest_peaks(rough)
    near = [place for place in peaks if rough[place] >= min(rough[peaks[0]], _NEAR_SHARE * rough[peaks[0]])]
    reaches = _reaches(task, at(peaks[0]))
    tops = [_top_near(lambda place: rate(place, True), start, reaches) for start in near]
    if len(tops) > 1:
        tops.sort(key=lambda place: -rate(place, True))
    report(progress, 1.0)
    return [at(place) for place in (*tops, *peaks[len(near) :])]


def exponent_of(x: Constellation) -> float | None:
    """The nu of these probabilities, or `None` if they are not Boltzmann's."""
    norms, logs = [], []
    for factor in x.factors:
        is_sent = factor.chances > 1e-20 * factor.chances.max()  # Rarer ones stand at a floor.
        norms.append((own := (factor.points[is_sent] ** 2).sum(axis=1) / x.energy) - own[0])
        logs.append(np.log(factor.chances[is_sent][0] / factor.chances[is_sent]))
    rise, fall = np.concatenate(norms), np.concatenate(logs)
    tilt = float(rise @ fall / max(rise @ rise, 1e-18))
    return tilt / x.energy if np.allclose(tilt * rise, fall, 0, 1e-8) else None


def _highest_peaks(rates: dict[int, float]) -> list[int]:
    places = sorted(rates)
    return [places[index] for index in lowest_minima(-np.array([rates[own] for own in places]), _PEAKS, periodic=False)]


def _reaches(task: Task, x: Constellation) -> tuple[float, ...]:
    """The smoother the rate, the closer together the points of a parabola may be."""
    if is_exact(x, task.metric, task.channel):
        return 1.0, 0.25, 0.01, 0.001
    losses = (integrated(part, task.about(x).n0, task.metric, 1e-4) for part in distinct_parts(x, task.channel))
    return (1.0, 0.25) if task.metric == "cutoff" or any(loss is None for loss in losses) else (1.0, 0.25, 0.05)


def _top_near(rate: Callable[[float], float], place: float, reaches: Sequence[float]) -> float:
    """Walks uphill, and then closes in by parabolas."""
    while abs(place) < _LAST_PLACE and (higher := max(place, place - 1, place + 1, key=rate)) != place:
        place = higher
    for reach in reaches:
        low, middle, high = (rate(place + step) for step in (-reach, 0, reach))
        if -math.inf < (bend := low + high - 2 * middle) < 0:
            place = round(place + reach * min(max((low - high) / (2 * bend), -2), 2), 7)
    return place


def _tilted(x: Constellation, tilt: float) -> Constellation:
    """With nu = `tilt` over the energy of `x`."""
    each = (chances_of(-tilt * ((own.points**2).sum(axis=1) / x.energy)) for own in x.factors)
    factors = [(*own, probability_list(p, len(p))) for own, p in zip(x.factors, each, strict=True)]
    return assemble(factors, x.rotation, x.bit_order)


def _smooth_rate(task: Task, x: Constellation, is_fine: bool) -> float:
    """Exact, by quadrature, or on samples that are the same for any probabilities. BICM's may be below zero."""
    task = task.about(x)
    if task.metric == "cutoff":
        if is_exact(x, "cutoff", task.channel):
            return task.rate(x, "search").value
        return sampled_cutoff(x, task.channel, task.n0, 0.01, derived_seed(task.seed, "search")).value
    rate = x.entropy
    for part in distinct_parts(x, task.channel):
        if (loss := integrated(part, task.n0, task.metric, 1e-4)) is not None:
            rate -= part.copies * loss.value
        else:
            objective = CapacityObjective(
                task._replace(x=part.x, channel=part.channel), fine=is_fine, has_gradient=False
            )
            rate -= part.copies * math.exp(objective.log_loss(np.eye(part.x.dim)))
    return rate
