"""Rayleigh fading."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base.checks import Floats
from ..._base.docstrings import with_shared_parameters
from .fading import Fading, KernelLaw, Pole


@with_shared_parameters
@dataclass(frozen=True)
class Rayleigh(Fading):
    """Fast Rayleigh fading, with no line of sight: the power |h|^2 of every fade is exponential with mean 1.

    A fade gives a pair of points the factor g(u) = 1 / (1 + u) in the cutoff sum, where u is their squared distance
    within that fade over 4 N0.

    Parameters
    ----------
    {block_and_erasure}

    Raises
    ------
    ValueError, TypeError
        If `block` is no positive integer, or `erasure` no probability below 1.

    References
    ----------
    M. K. Simon and M.-S. Alouini, *Digital Communication over Fading Channels*, 2nd edition, 2005, chapter 2.

    Examples
    --------
    >>> from rotacon import Rayleigh, cutoff_rate, qam
    >>> round(cutoff_rate(qam(4), snr_db=10, channel=Rayleigh(block=2)), 4)  # 2 - log2(1 + 2/6 + 1/11)
    1.4898
    """

    block: int = 1
    erasure: float = 0.0

    kind = "rayleigh"
    text_form = "rayleigh[:block=B,erasure=P]"
    term_form = "rational"

    def law(self) -> tuple[KernelLaw, float]:
        return "rayleigh", 0.0

    @property
    def pole(self) -> Pole:
        return Pole(place=1.0, order=1.0)

    def mean_tilt(self, u: Floats) -> Floats:
        return 1 / (1 + u)

    def quantile(self, probability: Floats) -> Floats:
        return -np.log1p(-probability)

    def log_density(self, log_power: Floats) -> Floats:
        return np.asarray(log_power - np.exp(log_power))

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        return np.asarray(np.log(1 - uniforms[0]) / (-1 - u))  # Several times as quick as log1p.

    @property
    def in_words(self) -> str:
        return self._with_options_in_words("Rayleigh fading")
