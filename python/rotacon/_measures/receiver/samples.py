"""Turns quasi-random numbers into transmissions y = h x + z, in units where N0 = 1."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Floats, Integers
from ..._base.progress import Progress
from ..._model.channels import Channel, Fading, gains_of, kernel_channel
from ..fade_ladder import FadeLadder, tilted_powers

_BITS = 32
_OCTAVES, _CELLS_IN_AN_OCTAVE = 33, 32  # As the kernel reads a table of quantiles.
_DEPTHS = 2**31  # Points that are not equally likely are drawn from so many equal steps.
_DEEP = 8.0  # From this squared half distance on, errors need deep fades, and those are drawn more often.


Chances: TypeAlias = Sequence[Floats] | None
"""Of each of some independent factors; `None` if all points are equally likely."""


class Samples(NamedTuple):
    sent: Integers
    fades: Floats
    noise: Floats


class Batch(NamedTuple):
    """Replicate by replicate."""

    samples: Samples
    weights: Floats | float = 1.0


class SobolReplicates:
    """One scrambled Sobol sequence under several random digital shifts, whose means are independent."""

    def __init__(self, dims: int, replicates: int, seed: int) -> None:
        from scipy.stats import qmc

        rng = np.random.default_rng(seed)
        self._sequence = qmc.Sobol(dims, bits=_BITS, rng=rng)
        self.shifts = rng.integers(2**_BITS, size=(replicates, dims), dtype=np.uint32)

    def digits(self, start: int, length: int) -> NDArray[np.uint32]:
        if start != self._sequence.num_generated:
            self._sequence.reset()
            if start:
                self._sequence.fast_forward(start)
        return (self._sequence.random(length) * 2.0**_BITS).astype(np.uint32, order="C")

    def uniforms(self, start: int, length: int) -> Floats:
        """Coordinates first."""
        flipped = self.digits(start, length).T[:, None, :] ^ self.shifts.T[:, :, None]
        return np.asarray((flipped + 0.5).reshape(len(flipped), -1) * 2.0**-_BITS)


def _quantile_table(quantile: Callable[[Floats], Floats]) -> Floats:
    """A parabola for each cell, good to about 1e-8. Cells shrink with the chance of a value further out."""
    nodes = 0.5 + np.array([-1, 0, 1]) * math.sqrt(0.15)  # Gauss's, so that each cell keeps its mean.
    cells = 1 + (np.arange(_CELLS_IN_AN_OCTAVE)[:, None] + nodes) / _CELLS_IN_AN_OCTAVE
    chances = np.multiply.outer(2.0 ** np.arange(-_OCTAVES - 1, -1), cells).reshape(-1, 3)
    values = quantile(np.concatenate([chances, 1 - chances]))
    return np.ascontiguousarray(values @ np.linalg.inv(np.vander(nodes, increasing=True)).T)


@cache
def _noise_table() -> Floats:
    from scipy.special import ndtri

    return _quantile_table(ndtri) * math.sqrt(0.5)


@lru_cache(maxsize=16)
def fade_table(channel: Fading) -> Floats:
    return _quantile_table(lambda chances: np.sqrt(channel.quantile(chances)))


def _picked(drawn: Integers, chances: Chances) -> Integers:
    """The points that stand at these depths of the probability."""
    if chances is None:
        return drawn
    depths, sent = (drawn + 0.5) / _DEPTHS, np.zeros_like(drawn)
    for own in chances:
        ends = np.cumsum(own)
        point = np.minimum(np.searchsorted(ends, depths, side="right"), np.flatnonzero(own)[-1])
        depths, sent = np.clip(1 - (ends[point] - depths) / own[point], 0, 1), sent * len(own) + point
    return sent


class Source(ABC):
    """The last batch is kept, so that all who sample in step draw it once."""

    weighing = "one"
    _last: tuple[tuple[int, int], Batch] | None = None

    def batch(self, start: int, length: int) -> Batch:
        """So many of each replicate."""
        if self._last is None or self._last[0] != (start, length):
            self._last = (start, length), self._draw(start, length)
        return self._last[1]

    @abstractmethod
    def _draw(self, start: int, length: int) -> Batch: ...


class NaturalSource(Source):
    """Transmissions as they happen."""

    def __init__(
        self, size: int, dim: int, channel: Channel, replicates: int, seed: int, chances: Chances = None
    ) -> None:
        fades, table = (dim // channel.block, fade_table(channel)) if isinstance(channel, Fading) else (0, None)
        self._sobol, self._dim = SobolReplicates(1 + fades + dim, replicates, seed), dim
        self._chances = chances
        self._law = (
            _DEPTHS if chances else size,
            kernel_channel(channel, dim),
            gains_of(channel, dim),
            _noise_table(),
            table,
        )

    def _draw(self, start: int, length: int) -> Batch:
        sent, fades, noise = _core.draw(self._sobol.digits(start, length), self._sobol.shifts, *self._law)
        return Batch(Samples(_picked(sent, self._chances), fades.reshape(-1, self._dim), noise.reshape(-1, self._dim)))


def _noise(uniforms: Floats) -> Floats:
    from scipy.special import ndtri

    return np.ascontiguousarray(ndtri(uniforms).T * math.sqrt(0.5))


def _amplitudes(powers: Floats, channel: Fading) -> Floats:
    return np.ascontiguousarray(np.repeat(np.sqrt(powers), channel.block, axis=0).T)


class LadderSource(Source):
    """At first half of the fades are drawn from deeper ones, down to where points `nearest` apart are confused."""

    def __init__(
        self, size: int, dim: int, channel: Fading, nearest: float, replicates: int, seed: int, chances: Chances = None
    ) -> None:
        self._size, self._dim, self._channel, self._chances = _DEPTHS if chances else size, dim, channel, chances
        self._ladder = FadeLadder(channel, min(nearest, 1e50) ** 2 / 4, is_even=True)
        self._sobol = SobolReplicates(1 + self._ladder.uniforms_per_fade * dim // channel.block + dim, replicates, seed)

    def _draw(self, start: int, length: int) -> Batch:
        uniforms = self._sobol.uniforms(start, length)
        powers, weights = self._ladder.draw(uniforms[1 : -self._dim])
        sent = _picked(np.minimum(uniforms[0] * self._size, self._size - 1).astype(np.int64), self._chances)
        return Batch(Samples(sent, _amplitudes(powers, self._channel), _noise(uniforms[-self._dim :])), weights)

    def adapt(self, batch: Batch, losses: Floats) -> None:
        self._ladder.adapt(batch.samples.fades[:, :: self._channel.block].T ** 2, losses * batch.weights)
        self._last = None


def common_source(
    size: int, dim: int, channel: Channel, nearest: float, replicates: int, seed: int, chances: Chances = None
) -> Source:
    """Serves any points of this shape whose least distance is about `nearest`, with errors that move smoothly."""
    if isinstance(channel, Fading) and min(nearest, 1e50) ** 2 / 4 >= _DEEP:
        return LadderSource(size, dim, channel, nearest, replicates, seed, chances)
    return NaturalSource(size, dim, channel, replicates, seed, chances)


class ConfusionSource(Source):
    """Only transmissions that are in doubt, for high SNR, where rare ones carry the whole loss.

    It draws (y, h) from the sum over pairs of sqrt(p(x, y, h) p(x', y, h)), whose integral is a cutoff sum:
    first a pair by its term, then fades tilted by its difference, then noise about its faded midpoint. Every loss
    is at most a small multiple of that density, so the relative error is bounded at any SNR.
    """

    weighing = "overlap"

    def __init__(
        self, points: Floats, chances: Chances, channel: Channel, replicates: int, seed: int, progress: Progress
    ) -> None:
        dim = points.shape[1]
        self._points, self._channel, self._kernel = points, channel, kernel_channel(channel, dim)
        self._roots = None if chances is None else np.sqrt(len(points) * chances[0])
        totals = _core.confusion_totals(points, self._kernel, 0.25, self._roots, progress)
        self._starts = np.concatenate([[0], np.cumsum(totals)])
        self.scale = float(self._starts[-1]) / len(points)
        """About the most that one sample's value can be."""
        fades = dim // channel.block * channel.uniforms_per_fade if isinstance(channel, Fading) else 0
        self._sobol = SobolReplicates(1 + fades + dim, replicates, seed)

    def _draw(self, start: int, length: int) -> Batch:
        uniforms, channel, dim = self._sobol.uniforms(start, length), self._channel, self._points.shape[1]
        depths = uniforms[0] * self._starts[-1]
        sent = np.searchsorted(self._starts[1:-1], depths, side="right")
        order, partners = np.argsort(sent, kind="stable"), np.empty_like(sent)
        partners[order] = _core.confusion_partners(
            self._points, self._kernel, 0.25, self._roots, sent[order], (depths - self._starts[sent])[order]
        )
        halfway = (self._points[partners] - self._points[sent]) / 2
        if isinstance(channel, Fading):
            u = (halfway**2).reshape(len(sent), -1, channel.block).sum(axis=2).T
            fades = _amplitudes(tilted_powers(channel, uniforms[1:-dim], u), channel)
        else:
            fades = np.tile(gains_of(channel, dim), (len(sent), 1))
        return Batch(Samples(sent, fades, _noise(uniforms[-dim:]) + fades * halfway), self.scale)
