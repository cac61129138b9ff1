"""Tells rivals apart on common samples, even where they differ by far less than the error of each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._base.checks import derived_seed
from ..._base.progress import Progress
from ..._measures.estimate import Estimate, Goal, Shortfalls, rate_from
from ..._measures.outage.criterion import OutageCriterion
from ..._measures.outage.snr import PATIENCE_SECONDS
from ..._model.constellation import Constellation
from .task import Task

# No difference is resolved more finely than so many bits, or than this share of a rate or shortfall that is small.
_FINEST_ERROR = 5e-5
_FINEST_SHARE = 0.003
_GAP_ERRORS_DB = (0.002, 0.008)  # Between outage SNRs: while there is time, and at most.


class Gain(NamedTuple):
    baseline: Estimate[float]
    rate: Estimate[float]
    gain: Estimate[float]
    """With the error of the difference, which common samples make smaller than that of either."""


def _finest(task: Task, shortfall: float) -> float:
    return max(min(_FINEST_ERROR, _FINEST_SHARE * min(shortfall, abs(task.x.entropy - shortfall))), 1e-300)


def first_of_the_best(task: Task, rivals: Sequence[Constellation], progress: Progress) -> int:
    """The first rival that cannot be told from the best. Gains are counted from the first of all."""
    if task.outage is not None:
        return _first_near_the_least_snr(task, task.outage, rivals, 2, progress)
    gaps = _gaps_to_the_best(task, rivals, 0.0, progress)
    return next(index for index, (gap, stderr) in enumerate(gaps) if gap <= 3 * stderr)


def best_of(task: Task, rivals: Sequence[Constellation], progress: Progress) -> int:
    """The first rival within one standard error of the best, for rates near the ceiling.

    Gaps are resolved relative to the part of the shortfall that a higher SNR would mend.
    """
    if task.outage is not None:
        return _first_near_the_least_snr(task, task.outage, rivals, 1, progress)
    gaps = _gaps_to_the_best(task, rivals, task.erased_bits, progress)
    return next(index for index, (gap, stderr) in enumerate(gaps) if gap <= stderr)


def _first_near_the_least_snr(
    task: Task, criterion: OutageCriterion, rivals: Sequence[Constellation], stderrs: float, progress: Progress
) -> int:
    """The first rival whose outage SNR is within so many standard errors of the least."""

    def gaps_db(snrs: Shortfalls) -> list[Estimate[float]]:
        best = int(snrs.values.argmin())
        if math.isinf(snrs.values[best]):
            return [Estimate(0.0, 0.0)]
        return [snrs.excess_of(index, best) for index in range(len(rivals))]

    def excess(snrs: Shortfalls) -> float:
        wanted = _GAP_ERRORS_DB[0 if snrs.seconds < PATIENCE_SECONDS else 1]
        return max(stderr / max(gap / 4, wanted) for gap, stderr in gaps_db(snrs))

    pairs = [(x, criterion.rate) for x in rivals]
    snrs = criterion.request.snrs(pairs, excess, derived_seed(task.seed, "judge"), progress).decibels
    return next(index for index, (gap, stderr) in enumerate(gaps_db(snrs)) if gap <= stderrs * stderr)


def _gaps_to_the_best(
    task: Task, rivals: Sequence[Constellation], floor: float, progress: Progress
) -> list[Estimate[float]]:
    """`floor` is a part of every shortfall that does not count towards the precision."""
    coarsest = task.metric.default_tol / 1.5

    def gaps_to_the_best(shortfalls: Shortfalls) -> list[Estimate[float]]:
        return [shortfalls.excess_of(index, int(shortfalls.values.argmin())) for index in range(len(rivals))]

    def excess(shortfalls: Shortfalls) -> float:
        gaps = gaps_to_the_best(shortfalls)
        least = max(shortfalls.values.min() - floor, 0.01 * floor)
        wanted = coarsest
        if shortfalls.is_patient:
            wanted = min(max(gaps[0].value / 100, _finest(task, least)), coarsest, max(0.01 * least, 1e-300))
        return max(stderr / max(gap / 4, wanted) for gap, stderr in gaps)

    return gaps_to_the_best(task.shortfalls(rivals, Goal(math.inf, further=excess), "judge", progress))


def measured_gain(task: Task, winner: Constellation, progress: Progress) -> Gain:
    """Over the constellation as given, from samples that no search has seen."""

    def excess(shortfalls: Shortfalls) -> float:
        if not shortfalls.is_patient:
            return 0.0
        gain = shortfalls.excess_of(0, 1)
        lacking = shortfalls.one(1)
        return max(
            gain.stderr / max(abs(gain.value) / 25, _finest(task, lacking.value)),
            lacking.stderr / max(0.01 * lacking.value, 1e-300),
        )

    rivals = [task.x, winner]
    shortfalls = task.shortfalls(rivals, Goal(task.metric.default_tol, further=excess), "winner", progress)
    baseline, rate = (rate_from(shortfalls.one(index), task.ceiling(rivals)) for index in (0, 1))
    gain, stderr = shortfalls.excess_of(0, 1)
    return Gain(baseline, rate, Estimate(gain, stderr and max(stderr, 4 * math.ulp(task.x.bits))))
