"""A receiver's loss, sampled in independent replicates that grow on demand."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from ..._model.channels import Channel
from ..._model.constellation import Constellation, in_label_order
from .samples import ConfusionSampler, PlainSampler, SobolReplicates, in_noise_units, uniforms_needed

REPLICATES, FIRST_LENGTH = 32, 256
_NUMBERS_AT_ONCE = 2**16
_RARE = 0.4  # Below this loss, sampling only the doubtful transmissions is the quicker way to an error.


class Tally:
    """The running mean of each replicate. Tallies of one seed and shape see the same random numbers."""

    def __init__(self, x: Constellation, channel: Channel, n0: float, loss: str, seed: int) -> None:
        points, self._loss, self._seed = in_noise_units(in_label_order(x), n0), loss, seed
        self.seconds_per_step = REPLICATES * (x.size * (x.dim + 8) + 600 * x.dim) * 2e-10
        self._start(PlainSampler(points, channel))
        if self.means.mean() < _RARE:
            self._start(ConfusionSampler(points, channel))

    def _start(self, sampler: PlainSampler | ConfusionSampler) -> None:
        needed = uniforms_needed(sampler.channel, sampler.points.shape[1])
        self._sampler, self._source = sampler, SobolReplicates(needed, REPLICATES, np.random.default_rng(self._seed))
        self._totals, self.length = np.zeros(REPLICATES), 0
        self.extend(FIRST_LENGTH)

    def extend(self, length: int, progress: Progress = None) -> None:
        step = min(
            1 << max(_NUMBERS_AT_ONCE // (REPLICATES * self._sampler.points.shape[1]), 1).bit_length() - 1, length
        )
        for _ in stages(progress, range(0, length, step)):
            values = self._sampler.values(self._loss, *self._source.next(step))
            self._totals += values.reshape(REPLICATES, step).sum(axis=1)
        self.length += length

    @property
    def means(self) -> Floats:
        return self._totals / self.length

    @property
    def unseen(self) -> float:
        """Something as rare as one sample in all of them may not have shown at all."""
        return 0.5 * min(max(self._sampler.scale, 1e-300), 1) / (REPLICATES * self.length)
