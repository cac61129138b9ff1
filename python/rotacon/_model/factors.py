"""The factors of a product: points with their labels and probabilities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats, Integers, read_only
from .structure import Structure, cartesian


class PointsAndLabels(NamedTuple):
    points: Floats
    labels: Integers | None


class Factor(PointsAndLabels):
    """A pair of points and labels, which also has `probabilities` unless its points are equally likely."""

    probabilities: Floats | None = None

    @staticmethod
    def of(points: Floats, labels: Integers | None, probabilities: Floats | None = None) -> Factor:
        """A factor that takes over these arrays and makes them read-only."""
        factor = Factor(read_only(points), None if labels is None else read_only(labels))
        if probabilities is not None:
            factor.probabilities = read_only(probabilities)
        return factor

    @property
    def chances(self) -> Floats:
        """The probabilities, even if they are equal."""
        return np.full(len(self.points), 1 / len(self.points)) if self.probabilities is None else self.probabilities

    def is_symmetric_line(self, *, with_labels: bool) -> bool:
        """Whether it has one coordinate whose sign changes nothing; `with_labels`, but the same bits of every label."""
        if self.points.shape[1] != 1:
            return False
        order = np.argsort(self.points[:, 0])
        points = self.points[order]
        chances = self.chances[order]
        if not np.array_equal(points, -points[::-1]) or not np.array_equal(chances, chances[::-1]):
            return False
        labels = order if self.labels is None else self.labels[order]
        return not with_labels or not np.ptp(labels ^ labels[::-1])


class Factors(tuple[Factor, ...]):
    """The factors of a product. All its rotations share this object, so its structure is worked out only once."""

    structure: Structure
    is_shaped = False


def factors_from(given: Iterable[tuple[Any, ...]]) -> Factors:
    """Factors with a fresh structure. An entry is a `Factor`, or the arguments of `Factor.of`."""
    factors = Factors([factor if isinstance(factor, Factor) else Factor.of(*factor) for factor in given])
    probabilities = [factor.probabilities for factor in factors]
    factors.is_shaped = any(distribution is not None for distribution in probabilities)
    factors.structure = Structure([points for points, _ in factors], probabilities if factors.is_shaped else None)
    return factors


def joined_labels(factors: Sequence[Factor]) -> Integers:
    """The labels of the product: those of its factors as digits, the first most significant."""
    joined = np.zeros(1, np.int64)
    for _, labels in factors:
        assert labels is not None
        joined = (joined[:, None] * len(labels) + labels).ravel()
    return joined


def merged(factors: Sequence[Factor]) -> PointsAndLabels:
    """The product, listed point by point."""
    has_labels = all(factor.labels is not None for factor in factors)
    points = cartesian([factor.points for factor in factors])
    return PointsAndLabels(points, joined_labels(factors) if has_labels else None)


def entropy_of(probabilities: Floats) -> float:
    """In bits."""
    sent = probabilities[probabilities > 0]
    return float(-sent @ np.log2(sent)) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
