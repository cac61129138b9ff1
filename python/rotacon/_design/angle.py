"""The best rotation of one family."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from .._base.checks import Number, Seed
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._measures.metrics import DEFAULT_METRIC, MetricName
from .._model.channels import Channel
from .._model.constellation import Points, as_constellation
from .._model.rotations import checked_family
from .conclusion import Settings, Winner, arranged, conclude
from .engine.angles import find_angles
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design

if TYPE_CHECKING:
    from typing_extensions import Unpack


_MAX_SPEED = 1000  # Of a generator: the angles that a search needs grow with it.


@overload
def best_angle(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def best_angle(
    x: Points,
    *,
    rate: ArrayLike | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
@with_shared_parameters
def best_angle(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = DEFAULT_METRIC,
    outage: float | None = None,
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """Finds the angle t in [0, pi) at which the rotation Q(t) = exp(t A) gives `x` its highest rate.

    For the cutoff rate this is the global maximum, and ties go to the smallest t. Capacities, and products too large
    to sum, are searched on fixed samples and then measured on fresh ones; `Design.stderr` is then above 0.

    Parameters
    ----------
    {x}
    {noise_or_rate}
    {metric}
    {outage}
    {channel}
    {generator}
    {rng}
    {progress}

    Returns
    -------
    Design, or a list of them for an array of noise levels or rates
        The angle in radians is `.t`, and the rotated points are `.constellation`.

    Raises
    ------
    ValueError
        If an argument is out of range, if no SNR reaches `rate`, or if the search is past the work limits.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014.

    Examples
    --------
    >>> from rotacon import best_angle, qam
    >>> design = best_angle(qam(16, dim=4), ebn0_db=8)
    >>> round(design.t, 6), round(design.rate, 6), round(design.baseline, 6)
    (1.219117, 5.848427, 5.519961)
    """
    x = as_constellation(x)
    point = operating_point(ebn0_db, snr_db, n0, rate)
    tasks = tasks_for(x, point, metric, channel, rng, outage=outage)
    family = checked_family(generator, x.dim)
    if family.speed > _MAX_SPEED:
        raise ValueError(f"generator must have a norm of at most {_MAX_SPEED}, got {family.speed:.3g}; scale it down")
    settings = Settings(rotate="family", generator=None if generator is None else family.generator)

    def search(tasks: list[Task], progress: Progress) -> list[Design]:
        winners = [
            Winner(matrix=family.at(t), t=t, exact_rate=exact_rate, is_random=bool(t) and exact_rate is None)
            for t, exact_rate in find_angles(tasks, family, within(progress, 0, 0.8))
        ]
        by_task = zip(stages(within(progress, 0.8, 1), tasks), winners, strict=True)
        return [conclude(task, winner, settings, stage) for (task, stage), winner in by_task]

    if rate is None:
        return arranged(point, search(tasks, forwards_only(progress)))
    return arranged(point, designs_for(tasks, lambda task, stage: search([task], stage)[0], progress))
