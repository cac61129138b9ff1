"""Finds a matrix among titles, notes, sizes and the names of its rows and columns. No row of numbers is left out."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..table.cells import is_missing, meaning_of
from ..table.table import RowNoun
from .lines import LONGEST_WORD, Line
from .matrix import Matrix, is_binary

# A count that gets this far is no row or column of an H, even with a damaged entry.
_LEAST_COUNT = 3


def matrix_in(lines: list[Line], noun: RowNoun, *, is_base: bool, doubts: list[str]) -> Matrix:
    lines = _without_row_names(lines)
    width = _usual_width(lines, noun)
    rows = [index for index, line in enumerate(lines) if not is_note(line, width)]
    titles = lines[: rows[0]]
    body = lines[rows[0] : rows[-1] + 1]
    sizes, body = _sizes_and_rest(body, width)
    header = titles[-1] if titles and len(titles[-1].values) >= width - 1 else None
    if len(body) > 1 and _numbers_the_columns(body, width, noun, is_base, doubts):
        header = body[0]
        body = body[1:]
    matrix = matrix_of_lines(body, width, noun)
    if header is not None and len(header.values) > width and header.words and _are_numbered(header.words):
        raise ValueError(f"{noun} {header.number} names {len(header.values)} columns, and the matrix has {width}")
    if _numbers_the_rows(matrix.values, header, is_base):
        matrix = Matrix(matrix.values[:, 1:], lambda row, column: _place(noun, body[row], column + 1))
    _require_sizes(sizes, matrix.values.shape, noun)
    _require_one_matrix(body, matrix.values.shape, noun)
    if len(body) == 1 and not is_base and not matrix.values.all():
        doubts.append(f"{noun} {body[0].number} was read as the only check; H needs a {noun} for each of its rows")
    return matrix


def matrix_of_lines(body: list[Line], width: int, noun: RowNoun) -> Matrix:
    """Each line must be `width` numbers. A cell may be empty only if its whole column is."""
    usual_gaps = Counter(line.gaps for line in body).most_common(1)[0][0]
    for line in body:
        if line.words:
            raise ValueError(f"{noun} {line.number}: {line.words[0]!r} is not a number, within the matrix")
        if line.gaps != usual_gaps:
            raise ValueError(f"{noun} {line.number}: a value is missing; write every 0, and -1 for a block of zeros")
        if len(line.values) != width:
            raise ValueError(
                f"{noun} {line.number} has {len(line.values)} values, where the matrix has {width} columns"
            )
    return Matrix(np.array([line.values for line in body]), lambda row, column: _place(noun, body[row], column))


def _place(noun: RowNoun, line: Line, column: int) -> str:
    return f"on {noun} {line.number}, entry {column + 1}"


def _usual_width(lines: list[Line], noun: RowNoun) -> int:
    """The one that holds the most numbers, so that a line of sizes does not outvote a single row."""
    widths = Counter(len(line.values) for line in lines if not line.words)
    if not widths:
        likeliest = max(lines, key=lambda line: int(line.is_number.sum()), default=None)
        if likeliest is None or not likeliest.is_number.any():
            raise ValueError("found no matrix of numbers")
        raise ValueError(f"no {noun} has only numbers: {noun} {likeliest.number} has {likeliest.words[0]!r}")
    return max(widths, key=lambda width: (widths[width] * width, width))


def is_note(line: Line, width: int) -> bool:
    """Whether it is text, and not what is left of a row of this width."""
    if not line.words:
        return False
    cells = len(line.values)
    numbers = int(line.is_number.sum())
    if cells == 1:  # It may be a row of undivided digits.
        word = line.words[0]
        return len(word) < min(width - 1, LONGEST_WORD) or 2 * (word.count("0") + word.count("1")) <= len(word)
    is_row_with_remark = cells > width > 2 and line.is_number[:width].all()
    if is_row_with_remark or (cells == width and all(map(is_missing, line.words))):
        return False
    is_mostly_numbers = 2 * numbers > cells
    return not (is_mostly_numbers and (cells >= width or line.is_number[0]))


def _without_row_names(lines: list[Line]) -> list[Line]:
    """Takes off names such as r1 or c1:, if more rows have one than not."""
    is_named = [len(line.words) == 1 < len(line.values) and not line.is_number[0] for line in lines]
    names = [line.words[0] for line, has_name in zip(lines, is_named, strict=True) if has_name]
    named_cells = sum(len(line.values) - 1 for line, has_name in zip(lines, is_named, strict=True) if has_name)
    if len(names) < 2 or named_cells <= sum(len(line.values) for line in lines if not line.words):
        return lines
    if not all(re.match(r"[^\W\d]", name) and not is_missing(name) for name in names):
        return lines
    return [
        line._replace(values=line.values[1:], words=()) if has_name else line
        for line, has_name in zip(lines, is_named, strict=True)
    ]


def _sizes_and_rest(body: list[Line], width: int) -> tuple[list[Line], list[Line]]:
    """The two sizes that may come first, on one line or on two."""
    for count, cells in ((1, 2), (2, 1)):
        sizes = body[:count]
        if len(body) > count and width > 2 and all(len(line.values) == cells and not line.words for line in sizes):
            rest = body[count:]
            while len(rest) > 1 and is_note(rest[0], width):
                rest = rest[1:]
            return sizes, rest
    return [], body


def _require_sizes(lines: list[Line], shape: tuple[int, int], noun: RowNoun) -> None:
    """They are the rows and columns, or n and k, in either order."""
    sizes = sorted(float(value) for line in lines for value in line.values)
    rows, columns = shape
    if sizes and sizes not in (sorted(shape), [columns - rows, columns]):
        raise ValueError(
            f"{noun} {lines[0].number} has only {sizes[0]:g} and {sizes[1]:g}, "
            f"which are not the sizes of the {rows} x {columns} matrix that follows"
        )


def _counts(values: NDArray[Any]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((values == np.arange(len(values)) + values[0]).all())


def _numbers_the_columns(body: list[Line], width: int, noun: RowNoun, is_base: bool, doubts: list[str]) -> bool:
    """Whether the first line is a header of numbers, as pandas writes."""
    first = body[0]
    if first.words or not _counts(first.values):
        return False
    if len(first.values) == width and first.gaps[:1] == (0,) and not body[1].gaps:
        return True  # The corner above the rows' names is empty.
    if len(first.values) == width - 1:
        return _counts(np.array([line.values[0] for line in body[1:]]))  # The corner above an index is empty.
    if len(first.values) != width or first.values[-1] < _LEAST_COUNT:
        return False
    if not is_base:
        return all(is_binary(line.values) for line in body[1:] if not line.words)
    doubt = f"{noun} {first.number} may number the columns, or hold shifts"
    settle = "remove it if it numbers them, and else save the matrix as .qc, after its columns, rows and lifting size"
    if not all((line.values >= 0).all() for line in body):  # Among rows with blocks of zeros it would be a strange one.
        raise ValueError(f"{doubt}; {settle}")
    doubts.append(f"{doubt}, as which it was read; {settle}")
    return False


def _numbers_the_rows(values: NDArray[Any], header: Line | None, is_base: bool) -> bool:
    """Whether the first column is an index. Shifts may count too, so in a base matrix only a header tells."""
    width = values.shape[1]
    if width < 3 or not _counts(values[:, 0]):
        return False
    if header is not None and len(header.values) == width - 1 and _names_columns(header):
        return True
    if header is not None and len(header.values) == width and header.words:
        name = header.words[0]
        if meaning_of(name).role == "index" and not re.search(r"\d", name) and _names_columns(header):
            return True
    return not is_base and values[-1, 0] >= _LEAST_COUNT and is_binary(values[:, 1:])


def _names_columns(header: Line) -> bool:
    """Whether it is numbers or names such as V1, and no title that happens to have as many words."""
    if len(header.words) < 2:
        return _counts(header.values[len(header.words) :])
    return _are_numbered(header.words[1:])


def _are_numbered(names: tuple[str, ...]) -> bool:
    return all(re.fullmatch(r"[^\W\d]+\d+", name) for name in names)


def _require_one_matrix(body: list[Line], shape: tuple[int, int], noun: RowNoun) -> None:
    """G and H together have as many rows as columns."""
    breaks = np.flatnonzero(np.diff([line.number for line in body]) > 1)
    if shape[0] == shape[1] > 2 and len(breaks) == 1:
        raise ValueError(
            f"{noun} {body[breaks[0] + 1].number} may go on with one square H, or begin a second matrix, as H does "
            "after G; close the gap, or keep H alone"
        )
