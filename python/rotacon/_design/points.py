"""The best points, free to lie anywhere."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import (
    Floats,
    Number,
    Seed,
    TooLargeError,
    choice,
    derived_seed,
    integer,
    nearest_orthogonal,
    number,
)
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._base.threads import quiet_blas
from .._measures.cutoff.routes import cheapest_route, seconds
from .._measures.metrics import METRICS
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.builders import nearest_qam
from .._model.channels import Channel, Fading, ignores_rotation
from .._model.constellation import Constellation, Points, as_constellation, has_bits, in_label_order
from .._model.rotations import rotation
from .engine.free.labelling import best_labels
from .engine.free.losses import CapacityLoss, CutoffLoss, Loss, with_unit_gain
from .engine.free.race import Race
from .engine.free.space import Space, normalized
from .engine.free.starts import labelled_starts, turned
from .engine.task import Task, tasks_for
from .result import Design, arranged, conclude
from .rotation import DEFAULT_STARTS, find_rotation

if TYPE_CHECKING:
    from typing_extensions import Unpack


MAX_SIZE, MAX_DIM, MAX_EFFORT = 4096, 16, 1000
SYMMETRIES = (None, "orthant")
_SECONDS, _GROWTH = 0.25, 0.8  # The work is _SECONDS * size ** _GROWTH on one core, by the cost model.
_ROTATION_EVALUATIONS = 3000


class PointRequest(NamedTuple):
    """All that the search is asked but for the task, checked."""

    baseline: Constellation
    space: Space
    details: dict[str, Any]


@overload
def optimize_points(
    x: int | Points,
    *,
    rate: Number | None = ...,
    dim: int | None = ...,
    metric: str = ...,
    symmetry: str | None = ...,
    max_papr_db: float | None = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_points(
    x: int | Points,
    *,
    rate: ArrayLike | None = ...,
    dim: int | None = ...,
    metric: str = ...,
    symmetry: str | None = ...,
    max_papr_db: float | None = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_points(
    x: int | Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    dim: int | None = None,
    metric: str = "cutoff",
    symmetry: str | None = None,
    max_papr_db: float | None = None,
    effort: float = 1,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` with the best points found, and for BICM their labels; a list for several SNRs or rates.

    `x` is a number of points in `dim` dimensions (by default 2), whose baseline is the nearest thing to QAM; or a
    constellation, which is the baseline and one more start. The design has the baseline's energy, and is the baseline
    if that meets the constraints and is not beaten. `effort` scales the work; 0 only climbs from the baseline.

    With `symmetry="orthant"` the set is its own mirror image in every axis, and a label bit is the sign of each.
    `max_papr_db` is how far the largest squared norm may be above the mean.

    >>> from rotacon import AWGN
    >>> design = optimize_points(4, dim=3, snr_db=5, channel=AWGN(), rng=1)
    >>> round(design.constellation.min_distance**2 / design.constellation.energy, 4)  # A regular tetrahedron's.
    2.6667
    """
    point = operating_point(ebn0_db, snr_db, n0, rate)
    request = checked_request(x, dim, metric, symmetry, max_papr_db, effort)
    tasks = stages(forwards_only(progress), tasks_for(request.baseline, point, metric, channel, rng))
    with quiet_blas:
        return arranged(point, [_design(task, request, stage) for task, stage in tasks])


def checked_request(
    x: int | Points, dim: int | None, metric: str, symmetry: str | None, max_papr_db: float | None, effort: float
) -> PointRequest:
    dim = None if dim is None else integer("dim", dim, 1, MAX_DIM)
    given = None if isinstance(x, int | float | np.number) else as_constellation(x)
    baseline = given or nearest_qam(integer("the number of points", x, 2, MAX_SIZE), dim or 2)
    if dim not in (None, baseline.dim):
        raise ValueError(f"dim must be the constellation's own, {baseline.dim}, got {dim}")
    require_searchable(baseline)
    size, dim = baseline.size, baseline.dim
    if choice("metric", metric, METRICS) == "bicm" and size.bit_count() != 1:
        raise ValueError(f"BICM capacity needs a number of points that is a power of two, got {size}")
    if choice("symmetry", symmetry, SYMMETRIES) and size % 2**dim:
        raise ValueError(f"symmetry='orthant' in {dim} dimensions needs a multiple of {2**dim} points, got {size}")
    if max_papr_db is not None and (max_papr_db := number("max_papr_db", max_papr_db)) < 0:
        raise ValueError(f"max_papr_db must be at least 0, since no peak is below the mean, got {max_papr_db:g}")
    peak = math.inf if max_papr_db is None else 10 ** (min(max_papr_db, 100) / 10)
    details = {"start": given, "effort": number("effort", effort, 0, MAX_EFFORT), "max_papr_db": max_papr_db}
    return PointRequest(baseline, Space(size, dim, bool(symmetry), peak), details | {"symmetry": symmetry})


