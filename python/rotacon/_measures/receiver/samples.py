"""Turns quasi-random numbers into transmissions y = h x + z, in units where N0 = 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats, Integers, TooLargeError
from ..._model.channels import Channel, Fading, gains_of, kernel_channel
from ..._model.constellation import Constellation
from ..fade_ladder import erased_tilt, tilted_powers

_BITS = 30


class Samples(NamedTuple):
    sent: Integers
    fades: Floats
    noise: Floats


class SobolReplicates:
    """One scrambled Sobol sequence under several random digital shifts, whose means are independent."""

    def __init__(self, dims: int, replicates: int, rng: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._sequence = qmc.Sobol(1 + dims, bits=_BITS, rng=rng)
        self._shifts = rng.integers(2**_BITS, size=(1 + dims, replicates, 1), dtype=np.int32)

    def next(self, length: int) -> tuple[Floats, Floats]:
        """The next `length` of each replicate: a quantile that picks the point, and `dims` more, coordinates first."""
        digits = (self._sequence.random(length).T * 2**_BITS).astype(np.int32, order="C")
        points = ((digits[:, None, :] ^ self._shifts) + 0.5).reshape(len(digits), -1)
        points *= 2.0**-_BITS
        return points[0], points[1:]


def uniforms_needed(channel: Channel, dim: int) -> int:
    return dim + (dim // channel.block * channel.uniforms_per_fade if isinstance(channel, Fading) else 0)


def _transmissions(channel: Channel, sent: Integers, uniforms: Floats, dim: int, u: Floats) -> Samples:
    from scipy.special import ndtri

    noise = np.ascontiguousarray(ndtri(uniforms[-dim:]).T)
    noise *= math.sqrt(0.5)
    if not isinstance(channel, Fading):
        return Samples(sent, np.tile(gains_of(channel, dim), (len(sent), 1)), noise)
    amplitudes = np.sqrt(tilted_powers(channel, uniforms[:-dim], u))
    return Samples(sent, np.ascontiguousarray(np.repeat(amplitudes, channel.block, axis=0).T), noise)


def _uniform_points(quantiles: Floats, size: int) -> Integers:
    return np.minimum(quantiles * size, size - 1).astype(np.int64)


class PlainSampler:
    """Transmissions as they happen."""

    def __init__(self, points: Floats, channel: Channel) -> None:
        self.points, self.channel = points, channel
        self.scale = 1.0  # About the most that one sample's value can be.

    def values(self, loss: str, quantiles: Floats, uniforms: Floats) -> Floats:
        sent = _uniform_points(quantiles, len(self.points))
        samples = _transmissions(self.channel, sent, uniforms, self.points.shape[1], np.zeros(1))
        return _core.losses(loss, self.points, *samples)[::3]


class ConfusionSampler:
    """Only transmissions that are in doubt, for high SNR, where rare ones carry the whole loss.

    It draws (y, h) from the sum over pairs of sqrt(p(y, h | x) p(y, h | x')), whose integral is the cutoff sum:
    first a pair by its term, then fades tilted by its difference, then noise about its faded midpoint. Every loss
    is at most a small multiple of that density, so the relative error is bounded at any SNR.
    """

    def __init__(self, points: Floats, channel: Channel) -> None:
        self.points, self.channel, self._kernel = points, channel, kernel_channel(channel, points.shape[1])
        self._starts = np.concatenate([[0], np.cumsum(_core.confusion_totals(points, self._kernel, 0.25))])
        self.scale = float(self._starts[-1]) / len(points)

    def values(self, loss: str, quantiles: Floats, uniforms: Floats) -> Floats:
        if not self.scale:
            return np.zeros(len(quantiles))
        depths, dim = quantiles * self._starts[-1], self.points.shape[1]
        sent = np.searchsorted(self._starts[1:-1], depths, side="right")
        order, partners = np.argsort(sent, kind="stable"), np.empty_like(sent)
        partners[order] = _core.confusion_partners(
            self.points, self._kernel, 0.25, sent[order], (depths - self._starts[sent])[order]
        )
        halfway = (self.points[partners] - self.points[sent]) / 2
        block = self.channel.block if isinstance(self.channel, Fading) else dim
        u = (halfway**2).reshape(len(sent), -1, block).sum(axis=2).T
        _, fades, noise = _transmissions(self.channel, sent, uniforms, dim, u)
        value, overlap, _ = _core.losses(loss, self.points, sent, fades, noise + fades * halfway).reshape(-1, 3).T
        return np.asarray(self.scale * value / np.maximum(overlap, 1e-300))


def fixed_samples(
    shape: tuple[int, int], channel: Channel, count: int, nearest: float, rng: np.random.Generator
) -> tuple[Samples, Floats]:
    """Weighted transmissions that serve any points of this shape whose least distance is about `nearest`.

    At high SNR half of the fades are drawn from a ladder of deeper ones, down to where neighbours are confused.
    """
    size, dim = shape
    deepest = nearest**2 / 4
    if not isinstance(channel, Fading) or deepest < 8:
        quantiles, uniforms = SobolReplicates(uniforms_needed(channel, dim), 1, rng).next(count)
        samples = _transmissions(channel, _uniform_points(quantiles, size), uniforms, dim, np.zeros(1))
        return samples, np.full(count, 1 / count)
    fades, rungs = dim // channel.block, np.geomspace(2, deepest, min(1 + math.ceil(math.log(deepest, 8)), 16))
    ladder = np.concatenate([np.zeros(len(rungs)), rungs])
    quantiles, uniforms = SobolReplicates(fades + uniforms_needed(channel, dim), 1, rng).next(count)
    u = ladder[_uniform_points(uniforms[:fades], len(ladder))]
    samples = _transmissions(channel, _uniform_points(quantiles, size), uniforms[fades:], dim, u)
    powers, tilts = samples.fades[:, :: channel.block] ** 2, np.maximum(erased_tilt(channel, ladder), 1e-300)
    density = np.mean([np.exp(-rung * powers) / tilt for rung, tilt in zip(ladder, tilts, strict=True)], axis=0)
    return samples, np.exp(-np.log(density).sum(axis=1)) / count


MAX_POINTS = 2**18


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
