"""Draws deep fades more often than they happen, and weighs them back."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Floats
from .._model.channels import Fading

_MAX_RUNGS = 24
_KEPT_SHARE = 0.2  # Of the first shares, whatever a pilot run says.


def erased_tilt(channel: Fading, u: Floats) -> Floats:
    """g(u), erasures included."""
    return channel.erasure + (1 - channel.erasure) * channel.mean_tilt(u)


def tilted_powers(channel: Fading, uniforms: Floats, u: Floats) -> Floats:
    """The power of each fade (first axis) in each sample, tilted by `u`."""
    uniforms = uniforms.reshape(channel.uniforms_per_fade, -1, uniforms.shape[-1])
    if not channel.erasure:
        return channel.tilted_power(uniforms, u)
    # The lowest quantiles are the erasures, so a power still grows with its uniform number.
    erased = channel.erasure / erased_tilt(channel, u)
    survives = uniforms[0] > erased
    stretched = np.where(survives, (uniforms[0] - erased) / np.maximum(1 - erased, 1e-300), 0.5)
    return np.where(survives, channel.tilted_power(np.concatenate([stretched[None], uniforms[1:]]), u), 0.0)


class FadeLadder:
    """Each fade is drawn from its law tilted by one of the rungs 0, 1, 4, 16, ... up to `deepest`."""

    def __init__(self, channel: Fading, deepest: float, *, is_even: bool = False) -> None:
        """`is_even` gives half to the first rung and shares the rest equally; else deep rungs start with less."""
        count = min(1 + math.ceil(math.log(max(deepest, 2), 4)), _MAX_RUNGS)
        self._channel, rungs = channel, np.concatenate([[0], np.geomspace(1, max(deepest, 2), count)])
        self._rungs = rungs[erased_tilt(channel, rungs) > 1e-100]
        self._tilts, self.uniforms_per_fade = erased_tilt(channel, self._rungs), 1 + channel.uniforms_per_fade
        first = np.sqrt(self._tilts) * (self._rungs + 0.25) ** (0.25 * min(channel.block - 1, 2))
        first = np.ones(len(first)) if is_even else first
        first[0] *= len(first) - 1 if is_even else 2
        self._shares = self._first = first / first.sum()

    def draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """Powers, fades first; and the weight of each draw."""
        fades = len(uniforms) // self.uniforms_per_fade
        rungs = self._rungs[np.searchsorted(np.cumsum(self._shares)[:-1], uniforms[:fades])]
        powers = tilted_powers(self._channel, uniforms[fades:], rungs)
        return powers, np.exp(-np.log(self._densities(powers).sum(axis=0)).sum(axis=0))

    def adapt(self, powers: Floats, values: Floats) -> None:
        """Moves the shares towards the rungs that gave the weighted `values`."""
        # A few large values would otherwise decide everything.
        values = np.minimum(values, np.sort(values)[-8])
        if values.max() > 1e-300:
            densities = self._densities(powers)
            credit = (densities / densities.sum(axis=0)).sum(axis=1) @ (values / values.max())
            self._shares = _KEPT_SHARE * self._first + (1 - _KEPT_SHARE) * credit / credit.sum()

    def _densities(self, powers: Floats) -> Floats:
        return np.asarray(np.exp(np.multiply.outer(-self._rungs, powers)) * (self._shares / self._tilts)[:, None, None])
