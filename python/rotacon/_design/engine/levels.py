"""The search for the levels of non-uniform QAM, alone or together with a rotation."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, nearest_orthogonal
from ..._base.progress import Progress, within
from ..._measures.objectives.levels import LevelObjective, RotatedLevels
from ..._model.builders import nuqam, pam
from ..._model.constellation import Constellation, scaled
from ..._model.rotations import builtin_family
from ..options import Rotate
from .angles import family_peaks, find_angles
from .ceiling import is_near_ceiling
from .charts import Chart, ExponentialChart, FamilyChart, FixedChart
from .descent import minimise
from .judging import best_of
from .multistart import Entry, Round, multistart, one_by_one, winner
from .rotations import DEFAULT_STARTS, find_rotation, objectives_for
from .task import Task

# These are over the number of levels, in units of the largest.
_LEAST_INNER_LEVEL = 1e-4  # Keeps alpha finite where the best innermost level is zero.
_CLOSED_GAP = 0.01
_REOPENED_GAP = 0.1


class BestLevels(NamedTuple):
    levels: Floats
    matrix: Floats
    t: float
    """The best angle of the family, from which `matrix` may have moved on."""
    converged: bool


class _LevelChart(Chart[RotatedLevels]):
    """The levels at the energy of the task's uniform grid, and then the coordinates of a rotation.

    Where labels count, the levels may pass one another. Elsewhere their order is nothing, and the coordinates are
    the gaps between them, which may close.
    """

    def __init__(self, task: Task, levels: Floats, rotations: Chart[Floats]) -> None:
        self._count = count = len(levels)
        self._norm = math.sqrt(count * task.x.energy / task.x.dim)
        self._has_gaps = not task.metric.needs_labels
        self._rotations = rotations
        least = _LEAST_INNER_LEVEL / count
        lowest = [least, *[0.0 if self._has_gaps else least] * (count - 1)]
        self.lower_bounds = [*lowest, *[None] * len(rotations.start)]
        first = (np.diff(levels, prepend=0) if self._has_gaps else levels) / levels.max()
        self.start = np.concatenate([np.maximum(first, lowest), rotations.start])
        self._end = self.start

    def _levels(self, coordinates: Floats) -> Floats:
        head = coordinates[: self._count]
        return np.cumsum(np.maximum(head, 0)) if self._has_gaps else head

    def at(self, coordinates: Floats) -> tuple[RotatedLevels, Callable[[RotatedLevels], Floats]]:
        raw = self._levels(coordinates)
        length = float(np.linalg.norm(raw))
        q, pull_back_torque = self._rotations.at(coordinates[self._count :])

        def pull_back(gradient: RotatedLevels) -> Floats:
            by_raw = (gradient.levels - raw * (raw @ gradient.levels / length**2)) * (self._norm / length)
            by_head = np.cumsum(by_raw[::-1])[::-1] if self._has_gaps else by_raw
            return np.concatenate([by_head, pull_back_torque(gradient.rotation)])

        return RotatedLevels(raw * (self._norm / length), q), pull_back

    def result(self, coordinates: Floats) -> RotatedLevels:
        """Only the ratios of the levels count, so they are left unscaled."""
        self._end = coordinates
        return RotatedLevels(self._levels(coordinates), self._rotations.result(coordinates[self._count :]))

    def restart_with_levels_parted(self) -> bool:
        """Moves the start to the last result, with its merged levels parted. Says whether there were any."""
        closed = np.flatnonzero(np.abs(np.diff(self._levels(self._end), prepend=0)) < _CLOSED_GAP / self._count)
        self.start = self._end.copy()
        self.start[closed] = _REOPENED_GAP / self._count + (0 if self._has_gaps else self.start[closed])
        return bool(closed.size)


def with_levels(task: Task, levels: Floats) -> Task:
    """The task for these levels, at the uniform grid's energy and so at the same N0."""
    x = nuqam(levels[1:] / levels[0], task.x.dim)
    return task._replace(x=scaled(x, math.sqrt(task.x.energy / x.energy)))


