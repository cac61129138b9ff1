"""The search for points that are not equally likely: with their probabilities as given, or found with them."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._base.checks import Floats, derived_seed
from .._base.progress import Progress, within
from .._measures.objectives.shapes import Shape
from .._measures.objectives.space import Space, normalized, squares
from .._model.constellation import Constellation, has_bits, in_label_order, peak_to_average_db
from .contained import contained_designs
from .engine.ceiling import is_near_ceiling
from .engine.free.descent import shaken
from .engine.free.starts import FIRST_SHAKE, labelled_starts, packing, turned
from .engine.judging import best_of, first_of_the_best
from .engine.multistart import Entry, Round, entries, multistart, one_by_one, winner
from .engine.shaping.climb import Climb, within_peak
from .engine.shaping.logits import probabilities_of, samples_in
from .engine.task import Task
from .even_points import best_even_points, seconds_for, start_rotations
from .operating_point import first_guess
from .probabilities import best_shaped, like_baseline

_TILTS = (0.0, 0.25, 0.5, 0.8, 1.2, 1.8, 2.7, 4.0)  # Boltzmann's nu for a start, at a mean square coordinate of 1.
_TRIAL_STEPS = 25  # Enough to rank the starts.
_STEPS = 150


def is_allowed(x: Constellation, space: Space) -> bool:
    """Whether `x` meets the constraints of the space."""
    if not x.factors.is_shaped:
        return space.holds(normalized(in_label_order(x)), has_bits(x))
    return not space.is_mirrored and peak_to_average_db(x) <= 10 * math.log10(space.peak) + 1e-10


def best_shaped_points(
    task: Task, space: Space, effort: float, is_reweighed: bool, progress: Progress
) -> Constellation:
    """The best points alone and the best probabilities alone are both starts, and both stay in the running."""
    x = task.x
    rivals: list[Constellation] = []
    starts = [_shape_of(x)]
    here = task
    is_near = False
    if is_reweighed:
        even = best_even_points(task.about(x.with_probabilities(None)), space, effort, within(progress, 0, 0.4))
        if task.target_rate is not None:
            here = task.at(even.snr_db)
        shaped = best_shaped(here, "free", within(progress, 0.4, 0.45))
        # Near the ceiling probabilities gain little, and `shaped` may need a far higher SNR than the best points.
        is_near = is_near_ceiling(here.about(even.x), even.x)
        if task.target_rate is not None and not is_near:
            here = task.at(first_guess(task._replace(x=shaped), task.target_rate, None))
            shaped = best_shaped(here, "free", within(progress, 0.45, 0.5))
        rivals = [like_baseline(task, rival) for rival in ([shaped, even.x] if is_allowed(shaped, space) else [even.x])]
        starts = [_shape_of(even.x)] if space.is_mirrored else [_shape_of(shaped), _shape_of(even.x)]
    elif task.target_rate is not None:
        here = task.at(first_guess(task, task.target_rate, within(progress, 0, 0.1)))
    if effort:
        starts += _further_starts(here, space, starts[0], is_reweighed)
    seconds = seconds_for(x.size, effort)
    shape = _best_shape(here, space, starts, is_reweighed, seconds, within(progress, 0.5, 0.8))
    rivals.append(_constellation_of(shape, x, is_reweighed))
    if effort and not is_reweighed and is_near_ceiling(here, rivals[0]):
        is_near = True
        if task.target_rate is not None:
            here = task.at(first_guess(task._replace(x=rivals[0]), task.target_rate, None))
        rotated = contained_designs(here, True, seconds, within(progress, 0.8, 0.85))
        starts = [*map(_shape_of, rotated), shape]
        shape = _best_shape(here, space, starts, False, seconds, within(progress, 0.85, 0.9))
        rivals += [_constellation_of(shape, x, False), *(rival for rival in rotated if is_allowed(rival, space))]
    if len(rivals) == 1:
        return rivals[0]
    if is_near:
        return rivals[best_of(here, rivals, within(progress, 0.9, 1))]
    if task.metric.is_exact(rivals[-1], task.channel):
        return max(rivals, key=lambda rival: here.rate(rival, "judge").value)
    return rivals[first_of_the_best(here, rivals, within(progress, 0.9, 1))]


def _constellation_of(shape: Shape, x: Constellation, is_reweighed: bool) -> Constellation:
    """At the energy of `x`."""
    points, probabilities = shape
    labels = np.arange(x.size) if x.size.bit_count() == 1 else None
    if not is_reweighed:  # The points keep their rows.
        labels = x.labels
        if labels is not None:
            points = points[labels]
            probabilities = probabilities[labels]
    return Constellation(points * math.sqrt(x.energy / x.dim), labels, probabilities)


def _shape_of(x: Constellation) -> Shape:
    return Shape.of(x, math.sqrt(x.dim / x.energy))


def _tilted(points: Floats, tilt: float) -> Shape:
    points = normalized(points)
    return Shape(points, probabilities_of(-tilt * squares(points).ravel()))


def _further_starts(task: Task, space: Space, first: Shape, is_reweighed: bool) -> list[Shape]:
    """Rotations of the first; and if their probabilities may change, grids, rings and lattices."""
    size, dim = first.points.shape
    rng = task.rng("shaped starts")
    turns = [] if task.channel.ignores_rotation(dim) or space.is_mirrored else start_rotations(dim, rng)[:4]
    starts = [first._replace(points=points) for points in turned([first.points], turns)]
    if is_reweighed:
        built = labelled_starts(size, dim) if size.bit_count() == 1 else []
        if not task.metric.needs_labels:
            built += [packing(size, dim, rng) for _ in range(3)]
        starts += [Shape(space.expanded(space.variables_of(points)), np.full(size, 1 / size)) for points in built]
    return starts


def _best_shape(
    task: Task, space: Space, starts: list[Shape], is_reweighed: bool, seconds: float, progress: Progress
) -> Shape:
    """Every start takes a few steps, on as many samples as time allows. The best goes on, and so does the first."""
    seed = derived_seed(task.seed, "shaping")
    objective = task.criterion.shape_objective(space.size, space.dim, task.channel, task.snr_db, seed)
    climb = Climb(objective, space, task.x.energy / task.n0, is_reweighed)
    rng = task.rng("shaping")
    few = samples_in(seconds / 12 / _TRIAL_STEPS / len(starts), objective, space.size)
    many = samples_in(seconds / 2 / _STEPS, objective, space.size)

    def tried(start: Shape, progress: Progress) -> Entry[Shape]:
        if is_reweighed:
            tilted = [start, *(_tilted(start.points, tilt) for tilt in _TILTS)]
            start = min(tilted, key=lambda shape: climb.value(within_peak(shape, space.peak), few))
        return climb.run(few, _TRIAL_STEPS, start._replace(points=shaken(start.points, FIRST_SHAKE, space, rng)))

    steps = _STEPS * (4 if objective.is_exact and space.size <= 256 else 1)
    rounds = [
        Round(0.3, one_by_one(tried)),
        Round(
            0.7, one_by_one(partial(climb.run, many, steps)), breed=lambda field: [starts[0], winner(field).variables]
        ),
    ]
    return winner(multistart(entries(starts), rounds, progress)).variables
