"""Runs a search at each SNR, or for each rate at the least SNR that carries it."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

from .._base.checks import derived_seed, nearest_orthogonal
from .._base.progress import Progress, forwards_only, open_stages, stages, within
from .._measures.curves import OutOfReachError
from .._model.constellation import Constellation
from .engine.task import Task
from .result import Design

_MAX_ROUNDS = 8  # Of designing at an SNR and finding the SNR that the design needs, should they not settle.
# What a design loses by being made at the wrong SNR is of second order in the difference.
_CLOSE_IF_EXACT_DB = 1e-5
_CLOSE_IF_SAMPLED_DB = 0.25  # Looser, since sampling error hides so small a loss.


def designs_for(tasks: list[Task], search: Callable[[Task, Progress], Design], progress: Progress) -> list[Design]:
    """`search` works at the task's SNR. If the task has a target rate, the design is at the SNR that it then needs."""
    return [
        search(task, stage) if task.target_rate is None else _at_least_snr(task, task.target_rate, search, stage)
        for task, stage in stages(forwards_only(progress), tasks)
    ]


def _at_least_snr(task: Task, rate: float, search: Callable[[Task, Progress], Design], progress: Progress) -> Design:
    """Designs again at the SNR that the last design needs, until that settles or stops falling."""
    task = task.at(first_guess(task, rate, within(progress, 0, 0.05)))
    if task.outage is not None:  # Its objectives find their own SNR.
        return search(task, within(progress, 0.05, 1))
    designs = []
    for _, stage in zip(range(_MAX_ROUNDS), open_stages(within(progress, 0.05, 1), 1.2), strict=False):
        latest = search(task, stage)
        designs.append(latest)
        close_db = _CLOSE_IF_SAMPLED_DB if latest.stderr else _CLOSE_IF_EXACT_DB
        has_settled = abs(latest.snr_db - task.snr_db) < close_db
        has_stopped_falling = len(designs) > 1 and latest.snr_db >= task.snr_db
        if has_settled or has_stopped_falling:
            break
        task = task.at(latest.snr_db)
    # The lowest of several sampled SNRs would be biased, so there the last one counts.
    return designs[-1] if designs[-1].stderr else min(designs, key=lambda design: design.snr_db)


def first_guess(task: Task, rate: float, progress: Progress) -> float:
    """The SNR in dB at which to begin: that at which the constellation as given carries the rate.

    If it never does, a stand-in serves: the same points equally likely where their entropy is too low, and a random
    rotation of them where erasures are the cause.
    """
    if rate >= task.metric.ceiling(task.x):
        task = task.about(task.x.with_probabilities(None))

    def needed_by(x: Constellation) -> float:
        if task.outage is None:
            return task.curve(x, "guess").reaching(rate, progress).snr_db
        (snr_db,) = task.outage.request.rough_snrs([x], rate, derived_seed(task.seed, "guess"), progress)
        if math.isinf(snr_db):
            raise task.outage.request.out_of_reach(rate)
        return snr_db

    with suppress(OutOfReachError):
        return needed_by(task.x)
    return needed_by(task.x.rotate(nearest_orthogonal(task.rng("guess").standard_normal((task.x.dim, task.x.dim)))))
