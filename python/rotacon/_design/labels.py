"""The best labels for given points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, derived_seed, number
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._base.threads import quiet_blas
from .._model.channels import Channel
from .._model.constellation import Constellation, Points, as_constellation, is_labelled
from .engine.free.labelling import best_labels, gray_patterns
from .engine.free.losses import CapacityLoss, with_unit_gain
from .engine.task import Task, tasks_for
from .points import MAX_EFFORT, require_searchable
from .result import Design, arranged, conclude

if TYPE_CHECKING:
    from typing_extensions import Unpack


_SECONDS_FOR_EACH_POINT, _MAX_SECONDS = 0.04, 20.0


@overload
def optimize_labels(
    x: Points,
    *,
    rate: Number | None = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_labels(
    x: Points,
    *,
    rate: ArrayLike | None = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_labels(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    effort: float = 1,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` that gives the points of `x`, in their order, the labels with the best BICM capacity found.

    The baseline is `x`, labelled by its rows if it has no labels. `effort` scales the work; 0 only swaps pairs of the
    labels given. Several SNRs or rates give a list.

    >>> from rotacon import AWGN, qam
    >>> round(optimize_labels(qam(16).points, snr_db=10, channel=AWGN(), rng=1).rate, 4)  # As with Gray labels.
    3.1636
    """
    x, point = as_constellation(x), operating_point(ebn0_db, snr_db, n0, rate)
    effort = number("effort", effort, 0, MAX_EFFORT)
    tasks = stages(forwards_only(progress), tasks_for(labelled_baseline(x), point, "bicm", channel, rng))
    with quiet_blas:
        return arranged(point, [_design(task, x, effort, stage) for task, stage in tasks])


def labelled_baseline(x: Constellation) -> Constellation:
    require_searchable(x)
    return x if is_labelled(x) else Constellation(x.points, np.arange(x.size), x.probabilities)


def _design(task: Task, start: Constellation, effort: float, progress: Progress) -> Design:
    x, (channel, offset_db) = task.x, with_unit_gain(task.channel, task.x.dim)
    assert x.labels is not None
    centred, target = x.points - np.average(x.points, 0, x.probabilities), task.target_rate
    variance = max(float(np.average((centred**2).sum(axis=1), 0, x.probabilities)), 1e-30 * x.energy)
    points = centred * np.sqrt(x.dim / variance)
    # The mean takes energy and carries nothing.
    snr_db = round(task.snr_db + offset_db + 10 * np.log10(variance / x.energy), 6)
    snr_db = snr_db if target is None else task.snr_db + 2
    loss = CapacityLoss(x.size, x.dim, "bicm", channel, snr_db, derived_seed(task.seed, "search"))
    known, shaped = [x.labels, *(gray_patterns(points) if effort else [])], loss.shaped(x.probabilities)
    first = np.argsort(known[shaped.of_labellings(points, known, min(snr_db, 40), 2**12).argmin()])
    snr_db = shaped.in_order(first).placed(
        points[first], snr_db, lambda own: own if target is None else x.entropy - target, 2**14
    )
    seconds = effort * min(_SECONDS_FOR_EACH_POINT * x.size, _MAX_SECONDS)
    labels = best_labels(
        loss, points, x.labels, channel, snr_db, seconds, task.rng("labels"), within(progress, 0, 0.85), x.probabilities
    )
    base = x if np.array_equal(labels, x.labels) else Constellation(x.points, labels, x.probabilities)
    details: dict[str, Any] = {"optimize": "labels", "rotate": None, "start": start, "effort": effort}
    return conclude(task, np.eye(x.dim), within(progress, 0.85, 1), base=base, is_random=True, **details)
