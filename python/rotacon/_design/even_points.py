"""The search for points that are equally likely: its starts, its budget, and which engine runs it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, TooLargeError, derived_seed, nearest_orthogonal
from .._base.progress import Progress, within
from .._measures import costs
from .._measures.cutoff.routes import cheapest_route
from .._measures.metrics import BICM, Metric
from .._measures.objectives.points import PointObjective
from .._measures.objectives.space import Space, normalized
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.channels import Channel, pair_term_of
from .._model.constellation import Constellation, in_label_order
from .._model.rotations import rotation
from .engine.ceiling import is_near_ceiling
from .engine.free.aim import GAP_TO_SHANNON_DB, MAX_RANKING_DB, Aim
from .engine.free.evolution import Evolution
from .engine.free.grid import LEAST_EVALUATIONS, GridSearch
from .engine.free.labelling import best_labels
from .engine.free.starts import labelled_starts, turned
from .engine.rotations import DEFAULT_STARTS, find_rotation
from .engine.task import Task
from .near_ceiling import NearCeiling, as_rival
from .outage_points import best_for_outage

# The work is _SECONDS * size ** _GROWTH on one core, which reaches the records of benchmarks/free_points.py.
_SECONDS = 0.25
_GROWTH = 0.8
_ROTATION_EVALUATIONS = 3000  # About what a search over SO(4) takes.
_START_ANGLES = (0.15, 0.3, 0.5, 0.8, 1.2)  # In radians. They span the best angles of the usual grids.


class BestPoints(NamedTuple):
    x: Constellation
    snr_db: float
    """About the SNR at which they were found."""


def seconds_for(size: int, effort: float) -> float:
    return float(_SECONDS * size**_GROWTH * (effort or 0.5))


def best_even_points(task: Task, space: Space, effort: float, progress: Progress) -> BestPoints:
    if task.outage is None:
        return _best_on_average(task, space, effort, progress)

    def on_average(task: Task, effort: float, progress: Progress) -> Constellation:
        return _best_on_average(task, space, effort, progress).x

    x = best_for_outage(task, space, effort, seconds_for(task.x.size, effort), on_average, progress)
    return BestPoints(x, task.outage.snr_db(x))


def _best_on_average(task: Task, space: Space, effort: float, progress: Progress) -> BestPoints:
    x = task.x
    given = normalized(in_label_order(x))
    channel, gain_db = task.channel.at_unit_gain(x.dim)
    if task.target_rate is None:
        aim = Aim(round(task.snr_db + gain_db, 6), None)
    else:  # The task is at Shannon's limit.
        aim = Aim(task.snr_db + GAP_TO_SHANNON_DB, x.bits - task.target_rate)
    objective = task.metric.point_objective(space, channel, aim.snr_db, derived_seed(task.seed, "search"))
    seconds = seconds_for(x.size, effort) * (0.5 if space.is_mirrored else 1)
    starts = _starts(task.at(aim.snr_db - gain_db), given, seconds) if effort else [given]
    ranking = objective.at(min(aim.snr_db, MAX_RANKING_DB)).on_samples(2**12)
    first = starts[int(ranking.shortfalls(np.array(starts[:8])).argmin())]
    objective = objective.at(aim.followed(objective.on_samples(2**14), first))
    rng = task.rng("race")
    mirrored_share = _mirrored_share(task.metric, channel, x.dim)
    # An SNR shows only at the end whether the rate is near its ceiling; the start's rate is a forecast.
    searched = 0.95 if progress is None or not is_near_ceiling(task, as_rival(task, first)) else 0.3
    search: GridSearch | Evolution
    if effort and (on_grid := _grid_objective(task.metric, channel, space, objective.snr_db)):
        # Beyond a plane the local optima differ more, so more starts pay.
        search = GridSearch(on_grid, aim, (0.25 if x.dim <= 2 else 0.5) * seconds, rng)
        points = search.run(starts, within(progress, 0.02, searched))
    elif effort:
        search = Evolution(objective, aim, seconds, rng)
        points = search.run(starts, mirrored_share, within(progress, 0.02, searched))
    else:
        search = Evolution(objective, aim, seconds, rng)
        points = search.climb(given, within(progress, 0, searched))
    snr_db = search.objective.snr_db
    design_db = snr_db - gain_db
    if is_near_ceiling(task, as_rival(task, points)):
        if aim.shortfall is not None:
            aim = aim._replace(shortfall=aim.shortfall - task.erased_bits)
        finish = NearCeiling(task, objective.at(snr_db), aim, gain_db, seconds)
        stage = within(progress, searched, 0.95)
        points, design_db = finish.run(points, mirrored_share, stage) if effort else finish.climb(points, stage)
    labels = np.arange(x.size) if x.size.bit_count() == 1 else None
    if not effort and not space.is_mirrored:
        labels = x.labels
        points = points if labels is None else points[labels]
    elif labels is not None and not task.metric.needs_labels and not space.is_mirrored:
        # This metric needs no labels, but a link does.
        judge = BICM.point_objective(space.unconstrained, channel, snr_db, derived_seed(task.seed, "labels"))
        best = best_labels(judge, points, labels, channel, seconds / 50, rng, within(progress, 0.95, 1))
        points = points[np.argsort(best)]
    return BestPoints(Constellation(points * math.sqrt(x.energy / x.dim), labels), design_db)


def _grid_objective(metric: Metric, channel: Channel, space: Space, snr_db: float) -> PointObjective | None:
    """Where it serves and is the quicker. L-BFGS-B cannot take a point off a peak limit."""
    objective = None if math.isfinite(space.peak) else metric.integrated_point_objective(space, channel, snr_db)
    return objective if objective and LEAST_EVALUATIONS * objective.seconds < seconds_for(space.size, 0.25) else None


def _mirrored_share(metric: Metric, channel: Channel, dim: int) -> float:
    """With labels, the best set is often mirrored, unless the coordinates fade apart and a rotation pays."""
    fades_apart = channel.fixed_gains(dim) is None and not channel.ignores_rotation(dim)
    return 0.6 if metric.needs_labels and not fades_apart else 0.2


def start_rotations(dim: int, rng: np.random.Generator) -> list[Floats]:
    rotations = [algebraic_rotation(dim, kind) for kind in algebraic_kinds(dim)]
    rotations += [rotation(dim, t) for t in _START_ANGLES]
    if dim > 2:
        rotations += [nearest_orthogonal(rng.standard_normal((dim, dim))) for _ in range(4)]
    return rotations


def _starts(task: Task, given: Floats, seconds: float) -> list[Floats]:
    """The likeliest to win come first."""
    size, dim = given.shape
    built = labelled_starts(size, dim) if size.bit_count() == 1 else []
    if task.channel.ignores_rotation(dim):
        return [given, *built]
    best_rotations = []
    with suppress(TooLargeError):
        sums = _ROTATION_EVALUATIONS * dim * (8 + dim) / 4 * pair_term_of(task.channel, dim).work
        if costs.sums(cheapest_route(task.x.factors.structure, 8), sums) < seconds / 8:
            best_rotations = [find_rotation(task.by_cutoff_rate, DEFAULT_STARTS, [], None).matrix]
    rotations = start_rotations(dim, task.rng("starts"))
    return [given, *turned([given], best_rotations), *built, *turned([*built[:1], given], rotations)]
