"""The best levels of non-uniform QAM, alone or together with a rotation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, choice, integer, nearest_orthogonal
from .._base.noise import Levels, Noise, OneLevel, operating_point
from .._base.progress import Progress, stages, within
from .._base.threads import quiet_blas
from .._model.builders import nuqam, pam
from .._model.channels import AWGN, Channel, fade_width, ignores_rotation
from .._model.constellation import Constellation, scaled
from .._model.rotations import builtin_family
from .angle import family_peaks, find_angles
from .engine.charts import Chart, ExponentialChart, FamilyChart, FixedChart
from .engine.descent import minimise
from .engine.level_objectives import CapacityOfLevels, CutoffOfLevels, LevelObjective
from .engine.task import Task, tasks_for
from .operating_point import designs_for
from .result import Design, arranged, conclude
from .rotation import DEFAULT_STARTS, find_rotation, objectives_for

if TYPE_CHECKING:
    from typing_extensions import Unpack


SIZES = (16, 64, 256, 1024, 4096)
_LEAST_INNER_LEVEL = 1e-4  # Keeps alpha finite where the best innermost level is zero.


class _Solution(NamedTuple):
    value: float
    levels: Floats
    q: Floats
    converged: bool


@overload
def optimize_levels(
    m: int,
    *,
    dim: int = ...,
    rotate: str | None = ...,
    rate: Number | None = ...,
    metric: str = ...,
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
    rotate: str | None = ...,
    rate: ArrayLike | None = ...,
    metric: str = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> list[Design]: ...
def optimize_levels(
    m: int,
    *,
    dim: int = 2,
    rotate: str | None = None,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Design | list[Design]:
    """The `Design` of m-NUQAM in `dim` dimensions with the best levels found; a list for several SNRs.

    `rotate` is `None`, or "family" or "full" to optimise the angle or the whole rotation together with the levels.
    The SNR is held as the levels move, and `base` is `nuqam(alpha, dim)`. With `n0`, the energy of uniform QAM is
    held instead and `base` is scaled to it. Levels may merge at low SNR, and for BICM change their order.

    >>> optimize_levels(16, ebn0_db=8).alpha.round(3).tolist()
    [3.191]
    """
    if integer("m", m, 1) not in SIZES:
        raise ValueError(f"m must be one of {', '.join(map(str, SIZES))}, got {m}")
    uniform, noise = pam(math.isqrt(m), dim), operating_point(ebn0_db, snr_db, n0, rate)
    choice("rotate", rotate, (None, "family", "full"))
    tasks = tasks_for(uniform, noise, metric, channel, rng)
    with quiet_blas:
        designs = designs_for(tasks, lambda task, stage: _design(task, math.isqrt(m) // 2, rotate, stage), progress)
    return arranged(noise, designs)


def _design(task: Task, count: int, rotate: str | None, progress: Progress) -> Design:
    turns = rotate is not None and not ignores_rotation(task.channel, task.x.dim)
    # Built first, so that a search that is too large is refused before any of it runs.
    on_family = _objective(task, count, on_family=True) if turns else None
    anywhere = _objective(task, count, on_family=False) if turns and rotate == "full" else None
    if anywhere:
        irregular = np.sqrt(np.arange(1, count + 1) * math.pi + 1)  # As in the result, no two differences agree.
        objectives_for(_with_levels(task, irregular), DEFAULT_STARTS)
    best, t = _unrotated(task, count, within(progress, 0, 0.1 if turns else 0.9)), 0.0
    if on_family:
        best, t = _with_angle(task, on_family, best, within(progress, 0.1, 0.4 if anywhere else 0.9))
    if anywhere:
        start, _ = find_rotation(_with_levels(task, best.levels), DEFAULT_STARTS, [best.q], within(progress, 0.4, 0.8))
        best = _improve(task, anywhere, best.levels, ExponentialChart(start.q), within(progress, 0.8, 0.9))
        best = best._replace(q=nearest_orthogonal(best.q), converged=best.converged and start.converged)
    alpha = best.levels[1:] / best.levels[0]
    details: dict[str, Any] = {"alpha": alpha, "rotate": rotate, "converged": best.converged}
    if rotate is not None:
        details |= {"t": t} if rotate == "family" else {"starts": int(DEFAULT_STARTS)}
    design = conclude(task, best.q, within(progress, 0.9, 1), base=_with_levels(task, best.levels).x, **details)
    if task.noise.keyword == "n0":
        return design
    base = nuqam(design.alpha, task.x.dim)  # type: ignore[arg-type]
    noise = task.noise if task.target_rate is None else Noise("snr_db", design.snr_db)
    return replace(design, base=base, n0=float(noise.flat_n0(base)[0]))


def _objective(task: Task, count: int, *, on_family: bool) -> LevelObjective:
    return CutoffOfLevels(task, count, on_family=on_family) if task.metric == "cutoff" else CapacityOfLevels(task)


def _with_levels(task: Task, levels: Floats) -> Task:
    """The task for these levels, at the uniform grid's energy and so at the same N0."""
    x: Constellation = nuqam(levels[1:] / levels[0], task.x.dim)
    return task._replace(x=scaled(x, math.sqrt(task.x.energy / x.energy)))


