"""The best probabilities of any form, for points that stay where they are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ...._base.checks import Floats, derived_seed
from ...._base.progress import Progress
from ...._measures.metrics.criterion import Criterion
from ...._measures.objectives.shapes import AtFixedEnergy, Shape, ShapedPart
from ...._measures.objectives.space import squares
from ...._model.channels import Channel
from ...._model.constellation import Constellation, assemble, independent_parts
from ..charts import Chart
from ..descent import minimise
from ..multistart import Entry, Field, Round, entries, multistart, one_by_one, winner
from ..task import Task
from .logits import logits_of, paces_of, probabilities_of, samples_in

MAX_COUPLED_POINTS = 4096
# The budgets keep 256 points within a few seconds: first for all the trials, and then for each finalist.
_TRIAL_SECONDS = 1.5
_TRIAL_STEPS = 25
_MAX_TRIALS = 32
_FINAL_SECONDS = 4.0
_SAMPLED_STEPS = 60  # Further steps would only fit the samples.
_EXACT_STEPS = 500
_CLEAR_LEAD = 1e-4  # In bits: a trial that is no further ahead of the first is on the same hill.

_Shapes: TypeAlias = Sequence[Shape]
"""One for each distinct part."""


class CoupledPart(NamedTuple):
    x: Constellation
    channel: Channel


def coupled_parts(x: Constellation, criterion: Criterion, channel: Channel) -> list[CoupledPart]:
    """Those shaped independently."""
    plain = assemble(x.factors, None if channel.ignores_rotation(x.dim) else x.rotation)
    channel = criterion.channel_seen(plain, channel)
    if criterion.shapes_whole(x):
        return [CoupledPart(plain, channel)]
    parts = independent_parts(plain, channel.independent_width(x.dim))
    return [CoupledPart(part, channel.restricted(axes)) for part, axes in parts]


class _LogitChart(Chart[_Shapes]):
    """The moves of every part's logits, side by side."""

    def __init__(self, shapes: _Shapes) -> None:
        self._shapes = shapes
        self._cuts = np.cumsum([len(shape.points) for shape in shapes])[:-1]
        self._logits = logits_of(np.concatenate([shape.probabilities for shape in shapes]))
        self._paces = np.concatenate([paces_of(shape.probabilities) for shape in shapes])
        self.start = np.zeros(len(self._logits))

    def at(self, coordinates: Floats) -> tuple[_Shapes, Callable[[_Shapes], Floats]]:
        by_part = zip(self._shapes, np.split(self._logits + self._paces * coordinates, self._cuts), strict=True)
        return [Shape(shape.points, probabilities_of(logits)) for shape, logits in by_part], self._pull_back

    def _pull_back(self, gradient: _Shapes) -> Floats:
        return np.concatenate([part.probabilities for part in gradient]) * self._paces


def best_free(task: Task, starts: list[Constellation], progress: Progress) -> Constellation:
    """Every start takes a few steps, and random ones as time allows. The first goes on, and so does the best."""
    x = starts[0]
    all_parts = [coupled_parts(start, task.criterion, task.channel) for start in starts]
    copies = Counter(all_parts[0])
    places = [all_parts[0].index(part) for part in copies]
    field = [[Shape.of(parts[place].x, 1 / math.sqrt(x.energy)) for place in places] for parts in all_parts]
    trial, final = _objectives(task, copies)
    rng = task.rng("probabilities")
    affordable = int(min(_TRIAL_SECONDS / _TRIAL_STEPS / trial.seconds, _MAX_TRIALS))
    field += [[_random_shape(shape, index, rng) for shape in field[0]] for index in range(affordable - len(field))]

    def finalists(trials: Field[_Shapes]) -> list[_Shapes]:
        best = winner(trials)
        return [field[0], best.variables] if best.value < trials[0].value - _CLEAR_LEAD else [field[0]]

    steps = int(
        np.clip(_FINAL_SECONDS / final.seconds, _SAMPLED_STEPS, _EXACT_STEPS if final.is_exact else _SAMPLED_STEPS)
    )
    rounds = [
        Round(0.3, one_by_one(partial(_climbed, trial, _TRIAL_STEPS)), repeats=int(len(field) > 1)),
        Round(0.7, one_by_one(partial(_climbed, final, steps)), breed=finalists),
    ]
    shapes = dict(zip(copies, winner(multistart(entries(field), rounds, progress)).variables, strict=True))
    shaped = (_with_probabilities_by_label(part.x, shapes[part].probabilities) for part in all_parts[0])
    return assemble([factor for part in shaped for factor in part.factors], x.rotation, x.bit_order)


def _objectives(task: Task, copies: Counter[CoupledPart]) -> tuple[AtFixedEnergy, AtFixedEnergy]:
    """On few samples for the trials, and on many for the finalists."""
    seed = derived_seed(task.seed, "search")
    parts = [
        ShapedPart(task.criterion.shape_objective(x.size, x.dim, channel, task.snr_db, seed), count)
        for (x, channel), count in copies.items()
    ]

    def taking(seconds: float) -> AtFixedEnergy:
        by_part = zip(parts, copies, strict=True)
        samples = min(samples_in(seconds / len(parts), part.objective, coupled.x.size) for part, coupled in by_part)
        return AtFixedEnergy(parts, task.x.energy / task.n0, samples)

    return taking(_TRIAL_SECONDS / _TRIAL_STEPS / _MAX_TRIALS), taking(_FINAL_SECONDS / _SAMPLED_STEPS)


def _with_probabilities_by_label(x: Constellation, probabilities: Floats) -> Constellation:
    return x.with_probabilities(probabilities if x.labels is None else probabilities[x.labels])


def _random_shape(shape: Shape, index: int, rng: np.random.Generator) -> Shape:
    """By turns scattered, and with some label bits nearly fixed, which BICM at low SNR favours."""
    size = len(shape.points)
    logits = rng.standard_normal(size) * rng.uniform(0.3, 3 if index % 2 else 1)
    logits -= rng.uniform(0, 2) * squares(shape.points).ravel() / squares(shape.points).mean().clip(1e-300)
    if index % 2 == 0:
        mask, pattern = rng.integers(size, size=2)
        logits -= 4.0 * ((np.arange(size) ^ pattern) & mask != 0)
    return Shape(shape.points, probabilities_of(logits))


def _climbed(objective: AtFixedEnergy, steps: int, start: _Shapes, progress: Progress) -> Entry[_Shapes]:
    return minimise(objective, _LogitChart(start), 1e-12 if objective.is_exact else 1e-5, steps, progress)
