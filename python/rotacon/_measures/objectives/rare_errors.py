"""Importance sampling of the noise, for objectives whose loss comes from transmissions that hardly ever happen."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._base.checks import Floats
from ..receiver.samples import Batch
from ..sampling.fades import Samples

PILOT_SAMPLES = 2**12
_PILOT_RUNS = 3  # The first starts from a guess, and each corrects the last.


def with_louder_noise(batch: Batch, power: float) -> Batch:
    """The noise has so many times its power, and the weights make up for that."""
    noise = batch.samples.noise
    log_weights = noise.shape[1] / 2 * math.log(power) - (power - 1) * (noise**2).sum(axis=1)
    return Batch(batch.samples._replace(noise=noise * math.sqrt(power)), batch.weights * np.exp(log_weights))


def telling_noise_power(pilot: Batch, losses_of: Callable[[Samples], Floats], nearest: float) -> float:
    """The power of the noise that causes the loss, over its usual power, by the cross-entropy method.

    `nearest` is about the least distance of the points, in units where N0 = 1.
    """
    dim = pilot.samples.noise.shape[1]
    power: float = 1 + min(nearest, 10) ** 2 / (2 * dim)  # Such noise reaches halfway to a neighbour.
    for _ in range(_PILOT_RUNS):
        samples, weights = with_louder_noise(pilot, power)
        shares = np.maximum(losses_of(samples), 0) * weights
        if not shares.sum() > 0:
            break
        power = max(2 * float(np.average((samples.noise**2).mean(axis=1), weights=shares)), 1.0)
    return power
