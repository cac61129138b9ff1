"""The one sampler of fades. It takes up what a channel offers, and else asks the channel for its draws."""

from __future__ import annotations

import sys
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Floats, Integers
from ..._model.channels import Channel, pair_term_of
from ..._model.channels.base import checked_draws, kept_by_channel
from ..._model.channels.fading import Fading, amplitudes_of, tilted_powers
from ..._model.channels.listing import DrawListing
from ..._model.channels.point_laws import CorrelatedFades, SharedFades
from .ladder import CorrelatedLadder, FadeLadder, Ladder, ListedLadder, SharedLadder, WeightedFades
from .quantiles import noise_table, quantile_table
from .sobol import shifted_uniforms

_LINK_FADES_AT_ONCE = 2**23  # 32 MB of float32.
_LINK_FRAMES_AT_ONCE = 512  # Enough to keep the decoder's lanes full. A run that has its errors wastes the rest.
# If g(u) is above the first at the second, errors at high SNR come from deep fades rather than from large noise.
_DEEP_FACTOR = 1e-5
_DEEP_DISTANCE = 100.0


class Samples(NamedTuple):
    """Transmissions y = h x + z in units where N0 = 1, a row for each."""

    sent: Integers
    fades: Floats
    noise: Floats


class TabulatedLaw(NamedTuple):
    """A law of independent fades, as the kernels' samplers take it."""

    block: int
    erasure: float
    amplitude_quantiles: Floats
    is_rayleigh: bool


@lru_cache(maxsize=8)
def tabulated_law(law: Fading) -> TabulatedLaw:
    amplitudes = quantile_table(lambda probability: np.sqrt(law.quantile(probability)))
    return TabulatedLaw(law.block, law.erasure, amplitudes, is_rayleigh=law.law()[0] == "rayleigh")


class FadeSampler:
    """The fades that points of one dimension meet: as they happen, or tilted towards the deep ones.

    Fixed gains, and independent fades of one law, are drawn in the kernels. Any other channel is drawn here.
    """

    def __init__(self, channel: Channel, dim: int) -> None:
        self._channel = channel
        self._dim = dim
        self._law = channel.for_one_point(dim).fade_law
        self._joint_law = channel.point_law(dim)
        self.uniforms_per_draw = channel.uniforms_per_draw(dim)
        self.digits_per_draw = self.uniforms_per_draw
        """Of the Sobol sequence, for `transmissions`."""
        self._kernel: _core.FadeSampler | None = None
        if (gains := channel.fixed_gains(dim)) is not None:
            self._kernel = _core.FadeSampler.fixed(gains)
            self.digits_per_draw = 0
        elif (law := self._law) is not None:
            self._kernel = _core.FadeSampler.independent(dim, *tabulated_law(law))
            self.digits_per_draw = dim // law.block

    # As they happen.

    def amplitudes(self, uniforms: Floats) -> Floats:
        """Draws by coordinates, from `uniforms_per_draw` rows of uniform numbers."""
        return np.ascontiguousarray(checked_draws(self._channel, uniforms.T, self._dim))

    def transmissions(self, digits: NDArray[np.uint32], shifts: NDArray[np.uint32], size: int) -> Samples:
        """For each row of `shifts` in turn. A row of digits is for the point, then the fades, then the noise."""
        if self._kernel is not None:
            drawn = _core.draw(digits, shifts, size, self._kernel, noise_table())
            return Samples(drawn.sent, drawn.fades, drawn.noise)
        columns = slice(1, 1 + self.digits_per_draw)
        others = [np.ascontiguousarray(np.delete(table, columns, axis=1)) for table in (digits, shifts)]
        unfaded = _core.draw(others[0], others[1], size, _core.FadeSampler.fixed(np.ones(self._dim)), noise_table())
        fades = self.amplitudes(shifted_uniforms(digits[:, columns], shifts[:, columns]))
        return Samples(unfaded.sent, fades, unfaded.noise)

    def frames_at_once(self, symbols: int) -> int:
        """The most frames to ask of `for_frames`."""
        if self._kernel is not None:
            return sys.maxsize
        return min(max(_LINK_FADES_AT_ONCE // (symbols * self._dim), 1), _LINK_FRAMES_AT_ONCE)

    def for_frames(self, seed: int, frames: range, symbols: int) -> _core.FadeSampler:
        """What the link's kernel takes on a fast channel. A frame's fades depend on the seed and its number alone."""
        if self._kernel is not None:
            return self._kernel
        fades = np.empty((len(frames), self._dim, symbols), np.float32)
        for row, frame in zip(fades, frames, strict=True):
            uniforms = np.random.default_rng([seed, frame]).random((self.uniforms_per_draw, symbols))
            row[:] = self.amplitudes(uniforms).T
        return _core.FadeSampler.given(fades)

    # For importance sampling.

    @property
    def listing(self) -> DrawListing | None:
        """All its draws, if they are finitely many and not all the same."""
        return None if self._kernel is not None else pair_term_of(self._channel, self._dim).listing

    @property
    def can_tilt(self) -> bool:
        """Whether `tilted` serves this channel, with an exact pair term. Fixed gains are their own tilt."""
        if self._joint_law is not None:
            return pair_term_of(self._channel, self._dim).is_exact
        return self._kernel is not None or self.listing is not None

    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `amplitudes`, with each draw's density multiplied by exp(-sum(h^2 * squares)) for its row of those."""
        if (joint := self._joint_law) is not None:
            by_group = squares.reshape(len(squares), -1, joint.law.block).sum(axis=2).T
            return amplitudes_of(joint.law, joint.tilted_powers(uniforms, by_group))
        if self.listing is not None:
            return np.sqrt(self.listing.tilted_sample(uniforms[0], squares))
        if self._law is None:
            return self.amplitudes(uniforms)
        by_fade = squares.reshape(len(squares), -1, self._law.block).sum(axis=2).T
        return amplitudes_of(self._law, tilted_powers(self._law, uniforms, by_fade))

    @property
    def fades_deeply(self) -> bool:
        """Whether there is a ladder, and errors at high SNR come from the deep fades that it favours."""
        law = self._law if self._joint_law is None else self._joint_law.law
        return law is not None and bool(law.mean_tilt(np.array([_DEEP_DISTANCE]))[0] > _DEEP_FACTOR)

    def weighted_powers(self, uniforms: Floats, ladder: Ladder | None) -> WeightedFades:
        """From the ladder, or without one as they happen."""
        if ladder is None:
            return WeightedFades(self.amplitudes(uniforms).T ** 2, np.ones(uniforms.shape[1]))
        return ladder.draw(uniforms)

    def ladder(self, deepest: float, *, is_even: bool = False) -> Ladder | None:
        """A mixture of tilts up to `deepest`, if the channel has a law to tilt, or else of its listed draws."""
        if self.listing is not None:
            return ListedLadder(self.listing)
        if isinstance(self._joint_law, SharedFades):
            return SharedLadder(self._joint_law, deepest, is_even=is_even)
        if isinstance(self._joint_law, CorrelatedFades):
            return CorrelatedLadder(self._joint_law, deepest, is_even=is_even)
        return None if self._law is None else FadeLadder(self._law, self._dim, deepest, is_even=is_even)


@kept_by_channel
def fade_sampler(channel: Channel, dim: int) -> FadeSampler:
    """Kept, because a law's table of quantiles can take longer than the samples drawn from it."""
    return FadeSampler(channel, dim)
