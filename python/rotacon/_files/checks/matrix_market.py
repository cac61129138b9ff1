"""Matrix Market's .mtx: a banner, the sizes, and then the entries with their places, or all of them by columns."""

from __future__ import annotations

import re

import numpy as np

from ..._base.checks import Floats
from ..formats.sparse import cells_in, entries_of, listing_of, matrix_of_entries
from ..storage import require_numbers
from ..table.cells import number_in
from .matrix import Matrix

_BANNER = re.compile(r'^[ \t"]*%+ ?MatrixMarket\b', re.IGNORECASE | re.MULTILINE)
_KINDS = re.compile(
    r"matrixmarket matrix (coordinate|array) (pattern|(?:unsigned-)?integer|real|double) (general|symmetric)"
)
_SAMPLE = 2000  # The characters in which the banner is sought.


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.search(text[:_SAMPLE].replace("\r", "\n")))


def matrix_market(text: str) -> Matrix:
    """In place of SciPy's reader, which cuts an integer's fraction off, and knows no entry's line once it is read."""
    lines = re.split(r"\r\n|[\r\n]", text)
    banner = next(index for index, line in enumerate(lines) if _BANNER.match(line))
    if not (kinds := _KINDS.match(" ".join(re.findall(r"[-a-z]+", lines[banner].lower())))):
        raise ValueError(
            f"line {banner + 1}: expected a coordinate or array matrix that is pattern, integer or real, "
            f"and general or symmetric, got {lines[banner][:80]!r}"
        )
    layout, field, symmetry = kinds.groups()
    start = next((index for index in range(banner, len(lines)) if cells_in(lines[index])), len(lines) - 1)
    sizes = _sizes(lines[start], start + 1, 3 if layout == "coordinate" else 2)
    shape = (sizes[0], sizes[1])
    is_symmetric = symmetry == "symmetric"
    if is_symmetric and shape[0] != shape[1]:
        raise ValueError(f"line {start + 1}: a symmetric matrix must be square, got {shape[0]} x {shape[1]}")
    if layout == "array":
        return _array(lines[start + 1 :], start + 2, shape, is_symmetric)
    listing = entries_of(lines[start + 1 :], start + 2, shape, sizes[2], 2 if field == "pattern" else 3)

    def place(row: int, column: int) -> str:
        is_here = (listing.numbers[:, :2] == (row + 1, column + 1)).all(axis=1)
        is_mirrored = (listing.numbers[:, :2] == (column + 1, row + 1)).all(axis=1)
        return f"on line {listing.lines[(is_here if is_here.any() else is_mirrored).argmax()]}"

    return Matrix(matrix_of_entries(_mirrored(listing.numbers) if is_symmetric else listing.numbers, shape), place)


def _sizes(line: str, number: int, count: int) -> list[int]:
    values = list(map(number_in, cells_in(line)))
    sizes = [int(value) for value in values if isinstance(value, float) and value.is_integer() and value >= 0]
    if not len(values) == len(sizes) == count or not min(sizes[:2]):
        names = "rows, columns and entries" if count == 3 else "rows and columns"
        raise ValueError(f"line {number}: expected the numbers of {names}, got {line.strip()[:40]!r}")
    return sizes


def _mirrored(entries: Floats) -> Floats:
    """With the other triangle of a symmetric matrix."""
    images = entries[entries[:, 0] != entries[:, 1]]
    images[:, [0, 1]] = images[:, [1, 0]]
    return np.concatenate([entries, images])


def _array(lines: list[str], first_line: int, shape: tuple[int, int], is_symmetric: bool) -> Matrix:
    rows, columns = shape
    require_numbers(rows * columns)
    listing = listing_of(lines, first_line, rows * (rows + 1) // 2 if is_symmetric else rows * columns, 1)
    entries = np.arange(rows * columns).reshape(shape, order="F")
    if is_symmetric:  # Each column is listed from the diagonal down.
        upper = np.triu_indices(rows)
        entries[upper] = entries.T[upper] = np.arange(len(listing.lines))
    return Matrix(listing.numbers[entries, 0], lambda row, column: f"on line {listing.lines[entries[row, column]]}")
