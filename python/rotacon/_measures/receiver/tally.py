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
from .samples import Batch, LadderSource, NaturalSource, OverlapSource, Source, ladder_for, overlap_source

REPLICATES = 32  # Independently shifted Sobol sequences: enough for their scatter to be a fair standard error.
FIRST_LENGTH = 256  # Samples of each replicate before any error is judged. Sobol points are most even at powers of 2.
MAX_SECONDS = 240.0  # The work limit of one estimate, in the cost model's seconds of one core.
_NUMBERS_AT_ONCE = 2**17  # Coordinates in a batch, which then stays in the cache.
# A long list takes larger batches: each costs a pass over its pairs, and the kernel groups samples by their points.
_SAMPLES_PER_POINT = 64
_MOST_NUMBERS_AT_ONCE = 2**20
_SECONDS_AT_ONCE = 1.0  # Of a batch, so that progress is reported often.

# Choosing the source of samples.
_RARE = 0.4  # Below this loss, sampling mostly the doubtful transmissions is the quicker way to an error.
_MAX_CONFUSED_IN_A_TREE = 4096  # Drawing the pairs that get confused costs a pass over all of them.
_MAX_CONFUSION_SECONDS = 10.0  # For that pass, where it is also over a channel's listed draws.
_CONFUSION_SECONDS_AT_UNIT_LOSS = 1e-3  # Natural samples reach a relative error in a time that goes as 1 / loss.
_RARE_AMONG_LISTED = 0.05  # Below this loss the weakest of those draws carry it, and a ladder favours them.
_LEAST_SEEN_LOSS = 2e-4  # Below this no error need have been drawn. It may take rare noise, which a ladder would miss.
_LADDER_PILOTS = 4  # Batches that adapt a ladder of fades before any sample counts.
_LADDER_ERROR = 0.04  # The relative error to which a ladder's tally is refined at its start.
_LADDER_SECONDS = 20  # The budget for that.

# For natural samples the margin follows the error.
_FIRST_ERROR = 3e-3  # Stands in for the standard error until there are samples to tell it.
_BIAS_SHARE = 1 / 30  # Of the standard error: the bias that the margin may leave, which is then negligible.

# A slow tree is walked with a narrow margin, and a few samples measure what that misses.
_SLOW_TREE_SECONDS = 2e-6  # For a sample. Quicker trees keep one margin.
_NARROW_BIAS = 0.15  # What the narrow margin may miss. More is quicker, but adds variance to the correction.
_THINNING = 16  # One sample in so many is walked with the full margin too.

# For rare losses the margin is fixed, in nats. It misses about exp(-margin / 2) of the loss, or of the overlap.
_LADDER_MARGIN = 28.0
_OVERLAP_MARGIN = 40.0
_RARE_BIAS = 1e-4  # The relative bias that is allowed for those margins and for float32.


