"""The channel that does not fade."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, Integers, reals
from .base import Channel, number_in
from .pair_term import PairTerm, unfaded_factor


@dataclass(frozen=True, init=False)
class AWGN(Channel):
    """Additive white Gaussian noise alone: H is the identity, or has fixed gains.

    A coordinate of gain h gives a pair of points the factor g(u) = exp(-h^2 u) in the cutoff sum, where u is their
    squared distance on it over 4 N0.

    Parameters
    ----------
    gains : array_like of shape (n,), optional
        One real amplitude for each real coordinate, linear and not in dB. By default all are 1, in any dimension.

    Raises
    ------
    ValueError, TypeError
        If `gains` is no list of finite real numbers of at most 1e30.

    Examples
    --------
    >>> from rotacon import AWGN, cm_capacity, qam
    >>> round(cm_capacity(qam(4), snr_db=20, channel=AWGN([1, 0])).value, 4)  # Only I arrives.
    1.0
    """

    gains: tuple[float, ...] | None

    kind = "awgn"
    text_form = "awgn[:GAINS]"

    def __init__(self, gains: ArrayLike | None = None) -> None:
        array = None if gains is None else reals("gains", gains)
        if array is not None and (array.ndim != 1 or not array.size):
            raise ValueError(f"gains must be one number for each coordinate, got shape {array.shape}")
        if array is not None and np.abs(array).max() > 1e30:
            raise ValueError(f"gains must be at most 1e30, got {np.abs(array).max():g}")
        object.__setattr__(self, "gains", None if array is None else tuple(array.tolist()))

    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        return np.tile(self.fixed_gains(dim), (len(uniforms), 1))

    def uniforms_per_draw(self, dim: int) -> int:
        return 0

    def require_dim(self, dim: int) -> None:
        if self.gains is not None and len(self.gains) != dim:
            raise ValueError(f"gains must be one number for each of {dim} coordinates, got {len(self.gains)}")

    def rms_gains(self, dim: int) -> Floats:
        return self.fixed_gains(dim)

    def pair_term(self, dim: int) -> PairTerm:
        gains = self.fixed_gains(dim)
        return PairTerm(
            kernel=_core.PairTerm.closed_form("fixed", 0.0, dim, 0.0, (gains**2).tolist()),
            form="transcendental",
            fades=dim,
            factor=unfaded_factor,
            pole=math.inf,
            pole_order=math.inf,
            weakest_gain=float(gains.min()),
            strongest_gain=float(gains.max()),
        )

    def fixed_gains(self, dim: int) -> Floats:
        return np.ones(dim) if self.gains is None else np.abs(self.gains)

    def at_unit_gain(self, dim: int) -> tuple[Channel, float]:
        if self.gains is None:
            return self, 0.0
        gains = self.fixed_gains(dim)
        if not gains.any():
            raise ValueError("the channel's gains must not all be zero: no constellation carries anything then")
        unit = math.hypot(*gains) / math.sqrt(dim)
        return AWGN(gains / unit), 20 * math.log10(unit)

    def independent_width(self, dim: int) -> int:
        return 1

    def restricted(self, axes: slice | Integers) -> Channel:
        return self if self.gains is None else AWGN(np.array(self.gains)[axes])

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        return [1.0] * dim if self.gains is None else list(map(abs, self.gains))

    def ignores_rotation(self, dim: int) -> bool:
        return self.gains is None or len(set(map(abs, self.gains))) == 1

    @property
    def in_words(self) -> str:
        return "AWGN" if self.gains is None else f"AWGN with gains {', '.join(f'{gain:g}' for gain in self.gains)}"

    @classmethod
    def from_text(cls, values: Sequence[str], options: Mapping[str, str]) -> Channel:
        if values and not options:
            return cls(list(map(number_in, values)))
        return super().from_text(values, options)
