"""Flat coordinates for the variables of an objective, so that an ordinary solver can move in them.

Here are the interface and the charts of rotations. Those of levels, points and probabilities are with their searches.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._measures.objectives.base import Variables
from ..._model.rotations import Family


class Chart(ABC, Generic[Variables]):
    start: Floats
    """The coordinates at which a descent begins."""
    lower_bounds: Sequence[float | None] | None = None

    @abstractmethod
    def at(self, coordinates: Floats) -> tuple[Variables, Callable[[Variables], Floats]]:
        """The variables there, and the map from an objective's gradient to the gradient in these coordinates."""

    def result(self, coordinates: Floats) -> Variables:
        """What a descent that ends there has found."""
        return self.at(coordinates)[0]


class FixedChart(Chart[Floats]):
    """A rotation that stays as it is."""

    def __init__(self, q: Floats) -> None:
        self._q = q
        self.start = np.zeros(0)

    def at(self, coordinates: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return self._q, lambda torque: np.empty(0)


class FamilyChart(Chart[Floats]):
    """The rotations of one family, by their angle from `t`."""

    def __init__(self, family: Family, t: float) -> None:
        self._family = family
        self._t = t
        self.start = np.zeros(1)

    def at(self, coordinates: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        q = self._family.at(self._t + float(coordinates[0]))
        return q, lambda torque: np.array([np.vdot(torque, self._family.generator) / 2])


class ExponentialChart(Chart[Floats]):
    """exp(X) Q for skew X, whose entries above the diagonal are the coordinates. Lines from 0 are geodesics."""

    def __init__(self, q: Floats) -> None:
        self._q = np.ascontiguousarray(q)
        self.start = np.zeros(len(q) * (len(q) - 1) // 2)

    def at(self, coordinates: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        exponential = _core.Exponential(coordinates, len(self._q))
        return exponential.times(self._q).reshape(self._q.shape), exponential.pull_back
