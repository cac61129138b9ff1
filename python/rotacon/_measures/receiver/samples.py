"""Sources of transmissions y = h x + z, in units where N0 = 1: as they happen, or weighted towards rare errors."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, Integers
from ..._base.progress import Progress
from ..._model.channels import Channel, pair_term_of
from ..sampling.fades import Samples, fade_sampler
from ..sampling.ladder import Ladder
from ..sampling.sobol import SobolReplicates

_DEPTHS = 2**31  # Points that are not equally likely are drawn from so many equal steps.
_DEEP = 8.0  # From this squared half distance on, errors need deep fades, and those are drawn more often.

Probabilities: TypeAlias = Sequence[Floats] | None
"""Of each of some independent factors; `None` if all points are equally likely."""
Weighing: TypeAlias = Literal["one", "density", "overlap"]
"""What the kernel multiplies a sample's loss by: 1, the density of y, or one over the density of confusions."""


class Batch(NamedTuple):
    """The samples of one replicate after another, and the weight of each."""

    samples: Samples
    weights: Floats | float = 1.0


def _picked(drawn: Integers, probabilities: Probabilities) -> Integers:
    """The points that stand at these depths of the cumulative probability."""
    if probabilities is None:
        return drawn
    depths = (drawn + 0.5) / _DEPTHS
    sent = np.zeros_like(drawn)
    for pmf in probabilities:
        ends = np.cumsum(pmf)
        point = np.minimum(np.searchsorted(ends, depths, side="right"), np.flatnonzero(pmf)[-1])
        depths = np.clip(1 - (ends[point] - depths) / pmf[point], 0, 1)
        sent = sent * len(pmf) + point
    return sent


def _noise(uniforms: Floats) -> Floats:
    from scipy.special import ndtri

    return np.ascontiguousarray(ndtri(uniforms).T * math.sqrt(0.5))


class Source(ABC):
    """The last batch is kept, so that all who sample in step draw it once."""

    weighing: Weighing = "one"
    _last: tuple[tuple[int, int], Batch] | None = None

    def batch(self, start: int, length: int) -> Batch:
        """The samples from `start` on of every replicate, `length` of each."""
        if self._last is None or self._last[0] != (start, length):
            self._last = (start, length), self._draw(start, length)
        return self._last[1]

    @abstractmethod
    def _draw(self, start: int, length: int) -> Batch: ...


class NaturalSource(Source):
    """Transmissions as they happen."""

    def __init__(
        self, size: int, dim: int, channel: Channel, replicates: int, seed: int, probabilities: Probabilities = None
    ) -> None:
        self._fades = fade_sampler(channel, dim)
        self._sobol = SobolReplicates(1 + self._fades.digits_per_draw + dim, replicates, seed)
        self._probabilities = probabilities
        self._steps = _DEPTHS if probabilities else size

    def _draw(self, start: int, length: int) -> Batch:
        drawn = self._fades.transmissions(self._sobol.digits(start, length), self._sobol.shifts, self._steps)
        return Batch(Samples(_picked(drawn.sent, self._probabilities), drawn.fades, drawn.noise))


def ladder_for(channel: Channel, dim: int, nearest: float) -> Ladder | None:
    """At first half of its fades are deeper ones, down to where points `nearest` apart are confused."""
    return fade_sampler(channel, dim).ladder(min(nearest, 1e50) ** 2 / 4, is_even=True)


class LadderSource(Source):
    """Transmissions whose fades come from a ladder."""

    def __init__(
        self, size: int, dim: int, ladder: Ladder, replicates: int, seed: int, probabilities: Probabilities = None
    ) -> None:
        self._dim = dim
        self._ladder = ladder
        self.reaches_any_depth = ladder.reaches_any_depth
        self._probabilities = probabilities
        self._steps = _DEPTHS if probabilities else size
        self._sobol = SobolReplicates(1 + ladder.uniforms_per_draw + dim, replicates, seed)

    def _draw(self, start: int, length: int) -> Batch:
        uniforms = self._sobol.uniforms(start, length)
        powers, weights = self._ladder.draw(uniforms[1 : -self._dim])
        fades = np.ascontiguousarray(np.sqrt(powers).repeat(self._ladder.block, axis=0).T)
        sent = _picked(np.minimum(uniforms[0] * self._steps, self._steps - 1).astype(np.int64), self._probabilities)
        return Batch(Samples(sent, fades, _noise(uniforms[-self._dim :])), weights)

    def adapt(self, batch: Batch, losses: Floats) -> None:
        """Favours the depths of fade at which a pilot batch had its losses."""
        self._ladder.adapt(batch.samples.fades[:, :: self._ladder.block].T ** 2, losses * batch.weights)
        self._last = None


def common_source(
    size: int,
    dim: int,
    channel: Channel,
    nearest: float,
    replicates: int,
    seed: int,
    probabilities: Probabilities = None,
) -> Source:
    """Serves any points of this shape whose least distance is about `nearest`, with errors that move smoothly."""
    if min(nearest, 1e50) ** 2 / 4 >= _DEEP and (ladder := ladder_for(channel, dim, nearest)):
        return LadderSource(size, dim, ladder, replicates, seed, probabilities)
    return NaturalSource(size, dim, channel, replicates, seed, probabilities)


class ConfusionSource(Source):
    """Only transmissions that are in doubt, for high SNR, where rare ones carry the whole loss.

    It draws (y, h) from the sum over pairs of sqrt(p(x, y, h) p(x', y, h)), whose integral is a cutoff sum:
    first a pair by its term, then fades tilted by its difference, then noise about its faded midpoint. Every loss
    is at most a small multiple of that density, so the relative error is bounded at any SNR.
    """

    weighing = "overlap"

    def __init__(
        self,
        points: Floats,
        probabilities: Probabilities,
        channel: Channel,
        replicates: int,
        seed: int,
        progress: Progress,
    ) -> None:
        dim = points.shape[1]
        self._points = points
        self._fades = fade_sampler(channel, dim)
        self._term = pair_term_of(channel, dim).over_all_draws.kernel
        self._roots = None if probabilities is None else np.sqrt(len(points) * probabilities[0])
        totals = _core.confusion_totals(points, self._term, 0.25, self._roots, progress)
        self._starts = np.concatenate([[0], np.cumsum(totals)])
        self.scale = float(self._starts[-1]) / len(points)
        """About the most that one sample's value can be."""
        self._sobol = SobolReplicates(1 + self._fades.uniforms_per_draw + dim, replicates, seed)

    def _draw(self, start: int, length: int) -> Batch:
        uniforms = self._sobol.uniforms(start, length)
        dim = self._points.shape[1]
        depths = uniforms[0] * self._starts[-1]
        sent = np.searchsorted(self._starts[1:-1], depths, side="right")
        order = np.argsort(sent, kind="stable")
        partners = np.empty_like(sent)
        partners[order] = _core.confusion_partners(
            self._points, self._term, 0.25, self._roots, sent[order], (depths - self._starts[sent])[order]
        )
        halfway = (self._points[partners] - self._points[sent]) / 2
        fades = self._fades.tilted(uniforms[1:-dim], halfway**2)
        return Batch(Samples(sent, fades, _noise(uniforms[-dim:]) + fades * halfway), self.scale)
