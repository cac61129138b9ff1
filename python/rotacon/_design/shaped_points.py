"""The best points that are not equally likely: with their probabilities as given, or found with them."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Floats, derived_seed
from .._base.progress import Progress, stages, within
from .._model.channels import ignores_rotation
from .._model.constellation import Constellation, has_bits, in_label_order, peak_to_average_db
from .engine.free.space import Space, normalized, squares
from .engine.free.starts import labelled_starts, packing, turned
from .engine.judging import first_of_the_best
from .engine.shaping.climb import Climb, within_peak
from .engine.shaping.rate import Piece, Rate, Shape, chances_of, total_rate
from .engine.task import Task
from .even_points import best_even_points, seconds_for, start_rotations
from .operating_point import first_guess
from .probabilities import best_shaped, like_baseline

_TILTS = (0.0, 0.25, 0.5, 0.8, 1.2, 1.8, 2.7, 4.0)
_TRIAL_STEPS, _STEPS, _SHAKE = 25, 150, 0.05


def _shape_of(x: Constellation) -> Shape:
    return Shape.of(x, math.sqrt(x.dim / x.energy))


def _best_shape(
    task: Task, space: Space, starts: list[Shape], is_reweighed: bool, seconds: float, progress: Progress
) -> Shape:
    """Every start takes a few steps, as time allows, and the best two go on. The first start always does."""
    rate = Rate(space.size, space.dim, task.metric, task.channel, task.snr_db, derived_seed(task.seed, "shaping"))
    climb, energy, rng = Climb(rate, space, is_reweighed), task.x.energy / task.n0, task.rng("shaping")
    few, many = rate.samples_in(seconds / 12 / _TRIAL_STEPS / len(starts)), rate.samples_in(seconds / 2 / _STEPS)

    def prepared(start: Shape) -> Shape:
        tilted = [start, *(_tilted(start.points, tilt) for tilt in _TILTS if is_reweighed)]
        best = max(tilted, key=lambda each: total_rate([Piece(rate, within_peak(each, space.peak))], energy, few)[0])
        shake = _SHAKE * space.size ** (-1 / space.dim) * rng.standard_normal(best.points.shape)
        return best._replace(points=best.points + shake)

    trials = [
        climb(prepared(start), energy, few, _TRIAL_STEPS) for start, _ in stages(within(progress, 0, 0.3), starts)
    ]
    finalists = [starts[0], max(trials, key=lambda trial: trial[0])[1]]
    steps = _STEPS * (4 if rate.is_exact and space.size <= 256 else 1)
    found = [climb(shape, energy, many, steps, stage) for shape, stage in stages(within(progress, 0.3, 1), finalists)]
    return max(found, key=lambda each: each[0])[1]


def _tilted(points: Floats, tilt: float) -> Shape:
    points = normalized(points)
    return Shape(points, chances_of(-tilt * squares(points).ravel()))


def _uniform(points: Floats) -> Shape:
    return Shape(points, np.full(len(points), 1 / len(points)))


def is_allowed(x: Constellation, space: Space) -> bool:
    if not x.factors.is_shaped:
        return space.holds(normalized(in_label_order(x)), has_bits(x))
    return not space.is_mirrored and peak_to_average_db(x) <= 10 * math.log10(space.peak) + 1e-10


def best_shaped_points(
    task: Task, space: Space, effort: float, is_reweighed: bool, progress: Progress
) -> Constellation:
    """The best points alone and the best probabilities alone are both starts, and both stay in the running."""
    x, alone = task.x, list[Constellation]()
    starts, snr_db = [_shape_of(x)], task.snr_db
    if is_reweighed:
        spread, snr_db = best_even_points(
            task.about(x.with_probabilities(None)), space, effort, within(progress, 0, 0.4)
        )
        alone, starts = [like_baseline(task, spread)], [_shape_of(spread)]
    elif task.target_rate is not None:
        snr_db = first_guess(task, task.target_rate, within(progress, 0, 0.1))
    here, work = task if task.target_rate is None else task.at(snr_db), seconds_for(x.size, effort)
    if is_reweighed:
        shaped = best_shaped(here, "free", within(progress, 0.4, 0.45))
        if task.target_rate is not None:
            here = task.at(first_guess(task._replace(x=shaped), task.target_rate, None))
            shaped = best_shaped(here, "free", within(progress, 0.45, 0.5))
        alone += [like_baseline(task, shaped)] * is_allowed(shaped, space)
        starts = starts if space.is_mirrored else [_shape_of(shaped), *starts]
    if effort:
        starts += _shaped_starts(here, space, starts[0], is_reweighed)
    points, chances = _best_shape(here, space, starts, is_reweighed, work, within(progress, 0.5, 0.9))
    labels = np.arange(x.size) if x.size.bit_count() == 1 else None
    if not is_reweighed:
        labels, order = x.labels, np.arange(x.size) if x.labels is None else x.labels
        points, chances = points[order], chances[order]
    rivals = [*alone[::-1], Constellation(points * math.sqrt(x.energy / x.dim), labels, chances)]
    if task.metric == "cutoff":
        return max(rivals, key=lambda each: here.rate(each, "judge").value)
    return rivals[first_of_the_best(here, rivals, within(progress, 0.9, 1))] if alone else rivals[0]


def _shaped_starts(task: Task, space: Space, first: Shape, is_reweighed: bool) -> list[Shape]:
    rng, (size, dim) = task.rng("shaped starts"), first.points.shape
    turns = [] if ignores_rotation(task.channel, dim) or space.is_mirrored else start_rotations(dim, rng)[:4]
    starts = [first._replace(points=points) for points in turned([first.points], turns)]
    if is_reweighed:
        built = labelled_starts(size, dim) if size.bit_count() == 1 else []
        built += [packing(size, dim, rng) for _ in range(3 * (task.metric != "bicm"))]
        starts += [_uniform(space.expanded(space.variables_of(points))) for points in built]
    return starts
