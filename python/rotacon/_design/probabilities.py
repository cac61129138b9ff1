"""The best probabilities for given points."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, TooLargeError, choice
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, within
from .._base.threads import quiet_blas
from .._measures.metrics import DEFAULT_METRIC, MetricName
from .._measures.metrics.criterion import Criterion
from .._model.channels import Channel
from .._model.constellation import Constellation, Points, as_constellation, scaled
from .conclusion import Settings, Winner, arranged, conclude
from .engine.judging import first_of_the_best
from .engine.shaping.boltzmann import boltzmann_peaks
from .engine.shaping.free import MAX_COUPLED_POINTS, best_free, coupled_parts
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .options import FAMILIES, ShapingFamily
from .result import Design

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def optimize_probabilities(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: MetricName = ...,
    family: ShapingFamily = ...,
    outage: float | None = ...,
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
    metric: MetricName = ...,
    family: ShapingFamily = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
@with_shared_parameters
def optimize_probabilities(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = DEFAULT_METRIC,
    family: ShapingFamily = "free",
    outage: float | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """Finds the probabilities with which the points of `x` carry the highest rate: probabilistic shaping.

    The points stay as they are, and N0 follows their energy. Only if `n0` is given are they scaled instead, to the
    energy of `x`.

    Parameters
    ----------
    {x}
    {noise_or_rate}
    {metric}
    family : {"free", "boltzmann"}, default "free"
        Any probabilities, for up to 4096 coupled points; or Maxwell-Boltzmann's, proportional to exp(-nu |x|^2),
        under which a product stays one.
    {outage}
    {channel}
    {rng}
    {progress}

    Returns
    -------
    Design, or a list of them for an array of noise levels or rates
        The probabilities are `.constellation.probabilities`, and Boltzmann's exponent is `.nu`.

    Raises
    ------
    ValueError
        If an argument is out of range, if no SNR reaches `rate`, or if `x` is too large for free probabilities.

    References
    ----------
    F. R. Kschischang and S. Pasupathy, "Optimal Nonuniform Signaling for Gaussian Channels", IEEE Transactions on
    Information Theory, 1993, for the Maxwell-Boltzmann family.

    Examples
    --------
    >>> from rotacon import AWGN, optimize_probabilities, pam
    >>> round(optimize_probabilities(pam(8), rate=2, metric="cm", family="boltzmann", channel=AWGN()).snr_db, 2)
    11.84
    """
    x = as_constellation(x)
    point = operating_point(ebn0_db, snr_db, n0, rate)
    tasks = tasks_for(x, point, metric, channel, rng, outage=outage, is_reweighed=True)
    if tasks:
        require_shapable(x, tasks[0].criterion, tasks[0].channel, family)

    def search(task: Task, progress: Progress) -> Design:
        best = best_shaped(task, family, within(progress, 0, 0.8))
        winner = Winner(base=like_baseline(task, best), is_random=not task.metric.is_summed)
        settings = Settings(optimize="probabilities", start=x, family=family)
        design = conclude(task, winner, settings, within(progress, 0.8, 1))
        if design.base == x or point.keyword == "n0":
            return design
        return replace(design, base=best, n0=design.n0 * best.energy / x.energy)

    with quiet_blas:
        return arranged(point, designs_for(tasks, search, progress))


def require_shapable(x: Constellation, criterion: Criterion, channel: Channel, family: ShapingFamily) -> None:
    if not x.energy:
        raise ValueError("x must have some energy, got points that are all zero")
    most = max(part.size for part, _ in coupled_parts(x, criterion, channel))
    if choice("family", family, FAMILIES) == "free" and most > MAX_COUPLED_POINTS:
        raise TooLargeError(
            f"too large: free probabilities are found for at most {MAX_COUPLED_POINTS} coupled points, got "
            f"2^{math.log2(most):.4g}; family='boltzmann' takes more"
        )


def like_baseline(task: Task, x: Constellation) -> Constellation:
    """Scaled to the baseline's energy, so that both have one N0."""
    return x if x == task.x else scaled(x, math.sqrt(task.x.energy / x.energy))


def best_shaped(task: Task, family: ShapingFamily, progress: Progress) -> Constellation:
    """Boltzmann's stay unless free ones clearly beat them, since they keep a product's structure."""
    peaks = boltzmann_peaks(task, within(progress, 0, 1 if family == "boltzmann" else 0.15))
    if family == "boltzmann":
        return peaks[0]
    starts = [*peaks, task.x] if task.x.factors.is_shaped else peaks
    rivals = [peaks[0], best_free(task, starts, within(progress, 0.15, 0.8))]
    return rivals[first_of_the_best(task, [like_baseline(task, rival) for rival in rivals], within(progress, 0.8, 1))]
