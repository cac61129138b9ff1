"""The best labels for given points: Gray patterns and annealing propose, and exact swaps improve and judge."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._base.checks import Floats, Integers
from ...._base.progress import Progress, report, stages, within
from ...._measures.fade_ladder import erased_tilt
from ...._model.builders import bits_by_axis, gray
from ...._model.channels import Channel, Fading, gains_of
from .losses import CapacityLoss, scale_of
from .space import Space, squares
from .starts import ring_bits_for

_SHARPNESSES = (0.3, 0.45)  # A pair's weight is its term in the cutoff sum, whose own sharpness is 1/4.
_HOT, _WARM, _COLD = 0.7, 0.25, 0.02
_FINALISTS, _MAX_PASSES = 4, 30
_ROWS_AT_ONCE = 64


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
    points, weights = points * gains_of(channel, dim) * math.sqrt(sharpness), np.empty((size, size), np.float32)
    for start in range(0, size, _ROWS_AT_ONCE):
        u = (points[start : start + _ROWS_AT_ONCE, None] - points) ** 2
        if isinstance(channel, Fading):
            terms = erased_tilt(channel, u.reshape(len(u), size, -1, channel.block).sum(axis=3)).prod(axis=2)
        else:
            terms = np.exp(-u.sum(axis=2))
        weights[start : start + _ROWS_AT_ONCE] = np.where(terms > 1e-12, terms, 0)  # Subnormal numbers are slow.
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
    loss: CapacityLoss,
    points: Floats,
    given: Integers,
    channel: Channel,
    snr_db: float,
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
    chances: Floats | None = None,
) -> Integers:
    """Anneals for about so many `seconds` of one core. With none, it only swaps, from the labels `given`."""
    size, dim = points.shape
    space, field, loss = Space(size, dim), [given], loss.shaped(chances)
    if seconds:
        field += gray_patterns(points)
        first = field[int(loss.swapped(space, points, field, snr_db, 0)[0].argmin())]
        moves = seconds / len(_SHARPNESSES) / (4e-8 + 1e-10 * size)
        runs = 2 * int(min(max(moves / (100 * size**2), 1), 16))
        sweeps = int(min(max(moves / runs / size, 16), 20_000))
        for sharpness, _ in stages(within(progress, 0.05, 0.6), _SHARPNESSES):
            weights = _pair_weights(points * scale_of(snr_db), channel, sharpness, chances)
            for heat, share in ((_HOT, 1.4), (_WARM, 0.6)):
                starts, temperatures = (
                    np.tile(first.astype(np.uint32), (runs, 1)),
                    np.geomspace(heat, _COLD, int(share * sweeps / 2)),
                )
                found = _core.anneal_labels(weights, starts, temperatures, int(rng.integers(2**32)))
                field += list(found.reshape(runs, size).astype(np.int64))
        values = loss.swapped(space, points, field, snr_db, 0)[0]
        distinct = np.unique(values.round(6), return_index=True)[1]
        field = [field[index] for index in distinct[: _FINALISTS if size <= 1024 else 2]]
    report(progress, 0.65)
    field += list(loss.swapped(space, points, field, snr_db, _MAX_PASSES if size <= 256 else _MAX_PASSES // 5)[1])
    # Swaps can fit the few samples that chose them, so more samples judge.
    values = loss.of_labellings(points, field, snr_db, max(2**17, 128 * size))
    return field[int(values.argmin())]
