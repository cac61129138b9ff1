"""From a search's winner to a `Design`: it is measured afresh, and gives way to the baseline if it does not beat it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.checks import Floats, derived_seed
from .._base.noise import Noise, decibels
from .._base.progress import Progress, report, within
from .._measures.curves import combined_snr
from .._measures.estimate import Estimate, Shortfalls
from .._measures.outage.criterion import OutageCriterion
from .._measures.outage.request import CLOSE_DB
from .._measures.outage.snr import usual_excess
from .._model.constellation import Constellation
from .engine.judging import Gain, measured_gain
from .engine.task import Task
from .options import Optimize, Rotate, ShapingFamily, Symmetry
from .result import Design

_Result = TypeVar("_Result")


class Settings(NamedTuple):
    """What a search was told, as the fields of `Design` of the same names."""

    rotate: Rotate | None = None
    generator: Floats | None = None
    starts: int | None = None
    optimize: Optimize | None = None
    start: Constellation | None = None
    effort: float | None = None
    symmetry: Symmetry | None = None
    max_papr_db: float | None = None
    family: ShapingFamily | None = None


class Winner(NamedTuple):
    """What a search found. By default that is the constellation as given, unrotated."""

    base: Constellation | None = None
    matrix: Floats | None = None
    t: float | None = None
    alpha: Floats | None = None
    converged: bool = True
    exact_rate: float | None = None
    """If the search has it."""
    is_random: bool = False
    """Whether the search depended on its seed."""
    may_lose: bool = False
    """Whether the constellation as given breaks a constraint, and so cannot be the design."""

    def given_way(self) -> Winner:
        """The constellation as given, in the terms of this search."""
        t = None if self.t is None else 0.0
        alpha = None if self.alpha is None else np.arange(3, 3 + 2 * len(self.alpha), 2, dtype=np.float64)
        return self._replace(base=None, matrix=None, t=t, alpha=alpha)


class _Measured(NamedTuple):
    task: Task
    """At the SNR of these rates."""
    rates: Gain
    snr_stderr: float = 0.0


def conclude(task: Task, winner: Winner, settings: Settings, progress: Progress) -> Design:
    identity = np.eye(task.x.dim)
    base = winner.base or task.x
    rotated = base.rotate(identity if winner.matrix is None else winner.matrix)
    measured = _measured(task, rotated, winner.exact_rate, progress)
    baseline, rate, gain = measured.rates
    is_random = winner.is_random or rate.stderr or baseline.stderr
    if gain.value < 0 and (gain.stderr or base is not task.x) and not winner.may_lose:
        winner = winner.given_way()
        if task.target_rate is None:
            measured = measured._replace(rates=_no_gain(baseline))
        else:
            measured = _measured(task, task.x, None, None)
        baseline, rate, gain = measured.rates
    if not winner.converged:
        message = "the search stopped before it converged; the design is the best point that it reached"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    there = measured.task
    levels = {
        "ebn0_db": decibels(there.x, "ebn0_db", there.n0),
        "snr_db": decibels(there.x, "snr_db", there.n0),
        "n0": there.n0,
        there.noise.keyword: float(there.noise.value),  # With the digits that it was given in.
    }
    report(progress, 1.0)
    return Design(
        base=winner.base or task.x,
        matrix=identity if winner.matrix is None else winner.matrix,
        t=winner.t,
        alpha=winner.alpha,
        metric=task.metric.name,
        # Two exact routes can differ in the last digit.
        rate=rate.value if winner.may_lose else max(rate.value, baseline.value),
        stderr=rate.stderr,
        baseline=baseline.value,
        baseline_stderr=baseline.stderr,
        gain_stderr=gain.stderr,
        channel=task.channel,
        ebn0_db=levels["ebn0_db"],
        snr_db=levels["snr_db"],
        n0=levels["n0"],
        seed=task.seed if is_random else None,
        converged=winner.converged,
        target_rate=task.target_rate,
        outage=None if task.outage is None else task.outage.request.probability,
        snr_stderr=measured.snr_stderr,
        **settings._asdict(),
    )


def _no_gain(baseline: Estimate[float]) -> Gain:
    return Gain(baseline, baseline, Estimate(0.0, 0.0))


def _measured(task: Task, winner: Constellation, exact_rate: float | None, progress: Progress) -> _Measured:
    if task.outage is not None:
        return _at_its_outage(task, task.outage, winner, progress)
    if task.target_rate is not None:
        return _at_its_rate(task, winner, task.target_rate, progress)
    if winner == task.x:
        return _Measured(task, _no_gain(task.rate(task.x, "baseline", progress)))
    if exact_rate is None and not all(task.metric.is_exact(x, task.channel) for x in (task.x, winner)):
        return _Measured(task, measured_gain(task, winner, progress))
    baseline = task.rate(task.x, "baseline", within(progress, 0, 0.2))
    rate = task.rate(winner, "winner", within(progress, 0.2, 1)) if exact_rate is None else Estimate(exact_rate, 0.0)
    return _Measured(task, Gain(baseline, rate, Estimate(rate.value - baseline.value, baseline.stderr)))


def _at_its_rate(task: Task, winner: Constellation, target: float, progress: Progress) -> _Measured:
    """At the SNR where the winner carries `target`. The error of that SNR becomes the error of its rate."""
    crossing = task.curve(winner, "least SNR").reaching(target, within(progress, 0, 0.2))
    snr_db = combined_snr([crossing], [1], within(progress, 0.2, 0.6))
    stderr = snr_db.stderr / crossing.tangent.db_per_bit(crossing.shortfall) if crossing.tangent else 0.0
    there = task.at(snr_db)
    gain = _measured(there._replace(target_rate=None), winner, None, within(progress, 0.6, 1)).rates.gain
    baseline = Estimate(target - gain.value, math.hypot(stderr, gain.stderr))
    return _Measured(there, Gain(baseline, Estimate(target, stderr), gain), snr_db.stderr)


def _at_its_outage(task: Task, criterion: OutageCriterion, winner: Constellation, progress: Progress) -> _Measured:
    """At the winner's outage SNR. The baseline is the outage capacity of the constellation as given, at that SNR."""
    request = criterion.request
    target = criterion.rate
    rivals = list(dict.fromkeys([winner, task.x]))

    def excess(snrs: Shortfalls) -> float:
        if math.isinf(snrs.values[0]):
            return 0.0
        gap_db, gap_stderr = snrs.excess_of(-1, 0)
        return usual_excess(max(snrs.one(0).stderr, gap_stderr if abs(gap_db) < CLOSE_DB else 0.0), snrs.seconds)

    seed = derived_seed(task.seed, "least SNR")
    snrs, db_per_bit = request.snrs([(x, target) for x in rivals], excess, seed, within(progress, 0, 0.5))
    snr_db, snr_stderr = snrs.one(0)
    if math.isinf(snr_db):
        raise request.out_of_reach(target)
    rate = Estimate(target, snr_stderr / float(db_per_bit[0]))
    gap_db, gap_stderr = snrs.excess_of(-1, 0)
    if abs(gap_db) < CLOSE_DB:
        gain = Estimate(gap_db / float(db_per_bit[-1]), gap_stderr / float(db_per_bit[-1]))
    else:
        guess = max(target - gap_db / float(db_per_bit[0]) / 2, target / 2) if math.isfinite(gap_db) else target / 2
        carried = request.capacity(task.x, snr_db, guess, derived_seed(seed, "baseline"), within(progress, 0.5, 1))
        gain = Estimate(target - carried.value, math.hypot(rate.stderr, carried.stderr))
    baseline = Estimate(target - gain.value, max(rate.stderr, gain.stderr))
    return _Measured(task.at(snr_db), Gain(baseline, rate, gain), snr_stderr)


def arranged(noise: Noise, results: Sequence[_Result]) -> _Result | list[_Result]:
    """One result for a scalar noise, else lists nested as the noise was."""
    array = np.empty(len(results), object)
    for index, result in enumerate(results):
        array[index] = result
    nested: _Result | list[_Result] = array.reshape(noise.shape).tolist()
    return nested
