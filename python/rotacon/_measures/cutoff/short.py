"""A product's shortest differences, which are few enough to sum and at high SNR carry most of the sum."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..._base.checks import Floats
from ..._model.structure import DifferenceSet, Table

_BINS = 256


def short_differences(tables: Sequence[Table], numbers: int) -> tuple[DifferenceSet, float]:
    """All differences up to some length, in about so many numbers at most; and that length squared."""
    energies = [(table.differences**2).sum(axis=1) for table in tables]
    dim = sum(table.differences.shape[1] for table in tables)
    limit = _longest(energies, max(numbers // dim, 3))
    lengths, steps = np.zeros(1), []
    for own in energies:
        rows = np.flatnonzero(own <= limit)
        fitting = [np.flatnonzero(lengths <= limit - energy) for energy in own[rows]]
        parents, chosen = np.concatenate(fitting), np.repeat(rows, list(map(len, fitting)))
        lengths = lengths[parents] + own[chosen]
        steps.append((parents, chosen))
    # Rows are listed by their last factor, then by the one before: mirrored about the middle, as a table must be.
    columns, weights, members = [], np.ones(len(lengths)), np.arange(len(lengths))
    for table, (parents, chosen) in zip(tables[::-1], steps[::-1], strict=True):
        columns.append(table.differences[chosen[members]])
        weights, members = weights * table.weights[chosen[members]], parents[members]
    return DifferenceSet.over([Table(np.hstack(columns[::-1]), weights)]), limit


def _longest(energies: list[Floats], count: int) -> float:
    """About the largest squared length within which there are at most `count` differences."""
    low = min((float(own[own > 0].min()) for own in energies if own.any()), default=1.0) / 2
    # The odd factor keeps every length that is tried away from those of a grid.
    high = max(1.0123456789 * sum(float(own.max()) for own in energies), low)
    for _ in range(12):
        middle, counts = math.sqrt(low) * math.sqrt(high), np.ones(1)
        for own in energies:
            bins = np.bincount((own[own <= middle] * (_BINS / middle)).astype(np.int64))
            counts = np.minimum(np.convolve(counts, bins)[: _BINS + 1], count + 1)
        low, high = (middle, high) if counts.sum() <= count else (low, middle)
    return low
