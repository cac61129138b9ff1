"""The best angle of a rate that can only be sampled. Every angle is tried on the same random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..._base.checks import Floats, TooLargeError, derived_seed
from ..._base.progress import Progress, stages, within
from ..._measures.cutoff.particles import ProductSampler, draw_seeds
from ..._measures.cutoff.probes import MAX_PROBED_DIM, Prober
from ..._measures.cutoff.sampling import required_route, spikiness
from ..._measures.objectives.base import TINY
from ..._measures.objectives.rotation import MAX_SEARCH_SECONDS
from ..._model.channels import pair_term_of
from ..._model.constellation import composed
from ..._model.rotations import Family
from .judging import first_of_the_best
from .task import Task

_FINALISTS = 8
_SPIKY_FINALISTS, _MAX_PROBED_ANGLES, _PROBE_SECONDS = 5, 256, 0.03
_MARGIN = 1.25  # An angle whose rough sum is within this factor of the lowest may still win.


def lowest_minima(values: Floats, count: int, *, periodic: bool) -> list[int]:
    """The indices of a grid's local minima, lowest first."""
    padded = np.pad(values, 1, mode="wrap") if periodic else np.pad(values, 1, constant_values=np.inf)
    found = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    return [int(index) for index in found[np.argsort(values[found], kind="stable")][:count]]


def _vertex(t: Floats, values: Floats) -> float:
    """The lowest point, within the samples' range, of the parabola that fits them best."""
    centre = float(t.mean())
    curvature, slope, _ = np.polyfit(t - centre, values, 2)
    if curvature <= 0:
        return float(t[values.argmin()])
    return float(np.clip(centre - slope / (2 * curvature), t[0], t[-1]))


def _wrapped(t: float, span: float, family: Family) -> float:
    return t % span % span if family.is_periodic else min(max(t, 0.0), math.nextafter(span, 0))


def capacity_peaks(task: Task, family: Family, span: float, progress: Progress) -> list[float]:
    """The angles in [0, span) at which the capacity may be highest, in order."""
    coarse, fine = (task.metric.value_objective(task.case, task.seed, is_fine=is_fine) for is_fine in (False, True))
    count = int(np.clip(3 * span * family.speed / coarse.width, 32 * span / math.pi, 256 * max(family.speed, 1)))
    if min(count, 4096) * coarse.seconds + 12 * _FINALISTS * fine.seconds > MAX_SEARCH_SECONDS:
        raise TooLargeError(
            f"too large: at this SNR a capacity of {task.x.size} points cannot be searched; the cutoff rate can"
        )
    t, step = np.linspace(0, span, min(count, 4096), endpoint=False, retstep=True)
    values = np.array([coarse.value(family.at(angle)) for angle, _ in stages(within(progress, 0, 0.3), t)])
    # Peaks far below the best are not worth the finer samples.
    margin = values.min() + 0.3 * np.ptp(values) + 0.002
    minima = [
        index for index in lowest_minima(values, _FINALISTS, periodic=family.is_periodic) if values[index] < margin
    ]
    peaks = [
        _lowest_near(lambda at: fine.value(family.at(at)), float(t[index]), float(step))
        for index, _ in stages(within(progress, 0.3, 1), minima)
    ]
    return _distinct([_wrapped(peak, span, family) for peak in peaks], float(step) / 4)


