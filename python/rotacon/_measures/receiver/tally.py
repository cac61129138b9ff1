"""A receiver's loss, sampled in independent replicates that grow on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress, stages, within
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from .. import costs
from ..sampling.fades import Samples, fade_sampler
from .kernels import MAX_LISTED, ROUNDING, LossName, Posterior, margin_for, missed
from .samples import Batch, ConfusionSource, LadderSource, NaturalSource, Source, ladder_for

REPLICATES, FIRST_LENGTH = 32, 256
MAX_SECONDS = 240.0
_NUMBERS_AT_ONCE, _SECONDS_AT_ONCE = 2**17, 1.0
_RARE = 0.4  # Below this loss, sampling mostly the doubtful transmissions is the quicker way to an error.
_MAX_CONFUSED_IN_A_TREE = 4096  # Drawing the pairs that get confused costs a pass over all of them.
_THINNING, _NARROW_BIAS, _WIDE_SECONDS = 16, 0.15, 2e-6
_FIRST_ERROR, _BIAS_SHARE, _LADDER_ERROR = 3e-3, 1 / 30, 0.04
# For rare losses the margin is fixed. It misses about exp(-margin / 2) of the loss, or of the overlap.
_LADDER_MARGIN, _OVERLAP_MARGIN, _RARE_BIAS = 28.0, 40.0, 1e-4


class Tally:
    """The running mean of each replicate, for each of `turns`."""

    def __init__(
        self, posterior: Posterior, source: Source, turns: Sequence[Floats | None] = (None,), is_precise: bool = False
    ) -> None:
        self._posterior, self._source, self._turns, self._is_precise = posterior, source, turns, is_precise
        self._totals, self._largest, self._bias, self.length = np.zeros((len(turns), REPLICATES)), 0.0, 0.0, 0
        drawing = 0.0 if isinstance(source, NaturalSource) else costs.importance_draw(posterior.size, posterior.dim)
        # A narrow margin would make a curve over the turns jagged.
        is_wide = posterior.is_tree and posterior.seconds > _WIDE_SECONDS
        self._has_two_margins = is_wide and not drawing and len(turns) == 1
        self.seconds_per_step = REPLICATES * (posterior.seconds / (1 + self._has_two_margins) * len(turns) + drawing)
        if self.seconds_per_step * FIRST_LENGTH > MAX_SECONDS * len(turns):
            raise TooLargeError(
                f"too large: at this SNR too many of the {posterior.size} coupled points are likely; "
                "the cutoff rate (cutoff_rate, estimate_cutoff_rate) has no such limit"
            )
        longest = min(
            _NUMBERS_AT_ONCE / (REPLICATES * posterior.dim), _SECONDS_AT_ONCE / (REPLICATES * posterior.seconds)
        )
        self.step = 1 << max(int(longest), 1).bit_length() - 1

    def add(self, length: int, progress: Progress = None) -> None:
        """Each batch leaves out only what is small beside the error so far, and what it may leave out is counted."""
        posterior, batch = self._posterior, self._source.batch(self.length, length)
        is_natural, error = isinstance(self._source, NaturalSource), _FIRST_ERROR
        size = min(float(self.means.mean()), 1.0) if self.length else 1.0
        if self.length >= FIRST_LENGTH:
            error = float(self.stderr.min())
        is_precise = self._is_precise or posterior.needs_precision or error < 10 * ROUNDING * size
        margin = _OVERLAP_MARGIN if isinstance(self._source, ConfusionSource) else _LADDER_MARGIN
        if is_natural:
            margin = margin_for(posterior.pruned_dims, _BIAS_SHARE * error)
        elif is_precise:
            margin *= 2
        for totals, (turn, stage) in zip(self._totals, stages(progress, self._turns), strict=True):
            values = self._values(batch, margin, is_precise, turn, stage)
            totals += values.reshape(REPLICATES, length).sum(axis=1)
            self._largest = max(self._largest, float(values.max()))
        self.length += length
        relative = 0.0 if is_precise else ROUNDING if is_natural else _RARE_BIAS
        self._bias += length * (
            relative * min(float(self.means.max()), 1) + is_natural * missed(posterior.pruned_dims, margin)
        )

    def _values(self, batch: Batch, margin: float, is_precise: bool, turn: Floats | None, progress: Progress) -> Floats:
        """A wide tree is walked with a narrow margin, and a few samples measure what that misses."""
        posterior, samples, length = self._posterior, batch.samples, len(batch.samples.sent) // REPLICATES
        if not self._has_two_margins or length < _THINNING:
            return posterior.losses(samples, margin, is_precise, turn, self._source.weighing, progress) * batch.weights
        values = posterior.losses(
            samples, margin_for(posterior.pruned_dims, _NARROW_BIAS), is_precise, turn, progress=progress
        )
        few = np.arange(len(values)).reshape(REPLICATES, length)[:, : length // _THINNING].ravel()
        wide = posterior.losses(
            Samples(samples.sent[few], samples.fades[few], samples.noise[few]), margin, is_precise, turn
        )
        values[few] += (wide - values[few]) * (len(values) / len(few))
        return values

    @property
    def means(self) -> Floats:
        return self._totals / self.length

    @property
    def floor(self) -> float:
        """The error that the replicates' scatter does not show: any bias, and what is as rare as one sample in all."""
        source = self._source
        rarest = min(source.scale, 1) if isinstance(source, ConfusionSource) else 1.0
        if isinstance(source, LadderSource) and self._largest > 1e-280:
            rarest = 2 * self._largest
        return math.hypot(0.5 * max(rarest, 1e-300) / REPLICATES, self._bias) / self.length

    @property
    def stderr(self) -> Floats:
        return np.asarray(np.hypot(np.hypot.reduce(scatter(self.means), axis=1), self.floor))


