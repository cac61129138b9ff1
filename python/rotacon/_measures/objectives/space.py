"""The sets of points that a search may move in. Its variables come as stacks: designs by points by coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.checks import Floats
from ..._model.structure import cartesian

_ROUNDING = 1e-9  # A point this near the peak limit, in relative terms, counts as on it.


def squares(points: Floats) -> Floats:
    """The squared norm of each point, with a last axis of length 1."""
    return np.asarray(np.einsum("...k,...k->...", points, points)[..., None])


def normalized(points: Floats) -> Floats:
    """Each set of points, scaled to a mean energy of 1 per coordinate."""
    return np.asarray(points / np.sqrt(np.mean(points**2, axis=(-2, -1), keepdims=True)))


@dataclass(frozen=True)
class Space:
    """All sets of `size` points in `dim` dimensions with an energy of 1 per coordinate, under further constraints."""

    size: int
    dim: int
    is_mirrored: bool = False
    """Whether the variables are one orthant's points, and a label's first `dim` bits the signs."""
    peak: float = math.inf
    """The limit of the peak-to-average power ratio: the largest squared norm, over the mean."""

    @property
    def count(self) -> int:
        """The number of points that are variables."""
        return self.size >> self.dim if self.is_mirrored else self.size

    @property
    def unconstrained(self) -> Space:
        """The space of this shape without mirrors or a peak limit."""
        return Space(self.size, self.dim)

    @property
    def spacing(self) -> float:
        """The order of the distance between neighbouring points."""
        return float(self.size ** (-1 / self.dim))

    @cached_property
    def _signs(self) -> Floats:
        return cartesian([np.array([[1.0], [-1.0]])] * self.dim)[:, None]

    def expanded(self, variables: Floats) -> Floats:
        """All points: the variables and any mirror images."""
        if not self.is_mirrored:
            return variables
        return (variables[..., None, :, :] * self._signs).reshape(*variables.shape[:-2], self.size, self.dim)

    def gathered(self, gradient: Floats) -> Floats:
        """A derivative by all points, as one by the variables."""
        if not self.is_mirrored:
            return gradient
        return np.asarray((gradient.reshape(len(gradient), -1, self.count, self.dim) * self._signs).sum(axis=1))

    def variables_of(self, points: Floats) -> Floats:
        """With mirrors, the points of the first orthant; if their number is wrong, evenly picked ones folded there."""
        if not self.is_mirrored:
            return points
        inside = points[(points > 0).all(axis=1)]
        return inside if len(inside) == self.count else np.abs(points[:: 2**self.dim])

    def projected(self, variables: Floats) -> Floats:
        """The nearest variables that meet the constraints."""
        variables = np.abs(variables) if self.is_mirrored else variables
        if self.peak >= self.count:
            return normalized(variables)
        energies = np.maximum(squares(variables), 1e-200)
        max_energy = self.peak * self.dim
        # With the k outermost on the limit, the others are scaled to hold the rest of the energy.
        inner_energy = np.cumsum(np.sort(energies, axis=-2), axis=-2)
        energy_left = self.count * self.dim - max_energy * np.arange(self.count)[::-1, None]
        scale = (np.maximum(energy_left, 0) / inner_energy).max(axis=-2, keepdims=True)
        return np.asarray(variables * np.sqrt(np.minimum(scale, max_energy / energies)))

    def tangent(self, variables: Floats, gradient: Floats) -> Floats:
        """The gradient without the parts that would change the mean energy, or push a point past the peak limit."""
        energies = squares(variables)
        radial = np.einsum("...k,...k->...", variables, gradient)[..., None]
        # The Lagrange multiplier of the mean energy.
        multiplier = radial.sum(axis=-2, keepdims=True) / energies.sum(axis=-2, keepdims=True)
        if self.peak >= self.count:
            return np.asarray(gradient - multiplier * variables)
        on_limit = energies > self.peak * self.dim * (1 - _ROUNDING)
        held = on_limit
        if self.peak > 1 + _ROUNDING:
            # The limit holds the points that push outwards. Which do depends on the multiplier, and that on them.
            for _ in range(3):
                held = on_limit & (radial < multiplier * energies)
                free_energy = np.maximum((energies * ~held).sum(axis=-2, keepdims=True), 1e-200)
                multiplier = (radial * ~held).sum(axis=-2, keepdims=True) / free_energy
        return np.asarray(gradient - np.where(held, radial / np.maximum(energies, 1e-200), multiplier) * variables)

    def pulled_back(self, raw: Floats, projected: Floats, gradient: Floats) -> Floats:
        """A derivative by `projected`, as one by the `raw` variables that it came from."""
        energies = squares(projected)
        radial = (projected * gradient).sum(axis=-1, keepdims=True)
        held = energies > self.peak * self.dim * (1 - 1e-14)
        multiplier = radial[~held].sum() / max(energies[~held].sum(), 1e-200)
        stretch = np.sqrt(energies / np.maximum(squares(raw), 1e-200))
        if self.is_mirrored:
            stretch = stretch * np.sign(raw)
        tangent = gradient - np.where(held, radial / np.maximum(energies, 1e-200), multiplier) * projected
        return np.asarray(tangent * stretch)

    def holds(self, points: Floats, labels: bool) -> bool:
        """Whether these points meet the constraints; if `labels`, with a bit of their index for each sign."""
        energies = squares(points)
        if energies.max() > self.peak * energies.mean() * (1 + 1e-12):
            return False
        if not self.is_mirrored:
            return True
        if not labels:
            mirrored = self.expanded(self.variables_of(points))
            return np.array_equal(points[np.lexsort(points.T)], mirrored[np.lexsort(mirrored.T)])
        index = np.arange(self.size)
        with_bit_flipped = [points[index ^ (1 << bit)] for bit in range(self.size.bit_length() - 1)]

        def is_sign_bit(axis: int, bit: int) -> bool:
            """Whether flipping the bit mirrors the axis, and the points where it is 0 all lie on one side."""
            mirror = np.where(np.arange(self.dim) == axis, -1, 1)
            sides = np.sign(points[(index >> bit) & 1 == 0, axis])
            return np.array_equal(with_bit_flipped[bit], points * mirror) and np.ptp(sides) < 2

        return all(any(is_sign_bit(axis, bit) for bit in range(len(with_bit_flipped))) for axis in range(self.dim))
