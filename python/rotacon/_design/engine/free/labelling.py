"""The best labels for given points: Gray patterns and annealing propose, and exact swaps improve and judge."""

from __future__ import annotations

import math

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

_SHARPNESSES = (0.3, 0.45)  # A pair's weight is its term in the cutoff sum, whose own sharpness is 1/4.
_HOT, _WARM, _COLD = 0.7, 0.25, 0.02
_FINALISTS, _MAX_PASSES = 4, 30
_LEAST_WEIGHT = 1e-12  # Smaller ones would become subnormal in float32, which is slow.


def _by_rank(keys: Floats, bits: list[int]) -> Integers:
    """Cuts the points into equal slabs by the first key, each slab by the second, and so on; Gray on each."""
    slabs, labels = np.zeros((2, len(keys)), np.int64)
    for key, own in zip(keys.T, bits, strict=True):
        ranks, count = np.argsort(np.lexsort([key, slabs])), len(keys) // (int(slabs.max()) + 1)
        place = ranks % count * 2**own // count
        slabs, labels = slabs << own | place, labels << own | gray(2**own)[place]
    return labels


def _frame_of_neighbours(points: Floats) -> Floats:
    """Axes along the shortest differences from the innermost point, which are a turned grid's own."""
    differences = points - points[squares(points).argmin()]
    rest, axes = differences[np.argsort(squares(differences).ravel(), kind="stable")], list[Floats]()
    lengths = squares(rest).ravel()
    while len(axes) < points.shape[1] and (across := squares(rest).ravel() > 0.5 * lengths + 1e-12).any():
        axes.append(rest[across.argmax()] / math.hypot(*rest[across.argmax()]))
        rest = rest - np.outer(rest @ axes[-1], axes[-1])
    return np.array(axes or np.eye(points.shape[1]))


def gray_patterns(points: Floats) -> list[Integers]:
    """Along the axes, along the points' own grid if they have one, and by angle and radius in each plane."""
    points, bits, found = points - points.mean(axis=0), len(points).bit_length() - 1, []
    for keys in (points, points @ _frame_of_neighbours(points).T):
        keys = keys[:, np.argsort(-keys.var(axis=0).round(9), kind="stable")]
        found.append(_by_rank(keys, bits_by_axis(bits, keys.shape[1])))
        levels = [1 + int((np.diff(np.sort(key)) > 1e-6).sum()) for key in keys.T]
        if math.prod(levels) == len(points):
            found.append(_by_rank(keys, [count.bit_length() - 1 for count in levels]))
    if points.shape[1] % 2 == 0:
        planes = np.ascontiguousarray(points).view(np.complex128)
        keys = np.stack([np.angle(planes), np.abs(planes)], axis=2).reshape(len(points), -1)
        by_plane = bits_by_axis(bits, planes.shape[1])
        for ring_bits in ring_bits_for(by_plane[0]):
            splits = [(own - min(ring_bits, own), min(ring_bits, own)) for own in by_plane]
            found.append(_by_rank(keys, [each for split in splits for each in split]))
            found.append(_by_rank(keys[:, ::-1], [each for split in splits for each in split][::-1]))
    return found


def _pair_weights(points: Floats, channel: Channel, sharpness: float, chances: Floats | None) -> NDArray[np.float32]:
    """How often each pair is confused, for points in units of the noise; the mean row sums to 1."""
    size, dim = points.shape
    weights = _core.pair_terms(
        np.ascontiguousarray(points), pair_term_of(channel, dim).kernel, sharpness, _LEAST_WEIGHT
    )
    # Where points crowd, each pair holds less of the posterior.
    crowding = weights.sum(axis=1) ** -0.5
    if chances is not None:
        crowding *= np.sqrt(np.maximum(size * chances, 1e-12)).astype(np.float32)
    weights *= crowding
    weights *= crowding[:, None]
    np.fill_diagonal(weights, 0)
    weights *= size / max(float(weights.sum()), 1e-20)
    return weights


def best_labels(
    objective: CapacityOfPoints,
    points: Floats,
    given: Integers,
    channel: Channel,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
) -> Integers:
    """Anneals for about so many `seconds` of one core. With none, it only swaps, from the labels `given`."""
    size = len(points)
    field = [given]
    if seconds:
        field += gray_patterns(points)
        first = field[int(objective.swapped(points, field, passes=0).losses.argmin())]
        field += _annealed(objective, points, first, channel, seconds, rng, within(progress, 0.05, 0.6))
        losses = objective.swapped(points, field, passes=0).losses
        distinct = np.unique(losses.round(6), return_index=True)[1]
        field = [field[index] for index in distinct[: _FINALISTS if size <= 1024 else 2]]
    report(progress, 0.65)
    field += list(objective.swapped(points, field, _MAX_PASSES if size <= 256 else _MAX_PASSES // 5).labels)
    # Swaps can fit the few samples that chose them, so more samples judge.
    return field[int(objective.on_samples(max(2**17, 128 * size)).labelled_shortfalls(points, field).argmin())]


def _annealed(
    objective: CapacityOfPoints,
    points: Floats,
    start: Integers,
    channel: Channel,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
) -> list[Integers]:
    """Labels that put few bits between the points that get confused. A hot run forgets `start`, and a warm one not."""
    size = len(points)
    moves = seconds / len(_SHARPNESSES) / costs.annealing_move(size)
    runs = 2 * int(min(max(moves / (100 * size**2), 1), 16))
    sweeps = int(min(max(moves / runs / size, 16), 20_000))
    starts = np.tile(start.astype(np.uint32), (runs, 1))
    labellings: list[Integers] = []
    for sharpness, _ in stages(progress, _SHARPNESSES):
        weights = _pair_weights(points * scale_of(objective.snr_db), channel, sharpness, objective.probabilities)
        for heat, share in ((_HOT, 1.4), (_WARM, 0.6)):
            temperatures = np.geomspace(heat, _COLD, int(share * sweeps / 2))
            labellings += list(_core.anneal_labels(weights, starts, temperatures, int(rng.integers(2**32))))
    return labellings
