"""Runs a search at each SNR, or for each rate at the least SNR that carries it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from .._base.checks import nearest_orthogonal
from .._base.progress import Progress, forwards_only, open_stages, stages, within
from .._measures.curves import OutOfReachError
from .engine.task import Task
from .result import Design

_MAX_ROUNDS = 8
# What a design loses by being made at the wrong SNR is of second order in the difference.
_CLOSE_IF_EXACT_DB, _CLOSE_IF_SAMPLED_DB = 1e-5, 0.25


def designs_for(tasks: list[Task], search: Callable[[Task, Progress], Design], progress: Progress) -> list[Design]:
    """`search` works at the task's SNR. If the task has a target rate, the design is at the SNR that it then needs."""
    return [
        search(task, stage) if task.target_rate is None else _at_least_snr(task, task.target_rate, search, stage)
        for task, stage in stages(forwards_only(progress), tasks)
    ]


def _at_least_snr(task: Task, rate: float, search: Callable[[Task, Progress], Design], progress: Progress) -> Design:
    task, designs = task.at(first_guess(task, rate, within(progress, 0, 0.05))), []
    for _, stage in zip(range(_MAX_ROUNDS), open_stages(within(progress, 0.05, 1), 1.2), strict=False):
        designs.append(search(task, stage))
        found, before = designs[-1].snr_db, task.snr_db
        is_close = abs(found - before) < (_CLOSE_IF_SAMPLED_DB if designs[-1].stderr else _CLOSE_IF_EXACT_DB)
        if is_close or (len(designs) > 1 and found >= before):
            break
        task = task.at(found)
    # Of sampled ones, the lowest would be biased.
    return designs[-1] if designs[-1].stderr else min(designs, key=lambda design: design.snr_db)


def first_guess(task: Task, rate: float, progress: Progress) -> float:
    """Under erasures the constellation as given may never carry the rate, and yet a rotation of it. So too if
    its probabilities are yet to be found."""
    if rate >= task.metric.ceiling(task.x):
        task = task.about(task.x.with_probabilities(None))
    with suppress(OutOfReachError):
        return task.curve(task.x, "guess").reaching(rate, progress).snr_db
    turned = task.x.rotate(nearest_orthogonal(task.rng("guess").standard_normal((task.x.dim, task.x.dim))))
    return task.curve(turned, "guess").reaching(rate, progress).snr_db
