"""MacKay's .alist: the sizes, the largest weights, every weight, then each column's ones and each row's."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._base.checks import Integers
from ..._codes.parity_checks import MAX_BITS, require_decodable
from ..table.cells import number_in

_LINE = re.compile(r"([^#%\r\n]*)[^\r\n]*(?:\r\n?|\n|\Z)")
_SEPARATORS = str.maketrans(dict.fromkeys(',;|"\x1a\0\ufeff', " "))
_WORD_OR_RULE = re.compile(r"\W*[^\W\d]{2}|[-=_*]{3}")
_MAX_TITLE = 200  # In lines. It bounds the time that is spent on a file of another kind.
_TITLE_WORDS = 20  # A title has a word among its first so many cells.


class Alist(NamedTuple):
    """The ones of a matrix whose columns are the side that the file lists first. MacKay's files list the bits first."""

    shape: tuple[int, int]
    rows: Integers
    columns: Integers


class _Ones(NamedTuple):
    """The matrix's ones, as one half of the file lists them: by column, or by row."""

    pairs: np.ndarray
    """For every one: the column or row that lists it, and its place there. Both count from 0."""
    line_numbers: list[int]
    """Where each column or row is in the file."""


class _Lines:
    """The lines that hold numbers, one at a time. `upcoming` is `None` at the end."""

    def __init__(self, text: str) -> None:
        self._lines = enumerate(_LINE.finditer(text), 1)
        self.number = 1
        self.advance(is_in_title=True)

    def advance(self, *, is_in_title: bool = False) -> None:
        """Passes over headings and notes. The weights show it if one of them was a damaged line."""
        self.upcoming: list[int] | None = None
        for number, line in self._lines:
            if cells := line[1].partition("//")[0].translate(_SEPARATORS).split(maxsplit=MAX_BITS):
                if _is_text(cells, is_in_title and number < _MAX_TITLE):
                    continue
                self.number = number
                self.upcoming = list(map(self._whole_number, cells))
                return

    def _whole_number(self, cell: str) -> int:
        if cell.isascii() and cell.isdigit() and len(cell) < 10:
            return int(cell)
        number = number_in(cell)
        if not (isinstance(number, float) and number.is_integer() and 0 <= number < 1e9):
            raise self.error(f"expected whole numbers that are not negative, got {cell[:20]!r}")
        return int(number)

    def error(self, fault: str) -> ValueError:
        return ValueError(f"line {self.number}: {fault}")

    def expect(self, count: int, what: str) -> list[int]:
        if self.upcoming is None:
            raise self.error(f"the file ends before {what}")
        if len(self.upcoming) != count:
            raise self.error(f"expected {what}, which are {count} numbers, got {len(self.upcoming)}")
        return self.upcoming


def _is_text(cells: list[str], is_in_title: bool) -> bool:
    """Whether it starts with a word. A title may also start otherwise, as in "802.11n code" or a date."""
    if is_in_title:
        may_be_damaged_sizes = len(cells) == 2 and cells[0].isdigit()
        return not may_be_damaged_sizes and any(number_in(cell) is None for cell in cells[:_TITLE_WORDS])
    return not cells[0].isdigit() and bool(_WORD_OR_RULE.match(cells[0])) and number_in(cells[0]) is None


def is_alist(text: str) -> bool:
    """Whether it starts with two pairs of numbers, and goes on as no table of two columns would."""
    with suppress(ValueError):
        lines = _Lines(text)
        sizes = lines.expect(2, "the sizes")
        lines.advance()
        lines.expect(2, "the largest weights")
        lines.advance()
        weights = lines.upcoming or []
        return len(weights) > 2 or len(weights) == sizes[0] > 0
    return False


def read_alist(text: str) -> Alist:
    """Places count from 1, unless the file agrees with itself only if they count from 0."""
    try:
        return _read(text, origin=1)
    except ValueError:
        with suppress(ValueError):
            return _read(text, origin=0)
        raise


def _read(text: str, origin: int) -> Alist:
    lines = _Lines(text)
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
    weights_line = lines.number
    lines.advance()
    first = _read_ones(lines, kinds[0], weights[0], sizes[1], origin)
    if lines.upcoming is None:
        _require_weights(first, weights[1], kinds, weights_line)
    else:
        _require_agreement(first, _read_ones(lines, kinds[1], weights[1], sizes[0], origin), kinds, sizes)
    if lines.upcoming is not None:
        raise lines.error(f"there are numbers after the last {kinds[1]}")
    return Alist((sizes[1], sizes[0]), rows=first.pairs[:, 1], columns=first.pairs[:, 0])


def _require_weights(first: _Ones, weights: list[int], kinds: tuple[str, str], line: int) -> None:
    """A file that ends after its first half has only the weights of the other side to be checked against."""
    counts = np.bincount(first.pairs[:, 1], minlength=len(weights))
    if (wrong := np.flatnonzero(counts != weights)).size:
        index = wrong[0]
        raise ValueError(
            f"line {line}: {kinds[1]} {index + 1} has the weight {weights[index]}, "
            f"but {counts[index]} {kinds[0]}s list it"
        )


def _require_agreement(first: _Ones, second: _Ones, kinds: tuple[str, str], sizes: list[int]) -> None:
    is_in_both = np.isin(second.pairs @ [1, sizes[1]], first.pairs @ [sizes[1], 1])
    if not is_in_both.all():
        lister, listed = second.pairs[~is_in_both][0]
        raise ValueError(
            f"line {second.line_numbers[lister]}: {kinds[1]} {lister + 1} lists {kinds[0]} {listed + 1}, "
            f"which does not list it on line {first.line_numbers[listed]}"
        )


def _read_ones(lines: _Lines, kind: str, weights: list[int], size: int, origin: int) -> _Ones:
    """Reads a line for each column or each row. Places count from `origin`, and further zeros are padding."""
    places: list[int] = []
    line_numbers = []
    for index, weight in enumerate(weights, 1):
        line_numbers.append(lines.number)
        if not weight and (lines.upcoming is None or any(lines.upcoming)):
            continue  # Without padding, its line is empty.
        if lines.upcoming is None:
            raise lines.error(f"the file ends before {kind} {index} of {len(weights)}")
        counted = (
            lines.upcoming if origin else [place + 1 for place in lines.upcoming[:weight]] + lines.upcoming[weight:]
        )
        ones = [place for place in counted if place]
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
