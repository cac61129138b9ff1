"""The joint laws of the fades that one word meets. A slow channel states one, and outages and links draw from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats
from .fading import Fading, tilted_powers

Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True)
class IndependentFades:
    """`count` independent fades of one law."""

    law: Fading
    count: int

    @property
    def uniforms_per_word(self) -> int:
        return self.count * self.law.uniforms_per_fade

    def draw(self, uniforms: Floats) -> Floats:
        """The amplitudes, words by fades, from a row of uniform numbers for each word."""
        return np.asarray(np.sqrt(tilted_powers(self.law, uniforms.T, np.zeros(1))).T)


@dataclass(frozen=True, eq=False)
class GaussianFades:
    """The magnitudes of `modes @ (mean + w)`, where w holds independent complex Gaussians of variance 1."""

    modes: Complexes
    """Fades by modes. The columns are orthogonal, and the strongest is first."""
    mean: Complexes
    """Of each mode. It is zero unless there is a line of sight."""

    @property
    def count(self) -> int:
        return len(self.modes)

    @property
    def uniforms_per_word(self) -> int:
        return 2 * len(self.mean)

    def draw(self, uniforms: Floats) -> Floats:
        """The amplitudes, words by fades, from a row of uniform numbers for each word."""
        return np.abs((self.mean + complex_gaussians(uniforms)) @ self.modes.T)


@dataclass(frozen=True, eq=False)
class ListedFades:
    """One of some equally likely rows of amplitudes."""

    amplitudes: Floats

    @property
    def count(self) -> int:
        return int(self.amplitudes.shape[1])

    @property
    def uniforms_per_word(self) -> int:
        return 1

    def draw(self, uniforms: Floats) -> Floats:
        """The amplitudes, words by fades, from a row of uniform numbers for each word."""
        return np.asarray(self.amplitudes[evenly_picked(uniforms[:, 0], len(self.amplitudes))])


WordLaw: TypeAlias = IndependentFades | GaussianFades | ListedFades


def evenly_picked(uniforms: Floats, count: int) -> NDArray[np.intp]:
    """For each uniform number, one of so many equally likely indices."""
    return np.minimum(uniforms * count, count - 1).astype(np.intp)


def complex_gaussians(uniforms: Floats) -> Complexes:
    """Of variance 1, one for each two neighbouring columns: the first gives its magnitude, and the second its phase."""
    return polar_gaussians(uniforms[:, ::2], uniforms[:, 1::2])


def polar_gaussians(for_magnitudes: Floats, for_phases: Floats) -> Complexes:
    """Of variance 1, from two uniform numbers for each."""
    magnitudes = np.sqrt(-np.log(1 - for_magnitudes))
    phases = (2 * math.pi * for_phases).astype(np.float32)  # Ten times as quick, and no phase needs more digits.
    gaussians = np.empty(magnitudes.shape, complex)
    np.multiply(magnitudes, np.cos(phases), out=gaussians.real)
    np.multiply(magnitudes, np.sin(phases), out=gaussians.imag)
    return gaussians
