"""What a search returns."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np

from .._base.checks import Floats, read_only
from .._base.noise import Noise, decibels
from .._base.progress import Progress, report, within
from .._measures.estimate import Estimate
from .._measures.metrics import is_exact
from .._model.channels import Channel
from .._model.constellation import Constellation
from .engine.judging import measured_gain
from .engine.task import Task

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A rotation of a constellation, and the rate that it reaches at one SNR."""

    base: Constellation = field(repr=False)
    """The constellation before `matrix`: as given, or with the levels that were found."""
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
    """The rate of the constellation as given, or of uniform unrotated QAM if levels were optimised."""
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

    def __post_init__(self) -> None:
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
    **details: Any,
) -> Design:
    """Measures the winner afresh. If it does not beat the constellation as given, that is the design.

    `rate` is the winner's exact rate, if the search has it. `is_random` says that the search was sampled.
    """
    base, identity = base or task.x, np.eye(task.x.dim)
    winner, gain = base.rotate(matrix), Estimate(0.0, 0.0)
    if winner == task.x:
        rate = baseline = task.rate(task.x, "baseline", progress)
    elif all(is_exact(each, task.metric, task.channel) for each in (task.x, winner)) or rate is not None:
        baseline = task.rate(task.x, "baseline", within(progress, 0, 0.2))
        rate = rate or task.rate(winner, "winner", within(progress, 0.2, 1))
        gain = Estimate(rate.value - baseline.value, baseline.stderr)
    else:
        baseline, rate, gain = measured_gain(task, winner, progress)
    is_random = bool(is_random or rate.stderr or baseline.stderr or "starts" in details)
    details = {"t": None, "alpha": None, "seed": task.seed if is_random else None, **details}
    if gain.value < 0 and (gain.stderr or base is not task.x):
        base, matrix, rate, gain = task.x, identity, baseline, Estimate(0.0, 0.0)
        details["t"] = None if details["t"] is None else 0.0
        details["alpha"] = None if details["alpha"] is None else 3.0 + 2 * np.arange(len(details["alpha"]))
    if not details.get("converged", True):
        message = "the search stopped before it converged; the design is the best point that it reached"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    levels = {keyword: decibels(task.x, keyword, task.n0) for keyword in ("ebn0_db", "snr_db")}
    report(progress, 1.0)
    return Design(
        base=base,
        matrix=matrix,
        metric=task.metric,
        # Two exact routes can differ in the last digit.
        rate=max(rate.value, baseline.value),
        stderr=rate.stderr,
        baseline=baseline.value,
        baseline_stderr=baseline.stderr,
        gain_stderr=gain.stderr,
        channel=task.channel,
        **{**levels, "n0": task.n0, task.noise.keyword: task.noise.value, **details},
    )


def arranged(noise: Noise, results: Sequence[_Result]) -> _Result | list[_Result]:
    """One result for a scalar noise, else lists nested as the noise was."""
    array = np.empty(len(results), object)
    for index, result in enumerate(results):
        array[index] = result
    nested: _Result | list[_Result] = array.reshape(noise.shape).tolist()
    return nested
