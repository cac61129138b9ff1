"""The mean of a receiver's loss, by whichever of quadrature and two kinds of sampling suits."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress, forwards_only, report
from ..._model.channels import Channel
from ..._model.constellation import Constellation, in_label_order
from ..estimate import Estimate
from .quadrature import integrated_loss
from .samples import ConfusionSampler, PlainSampler, SobolReplicates, uniforms_needed

MAX_POINTS = 2**18
_REPLICATES, _FIRST_LENGTH = 32, 256
_NUMBERS_AT_ONCE = 2**16
_MAX_OPERATIONS = 6e11  # About two minutes on one core.
_RARE = 0.4  # Below this loss, sampling only the doubtful transmissions is the quicker way to an error.


def require_listable(x: Constellation, limit: int = MAX_POINTS) -> None:
    if x.size > limit:
        raise TooLargeError(
            f"too large: this needs the likelihood of each of 2^{x.bits:.4g} coupled points, and the limit is "
            f"{limit}; the cutoff rate (cutoff_rate, estimate_cutoff_rate) has no such limit"
        )


def in_noise_units(points: Floats, n0: float) -> Floats:
    """Centred, over sqrt(N0), and held where a larger scale changes nothing."""
    centred: Floats = points - points.mean(axis=0)
    return centred / max(math.sqrt(n0), 1e-100 * float(np.abs(centred).max()))


def expected_loss(
    x: Constellation,
    channel: Channel,
    n0: float,
    loss: str,
    tol: float,
    rng: np.random.Generator,
    progress: Progress = None,
    *,
    relative: bool = False,
) -> Estimate[float]:
    """`loss` is "cm" or "bicm" (bits short of log2 M), "ser", or "ber" (wrong bits in a point)."""
    require_listable(x)
    points, progress = in_noise_units(in_label_order(x), n0), forwards_only(progress)
    if loss in ("cm", "bicm") and (integrated := integrated_loss(points, channel, loss, tol)) is not None:
        return integrated
    tally = _Tally(PlainSampler(points, channel), loss, rng)
    if tally.estimate().value < _RARE:
        tally = _Tally(ConfusionSampler(points, channel), loss, rng)
    max_length = _MAX_OPERATIONS / (_REPLICATES * (x.size * (x.dim + 8) + 600 * x.dim))
    while True:
        estimate = tally.estimate()
        excess = estimate.stderr / max(tol * (estimate.value if relative else 1), 1e-300)
        # The error falls no faster than 1 / samples, and a goal out of reach gets only a short try.
        allowed = max_length if tally.length * excess < max_length else max_length / 64
        # Whole quarters of a power of two keep the Sobol points nearly as even as doubling does.
        more = max(1 << tally.length.bit_length() - 3, _FIRST_LENGTH)
        if excess <= 1 or tally.length + more > allowed:
            return estimate
        expected = min(max(tally.length * min(excess, 1e9) ** 1.5, tally.length + more), allowed)
        for _ in range(0, more, tally.step):
            report(progress, tally.length / (1.01 * expected))
            tally.extend(min(more, tally.step))


class _Tally:
    """The running mean of each replicate. Memory does not grow with their length."""

    def __init__(self, sampler: PlainSampler | ConfusionSampler, loss: str, rng: np.random.Generator) -> None:
        self._sampler, self._loss, dim = sampler, loss, sampler.points.shape[1]
        self._source = SobolReplicates(uniforms_needed(sampler.channel, dim), _REPLICATES, rng)
        self._totals, self.length = np.zeros(_REPLICATES), 0
        self.step = 1 << max(_NUMBERS_AT_ONCE // (_REPLICATES * dim), 1).bit_length() - 1
        while self.length < _FIRST_LENGTH:
            self.extend(min(_FIRST_LENGTH, self.step))

    def extend(self, length: int) -> None:
        values = self._sampler.values(self._loss, *self._source.next(length))
        self._totals += values.reshape(_REPLICATES, length).sum(axis=1)
        self.length += length

    def estimate(self) -> Estimate[float]:
        means, scale = self._totals / self.length, max(self._sampler.scale, 1e-300)
        spread = scale * float(np.std(means / scale, ddof=1)) / math.sqrt(_REPLICATES - 2)
        # Something as rare as one sample in all of them may not have shown at all.
        unseen = 0.5 * min(scale, 1) / (_REPLICATES * self.length)
        return Estimate(float(means.mean()), math.hypot(spread, unseen))
