"""What a search returns."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base.checks import Floats, read_only
from .._base.noise import Noise, decibels
from .._base.progress import Progress, report, within
from .._measures.curves import combined_snr
from .._measures.estimate import Estimate
from .._measures.metrics import is_exact
from .._model.channels import Channel
from .._model.constellation import Constellation
from .engine.judging import measured_gain
from .engine.shaping.boltzmann import exponent_of
from .engine.task import Task

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """What a search found, and the rate that it reaches at one SNR."""

    base: Constellation = field(repr=False)
    """The constellation before `matrix`: as given, or with what was found of it."""
    matrix: Floats = field(repr=False)
    t: float | None
    """The angle on the family, or `None` if the rotation was not sought there."""
    alpha: Floats | None
    """The levels as `nuqam` takes them, or `None` if they were not optimised."""
    metric: str
    rate: float
    stderr: float
    """The standard error of `rate`; 0.0 if it is exact."""
    baseline: float
    """The rate of the constellation as given, or of unrotated QAM if only its size was."""
    baseline_stderr: float = field(repr=False)
    gain_stderr: float = field(default=math.nan, repr=False)
    """The standard error of `gain`; 0.0 if it is exact. By default `rate` and `baseline` count as independent."""
    channel: Channel
    ebn0_db: float
    snr_db: float = field(repr=False)
    n0: float = field(repr=False)
    rotate: str | None = field(repr=False)
    """Where the rotation was sought: "family", "full" or `None`."""
    generator: Floats | None = field(default=None, repr=False)
    """The skew matrix that was given, if any."""
    starts: int | None = field(default=None, repr=False)
    """The number of random starts of a search over SO(n)."""
    seed: int | None = field(default=None, repr=False)
    """As `rng`, this repeats the search. `None` if nothing was random."""
    converged: bool = field(default=True, repr=False)
    target_rate: float | None = field(default=None, repr=False)
    """The `rate` that the search was given in place of an SNR, if any."""
    snr_stderr: float = field(default=0.0, repr=False)
    """The standard error of `snr_db` and `ebn0_db`, where those were found for `target_rate`."""
    optimize: str | None = field(default=None, repr=False)
    """What was sought besides a rotation: `None`, or a value of the option `--optimize`, such as "points"."""
    start: Constellation | None = field(default=None, repr=False)
    """What a search for points, labels or probabilities was given; `None` if it began from a number."""
    effort: float | None = field(default=None, repr=False)
    symmetry: str | None = field(default=None, repr=False)
    max_papr_db: float | None = field(default=None, repr=False)
    family: str | None = field(default=None, repr=False)
    """Of the probabilities, if only they were sought."""

    def __post_init__(self) -> None:
        if self.optimize is None and self.alpha is not None:
            object.__setattr__(self, "optimize", "levels")
        if math.isnan(self.gain_stderr):
            object.__setattr__(self, "gain_stderr", math.hypot(self.stderr, self.baseline_stderr) if self.gain else 0.0)
        for name in ("matrix", "alpha", "generator"):
            if (array := getattr(self, name)) is not None:
                object.__setattr__(self, name, read_only(np.array(array, np.float64, order="C")))

    @property
    def constellation(self) -> Constellation:
        """The rotated constellation, ready to send."""
        if "_constellation" not in self.__dict__:
            self.__dict__["_constellation"] = self.base.rotate(self.matrix)
        rotated: Constellation = self.__dict__["_constellation"]
        return rotated

    @property
    def gain(self) -> float:
        """`rate - baseline`, in bits per point."""
        return self.rate - self.baseline

    @property
    def nu(self) -> float | None:
        """For the family "boltzmann": p is proportional to exp(-nu |x|^2) over the points of `constellation`."""
        return exponent_of(self.base) if self.family == "boltzmann" else None

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and all(
            np.array_equal(own, getattr(other, name)) for name, own in self.__getstate__().items()
        )

    def __hash__(self) -> int:
        return hash((self.metric, self.rate, self.n0))


def conclude(
    task: Task,
    matrix: Floats,
    progress: Progress,
    *,
    base: Constellation | None = None,
    rate: Estimate[float] | None = None,
    is_random: bool = False,
    may_lose: bool = False,
    **details: Any,
) -> Design:
    """Measures the winner afresh. If it does not beat the constellation as given, that is the design.

    `rate` is the winner's exact rate, if the search has it. `is_random` says that the search was sampled, and
    `may_lose` that the constellation as given breaks a constraint, and so cannot be the design.
    """
    base = base or task.x
    found = _measured(task, base.rotate(matrix), rate, progress)
    is_random = bool(is_random or found.rate.stderr or found.baseline.stderr or "starts" in details)
    details = {"t": None, "alpha": None, "seed": task.seed if is_random else None, **details}
    if found.gain.value < 0 and (found.gain.stderr or base is not task.x) and not may_lose:
        base, matrix = task.x, np.eye(task.x.dim)
        unchanged = found._replace(rate=found.baseline, gain=Estimate(0.0, 0.0))
        found = unchanged if task.target_rate is None else _measured(task, base, None, None)
        details["t"] = None if details["t"] is None else 0.0
        details["alpha"] = None if details["alpha"] is None else 3.0 + 2 * np.arange(len(details["alpha"]))
    if not details.get("converged", True):
        message = "the search stopped before it converged; the design is the best point that it reached"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    task = found.task
    levels = {keyword: decibels(task.x, keyword, task.n0) for keyword in ("ebn0_db", "snr_db")}
    report(progress, 1.0)
    return Design(
        base=base,
        matrix=matrix,
        metric=task.metric,
        # Two exact routes can differ in the last digit.
        rate=found.rate.value if may_lose else max(found.rate.value, found.baseline.value),
        stderr=found.rate.stderr,
        baseline=found.baseline.value,
        baseline_stderr=found.baseline.stderr,
        gain_stderr=found.gain.stderr,
        channel=task.channel,
        target_rate=task.target_rate,
        snr_stderr=found.snr_stderr,
        **{**levels, "n0": task.n0, task.noise.keyword: task.noise.value, **details},
    )


class _Measured(NamedTuple):
    task: Task
    baseline: Estimate[float]
    rate: Estimate[float]
    gain: Estimate[float]
    snr_stderr: float = 0.0


def _measured(task: Task, winner: Constellation, rate: Estimate[float] | None, progress: Progress) -> _Measured:
    if task.target_rate is not None:
        return _at_its_rate(task, winner, task.target_rate, progress)
    if winner == task.x:
        baseline = task.rate(task.x, "baseline", progress)
        return _Measured(task, baseline, baseline, Estimate(0.0, 0.0))
    if rate is None and not all(is_exact(each, task.metric, task.channel) for each in (task.x, winner)):
        return _Measured(task, *measured_gain(task, winner, progress))
    baseline = task.rate(task.x, "baseline", within(progress, 0, 0.2))
    rate = rate or task.rate(winner, "winner", within(progress, 0.2, 1))
    return _Measured(task, baseline, rate, Estimate(rate.value - baseline.value, baseline.stderr))


def _at_its_rate(task: Task, winner: Constellation, target: float, progress: Progress) -> _Measured:
    """At the SNR where the winner carries `target`. The error of that SNR becomes the error of its rate."""
    crossing = task.curve(winner, "least SNR").reaching(target, within(progress, 0, 0.2))
    snr_db = combined_snr([crossing], [1], within(progress, 0.2, 0.6))
    stderr = snr_db.stderr * crossing.shortfall * (crossing.decay.value if crossing.decay else 0.0)
    there = task.at(snr_db)
    gain = _measured(there._replace(target_rate=None), winner, None, within(progress, 0.6, 1)).gain
    baseline = Estimate(target - gain.value, math.hypot(stderr, gain.stderr))
    return _Measured(there, baseline, Estimate(target, stderr), gain, snr_db.stderr)


def arranged(noise: Noise, results: Sequence[_Result]) -> _Result | list[_Result]:
    """One result for a scalar noise, else lists nested as the noise was."""
    array = np.empty(len(results), object)
    for index, result in enumerate(results):
        array[index] = result
    nested: _Result | list[_Result] = array.reshape(noise.shape).tolist()
    return nested
