"""Many starts descend, the best are shaken and descend again, and the winners are polished."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress, stages, within
from .descent import Pace, descend, settle
from .losses import CapacityLoss, CutoffLoss, Loss
from .space import Space
from .starts import packing

_STEPS, _SAMPLES_EACH, _STRIDE = 240, 16, 0.3
_TRIAL = Pace(30, 8, 0.3)
_EXPLORING, _EVOLVING, _POLISHING = 0.33, 0.37, 0.3  # Shares of the work.
_ROUNDS, _PARENTS, _FINALISTS, _MAX_STACK = 3, 3, 3, 96
_FIRST_SPLIT_DB = 2.0  # Below this SNR even the strongest bits of a label barely part their points.
_HOPELESS_DB = 0.1
_SHAKE = 0.05  # Of the spacing. A symmetric start may be a saddle, where there is no gradient.


class Entry(NamedTuple):
    space: Space
    variables: Floats

    @property
    def points(self) -> Floats:
        return self.space.expanded(self.variables)


@dataclass
class Race:
    loss: Loss
    space: Space
    """What the result must keep to."""
    is_labelled: bool
    """Whether the loss depends on the labels."""
    snr_db: float
    wanted: Callable[[Loss, Floats, float, int], float]
    """The SNR to go on at, given the best points so far, the SNR so far and a number of samples."""
    seconds: float
    rng: np.random.Generator

    def run(self, starts: list[Floats], mirrored_share: float, progress: Progress) -> Floats:
        """The best points. `mirrored_share` of the work goes to mirrored sets, if others are allowed too."""
        shares = {self.space: 1.0}
        if not self.space.is_mirrored and self.space.size % 2**self.space.dim == 0:
            shares = {self.space: 1 - mirrored_share, replace(self.space, is_mirrored=True): mirrored_share}
        field = []
        for (space, share), stage in stages(within(progress, 0, _EXPLORING), shares.items()):
            field += self._explored(space, starts, share * _EXPLORING * self.seconds, stage)
        for _, stage in stages(within(progress, _EXPLORING, 1 - _POLISHING), range(_ROUNDS)):
            field = self._evolved(self._leaders(field), _EVOLVING / _ROUNDS * self.seconds, stage)
        return self._polished(self._leaders(field), within(progress, 1 - _POLISHING, 1))

    def climb(self, start: Floats, progress: Progress) -> Floats:
        """The top of the hill that `start` is on."""
        pace = self._pace(self.space, self.seconds, 2)[0]._replace(stride=_STRIDE / 2)
        stack = descend(
            self.loss, self.space, self._entered(self.space, [start]), self.snr_db, 0.0, pace, within(progress, 0, 0.5)
        )
        return self._polished([Entry(self.space, stack[0])], within(progress, 0.5, 1))

    def _entered(self, space: Space, starts: list[Floats]) -> Floats:
        return self._shaken(np.array([space.variables_of(start) for start in starts]), _SHAKE)

    def _shaken(self, stack: Floats, amount: float | Floats) -> Floats:
        spacing: float = self.space.size ** (-1 / self.space.dim)
        return stack + amount * spacing * self.rng.standard_normal(stack.shape)

    def _pace(self, space: Space, seconds: float, least: int) -> tuple[Pace, int]:
        """The pace at which at least so many designs descend in this time, and how many then do."""
        pace = Pace(_STEPS, _SAMPLES_EACH, _STRIDE)
        while pace.samples_each > 2 and least * _STEPS * self.loss.seconds(space, pace.samples_each) > seconds:
            pace = pace._replace(samples_each=pace.samples_each // 2)
        steps = seconds / self.loss.seconds(space, pace.samples_each)
        count = int(min(max(steps / _STEPS, least), _MAX_STACK)) // 2 * 2  # Even, to share between threads.
        return pace._replace(steps=int(min(max(steps / count, _STEPS / 4), 2 * _STEPS))), count

    @property
    def _samples(self) -> int:
        """To rank designs by."""
        each = self.loss.seconds(Space(self.space.size, self.space.dim), 2**16 // self.space.size) / 2**16
        return 1 << min(max(int(math.log2(self.seconds / 400 / each)), 14), 17)

    @property
    def _full_drop(self) -> float:
        return max(self.snr_db - _FIRST_SPLIT_DB, 3.0)

    def _explored(self, space: Space, starts: list[Floats], seconds: float, progress: Progress) -> list[Entry]:
        trials = min(
            len(starts), max(int(seconds / 4 / (_TRIAL.steps * self.loss.seconds(space, _TRIAL.samples_each))), 4)
        )
        built = descend(
            self.loss, space, self._entered(space, starts[:trials]), self.snr_db, 0.0, _TRIAL, within(progress, 0, 0.2)
        )
        built = built[
            np.argsort(self.loss.values(space.expanded(built), self.snr_db, self._samples // 2), kind="stable")
        ]
        pace, count = self._pace(space, 0.8 * seconds, 2)
        # The best of the built starts go on as they are, and again from a lower SNR.
        kept = min(2 * trials, (count + 1) // 2 + (count < 6))
        ranks, is_lowered = np.divmod(np.arange(kept), 2)
        fresh = [self._fresh(space, index) for index in range(count - kept)]
        drops = np.concatenate([is_lowered * self._full_drop / 3, [drop for _, drop in fresh]])
        stack = np.array([*built[ranks], *(variables for variables, _ in fresh)])
        found = descend(self.loss, space, stack, self.snr_db, drops, pace, within(progress, 0.2, 1))
        return [Entry(space, variables) for variables in found]

    def _fresh(self, space: Space, index: int) -> tuple[Floats, float]:
        """Random variables, and how many dB lower they start."""
        cloud = self.rng.standard_normal((space.count, space.dim))
        if self.is_labelled:
            return (1 + 0.1 * cloud, self._full_drop) if space.is_mirrored else (cloud, self._full_drop + 5)
        if index % 2 and not space.is_mirrored:
            return self._shaken(packing(space.size, space.dim, self.rng), _SHAKE), 0.0
        return cloud, self.rng.uniform(0, 3)

    def _leaders(self, field: list[Entry]) -> list[Entry]:
        """The best of each space that still has a chance, the best of all first. Moves the SNR to suit it."""
        values = self.loss.values(np.array([entry.points for entry in field]), self.snr_db, self._samples)
        order = np.argsort(values, kind="stable")
        hopeless = self.loss.values(field[order[0]].points[None], self.snr_db - _HOPELESS_DB, self._samples)[0]
        leaders: list[Entry] = []
        for index in order:
            rivals = sum(leader.space == field[index].space for leader in leaders)
            if rivals < _PARENTS and (not leaders or values[index] <= hopeless):
                leaders.append(field[index])
        self.snr_db = self.wanted(self.loss, leaders[0].points, self.snr_db, self._samples)
        return leaders

    def _evolved(self, leaders: list[Entry], seconds: float, progress: Progress) -> list[Entry]:
        spaces, field = dict.fromkeys([*(leader.space for leader in leaders), self.space]), list(leaders)
        for (place, space), stage in stages(progress, list(enumerate(spaces))):
            pace, count = self._pace(space, seconds * (1 if len(spaces) == 1 else (0.65, 0.35)[place]), 2)
            # A mirrored leader may do better still when it is set free.
            parents = [
                own.variables if own.space == space else own.points
                for own in leaders
                if space in (own.space, self.space)
            ]
            parents = [self._relabelled(space, parents[0]), *parents[1:_PARENTS]]
            stack = np.array([parents[index] for index in np.arange(count) * len(parents) // count * (count > 2)])
            boldness = (np.arange(count) * 0.618 + self.rng.random()) % 1
            if self.is_labelled:
                stack, drops = self._shaken(stack, _SHAKE), 0.6 * self._full_drop * boldness
            else:
                stack, drops = self._shaken(stack, 2 * boldness[:, None, None] ** 2), np.zeros(count)
            found = descend(self.loss, space, stack, self.snr_db, drops, pace, stage)
            field += [Entry(space, variables) for variables in found]
        return field

    def _relabelled(self, space: Space, variables: Floats) -> Floats:
        if not self.is_labelled or not isinstance(self.loss, CapacityLoss) or space.count < 4:
            return variables
        _, (labels,) = self.loss.swapped(space, variables, [np.arange(space.count)], self.snr_db, 2)
        return variables[np.argsort(labels)]

    def _polished(self, leaders: list[Entry], progress: Progress) -> Floats:
        """The best few get a third of the time that is left, and the winner among them the rest."""
        finalists, seconds = leaders[:_FINALISTS], _POLISHING * self.seconds
        if len(finalists) > 1:
            each = seconds / 3 / len(finalists)
            finalists = [
                self._refined(own, each, 0.1, stage) for own, stage in stages(within(progress, 0, 0.33), finalists)
            ]
        best = self._best_of(finalists)
        self.snr_db = self.wanted(self.loss, best.points, self.snr_db, 4 * self._samples)
        last = [
            self._refined(best, seconds / (1.5 if best.space == self.space else 5), 0.05, within(progress, 0.33, 0.6))
        ]
        if best.space != self.space:
            freed = Entry(self.space, self._shaken(last[0].points, _SHAKE))
            last.append(self._refined(freed, seconds / 2, 0.05, within(progress, 0.6, 1)))
        return self._best_of([best, *last]).points

    def _best_of(self, entries: list[Entry]) -> Entry:
        values = self.loss.values(np.array([entry.points for entry in entries]), self.snr_db, 8 * self._samples)
        return entries[int(values.argmin())]

    def _refined(self, entry: Entry, seconds: float, stride: float, progress: Progress) -> Entry:
        space, samples_each = entry.space, 4
        while samples_each < 2**16 and _STEPS * self.loss.seconds(space, 2 * samples_each) < 1.5 * seconds:
            samples_each *= 2
        steps = int(min(max(seconds / self.loss.seconds(space, samples_each), _STEPS / 4), 2 * _STEPS))
        if isinstance(self.loss, CutoffLoss):
            # A descent first, which can take a point off the peak limit; L-BFGS-B cannot.
            pace = Pace(steps // 4, 0, stride)
            (variables,) = descend(self.loss, space, entry.variables[None], self.snr_db, 0.0, pace, progress)
            return Entry(space, settle(self.loss, space, variables, self.snr_db, 2 * steps))
        pace = Pace(steps, samples_each, stride)
        return Entry(space, descend(self.loss, space, entry.variables[None], self.snr_db, 0.0, pace, progress)[0])
