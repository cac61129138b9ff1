"""The search for points that are equally likely."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._base.checks import (
    Floats,
    TooLargeError,
    derived_seed,
    nearest_orthogonal,
)
from .._base.progress import Progress, within
from .._measures.cutoff.routes import cheapest_route, seconds
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.channels import Channel, Fading, gains_of, ignores_rotation
from .._model.constellation import Constellation, in_label_order
from .._model.rotations import rotation
from .engine.free.grid import LEAST_EVALUATIONS, MAX_GRID_DIM, GridLoss, best_on_grid
from .engine.free.labelling import best_labels
from .engine.free.losses import CapacityLoss, CutoffLoss, Loss, with_unit_gain
from .engine.free.race import Race
from .engine.free.space import Space, normalized
from .engine.free.starts import labelled_starts, turned
from .engine.task import Task
from .rotation import DEFAULT_STARTS, find_rotation

_SECONDS, _GROWTH = 0.25, 0.8  # The work is _SECONDS * size ** _GROWTH on one core, by the cost model.
_ROTATION_EVALUATIONS = 3000


def seconds_for(size: int, effort: float) -> float:
    return float(_SECONDS * size**_GROWTH * (effort or 0.5))


def best_even_points(task: Task, space: Space, effort: float, progress: Progress) -> tuple[Constellation, float]:
    """The best points, and about the SNR at which they were found."""
    x = task.x
    given, (channel, offset_db) = normalized(in_label_order(x)), with_unit_gain(task.channel, x.dim)
    # For a rate, the task is at Shannon's limit.
    snr_db = round(task.snr_db + offset_db, 6) if task.target_rate is None else task.snr_db + 2

    def wanted(loss: Loss, points: Floats, so_far: float, samples: int) -> float:
        if task.target_rate is None:
            return min(loss.placed(points, snr_db, lambda own: own, samples), max(snr_db, so_far))
        return loss.placed(points, so_far, lambda _: x.bits - (task.target_rate or 0), samples)

    loss: Loss = CutoffLoss(x.size, x.dim, channel)
    if task.metric != "cutoff":
        loss = CapacityLoss(x.size, x.dim, task.metric, channel, snr_db, derived_seed(task.seed, "search"))
    work = seconds_for(x.size, effort) * (0.5 if space.is_mirrored else 1)
    starts = _starts(task.at(snr_db - offset_db), given, work) if effort else [given]
    first = starts[int(loss.values(np.array(starts[:8]), min(snr_db, 40), 2**12).argmin())]
    race = Race(loss, space, task.metric == "bicm", wanted(loss, first, snr_db, 2**14), wanted, work, task.rng("race"))
    if effort and (grid := _grid_loss(task.metric, channel, space, race.snr_db)):
        # Beyond a plane the local optima differ more, so more starts pay.
        share, stage = 0.25 if x.dim <= 2 else 0.5, within(progress, 0.02, 0.95)
        points, race.snr_db = best_on_grid(grid, space, starts, race.snr_db, wanted, share * work, race.rng, stage)
    elif effort:
        is_mirroring_cheap = task.metric == "bicm" and not (isinstance(channel, Fading) and channel.block < x.dim)
        points = race.run(starts, 0.6 if is_mirroring_cheap else 0.2, within(progress, 0.02, 0.95))
    else:
        points = race.climb(given, within(progress, 0, 0.95))
    labels = np.arange(x.size) if x.size.bit_count() == 1 else None
    if not effort and not space.is_mirrored:
        points, labels = points if x.labels is None else points[x.labels], x.labels
    elif labels is not None and task.metric != "bicm" and not space.is_mirrored:
        # This metric needs no labels, but a link does.
        judge = CapacityLoss(x.size, x.dim, "bicm", channel, race.snr_db, derived_seed(task.seed, "labels"))
        best = best_labels(judge, points, labels, channel, race.snr_db, work / 50, race.rng, within(progress, 0.95, 1))
        points = points[np.argsort(best)]
    return Constellation(points * math.sqrt(x.energy / x.dim), labels), race.snr_db - offset_db


def _grid_loss(metric: str, channel: Channel, space: Space, snr_db: float) -> GridLoss | None:
    """Where it serves and is the quicker. L-BFGS-B cannot take a point off a peak limit."""
    if metric != "cm" or isinstance(channel, Fading) or space.dim > MAX_GRID_DIM or math.isfinite(space.peak):
        return None
    loss = GridLoss(space.size, gains_of(channel, space.dim), snr_db)
    return loss if LEAST_EVALUATIONS * loss.seconds(space, 0) < seconds_for(space.size, 0.25) else None


def start_rotations(dim: int, rng: np.random.Generator) -> list[Floats]:
    rotations = [algebraic_rotation(dim, kind) for kind in algebraic_kinds(dim)]
    rotations += [rotation(dim, t) for t in (0.15, 0.3, 0.5, 0.8, 1.2)]
    return rotations + [nearest_orthogonal(rng.standard_normal((dim, dim))) for _ in range(4 * (dim > 2))]


def _starts(task: Task, given: Floats, work: float) -> list[Floats]:
    """The likeliest to win come first."""
    size, dim = given.shape
    built = labelled_starts(size, dim) if size.bit_count() == 1 else []
    if ignores_rotation(task.channel, dim):
        return [given, *built]
    rotations, best = start_rotations(dim, task.rng("starts")), []
    with suppress(TooLargeError):
        if seconds(cheapest_route(task.x.factors.structure, 8), _ROTATION_EVALUATIONS * dim * (8 + dim) / 4) < work / 8:
            best = [find_rotation(task._replace(metric="cutoff"), DEFAULT_STARTS, [], None)[0].q]
    return [given, *turned([given], best), *built, *turned([*built[:1], given], rotations)]