def find_levels(task: Task, rotate: Rotate | None, progress: Progress) -> BestLevels:
    """`task.x` is the uniform grid. Each wider search starts from the result of the narrower one.

    Near the ceiling the best angle and rotation of the uniform grid are starts too, and stay in the running.
    """
    count = len(task.x.factors[0].points) // 2
    if rotate is None or task.channel.ignores_rotation(task.x.dim):
        best = _unrotated(task, count, progress)
        return BestLevels(best.variables.levels, np.eye(task.x.dim), 0.0, best.converged)
    # Built first, so that a search that is too large is refused before any of it runs.
    on_family = task.criterion.level_objective(task.case, task.seed, on_family=True)
    anywhere = task.criterion.level_objective(task.case, task.seed, on_family=False) if rotate == "full" else None
    if anywhere:
        irregular = np.sqrt(np.arange(1, count + 1) * math.pi + 1)  # As in the result, no two differences agree.
        objectives_for(with_levels(task, irregular), DEFAULT_STARTS)
    levels = _unrotated(task, count, within(progress, 0, 0.1)).variables.levels
    with_angle = _with_angle(task, on_family, levels, within(progress, 0.1, 0.3 if anywhere else 0.7))
    # Near the ceiling the rate has many narrow peaks, and the highest may be the uniform grid's.
    has_rivals = is_near_ceiling(task, rotated_grid(task, with_angle))
    uniform = 2.0 * np.arange(count) + 1
    if has_rivals:
        stage = within(progress, 0.3, 0.45) if anywhere else within(progress, 0.7, 1)
        ((t, _),) = find_angles([task], builtin_family(task.x.dim), within(stage, 0, 0.3))
        turned = BestLevels(uniform, builtin_family(task.x.dim).at(t), t, True)
        from_uniform = _with_angle(task, on_family, uniform, within(stage, 0.3, 0.8), [t])
        with_angle = _judged(task, [with_angle, from_uniform, turned], within(stage, 0.8, 1))
    if not anywhere:
        return with_angle
    rotated = _with_rotation(task, with_angle, within(progress, 0.45, 0.7))
    settled = _settled(task, anywhere, rotated, within(progress, 0.7, 0.75))
    if not has_rivals:
        return settled
    turned = _with_rotation(task, with_angle._replace(levels=uniform), within(progress, 0.75, 0.9))
    from_uniform = _settled(task, anywhere, turned, within(progress, 0.9, 0.95))
    return _judged(task, [settled, from_uniform, turned, with_angle], within(progress, 0.95, 1))


def rotated_grid(task: Task, design: BestLevels) -> Constellation:
    return with_levels(task, design.levels).x.rotate(design.matrix)


def _judged(task: Task, rivals: list[BestLevels], progress: Progress) -> BestLevels:
    return rivals[best_of(task, [rotated_grid(task, rival) for rival in rivals], progress)]


def _with_rotation(task: Task, start: BestLevels, progress: Progress) -> BestLevels:
    """The best rotation of the same levels."""
    best = find_rotation(with_levels(task, start.levels), DEFAULT_STARTS, [start.matrix], progress)
    return start._replace(matrix=best.matrix, converged=best.converged)


def _settled(task: Task, objective: LevelObjective, start: BestLevels, progress: Progress) -> BestLevels:
    """The levels and the whole rotation descend together."""
    best = _improved(objective, _LevelChart(task, start.levels, ExponentialChart(start.matrix)), progress)
    levels, q = best.variables
    return BestLevels(levels, nearest_orthogonal(q), start.t, best.converged and start.converged)


def _best_of(objective: LevelObjective, charts: list[_LevelChart], progress: Progress) -> Entry[RotatedLevels]:
    improve = one_by_one(partial(_improved, objective))
    return winner(multistart([], [Round(1, improve, breed=lambda _: charts)], progress))


def _unrotated(task: Task, count: int, progress: Progress) -> Entry[RotatedLevels]:
    from scipy.special import ndtri

    # Without a rotation, fades that are alike see the same problem, so for a mean one of them is enough.
    channel = task.criterion.channel_seen(task.x, task.channel)
    width = channel.independent_width(task.x.dim)
    if task.outage is None and channel.restricted(slice(width)) == channel:
        task = task._replace(x=pam(2 * count, width), channel=channel)
    uniform = 2.0 * np.arange(count) + 1
    gaussian = ndtri(0.5 + uniform / (4 * count))
    charts = [_LevelChart(task, levels, FixedChart(np.eye(task.x.dim))) for levels in (uniform, gaussian)]
    return _best_of(task.criterion.level_objective(task.case, task.seed, on_family=False), charts, progress)


def _with_angle(
    task: Task, objective: LevelObjective, levels: Floats, progress: Progress, peaks: list[float] | None = None
) -> BestLevels:
    """From these levels at each of the angles `peaks`, which by default are their best."""
    family = builtin_family(task.x.dim)
    peaks = peaks or family_peaks(with_levels(task, levels), family, 2, within(progress, 0, 0.2))
    charts = [_LevelChart(task, levels, FamilyChart(family, t)) for t in peaks]
    levels = _best_of(objective, charts, within(progress, 0.2, 0.8)).variables.levels
    # The global search for these levels also settles which of the symmetric angles to report.
    ((t, _),) = find_angles([with_levels(task, levels)], family, within(progress, 0.8, 1))
    best = _improved(objective, _LevelChart(task, levels, FixedChart(family.at(t))))
    return BestLevels(*best.variables, t, best.converged)


def _improved(objective: LevelObjective, chart: _LevelChart, progress: Progress = None) -> Entry[RotatedLevels]:
    tolerance = 1e-13 if objective.is_exact else 1e-6
    best = minimise(objective, chart, tolerance, progress=progress)
    # Merged levels feel no force to part even where parting would gain, so they are parted and tried again.
    if chart.restart_with_levels_parted():
        return winner([best, minimise(objective, chart, tolerance)])
    return best
