"""The best rotation of all of SO(n)."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, integer, orthogonal, reals
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, within
from .._base.threads import quiet_blas
from .._measures.metrics import DEFAULT_METRIC, MetricName
from .._model.channels import Channel
from .._model.constellation import Points, as_constellation
from .._model.rotations import proper
from .conclusion import Settings, Winner, arranged, conclude
from .engine.rotations import DEFAULT_STARTS, find_rotation
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MAX_STARTS = 100_000


@overload
def optimize_rotation(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    starts: int | ArrayLike = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_rotation(
    x: Points,
    *,
    rate: ArrayLike | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    starts: int | ArrayLike = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
@with_shared_parameters
def optimize_rotation(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = DEFAULT_METRIC,
    outage: float | None = None,
    channel: Channel | None = None,
    starts: int | ArrayLike = DEFAULT_STARTS,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """Finds the rotation of all of SO(n) that gives `x` the highest rate, by ascent from many starts.

    It starts from no rotation, from the peaks of the family Q(t), from the algebraic rotations, and from `starts`. The
    result is never worse than any of those, but it is a local maximum, and a better one may exist. Each ascent is
    L-BFGS-B in exponential coordinates.

    Parameters
    ----------
    {x}
    {noise_or_rate}
    {metric}
    {outage}
    {channel}
    starts : int or array_like of shape (k, n, n), default 20
        A number of random rotations, or your own orthogonal matrices. A number given is kept to. By default a search
        for the cutoff rate goes on past 20 until its best maximum has been found again and again.
    {rng}
    {progress}

    Returns
    -------
    Design, or a list of them for an array of noise levels or rates
        The rotation is `.matrix`, and `.starts` is the number of random starts that it took.

    Raises
    ------
    ValueError
        If an argument is out of range, if no SNR reaches `rate`, or if the search is past the work limits.

    Warns
    -----
    RuntimeWarning
        If the ascent does not converge. `Design.converged` is then false.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014.

    Examples
    --------
    >>> from rotacon import optimize_rotation, qam
    >>> round(optimize_rotation(qam(16, dim=4), ebn0_db=12, rng=1).rate, 6)
    7.360092
    """
    x = as_constellation(x)
    point = operating_point(ebn0_db, snr_db, n0, rate)
    if x.dim < 2:
        raise ValueError("x must have at least 2 dimensions to be rotated, got 1")
    count = 0
    given = []
    if starts is DEFAULT_STARTS:
        count = DEFAULT_STARTS
    elif np.ndim(starts) == 0:
        count = integer("starts", starts, 0, _MAX_STARTS)
    else:
        given = _given_matrices(starts, x.dim)

    def search(task: Task, progress: Progress) -> Design:
        with quiet_blas:
            best = find_rotation(task, count, given, within(progress, 0, 0.95))
        winner = Winner(matrix=best.matrix, converged=best.converged, is_random=True)
        return conclude(task, winner, Settings(rotate="full", starts=best.starts), within(progress, 0.95, 1))

    return arranged(point, designs_for(tasks_for(x, point, metric, channel, rng, outage=outage), search, progress))


def _given_matrices(starts: ArrayLike, dim: int) -> list[Floats]:
    array = reals("starts", starts)
    return [proper(orthogonal("starts", matrix, dim)) for matrix in ([array] if array.ndim == 2 else array)]
