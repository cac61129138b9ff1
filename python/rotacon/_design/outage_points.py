"""The search for equally likely points with the least outage SNR.

Rounds of the search for the mean find the arrangement and its labels, and the outage's own gradient then settles them.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.checks import Floats
from .._base.progress import Progress, stages, within
from .._measures.objectives.space import Space, normalized
from .._model.constellation import Constellation, has_bits, in_label_order
from .contained import contained_designs
from .engine.boundary_rounds import ROUNDS, ranked_after_rounds
from .engine.descent import minimise
from .engine.free.descent import PointChart, shaken
from .engine.judging import best_of
from .engine.task import Task
from .operating_point import first_guess

_FINALISTS = 2
_TOLERANCE = 1e-4  # Of a descent. The noise of the samples stops it about there in any case.
_STEPS = (10, 60)  # Of a descent: the least, and the most that the work allows.
_SHAKE = 0.02  # Of the spacing. It takes a symmetric start off its saddle.


def best_for_outage(
    task: Task,
    space: Space,
    effort: float,
    seconds: float,
    on_average: Callable[[Task, float, Progress], Constellation],
    progress: Progress,
) -> Constellation:
    """`on_average` is the search for the mean at an effort, and `seconds` its work at this one."""
    criterion = task.outage
    assert criterion is not None
    x = task.x
    rng = task.rng("settling")

    def built(variables: Floats) -> Constellation:
        points = space.expanded(variables) * math.sqrt(x.energy / x.dim)
        if effort or space.is_mirrored:
            return Constellation(points, np.arange(x.size) if x.size.bit_count() == 1 else None)
        return Constellation(points if x.labels is None else points[x.labels], x.labels)  # They keep their rows.

    def variables_of(design: Constellation) -> Floats:
        points = normalized(in_label_order(design))
        is_in_order = np.array_equal(space.expanded(points[: space.count]), points)
        return space.projected(points[: space.count] if is_in_order else space.variables_of(points))

    def settled(design: Constellation, is_fine: bool, progress: Progress) -> Constellation:
        objective = criterion.points_objective(space, is_fine=is_fine)
        steps = int(np.clip(seconds / objective.seconds / (1 if is_fine else 4), *_STEPS))
        start = variables_of(design)
        chart = PointChart(space, start if is_fine else space.projected(shaken(start, _SHAKE, space, rng)))
        return built(minimise(objective, chart, _TOLERANCE, steps, progress).variables)

    def searched(on_boundary: Task, leader: Constellation, progress: Progress) -> Constellation:
        best = on_average(on_boundary, effort / ROUNDS, within(progress, 0, 0.85))
        return settled(best, False, within(progress, 0.85, 1))

    starts = [x]
    if effort:
        there = task.at(first_guess(task, criterion.rate, None))
        starts += contained_designs(there, not space.is_mirrored, seconds, within(progress, 0, 0.25))
    allowed = [start for start in starts if space.holds(normalized(in_label_order(start)), has_bits(start))]
    ranked = [settled(min(starts, key=criterion.snr_db), False, within(progress, 0.25, 0.3))]
    if effort:
        ranked = ranked_after_rounds(task, ranked, searched, within(progress, 0.3, 0.7))
    finalists = [
        settled(design, True, stage) for design, stage in stages(within(progress, 0.7, 0.9), ranked[:_FINALISTS])
    ]
    rivals = sorted([*finalists, *allowed], key=criterion.snr_db)[: _FINALISTS + 1]
    return rivals[best_of(task, rivals, within(progress, 0.9, 1))]
