"""The best angle of a rate that can only be sampled. Every angle is tried on the same random numbers."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages, within
from ..._measures.cutoff.sampling import DEFAULT_TOL, ProductSampler, draw_seeds, sampled_cutoff
from ..._measures.estimate import Estimate
from ..._model.rotations import Family
from .objectives import TINY, CapacityObjective
from .task import Task

_FINALISTS = 8
_JUDGING_TOL = 5e-4


def lowest_minima(values: Floats, count: int, *, periodic: bool) -> list[int]:
    """The indices of a grid's local minima, lowest first."""
    padded = np.pad(values, 1, mode="wrap") if periodic else np.pad(values, 1, constant_values=np.inf)
    found = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    return [int(index) for index in found[np.argsort(values[found], kind="stable")][:count]]


def first_of_the_best(rates: list[Estimate[float]]) -> int:
    """The first rate that cannot be told from the highest."""
    best = max(rates)
    return next(i for i, rate in enumerate(rates) if best.value - rate.value <= 3 * math.hypot(best[1], rate[1]))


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
    from scipy.optimize import minimize_scalar

    coarse, fine = CapacityObjective(task, fine=False), CapacityObjective(task, fine=True)
    count = int(np.clip(3 * span * family.speed / coarse.width, 32 * span / math.pi, 256 * max(family.speed, 1)))
    t, step = np.linspace(0, span, min(count, 4096), endpoint=False, retstep=True)
    values = np.array([coarse.log_loss(family.at(angle)) for angle, _ in stages(within(progress, 0, 0.3), t)])
    # Peaks far below the best are not worth the finer samples.
    margin = values.min() + 0.3 * np.ptp(values) + 0.002
    minima = [
        index for index in lowest_minima(values, _FINALISTS, periodic=family.is_periodic) if values[index] < margin
    ]
    peaks = []
    for index, _ in stages(within(progress, 0.3, 1), minima):
        bounds, options = (t[index] - 1.5 * step, t[index] + 1.5 * step), {"xatol": step / 50}
        found = minimize_scalar(lambda at: fine.log_loss(family.at(at)), bounds=bounds, options=options)  # type: ignore[call-overload]
        peaks.append(_wrapped(float(found.x), span, family))
    return sorted(peaks)


def best_capacity_angle(task: Task, family: Family, span: float, progress: Progress) -> float:
    angles = [0.0, *capacity_peaks(task, family, span, within(progress, 0, 0.6))]
    rates = [
        task.rate(task.x.rotate(family.at(t)), "judge", stage, _JUDGING_TOL)
        for t, stage in stages(within(progress, 0.6, 1), angles)
    ]
    return angles[first_of_the_best(rates)]


def best_estimated_angle(task: Task, family: Family, span: float, progress: Progress) -> tuple[float, Estimate[float]]:
    """For the cutoff rate of a product that is too large to sum: a grid, then a parabola through its best part."""
    sampler, rng = ProductSampler(task.x, task.channel, task.n0), task.rng("search")
    seeds = draw_seeds(rng, 16)

    def log_sum(t: float, repeats: int, guide: Floats | None) -> tuple[float, Floats]:
        sums, guide = sampler.sums(family.at(t), seeds[:repeats], guide)
        return math.log(max(float(sums.mean()), TINY)), guide

    t, step = np.linspace(0, span, min(round(32 * max(family.speed, 1)), 512), endpoint=False, retstep=True)
    grid, guide = [], None
    for angle, _ in stages(within(progress, 0, 0.4), t):
        value, guide = log_sum(angle, 4, guide)  # Each angle guides the next.
        grid.append(value)
    peaks, rates = [], []
    for index, stage in stages(within(progress, 0.4, 1), sorted(lowest_minima(np.array(grid), 2, periodic=True))):
        near, guide = t[index] + step * np.linspace(-1.5, 1.5, 7), sampler.guide(family.at(t[index]), rng)
        values = np.array([log_sum(angle, 12, guide)[0] for angle, _ in stages(within(stage, 0, 0.8), near)])
        peaks.append(_wrapped(_vertex(near, values), span, family))
        rates.append(sampler.rate(sampler.sums(family.at(peaks[-1]), seeds, guide)[0]))
    best = peaks[first_of_the_best(rates)]
    return best, sampled_cutoff(task.x.rotate(family.at(best)), task.channel, task.n0, DEFAULT_TOL, task.rng("winner"))
