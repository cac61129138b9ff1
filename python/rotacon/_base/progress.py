"""Progress callbacks. Each takes the fraction done, from 0 to 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[float], object] | None
_Stage = TypeVar("_Stage")


def report(progress: Progress, done: float) -> None:
    if progress is not None:
        if not callable(progress):
            raise TypeError(f"progress must be a function that takes the fraction done, got {progress!r}")
        progress(done)


def within(progress: Progress, start: float, end: float) -> Progress:
    """The callback of a stage that covers `start` to `end` of the whole."""
    if progress is None:
        return None
    return lambda done: report(progress, min(start + (end - start) * done, end))


def stages(progress: Progress, items: Collection[_Stage]) -> Iterator[tuple[_Stage, Progress]]:
    """Each of `items`, with the callback of its equal share of the whole."""
    for index, stage in enumerate(items):
        yield stage, within(progress, index / len(items), (index + 1) / len(items))
        report(progress, (index + 1) / len(items))


def forwards_only(progress: Progress) -> Progress:
    """A callback whose fraction never falls, for a search that revises its guess of the work left."""
    if progress is None:
        return None
    furthest = 0.0

    def advance(done: float) -> None:
        nonlocal furthest
        furthest = max(furthest, done)
        report(progress, furthest)

    return advance


def open_stages(progress: Progress, typical: float) -> Iterator[Progress]:
    """Callbacks for as many steps as it takes, of which there are usually about `typical`."""
    for step in itertools.count():
        start = 1 - math.exp(-step / typical)
        end = 1 - math.exp(-(step + 1) / typical)
        report(progress, start)
        yield within(progress, start, end)
