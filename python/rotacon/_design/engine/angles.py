"""The best angles of one family, by the exact search where that can be afforded and else on samples."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.progress import Progress, stages
from ..._measures.cutoff.routes import sampling_route
from ..._measures.cutoff.sums import CutoffSum
from ..._model.rotations import Family
from .exact_angle import angles_needed, best_angles, search_span
from .sampled_angle import best_sampled_angle, capacity_peaks, lowest_minima
from .task import Task

_MAX_EXACT_SECONDS = 300.0  # For each SNR, before a product is sampled instead.
_SNRS_AT_ONCE = 64  # They share their passes over the differences; more would only take memory.
_USUAL_SUMS = 300  # For each SNR, to choose a route by.
_PEAK_GRID = 65  # Angles, to find the other hills from which a wider search starts.


class BestAngle(NamedTuple):
    t: float
    exact_rate: float | None = None
    """If the search summed that."""


def find_angles(tasks: list[Task], family: Family, progress: Progress) -> list[BestAngle]:
    """For tasks that differ only in SNR."""
    if not tasks or tasks[0].channel.ignores_rotation(family.dim) or not family.generator.any():
        return [BestAngle(0.0)] * len(tasks)
    first = tasks[0]
    if first.metric.is_summed:
        n0 = np.array([task.n0 for task in tasks])
        total = CutoffSum(first.x, first.channel, _USUAL_SUMS * len(tasks), family, progress)
        progress = total.after_search(progress)
        if total.affords(angles_needed(total, n0), _MAX_EXACT_SECONDS) or not sampling_route(first.x.factors.structure):
            return _summed_angles(total, n0, progress)
    return [BestAngle(best_sampled_angle(task, family, stage)) for task, stage in stages(progress, tasks)]


def _summed_angles(total: CutoffSum, n0: np.ndarray, progress: Progress) -> list[BestAngle]:
    total.require(angles_needed(total, n0) * len(n0), "ask for fewer points or SNRs")
    batches = np.array_split(n0, math.ceil(len(n0) / _SNRS_AT_ONCE))
    return [
        BestAngle(t, max(total.ceiling - loss, 0.0) if total.is_exact else None)
        for batch, stage in stages(progress, batches)
        for t, loss in best_angles(total, batch, stage)
    ]


def family_peaks(task: Task, family: Family, count: int, progress: Progress) -> list[float]:
    """Angles from which to start a wider search: the best, and up to `count` of the highest local maxima."""
    if not task.metric.is_summed:
        return capacity_peaks(task, family, family.span(task.channel), progress, as_starts=True)
    total = CutoffSum(task.x, task.channel, _USUAL_SUMS, family, progress)
    n0 = np.array([task.n0])
    ((best, _),) = best_angles(total, n0, total.after_search(progress))
    t, step = np.linspace(0, search_span(total), _PEAK_GRID, retstep=True)
    others = [float(t[index]) for index in lowest_minima(total.loss_along(t, n0)[:, 0], count, periodic=False)]
    return [best, *(angle for angle in others if abs(angle - best) > step)]