def _unrotated(task: Task, count: int, progress: Progress) -> _Solution:
    from scipy.special import ndtri

    # Without a rotation all fades see the same problem, so one of them is enough.
    has_gains = isinstance(task.channel, AWGN) and task.channel.gains is not None
    small = task if has_gains else task._replace(x=pam(2 * count, fade_width(task.channel)))
    objective, chart = _objective(small, count, on_family=False), FixedChart(np.eye(small.x.dim))
    uniform = 2.0 * np.arange(count) + 1
    gaussian = ndtri(0.5 + uniform / (4 * count))
    found = [_improve(small, objective, start, chart, stage) for start, stage in stages(progress, [uniform, gaussian])]
    best = min(found, key=lambda each: each.value)
    return best._replace(q=np.eye(task.x.dim))


def _with_angle(task: Task, objective: LevelObjective, start: _Solution, progress: Progress) -> tuple[_Solution, float]:
    family = builtin_family(task.x.dim)
    peaks = family_peaks(_with_levels(task, start.levels), family, 2, within(progress, 0, 0.2))
    found = [
        _improve(task, objective, start.levels, FamilyChart(family, t), stage)
        for t, stage in stages(within(progress, 0.2, 0.8), peaks)
    ]
    best = min(found, key=lambda each: each.value)
    # The global search for these levels also settles which of the symmetric angles to report.
    t = find_angles([_with_levels(task, best.levels)], family, within(progress, 0.8, 1))[0][0]
    best = _improve(task, objective, best.levels, FixedChart(family.at(t)))
    return best, t


def _improve(
    task: Task, objective: LevelObjective, levels: Floats, chart: Chart, progress: Progress = None
) -> _Solution:
    """Descends in the levels and in the chart.

    Where labels count, the levels may pass one another. Elsewhere their order is nothing, and the variables are the
    gaps between them, which may close.
    """
    count, norm = len(levels), math.sqrt(len(levels) * task.x.energy / task.x.dim)
    is_ordered, least = task.metric != "bicm", _LEAST_INNER_LEVEL / count

    def levels_of(variables: Floats) -> Floats:
        return np.cumsum(np.maximum(variables[:count], 0)) if is_ordered else variables[:count]

    def function(variables: Floats) -> tuple[float, Floats]:
        raw, (q, pullback) = levels_of(variables), chart.at(variables[count:])
        length = float(np.linalg.norm(raw))
        value, by_levels, torque = objective(raw * (norm / length), q)
        by_raw = (by_levels - raw * (raw @ by_levels / length**2)) * (norm / length)
        return value, np.concatenate([np.cumsum(by_raw[::-1])[::-1] if is_ordered else by_raw, pullback(torque)])

    lowest = [least, *[0.0 if is_ordered else least] * (count - 1)]
    bounds, tolerance = [*lowest, *[None] * chart.size], 1e-13 if task.metric == "cutoff" else 1e-6
    own = (np.diff(levels, prepend=0) if is_ordered else levels) / levels.max()
    best = minimise(
        function, np.concatenate([np.maximum(own, lowest), np.zeros(chart.size)]), tolerance, bounds, progress=progress
    )
    # Merged levels feel no force to part even where parting would gain, so they are parted and tried again.
    closed = np.flatnonzero(np.abs(np.diff(levels_of(best[1]), prepend=0)) < 0.01 / count)
    if closed.size:
        start = best[1].copy()
        start[closed] = 0.1 / count + (0 if is_ordered else start[closed])
        best = min(best, minimise(function, start, tolerance, bounds), key=lambda each: each[0])
    value, variables, converged = best
    return _Solution(value, levels_of(variables), chart.at(variables[count:])[0], converged)
