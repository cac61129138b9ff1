"""The labels with the highest GMI for given points: Gray patterns and annealing propose, and swaps improve them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._base.checks import Floats, Integers
from ...._base.progress import Progress, report, stages, within
from ...._measures import costs
from ...._measures.objectives.points import CapacityOfPoints, scale_of
from ...._measures.objectives.space import squares
from ...._model.builders import bits_by_axis, gray
from ...._model.channels import Channel, pair_term_of
from .starts import ring_bits_for

# A pair's weight is its term in the cutoff sum, with these factors on its squared distance over N0 in place of 1/4.
# The weights only stand in for the GMI, so two are tried.
_SHARPNESSES = (0.3, 0.45)
# Temperatures of annealing, in units of the mean point's total weight.
_HOT = 0.7  # A run from here forgets the labels that it starts from.
_WARM = 0.25  # A run from here keeps their outline.
_COLD = 0.02  # Where all runs end.
_FINALISTS = 4  # The labellings that swaps improve, which is the costly part. Large sets get 2.
_MAX_PASSES = 30  # Of swaps, should they not settle sooner. Large sets get a fifth.
_LEAST_WEIGHT = 1e-12  # Smaller ones would become subnormal in float32, which is slow.


def _by_rank(keys: Floats, bits: list[int]) -> Integers:
    """Cuts the points into equal slabs by the first key, each slab by the second, and so on; Gray on each."""
    slabs = np.zeros(len(keys), np.int64)
    labels = np.zeros(len(keys), np.int64)
    for key, key_bits in zip(keys.T, bits, strict=True):
        ranks = np.argsort(np.lexsort([key, slabs]))
        slab_size = len(keys) // (int(slabs.max()) + 1)
        place = ranks % slab_size * 2**key_bits // slab_size
        slabs = (slabs << key_bits) | place
        labels = (labels << key_bits) | gray(2**key_bits)[place]
    return labels


def _frame_of_neighbours(points: Floats) -> Floats:
    """Axes along the shortest differences from the innermost point. For a rotated grid these are the grid's axes."""
    differences = points - points[squares(points).argmin()]
    # Gram-Schmidt, shortest first: the residuals are what the axes so far leave of the differences.
    residuals = differences[np.argsort(squares(differences).ravel(), kind="stable")]
    squared_lengths = squares(residuals).ravel()
    axes: list[Floats] = []
    while len(axes) < points.shape[1]:
        is_new_direction = squares(residuals).ravel() > 0.5 * squared_lengths + 1e-12
        if not is_new_direction.any():
            break
        direction = residuals[is_new_direction.argmax()]
        axis = direction / math.hypot(*direction)
        axes.append(axis)
        residuals = residuals - np.outer(residuals @ axis, axis)
    return np.array(axes or np.eye(points.shape[1]))


def gray_patterns(points: Floats) -> list[Integers]:
    """Gray labels along the axes, along the points' grid if they have one, and by angle and radius in each plane."""
    points = points - points.mean(axis=0)
    bits = len(points).bit_length() - 1
    patterns = []
    for keys in (points, points @ _frame_of_neighbours(points).T):
        keys = keys[:, np.argsort(-keys.var(axis=0).round(9), kind="stable")]
        patterns.append(_by_rank(keys, bits_by_axis(bits, keys.shape[1])))
        level_counts = [1 + int((np.diff(np.sort(key)) > 1e-6).sum()) for key in keys.T]
        if math.prod(level_counts) == len(points):
            patterns.append(_by_rank(keys, [count.bit_length() - 1 for count in level_counts]))
    if points.shape[1] % 2 == 0:
        planes = np.ascontiguousarray(points).view(np.complex128)
        keys = np.stack([np.angle(planes), np.abs(planes)], axis=2).reshape(len(points), -1)
        by_plane = bits_by_axis(bits, planes.shape[1])
        for ring_bits in ring_bits_for(by_plane[0]):
            by_key = []
            for plane_bits in by_plane:
                radius_bits = min(ring_bits, plane_bits)
                by_key += [plane_bits - radius_bits, radius_bits]
            patterns.append(_by_rank(keys, by_key))
            patterns.append(_by_rank(keys[:, ::-1], by_key[::-1]))
    return patterns


def pair_weights(
    points: Floats, channel: Channel, sharpness: float, probabilities: Floats | None
) -> NDArray[np.float32]:
    """How often each pair is confused, for points in units of the noise; the mean row sums to 1."""
    size, dim = points.shape
    weights = _core.pair_terms(
        np.ascontiguousarray(points), pair_term_of(channel, dim).kernel, sharpness, _LEAST_WEIGHT
    )
    # Where points crowd, each pair holds less of the posterior.
    crowding = weights.sum(axis=1) ** -0.5
    if probabilities is not None:
        crowding *= np.sqrt(np.maximum(size * probabilities, 1e-12)).astype(np.float32)
    weights *= crowding
    weights *= crowding[:, None]
    np.fill_diagonal(weights, 0)
    weights *= size / max(float(weights.sum()), 1e-20)
    return weights


def lowest_distinct(losses: Floats, count: int) -> list[int]:
    """The indices of up to so many distinct losses, lowest first."""
    _, distinct = np.unique(losses.round(6), return_index=True)
    return [int(index) for index in distinct[:count]]


def best_labels(
    objective: CapacityOfPoints,
    points: Floats,
    given: Integers,
    channel: Channel,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
    proposals: Sequence[Integers] = (),
) -> Integers:
    """Anneals for about so many `seconds` of one core. With none, it only swaps, from the labels `given`.

    `proposals` join the labellings that are judged.
    """
    size = len(points)
    candidates = [given, *proposals]
    if seconds:
        candidates += gray_patterns(points)
        best_so_far = candidates[int(objective.swapped(points, candidates, passes=0).losses.argmin())]
        candidates += _annealed(objective, points, best_so_far, channel, seconds, rng, within(progress, 0.05, 0.6))
        losses = objective.swapped(points, candidates, passes=0).losses
        finalists = _FINALISTS if size <= 1024 else 2
        candidates = [candidates[index] for index in lowest_distinct(losses, finalists)]
    report(progress, 0.65)
    passes = _MAX_PASSES if size <= 256 else _MAX_PASSES // 5
    candidates += list(objective.swapped(points, candidates, passes).labels)
    # Swaps can fit the few samples that chose them, so more samples judge.
    judge = objective.on_samples(max(2**17, 128 * size))
    return candidates[int(judge.labelled_shortfalls(points, candidates).argmin())]


def _annealed(
    objective: CapacityOfPoints,
    points: Floats,
    start: Integers,
    channel: Channel,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Integers]:
    """Labels that differ in few bits between the points that get confused, from hot and warm runs from `start`."""
    size = len(points)
    moves = seconds / len(_SHARPNESSES) / costs.annealing_move(size)
    runs = 2 * int(min(max(moves / (100 * size**2), 1), 16))
    sweeps = int(min(max(moves / runs / size, 16), 20_000))
    starts = np.tile(start.astype(np.uint32), (runs, 1))
    labellings: list[Integers] = []
    for sharpness, _ in stages(progress, _SHARPNESSES):
        weights = pair_weights(points * scale_of(objective.snr_db), channel, sharpness, objective.probabilities)
        for heat, share in ((_HOT, 1.4), (_WARM, 0.6)):
            temperatures = np.geomspace(heat, _COLD, int(share * sweeps / 2))
            labellings += list(_core.anneal_labels(weights, starts, temperatures, int(rng.integers(2**32))))
    return labellings
