"""Rays: the directions of the vector of a word's fades, each with the law of the length along it.

A word's capacity rises with the length, so a ray has one crossing. The chance of falling short of it is then an
integral along the ray, which serves every SNR and however rare an outage.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from .word import NATS_PER_DB

_FARTHEST_DB = 700.0  # Stands for an endless length, or none, and keeps its square within float64.
_TAIL_NATS = 16.0  # A density is integrated until it has fallen by so much.
_NODES = 24  # Gauss-Legendre's. They integrate a bell over that range to about 1e-5.
_NEWTON_STEPS = 3  # Towards a density's peak, which only has to be near.


class Shares(NamedTuple):
    """What each ray gives to a probability, which is their mean."""

    mass: Floats
    density: Floats
    """The size of its derivative by the SNR in dB."""


class Lengths(ABC):
    """For each ray, the law of the factor on its amplitudes, times the ray's importance weight."""

    def shares(self, gain_db: Floats, is_upper: bool) -> Shares:
        """The chance that the factor is below this gain, or else above it."""
        return self._shares(np.clip(gain_db, -_FARTHEST_DB, _FARTHEST_DB), is_upper)

    @abstractmethod
    def _shares(self, gain_db: Floats, is_upper: bool) -> Shares: ...


class GammaLengths(Lengths):
    """The factor on the powers has a gamma law: for Rayleigh and Nakagami fades, also if they are correlated."""

    def __init__(self, log_weights: Floats, shapes: Floats | float, rates: Floats | float) -> None:
        from scipy.special import gammaln

        self._weights = np.exp(log_weights)
        self._log_scales = log_weights - gammaln(shapes) + math.log(NATS_PER_DB)
        self._shapes = shapes
        self._log_rates = np.log(rates)

    def _shares(self, gain_db: Floats, is_upper: bool) -> Shares:
        from scipy.special import gammainc, gammaincc

        log_z = self._log_rates + gain_db * NATS_PER_DB
        z = np.exp(log_z)
        mass = np.asarray(self._weights * (gammaincc if is_upper else gammainc)(self._shapes, z), float)
        return Shares(mass, np.exp(self._log_scales + self._shapes * log_z - z))


class BellLengths(Lengths):
    """With a line of sight: any density of the factor v whose logarithm bends at least as -`bends` v^2 does.

    `log_density` takes one factor for each ray, and includes the weights.
    """

    def __init__(self, log_density: Callable[[Floats], Floats], bends: Floats, near_peaks: Floats) -> None:
        self._log_density = log_density
        self._bends = bends
        self._peaks = near_peaks
        for _ in range(_NEWTON_STEPS):
            _, slopes, curvatures = self._expansion(self._peaks)
            self._peaks = np.maximum(self._peaks - slopes / np.minimum(curvatures, -2 * bends), self._peaks / 4)

    def _expansion(self, factors: Floats) -> tuple[Floats, Floats, Floats]:
        """The logarithm of the density, and its first two derivatives."""
        step = 0.01 * np.minimum(factors, self._bends**-0.5)
        below, value, above = (self._log_density(factors + side * step) for side in (-1, 0, 1))
        return value, (above - below) / (2 * step), (above + below - 2 * value) / step**2

    def log_mass(self, low: Floats | float, high: Floats | float) -> Floats:
        """Between two factors. The quadrature covers only the part where the density has not died away."""
        highest = np.clip(self._peaks, low, high)
        scale, slopes, _ = self._expansion(highest)
        reach = np.sqrt(slopes**2 + 4 * self._bends * _TAIL_NATS)
        start = np.maximum(highest - 2 * _TAIL_NATS / np.maximum(reach + slopes, 1e-300), low)
        width = np.minimum(highest + 2 * _TAIL_NATS / np.maximum(reach - slopes, 1e-300), high) - start
        total = np.zeros_like(width)
        for node, weight in zip(*_unit_quadrature(), strict=True):
            total += weight * np.exp(np.minimum(self._log_density(start + node * width) - scale, 600))
        return np.asarray(scale + np.log(np.maximum(total * width, 1e-300)))

    def _shares(self, gain_db: Floats, is_upper: bool) -> Shares:
        # Much further out the density is zero, and its differences would be lost in rounding.
        factors = np.minimum(10 ** (gain_db / 20), self._peaks + 100 * self._bends**-0.5)
        log_mass = self.log_mass(factors, np.inf) if is_upper else self.log_mass(0.0, factors)
        return Shares(np.exp(log_mass), np.exp(self._log_density(factors)) * factors * NATS_PER_DB / 2)


@cache
def _unit_quadrature() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


class BlurredLengths(Lengths):
    """Listed fades have their one length. A search blurs it a little, so that its objective has a slope."""

    def __init__(self, weights: Floats, blur_db: float) -> None:
        self._weights = weights
        self._blur_db = blur_db

    def _shares(self, gain_db: Floats, is_upper: bool) -> Shares:
        from scipy.special import expit

        below = expit(gain_db / self._blur_db)
        above = expit(-gain_db / self._blur_db)
        return Shares(self._weights * (above if is_upper else below), self._weights * below * above / self._blur_db)


class Rays(NamedTuple):
    amplitudes: Floats
    """Rays by fades."""
    lengths: Lengths
    notes: Floats
    """What their source needs of each, to adapt to them."""


class RaySource(ABC):
    """Draws rays by importance sampling, and learns which of them carry an outage."""

    fades: int
    uniforms_per_ray: int
    pilot_rays: int
    """So many are enough to adapt to."""
    erased_whole: float = 0.0
    """The chance that every fade is zero, which no ray stands for."""

    @abstractmethod
    def draw(self, uniforms: Floats) -> Rays:
        """From a row of uniform numbers for each ray."""

    @abstractmethod
    def adapt(self, notes: Floats, weights: Floats) -> None:
        """From now on, draws rays as the last ones would be drawn if they counted by these weights, of mean 1."""

    def widen(self) -> bool:
        """Takes up dearer ways to draw, for an outage that adapting has not served. Says whether it had any."""
        return False

    def reopen(self) -> None:  # noqa: B027  (Most sources give up nothing as they adapt.)
        """Takes up again whatever it has dropped, before it adapts to another outage."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """For one ray, by the table of costs."""
