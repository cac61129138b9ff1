"""CM capacity on AWGN in a line or a plane, where its loss is cheap to integrate and L-BFGS-B needs few steps."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress, stages, within
from .descent import settle
from .losses import ExactLoss, Loss, scale_of
from .space import Space
from .starts import packing

_REACH, _WIDEST_STEP = 3.8, 0.55  # In units where N0 = 1.
_TRIAL_STEPS, _STEPS, _LEAST_STARTS, _MAX_STARTS = 40, 120, 2, 96
_SHAKE = 0.05
LEAST_EVALUATIONS = _LEAST_STARTS * _TRIAL_STEPS + _STEPS


class PlaneLoss(ExactLoss):
    """H(X | Y) from h(Y) by the trapezoidal rule. The noise is a product over the axes, so the density of Y on the
    whole grid is one product of two matrices."""

    def __init__(self, size: int, gains: Floats, snr_db: float) -> None:
        self._gains, self.least, dim = gains, 0.004 * len(gains), len(gains)
        width = math.sqrt(12) * scale_of(snr_db).item() * gains.max()
        # The further apart the points are, the more sharply the density bends between them.
        self._step = min(_WIDEST_STEP, 1.4 * size ** (1 / dim) / width)
        nodes = (1.5 * width + 2 * _REACH) / self._step
        self._seconds: float = 2e-4 + size * dim * nodes * 1.5e-8 + nodes**dim * (size * 2.5e-10 + 1e-8)

    def exactly(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        scale = scale_of(snr_db) * self._gains
        nats, gradients = map(np.array, zip(*map(self._integrated, space.expanded(stack) * scale), strict=True))
        return nats / math.log(2), space.gathered(gradients * scale) / nats[:, None, None]

    def _integrated(self, points: Floats) -> tuple[float, Floats]:
        (size, dim), step = points.shape, self._step
        offsets = [
            step * np.arange((axis.min() - _REACH) // step, (axis.max() + _REACH) / step) - axis[:, None]
            for axis in points.T
        ]
        # The floor keeps products from being subnormal, which is slow.
        tables = [np.exp(np.maximum(-own * own, -60)) for own in offsets]
        first, second = tables[0], tables[1] if dim == 2 else np.ones((size, 1))
        density, weight = first.T @ second, (step / math.sqrt(math.pi)) ** dim / size
        logs = np.log(density)
        pulls = second @ logs.T, first @ logs
        forces = [np.einsum("ij,ij,ij->i", *each) for each in zip(offsets, tables, pulls, strict=False)]
        return max(weight * float(np.vdot(density, logs)) + dim / 2, 1e-12), 2 * weight * np.transpose(forces)

    def seconds(self, space: Space, samples_each: int) -> float:
        return self._seconds


def best_in_plane(
    loss: PlaneLoss,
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
