"""Proposes labels for a set of points by labelling its folds, which are far smaller problems."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._base.checks import Floats, Integers
from ...._base.progress import Progress, stages, within
from ...._measures import costs
from ...._measures.objectives.points import CapacityOfPoints, scale_of
from ...._model.channels import AWGN, Channel
from .folding import Fold, folds_of
from .labelling import gray_patterns, lowest_distinct, pair_weights
from .outlines import elastic_grids, hardened_labels, spins_of

MAX_FOLDED_SIZE = 1024  # Matching the two sides of a mirror takes time as the cube of their size.
# The figures below were tuned on the standards' tables, in benchmarks/free_points.py.
_TRIAL_SHARE = 0.3  # Of the work, for all folds alike. The rest goes to the most promising.
_PROMISING_FOLDS = 3
# As `sharpness` of `pair_weights`. An outline comes out best where a point feels more than its nearest neighbours.
_OUTLINE_SHARPNESS = 0.2
_SHARPNESSES = (0.3, 0.55)
_FADED_SHARE = 0.5  # Of the SNR, at which a channel without fades stands in for one with them.
_OUTLINE_SHARE = 0.2  # Of a fold's work, for each of the two methods.
# Labels melt at a temperature of about 0.2, so these loosen them without losing the outline.
_REHEATS = (0.14, 0.2, 0.17, 0.22, 0.14, 0.18)
_COLD = 0.05
_SURVIVORS = 8  # Of each reheating.
_COPIES = 3  # Of each survivor.
_MAX_SWEEPS_PER_POINT = 10  # Of one run. A small fold gains nothing from more.
_LEAST_SWEEPS = 8
_SWAPPED = 4  # The best labellings of a promising fold, which swaps improve.
_PASSES = 6


def folded_labels(
    objective: CapacityOfPoints,
    points: Floats,
    channel: Channel,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Integers]:
    """Every fold gets a short trial, and the most promising get the rest of the time."""
    weights = _stand_ins(objective, points, channel)
    searches = [_FoldSearch.of(fold, objective, points, weights, rng) for fold in folds_of(points)]
    trials = [
        search.best([], _TRIAL_SHARE * seconds / len(searches), 1)
        for search, _ in stages(within(progress, 0, _TRIAL_SHARE), searches)
    ]
    proposals = [search.fold.unfolded(trial[0]) for search, trial in zip(searches, trials, strict=True)]
    promising = lowest_distinct(objective.swapped(points, proposals, passes=0).losses, _PROMISING_FOLDS)
    for index, _ in stages(within(progress, _TRIAL_SHARE, 1), promising):
        search = searches[index]
        best = search.best(trials[index], (1 - _TRIAL_SHARE) * seconds / _PROMISING_FOLDS, _SWAPPED)
        proposals += map(search.fold.unfolded, best)
    return proposals


def _stand_ins(objective: CapacityOfPoints, points: Floats, channel: Channel) -> list[NDArray[np.float32]]:
    """Weights of pairs whose sums stand in for the GMI: one for the outlines, and then one for each annealing."""
    scaled = points * scale_of(objective.snr_db)

    def weights(channel: Channel, sharpness: float) -> NDArray[np.float32]:
        return pair_weights(scaled, channel, sharpness, objective.probabilities)

    if channel.fixed_gains(points.shape[1]) is not None:
        return [weights(channel, sharpness) for sharpness in (_OUTLINE_SHARPNESS, *_SHARPNESSES)]
    # Under fading a pair's term falls slowly with distance, and overrates far pairs that have points between them.
    unfaded = [weights(AWGN(), _FADED_SHARE * sharpness) for sharpness in (_OUTLINE_SHARPNESS, _SHARPNESSES[0])]
    return [*unfaded, weights(channel, _SHARPNESSES[-1])]


class _FoldSearch(NamedTuple):
    """Its labellings are of the fold's columns."""

    fold: Fold
    objective: CapacityOfPoints
    points: Floats
    """All of them, in the order of the fold's images, as the objective takes them."""
    weights: list[NDArray[np.float32]]
    """Between the columns: for the outlines, and then for each annealing."""
    rng: np.random.Generator

    @staticmethod
    def of(
        fold: Fold,
        objective: CapacityOfPoints,
        points: Floats,
        weights: list[NDArray[np.float32]],
        rng: np.random.Generator,
    ) -> _FoldSearch:
        order = fold.images.ravel()
        return _FoldSearch(fold, objective.in_order(order), points[order], list(map(fold.summed, weights)), rng)

    def best(self, known: list[Integers], seconds: float, count: int) -> list[Integers]:
        """The best so many labellings, each after swaps."""
        outline_weights, *annealing_weights = self.weights
        outlines = known + gray_patterns(self.fold.points)
        outlines += elastic_grids(self.fold.points, _OUTLINE_SHARE * seconds, self.rng)
        outlines += hardened_labels(outline_weights, _OUTLINE_SHARE * seconds, self.rng)
        annealing_seconds = (1 - 2 * _OUTLINE_SHARE) * seconds / len(annealing_weights)
        labellings = list(known)
        for weights in annealing_weights:
            labellings += _reheated(weights, outlines, annealing_seconds, self.rng)[: 2 * count]
        losses = self.objective.swapped(self.points, labellings, passes=0).losses
        best = [labellings[index] for index in lowest_distinct(losses, count)]
        return list(self.objective.swapped(self.points, best, _PASSES).labels)


def _reheated(
    weights: NDArray[np.float32], starts: list[Integers], seconds: float, rng: np.random.Generator
) -> list[Integers]:
    """Anneals the starts, and then again and again the best so far. The best comes first."""
    size = len(weights)
    spins = spins_of(size)
    sweeps_per_reheat = seconds / costs.annealing_move(size) / size / len(_REHEATS)
    survivors: list[Integers] = []
    for heat in _REHEATS:
        sweeps = int(min(max(sweeps_per_reheat / len(starts), _LEAST_SWEEPS), _MAX_SWEEPS_PER_POINT * size))
        # Most of the sweeps are near the first temperature, where labels still move.
        temperatures = heat - (heat - _COLD) * np.linspace(0, 1, sweeps) ** 3
        annealed = _core.anneal_labels(weights, np.array(starts, np.uint32), temperatures, int(rng.integers(2**32)))
        field = [*survivors, *annealed]
        bits = spins[np.array(field)]
        agreements = (bits * (weights @ bits)).sum(axis=(1, 2), dtype=float) / size
        survivors = [field[index] for index in lowest_distinct(-agreements, _SURVIVORS)]
        starts = survivors * _COPIES
    return survivors
