"""The one driver of many starts. A search is a list of rounds, each of which picks from the field and improves it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from ..._base.progress import Progress, open_stages, report, stages, within
from ..._measures.objectives.base import Variables

_Start = TypeVar("_Start")


@dataclass(frozen=True)
class Entry(Generic[Variables]):
    """A design in the running."""

    variables: Variables
    value: float = math.inf
    """Of its objective, and infinite until that is known."""
    converged: bool = False


Field: TypeAlias = list[Entry[Variables]]
"""In the order in which they entered, which settles ties."""
Solver: TypeAlias = Callable[[Variables, Progress], Entry[Variables]]


def _variables_of(field: Field[Variables]) -> list[Variables]:
    return [entry.variables for entry in field]


@dataclass(frozen=True)
class Round(Generic[Variables]):
    """`select` says who goes on, `breed` makes this round's starts of them, and `improve` gives the new field."""

    share: float
    """Of the progress, relative to the other rounds."""
    improve: Callable[[Sequence[Any], Progress], Field[Variables]]
    select: Callable[[Field[Variables]], Field[Variables]] = list
    breed: Callable[[Field[Variables]], Sequence[Any]] = _variables_of
    """If it makes no start, the round and its repeats end with those selected."""
    parents_stay: bool = False
    """Whether those selected stay in the field, ahead of the results."""
    repeats: int = 1
    usual_repeats: float | None = None
    """If `breed` usually ends the repeats early: after about how many."""

    def stages(self, progress: Progress) -> Iterator[Progress]:
        if self.usual_repeats is not None:
            return itertools.islice(open_stages(progress, self.usual_repeats), self.repeats)
        return (stage for _, stage in stages(progress, range(self.repeats)))


def multistart(field: Field[Variables], rounds: Sequence[Round[Variables]], progress: Progress) -> Field[Variables]:
    """The field after all the rounds."""
    total = sum(round_.share for round_ in rounds)
    done = 0.0
    for round_ in rounds:
        for stage in round_.stages(within(progress, done / total, (done + round_.share) / total)):
            field = round_.select(field)
            starts = round_.breed(field)
            if not starts:
                break
            results = round_.improve(starts, stage)
            field = field + results if round_.parents_stay else results
        done += round_.share
        report(progress, done / total)
    return field


def entries(starts: Sequence[Variables]) -> Field[Variables]:
    return [Entry(start) for start in starts]


def one_by_one(
    solver: Callable[[_Start, Progress], Entry[Variables]],
) -> Callable[[Sequence[_Start], Progress], Field[Variables]]:
    """A round's `improve`, from a solver that takes one start at a time."""
    return lambda starts, progress: [solver(start, stage) for start, stage in stages(progress, starts)]


def lowest(field: Field[Variables], count: int) -> Field[Variables]:
    """The best so many, the best first."""
    return sorted(field, key=lambda entry: entry.value)[:count]


def winner(field: Field[Variables], tie: float = 0.0) -> Entry[Variables]:
    """The first whose value is within `tie` of the lowest."""
    best = min(field, key=lambda entry: entry.value)
    return next((entry for entry in field if entry.value <= best.value + tie), best)
