"""Coordinates for sets of rotations, so that an ordinary optimiser can move in them."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from .._checks import Floats, Integers
from .._rotations import Family

Pullback = Callable[[Floats], Floats]


class Chart(Protocol):
    size: int

    def at(self, coordinates: Floats) -> tuple[Floats, Pullback]:
        """The rotation, and the map from a torque there to the gradient in these coordinates."""


class FixedChart:
    size = 0

    def __init__(self, q: Floats) -> None:
        self._q = q

    def at(self, coordinates: Floats) -> tuple[Floats, Pullback]:
        return self._q, lambda torque: np.empty(0)


class FamilyChart:
    size = 1

    def __init__(self, family: Family, t: float) -> None:
        self._family, self._t = family, t

    def at(self, coordinates: Floats) -> tuple[Floats, Pullback]:
        q = self._family.at(self._t + float(coordinates[0]))
        return q, lambda torque: np.array([np.vdot(torque, self._family.generator) / 2])


@lru_cache(maxsize=16)
def planes(dim: int) -> Integers:
    """Where the entries above the diagonal lie in a flattened matrix."""
    rows, columns = np.triu_indices(dim, 1)
    return np.asarray(rows * dim + columns, np.int64)


class ExponentialChart:
    """exp(X) Q for skew X, with an angle for each coordinate plane. Straight lines from 0 are geodesics."""

    def __init__(self, q: Floats) -> None:
        from scipy.linalg.lapack import zheev

        self._q, self._planes, self._eigh = q, planes(len(q)), zheev
        self.size = len(self._planes)

    def at(self, coordinates: Floats) -> tuple[Floats, Pullback]:
        # One eigensystem of the Hermitian iX gives both the exponential and its derivative.
        upper = np.zeros(self._q.size, complex)
        upper.imag[self._planes] = coordinates
        angles, vectors, _ = self._eigh(upper.reshape(self._q.shape))
        adjoint, halves = vectors.conj().T, np.exp(-0.5j * angles)
        halfway = vectors * halves

        def pullback(torque: Floats) -> Floats:
            gaps = (angles[:, None] - angles) / 2 + 1e-300
            inner = halfway.conj().T.dot(torque).dot(halfway) * (np.sin(gaps) / gaps)
            gradient: Floats = vectors.dot(inner).dot(adjoint).real.take(self._planes)
            return gradient

        return (halfway * halves).dot(adjoint).real.dot(self._q), pullback
