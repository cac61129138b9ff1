"""What free points lack of log2 M, and its derivative by them. `snr_db` may differ from design to design."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .... import _core
from ...._base.checks import Floats, Integers
from ...._measures.receiver.kernels import costs_of, margin_for, widening
from ...._measures.receiver.samples import Samples, common_source
from ...._model.channels import AWGN, Channel, Fading, gains_of, kernel_channel
from .space import Space

_LOWEST_DB, _HIGHEST_DB = -12.0, 55.0  # Beyond these the best points hardly change, and float32 would fail.
_POOL_NUMBERS, _MAX_POOL = 2**21, 2**19
_LEAST_BATCH = 256
_TINY = 1e-300


def scale_of(snr_db: float | Floats) -> Floats:
    """From a mean square coordinate of 1 to units where N0 = 1."""
    return np.asarray(np.sqrt(10 ** (np.asarray(snr_db)[..., None, None] / 10) / 2))


def with_unit_gain(channel: Channel, dim: int) -> tuple[Channel, float]:
    """The channel scaled to a mean square gain of 1, and the dB that this takes from it."""
    if isinstance(channel, Fading) or channel.gains is None:
        return channel, 0.0
    gains = gains_of(channel, dim)
    if not gains.any():
        raise ValueError("the channel's gains must not all be zero: no constellation carries anything then")
    unit = math.hypot(*gains) / math.sqrt(dim)
    return AWGN(gains / unit), 20 * math.log10(unit)


class Loss(ABC):
    least: float
    """A loss below this is too rare to steer by, and the search works at the SNR where it is this large."""
    highest_db: float = _HIGHEST_DB

    @abstractmethod
    def gradient(self, space: Space, stack: Floats, snr_db: float | Floats, samples_each: int) -> Floats:
        """Up to a positive factor for each design. If it is sampled, every call takes other samples."""

    @abstractmethod
    def values(self, stack: Floats, snr_db: float, samples: int) -> Floats:
        """Of whole sets of points, always on the same samples."""

    @abstractmethod
    def seconds(self, space: Space, samples_each: int) -> float:
        """One gradient of one design on one core, by the cost model."""

    def placed(self, points: Floats, snr_db: float, wanted: Callable[[float], float], samples: int) -> float:
        """Where these points have the loss `wanted`, which is told the one they have, within the SNRs that serve."""
        for _ in range(12):
            snr_db = min(max(snr_db, _LOWEST_DB), self.highest_db)
            here, above = (max(float(self.values(points[None], snr_db + up, samples)[0]), _TINY) for up in (0, 0.2))
            decay = max(math.log(here / above) / 0.2, 1e-9)
            step = min(max(math.log(here / max(wanted(here), self.least)) / decay, -8.0), 4.0)
            snr_db += step
            if abs(step) < 0.2:
                break
        return round(min(max(snr_db, _LOWEST_DB), self.highest_db), 6)


class ExactLoss(Loss):
    @abstractmethod
    def exactly(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        """The loss in bits, and the gradient of its logarithm."""

    def gradient(self, space: Space, stack: Floats, snr_db: float | Floats, samples_each: int) -> Floats:
        return self.exactly(space, stack, snr_db)[1]

    def values(self, stack: Floats, snr_db: float, samples: int) -> Floats:
        return self.exactly(Space(*stack.shape[1:]), stack, snr_db)[0]


class CutoffLoss(ExactLoss):
    least = 1e-9

    def __init__(self, size: int, dim: int, channel: Channel) -> None:
        self._kernel = kernel_channel(channel, dim)
        self._cost = 1.0 if isinstance(channel, Fading) and channel.law()[0] == "rayleigh" else 2.5

    def exactly(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        scale = scale_of(snr_db)
        points = np.ascontiguousarray((space.expanded(stack) * scale).reshape(-1, space.dim))
        found = _core.pair_gradient(points, len(stack), space.count, self._kernel).reshape(len(stack), space.count, -1)
        total = found[..., :1].mean(axis=1, keepdims=True)
        nats = np.maximum(np.log1p(total), _TINY)
        return nats.ravel() / math.log(2), found[..., 1:] / nats * (2 * scale / space.count / (1 + total))

    def seconds(self, space: Space, samples_each: int) -> float:
        return 1e-5 + space.count * (space.size + 100) * space.dim * 1.2e-9 * self._cost


class CapacityLoss(Loss):
    """Batches are runs of one Sobol sequence, each as even as the whole, with the points sent shifted at random."""

    def __init__(self, size: int, dim: int, metric: str, channel: Channel, snr_db: float, seed: int) -> None:
        self._metric, self._size, self._rng, self.least = metric, size, np.random.default_rng(seed), 0.004 * dim
        self.pool = min(_MAX_POOL, 1 << (_POOL_NUMBERS // dim).bit_length() - 1)
        spacing = 3 * size ** (-1 / dim) * scale_of(min(snr_db, _HIGHEST_DB)).item()
        source, step = common_source(size, dim, channel, spacing, 1, seed), self.pool // 16
        batches = [source.batch(start, step) for start in range(0, self.pool, step)]
        self._samples = Samples(*map(np.concatenate, zip(*(batch.samples for batch in batches), strict=True)))
        self._weights = np.concatenate([np.broadcast_to(batch.weights, step) for batch in batches])
        self._chances: Floats | None = None
        self._margin, self._wide_margin = margin_for(dim, 2e-3), margin_for(dim, 2e-5)
        # The points that a sample visits: fades double them, a low SNR blurs them, and erasures leave none out.
        spread = (size if channel.erasure else 2.0) if isinstance(channel, Fading) else 1.0
        spread *= max(size / 4 / (1 + 10 ** (min(snr_db, _HIGHEST_DB) / 10)) ** (dim / 2), 1)
        near = min(size, 24 * spread * size ** (dim / (dim + 4)))
        self._seconds = (3e-8 * (2 + dim) + near * (dim + 5) * 1.4e-10) * (1.35 if metric == "bicm" else 1.15)

    def shaped(self, chances: Floats | None) -> CapacityLoss:
        """On the same samples, for points that are sent with these chances."""
        other = copy.copy(self)
        other._chances = chances  # noqa: SLF001
        return other

    def _request(self, margin: float, metric: str | None = None) -> tuple[str, float, bool, Floats | None]:
        if self._chances is None:
            return metric or self._metric, margin, False, None
        return metric or self._metric, margin + widening([self._chances]), False, costs_of([self._chances])

    def with_gradients(self, points: Floats, samples: int) -> tuple[float, Floats, Floats]:
        """For shaped points in units of the noise: the loss, and its derivatives by them and their log-chances."""
        batch = self._run(Space(*points.shape), 0, min(samples, self.pool))
        found = _core.list_gradient(self._request(self._wide_margin), np.ascontiguousarray(points), 1, *batch)
        return float(found[0]), found[1 : 1 + points.size].reshape(points.shape), found[1 + points.size :]

    def of_labellings(self, points: Floats, labellings: list[Integers], snr_db: float, samples: int) -> Floats:
        return np.array(
            [
                self.in_order(order).values(points[None, order], snr_db, samples)[0]
                for order in map(np.argsort, labellings)
            ]
        )

    def in_order(self, order: Integers) -> CapacityLoss:
        return self.shaped(None if self._chances is None else self._chances[order])

    def _batch_size(self, space: Space, samples_each: int) -> int:
        return min(1 << max(space.count * samples_each - 1, _LEAST_BATCH - 1).bit_length(), self.pool)

    def _run(self, space: Space, start: int, count: int, shift: int = 0) -> tuple[Samples, Floats]:
        (sent, fades, noise), run = self._samples, slice(start, start + count)
        sent = (sent[run] // (space.size // space.count) + shift) % space.count
        shares = 1.0 if self._chances is None else space.size * self._chances[sent]
        return Samples(sent, fades[run], noise[run]), self._weights[run] * shares / count

    def gradient(self, space: Space, stack: Floats, snr_db: float | Floats, samples_each: int) -> Floats:
        count = self._batch_size(space, samples_each)
        batch = self._run(
            space, count * int(self._rng.integers(self.pool // count)), count, int(self._rng.integers(space.count))
        )
        points = np.ascontiguousarray((space.expanded(stack) * scale_of(snr_db)).reshape(-1, space.dim))
        request = self._request(self._margin if samples_each < 64 else self._wide_margin)
        found = _core.list_gradient(request, points, len(stack), *batch).reshape(len(stack), -1)
        return space.gathered(found[:, 1:].reshape(len(stack), space.size, space.dim))

    def values(self, stack: Floats, snr_db: float, samples: int) -> Floats:
        batch, weights = self._run(Space(self._size, stack.shape[-1]), 0, min(samples, self.pool))
        request = self._request(self._wide_margin)
        scaled = np.ascontiguousarray(stack * scale_of(snr_db))
        return np.array([_core.list_losses(request, points, batch, "one") @ weights for points in scaled])

    def seconds(self, space: Space, samples_each: int) -> float:
        return 2e-5 + 8e-8 * space.size * (2 + space.dim) + self._batch_size(space, samples_each) * self._seconds

    def swapped(
        self, space: Space, variables: Floats, labellings: list[Integers], snr_db: float, passes: int
    ) -> tuple[Floats, Integers]:
        """The BICM loss of each labelling of the variables after swaps of pairs, and the labels then."""
        # The table of posteriors grows as the samples do, and as their cost.
        count = min(self._batch_size(space, max(64, 16384 // space.count)), 1 << int(math.log2(0.04 / self._seconds)))
        # Mirror images of a sample have the same posterior over the variables, so one orthant's samples serve.
        points, starts = (
            np.ascontiguousarray(space.expanded(variables) * scale_of(snr_db)),
            np.array(labellings, np.uint32),
        )
        found = _core.swap_labels(
            points, *self._run(space, 0, count), self._request(self._margin, "cm"), starts, passes
        )
        found = found.reshape(len(starts), -1)
        return found[:, -1], found[:, :-1].astype(np.int64)
