"""The best angle of a rate that can only be sampled. Every angle is tried on the same random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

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
from ..._model.symmetries import family_symmetries, has_symmetries
from .judging import first_of_the_best
from .task import Task

# Capacities.
_MAX_GRID_ANGLES = 4096  # It bounds the grid of a fast generator.
_FINALISTS = 8  # The grid's peaks that finer samples refine. More would cost time, and fewer might miss the best.
_EVALUATIONS_PER_FINALIST = 12  # About what refining one takes.
_MAX_DOWNHILL_STEPS = 8  # How many steps of the grid a finalist may move under the finer samples.
_CLEARLY_WORSE = 0.02  # In the logarithm of a shortfall: several times the error of the finer samples.
_SMOOTH_MISFIT = 0.05  # Of the rise over one step. A quartic is then good to about a fiftieth of a step.

# The cutoff rate of a product, by particles.
_GRID_REPEATS = 4  # For each angle of the grid, which need only find the hills.
_PEAK_REPEATS = 12  # For each angle that a parabola is fitted through.

# The cutoff rate of a product at high SNR, by probes.
_SPIKY_FINALISTS = 5  # As `_FINALISTS`.
_MAX_PROBED_ANGLES = 256  # Those with the lowest bounds. It limits the work where the bounds rule out few.
_PROBE_SECONDS = 0.03  # The budget for probing one angle of the grid.
_MARGIN = 1.25  # An angle whose rough sum is within this factor of the lowest may still win.


class _SampledSum(NamedTuple):
    log_sum: float
    guide: Floats
    """For the particles of a nearby angle."""


def lowest_minima(values: Floats, count: int, *, periodic: bool) -> list[int]:
    """The indices of a grid's local minima, lowest first."""
    padded = np.pad(values, 1, mode="wrap") if periodic else np.pad(values, 1, constant_values=np.inf)
    minima = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    return [int(index) for index in minima[np.argsort(values[minima], kind="stable")][:count]]


def _vertex(t: Floats, values: Floats) -> float:
    """The lowest point, within the samples' range, of the parabola that fits them best."""
    centre = float(t.mean())
    curvature, slope, _ = np.polyfit(t - centre, values, 2)
    if curvature <= 0:
        return float(t[values.argmin()])
    return float(np.clip(centre - slope / (2 * curvature), t[0], t[-1]))


def _wrapped(t: float, span: float, family: Family) -> float:
    """The angle within [0, span)."""
    if family.is_periodic:
        return t % span % span  # Twice, because the remainder of a tiny negative angle rounds to `span`.
    return min(max(t, 0.0), math.nextafter(span, 0))


