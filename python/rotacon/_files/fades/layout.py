"""Finds the table of fades among titles and notes, and the names of its columns. No row of numbers is left out."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ..table.cells import is_failed_number, is_missing, number_in
from ..table.layout import SUMMARY
from ..table.table import Column, Row, RowNoun
from .names import name_of

_MAX_HEAD = 200  # The first draw must come within this many rows.
# Measured values hardly rise along a whole row by chance, if that row is the only one of so many that does.
_ENOUGH_ROWS = 8
_FAR_LARGER = 100  # 40 dB. One draw is hardly so much stronger than all of the next few.
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.:])\d\d?\1\d.*|\d\d?:\d\d.*")
_NO_UNIT = re.compile(r"[(\[]?-+[)\]]?")  # In a row of units under the header, or a rule there.
_NAME_LIKE_A_NUMBER = re.compile(r"(?i)(i|j|im)\s?\d*")


def value_in(cell: str) -> float | complex | None:
    """As `number_in`, but I1 and Im2 are names."""
    return None if cell[:1].isalpha() and _NAME_LIKE_A_NUMBER.fullmatch(cell) else number_in(cell)


def _is_word(cell: str) -> bool:
    """Neither a number, nor what is left of one."""
    if not cell or value_in(cell) is not None or is_missing(cell):
        return False
    return bool(_DATE_OR_TIME.fullmatch(cell) or cell[0].isalpha()) or not is_failed_number(cell)


def _is_text(row: Row) -> bool:
    return any(map(_is_word, row.cells)) and all(value_in(cell) is None for cell in row.cells)


def columns_in(rows: list[Row], noun: RowNoun, doubts: list[str]) -> list[Column]:
    comments = [row for row in rows if row.is_comment and row.cells]
    rows = [row for row in rows if not row.is_comment and row.cells]
    typical = _typical_row(rows)
    start = _first_draw(rows, typical)
    end = len(rows)
    while end > start + 1 and _is_note(rows[end - 1], typical):
        end -= 1
    if _is_numbering(rows[start], rows[start + 1 : end], noun, doubts):
        start += 1
    headings = rows[:start]
    body = [row for row in rows[start:end] if not any(row.cells == heading.cells for heading in headings[-2:])]
    _require_one_table(body, comments, noun)
    width = len(typical.cells)
    names = _names(headings, width) or _names_in_comments([row for row in comments if row.line < body[0].line], width)
    width = len(names) if names else width
    for row in body:
        if len(row.cells) > width or (not names and len(row.cells) < width):
            raise ValueError(f"{noun} {row.line} has {len(row.cells)} values, and the others have {width}")
    return [_column(names[index] if names else None, index, body, noun) for index in range(width)]


def _typical_row(rows: list[Row]) -> Row:
    """One of the usual width, from the middle, where neither titles nor notes are."""
    numeric = [row for row in rows if any(value_in(cell) is not None for cell in row.cells)]
    if not numeric:
        raise ValueError("found no table of numbers")
    cell_counts = Counter[int]()
    for row in numeric:
        cell_counts[len(row.cells)] += row.span * (1 + (value_in(row.cells[0]) is not None))
    width = max(cell_counts, key=lambda width: (cell_counts[width] * width, width))
    fitting = [row for row in numeric if len(row.cells) == width]
    return min(fitting[len(fitting) // 2 :][:3], key=lambda row: sum(map(_is_word, row.cells)))


def _misplaced_words(row: Row, typical: Row) -> list[str]:
    """Its words, but for those in the table's columns of text."""
    is_aligned = len(row.cells) == len(typical.cells)
    return [
        cell
        for index, cell in enumerate(row.cells)
        if _is_word(cell) and not (is_aligned and _is_word(typical.cells[index]))
    ]


