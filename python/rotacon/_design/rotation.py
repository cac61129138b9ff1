"""The best rotation of all of SO(n)."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, TooLargeError, integer, nearest_orthogonal, orthogonal, reals
from .._base.noise import Levels, OneLevel, operating_point
from .._base.progress import Progress, open_stages, stages, within
from .._base.threads import quiet_blas
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.channels import Channel, ignores_rotation
from .._model.constellation import Points, as_constellation
from .._model.rotations import builtin_family, proper
from .angle import family_peaks
from .engine.charts import ExponentialChart
from .engine.descent import Point, descend, settle
from .engine.exact_angle import TIE
from .engine.objectives import CapacityObjective, CutoffObjective, Objective
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design, arranged, conclude

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _AtLeast(int):
    """A number of starts that the search may add to."""


DEFAULT_STARTS = _AtLeast(20)
_ROUND, _MAX_ROUNDS, _MAX_FURTHER_SECONDS = 15, 12, 300.0
_SAME_MAXIMUM = 1e-4  # In the logarithm of the loss, after a rough descent.
_SMOOTHER_N0 = 3.0
_FINALISTS = 2
_MAX_SAMPLED_SECONDS = 300.0
_FIRST_STEPS = 7
_ROUGH, _FINE = 1e-3, 1e-7
_ADVICE = "use best_angle, which searches one family at any size, or fewer starts"


@overload
def optimize_rotation(
    x: Points,
    *,
    rate: Number | None = ...,
    metric: str = ...,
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
    metric: str = ...,
    channel: Channel | None = ...,
    starts: int | ArrayLike = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_rotation(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    starts: int | ArrayLike = DEFAULT_STARTS,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The best `Design` that ascent on SO(n) finds; a list for several SNRs.

    It starts from no rotation, the family's peaks, the algebraic rotations, and `starts`: a number of random
    rotations, or your own matrices. The result is never worse than any of those, but it is a local maximum and a
    better one may exist. By default a search for the cutoff rate goes on past 20 starts until its best maximum has
    been found again and again; `Design.starts` is the number that it took. If the ascent does not converge, it
    warns and `converged` is false.

    >>> from rotacon import qam
    >>> round(optimize_rotation(qam(16, dim=4), ebn0_db=12, rng=1).rate, 6)
    7.360092
    """
    x, noise = as_constellation(x), operating_point(ebn0_db, snr_db, n0, rate)
    if x.dim < 2:
        raise ValueError("x must have at least 2 dimensions to be rotated, got 1")
    count, given = (integer("starts", starts, 0, 100_000), []) if np.ndim(starts) == 0 else (0, _given(starts, x.dim))
    count = DEFAULT_STARTS if starts is DEFAULT_STARTS else count

    def search(task: Task, progress: Progress) -> Design:
        with quiet_blas:
            best, used = find_rotation(task, count, given, within(progress, 0, 0.95))
        return conclude(task, best.q, within(progress, 0.95, 1), rotate="full", starts=used, converged=best.converged)

    return arranged(noise, designs_for(tasks_for(x, noise, metric, channel, rng), search, progress))


def _given(starts: ArrayLike, dim: int) -> list[Floats]:
    array = reals("starts", starts)
    return [proper(orthogonal("starts", each, dim)) for each in ([array] if array.ndim == 2 else array)]


def objectives_for(task: Task, starts: int) -> tuple[Objective, Objective]:
    """One to explore with and one to finish with. Refuses a search that would take too long."""
    dim = task.x.dim
    evaluations = (starts + 12) * (12 + 2 * dim) + dim**2 + 200
    if dim > 64:
        raise TooLargeError(f"too large: SO({dim}) has {dim * (dim - 1) // 2} angles to optimise; use best_angle")
    if task.metric == "cutoff":
        exact = CutoffObjective(task.x, task.channel, task.n0, evaluations, _ADVICE)
        return exact, exact
    coarse, fine = CapacityObjective(task, fine=False), CapacityObjective(task, fine=True)
    if coarse.seconds * evaluations + fine.seconds * 500 > _MAX_SAMPLED_SECONDS:
        raise TooLargeError(f"too large: a capacity of {task.x.size} points cannot be optimised on SO(n); {_ADVICE}")
    return coarse, fine


