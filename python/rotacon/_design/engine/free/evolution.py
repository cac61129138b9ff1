"""The search by stochastic descent: many starts descend, the best are shaken and descend again, and are polished.

Its budget is in the seconds of the table of costs. The constants were chosen on the cases of benchmarks/free_points.py.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress, stages, within
from ...._measures.objectives.points import PointObjective
from ...._measures.objectives.space import Space
from ..multistart import Entry, Field, Round, lowest, multistart, one_by_one, winner
from .aim import Aim
from .descent import Pace, descend, settle, shaken
from .starts import FIRST_SHAKE, packing

_USUAL = Pace(steps=240, samples_per_point=16, stride=0.3)
_TRIAL = Pace(steps=30, samples_per_point=8, stride=0.3)  # Enough to rank the built starts.
# Shares of the work.
_EXPLORING = 0.33
_EVOLVING = 0.37
_POLISHING = 0.3
_LEADING_SPACE_SHARE = 0.65  # Of a generation, where both mirrored and free sets are in the running.
_OTHER_SPACE_SHARE = 0.35
_GENERATIONS = 3
_PARENTS = 3  # From each space.
_FINALISTS = 3
_MAX_STACK = 96  # Designs that descend in step. Any further work goes into more steps.
_FIRST_SPLIT_DB = 2.0  # Below this SNR even the strongest bits of a label barely part their points.
_HOPELESS_DB = 0.1  # A design so far behind the best leaves the field.


class Candidate(NamedTuple):
    space: Space
    variables: Floats

    @property
    def points(self) -> Floats:
        return self.space.expanded(self.variables)


class Brood(NamedTuple):
    """Designs of one space that descend in step."""

    space: Space
    stack: Floats
    drops_db: float | Floats
    pace: Pace


@dataclass
class Evolution:
    objective: PointObjective
    """In the space that the result must keep to, and at the SNR that suits the best points so far."""
    aim: Aim
    seconds: float
    rng: np.random.Generator

    def run(self, starts: list[Floats], mirrored_share: float, progress: Progress) -> Floats:
        """The best points. `mirrored_share` of the exploring goes to mirrored sets, if others are allowed too."""
        space = self.objective.space
        shares = {space: 1.0}
        if not space.is_mirrored and space.size % 2**space.dim == 0:
            shares = {space: 1 - mirrored_share, replace(space, is_mirrored=True): mirrored_share}
        field: Field[Candidate] = []
        for (explored, share), stage in stages(within(progress, 0, _EXPLORING), shares.items()):
            field += multistart([], self._exploring(explored, starts, share * _EXPLORING * self.seconds), stage)
        rounds = [
            Round(_EVOLVING, self._descended, self._leaders, self._children, parents_stay=True, repeats=_GENERATIONS),
            Round(_POLISHING / 3, self._refined_finalists, select=lambda field: self._leaders(field)[:_FINALISTS]),
            self._last_round(_POLISHING * 2 / 3),
        ]
        return self._best(multistart(field, rounds, within(progress, _EXPLORING, 1))).points

    def climb(self, start: Floats, progress: Progress) -> Floats:
        """The top of the hill that `start` is on."""
        space = self.objective.space
        pace = self._pace(space, self.seconds)[0]._replace(stride=_USUAL.stride / 2)
        brood = Brood(space, self._entered(space, [start]), 0.0, pace)
        rounds = [Round(1, self._descended, breed=lambda _: [brood]), self._last_round(1)]
        return self._best(multistart([], rounds, progress)).points

    # Costs and measures.

    def _seconds_per_step(self, space: Space, samples_per_point: int) -> float:
        return self.objective.within(space).on_samples(space.count * samples_per_point).seconds

    def _pace(self, space: Space, seconds: float) -> tuple[Pace, int]:
        """The pace at which at least two designs descend in this time, and how many then do."""
        samples = _USUAL.samples_per_point
        while samples > 2 and 2 * _USUAL.steps * self._seconds_per_step(space, samples) > seconds:
            samples //= 2
        steps = seconds / self._seconds_per_step(space, samples)
        count = int(min(max(steps / _USUAL.steps, 2), _MAX_STACK)) // 2 * 2  # Even, to share between threads.
        return Pace(_bounded_steps(steps / count), samples, _USUAL.stride), count

    def _judge(self, thoroughness: float = 1) -> PointObjective:
        """The objective on the samples that designs are ranked by: about a 400th of the work, times `thoroughness`."""
        whole = self.objective.space.unconstrained
        seconds_per_sample = self._seconds_per_step(whole, 2**16 // whole.size) / 2**16
        samples = 1 << min(max(int(math.log2(self.seconds / 400 / seconds_per_sample)), 14), 17)
        return self.objective.on_samples(int(thoroughness * samples))

    def _measured(self, field: Field[Candidate], thoroughness: float) -> Field[Candidate]:
        shortfalls = self._judge(thoroughness).shortfalls(np.array([entry.variables.points for entry in field]))
        return [Entry(entry.variables, shortfall) for entry, shortfall in zip(field, shortfalls, strict=True)]

    def _best(self, field: Field[Candidate]) -> Candidate:
        return winner(self._measured(field, 8)).variables

    def _follow(self, best: Candidate, thoroughness: float) -> None:
        self.objective = self.objective.at(self.aim.followed(self._judge(thoroughness), best.points))

    def _descended(self, broods: Sequence[Brood], progress: Progress) -> Field[Candidate]:
        return [
            Entry(Candidate(brood.space, variables))
            for brood, stage in stages(progress, broods)
            for variables in descend(self.objective.within(brood.space), brood.stack, brood.drops_db, brood.pace, stage)
        ]

    def _shaken(self, stack: Floats, amount: float | Floats) -> Floats:
        return shaken(stack, amount, self.objective.space, self.rng)

    @property
    def _full_drop_db(self) -> float:
        return max(self.objective.snr_db - _FIRST_SPLIT_DB, 3.0)

    # Exploring.

    def _entered(self, space: Space, starts: list[Floats]) -> Floats:
        return self._shaken(np.array([space.variables_of(start) for start in starts]), FIRST_SHAKE)

    def _exploring(self, space: Space, starts: list[Floats], seconds: float) -> list[Round[Candidate]]:
        """The built starts take a few steps. The best of them then descend beside random ones."""
        trial_seconds = _TRIAL.steps * self._seconds_per_step(space, _TRIAL.samples_per_point)
        tried = starts[: max(int(seconds / 4 / trial_seconds), 4)]
        return [
            Round(0.2, self._descended, breed=lambda _: [Brood(space, self._entered(space, tried), 0.0, _TRIAL)]),
            Round(
                0.8,
                self._descended,
                select=lambda field: lowest(self._measured(field, 0.5), len(field)),
                breed=partial(self._with_random_starts, space, 0.8 * seconds),
            ),
        ]

    def _with_random_starts(self, space: Space, seconds: float, ranked: Field[Candidate]) -> list[Brood]:
        """About half are the best of the built starts, each as it is and again from a lower SNR."""
        pace, count = self._pace(space, seconds)
        kept = min(2 * len(ranked), (count + 1) // 2 + (count < 6))
        starts = [(ranked[index // 2].variables.variables, index % 2 * self._full_drop_db / 3) for index in range(kept)]
        starts += [self._random_start(space, index) for index in range(count - kept)]
        stack, drops_db = map(np.array, zip(*starts, strict=True))
        return [Brood(space, stack, drops_db, pace)]

    def _random_start(self, space: Space, index: int) -> tuple[Floats, float]:
        """Variables, and how many dB lower they start."""
        cloud = self.rng.standard_normal((space.count, space.dim))
        if self.objective.is_labelled:
            return (1 + 0.1 * cloud, self._full_drop_db) if space.is_mirrored else (cloud, self._full_drop_db + 5)
        if index % 2 and not space.is_mirrored:
            return self._shaken(packing(space.size, space.dim, self.rng), FIRST_SHAKE), 0.0
        return cloud, self.rng.uniform(0, 3)

    # Evolving.

    def _leaders(self, field: Field[Candidate]) -> Field[Candidate]:
        """The best of each space that still has a chance, the best of all first. Moves the SNR to suit it."""
        best, *others = lowest(self._measured(field, 1), len(field))
        hopeless = self._judge().at(self.objective.snr_db - _HOPELESS_DB).shortfalls(best.variables.points[None])[0]
        leaders = [best]
        for entry in others:
            rivals = sum(leader.variables.space == entry.variables.space for leader in leaders)
            if rivals < _PARENTS and entry.value <= hopeless:
                leaders.append(entry)
        self._follow(best.variables, 1)
        return leaders

    def _children(self, field: Field[Candidate]) -> list[Brood]:
        """A brood in each leader's space, and in the result's own."""
        leaders = [entry.variables for entry in field]
        spaces = list(dict.fromkeys([*(leader.space for leader in leaders), self.objective.space]))
        shares = [1] if len(spaces) == 1 else [_LEADING_SPACE_SHARE, _OTHER_SPACE_SHARE]
        seconds = _EVOLVING / _GENERATIONS * self.seconds
        return [self._brood(space, leaders, seconds * share) for space, share in zip(spaces, shares, strict=True)]

    def _brood(self, space: Space, leaders: list[Candidate], seconds: float) -> Brood:
        pace, count = self._pace(space, seconds)
        # A mirrored leader may do better still when it is set free.
        parents = [
            leader.variables if leader.space == space else leader.points
            for leader in leaders
            if space in (leader.space, self.objective.space)
        ]
        parents = [self.objective.within(space).relabelled(parents[0]), *parents[1:_PARENTS]]
        if count <= 2:
            parents = parents[:1]
        stack = np.array([parents[child * len(parents) // count] for child in range(count)])
        boldness = (np.arange(count) * 0.618 + self.rng.random()) % 1  # The golden ratio spreads any count evenly.
        if self.objective.is_labelled:  # A hard shake would scramble the labels, where a lower SNR lets them regroup.
            return Brood(space, self._shaken(stack, FIRST_SHAKE), 0.6 * self._full_drop_db * boldness, pace)
        return Brood(space, self._shaken(stack, 2 * boldness[:, None, None] ** 2), np.zeros(count), pace)

    # Polishing.

    def _refined_finalists(self, finalists: Sequence[Candidate], progress: Progress) -> Field[Candidate]:
        """They share a third of the time for polishing."""
        if len(finalists) == 1:
            return [Entry(finalists[0])]
        seconds = _POLISHING * self.seconds / 3 / len(finalists)
        return one_by_one(partial(self._refined, seconds, 0.1))(finalists, progress)

    def _last_round(self, share: float) -> Round[Candidate]:
        def select(field: Field[Candidate]) -> Field[Candidate]:
            best = self._best(field)
            self._follow(best, 4)
            return [Entry(best)]

        return Round(share, self._polished, select, parents_stay=True)

    def _polished(self, winners: Sequence[Candidate], progress: Progress) -> Field[Candidate]:
        """A mirrored winner that need not be so is also set free."""
        (best,) = winners
        space = self.objective.space
        seconds = _POLISHING * self.seconds
        if best.space == space:
            return [self._refined(seconds / 1.5, 0.05, best, progress)]
        mirrored = self._refined(seconds / 5, 0.05, best, within(progress, 0, 0.4))
        freed = Candidate(space, self._shaken(mirrored.variables.points, FIRST_SHAKE))
        return [mirrored, self._refined(seconds / 2, 0.05, freed, within(progress, 0.4, 1))]

    def _refined(self, seconds: float, stride: float, candidate: Candidate, progress: Progress) -> Entry[Candidate]:
        """One design, with short steps on as many samples as the time allows."""
        space = candidate.space
        objective = self.objective.within(space)
        samples = 4
        while samples < 2**16 and _USUAL.steps * self._seconds_per_step(space, 2 * samples) < 1.5 * seconds:
            samples *= 2
        steps = _bounded_steps(seconds / self._seconds_per_step(space, samples))
        # An exact objective takes a short descent first, which can take a point off the peak limit; L-BFGS-B cannot.
        pace = Pace(steps // 4 if objective.is_exact else steps, samples, stride)
        (variables,) = descend(objective, candidate.variables[None], 0.0, pace, progress)
        return Entry(Candidate(space, settle(objective, variables, 2 * steps) if objective.is_exact else variables))


def _bounded_steps(steps: float) -> int:
    return int(min(max(steps, _USUAL.steps / 4), 2 * _USUAL.steps))
