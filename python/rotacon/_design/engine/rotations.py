"""The search over all of SO(n): every start takes a few steps, the best go on, and the winner is settled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, TooLargeError, nearest_orthogonal
from ..._base.progress import Progress, within
from ..._measures.metrics.criterion import RotationObjectives
from ..._measures.objectives.rotation import RotationObjective
from ..._model.algebraic import algebraic_kinds, algebraic_rotation
from ..._model.rotations import builtin_family, proper
from .angles import family_peaks
from .ceiling import is_near_ceiling
from .charts import ExponentialChart
from .curvature import settle
from .descent import minimise
from .exact_angle import TIE
from .judging import first_of_the_best
from .multistart import Entry, Field, Round, Solver, entries, lowest, multistart, one_by_one, winner
from .task import Task


class _AtLeast(int):
    """A number of starts that the search may add to."""


DEFAULT_STARTS = _AtLeast(20)
_MAX_DIM = 64
_FIRST_STEPS = 7  # Enough to tell the promising starts from the others.
_FINALISTS = 2
# Tolerances of a descent: to tell the hills apart, and to reach a top.
_ROUGH = 1e-3
_FINE = 1e-7
# An open-ended search adds its starts in batches, within these limits.
_BATCH = 15
_MAX_BATCHES = 12
_MAX_FURTHER_SECONDS = 300.0
_SAME_MAXIMUM = 1e-4  # In the logarithm of the shortfall, after a rough descent.
_SMOOTHER_N0 = 3.0  # 4.8 dB lower, the rate has far fewer maxima, and they lie near the good ones.
_ADVICE = "use best_angle, which searches one family at any size, or fewer starts"


class BestRotation(NamedTuple):
    matrix: Floats
    converged: bool
    starts: int
    """The number of random starts that it took."""


def objectives_for(task: Task, starts: int) -> RotationObjectives:
    """Refuses a search that would take too long."""
    dim = task.x.dim
    if dim > _MAX_DIM:
        raise TooLargeError(f"too large: SO({dim}) has {dim * (dim - 1) // 2} angles to optimise; use best_angle")
    evaluations = (starts + 12) * (12 + 2 * dim) + dim**2 + 200
    return task.criterion.rotation_objectives(task.case, task.seed, evaluations, _ADVICE)


def find_rotation(task: Task, count: int, given: list[Floats], progress: Progress) -> BestRotation:
    """From no rotation, the family's peaks, the algebraic rotations, those `given`, and `count` random ones."""
    dim = task.x.dim
    if task.channel.ignores_rotation(dim):
        return BestRotation(np.eye(dim), True, int(count))
    rough, fine = objectives_for(task, count + len(given))
    family = builtin_family(dim)
    known = [np.eye(dim), *map(family.at, family_peaks(task, family, 3, within(progress, 0, 0.1)))]
    known += [algebraic_rotation(dim, kind) for kind in algebraic_kinds(dim)] + given
    rng = task.rng("starts")
    random_count = int(min(count, DEFAULT_STARTS) if fine.is_exact else count)
    # Symmetric starts are critical points, where a descent would never move.
    starts = [_nudged(q, min(rough.width, 0.1) / 4, rng) for q in known]
    starts += [_haar(dim, rng) for _ in range(random_count)]

    def promising(field: Field[Floats]) -> Field[Floats]:
        return lowest(field[: len(known)], 3 + len(given)) + lowest(field[len(known) :], (random_count + 3) // 4)

    further = _FurtherStarts(task, rough, random_count, count, len(given))
    rounds = [
        Round(0.25, one_by_one(_descent(rough, _ROUGH, _FIRST_STEPS))),
        Round(0.15, one_by_one(_descent(rough, _ROUGH)), select=promising),
        further.round(0.3),
        Round(
            0.1,
            one_by_one(_descent(fine, _FINE if fine.is_exact else _ROUGH)),
            select=lambda field: lowest(field, _FINALISTS),
        ),
    ]
    finalists = multistart(entries(starts), rounds, within(progress, 0.1, 0.9))
    if fine.judge is None:
        unmoved_field = [Entry(q, fine.evaluate(q).value) for q in known]
    else:
        unmoved_field = [Entry(q, fine.judge.value(q)) for q in known]
        finalists = [replace(entry, value=fine.judge.value(entry.variables)) for entry in finalists]
    unmoved = winner(unmoved_field, TIE)
    if fine.is_exact:
        best = settle(fine, winner([unmoved, *finalists], TIE).variables, within(progress, 0.9, 1))
    else:
        best = winner(finalists, TIE)
    is_beaten = unmoved.value > best.value + TIE
    matrix = nearest_orthogonal(best.variables) if is_beaten else unmoved.variables
    if not fine.is_exact and is_near_ceiling(task, task.x.rotate(matrix)):
        # Few samples carry the loss there, and a descent may only have fitted them.
        rivals = [matrix, *(entry.variables for entry in lowest(unmoved_field, _FINALISTS))]
        matrix = rivals[first_of_the_best(task, [task.x.rotate(q) for q in rivals], within(progress, 0.9, 1))]
    return BestRotation(matrix, best.converged, random_count + further.added)


def _descent(objective: RotationObjective, tolerance: float, iterations: int | None = None) -> Solver[Floats]:
    return lambda q, _: minimise(objective, ExponentialChart(q), tolerance, iterations)


class _FurtherStarts:
    """The starts past the first 20 of a search with exact gradients, one in each repeat of a round.

    Where maxima are many, a random start rarely ends at the best. One that first climbs at a lower SNR often does,
    and so does the best so far after a turn in one plane. Only the first kind is evidence that none is better.
    """

    def __init__(self, task: Task, objective: RotationObjective, used: int, count: int, given: int) -> None:
        self._task = task
        self._objective = objective
        self._planned = count + given
        self._rng = task.rng("further")
        self._is_open = count is DEFAULT_STARTS
        self._most = count - used
        if self._is_open and objective.is_exact:
            batch_seconds = max(_BATCH * (40 + 8 * task.x.dim) * objective.seconds, 1e-9)
            self._most = _BATCH * int(min(_MAX_BATCHES, _MAX_FURTHER_SECONDS // batch_seconds))
        self._smoother: RotationObjective | None = None
        self._independent_values: list[float] = []
        self._value_to_beat = 0.0
        self._fruitless = 0
        self.added = 0

    def round(self, share: float) -> Round[Floats]:
        usual = 3 * _BATCH if self._is_open else self._most / 3
        return Round(
            share, self._improve, breed=self._breed, parents_stay=True, repeats=self._most, usual_repeats=usual
        )

    @property
    def _is_independent_turn(self) -> bool:
        return self.added % 3 == 0

    def _has_recurred(self, field: Field[Floats]) -> bool:
        """Whether the best maximum has been found independently often enough to stop."""
        best_value = winner(field).value
        sightings = sum(value <= best_value + _SAME_MAXIMUM for value in self._independent_values)
        if not self.added:
            return 2 * sightings >= len(field)
        return self.added % _BATCH == 0 and self._fruitless >= 2 * _BATCH and sightings > 1

    def _breed(self, field: Field[Floats]) -> list[Floats]:
        if not self.added:
            self._independent_values = [entry.value for entry in field]
        if self._is_open and self._has_recurred(field):
            return []
        best = winner(field, TIE)
        self._value_to_beat = best.value - _SAME_MAXIMUM
        if not self._is_independent_turn:
            return [_turned_in_a_plane(best.variables, self._rng)]
        if self._smoother is None:
            self._smoother = objectives_for(self._task._replace(n0=self._task.n0 * _SMOOTHER_N0), self._planned).rough
        return [_descent(self._smoother, _ROUGH / 10)(_haar(self._task.x.dim, self._rng), None).variables]

    def _improve(self, starts: Sequence[Floats], progress: Progress) -> Field[Floats]:
        result = _descent(self._objective, _ROUGH / 100)(starts[0], progress)
        if self._is_independent_turn:
            self._independent_values.append(result.value)
        self._fruitless = 0 if result.value < self._value_to_beat else self._fruitless + 1
        self.added += 1
        return [result]


def _turned_in_a_plane(q: Floats, rng: np.random.Generator) -> Floats:
    chart = ExponentialChart(np.eye(len(q)))
    planes = len(chart.start)
    turn = chart.result(rng.uniform(0.3, 1.3) * (np.arange(planes) == rng.integers(planes)))
    return turn @ q if rng.random() < 0.5 else q @ turn


def _nudged(q: Floats, angle: float, rng: np.random.Generator) -> Floats:
    chart = ExponentialChart(q)
    direction = rng.standard_normal(len(chart.start))
    return chart.result(direction * (angle / np.linalg.norm(direction)))


def _haar(dim: int, rng: np.random.Generator) -> Floats:
    # The orthogonal factor of a Gaussian matrix is uniform; scipy.stats would add its slow import.
    return proper(nearest_orthogonal(rng.standard_normal((dim, dim))))
