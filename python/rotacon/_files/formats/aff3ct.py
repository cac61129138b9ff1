"""AFF3CT's .mod: I and Q, or one number, on each line. A label's first bit is the lowest of its row's number."""

from __future__ import annotations

import re

import numpy as np

from ..._base.checks import Floats, Integers
from ..._model.constellation import Constellation, has_bits
from ..._model.factors import PointsAndLabels
from ..table.labels import as_permutation

# AFF3CT skips comments, so these keep what the format has no place for.
_NO_LABELS = "# rotacon: no labels"
_ORDER = "# rotacon: the rows in their original order:"


def _reversed_bits(values: Integers) -> Integers:
    """Each of M values with its log2 M bits in reverse order, which turns labels into row numbers and back."""
    flipped = np.zeros_like(values)
    for bit in range(len(values).bit_length() - 1):
        flipped = 2 * flipped + (values >> bit & 1)
    return flipped


def mod_text(x: Constellation) -> str:
    if x.dim != 2:
        raise ValueError(f".mod holds two-dimensional points only, got {x.dim} dimensions; use .json, .csv or .mat")
    if x.labels is None:
        comment = _NO_LABELS
        points = x.points
    elif has_bits(x):
        rows = _reversed_bits(x.labels)
        comment = f"{_ORDER} {' '.join(map(str, rows.tolist()))}"
        points = x.points[np.argsort(rows)]
    else:
        raise ValueError(f".mod holds labels only for a power of two of points, got {x.size}; use .json, .csv or .mat")
    return "\n".join([comment, *(f"{i!r} {q!r}" for i, q in points.tolist())]) + "\n"


def mod_points_and_labels(text: str, points: Floats) -> PointsAndLabels:
    """The labels that the order of the lines gives, and the points in the order that our comment states."""
    if points.shape[1] > 2:
        raise ValueError(f"a .mod file has I and Q, or one real number, on each line, got {points.shape[1]} numbers")
    text = re.sub(r"[^\S\r\n]+", " ", text)
    if _NO_LABELS in text or len(points).bit_count() != 1:
        return PointsAndLabels(points, None)
    stated = re.search(re.escape(_ORDER) + r"([0-9 ]*[0-9])", text)
    rows = as_permutation(np.array(stated[1].split(), float)) if stated else None
    if rows is None or len(rows) != len(points):
        rows = np.arange(len(points))
    return PointsAndLabels(points[rows], _reversed_bits(rows))
