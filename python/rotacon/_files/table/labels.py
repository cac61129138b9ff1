"""Tells labels and probabilities by their content."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Integers
from .cells import bits_in
from .table import Column, Table

# As in 1F, 0x1F, #1F, $1F, 8'h1F or 1Fh, perhaps quoted as a spreadsheet quotes text.
_HEXADECIMAL = re.compile(r"['=\"]*(?:0x|#|\$|\d*'h)?([0-9a-f]{1,8})h?\"?", re.IGNORECASE)


def as_permutation(values: NDArray[Any] | None) -> Integers | None:
    """The values counted from 0, if they are each of 0 to M - 1 once, or of 1 to M as MATLAB counts."""
    if values is None or values.ndim != 1 or not values.size or values.real.min() not in (0, 1) or values.imag.any():
        return None
    counted = values.real - values.real.min()
    return counted.astype(np.int64) if np.array_equal(np.sort(counted), np.arange(len(values))) else None


def is_in_order(labels: Integers | None) -> bool:
    return labels is not None and bool((np.diff(labels) == 1).all())


def labels_of_bits(bits: NDArray[Any]) -> Integers | None:
    if bits.shape[1] != (len(bits) - 1).bit_length() or not np.isin(bits, (0, 1)).all():
        return None
    return as_permutation(bits.real @ 2.0 ** np.arange(bits.shape[1])[::-1])


def labels_of_strings(column: Column) -> Integers | None:
    """Bit strings, even if a spreadsheet dropped their leading zeros, or hexadecimal."""
    cells: Sequence[str] = column.cells or ()
    if column.values is not None:
        highest = f"{len(column.values) - 1:b}"
        if column.values.real.min() != 0 or len(highest) < 2 or column.values.real.max() != float(highest):
            return None
        if len(highest) <= 15 or not cells:  # float64 keeps every digit of a string that is this short.
            cells = [f"{value:.0f}" if value % 1 == 0 else "" for value in column.values.real.tolist()]
    if all(strings := list(map(bits_in, cells))):
        return as_permutation(np.array([int((bits or "")[:60], 2) for bits in strings]))
    hexadecimals = [match[1] for cell in cells if (match := _HEXADECIMAL.fullmatch(cell))]
    if len(hexadecimals) != len(cells):
        return None
    return as_permutation(np.array([int(digits, 16) for digits in hexadecimals]))


def labels_of_column(column: Column) -> Integers | None:
    integers = as_permutation(column.values)
    return labels_of_strings(column) if integers is None else integers


def labels_in(table: Table, indices: list[int]) -> Integers | None:
    """The labels that one column holds, or that several columns of bits hold together."""
    columns = [table.columns[index] for index in indices]
    if len(columns) == 1:
        return labels_of_column(columns[0])
    if not columns or any(column.values is None for column in columns):
        return None
    return labels_of_bits(np.array([column.values for column in columns]).T)


def is_distribution(values: NDArray[Any] | None) -> bool:
    """Whether they are probabilities that add up to 1, but for rounding to about four decimals."""
    if values is None or values.real.min() < 0 or values.real.max() >= 1 or values.imag.any():
        return False
    return bool(abs(values.real.sum() - 1) < min(1e-3 + 5e-5 * len(values), 0.02))


def adds_up_roughly(values: NDArray[Any]) -> bool:
    """Whether they add up to 1, but for coarse rounding or a row that is lost or repeated."""
    slack = min(max(1.5 * values.real.max(), 0.1), 0.25)
    return bool(abs(values.real.sum() - 1) < slack and not values.imag.any())
