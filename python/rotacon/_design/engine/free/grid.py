"""CM capacity on AWGN in up to four dimensions, where its loss is cheap to integrate and L-BFGS-B needs few steps."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...._base.checks import Floats
from ...._base.progress import Progress, stages, within
from ...._model.structure import cartesian
from .descent import settle
from .losses import ExactLoss, Loss, scale_of
from .space import Space
from .starts import packing

MAX_GRID_DIM = 4
_TRIAL_STEPS, _STEPS, _LEAST_STARTS, _MAX_STARTS = 40, 120, 2, 96
_SHAKE = 0.05
_SMALLEST_EXPONENT = -80  # Of a product over all axes: below it float32 is subnormal, which is slow.
LEAST_EVALUATIONS = _LEAST_STARTS * _TRIAL_STEPS + _STEPS


class GridLoss(ExactLoss):
    """H(X | Y) from h(Y) by the trapezoidal rule. The noise is a product over the axes, so the density of Y on the
    whole grid is one product of two matrices, each for half of the axes."""

    def __init__(self, size: int, gains: Floats, snr_db: float) -> None:
        self._gains, self.least, dim = gains, 0.004 * len(gains), len(gains)
        self.highest_db = snr_db + 1  # The nodes multiply with the SNR, and better points only ever need less.
        # Beyond a plane the nodes are many, and a rougher rule pays.
        self._reach, widest = (3.8, 0.55) if dim <= 2 else (3.2, 0.75)
        self._precision = np.dtype(float if dim <= 2 else np.float32)
        width = math.sqrt(12) * scale_of(snr_db).item() * gains.max()
        # The further apart the points are, the more sharply the density bends between them.
        self._step = min(widest, 1.4 * size ** (1 / dim) / width)
        nodes = (1.5 * width + 2 * self._reach) / self._step
        tables, product = size * (nodes ** math.ceil(dim / 2) + nodes ** (dim // 2)), nodes**dim * (size + 40)
        self._seconds: float = 2e-4 + tables * 1.5e-8 + product * (2.5e-10 if dim <= 2 else 6e-11)

    def exactly(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        scale = scale_of(snr_db) * self._gains
        nats, gradients = map(np.array, zip(*map(self._integrated, space.expanded(stack) * scale), strict=True))
        return nats / math.log(2), space.gathered(gradients * scale) / nats[:, None, None]

    def _integrated(self, points: Floats) -> tuple[float, Floats]:
        size, dim = points.shape
        halves = np.array_split(points, 2, axis=1)
        nodes, (first, second) = zip(*map(self._likelihoods, halves), strict=True)
        logs, weight = np.log(first @ second.T), (self._step / math.sqrt(math.pi)) ** dim / size
        pulls = [logs @ second * first, logs.T @ first * second]
        totals = [pull.sum(axis=0, dtype=float)[:, None] for pull in pulls]
        forces = [pull.T @ at - total * own for pull, at, total, own in zip(pulls, nodes, totals, halves, strict=True)]
        return max(weight * float(totals[0].sum()) + dim / 2, 1e-12), 2 * weight * np.hstack(forces)

    def _likelihoods(self, points: Floats) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """For up to two axes: the nodes within reach of a point, and the table of nodes by points."""
        if not points.size:
            return np.zeros((1, 0)), np.ones((1, len(points)))
        step, reach, farthest = self._step, self._reach, _SMALLEST_EXPONENT / len(self._gains)
        axes = [step * np.arange((own.min() - reach) // step, (own.max() + reach) / step)[:, None] for own in points.T]
        tables = [
            np.exp(np.maximum(-((axis - own) ** 2), farthest), dtype=self._precision)
            for axis, own in zip(axes, points.T, strict=True)
        ]
        table = tables[0] if len(tables) == 1 else (tables[0][:, None] * tables[1]).reshape(-1, len(points))
        is_near = table.max(axis=1) > math.exp(-(reach**2))
        return cartesian(axes)[is_near].astype(self._precision), table[is_near]

    def seconds(self, space: Space, samples_each: int) -> float:
        return self._seconds


def best_on_grid(
    loss: GridLoss,
    space: Space,
    starts: list[Floats],
    snr_db: float,
    wanted: Callable[[Loss, Floats, float, int], float],
    seconds: float,
    rng: np.random.Generator,
    progress: Progress,
) -> tuple[Floats, float]:
    """The best points and their SNR. Starts take a few steps, the best settle, and the winner is shaken again."""
    count = int(min(max(seconds / loss.seconds(space, 0) / (4 * _TRIAL_STEPS), _LEAST_STARTS), _MAX_STARTS))
    spacing = space.size ** (-1 / space.dim)

    def shaken(variables: Floats, amount: float) -> Floats:
        return np.asarray(variables + amount * spacing * rng.standard_normal(variables.shape))

    def ranked(field: list[Floats]) -> list[Floats]:
        return [field[index] for index in np.argsort(loss.values(space.expanded(np.array(field)), snr_db, 0))]

    def settled(field: list[Floats], steps: int, progress: Progress) -> list[Floats]:
        return ranked([settle(loss, space, own, snr_db, steps) for own, _ in stages(progress, field)])

    built = ranked([space.projected(space.variables_of(own)) for own in starts])[:count]
    fresh = [
        packing(space.size, space.dim, rng) if index % 3 else rng.standard_normal((space.size, space.dim))
        for index in range(count - len(built))
    ]
    field = [shaken(own, _SHAKE) for own in (*built, *map(space.variables_of, fresh))]
    field = settled(field, _TRIAL_STEPS, within(progress, 0, 0.3))
    snr_db = wanted(loss, space.expanded(field[0]), snr_db, 0)
    best = settled(field[: max(count // 3, 1)], _STEPS, within(progress, 0.3, 0.6))[0]
    for index, _ in stages(within(progress, 0.6, 1), range(count // 3)):
        snr_db = wanted(loss, space.expanded(best), snr_db, 0)
        best = settled([best, shaken(best, (0.3, 0.7, 1.5)[index % 3])], _STEPS, None)[0]
    return space.expanded(best), snr_db
