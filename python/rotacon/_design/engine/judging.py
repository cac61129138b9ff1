"""Tells rivals apart on common samples, even where they differ by far less than the error of each."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..._base.progress import Progress
from ..._measures.estimate import Estimate, Goal, Shortfalls, rate_from
from ..._measures.metrics import default_tol
from ..._model.constellation import Constellation
from .task import Task

_FINEST_ERROR, _FINEST_SHARE = 5e-5, 0.003


def _finest(task: Task, shortfall: float) -> float:
    return max(min(_FINEST_ERROR, _FINEST_SHARE * min(shortfall, abs(task.x.entropy - shortfall))), 1e-300)


def first_of_the_best(task: Task, rivals: Sequence[Constellation], progress: Progress) -> int:
    """The first rival that cannot be told from the best. Gains are counted from the first of all."""
    coarsest = default_tol(task.metric) / 1.5

    def excess(found: Shortfalls) -> float:
        best = int(found.values.argmin())
        wanted = max(found.excess_of(0, best).value / 100, _finest(task, found.values[best]))
        wanted = min(wanted, coarsest, max(0.01 * found.values[best], 1e-300)) if found.is_patient else coarsest
        gaps = (found.excess_of(index, best) for index in range(len(rivals)))
        return max(stderr / max(gap / 4, wanted) for gap, stderr in gaps)

    found = task.shortfalls(rivals, Goal(math.inf, further=excess), "judge", progress)
    gaps = (found.excess_of(index, int(found.values.argmin())) for index in range(len(rivals)))
    return next(index for index, (gap, stderr) in enumerate(gaps) if gap <= 3 * stderr)


def measured_gain(
    task: Task, winner: Constellation, progress: Progress
) -> tuple[Estimate[float], Estimate[float], Estimate[float]]:
    """The baseline, the winner's rate and their difference, from samples that no search has seen."""

    def excess(found: Shortfalls) -> float:
        (gain, stderr), own = found.excess_of(0, 1), found.one(1)
        if not found.is_patient:
            return 0.0
        return max(stderr / max(abs(gain) / 25, _finest(task, own.value)), own.stderr / max(0.01 * own.value, 1e-300))

    found = task.shortfalls([task.x, winner], Goal(default_tol(task.metric), further=excess), "winner", progress)
    baseline, rate = (rate_from(found.one(index), task.ceiling([task.x, winner])) for index in (0, 1))
    gain, stderr = found.excess_of(0, 1)
    return baseline, rate, Estimate(gain, stderr and max(stderr, 4 * math.ulp(task.x.bits)))
