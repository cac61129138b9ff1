"""Objectives of free points. The points are in label order, with a mean square coordinate of 1."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ... import _core
from ..._base.checks import Floats, Integers
from ..._model.channels import Channel, pair_term_of
from .. import costs
from ..receiver.kernels import LossName, LossRequest, margin_for, surprisals_of, widening
from ..receiver.samples import Batch, LadderSource, NaturalSource, Source, common_source, ladder_for
from ..sampling.fades import Samples
from .base import TINY, Evaluation, Objective
from .rare_errors import PILOT_SAMPLES, telling_noise_power, with_louder_noise
from .space import Space

if TYPE_CHECKING:
    from typing_extensions import Self

# Beyond these SNRs the best points hardly change, and float32 would fail.
LOWEST_DB = -12.0
HIGHEST_DB = 55.0
LEAST_SAMPLED_SHORTFALL = 0.004  # In bits for each coordinate. Below it too few samples are in doubt to steer by.
_LEAST_RESOLVED_SHORTFALL = 1e-9  # In bits, where the loss is summed or the samples favour errors.
_POOL_NUMBERS = 2**21  # Of the fades, and again of the noise: 16 MB each.
_MAX_POOL = 2**19
_LEAST_BATCH = 256  # A smaller batch would cost as much, in the work around it.
# The bias in bits that a margin may leave: of a noisy gradient, and of a value or a gradient on many samples.
_NARROW_BIAS = 2e-3
_WIDE_BIAS = 2e-5
_MANY_SAMPLES_PER_POINT = 64
_SWAP_SAMPLES = 16384
_SWAP_SECONDS = 0.04  # The table of posteriors that swaps work on grows as the samples' cost does.


def scale_of(snr_db: float | Floats) -> Floats:
    """From a mean square coordinate of 1 to units where N0 = 1."""
    return np.asarray(np.sqrt(10 ** (np.asarray(snr_db)[..., None, None] / 10) / 2))


class PointObjective(Objective[Floats]):
    """The logarithm of the shortfall, for the variables of `space` at `snr_db`. It also takes many designs at once."""

    space: Space
    snr_db: float
    is_labelled = False
    """Whether the order of the points matters."""
    least_shortfall: float
    """One below this is too rare to steer by, and a search works at the SNR where it is this large."""
    highest_db: float = HIGHEST_DB

    def at(self, snr_db: float) -> Self:
        other = copy.copy(self)
        other.snr_db = snr_db
        return other

    def within(self, space: Space) -> Self:
        """For other constraints on as many points."""
        other = copy.copy(self)
        other.space = space
        return other

    @abstractmethod
    def shortfalls(self, point_sets: Floats) -> Floats:
        """In bits, for a stack of whole sets of points."""

    @abstractmethod
    def directions(self, stack: Floats, snr_db: float | Floats) -> Floats:
        """For a stack of variables, each at its own SNR: the gradients, up to a positive factor for each.

        If it is sampled, every call takes other samples, as a stochastic descent wants.
        """

    def focused_on(self, points: Floats, seed: int) -> Self:
        """If it is sampled: on samples that favour the errors of such points at this SNR, however rare they are.

        Those leave out the transmissions that are erased whole, whose loss no design changes.
        """
        return self

    def relabelled(self, variables: Floats) -> Floats:
        """The same points in an order that is no worse."""
        return variables


class ExactPointObjective(PointObjective):
    is_exact = True

    @abstractmethod
    def _with_gradients(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        """The shortfalls in bits, and the gradients of their logarithms."""

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        shortfalls, gradients = self._with_gradients(self.space, variables[None], self.snr_db)
        return Evaluation(math.log(shortfalls[0]), gradients[0])

    def shortfalls(self, point_sets: Floats) -> Floats:
        return self._with_gradients(self.space.unconstrained, point_sets, self.snr_db)[0]

    def directions(self, stack: Floats, snr_db: float | Floats) -> Floats:
        return self._with_gradients(self.space, stack, snr_db)[1]


class CutoffOfPoints(ExactPointObjective):
    least_shortfall = _LEAST_RESOLVED_SHORTFALL

    def __init__(self, space: Space, channel: Channel, snr_db: float) -> None:
        self.space = space
        self.snr_db = snr_db
        self._term = pair_term_of(channel, space.dim)

    @property
    def seconds(self) -> float:
        return costs.cutoff_point_gradient(self.space.count, self.space.size, self.space.dim, self._term)

    def _with_gradients(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        scale = scale_of(snr_db)
        points = np.ascontiguousarray((space.expanded(stack) * scale).reshape(-1, space.dim))
        summed = _core.pair_gradient(points, len(stack), space.count, self._term.kernel)
        total = summed.sums.mean(axis=1)[:, None, None]
        nats = np.maximum(np.log1p(total), TINY)
        return nats.ravel() / math.log(2), summed.by_points / nats * (2 * scale / space.count / (1 + total))


def _drawn(source: Source, count: int) -> Batch:
    """Samples with a weight for each. They are drawn in parts, to spare memory."""
    step = count // 16
    batches = [source.batch(start, step) for start in range(0, count, step)]
    samples = Samples(*map(np.concatenate, zip(*(batch.samples for batch in batches), strict=True)))
    return Batch(samples, np.concatenate([np.broadcast_to(batch.weights, step) for batch in batches]))


def _unless_erased(batch: Batch) -> Batch:
    return batch._replace(weights=np.where(batch.samples.fades.any(axis=1), batch.weights, 0.0))


class CapacityOfPoints(PointObjective):
    """Batches are runs of one Sobol sequence, each as even as the whole, with the points sent shifted at random."""

    is_exact = False

    def __init__(self, space: Space, loss: LossName, channel: Channel, snr_db: float, seed: int) -> None:
        size, dim = space.size, space.dim
        self.space = space
        self.snr_db = snr_db
        self.is_labelled = loss == "bit entropy"
        self.least_shortfall = LEAST_SAMPLED_SHORTFALL * dim
        self.probabilities: Floats | None = None
        self._loss = loss
        self._rng = np.random.default_rng(seed)
        self._pool_size = self.samples = min(_MAX_POOL, 1 << (_POOL_NUMBERS // dim).bit_length() - 1)
        usable_db = min(snr_db, HIGHEST_DB)
        spacing = 3 * size ** (-1 / dim) * scale_of(usable_db).item()
        self._channel = channel
        self.pool = _drawn(common_source(size, dim, channel, spacing, 1, seed), self._pool_size)
        self.narrow_margin = margin_for(dim, _NARROW_BIAS)
        self._wide_margin = margin_for(dim, _WIDE_BIAS)
        self._seconds_per_sample = costs.capacity_gradient_sample(
            channel, size, dim, usable_db, is_bitwise=self.is_labelled
        )

    def focused_on(self, points: Floats, seed: int) -> Self:
        size, dim = points.shape
        scale = scale_of(min(self.snr_db, HIGHEST_DB)).item()
        scaled = np.ascontiguousarray(points * scale)
        nearest = 3 * self.space.spacing * scale

        def losses_of(samples: Samples) -> Floats:
            return _core.list_losses(self._request(self._wide_margin), scaled, samples, "one")

        source: Source = NaturalSource(size, dim, self._channel, 1, seed)
        if ladder := ladder_for(self._channel, dim, nearest):
            source = LadderSource(size, dim, ladder, 1, seed)
        pilot = _unless_erased(source.batch(0, 4 * PILOT_SAMPLES))
        power = telling_noise_power(pilot, losses_of, nearest)
        if isinstance(source, LadderSource):
            pilot = with_louder_noise(pilot, power)
            source.adapt(pilot, losses_of(pilot.samples))
        other = copy.copy(self)
        other.pool = with_louder_noise(_unless_erased(_drawn(source, self._pool_size)), power)
        other.narrow_margin = self._wide_margin  # The loss is small, and so must be what a margin leaves out.
        other.least_shortfall = _LEAST_RESOLVED_SHORTFALL
        return other

    def shaped(self, probabilities: Floats | None) -> CapacityOfPoints:
        """On the same samples, for points that are sent with these probabilities."""
        other = copy.copy(self)
        other.probabilities = probabilities
        return other

    def in_order(self, order: Integers) -> CapacityOfPoints:
        """For the same points listed in this order, which their probabilities follow."""
        return self.shaped(None if self.probabilities is None else self.probabilities[order])

    @property
    def seconds(self) -> float:
        count = self._batch_size(self.samples)
        return costs.capacity_point_gradient(self.space.size, self.space.dim, count, self._seconds_per_sample)

    def _batch_size(self, samples: int) -> int:
        """A power of two, since only those runs of the sequence are even."""
        return min(1 << (max(samples, _LEAST_BATCH) - 1).bit_length(), self._pool_size)

    def _batch(self, space: Space, start: int, count: int, shift: int = 0) -> tuple[Samples, Floats]:
        """Only the points that are variables are sent. The weights add up to about 1."""
        run = slice(start, start + count)
        sent, fades, noise = self.pool.samples
        sent = (sent[run] // (space.size // space.count) + shift) % space.count
        shares = 1.0 if self.probabilities is None else space.size * self.probabilities[sent]
        return Samples(sent, fades[run], noise[run]), np.asarray(self.pool.weights)[run] * shares / count

    def _request(self, margin: float, loss: LossName | None = None) -> LossRequest:
        if self.probabilities is None:
            return LossRequest(loss or self._loss, margin, False, None)
        pmfs = [self.probabilities]
        return LossRequest(loss or self._loss, margin + widening(pmfs), False, surprisals_of(pmfs))

    def loss_gradient(self, points: Floats) -> _core.LossGradient:
        """On the fixed samples, for a whole set of points in units where N0 = 1."""
        batch = self._batch(self.space.unconstrained, 0, self._batch_size(self.samples))
        return _core.list_gradient(self._request(self._wide_margin), np.ascontiguousarray(points), 1, *batch)

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        scale = scale_of(self.snr_db)
        sampled = self.loss_gradient(self.space.expanded(variables) * scale)
        shortfall = max(float(sampled.losses[0]), TINY)
        return Evaluation(math.log(shortfall), self.space.gathered(sampled.by_points)[0] * (scale / shortfall))

    def shortfalls(self, point_sets: Floats) -> Floats:
        samples, weights = self._batch(self.space.unconstrained, 0, self._batch_size(self.samples))
        request = self._request(self._wide_margin)
        scaled = np.ascontiguousarray(point_sets * scale_of(self.snr_db))
        return np.array([_core.list_losses(request, points, samples, "one") @ weights for points in scaled])

    def directions(self, stack: Floats, snr_db: float | Floats) -> Floats:
        space = self.space
        count = self._batch_size(self.samples)
        start = count * int(self._rng.integers(self._pool_size // count))
        batch = self._batch(space, start, count, shift=int(self._rng.integers(space.count)))
        points = np.ascontiguousarray((space.expanded(stack) * scale_of(snr_db)).reshape(-1, space.dim))
        has_many = self.samples >= _MANY_SAMPLES_PER_POINT * space.count
        request = self._request(self._wide_margin if has_many else self.narrow_margin)
        return space.gathered(_core.list_gradient(request, points, len(stack), *batch).by_points)

    def relabelled(self, variables: Floats) -> Floats:
        if not self.is_labelled or self.space.count < 4:
            return variables
        (labels,) = self.swapped(variables, [np.arange(self.space.count)], passes=2).labels
        return variables[np.argsort(labels)]

    def labelled_shortfalls(self, points: Floats, labellings: list[Integers]) -> Floats:
        """In bits, for the same points under each labelling."""
        orders = map(np.argsort, labellings)
        return np.array([self.in_order(order).shortfalls(points[None, order])[0] for order in orders])

    def swapped(self, variables: Floats, labellings: list[Integers], passes: int) -> _core.SwappedLabels:
        """Each labelling of the variables after so many passes of swaps of pairs, and what its GMI then lacks."""
        space = self.space
        wanted = space.count * max(_MANY_SAMPLES_PER_POINT, _SWAP_SAMPLES // space.count)
        count = min(self._batch_size(wanted), 1 << int(math.log2(_SWAP_SECONDS / self._seconds_per_sample)))
        points = np.ascontiguousarray(space.expanded(variables) * scale_of(self.snr_db))
        # Mirror images of a sample have the same posterior over the variables, so one orthant's samples serve.
        samples, weights = self._batch(space, 0, count)
        request = self._request(self.narrow_margin, "symbol entropy")
        return _core.swap_labels(points, samples, weights, request, np.array(labellings, np.uint32), passes)
