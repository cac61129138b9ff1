"""Rician fading."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._base.checks import Floats, number
from ..._base.docstrings import with_shared_parameters
from .fading import Fading, KernelLaw, Pole

# The table of ln i0e(x) over ln x. Outside it that is a straight line, and inside its chords err by under 1e-7.
_BESSEL_REACH = 18.0
_BESSEL_CELLS = 2**15


@with_shared_parameters
@dataclass(frozen=True)
class Rician(Fading):
    """Fast Rician fading: every fade is a line of sight plus complex Gaussian scatter, with a mean square of 1.

    A fade gives a pair of points the factor g(u) = (1 + k) / (1 + k + u) exp(-k u / (1 + k + u)) in the cutoff sum,
    where u is their squared distance within that fade over 4 N0.

    Parameters
    ----------
    k : float
        The K-factor: the power of the line of sight over that of the scatter, linear and not in dB. It is from 0,
        which is Rayleigh fading, to 1e12.
    {block_and_erasure}

    Raises
    ------
    ValueError, TypeError
        If `k` is out of range, `block` no positive integer, or `erasure` no probability below 1.

    References
    ----------
    M. K. Simon and M.-S. Alouini, *Digital Communication over Fading Channels*, 2nd edition, 2005, chapter 2.

    Examples
    --------
    >>> from rotacon import Rician, cutoff_rate, pam
    >>> round(cutoff_rate(pam(2), n0=0.5, channel=Rician(1)), 4)  # 1 - log2(1 + exp(-1/2) / 2)
    0.6179
    """

    k: float
    block: int = 1
    erasure: float = 0.0

    kind = "rician"
    text_form = "rician:K[,block=B,erasure=P]"
    uniforms_per_fade = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "k", number("k", self.k, 0, 1e12))

    def law(self) -> tuple[KernelLaw, float]:
        return "rician", self.k

    @property
    def pole(self) -> Pole:
        return Pole(place=1 + self.k, order=math.inf)

    def mean_tilt(self, u: Floats) -> Floats:
        return (1 + self.k) / (1 + self.k + u) * np.exp(-self.k * u / (1 + self.k + u))

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import chndtrix, ndtri

        if self.k > 1e6:  # SciPy's inversion stalls here, and the amplitude is normal to order 1/k.
            amplitude = np.sqrt(self.k + 0.5) + ndtri(probability) / np.sqrt(2)
            return np.asarray(amplitude**2 / (1 + self.k))
        return chndtrix(probability, 2, 2 * self.k) / (2 * (1 + self.k))

    def log_density(self, log_power: Floats) -> Floats:
        amplitude = math.sqrt(1 + self.k) * np.exp(log_power / 2)
        sight = math.sqrt(self.k)
        log_density = math.log1p(self.k) + log_power - (amplitude - sight) ** 2
        if self.k:
            log_density += _log_i0e(log_power / 2 + math.log(2 * sight * math.sqrt(1 + self.k)))
        return np.asarray(log_density)

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        scattered = 1 / (1 + self.k + u)
        direct = np.sqrt(self.k * (1 + self.k)) * scattered
        radius = np.sqrt(-np.log(1 - uniforms[0]) * scattered)
        angle = np.pi * uniforms[1]
        return np.asarray((direct - radius) ** 2 + 2 * direct * radius * (1 + np.cos(angle)))

    @property
    def in_words(self) -> str:
        return self._with_options_in_words(f"Rician fading with K = {self.k:g}")


def _log_i0e(log_x: Floats) -> Floats:
    """From a table, which is several times as quick as SciPy. An outage needs hundreds of values for each fade."""
    values, rises = _bessel_table()
    places = np.maximum((log_x + _BESSEL_REACH) * (_BESSEL_CELLS / (2 * _BESSEL_REACH)), 0)
    cells = np.minimum(places, _BESSEL_CELLS - 1).astype(np.intp)
    return np.asarray(values.take(cells) + (places - cells) * rises.take(cells))


@cache
def _bessel_table() -> tuple[Floats, Floats]:
    from scipy.special import i0e

    values = np.log(i0e(np.exp(np.linspace(-_BESSEL_REACH, _BESSEL_REACH, _BESSEL_CELLS + 1))))
    return values, np.diff(values)
