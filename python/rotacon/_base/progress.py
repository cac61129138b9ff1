"""Progress callbacks. Each takes the fraction done, from 0 to 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from typing import TypeAlias, TypeVar

Progress: TypeAlias = Callable[[float], object] | None
_Item = TypeVar("_Item")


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


def stages(progress: Progress, items: Collection[_Item]) -> Iterator[tuple[_Item, Progress]]:
    """Each item with the callback of its equal share."""
    for index, item in enumerate(items):
        yield item, within(progress, index / len(items), (index + 1) / len(items))
        report(progress, (index + 1) / len(items))


def forwards_only(progress: Progress) -> Progress:
    """For a search that revises its guess of the work left: it never seems to go back."""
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
        start, end = (1 - math.exp(-each / typical) for each in (step, step + 1))
        report(progress, start)
        yield within(progress, start, end)