def require_searchable(x: Constellation) -> None:
    if x.size > MAX_SIZE or x.dim > MAX_DIM:
        got = f"2^{x.bits:.4g} in {x.dim}"
        raise TooLargeError(f"too large: at most {MAX_SIZE} points in {MAX_DIM} dimensions can be searched, got {got}")
    if not x.energy:
        raise ValueError("x must have some energy, got points that are all zero")


def _design(task: Task, request: PointRequest, progress: Progress) -> Design:
    x, space, effort = task.x, request.space, request.details["effort"]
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
    work = _SECONDS * x.size**_GROWTH * (effort or 0.5) * (0.5 if space.is_mirrored else 1)
    starts = _starts(task.at(snr_db - offset_db), given, work) if effort else [given]
    first = starts[int(loss.values(np.array(starts[:8]), min(snr_db, 40), 2**12).argmin())]
    race = Race(loss, space, task.metric == "bicm", wanted(loss, first, snr_db, 2**14), wanted, work, task.rng("race"))
    if effort:
        is_mirroring_cheap = task.metric == "bicm" and not (isinstance(channel, Fading) and channel.block < x.dim)
        points = race.run(starts, 0.6 if is_mirroring_cheap else 0.2, within(progress, 0.02, 0.85))
    else:
        points = race.climb(given, within(progress, 0, 0.85))
    labels = np.arange(x.size) if x.size.bit_count() == 1 else None
    if not effort and not space.is_mirrored:
        points, labels = points if x.labels is None else points[x.labels], x.labels
    elif labels is not None and task.metric != "bicm" and not space.is_mirrored:
        # This metric needs no labels, but a link does.
        judge = CapacityLoss(x.size, x.dim, "bicm", channel, race.snr_db, derived_seed(task.seed, "labels"))
        best = best_labels(
            judge, points, labels, channel, race.snr_db, work / 50, race.rng, within(progress, 0.85, 0.9)
        )
        points = points[np.argsort(best)]
    base = Constellation(points * math.sqrt(x.energy / x.dim), labels)
    may_lose, details = not space.holds(given, has_bits(x)), {"optimize": "points", "rotate": None, **request.details}
    last = within(progress, 0.9, 1)
    return conclude(task, np.eye(x.dim), last, base=base, is_random=True, may_lose=may_lose, **details)


def _starts(task: Task, given: Floats, work: float) -> list[Floats]:
    """The likeliest to win come first."""
    size, dim = given.shape
    built = labelled_starts(size, dim) if size.bit_count() == 1 else []
    if ignores_rotation(task.channel, dim):
        return [given, *built]
    rng = task.rng("starts")
    rotations = [algebraic_rotation(dim, kind) for kind in algebraic_kinds(dim)]
    rotations += [rotation(dim, t) for t in (0.15, 0.3, 0.5, 0.8, 1.2)]
    rotations += [nearest_orthogonal(rng.standard_normal((dim, dim))) for _ in range(4 * (dim > 2))]
    best = []
    with suppress(TooLargeError):
        if seconds(cheapest_route(task.x.factors.structure, 8), _ROTATION_EVALUATIONS * dim * (8 + dim) / 4) < work / 8:
            best = [find_rotation(task._replace(metric="cutoff"), DEFAULT_STARTS, [], None)[0].q]
    return [given, *turned([given], best), *built, *turned([*built[:1], given], rotations)]