def _first_draw(rows: list[Row], typical: Row) -> int:
    """The index of its row. What may be a damaged draw is never skipped: it is reported later, by its line."""
    width = len(typical.cells)
    start = 0
    for index, row in enumerate(rows[:_MAX_HEAD]):
        cells = row.cells
        words = _misplaced_words(row, typical)
        if index and all(map(_NO_UNIT.fullmatch, cells)):
            start = index + 1
            continue
        if row is typical or (len(cells) == width and not words and cells[0]):
            break
        if len(cells) == width:
            names_the_rows = name_of(cells[0]).role in ("draw", "fade") and (
                cells[0] in words or (not cells[0] and _may_be_names(cells[1:]))
            )
            is_heading = _is_text(row) or 2 * len(words) > width or names_the_rows or _is_title(cells, words, typical)
        elif words:
            is_heading = 2 * len(words) >= len(cells) or _is_title(cells, words, typical)
        else:
            is_heading = _is_sizes(cells, sum(later.span for later in rows[index + 1 :]), width)
        if is_heading:
            start = index + 1
    return start


def _may_be_names(cells: list[str]) -> bool:
    """Numbers name columns if they are whole, as subcarriers are, or rise, as frequencies do."""
    numbers = [number for number in map(value_in, cells) if number is not None]
    if any(isinstance(number, complex) for number in numbers):
        return False
    return not np.mod(numbers, 1).any() or (len(numbers) > 2 and bool((np.diff(numbers) > 0).all()))


def _is_title(cells: list[str], words: list[str], typical: Row) -> bool:
    """A word with whole numbers, such as "Run 3", where the draws have none."""
    numbers = [cell for cell in cells if cell and cell not in words]
    has_whole_draws = all(re.fullmatch(r"[-+]?\d+", cell) or _is_word(cell) for cell in typical.cells)
    return cells[0] in words and all(map(str.isdecimal, numbers)) and not has_whole_draws