class Tally:
    """The running mean loss of each replicate, under each of the rotation matrices `turns`."""

    def __init__(
        self, posterior: Posterior, source: Source, turns: Sequence[Floats | None] = (None,), is_precise: bool = False
    ) -> None:
        self._posterior = posterior
        self._source = source
        self._turns = turns
        self._is_precise = is_precise
        self._totals = np.zeros((len(turns), REPLICATES))
        self._largest_loss = 0.0
        self._total_bias = 0.0
        self.length = 0
        """The samples so far in each replicate."""
        self.is_natural = is_natural = isinstance(source, NaturalSource)
        self.is_of_overlaps = isinstance(source, OverlapSource)
        is_slow_tree = posterior.is_tree and posterior.seconds > _SLOW_TREE_SECONDS
        # A narrow margin would make a curve over several turns jagged.
        self._has_two_margins = is_slow_tree and is_natural and len(turns) == 1
        draw_seconds = 0.0 if is_natural else costs.importance_draw(posterior.size, posterior.dim)
        loss_seconds = posterior.seconds / 2 if self._has_two_margins else posterior.seconds
        if self.is_of_overlaps:  # Its weight takes a second pass over the points.
            loss_seconds *= 2
        self.seconds_per_step = REPLICATES * (loss_seconds * len(turns) + draw_seconds)
        """For one more sample in every replicate."""
        if self.seconds_per_step * FIRST_LENGTH > MAX_SECONDS * len(turns):
            raise TooLargeError(
                f"too large: at this SNR too many of the {posterior.size} coupled points are likely; "
                "the cutoff rate (cutoff_rate, estimate_cutoff_rate) has no such limit"
            )
        numbers = min(max(_NUMBERS_AT_ONCE, _SAMPLES_PER_POINT * posterior.size * posterior.dim), _MOST_NUMBERS_AT_ONCE)
        if posterior.is_tree:
            numbers = _NUMBERS_AT_ONCE
        longest = min(numbers / (REPLICATES * posterior.dim), _SECONDS_AT_ONCE / (REPLICATES * posterior.seconds))
        self.batch_length = _power_of_two_within(max(int(longest), 1))

    def add(self, length: int, progress: Progress = None) -> None:
        """Adds so many samples to every replicate.

        The margin and the precision leave a bias that is small beside the error so far, and `floor` counts it.
        """
        posterior = self._posterior
        batch = self._source.batch(self.length, length)
        is_natural = self.is_natural
        loss_scale = min(float(self.means.mean()), 1.0) if self.length else 1.0
        error = float(self.stderr.min()) if self.length >= FIRST_LENGTH else _FIRST_ERROR
        # The error includes the bias, so float64 must take over before the error is down to that.
        finest_error = (10 * ROUNDING if is_natural else 2 * _RARE_BIAS) * loss_scale
        is_fine = error < finest_error and (is_natural or self.length > 0)
        is_precise = self._is_precise or posterior.needs_precision or is_fine
        margin = self._margin(error, is_precise)
        for totals, (turn, stage) in zip(self._totals, stages(progress, self._turns), strict=True):
            losses = self._weighted_losses(batch, margin, is_precise, turn, stage)
            totals += losses.reshape(REPLICATES, length).sum(axis=1)
            self._largest_loss = max(self._largest_loss, float(losses.max()))
        self.length += length
        bias = missed(posterior.pruned_dims, margin) if is_natural else 0.0
        if not is_precise:
            relative_bias = ROUNDING if is_natural else _RARE_BIAS
            bias += relative_bias * min(float(self.means.max()), 1)
        self._total_bias += length * bias

    def _margin(self, error: float, is_precise: bool) -> float:
        if self.is_natural:
            return margin_for(self._posterior.pruned_dims, _BIAS_SHARE * error)
        margin = _OVERLAP_MARGIN if self.is_of_overlaps else _LADDER_MARGIN
        return 2 * margin if is_precise else margin

    def _weighted_losses(
        self, batch: Batch, margin: float, is_precise: bool, turn: Floats | None, progress: Progress
    ) -> Floats:
        posterior = self._posterior
        samples = batch.samples
        length = len(samples.sent) // REPLICATES
        if not self._has_two_margins or length < _THINNING:
            return posterior.losses(samples, margin, is_precise, turn, self._source.weighing, progress) * batch.weights
        narrow_margin = margin_for(posterior.pruned_dims, _NARROW_BIAS)
        losses = posterior.losses(samples, narrow_margin, is_precise, turn, progress=progress)
        # The first samples of every replicate are measured again with the full margin, and correct for all.
        checked = np.arange(len(losses)).reshape(REPLICATES, length)[:, : length // _THINNING].ravel()
        checked_samples = Samples(samples.sent[checked], samples.fades[checked], samples.noise[checked])
        full_losses = posterior.losses(checked_samples, margin, is_precise, turn)
        losses[checked] += (full_losses - losses[checked]) * (len(losses) / len(checked))
        return losses * batch.weights

    @property
    def means(self) -> Floats:
        """A row for each turn, and a column for each replicate."""
        return self._totals / self.length

    @property
    def floor(self) -> float:
        """The error that the replicates' scatter does not show: any bias, and an event too rare to have been drawn."""
        source = self._source
        unseen_loss = min(source.scale, 1) if isinstance(source, OverlapSource) else 1.0
        if isinstance(source, LadderSource) and source.reaches_any_depth and self._largest_loss > 1e-280:
            unseen_loss = 2 * self._largest_loss
        return math.hypot(0.5 * max(unseen_loss, 1e-300) / REPLICATES, self._total_bias) / self.length

    @property
    def stderr(self) -> Floats:
        return np.asarray(np.hypot(np.hypot.reduce(scatter(self.means), axis=1), self.floor))


def _power_of_two_within(count: int) -> int:
    return 1 << (count.bit_length() - 1)


def scatter(means: Floats) -> Floats:
    """Each replicate's part of the standard error. The smaller divisor allows for the spread being estimated too."""
    return np.asarray((means - means.mean(axis=1, keepdims=True)) / math.sqrt((REPLICATES - 1) * (REPLICATES - 2)))


def extend(tallies: Sequence[Tally], length: int, progress: Progress = None) -> None:
    """Adds `length` samples to the tallies in step, so that those with one source draw each batch once."""
    step = min(length, *(tally.batch_length for tally in tallies))
    for _, step_stage in stages(progress, range(0, length, step)):
        for tally, stage in stages(step_stage, tallies):
            tally.add(step, stage)


def growth_for(excess: float) -> float:
    """About how many times as many samples bring an error down by this factor. Sobol points beat its square."""
    return float(min(excess, 1e9) ** 1.7)


def refine(tallies: Sequence[Tally], excess: Callable[[], float], seconds: float, progress: Progress) -> None:
    """Extends the tallies until their errors' `excess` is down to 1, or for about so many `seconds` of one core."""
    max_length = seconds / sum(tally.seconds_per_step for tally in tallies)
    while (factor := excess()) > 1:
        length = tallies[0].length
        # The error falls no faster than 1 / samples, and a goal out of reach gets only a short try.
        allowed_length = max_length if length * factor < max_length else max_length / 64
        # Far from the goal the length doubles. Quarters of a power of two keep the Sobol points nearly as even.
        doubles = factor > 2 and length.bit_count() == 1
        more = max(length if doubles else _power_of_two_within(length) // 4, FIRST_LENGTH)
        if length + more > allowed_length:
            return
        # A guess, for the progress report only.
        final_length = 1.01 * min(max(length * growth_for(factor), length + more), allowed_length)
        extend(tallies, more, within(progress, length / final_length, (length + more) / final_length))


def _confusions_pay(x: Constellation, draws: int, loss: float) -> bool:
    """Whether to draw the pairs that get confused, if each batch takes a pass over so many listed draws of fades."""
    seconds = costs.listed_confusions(x.size, x.dim, draws)
    return (
        x.size <= MAX_LISTED and seconds < _MAX_CONFUSION_SECONDS and seconds * loss < _CONFUSION_SECONDS_AT_UNIT_LOSS
    )


class Tallies:
    """Starts tallies that see the same random numbers wherever their shapes agree."""

    def __init__(self, loss: LossName, seed: int) -> None:
        self._loss = loss
        self._seed = seed
        self._sources: dict[Hashable, Source] = {}

    def start(self, x: Constellation, channel: Channel, n0: float, progress: Progress = None) -> Tally:
        """A tally with its first samples: natural ones, or if they show a small loss, weighted towards errors."""
        posterior = Posterior(x, channel, n0, self._loss)
        key = (x.size, x.dim, channel, *(pmf.tobytes() for pmf in posterior.chances or ()))
        if key not in self._sources:
            self._sources[key] = NaturalSource(x.size, x.dim, channel, REPLICATES, self._seed, posterior.chances)
        tally = Tally(posterior, self._sources[key])
        extend([tally], FIRST_LENGTH, within(progress, 0, 0.3))
        if tally.means.mean() >= _RARE:
            return tally
        fades = fade_sampler(channel, x.dim)
        if posterior.is_tree and x.size > _MAX_CONFUSED_IN_A_TREE and fades.fades_deeply:
            return self._on_a_ladder(posterior, channel, x.min_distance / math.sqrt(n0), within(progress, 0.3, 1))
        if fades.listing is not None and not _confusions_pay(x, fades.listing.draws, loss := float(tally.means.mean())):
            if _LEAST_SEEN_LOSS < loss < _RARE_AMONG_LISTED:
                return self._on_a_ladder(posterior, channel, x.min_distance / math.sqrt(n0), within(progress, 0.3, 1))
        elif x.size <= MAX_LISTED and fades.can_tilt:
            posterior = Posterior(x, channel, n0, self._loss, as_list=True)
            source = overlap_source(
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
        # The pilots come from far along the sequence, so that the ladder is not fitted to the samples that count.
        for pilot in range(1, _LADDER_PILOTS + 1):
            batch = source.batch(pilot * 2**16, FIRST_LENGTH)
            losses = posterior.losses(batch.samples, _LADDER_MARGIN, is_precise)
            source.adapt(batch, losses)
            is_precise = is_precise or float((losses * batch.weights).mean()) < 1e-12
        tally = Tally(posterior, source, is_precise=is_precise)
        extend([tally], FIRST_LENGTH)

        def excess() -> float:
            return float(tally.stderr[0] / max(_LADDER_ERROR * tally.means.mean(), 1e-300))

        # Nothing bounds a ladder's relative error, and a large one is itself in doubt.
        refine([tally], excess, _LADDER_SECONDS, progress)
        return tally
