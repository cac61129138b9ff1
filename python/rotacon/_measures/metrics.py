"""The three rates behind one call."""

from __future__ import annotations

from collections.abc import Sequence

from .._base.checks import choice
from .._base.progress import Progress, stages, within
from .._model.channels import Channel
from .._model.constellation import Constellation, ceiling_of, require_bits
from .cutoff import sampling
from .cutoff.routes import sampling_route
from .cutoff.sampling import ExactShortfall
from .cutoff.sums import CutoffSum, kept_sum
from .estimate import Estimate, Goal, Shortfalls, rate_from
from .receiver import capacity
from .receiver.expected_loss import Case, expected_losses

METRICS = {"cutoff": "cutoff rate", "cm": "CM capacity", "bicm": "BICM capacity"}


def checked_metric(metric: str, x: Constellation) -> str:
    if choice("metric", metric, METRICS) == "bicm":
        require_bits(x, "BICM capacity")
    return metric


def is_exact(x: Constellation, metric: str, channel: Channel) -> bool:
    """Whether the rate is summed, as it is unless that is slow and sampling is possible."""
    return metric == "cutoff" and (
        CutoffSum(x, channel, 1).affords(1, 20) or sampling_route(x.factors.structure) is None
    )


def default_tol(metric: str) -> float:
    return sampling.DEFAULT_TOL if metric == "cutoff" else capacity.DEFAULT_TOL


def shortfalls(cases: Sequence[Case], metric: str, goal: Goal, seed: int, progress: Progress = None) -> Shortfalls:
    """What each rate lacks of its ceiling: exact where that is practical, else sampled until `goal` is met."""
    if metric != "cutoff":
        return expected_losses(cases, metric, goal, seed, progress)
    tallies = [
        ExactShortfall(*case, stage)
        if is_exact(case.x, metric, case.channel)
        else sampling.tally_for(*case, seed + index)
        for index, (case, stage) in enumerate(stages(within(progress, 0, 0.3), cases))
    ]
    return sampling.refined(tallies, goal, within(progress, 0.3, 1))


def measure(
    x: Constellation,
    metric: str,
    channel: Channel,
    n0: float,
    seed: int,
    progress: Progress = None,
    tol: float | None = None,
) -> Estimate[float]:
    """The rate: exact where that is practical, else sampled to `tol` or the sampler's default."""
    if is_exact(x, metric, channel):
        return Estimate(kept_sum(x, channel).one_rate(n0, progress), 0.0)
    found = shortfalls([Case(x, channel, n0)], metric, Goal(tol or default_tol(metric)), seed, progress)
    return rate_from(found.one(0), ceiling_of(x, metric))


class Decibels(float):
    """A number of dB that also has its standard error, `stderr`."""

    stderr: float = 0.0

    def __new__(cls, value: float, stderr: float = 0.0) -> Decibels:
        decibels = super().__new__(cls, value)
        decibels.stderr = stderr
        return decibels
