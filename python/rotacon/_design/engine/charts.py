"""Coordinates for sets of rotations, so that an ordinary optimiser can move in them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._model.rotations import Family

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


class ExponentialChart:
    """exp(X) Q for skew X, whose entries above the diagonal are the coordinates. Lines from 0 are geodesics."""

    def __init__(self, q: Floats) -> None:
        self._q, self.size = np.ascontiguousarray(q), len(q) * (len(q) - 1) // 2

    def at(self, coordinates: Floats) -> tuple[Floats, Pullback]:
        exponential = _core.Exponential(coordinates, len(self._q))
        return exponential.times(self._q).reshape(self._q.shape), exponential.pull_back
