"""The best probabilities that are proportional to exp(-nu |x|^2).

A "place" stands for nu, in steps that are even near 0 and even in its logarithm beyond.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...._base.checks import probability_list
from ...._base.progress import Progress, open_stages, report
from ...._model.constellation import Constellation, assemble
from ..sampled_angle import lowest_minima
from ..task import Task
from .logits import probabilities_of

# At a place p, the logits have a standard deviation of _UNIT_TILT sinh(_STEP p).
_UNIT_TILT = 0.3
_STEP = 0.5
_LAST_PLACE = 26  # There all but the innermost ring have long been silent.
_PEAKS = 3
_NEAR_SHARE = 0.95  # A peak with less of the best rough rate is not worth placing closely.
# How closely a top is placed. Any closer, and the search would follow the rate's own error.
_SUMMED_TOLERANCE = 1e-5
_INTEGRATED_TOLERANCE = 5e-3
_SAMPLED_TOLERANCE = 0.2
_OFFSET = 1000  # SciPy's tolerance is relative. About so large a number it is as good as absolute.


def boltzmann_peaks(task: Task, progress: Progress) -> list[Constellation]:
    """The best first, and then the other local maxima. At low SNR there are several, as outer rings fall silent."""
    x = task.x.with_probabilities(None)
    steps = open_stages(progress, 12)
    spread = max(float(((factor.points**2).sum(axis=1) / x.energy).std()) for factor in x.factors)
    if spread < 1e-9:
        return [x]

    @cache
    def at(place: float) -> Constellation:
        return _tilted(x, _UNIT_TILT * math.sinh(_STEP * place) / spread)

    @cache
    def rate(place: float, is_fine: bool) -> float:
        next(steps)
        if at(place).energy <= 1e-12 * x.energy:  # A point at the origin may take so much that no energy is left.
            return -math.inf
        return task.criterion.smooth_rate(task.about(at(place)).case, task.seed, is_fine=is_fine)

    rough = {0: rate(0, False)}
    for places in (range(1, _LAST_PLACE), range(-2, -_LAST_PLACE, -2)):
        ceiling = float(x.bits)
        for place in places:
            before = ceiling
            ceiling = task.metric.ceiling(at(place))
            if ceiling < max(rough.values()) or (abs(place) > 8 and before - ceiling < 1e-4):
                break
            rough[place] = rate(place, False)
    peaks = _highest_peaks(rough)
    near = [place for place in peaks if rough[place] >= min(rough[peaks[0]], _NEAR_SHARE * rough[peaks[0]])]
    tolerance = _SAMPLED_TOLERANCE
    if task.criterion.is_noiseless(task.about(at(peaks[0])).case):
        tolerance = _SUMMED_TOLERANCE if task.metric.is_summed else _INTEGRATED_TOLERANCE
    tops = [_top_near(lambda place: rate(place, True), start, tolerance) for start in near]
    if len(tops) > 1:
        tops.sort(key=lambda place: -rate(place, True))
    report(progress, 1.0)
    return [at(place) for place in (*tops, *peaks[len(near) :])]


def exponent_of(x: Constellation) -> float | None:
    """The nu of these probabilities, or `None` if they are not Boltzmann's."""
    rises = []
    falls = []
    for factor in x.factors:
        is_sent = factor.chances > 1e-20 * factor.chances.max()  # Rarer ones stand at a floor.
        powers = (factor.points[is_sent] ** 2).sum(axis=1) / x.energy
        rises.append(powers - powers[0])
        falls.append(np.log(factor.chances[is_sent][0] / factor.chances[is_sent]))
    rise = np.concatenate(rises)
    fall = np.concatenate(falls)
    tilt = float(rise @ fall / max(rise @ rise, 1e-18))
    return tilt / x.energy if np.allclose(tilt * rise, fall, 0, 1e-8) else None


def _highest_peaks(rates: dict[int, float]) -> list[int]:
    places = sorted(rates)
    falling = -np.array([rates[place] for place in places])
    return [places[index] for index in lowest_minima(falling, _PEAKS, periodic=False)]


def _top_near(rate: Callable[[float], float], place: float, tolerance: float) -> float:
    """Walks uphill, and then closes in by Brent's parabolas."""
    from scipy.optimize import minimize_scalar

    while abs(place) < _LAST_PLACE and (higher := max(place, place - 1, place + 1, key=rate)) != place:
        place = higher
    if max(rate(place - 1), rate(place + 1)) >= rate(place):  # It is flat here, or still rising at the last place.
        return place

    def shortfall(shifted: float) -> float:
        return min(-rate(place + (shifted - _OFFSET)), 1 - rate(place))  # Finite, where no energy is left.

    bracket = (_OFFSET - 1, _OFFSET, _OFFSET + 1)
    top = minimize_scalar(shortfall, bracket=bracket, method="brent", options={"xtol": tolerance / _OFFSET})
    return place + (float(top.x) - _OFFSET)


def _tilted(x: Constellation, tilt: float) -> Constellation:
    """With nu = `tilt` over the energy of `x`."""
    factors = []
    for points, labels in x.factors:
        probabilities = probabilities_of(-tilt * ((points**2).sum(axis=1) / x.energy))
        factors.append((points, labels, probability_list(probabilities, len(points))))
    return assemble(factors, x.rotation, x.bit_order)