def _is_sizes(cells: list[str], count: int, width: int) -> bool:
    return len(cells) <= 2 and str(count) in cells and set(cells) <= {str(count), str(width), str(width // 2)}


def _is_note(row: Row, typical: Row) -> bool:
    """Whether the last row is a note or a summary. One word under a single column may be a damaged value."""
    lead = next(filter(None, row.cells))
    if row is typical or not _is_word(lead):
        return False
    if SUMMARY.fullmatch(lead):
        return not SUMMARY.fullmatch(typical.cells[0])
    words = _misplaced_words(row, typical)
    return _is_text(row) or (len(row.cells) != len(typical.cells) and 2 * len(words) >= len(row.cells))


def _is_numbering(first: Row, others: list[Row], noun: RowNoun, doubts: list[str]) -> bool:
    """Whether a first row of numbers names the columns, as 0, 1, 2 or the subcarriers' frequencies do."""

    def reals_in(row: Row) -> list[float] | None:
        values = [value for value in map(value_in, row.cells) if isinstance(value, float)]
        return values if len(values) == len(row.cells) else None

    values = reals_in(first)
    if values is None or not others or first.span > 1 or not np.isfinite(values).all():
        return False
    sample = [reals_in(row) for row in others[:_ENOUGH_ROWS]]
    steps = np.diff(values)
    is_whole = all(re.fullmatch(r"[-+]?\d+", cell) for cell in first.cells)
    are_others_whole = any(all(re.fullmatch(r"[-+]?\d+", cell) for cell in row.cells) for row in others[:_ENOUGH_ROWS])
    is_count = is_whole and values[0] in (0, 1) and (steps == 1).all() and (len(values) > 1 or values[0] == 0)
    is_even = len(steps) > 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    is_rising = (steps > 0).all() and (is_count or is_even or (is_whole and len(steps) > 2))
    if not is_rising or (are_others_whole and len(values) < _ENOUGH_ROWS):
        return False
    if len(values) >= _ENOUGH_ROWS:
        return not all(row is not None and (np.diff(row) > 0).all() for row in sample)
    if is_whole and len(values) > 1 and (len(values) > 2 or len(others) >= _ENOUGH_ROWS):
        return True
    largest = max((abs(value_in(cell) or 0) for row in others[:_ENOUGH_ROWS] for cell in row.cells), default=0)
    is_far_larger = max(map(abs, values)) > _FAR_LARGER * largest
    if is_even and is_far_larger:
        return True
    if is_whole or is_far_larger:
        doubts.append(f"{noun} {first.line} was read as a draw; if it numbers the columns, remove it or use names")
    return False


def _require_one_table(body: list[Row], comments: list[Row], noun: RowNoun) -> None:
    """Refuses real parts that are followed by imaginary ones."""
    for row in comments:
        is_between = body[0].line < row.line < body[-1].line
        if is_between and len(row.cells) <= 3 and name_of(" ".join(row.cells)).role == "imaginary":
            raise ValueError(
                f"{noun} {row.line} may begin a table of imaginary parts; put them beside the real ones, "
                "under a header such as re1, im1, re2, im2"
            )


def _names(headings: list[Row], width: int) -> list[str] | None:
    """From the last heading. One above it that has a name for each column, or for each few, is joined to it."""
    fitting = [row.cells for row in headings[-3:] if len(row.cells) >= width - 1]
    if not fitting:
        return None
    names = _with_units_joined(fitting[-1], width)
    if len(names) == width - 1 > 1 and all(name_of(name).is_numbered or name_of(name).is_known for name in names):
        names = ["", *names]  # R leaves out the name of its index, and pandas does where it prints a table.
    is_header = len(names) == width or (len(names) > width and all(name_of(name).is_known for name in names))
    if not is_header:
        return None
    if len(fitting) > 1 and len(upper := fitting[-2]) <= len(names):
        are_units = len(upper) == len(names) and not any(name_of(name).is_numbered for name in names)
        if are_units and not any(name_of(name).role in ("real", "imaginary", "phase") for name in names):
            return [f"{name} {unit}" for name, unit in zip(upper, names, strict=True)]
    return names


def _with_units_joined(cells: list[str], width: int) -> list[str]:
    """Where spaces part the columns, they also part "time (s)"."""
    names: list[str] = []
    for cell in cells:
        if names and len(cells) > width and re.fullmatch(r"[(\[].*[)\]]", cell):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _names_in_comments(comments: list[Row], width: int) -> list[str] | None:
    """A comment is a header only if all its words look like names, since it may as well be a sentence."""
    for row in reversed(comments[-3:]):
        cells = row.cells if len(row.cells) > 1 else re.split(r"[\s,;]+", row.cells[0])
        names = _with_units_joined([cell.strip(",;") for cell in cells], width)
        if len(names) == width + 1 and names[0].endswith(":"):
            names = names[1:]  # As in "columns: re im".
        if len(names) == width and all(name_of(name).is_known or name_of(name).is_numbered for name in names):
            return names
    return None


def _column(name: str | None, index: int, body: list[Row], noun: RowNoun) -> Column:
    """It has no values if it is text, and also a fault if it was meant to be numbers."""
    cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
    numbers = list(map(number_in, cells))
    if (any(cells) or not name) and all(_is_word(cell) or not cell for cell in cells):
        return Column(name, None)
    values = np.array([np.nan if number is None else number for number in numbers])
    lines = np.array([row.line for row in body])
    for position, row in enumerate(body):
        if row.following is not None:
            values = np.insert(
                values.astype(np.result_type(values, row.following)), position + 1, row.following[:, index]
            )
            lines = np.insert(lines, position + 1, np.arange(row.line + 1, row.line + row.span))
    if (is_finite := np.isfinite(values)).all():
        return Column(name, values if values.imag.any() else values.real)
    line = lines[is_finite.argmin()]
    cell = next(
        (cell for row, cell in zip(body, cells, strict=True) if row.line == line), str(values[is_finite.argmin()])
    )
    fault = f"{cell[:40]!r} is not a finite number" if cell else "a value is missing"
    return Column(name, None, None, f"{noun} {line}, column {index + 1}: {fault}")
