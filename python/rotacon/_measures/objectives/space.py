"""The sets of points that a search may move in. Its variables come as stacks: designs by points by coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.checks import Floats
from ..._model.structure import cartesian

_ROUNDING = 1e-9


def squares(points: Floats) -> Floats:
    return np.asarray(np.einsum("...k,...k->...", points, points)[..., None])


def normalized(points: Floats) -> Floats:
    return np.asarray(points / np.sqrt(np.mean(points**2, axis=(-2, -1), keepdims=True)))


@dataclass(frozen=True)
class Space:
    size: int
    dim: int
    is_mirrored: bool = False
    """Whether the variables are one orthant's points, and a label's first `dim` bits the signs."""
    peak: float = math.inf
    """The largest squared norm, over the mean."""

    @property
    def count(self) -> int:
        """The number of points that are variables."""
        return self.size >> self.dim if self.is_mirrored else self.size

    @property
    def unconstrained(self) -> Space:
        """In which every point is a variable."""
        return Space(self.size, self.dim)

    @property
    def spacing(self) -> float:
        """The order of the distance between neighbouring points."""
        return float(self.size ** (-1 / self.dim))

    @cached_property
    def _signs(self) -> Floats:
        return cartesian([np.array([[1.0], [-1.0]])] * self.dim)[:, None]

    def expanded(self, variables: Floats) -> Floats:
        if not self.is_mirrored:
            return variables
        return (variables[..., None, :, :] * self._signs).reshape(*variables.shape[:-2], self.size, self.dim)

    def gathered(self, gradient: Floats) -> Floats:
        """A derivative by all points, as one by the variables."""
        if not self.is_mirrored:
            return gradient
        return np.asarray((gradient.reshape(len(gradient), -1, self.count, self.dim) * self._signs).sum(axis=1))

    def variables_of(self, points: Floats) -> Floats:
        """The first orthant of a mirrored set, and of any other as many of its points folded there."""
        if not self.is_mirrored:
            return points
        inside = points[(points > 0).all(axis=1)]
        return inside if len(inside) == self.count else np.abs(points[:: 2**self.dim])

    def projected(self, variables: Floats) -> Floats:
        """The nearest that meet the constraints."""
        variables = np.abs(variables) if self.is_mirrored else variables
        if self.peak >= self.count:
            return normalized(variables)
        own, cap = np.maximum(squares(variables), 1e-200), self.peak * self.dim
        # With the k outermost on the limit, the others are scaled to hold the rest of the energy.
        inner = np.cumsum(np.sort(own, axis=-2), axis=-2)
        left = self.count * self.dim - cap * np.arange(self.count)[::-1, None]
        scale = (np.maximum(left, 0) / inner).max(axis=-2, keepdims=True)
        return np.asarray(variables * np.sqrt(np.minimum(scale, cap / own)))

    def tangent(self, variables: Floats, gradient: Floats) -> Floats:
        """The gradient, less what the energy and the peak limit bear."""
        own, radial = squares(variables), np.einsum("...k,...k->...", variables, gradient)[..., None]
        pressure = radial.sum(axis=-2, keepdims=True) / own.sum(axis=-2, keepdims=True)
        if self.peak >= self.count:
            return np.asarray(gradient - pressure * variables)
        held = on_limit = own > self.peak * self.dim * (1 - _ROUNDING)
        for _ in range(3 if self.peak > 1 + _ROUNDING else 0):
            held = on_limit & (radial < pressure * own)
            free = np.maximum((own * ~held).sum(axis=-2, keepdims=True), 1e-200)
            pressure = (radial * ~held).sum(axis=-2, keepdims=True) / free
        return np.asarray(gradient - np.where(held, radial / np.maximum(own, 1e-200), pressure) * variables)

    def pulled_back(self, raw: Floats, projected: Floats, gradient: Floats) -> Floats:
        """A derivative by `projected`, as one by the `raw` variables that it came from."""
        own, radial = squares(projected), (projected * gradient).sum(axis=-1, keepdims=True)
        held = own > self.peak * self.dim * (1 - 1e-14)
        pressure = radial[~held].sum() / max(own[~held].sum(), 1e-200)
        stretch = np.sqrt(own / np.maximum(squares(raw), 1e-200)) * (np.sign(raw) if self.is_mirrored else 1)
        return np.asarray((gradient - np.where(held, radial / np.maximum(own, 1e-200), pressure) * projected) * stretch)

    def holds(self, points: Floats, labels: bool) -> bool:
        """Whether these points meet the constraints; if `labels`, with a bit of their index for each sign."""
        own = squares(points)
        if own.max() > self.peak * own.mean() * (1 + 1e-12):
            return False
        if not self.is_mirrored:
            return True
        if not labels:
            mirrored = self.expanded(self.variables_of(points))
            return np.array_equal(points[np.lexsort(points.T)], mirrored[np.lexsort(mirrored.T)])
        index = np.arange(self.size)
        flips = [points[index ^ 1 << bit] for bit in range(self.size.bit_length() - 1)]

        def is_sign(axis: int, bit: int) -> bool:
            mirror, halves = 1 - 2 * (np.arange(self.dim) == axis), np.sign(points[index >> bit & 1 == 0, axis])
            return np.array_equal(flips[bit], points * mirror) and np.ptp(halves) < 2

        return all(any(is_sign(axis, bit) for bit in range(len(flips))) for axis in range(self.dim))
