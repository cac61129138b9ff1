"""The narrower searches that a search for free points contains, and whose results it must therefore match."""

from __future__ import annotations

import math
from contextlib import suppress

from .._base.checks import TooLargeError
from .._base.progress import Progress, within
from .._model.builders import pam
from .._model.constellation import Constellation
from .._model.rotations import builtin_family
from .engine.angles import find_angles
from .engine.levels import find_levels, rotated_grid
from .engine.rotations import DEFAULT_STARTS, find_rotation, objectives_for
from .engine.task import Task
from .levels import SIZES

# They may take so many times the seconds of the search for points, and never have less than the second figure.
_TIMES_THE_SEARCH = 4
_LEAST_SECONDS = 5.0
# About what the searches take: of a rough objective for each dimension, and of a fine one.
_ROUGH_EVALUATIONS = 150
_FINE_EVALUATIONS = 30
_LEVELS_IN_ROTATIONS = 4  # A search for levels with their rotation, in searches for a rotation alone.


def contained_designs(task: Task, may_rotate: bool, seconds: float, progress: Progress) -> list[Constellation]:
    """The best levels and rotations of `task.x` at the task's SNR, as far as they can be afforded.

    `seconds` is the work of the search for points. Each of these searches contains the narrower ones in its turn.
    """
    x = task.x
    allowed = max(_TIMES_THE_SEARCH * seconds, _LEAST_SECONDS)
    may_rotate = may_rotate and x.dim > 1 and not task.channel.ignores_rotation(x.dim)
    rotation_seconds = _rotation_seconds(task) if may_rotate else 0.0
    designs = []
    if (grid := _square_qam(x)) is not None:
        is_rotated = may_rotate and _LEVELS_IN_ROTATIONS * rotation_seconds < allowed
        with suppress(TooLargeError):
            on_grid = task.about(grid)
            best = find_levels(on_grid, "full" if is_rotated else None, within(progress, 0, 0.5))
            leveled = rotated_grid(on_grid, best)
            designs.append(Constellation(leveled.points * math.sqrt(x.energy / leveled.energy), leveled.labels))
            if is_rotated and grid == x:
                return designs
    if not may_rotate:
        return designs
    if rotation_seconds < allowed:
        return [*designs, x.rotate(find_rotation(task, DEFAULT_STARTS, [], within(progress, 0.5, 1)).matrix)]
    by_cutoff = task.by_cutoff_rate
    if _rotation_seconds(by_cutoff) < allowed:
        designs.append(x.rotate(find_rotation(by_cutoff, DEFAULT_STARTS, [], within(progress, 0.5, 0.7)).matrix))
    with suppress(TooLargeError):
        family = builtin_family(x.dim)
        (angle,) = find_angles([task], family, within(progress, 0.7, 1))
        designs.append(x.rotate(family.at(angle.t)))
    return designs


def _rotation_seconds(task: Task) -> float:
    try:
        rough, fine = objectives_for(task, DEFAULT_STARTS)
    except TooLargeError:
        return math.inf
    return _ROUGH_EVALUATIONS * task.x.dim * rough.seconds + _FINE_EVALUATIONS * fine.seconds


def _square_qam(x: Constellation) -> Constellation | None:
    """The uniform grid of this size and dimension, if it has levels to choose and `x` is equally likely."""
    level_count = round(x.size ** (1 / x.dim))
    has_levels = level_count**x.dim == x.size and level_count**2 in SIZES
    return pam(level_count, x.dim) if has_levels and not x.factors.is_shaped else None
