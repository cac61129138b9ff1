"""The best probabilities for given points."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, TooLargeError, choice
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, within
from .._base.threads import quiet_blas
from .._model.channels import Channel
from .._model.constellation import (
    Constellation,
    Points,
    as_constellation,
    scaled,
)
from .engine.judging import first_of_the_best
from .engine.shaping.boltzmann import boltzmann_peaks
from .engine.shaping.free import MAX_COUPLED_POINTS, best_free, coupled_parts
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design, arranged, conclude

if TYPE_CHECKING:
    from typing_extensions import Unpack


FAMILIES = ("free", "boltzmann")


@overload
def optimize_probabilities(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: str = ...,
    family: str = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_probabilities(
    x: Points,
    *,
    rate: ArrayLike | None = ...,
    metric: str = ...,
    family: str = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_probabilities(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: str = "cutoff",
    family: str = "free",
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` that sends the points of `x` with the best probabilities found; a list for several SNRs or rates.

    `family` is "free", or "boltzmann" for p proportional to exp(-nu |x|^2), under which a product stays one. The
    points stay as they are, and N0 follows their energy; only if `n0` is given are they scaled instead.

    >>> from rotacon import AWGN, pam
    >>> round(optimize_probabilities(pam(8), rate=2, metric="cm", family="boltzmann", channel=AWGN()).snr_db, 2)
    11.84
    """
    x, point = as_constellation(x), operating_point(ebn0_db, snr_db, n0, rate)
    tasks = tasks_for(x, point, metric, channel, rng, is_reweighed=True)
    for task in tasks[:1]:
        require_shapable(x, metric, task.channel, family)

    def search(task: Task, progress: Progress) -> Design:
        best = best_shaped(task, family, within(progress, 0, 0.8))
        details: dict[str, Any] = {"optimize": "probabilities", "rotate": None, "start": x, "family": family}
        design = conclude(
            task,
            np.eye(x.dim),
            within(progress, 0.8, 1),
            base=like_baseline(task, best),
            is_random=metric != "cutoff",
            **details,
        )
        if design.base == x or point.keyword == "n0":
            return design
        return replace(design, base=best, n0=design.n0 * best.energy / x.energy)

    with quiet_blas:
        return arranged(point, designs_for(tasks, search, progress))


def require_shapable(x: Constellation, metric: str, channel: Channel, family: str) -> None:
    if not x.energy:
        raise ValueError("x must have some energy, got points that are all zero")
    most = max(part.size for part, _ in coupled_parts(x, metric, channel))
    if choice("family", family, FAMILIES) == "free" and most > MAX_COUPLED_POINTS:
        raise TooLargeError(
            f"too large: free probabilities are found for at most {MAX_COUPLED_POINTS} coupled points, got "
            f"2^{math.log2(most):.4g}; family='boltzmann' takes more"
        )


def like_baseline(task: Task, x: Constellation) -> Constellation:
    """Scaled to the baseline's energy, so that both have one N0."""
    return x if x == task.x else scaled(x, math.sqrt(task.x.energy / x.energy))


def best_shaped(task: Task, family: str, progress: Progress) -> Constellation:
    """Boltzmann's stay unless free ones clearly beat them, since they keep a product's structure."""
    peaks = boltzmann_peaks(task, within(progress, 0, 1 if family == "boltzmann" else 0.15))
    if family == "boltzmann":
        return peaks[0]
    starts = [*peaks, task.x] if task.x.factors.is_shaped else peaks
    rivals = [peaks[0], best_free(task, starts, within(progress, 0.15, 0.8))]
    return rivals[first_of_the_best(task, [like_baseline(task, each) for each in rivals], within(progress, 0.8, 1))]
