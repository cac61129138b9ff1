"""The best rotation of one family."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Number, Seed
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._measures.cutoff.routes import sampling_route
from .._measures.cutoff.sums import CutoffSum
from .._measures.estimate import Estimate
from .._model.channels import Channel, ignores_rotation
from .._model.constellation import Points, as_constellation
from .._model.rotations import Family, checked_family
from .engine.exact_angle import angles_needed, best_angles, search_span
from .engine.sampled_angle import best_sampled_angle, capacity_peaks, lowest_minima
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design, arranged, conclude

if TYPE_CHECKING:
    from typing_extensions import Unpack


_MAX_EXACT_SECONDS = 300.0  # For each SNR, before a product is sampled instead.
_SNRS_AT_ONCE = 64
_MAX_SPEED = 1000


@overload
def best_angle(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: str = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def best_angle(
    x: Points,
    *,
    rate: ArrayLike | None = ...,
    metric: str = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def best_angle(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` whose rotation exp(t A) has the highest rate for t in [0, pi); a list for several SNRs.

    For the cutoff rate this is the global maximum, and ties go to the smallest t. Capacities, and products too
    large to sum, are searched on fixed samples; `stderr` is then above 0. Given a `rate` in place of
    an SNR, this and every other search finds the design that carries it at the least SNR.

    >>> from rotacon import qam
    >>> design = best_angle(qam(16, dim=4), ebn0_db=8)
    >>> round(design.t, 6), round(design.rate, 6), round(design.baseline, 6)
    (1.219117, 5.848427, 5.519961)
    """
    x, noise = as_constellation(x), operating_point(ebn0_db, snr_db, n0, rate)
    tasks, family = tasks_for(x, noise, metric, channel, rng), checked_family(generator, x.dim)
    if family.speed > _MAX_SPEED:
        raise ValueError(f"generator must have a norm of at most {_MAX_SPEED}, got {family.speed:.3g}; scale it down")
    given = None if generator is None else family.generator

    def search(tasks: list[Task], progress: Progress) -> list[Design]:
        found = list(zip(tasks, find_angles(tasks, family, within(progress, 0, 0.8)), strict=True))
        details: dict[str, Any] = {"rotate": "family", "generator": given}
        return [
            conclude(task, family.at(t), stage, rate=exact, t=t, is_random=bool(t and not exact), **details)
            for (task, (t, exact)), stage in stages(within(progress, 0.8, 1), found)
        ]

    if rate is None:
        return arranged(noise, search(tasks, forwards_only(progress)))
    return arranged(noise, designs_for(tasks, lambda task, stage: search([task], stage)[0], progress))


def find_angles(tasks: list[Task], family: Family, progress: Progress) -> list[tuple[float, Estimate[float] | None]]:
    """For tasks that differ only in SNR: the best angle, and its rate if the search summed that."""
    if not tasks or ignores_rotation(tasks[0].channel, family.dim) or not family.generator.any():
        return [(0.0, None)] * len(tasks)
    (x, metric, channel, *_), n0 = tasks[0], np.array([task.n0 for task in tasks])
    total = CutoffSum(x, channel, 300 * len(tasks), family, progress) if metric == "cutoff" else None
    progress = progress if total is None else total.after_search(progress)
    if total is None or (
        not total.affords(angles_needed(total, n0), _MAX_EXACT_SECONDS) and sampling_route(x.factors.structure)
    ):
        return [(best_sampled_angle(task, family, stage), None) for task, stage in stages(progress, tasks)]
    total.require(angles_needed(total, n0) * len(n0), "ask for fewer points or SNRs")
    batches = np.array_split(n0, math.ceil(len(n0) / _SNRS_AT_ONCE))
    best = [each for batch, stage in stages(progress, batches) for each in best_angles(total, batch, stage)]
    return [(t, Estimate(max(total.ceiling - loss, 0.0), 0.0)) for t, loss in best]


def family_peaks(task: Task, family: Family, count: int, progress: Progress) -> list[float]:
    """Angles from which to start a wider search: the best, and up to `count` of the highest local maxima."""
    if task.metric != "cutoff":
        return capacity_peaks(task, family, family.span(task.channel), progress)
    total, n0 = CutoffSum(task.x, task.channel, 300, family, progress), np.array([task.n0])
    best = best_angles(total, n0, total.after_search(progress))[0][0]
    t, step = np.linspace(0, search_span(total), 65, retstep=True)
    others = [float(t[index]) for index in lowest_minima(total.loss_along(t, n0)[:, 0], count, periodic=False)]
    return [best, *(angle for angle in others if abs(angle - best) > step)]