def scatter(means: Floats) -> Floats:
    """Each replicate's part of the error. That is itself estimated, which the smaller divisor allows for."""
    return np.asarray((means - means.mean(axis=1, keepdims=True)) / math.sqrt((REPLICATES - 1) * (REPLICATES - 2)))


def extend(tallies: Sequence[Tally], length: int, progress: Progress = None) -> None:
    """In step, so that tallies with one source draw each batch once."""
    step = min(length, *(tally.step for tally in tallies))
    for _, step_stage in stages(progress, range(0, length, step)):
        for tally, stage in stages(step_stage, tallies):
            tally.add(step, stage)


def refine(tallies: Sequence[Tally], excess: Callable[[], float], seconds: float, progress: Progress) -> None:
    """Extends the tallies until their errors' `excess` is down to 1, or for about so many `seconds` of one core."""
    max_length = seconds / sum(tally.seconds_per_step for tally in tallies)
    while (factor := excess()) > 1:
        length = tallies[0].length
        # The error falls no faster than 1 / samples, and a goal out of reach gets only a short try.
        allowed = max_length if length * factor < max_length else max_length / 64
        # Whole quarters of a power of two keep the Sobol points nearly as even as doubling does.
        more = max(1 << length.bit_length() - (1 if factor > 2 and length.bit_count() == 1 else 3), FIRST_LENGTH)
        if length + more > allowed:
            return
        expected = 1.01 * min(max(length * min(factor, 1e9) ** 1.7, length + more), allowed)
        extend(tallies, more, within(progress, length / expected, (length + more) / expected))


class Tallies:
    """Starts tallies that see the same random numbers wherever their shapes agree."""

    def __init__(self, loss: LossName, seed: int) -> None:
        self._loss, self._seed, self._sources = loss, seed, dict[Hashable, Source]()

    def start(self, x: Constellation, channel: Channel, n0: float, progress: Progress = None) -> Tally:
        posterior, shape = Posterior(x, channel, n0, self._loss), (x.size, x.dim, channel)
        key = *shape, *(own.tobytes() for own in posterior.chances or ())
        if key not in self._sources:
            self._sources[key] = NaturalSource(*shape, REPLICATES, self._seed, posterior.chances)
        tally = Tally(posterior, self._sources[key])
        extend([tally], FIRST_LENGTH, within(progress, 0, 0.3))
        if tally.means.mean() >= _RARE:
            return tally
        fades = fade_sampler(channel, x.dim)
        if posterior.is_tree and x.size > _MAX_CONFUSED_IN_A_TREE and fades.fades_deeply:
            return self._on_a_ladder(posterior, channel, x.min_distance / math.sqrt(n0), within(progress, 0.3, 1))
        if x.size <= MAX_LISTED and fades.can_tilt:
            posterior = Posterior(x, channel, n0, self._loss, as_list=True)
            source = ConfusionSource(
                posterior.points, posterior.chances, channel, REPLICATES, self._seed, within(progress, 0.3, 0.8)
            )
            tally = Tally(posterior, source)
            extend([tally], FIRST_LENGTH, within(progress, 0.8, 1))
        return tally

    def _on_a_ladder(self, posterior: Posterior, channel: Channel, nearest: float, progress: Progress) -> Tally:
        ladder = ladder_for(channel, posterior.dim, nearest)
        assert ladder is not None
        source = LadderSource(posterior.size, posterior.dim, ladder, REPLICATES, self._seed, posterior.chances)
        is_precise = False
        # The pilots come from further along the sequence, so that the shares do not fit the first samples.
        for pilot in range(1, 5):
            batch = source.batch(pilot * 2**16, FIRST_LENGTH)
            losses = posterior.losses(batch.samples, _LADDER_MARGIN, is_precise)
            source.adapt(batch, losses)
            is_precise = is_precise or float((losses * batch.weights).mean()) < 1e-12
        tally = Tally(posterior, source, is_precise=is_precise)
        extend([tally], FIRST_LENGTH)
        # Nothing bounds a ladder's relative error, and a large one is itself in doubt.
        refine([tally], lambda: float(tally.stderr[0] / max(_LADDER_ERROR * tally.means.mean(), 1e-300)), 20, progress)
        return tally
