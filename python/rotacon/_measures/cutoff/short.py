"""A product's shortest differences, which are few enough to sum and at high SNR carry most of the sum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._model.structure import DifferenceSet, Table

_BINS = 256  # Of squared length, for counting differences. More would count more closely, and convolve more slowly.
_BISECTIONS = 12  # They narrow the logarithm of the length to 1 part in 4096 of its range.
_OFF_GRID = 1.0123456789  # An odd factor, which keeps every length that is tried away from those of a grid.


class ShortDifferences(NamedTuple):
    route: DifferenceSet
    max_squared_length: float
    """The route holds every difference up to this, and no other."""


def short_differences(tables: Sequence[Table], numbers: int) -> ShortDifferences:
    """The shortest differences of the product of `tables`: as many as have about `numbers` coordinates in all."""
    energies_by_table = [(table.differences**2).sum(axis=1) for table in tables]
    dim = sum(table.differences.shape[1] for table in tables)
    limit = _squared_length_holding(energies_by_table, max(numbers // dim, 3))

    # Extend the partial differences factor by factor, by every row that keeps them within the limit.
    partial_energies = np.zeros(1)
    steps = []
    for energies in energies_by_table:
        short_rows = np.flatnonzero(energies <= limit)
        parents_by_row = [np.flatnonzero(partial_energies <= limit - energy) for energy in energies[short_rows]]
        parents = np.concatenate(parents_by_row)
        rows = np.repeat(short_rows, list(map(len, parents_by_row)))
        partial_energies = partial_energies[parents] + energies[rows]
        steps.append((parents, rows))

    # Trace each one back. They are listed by their last factor, then by the one before, so they are mirrored about
    # the middle, as a table must be.
    columns = []
    weights = np.ones(len(partial_energies))
    ancestors = np.arange(len(partial_energies))
    for table, (parents, rows) in zip(tables[::-1], steps[::-1], strict=True):
        columns.append(table.differences[rows[ancestors]])
        weights = weights * table.weights[rows[ancestors]]
        ancestors = parents[ancestors]
    return ShortDifferences(DifferenceSet.over([Table(np.hstack(columns[::-1]), weights)]), limit)


def _squared_length_holding(energies_by_table: list[Floats], count: int) -> float:
    """About the largest squared length within which the product has at most `count` differences."""
    shortest_by_table = [float(energies[energies > 0].min()) for energies in energies_by_table if energies.any()]
    low = min(shortest_by_table, default=1.0) / 2
    high = max(_OFF_GRID * sum(float(energies.max()) for energies in energies_by_table), low)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low) * math.sqrt(high)
        # Squared lengths add over the factors, so their histograms convolve.
        counts = np.ones(1)
        for energies in energies_by_table:
            histogram = np.bincount((energies[energies <= middle] * (_BINS / middle)).astype(np.int64))
            counts = np.minimum(np.convolve(counts, histogram)[: _BINS + 1], count + 1)
        if counts.sum() <= count:
            low = middle
        else:
            high = middle
    return low
