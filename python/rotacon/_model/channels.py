"""The fading laws of y = Hx + z. H is diagonal and known at the receiver, and each fade has mean square 1."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Integers, integer, number, reals


class Fading(ABC):
    """A random law for the power of each fade.

    A draw "tilted by u" has its density multiplied by exp(-u * power), which favours deep fades.
    """

    block: int
    erasure: float
    uniforms_per_fade: ClassVar[int] = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", integer("block", self.block, 1))
        object.__setattr__(self, "erasure", number("erasure", self.erasure, 0, 1))
        if self.erasure == 1:
            raise ValueError("erasure must be a probability below 1, got 1")

    @abstractmethod
    def law(self) -> tuple[str, float]:
        """The kernel's name for it, and its parameter."""

    @abstractmethod
    def mean_tilt(self, u: Floats) -> Floats:
        """g(u), the mean of exp(-u * power), before erasures."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The power that a fade stays below with this probability, before erasures."""

    @abstractmethod
    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        """Powers before erasures, from `_uniforms_per_fade` uniform numbers on the first axis."""


@dataclass(frozen=True)
class Rayleigh(Fading):
    """Rayleigh fading: g(u) = 1 / (1 + u).

    `block` neighbouring coordinates share each fade (2 is textbook complex fading). With probability `erasure`
    a fade is zero; the others are not boosted to make up for it.
    """

    block: int = 1
    erasure: float = 0.0

    def law(self) -> tuple[str, float]:
        return "rayleigh", 0.0

    def mean_tilt(self, u: Floats) -> Floats:
        return 1 / (1 + u)

    def quantile(self, probability: Floats) -> Floats:
        return -np.log1p(-probability)

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        return np.asarray(np.log(1 - uniforms[0]) / (-1 - u))  # Several times as quick as log1p.


@dataclass(frozen=True)
class Nakagami(Fading):
    """Nakagami-m fading, m >= 1/2: g(u) = (1 + u/m)^-m. `block` and `erasure` are as in `Rayleigh`."""

    m: float
    block: int = 1
    erasure: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "m", number("m", self.m, 0.5, 1e12))

    def law(self) -> tuple[str, float]:
        return "nakagami", self.m

    def mean_tilt(self, u: Floats) -> Floats:
        return np.asarray(np.exp(-self.m * np.log1p(u / self.m)))

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(gammaincinv(self.m, probability) / self.m)

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        return self.quantile(uniforms[0]) / (1 + u / self.m)


@dataclass(frozen=True)
class Rician(Fading):
    """Rician fading. `k` is the direct path's power over the scattered power, linear and not in dB.

    `block` and `erasure` are as in `Rayleigh`.
    """

    k: float
    block: int = 1
    erasure: float = 0.0
    uniforms_per_fade: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "k", number("k", self.k, 0, 1e12))

    def law(self) -> tuple[str, float]:
        return "rician", self.k

    def mean_tilt(self, u: Floats) -> Floats:
        return (1 + self.k) / (1 + self.k + u) * np.exp(-self.k * u / (1 + self.k + u))

    def quantile(self, probability: Floats) -> Floats:
        from scipy.special import chndtrix, ndtri

        if self.k > 1e6:  # SciPy's inversion stalls here, and the amplitude is normal to order 1/k.
            amplitude = np.sqrt(self.k + 0.5) + ndtri(probability) / np.sqrt(2)
            return np.asarray(amplitude**2 / (1 + self.k))
        return chndtrix(probability, 2, 2 * self.k) / (2 * (1 + self.k))

    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        scattered = 1 / (1 + self.k + u)
        direct = np.sqrt(self.k * (1 + self.k)) * scattered
        radius, angle = np.sqrt(-np.log(1 - uniforms[0]) * scattered), np.pi * uniforms[1]
        return np.asarray((direct - radius) ** 2 + 2 * direct * radius * (1 + np.cos(angle)))


@dataclass(frozen=True, init=False)
class AWGN:
    """No fading: g(u) = exp(-u). `gains` fixes H, one real amplitude for each coordinate."""

    gains: tuple[float, ...] | None

    def __init__(self, gains: ArrayLike | None = None) -> None:
        array = None if gains is None else reals("gains", gains)
        if array is not None and (array.ndim != 1 or not array.size):
            raise ValueError(f"gains must be one number for each coordinate, got shape {array.shape}")
        if array is not None and np.abs(array).max() > 1e30:
            raise ValueError(f"gains must be at most 1e30, got {np.abs(array).max():g}")
        object.__setattr__(self, "gains", None if array is None else tuple(array.tolist()))


Channel = Fading | AWGN
RAYLEIGH = Rayleigh()
CHANNELS: dict[str, type[Rayleigh | Rician | Nakagami | AWGN]] = {
    "rayleigh": Rayleigh,
    "rician": Rician,
    "nakagami": Nakagami,
    "awgn": AWGN,
}


def as_channel(channel: object) -> Channel:
    if channel is None:
        return RAYLEIGH
    if not isinstance(channel, Channel):
        raise TypeError(f"channel must be Rayleigh(), Rician(k), Nakagami(m) or AWGN(), got {channel!r}")
    return channel


def checked_channel(given: object, dim: int) -> Channel:
    """The channel, if it can carry points of this dimension."""
    channel = as_channel(given)
    if isinstance(channel, AWGN):
        if channel.gains is not None and len(channel.gains) != dim:
            raise ValueError(f"gains must be one number for each of {dim} coordinates, got {len(channel.gains)}")
    elif dim % channel.block:
        raise ValueError(f"the channel's block must divide the dimension {dim}, got block={channel.block}")
    return channel


def fade_width(channel: Channel) -> int:
    return channel.block if isinstance(channel, Fading) else 1


def gains_of(channel: Channel, dim: int) -> Floats:
    return np.abs(channel.gains) if isinstance(channel, AWGN) and channel.gains is not None else np.ones(dim)


def ignores_rotation(channel: Channel, dim: int) -> bool:
    """Whether H is always a multiple of the identity."""
    if isinstance(channel, Fading):
        return channel.block == dim
    return channel.gains is None or len(set(map(abs, channel.gains))) == 1


def restricted(channel: Channel, axes: slice | Integers) -> Channel:
    """The channel that some of the coordinates see."""
    return AWGN(np.array(channel.gains)[axes]) if isinstance(channel, AWGN) and channel.gains is not None else channel


@lru_cache(maxsize=256)
def kernel_channel(channel: Channel, dim: int) -> _core.Channel:
    powers = (gains_of(channel, dim) ** 2).tolist()
    if isinstance(channel, AWGN):
        return _core.Channel("fixed", 0.0, dim, 0.0, powers)
    return _core.Channel(*channel.law(), channel.block, channel.erasure, powers)
