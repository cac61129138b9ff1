"""Descents of free points, many designs in step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress, stages
from ..descent import minimise
from .losses import ExactLoss, Loss, scale_of
from .space import Space, squares

_MOMENTUM, _MEMORY = 0.85, 0.95
_CLIMB, _LAST_STRIDE = 0.7, 0.02


class Pace(NamedTuple):
    steps: int
    samples_each: int
    stride: float
    """The first steps' length, in units of the noise."""


def descend(
    loss: Loss, space: Space, stack: Floats, snr_db: float, drops: float | Floats, pace: Pace, progress: Progress
) -> Floats:
    """Stochastic descent with momentum, in which each point's step is scaled by its recent gradients.

    A design starts `drops` dB lower and climbs to `snr_db`. On the way its clusters of points part one after
    another, each along the bit that tells its halves apart, so that good labels arise with the points.
    """
    stack = space.projected(stack)
    velocity, power = np.zeros_like(stack), np.zeros((*stack.shape[:-1], 1))
    for step, _ in stages(progress, range(pace.steps)):
        done = step / pace.steps
        level = snr_db - drops * max(1 - done / _CLIMB, 0)
        gradient = space.tangent(stack, loss.gradient(space, stack, level, pace.samples_each))
        power += (squares(gradient) / space.dim - power) * max(1 - _MEMORY, 1 / (step + 1))
        velocity += (gradient - velocity) * (1 - _MOMENTUM)
        # A point that feels next to nothing must not be sent off by rounding errors.
        spread = np.sqrt(power + 1e-4 * power.mean(axis=1, keepdims=True) + 1e-290)
        unit = np.minimum(np.maximum(1 / scale_of(level), 1.2 * space.size ** (-1 / space.dim)), 1.0)
        stride = pace.stride * min(_LAST_STRIDE + (1 - done) / (1 - _CLIMB if np.any(drops) else 1), 1)
        stack = space.projected(stack - stride * unit * velocity / spread)
    return stack


def settle(loss: ExactLoss, space: Space, variables: Floats, snr_db: float, iterations: int) -> Floats:
    """To the minimum of an exact loss, by L-BFGS-B on the loss of the projected variables."""

    def function(flat: Floats) -> tuple[float, Floats]:
        raw = flat.reshape(variables.shape)
        points = space.projected(raw)
        value, gradient = loss.exactly(space, points[None], snr_db)
        return math.log(value[0]), space.pulled_back(raw, points, gradient[0]).ravel()

    return space.projected(
        minimise(function, variables.ravel(), 1e-13, iterations=iterations)[1].reshape(variables.shape)
    )
