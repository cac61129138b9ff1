"""MacKay's .alist: the sizes, the largest weights, every weight, then each column's ones and each row's."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..._codes.parity_checks import ParityChecks, require_decodable
from .text import decoded


class _Ones(NamedTuple):
    """The matrix's ones, as one half of the file lists them: by column, or by row."""

    pairs: np.ndarray
    """For every one: the column or row that lists it, and its place there. Both count from 0."""
    line_numbers: list[int]
    """Where each column or row is in the file."""


class _Lines:
    """The lines that hold numbers, one at a time. `upcoming` is `None` at the end."""

    def __init__(self, text: str) -> None:
        self._lines = enumerate(re.finditer(r"([^#%\r\n]*)[^\r\n]*(?:\r\n?|\n|\Z)", text), 1)
        self.number = 1
        self.advance()

    def advance(self) -> None:
        self.upcoming: list[int] | None = None
        for number, line in self._lines:
            if cells := re.sub('[,;"\x1a]', " ", line[1]).split():
                self.number = number
                for cell in cells:
                    if not (cell.isascii() and cell.isdigit() and len(cell) < 10):
                        raise self.error(f"expected whole numbers that are not negative, got {cell[:20]!r}")
                self.upcoming = list(map(int, cells))
                return

    def error(self, fault: str) -> ValueError:
        return ValueError(f"line {self.number}: {fault}")

    def expect(self, count: int, what: str) -> list[int]:
        if self.upcoming is None:
            raise self.error(f"the file ends before {what}")
        if len(self.upcoming) != count:
            raise self.error(f"expected {what}, which are {count} numbers, got {len(self.upcoming)}")
        return self.upcoming


def read_alist(content: bytes) -> ParityChecks:
    """Files list either side of the matrix first, so the longer one is taken for the bits of a codeword."""
    lines = _Lines(decoded(content))
    sizes = lines.expect(2, "the matrix's sizes")
    if not min(sizes):
        raise lines.error("the matrix must have a row and a column")
    require_decodable(max(sizes), 0)
    lines.advance()
    largest = lines.expect(2, "the largest weights")
    weights = []
    kinds = ("column", "row") if sizes[0] >= sizes[1] else ("row", "column")
    for kind, size, most in zip(kinds, sizes, largest, strict=True):
        lines.advance()
        weights.append(lines.expect(size, f"the weights of the {kind}s"))
        if max(weights[-1]) > most:
            raise lines.error(f"a {kind} has the weight {max(weights[-1])}, but the largest was said to be {most}")
    if sum(weights[0]) != sum(weights[1]):
        raise lines.error(
            f"the {kinds[1]}s' weights add up to {sum(weights[1])}, and the {kinds[0]}s' to {sum(weights[0])}"
        )
    require_decodable(max(sizes), sum(weights[0]))
    lines.advance()
    first = _read_ones(lines, kinds[0], weights[0], sizes[1])
    second = _read_ones(lines, kinds[1], weights[1], sizes[0])
    if lines.upcoming is not None:
        raise lines.error(f"there are numbers after the last {kinds[1]}")
    is_in_both = np.isin(second.pairs @ [1, sizes[1]], first.pairs @ [sizes[1], 1])
    if not is_in_both.all():
        lister, listed = second.pairs[~is_in_both][0]
        raise ValueError(
            f"line {second.line_numbers[lister]}: {kinds[1]} {lister + 1} lists {kinds[0]} {listed + 1}, "
            f"which does not list it on line {first.line_numbers[listed]}"
        )
    by_row = second if kinds[1] == "row" else first
    rows, columns = by_row.pairs.T
    return ParityChecks.of_ones(rows, columns, max(sizes))


def _read_ones(lines: _Lines, kind: str, weights: list[int], size: int) -> _Ones:
    """Reads a line for each column or each row. Zeros are padding."""
    places: list[int] = []
    line_numbers = []
    for index, weight in enumerate(weights, 1):
        line_numbers.append(lines.number)
        if not weight and (lines.upcoming is None or any(lines.upcoming)):
            continue  # Without padding, its line is empty.
        if lines.upcoming is None:
            raise lines.error(f"the file ends before {kind} {index} of {len(weights)}")
        ones = [place for place in lines.upcoming if place]
        if len(ones) != weight:
            raise lines.error(
                f"{kind} {index} has the weight {weight}, but lists {len(ones)} places; they count from 1"
            )
        if len(set(ones)) != weight:
            raise lines.error(f"{kind} {index} lists a place twice")
        if max(ones, default=0) > size:
            raise lines.error(f"{kind} {index} lists the place {max(ones)}, but the last is {size}")
        places += ones
        lines.advance()
    listers = np.repeat(np.arange(len(weights)), weights)
    return _Ones(np.column_stack([listers, np.array(places, np.int64) - 1]), line_numbers)
