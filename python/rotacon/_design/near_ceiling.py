"""The second part of a search for points whose rate is near its ceiling.

There the first part works at a lower SNR than was asked, since its samples hold too few errors. This one works at the
true operating point on samples that favour errors, and the narrower searches' results are its starts and its rivals.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, derived_seed
from .._base.progress import Progress, stages, within
from .._measures.objectives.points import PointObjective
from .._measures.objectives.space import normalized
from .._model.constellation import Constellation, in_label_order
from .contained import contained_designs
from .engine.free.aim import Aim
from .engine.free.descent import settle
from .engine.free.evolution import Evolution
from .engine.judging import best_of
from .engine.task import Task

_AIMING_SAMPLES = 2**15
_MAX_AIMINGS = 4  # Each draws samples for the SNR that the last one found.
_WELL_AIMED_DB = 1.0  # Samples serve this far from the SNR that they were drawn for.
_POLISHED = 2  # The best designs, which L-BFGS-B settles.
_POLISHING_STEPS = 40  # On samples, which more steps would only fit. An exact objective takes ten times as many.
_POLISHING_SHARE = 0.5  # Of the seconds of a search.
_LEAST_POLISHING_SAMPLES = 2**14


class Refined(NamedTuple):
    points: Floats
    snr_db: float
    """About where they meet the task."""


@dataclass
class NearCeiling:
    """Its points are in label order, with a mean square coordinate of 1."""

    task: Task
    objective: PointObjective
    """At the SNR that suits the best points so far, on the channel at unit gain."""
    aim: Aim
    gain_db: float
    """Of the task's channel."""
    seconds: float

    def climb(self, points: Floats, progress: Progress) -> Refined:
        """Only to the top of the hill that the points are on."""
        self._aim_at(points)
        return self._best([points], progress)

    def run(self, points: Floats, mirrored_share: float, progress: Progress) -> Refined:
        space = self.objective.space
        self._aim_at(points)
        designs = [points]
        for x in contained_designs(self._there, not space.is_mirrored, self.seconds, within(progress, 0, 0.3)):
            designs.append(space.expanded(space.projected(space.variables_of(normalized(in_label_order(x))))))
        if not self.objective.is_exact:  # An exact objective was at the true operating point all along.
            self._aim_at(self._ranked(designs)[0])
            search = Evolution(self.objective, self.aim, self.seconds, self.task.rng("near the ceiling"))
            designs.append(search.run(designs, mirrored_share, within(progress, 0.3, 0.7)))
        self._aim_at(self._ranked(designs)[0])
        return self._best(designs, within(progress, 0.7, 1))

    @property
    def _there(self) -> Task:
        """The task at the SNR that it gave, or that the best points so far need."""
        return self.task if self.aim.shortfall is None else self.task.at(self.objective.snr_db - self.gain_db)

    def _aim_at(self, points: Floats) -> None:
        aim = self.aim
        if aim.shortfall is not None and self.objective.is_exact:  # It counts the bits that erasures take.
            aim = aim._replace(shortfall=aim.shortfall + self.task.erased_bits)
        for _ in range(_MAX_AIMINGS):
            focused = self.objective.focused_on(points, derived_seed(self.task.seed, "rare errors"))
            self.objective = focused.at(aim.followed(focused.on_samples(_AIMING_SAMPLES), points))
            if abs(self.objective.snr_db - focused.snr_db) < _WELL_AIMED_DB:
                break

    def _ranked(self, designs: list[Floats]) -> list[Floats]:
        shortfalls = self.objective.on_samples(4 * _AIMING_SAMPLES).shortfalls(np.array(designs))
        return [designs[index] for index in np.argsort(shortfalls, kind="stable")]

    def _best(self, designs: list[Floats], progress: Progress) -> Refined:
        """Polishes the best few, and then judges all on samples that none was fitted to."""
        ranked = self._ranked(designs)
        polished = [self._polished(points) for points, _ in stages(within(progress, 0, 0.6), ranked[:_POLISHED])]
        designs = self._ranked(polished) + ranked
        rivals = [as_rival(self.task, points) for points in designs]
        there = self._there
        return Refined(designs[best_of(there, rivals, within(progress, 0.6, 1))], there.snr_db)

    def _polished(self, points: Floats) -> Floats:
        objective = self.objective
        space = objective.space
        seconds_per_step = _POLISHING_SHARE * self.seconds / _POLISHED / _POLISHING_STEPS
        while objective.samples > _LEAST_POLISHING_SAMPLES and objective.seconds > seconds_per_step:
            objective = objective.on_samples(objective.samples // 2)
        steps = _POLISHING_STEPS * (10 if objective.is_exact else 1)
        return space.expanded(settle(objective, points[: space.count], steps))


def as_rival(task: Task, points: Floats) -> Constellation:
    """Points in label order, at the energy of the task's constellation."""
    labels = np.arange(len(points)) if task.metric.needs_labels else None
    return Constellation(points * math.sqrt(task.x.energy / task.x.dim), labels)
