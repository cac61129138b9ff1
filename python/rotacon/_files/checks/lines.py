"""The numbers on each line of a matrix in text, without a string for every cell of the file.

The entries are whole, so no separator has to be chosen: a comma is a decimal mark only in the likes of 1,0;0,0.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import TooLargeError
from ..._codes.parity_checks import MAX_BITS
from ..formats.text import NumberedLine
from ..table.cells import number_in

LONGEST_WORD = 40  # The characters that are kept of a cell that is no number.
_WORDS_KEPT = 8  # Of a line. They are enough to tell a header from a title.
_MAX_CELLS = MAX_BITS + 1  # On a line: an entry for each bit, and the row's name.
_MAX_LINES = 2**20  # Each takes some 400 bytes beside its numbers.
_MAX_SPELLINGS = 2**16  # How many different cells are remembered. A matrix has far fewer.
_NO_NUMBER = math.inf  # Stands for a cell that is no finite number.
# Papers print a dash for a block of zeros.
_NAMED_VALUES = {"true": 1.0, "false": 0.0, "-": math.nan, "--": math.nan, "\u2014": math.nan}
# Quotes, and the rules of Markdown and LaTeX.
_MARKS = str.maketrans(dict.fromkeys("\"'|&\\", " "))
_WHOLE_WITH_COMMA = re.compile(r"-|-?\d+(,0+)?|-?\d,\d+[eE][-+]?\d+")
_SAMPLE = 2000  # The characters of a line that show how it is written.


class Line(NamedTuple):
    number: int
    """Counted from 1, as an editor shows it."""
    values: NDArray[Any]
    """One for each cell that is not empty: NaN for a dash, and infinity for a word."""
    words: tuple[str, ...] = ()
    """The first few cells that are no numbers."""
    gaps: tuple[int, ...] = ()
    """Which cells are empty, apart from those at the end."""

    @property
    def is_number(self) -> NDArray[np.bool_]:
        return np.asarray(self.values != _NO_NUMBER)


class _Values(dict[str, float]):
    """Parses each spelling once."""

    def __missing__(self, cell: str) -> float:
        number = _NAMED_VALUES.get(cell.lower(), number_in(cell))
        value = number if isinstance(number, float) and not math.isinf(number) else _NO_NUMBER
        if len(self) < _MAX_SPELLINGS:
            self[cell] = value
        return value


def number_lines(lines: Iterable[NumberedLine], *, may_be_undivided: bool) -> list[Line]:
    """If `may_be_undivided`, a line such as 1101 is four entries."""
    values_by_cell = _Values()
    parsed: list[Line] = []
    for number, line in lines:
        for row in _rows_on(_without_decimal_commas(line).translate(_MARKS)):
            if len(parsed) == _MAX_LINES:
                raise TooLargeError(f"too large: a matrix in text has at most {_MAX_LINES:,} lines")
            digits = row.strip(" \t,;")
            if may_be_undivided and re.fullmatch("[01]{2}[0-9]*|[0-9]{8,}", digits):
                parsed.append(Line(number, np.frombuffer(digits.encode(), np.int8) - np.int8(ord("0"))))
            elif cells := _cells(row, number):
                parsed.append(_line(number, cells, values_by_cell))
    return parsed


def _without_decimal_commas(line: str) -> str:
    """Of the whole numbers on a line that has another separator."""
    if ",0" not in line or not any(mark in line.strip(' \t;"') for mark in ' \t;|"'):
        return line
    cells = re.split(r'","|[\s;|"]+', line[:_SAMPLE])
    is_decimal = all(map(_WHOLE_WITH_COMMA.fullmatch, filter(None, cells[:-1] if len(line) > _SAMPLE else cells)))
    return re.sub(r"(?<=\d),(?=\d)", ".", line) if is_decimal else line


def _rows_on(line: str) -> Iterator[str]:
    """A semicolon ends a row, as in MATLAB, if something else parts the entries."""
    line = line.rstrip("; \t")
    if ";" in line and re.search(r"\d[ \t,]+[-\d]", line[:_SAMPLE]) and not re.search(r"[^\W\deE]", line[:_SAMPLE]):
        yield from (row[0] for row in re.finditer("[^;]+", line))
    else:
        yield line


def _cells(row: str, number: int) -> list[str]:
    row = row.rstrip(" \t,;").replace(";", ",")
    if "," in row:
        row = row.replace("\t", " ").replace(", ", ",")
    separator = "," if "," in row else "\t" if "\t" in row and " " not in row else None
    cells = row.split(separator, _MAX_CELLS)
    if len(cells) > _MAX_CELLS:
        raise TooLargeError(f"too large: a code has at most {MAX_BITS:,} bits, and line {number} has more entries")
    if separator and " " in row:
        return [word for cell in cells for word in cell.split() or [""]]
    return cells


def _line(number: int, cells: list[str], values_by_cell: _Values) -> Line:
    values = np.fromiter(map(values_by_cell.__getitem__, cells), float, len(cells))
    others = np.flatnonzero(values == _NO_NUMBER).tolist()
    gaps = tuple(index for index in others if not cells[index])
    words = tuple(cells[index][:LONGEST_WORD] for index in others[: len(gaps) + _WORDS_KEPT] if cells[index])
    return Line(number, _compact(np.delete(values, gaps) if gaps else values), words, gaps)


def _compact(values: NDArray[Any]) -> NDArray[Any]:
    """In the smallest type that holds them, which for a large H is an eighth of the memory."""
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.int8, np.float32):
            if ((narrow := values.astype(dtype)) == values).all():
                return narrow
    return values
