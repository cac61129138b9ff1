"""The best points, free to lie anywhere."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import (
    Number,
    Seed,
    TooLargeError,
    choice,
    integer,
    number,
)
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._base.threads import quiet_blas
from .._measures.metrics import METRICS
from .._model.builders import nearest_qam
from .._model.channels import Channel
from .._model.constellation import Constellation, Points, as_constellation
from .engine.free.space import Space
from .engine.task import Task, tasks_for
from .even_points import best_even_points
from .result import Design, arranged, conclude
from .shaped_points import best_shaped_points, is_allowed

if TYPE_CHECKING:
    from typing_extensions import Unpack


MAX_SIZE, MAX_DIM, MAX_EFFORT = 4096, 16, 1000
SYMMETRIES = (None, "orthant")


class PointRequest(NamedTuple):
    """All that the search is asked but for the task, checked."""

    baseline: Constellation
    space: Space
    details: dict[str, Any]


@overload
def optimize_points(
    x: int | Points,
    *,
    rate: Number | None = ...,
    dim: int | None = ...,
    metric: str = ...,
    symmetry: str | None = ...,
    max_papr_db: float | None = ...,
    probabilities: bool = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Design: ...
@overload
def optimize_points(
    x: int | Points,
    *,
    rate: ArrayLike | None = ...,
    dim: int | None = ...,
    metric: str = ...,
    symmetry: str | None = ...,
    max_papr_db: float | None = ...,
    probabilities: bool = ...,
    effort: float = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_points(
    x: int | Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    dim: int | None = None,
    metric: str = "cutoff",
    symmetry: str | None = None,
    max_papr_db: float | None = None,
    probabilities: bool = False,
    effort: float = 1,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` with the best points found, and for BICM their labels; a list for several SNRs or rates.

    `x` is a number of points in `dim` dimensions (by default 2), whose baseline is the nearest thing to QAM; or a
    constellation, which is the baseline and one more start. The design has the baseline's energy, and is the baseline
    if that meets the constraints and is not beaten. `effort` scales the work; 0 only climbs from the baseline.

    With `symmetry="orthant"` the set is its own mirror image in every axis, and a label bit is the sign of each.
    `max_papr_db` is how far the largest squared norm may be above the mean. With `probabilities` those are found
    too; without, a constellation's points keep the ones that they have.

    >>> from rotacon import AWGN
    >>> design = optimize_points(4, dim=3, snr_db=5, channel=AWGN(), rng=1)
    >>> round(design.constellation.min_distance**2 / design.constellation.energy, 4)  # A regular tetrahedron's.
    2.6667
    """
    point = operating_point(ebn0_db, snr_db, n0, rate)
    request = checked_request(x, dim, metric, symmetry, max_papr_db, effort, probabilities)
    tasks = tasks_for(request.baseline, point, metric, channel, rng, is_reweighed=probabilities)
    with quiet_blas:
        designs = [_design(task, request, stage) for task, stage in stages(forwards_only(progress), tasks)]
    return arranged(point, designs)


def checked_request(
    x: int | Points,
    dim: int | None,
    metric: str,
    symmetry: str | None,
    max_papr_db: float | None,
    effort: float,
    probabilities: bool = False,
) -> PointRequest:
    dim = None if dim is None else integer("dim", dim, 1, MAX_DIM)
    given = None if isinstance(x, int | float | np.number) else as_constellation(x)
    baseline = given or nearest_qam(integer("the number of points", x, 2, MAX_SIZE), dim or 2)
    if dim not in (None, baseline.dim):
        raise ValueError(f"dim must be the constellation's own, {baseline.dim}, got {dim}")
    require_searchable(baseline)
    size, dim = baseline.size, baseline.dim
    if choice("metric", metric, METRICS) == "bicm" and size.bit_count() != 1:
        raise ValueError(f"BICM capacity needs a number of points that is a power of two, got {size}")
    if choice("symmetry", symmetry, SYMMETRIES) and size % 2**dim:
        raise ValueError(f"symmetry='orthant' in {dim} dimensions needs a multiple of {2**dim} points, got {size}")
    if max_papr_db is not None and (max_papr_db := number("max_papr_db", max_papr_db)) < 0:
        raise ValueError(f"max_papr_db must be at least 0, since no peak is below the mean, got {max_papr_db:g}")
    if not isinstance(probabilities, bool | np.bool_):
        raise TypeError("probabilities must be True or False; to give some, pass x.with_probabilities(p) as x")
    if symmetry and baseline.factors.is_shaped and not probabilities:
        raise ValueError("symmetry needs equally likely points, or probabilities=True to choose mirrored ones")
    peak = math.inf if max_papr_db is None else 10 ** (min(max_papr_db, 100) / 10)
    details = {"start": given, "effort": number("effort", effort, 0, MAX_EFFORT), "max_papr_db": max_papr_db}
    return PointRequest(
        baseline,
        Space(size, dim, bool(symmetry), peak),
        details | {"symmetry": symmetry, "optimize": "points" + ",probabilities" * bool(probabilities), "rotate": None},
    )


def require_searchable(x: Constellation) -> None:
    if x.size > MAX_SIZE or x.dim > MAX_DIM:
        got = f"2^{x.bits:.4g} in {x.dim}"
        raise TooLargeError(f"too large: at most {MAX_SIZE} points in {MAX_DIM} dimensions can be searched, got {got}")
    if not x.energy:
        raise ValueError("x must have some energy, got points that are all zero")


def _design(task: Task, request: PointRequest, progress: Progress) -> Design:
    space, effort, is_reweighed = request.space, request.details["effort"], request.details["optimize"] != "points"
    if is_reweighed or task.x.factors.is_shaped:
        base = best_shaped_points(task, space, effort, is_reweighed, within(progress, 0, 0.9))
    else:
        base, _ = best_even_points(task, space, effort, within(progress, 0, 0.9))
    last, may_lose = within(progress, 0.9, 1), not is_allowed(task.x, space)
    return conclude(task, np.eye(base.dim), last, base=base, is_random=True, may_lose=may_lose, **request.details)
