"""Nakagami-m fading."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base.checks import Floats, number
from ..._base.docstrings import with_shared_parameters
from .fading import Fading, KernelLaw, Pole


@with_shared_parameters
@dataclass(frozen=True)
class Nakagami(Fading):
    """Fast Nakagami-m fading: the power |h|^2 of every fade has a gamma law of shape m and mean 1.

    A fade gives a pair of points the factor g(u) = (1 + u/m)^-m in the cutoff sum, where u is their squared
    distance within that fade over 4 N0.

    Parameters
    ----------
    m : float
        The shape, from 0.5 to 1e12. 1 is Rayleigh fading, and a larger one fades less.
    {block_and_erasure}

    Raises
    ------
    ValueError, TypeError
        If `m` is out of range, `block` no positive integer, or `erasure` no probability below 1.

    References
    ----------
    M. K. Simon and M.-S. Alouini, *Digital Communication over Fading Channels*, 2nd edition, 2005, chapter 2.

    Examples
    --------
    >>> from rotacon import Nakagami, cutoff_rate, pam
    >>> round(cutoff_rate(pam(2), n0=0.5, channel=Nakagami(2)), 4)  # 1 - log2(1 + 1/4)
    0.6781
    """

    m: float
    block: int = 1
    erasure: float = 0.0

    kind = "nakagami"
    text_form = "nakagami:M[,block=B,erasure=P]"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "m", number("m", self.m, 0.5, 1e12))

    def law(self) -> tuple[KernelLaw, float]:
        return "nakagami", self.m

    @property
    def pole(self) -> Pole:
        return Pole(place=self.m, order=self.m)

    def mean_tilt(self, u: Floats) -> Floats:
        return np.asarray(np.exp(-self.m * np.log1p(u / self.m)))

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(gammaincinv(self.m, probability) / self.m)

    def log_density(self, log_power: Floats) -> Floats:
        at_peak = self.m * (math.log(self.m) - 1) - math.lgamma(self.m)
        return np.asarray(at_peak + self.m * (log_power - np.expm1(log_power)))

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        return self.quantile(uniforms[0]) / (1 + u / self.m)

    @property
    def in_words(self) -> str:
        return self._with_options_in_words(f"Nakagami fading with m = {self.m:g}")