def _lowest_near(function: Callable[[float], float], t: float, step: float) -> float:
    """Walks downhill from `t` in steps, and then closes in. A coarser function's minimum may be several steps off."""
    from scipy.optimize import minimize_scalar

    at = cache(lambda steps: function(t + steps * step))
    place = 0
    while abs(place) < 8 and (lower := min(place, place - 1, place + 1, key=at)) != place:
        place = lower
    bounds = (t + (place - 1) * step, t + (place + 1) * step)
    return float(minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": step / 50}).x)


def _distinct(angles: list[float], gap: float) -> list[float]:
    ordered = sorted(angles)
    return [t for t, before in zip(ordered, [-math.inf, *ordered], strict=False) if t - before > gap]


def best_sampled_angle(task: Task, family: Family, progress: Progress) -> float:
    span, search = family.span(task.channel), within(progress, 0, 0.6)
    if not task.metric.is_summed:
        peaks = capacity_peaks(task, family, span, search)
    elif spikiness(task.x, task.channel, task.n0) > 1:
        peaks = _bulk_peaks(task, family, span, within(search, 0, 0.5))
        peaks += _spiky_peaks(task, family, span, within(search, 0.5, 1))
    else:
        peaks = _bulk_peaks(task, family, span, search)
    angles = [0.0, *sorted(peaks)]
    return angles[first_of_the_best(task, [task.x.rotate(family.at(t)) for t in angles], within(progress, 0.6, 1))]


def _spiky_peaks(task: Task, family: Family, span: float, progress: Progress) -> list[float]:
    """For a product at high SNR, whose peaks are narrow. The exact sum over the short differences bounds each angle
    from below, and the angles that could still win are probed for the long ones."""
    x, seed = task.x, derived_seed(task.seed, "probes")
    prober, is_probed = Prober(x, required_route(x), task.channel, task.n0), x.dim <= MAX_PROBED_DIM

    def total(t: float, probes: int) -> float:
        matrix = composed(x, family.at(t))
        rest = prober.probe(matrix, probes, np.random.default_rng(seed))[1].mean() if probes and is_probed else 0.0
        return prober.short_sum(matrix) + float(rest)

    if family.is_builtin and x.rotation is None and x.factors.structure.is_mirrored(task.channel):
        span /= 2
    t, step = np.linspace(0, span, int(np.clip(3 * span * family.speed / prober.width, 64, 1024)), retstep=True)
    bounds = np.array([total(angle, 0) for angle, _ in stages(within(progress, 0, 0.1), t)])
    if is_probed:
        prober.tune(composed(x, family.at(t[bounds.argmin()])), task.rng("tuning"))
    values, probes = np.full(len(t), np.inf), int(np.clip(_PROBE_SECONDS / prober.seconds_per_probe, 256, 2048))
    for index, _ in stages(within(progress, 0.1, 0.6), np.argsort(bounds, kind="stable")[:_MAX_PROBED_ANGLES]):
        if bounds[index] < _MARGIN * values.min():
            values[index] = total(t[index], probes)
    minima = [i for i in lowest_minima(values, _SPIKY_FINALISTS, periodic=False) if values[i] <= _MARGIN * values.min()]
    peaks = []
    for index, _ in stages(within(progress, 0.6, 1), minima):
        near = t[index] + step * np.linspace(-1, 1, 5)
        peak = _vertex(near, np.log([max(total(angle, 4 * probes), TINY) for angle in near]))
        peaks.append(min(abs(peak), math.nextafter(span, 0)))
    return peaks


def _bulk_peaks(task: Task, family: Family, span: float, progress: Progress) -> list[float]:
    """For the cutoff rate of a product that is too large to sum: a grid, then a parabola through its best part."""
    sampler, rng = (
        ProductSampler(task.x, required_route(task.x), pair_term_of(task.channel, task.x.dim), task.n0),
        task.rng("search"),
    )
    seeds = draw_seeds(rng, 12)

    def log_sum(t: float, repeats: int, guide: Floats | None) -> tuple[float, Floats]:
        sampled = sampler.sums(family.at(t), seeds[:repeats], guide)
        return math.log(max(float(sampled.sums.mean()), TINY)), sampled.guide

    t, step = np.linspace(0, span, min(round(32 * max(family.speed, 1)), 512), endpoint=False, retstep=True)
    grid, guide = [], None
    for angle, _ in stages(within(progress, 0, 0.4), t):
        value, guide = log_sum(angle, 4, guide)  # Each angle guides the next.
        grid.append(value)
    peaks = []
    for index, stage in stages(within(progress, 0.4, 1), sorted(lowest_minima(np.array(grid), 2, periodic=True))):
        near, guide = t[index] + step * np.linspace(-1.5, 1.5, 7), sampler.guide(family.at(t[index]), rng)
        values = np.array([log_sum(angle, 12, guide)[0] for angle, _ in stages(stage, near)])
        peaks.append(_wrapped(_vertex(near, values), span, family))
    return peaks