def capacity_peaks(
    task: Task, family: Family, span: float, progress: Progress, *, as_starts: bool = False
) -> list[float]:
    """The angles in [0, span) at which the capacity may be highest, in order.

    `as_starts` keeps the peaks that are clearly lower too, since a wider search may gain more from them.
    """
    coarse = task.criterion.value_objective(task.case, task.seed, is_fine=False)
    fine = task.criterion.value_objective(task.case, task.seed, is_fine=True)
    # Three angles to the width of a peak, within limits.
    count = int(np.clip(3 * span * family.speed / coarse.width, 32 * span / math.pi, 256 * max(family.speed, 1)))
    count = min(count, _MAX_GRID_ANGLES)
    if count * coarse.seconds + _EVALUATIONS_PER_FINALIST * _FINALISTS * fine.seconds > MAX_SEARCH_SECONDS:
        raise TooLargeError(
            f"too large: at this SNR a capacity of {task.x.size} points cannot be searched; the cutoff rate can"
        )
    t, step = np.linspace(0, span, count, endpoint=False, retstep=True)
    is_folded = (coarse.is_even and family.is_periodic) or _is_mirrored(task, family)
    if is_folded:
        t = t[: count // 2 + 1]
    values = np.array([coarse.value(family.at(angle)) for angle, _ in stages(within(progress, 0, 0.3), t)])
    # Peaks far below the best are not worth the finer samples.
    threshold = values.min() + min(0.3 * np.ptp(values) + 0.002, coarse.doubt)
    minima = lowest_minima(values, _FINALISTS, periodic=family.is_periodic and not is_folded)
    finalists = [index for index in minima if values[index] < threshold]
    fine_value = cache(lambda angle: fine.value(family.at(angle)))
    if len(finalists) > 1 and not as_starts:
        finalists = _still_in_the_running({index: fine_value(float(t[index])) for index in finalists}, values)
    peaks = [
        _wrapped(_lowest_near(fine_value, float(t[index]), float(step)), span, family)
        for index, _ in stages(within(progress, 0.3, 1), finalists)
    ]
    return _distinct([min(peak, span - peak) if is_folded else peak for peak in peaks], float(step) / 4)


def _still_in_the_running(fine_values: dict[int, float], coarse_values: Floats) -> list[int]:
    """Of some places on a grid. Refining a peak gains less than the grid rises within two steps of it."""
    to_beat = min(fine_values.values()) + _CLEARLY_WORSE
    return [
        index
        for index, value in fine_values.items()
        if value - np.ptp(coarse_values[max(index - 2, 0) : index + 3]) <= to_beat
    ]


def _is_mirrored(task: Task, family: Family) -> bool:
    """Whether a mean capacity is provably even in t, since exchanging and flipping axes can reverse the family."""
    x = task.x
    if task.outage is not None or not family.is_builtin or x.rotation is not None or not has_symmetries(x.dim):
        return False
    if not all(factor.is_symmetric_line(with_labels=task.metric.needs_labels) for factor in x.factors):
        return False
    channel = task.channel.for_one_point(x.dim)
    lines = [
        (line.points.tobytes(), line.chances.tobytes(), None if line.labels is None else line.labels.tobytes())
        for line in x.factors
    ]
    kinds = list(zip(lines, channel.axis_kinds(x.dim), strict=True))
    return len(family_symmetries(kinds, channel.independent_width(x.dim), reversing=True)) > 0


def _lowest_near(function: Callable[[float], float], t: float, step: float) -> float:
    """Walks downhill from `t` in steps, and then closes in. A coarser function's minimum may be several steps off."""
    from scipy.optimize import minimize_scalar

    value_after = cache(lambda steps: function(t + steps * step))
    place = 0.0  # The cache would tell 1 from 1.0.
    while abs(place) < _MAX_DOWNHILL_STEPS:
        lowest = min(place, place - 1, place + 1, key=value_after)
        if lowest == place:
            break
        place = lowest
    offsets = np.linspace(-1, 1, 5)
    values = np.array([value_after(place + offset) for offset in offsets.tolist()])
    parabola = np.polyfit(offsets, values, 2)
    # Where a parabola nearly fits, the peak is smooth, and a quartic places it with no more samples.
    if parabola[0] > 0 and np.abs(np.polyval(parabola, offsets) - values).max() < _SMOOTH_MISFIT * parabola[0]:
        near = np.linspace(-1, 1, 1001)
        return t + (place + float(near[np.polyval(np.polyfit(offsets, values, 4), near).argmin()])) * step
    bounds = (t + (place - 1) * step, t + (place + 1) * step)
    return float(minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": step / 50}).x)


def _distinct(angles: list[float], gap: float) -> list[float]:
    ordered = sorted(angles)
    return [t for t, before in zip(ordered, [-math.inf, *ordered], strict=False) if t - before > gap]


def best_sampled_angle(task: Task, family: Family, progress: Progress) -> float:
    """Finds the rate's peaks, and judges between them and the angle 0."""
    span = family.span(task.channel)
    search = within(progress, 0, 0.6)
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
    """For the cutoff rate of a product at high SNR, whose peaks are narrow.

    The exact sum over the short differences bounds the cutoff sum from below. The angles that could still win are
    probed for the long differences.
    """
    x = task.x
    seed = derived_seed(task.seed, "probes")
    prober = Prober(x, required_route(x), task.channel, task.n0)
    is_probed = x.dim <= MAX_PROBED_DIM

    def cutoff_sum(t: float, probes: int) -> float:
        matrix = composed(x, family.at(t))
        long_sum = 0.0
        if probes and is_probed:
            long_sum = float(prober.probe(matrix, probes, np.random.default_rng(seed)).sums.mean())
        return prober.short_sum(matrix) + long_sum

    channel = task.criterion.channel_seen(x, task.channel)
    if family.is_builtin and x.rotation is None and x.factors.structure.is_mirrored(channel):
        span /= 2
    count = int(np.clip(3 * span * family.speed / prober.width, 64, 1024))
    t, step = np.linspace(0, span, count, retstep=True)
    bounds = np.array([cutoff_sum(angle, 0) for angle, _ in stages(within(progress, 0, 0.1), t)])
    if is_probed:
        prober.tune(composed(x, family.at(t[bounds.argmin()])), task.rng("tuning"))
    values = np.full(len(t), np.inf)
    probes = int(np.clip(_PROBE_SECONDS / prober.seconds_per_probe, 256, 2048))
    for index, _ in stages(within(progress, 0.1, 0.6), np.argsort(bounds, kind="stable")[:_MAX_PROBED_ANGLES]):
        if bounds[index] < _MARGIN * values.min():
            values[index] = cutoff_sum(t[index], probes)
    minima = lowest_minima(values, _SPIKY_FINALISTS, periodic=False)
    finalists = [index for index in minima if values[index] <= _MARGIN * values.min()]
    peaks = []
    for index, _ in stages(within(progress, 0.6, 1), finalists):
        near = t[index] + step * np.linspace(-1, 1, 5)
        peak = _vertex(near, np.log([max(cutoff_sum(angle, 4 * probes), TINY) for angle in near]))
        peaks.append(min(abs(peak), math.nextafter(span, 0)))
    return peaks


def _bulk_peaks(task: Task, family: Family, span: float, progress: Progress) -> list[float]:
    """For the cutoff rate of a product that is too large to sum: a grid, then a parabola through its best part."""
    sampler = ProductSampler(task.x, required_route(task.x), pair_term_of(task.channel, task.x.dim), task.n0)
    rng = task.rng("search")
    seeds = draw_seeds(rng, _PEAK_REPEATS)

    def sample(t: float, repeats: int, guide: Floats | None) -> _SampledSum:
        sampled = sampler.sums(family.at(t), seeds[:repeats], guide)
        return _SampledSum(math.log(max(float(sampled.sums.mean()), TINY)), sampled.guide)

    t, step = np.linspace(0, span, min(round(32 * max(family.speed, 1)), 512), endpoint=False, retstep=True)
    log_sums = []
    guide = None
    for angle, _ in stages(within(progress, 0, 0.4), t):
        log_sum, guide = sample(angle, _GRID_REPEATS, guide)  # Each angle guides the next.
        log_sums.append(log_sum)
    finalists = sorted(lowest_minima(np.array(log_sums), 2, periodic=True))
    peaks = []
    for index, stage in stages(within(progress, 0.4, 1), finalists):
        near = t[index] + step * np.linspace(-1.5, 1.5, 7)
        guide = sampler.guide(family.at(t[index]), rng)
        values = np.array([sample(angle, _PEAK_REPEATS, guide).log_sum for angle, _ in stages(stage, near)])
        peaks.append(_wrapped(_vertex(near, values), span, family))
    return peaks
