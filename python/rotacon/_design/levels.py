"""The best levels of non-uniform QAM, alone or together with a rotation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, choice, integer
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, Noise, OneLevel, operating_point
from .._base.progress import Progress, within
from .._base.threads import quiet_blas
from .._measures.metrics import DEFAULT_METRIC, MetricName
from .._model.builders import nuqam, pam
from .._model.channels import Channel
from .conclusion import Settings, Winner, arranged, conclude
from .engine.levels import find_levels, with_levels
from .engine.rotations import DEFAULT_STARTS
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .options import ROTATES, Rotate
from .result import Design

if TYPE_CHECKING:
    from typing_extensions import Unpack

SIZES = (16, 64, 256, 1024, 4096)


@overload
def optimize_levels(
    m: int,
    *,
    dim: int = ...,
    rotate: Rotate | None = ...,
    rate: Number | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_levels(
    m: int,
    *,
    dim: int = ...,
    rotate: Rotate | None = ...,
    rate: ArrayLike | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
@with_shared_parameters
def optimize_levels(
    m: int,
    *,
    dim: int = 2,
    rotate: Rotate | None = None,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = DEFAULT_METRIC,
    outage: float | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """Finds the levels of non-uniform QAM with the highest rate, alone or together with a rotation.

    Every axis is {+-1, +-alpha_1, +-alpha_2, ...}, as in `nuqam`. The SNR is held as the levels move. Levels may merge
    at low SNR, and for BICM change their order.

    Parameters
    ----------
    m : {16, 64, 256, 1024, 4096}
        The number of points in each two dimensions.
    dim : int, default 2
        The number of real dimensions.
    rotate : {None, "family", "full"}, default None
        What is optimised together with the levels: nothing, the angle of Q(t), or the whole rotation.
    {noise_or_rate}
    {metric}
    {outage}
    {channel}
    {rng}
    {progress}

    Returns
    -------
    Design, or a list of them for an array of noise levels or rates
        The levels are `.alpha`, and `.base` is `nuqam(alpha, dim)`. With `n0`, the energy of uniform QAM is held
        in place of the SNR, and `.base` is scaled to it. The baseline is uniform, unrotated QAM.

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
    >>> from rotacon import optimize_levels
    >>> optimize_levels(16, ebn0_db=8).alpha.round(3).tolist()
    [3.191]
    """
    if integer("m", m, 1) not in SIZES:
        raise ValueError(f"m must be one of {', '.join(map(str, SIZES))}, got {m}")
    uniform = pam(math.isqrt(m), dim)
    point = operating_point(ebn0_db, snr_db, n0, rate)
    choice("rotate", rotate, (None, *ROTATES))
    tasks = tasks_for(uniform, point, metric, channel, rng, outage=outage)
    with quiet_blas:
        return arranged(point, designs_for(tasks, lambda task, stage: _design(task, rotate, stage), progress))


def _design(task: Task, rotate: Rotate | None, progress: Progress) -> Design:
    best = find_levels(task, rotate, within(progress, 0, 0.9))
    winner = Winner(
        matrix=best.matrix,
        base=with_levels(task, best.levels).x,
        t=best.t if rotate == "family" else None,
        alpha=best.levels[1:] / best.levels[0],
        converged=best.converged,
        is_random=rotate == "full",
    )
    settings = Settings(rotate=rotate, starts=int(DEFAULT_STARTS) if rotate == "full" else None)
    design = conclude(task, winner, settings, within(progress, 0.9, 1))
    if task.noise.keyword == "n0":
        return design
    assert design.alpha is not None
    base = nuqam(design.alpha, task.x.dim)
    noise = task.noise if task.target_rate is None else Noise("snr_db", design.snr_db)
    return replace(design, base=base, n0=float(noise.flat_n0(base)[0]))
