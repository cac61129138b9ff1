"""Sources of transmissions y = h x + z, in units where N0 = 1: as they happen, or weighted towards rare errors."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, Integers
from ..._base.progress import Progress
from ..._model.channels import Channel, Fading, pair_term_of
from ..._model.channels.fading import with_erasure
from ..._model.channels.word_laws import evenly_picked
from ..sampling.fades import Samples, fade_sampler
from ..sampling.ladder import Ladder
from ..sampling.quantiles import noise_table
from ..sampling.sobol import SobolReplicates, shifted_uniforms
from .pair_tables import ListedPairs, Pairs, PairTable

_DEPTHS = 2**31  # Points that are not equally likely are drawn from so many equal steps.
_ERASURE_ODDS_FACTOR = 3.0  # It gave the least error for 4D QAM with a tenth of its fades erased.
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


class _Uniforms(NamedTuple):
    """The random numbers of a batch whose fades are tilted."""

    for_points: Floats
    for_fades: Floats
    noise: Floats
    """Already Gaussian, with a row for each sample."""


def _uniforms(sobol: SobolReplicates, dim: int, start: int, length: int) -> _Uniforms:
    digits = sobol.digits(start, length)
    uniforms = shifted_uniforms(digits[:, :-dim], sobol.shifts[:, :-dim])
    # The kernel's table of quantiles is several times as quick as SciPy's function. It skips a column for the point.
    noise_digits, noise_shifts = (np.ascontiguousarray(table[:, -dim - 1 :]) for table in (digits, sobol.shifts))
    drawn = _core.draw(noise_digits, noise_shifts, 1, _core.FadeSampler.fixed(np.ones(dim)), noise_table())
    return _Uniforms(uniforms[0], uniforms[1:], drawn.noise)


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


class OftenErasedSource(NaturalSource):
    """Fades are erased more often than they would be. The draws in which none survives count for nothing."""

    def __init__(
        self, size: int, dim: int, law: Fading, replicates: int, seed: int, probabilities: Probabilities
    ) -> None:
        odds = _ERASURE_ODDS_FACTOR * law.erasure / (1 - law.erasure)
        erasure = max(min(odds / (1 + odds), 0.5), law.erasure)
        super().__init__(size, dim, with_erasure(law, erasure), replicates, seed, probabilities)
        survivors = np.arange(dim // law.block + 1)
        self._weights = (law.erasure / erasure) ** survivors[::-1] * ((1 - law.erasure) / (1 - erasure)) ** survivors
        self._weights[0] = 0
        self._block = law.block

    def _draw(self, start: int, length: int) -> Batch:
        samples = super()._draw(start, length).samples
        survivors = sum(fades > 0 for fades in samples.fades.T[:: self._block])
        return Batch(samples, self._weights[survivors])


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
        uniforms = _uniforms(self._sobol, self._dim, start, length)
        powers, weights = self._ladder.draw(uniforms.for_fades)
        fades = np.ascontiguousarray(np.sqrt(powers).repeat(self._ladder.block, axis=0).T)
        depths = evenly_picked(uniforms.for_points, self._steps)
        return Batch(Samples(_picked(depths, self._probabilities), fades, uniforms.noise), weights)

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


class OverlapSource(Source):
    """Only transmissions that are in doubt, for high SNR, where rare ones carry the whole loss.

    It draws (y, h) from the sum over pairs of sqrt(p(x, y, h) p(x', y, h)), whose integral is a cutoff sum:
    first a pair by its term, then fades tilted by its difference, then noise about its faded midpoint. Every loss
    is at most a small multiple of that density, so the relative error is bounded at any SNR.
    """

    weighing = "overlap"

    def __init__(self, points: Floats, total: float, uniforms_per_draw: int, replicates: int, seed: int) -> None:
        """`total` is of the terms of all ordered pairs."""
        self._points = points
        self.scale = total / len(points)
        """About the most that one sample's value can be."""
        self._sobol = SobolReplicates(1 + uniforms_per_draw + points.shape[1], replicates, seed)

    def _draw(self, start: int, length: int) -> Batch:
        uniforms = _uniforms(self._sobol, self._points.shape[1], start, length)
        sent, partners = self._pairs(uniforms.for_points)
        halfway = (self._points.take(partners, axis=0) - self._points.take(sent, axis=0)) / 2
        fades = self._tilted(uniforms.for_fades, halfway**2)
        return Batch(Samples(sent, fades, uniforms.noise + fades * halfway), self.scale)

    @abstractmethod
    def _pairs(self, uniforms: Floats) -> Pairs: ...

    @abstractmethod
    def _tilted(self, uniforms: Floats, squares: Floats) -> Floats: ...


def relative_roots(probabilities: Probabilities) -> Floats | None:
    """Of each listed point's probability, relative to the mean."""
    return None if probabilities is None else np.sqrt(len(probabilities[0]) * probabilities[0])


class ConfusionSource(OverlapSource):
    """On any channel whose fades can be tilted."""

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
        self._fades = fade_sampler(channel, dim)
        self._term = pair_term_of(channel, dim).over_all_draws.kernel
        self._roots = relative_roots(probabilities)
        totals = _core.confusion_totals(points, self._term, 0.25, self._roots, progress)
        self._starts = np.concatenate([[0], np.cumsum(totals)])
        super().__init__(points, float(self._starts[-1]), self._fades.uniforms_per_draw, replicates, seed)

    def _pairs(self, uniforms: Floats) -> Pairs:
        # In rising order the search is quick, and the kernel meets each first point once.
        order = np.argsort((uniforms * 2**16).astype(np.uint16), kind="stable")
        depths = uniforms[order] * self._starts[-1]
        firsts = np.searchsorted(self._starts[1:-1], depths, side="right")
        pairs = Pairs(np.empty_like(firsts), np.empty_like(firsts))
        pairs.sent[order] = firsts
        pairs.partners[order] = _core.confusion_partners(
            self._points, self._term, 0.25, self._roots, firsts, depths - self._starts[firsts]
        )
        return pairs

    def _tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        return self._fades.tilted(uniforms, squares)


class TableSource(OverlapSource):
    """From a table of the pairs, which may leave out some draws of the fades."""

    def __init__(self, points: Floats, table: PairTable, replicates: int, seed: int) -> None:
        super().__init__(points, table.total, table.uniforms_per_draw, replicates, seed)
        self._table = table

    def _pairs(self, uniforms: Floats) -> Pairs:
        return self._table.pairs(uniforms)

    def _tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        return self._table.tilted(uniforms, squares)


def overlap_source(
    points: Floats, probabilities: Probabilities, channel: Channel, replicates: int, seed: int, progress: Progress
) -> OverlapSource:
    listing = fade_sampler(channel, points.shape[1]).listing
    if listing is not None and (table := ListedPairs.if_quicker(points, relative_roots(probabilities), listing)):
        return TableSource(points, table, replicates, seed)
    return ConfusionSource(points, probabilities, channel, replicates, seed, progress)