def find_rotation(task: Task, count: int, given: list[Floats], progress: Progress) -> tuple[Point, int]:
    """The best point, and the number of random starts that it took."""
    dim, rng = task.x.dim, task.rng("starts")
    if ignores_rotation(task.channel, dim):
        return Point(0.0, np.eye(dim), True), int(count)
    explore, finish = objectives_for(task, count + len(given))
    family, used = builtin_family(dim), int(min(count, DEFAULT_STARTS) if finish.is_exact else count)
    known = [np.eye(dim), *map(family.at, family_peaks(task, family, 3, within(progress, 0, 0.1)))]
    known += [algebraic_rotation(dim, kind) for kind in algebraic_kinds(dim)] + given
    # Symmetric starts are critical points, where a descent would never move.
    starts = [_nudged(q, min(explore.width, 0.1) / 4, rng) for q in known] + [_haar(dim, rng) for _ in range(used)]
    # A race: every start takes a few steps, and only the most promising go on to the end.
    found = [descend(explore, q, _ROUGH, _FIRST_STEPS) for q, _ in stages(within(progress, 0.1, 0.35), starts)]
    promising = _lowest(found[: len(known)], 3 + len(given)) + _lowest(found[len(known) :], (used + 3) // 4)
    found = [descend(explore, point.q, _ROUGH) for point, _ in stages(within(progress, 0.35, 0.5), promising)]
    if isinstance(explore, CutoffObjective):
        used = _search_further(task, explore, found, used, count, within(progress, 0.5, 0.8))
    unmoved = _first_lowest([Point(finish(q)[0], q) for q in known])
    tolerance = _FINE if finish.is_exact else _ROUGH
    finalists = _lowest(found, _FINALISTS)
    finalists = [descend(finish, point.q, tolerance) for point, _ in stages(within(progress, 0.8, 0.9), finalists)]
    best = _first_lowest([unmoved, *finalists] if finish.is_exact else finalists)
    if finish.is_exact:
        best = settle(finish, best, within(progress, 0.9, 1))
    if unmoved.value <= best.value + TIE:
        return unmoved._replace(converged=best.converged), used
    return best._replace(q=nearest_orthogonal(best.q)), used


def _search_further(
    task: Task, objective: CutoffObjective, found: list[Point], used: int, count: int, progress: Progress
) -> int:
    """Adds to `found`, and returns the number of starts in all.

    Where maxima are many, a random start rarely ends at the best. One that first climbs at a lower SNR often does,
    and so does the best so far after a turn in one plane. Only the first kind is evidence that none is better.
    """
    rng, dim, is_open = task.rng("further"), task.x.dim, count is DEFAULT_STARTS
    rounds = min(_MAX_ROUNDS, _MAX_FURTHER_SECONDS // max(_ROUND * (40 + 8 * dim) * objective.seconds, 1e-9))
    last, independent = used + _ROUND * int(rounds) if is_open else count, list(found)

    def sightings() -> int:
        lowest = min(point.value for point in found)
        return sum(point.value <= lowest + _SAME_MAXIMUM for point in independent)

    if used >= last or (is_open and 2 * sightings() >= len(found)):
        return used
    smoother, fruitless = objective.at(task.n0 * _SMOOTHER_N0), 0
    for index, _ in zip(
        range(last - used), open_stages(progress, 3 * _ROUND if is_open else (last - used) / 3), strict=False
    ):
        if is_open and index % _ROUND == 0 and fruitless >= 2 * _ROUND and sightings() > 1:
            return used + index
        best = _first_lowest(found)
        if index % 3 == 0:
            independent.append(descend(objective, descend(smoother, _haar(dim, rng), _ROUGH / 10).q, _ROUGH / 100))
            found.append(independent[-1])
        else:
            found.append(descend(objective, _turned_in_a_plane(best.q, rng), _ROUGH / 100))
        fruitless = 0 if found[-1].value < best.value - _SAME_MAXIMUM else fruitless + 1
    return last


def _turned_in_a_plane(q: Floats, rng: np.random.Generator) -> Floats:
    chart = ExponentialChart(np.eye(len(q)))
    turn = chart.at(rng.uniform(0.3, 1.3) * (np.arange(chart.size) == rng.integers(chart.size)))[0]
    return turn @ q if rng.random() < 0.5 else q @ turn


def _lowest(points: list[Point], count: int) -> list[Point]:
    return sorted(points, key=lambda point: point.value)[:count]


def _first_lowest(points: list[Point]) -> Point:
    lowest = min(point.value for point in points)
    return next(point for point in points if point.value <= lowest + TIE)


def _nudged(q: Floats, angle: float, rng: np.random.Generator) -> Floats:
    chart = ExponentialChart(q)
    direction = rng.standard_normal(chart.size)
    return chart.at(direction * (angle / np.linalg.norm(direction)))[0]


def _haar(dim: int, rng: np.random.Generator) -> Floats:
    # The orthogonal factor of a Gaussian matrix is uniform; scipy.stats would add its slow import.
    return proper(nearest_orthogonal(rng.standard_normal((dim, dim))))
