"""Delimited text: its encoding, comments and separators."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats
from ..storage import MAX_NUMBERS, require_numbers
from ..table.cells import bits_in, is_hexadecimal, is_missing, number_in, plain_minus
from ..table.table import Row, row_of

DecimalMark: TypeAlias = Literal[".", ","]
_Splitter: TypeAlias = Callable[[str], list[str]]
BulkReader: TypeAlias = Callable[[bytes, str, list[str]], NDArray[Any] | None]
"""Reads many lines at once, given the line before them and its cells. It may raise `ValueError` or give `None`."""
# A line's number, counted from 1, and its text.
NumberedLine: TypeAlias = tuple[int, str]

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What a spreadsheet writes for a failed cell, such as #N/A, #DIV/0! or ####. It must not be taken for a comment.
ERROR_CELL = r"\#(?:N/?[AV]\b|[A-Z/0]+[!?]|\#{2,}[,;\t\ ]+[-+]?[\d.]+(?:[,;\t\r\n]|$))"
_COMMENT = re.compile(rf"[\"\s]*(?:(?!{ERROR_CELL})#+|%+|//|!)")
_TRAILING_COMMENT = re.compile(rf"\s(?:(?!{ERROR_CELL})#|%\s|//).*")
# A whole row in brackets, such as (1, 2) or [1 2];
_BRACKETED = re.compile(r"\s*(?:\(([^][(){},]*,[^][(){}]*)\)|[\[{]([^][{}]*)[\]}])[\s,;]*")
_LINE_END = re.compile(r"\r\n|[\r\n\x85\u2028]")
# Lines that only decorate a table: Excel's sep=; line, a rule, or a Markdown fence.
_DECORATION = re.compile(r'"?sep=."?\s*|[-=+|:_*\s]{3,}|```\w*\s*')
_COLUMNS_HEADING = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")
# The delimiters that are tried besides spaces. Of two that split a file equally well, the first wins.
_DELIMITERS = ";\t|,"
# This many lines at each end of a long table are read one by one, because titles, headers and notes are there.
_EDGE_LINES = 40
# NumPy reads the lines between if they have this many characters. Fewer are quick enough one by one.
_LEAST_BULK = 2**14
# In characters. The rest of a comment is not looked at, unless the table is wide enough to need it for a header.
_LONGEST_COMMENT = 2000
_LONGEST_NAME = 32
# For `bytes.translate`: 1 for a digit, and 0 for any other byte.
_DIGIT_MASK = bytes(code in b"0123456789" for code in range(256))


def decoded(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:4096]
    if head.count(0) > len(head) // 4:  # UTF-16 without a mark: every other byte of plain text is zero.
        return content.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and signs, and the rest is only ever a title or a name.
        return content.decode("cp1252", errors="replace")


def _on_delimiter(delimiter: str) -> _Splitter:
    def split(line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(delimiter)]
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            return [line]

    return split


def _on_spaces(line: str) -> list[str]:
    """Splits on spaces. A sign that stands alone, as in 1 + 2i, joins its neighbours."""
    joined = re.sub(r"(?<=[\d.])\s?([+-])\s+|\s(\*)\s|(?<=[\d.]) (?=[ijI](?:\s|$))", r"\1\2", " ".join(line.split()))
    return _on_delimiter(" ")(joined)


def on_spaces_between_complex(line: str) -> list[str]:
    """Splits on spaces, but keeps 1 -2i as one number, unless a bare 2i on the line shows that it is two."""
    line = " ".join(line.split())
    if re.search(r"(?<![-+*] )(?<!\S)[\d.]+[ij](?!\S)", line):
        return _on_spaces(line)
    return _on_spaces(re.sub(r"(?<=[\d.]) (?=[+-][\d.,eE+-]{0,60} ?[ij](?:\s|$))", "", line))


def _splitter(lines: list[str], decimal: DecimalMark | None) -> _Splitter:
    """The way of splitting that makes the most cells of a sample numbers."""
    sample = lines[:20] + lines[20 :: 1 + len(lines) // 50]
    delimiters = [delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in sample)]
    if decimal == "," and not any('"' in line for line in sample):
        delimiters = [delimiter for delimiter in delimiters if delimiter != ","]
    candidates = [*map(_on_delimiter, delimiters), on_spaces_between_complex, _on_spaces]
    tables = [[[cell for cell in split(line[:2000]) if cell] for line in sample] for split in candidates]
    value_shares = [[sum(map(_is_value, cells)) / max(len(cells), 1) for cells in table] for table in tables]
    # Only the lines that some way of splitting turns mostly into numbers have a say, so titles and notes have none.
    data_rows = [row for row, best in enumerate(map(max, zip(*value_shares, strict=True))) if best > 0.6]

    def score(candidate: int) -> float:
        rows = data_rows or range(len(sample))
        widths = [len(cells) for cells in tables[candidate]]
        usual_width = Counter(widths[row] for row in rows).most_common(1)[0][0]
        return sum(value_shares[candidate][row] * (1 if widths[row] == usual_width else 0.9) for row in rows)

    if decimal != "," and delimiters == [","] and _are_commas_separators(lines, decimal):
        return _on_delimiter(",")
    return candidates[max(range(len(candidates)), key=score)]


def _is_value(cell: str) -> bool:
    return number_in(cell) is not None or is_hexadecimal(cell) or (cell[0] in "'=[" and bits_in(cell) is not None)


def _are_commas_separators(lines: list[str], decimal: DecimalMark | None) -> bool:
    """Whether lines that are all like 0,75 are known to hold two numbers each. Raises if they may hold one or two.

    Pairs would hardly leave the second number never negative, and a line without a comma may be a whole number or a
    damaged pair.
    """
    data = [line.strip() for line in lines if not re.search(r"[^\W\d]", line)]
    words = [line.strip() for line in lines if re.search(r"[^\W\d]", line)]
    if not data or not all(re.fullmatch(r"[+-]?\d+(,\d+)?", line) for line in data):
        return False
    if decimal == "." or any("," in line for line in words):
        return True
    is_mixed = not words and len({"," in line for line in data}) > 1
    if is_mixed or any(re.search(r"^-.*,|,0\d", line) for line in data):
        example = next(line for line in data if "," in line)
        settle = 'pass decimal="," or decimal="." (--decimal)'
        raise ValueError(f"the comma in {example!r} may be a decimal mark or a separator; {settle}")
    return False


def _without_brackets(line: str) -> str:
    """The line without the brackets around all of it. Those around one cell of several stay."""
    match = _BRACKETED.fullmatch(line) if line.lstrip()[:1] in "[({" else None
    return line if match is None else match[1] or match[2] or ""


def _unwrapped(lines: list[NumberedLine]) -> list[NumberedLine]:
    """Joins the parts in which MATLAB's console shows a wide matrix, under "Columns 1 through 4" and so on."""
    starts = [index for index, (_, line) in enumerate(lines) if _COLUMNS_HEADING.fullmatch(line)]
    parts = [lines[start + 1 : end] for start, end in zip(starts, [*starts[1:], None], strict=False)]
    if not parts:
        return lines
    if len(set(map(len, parts))) > 1:
        raise ValueError(f"the parts of the matrix from line {lines[starts[0]][0]} on differ in their number of rows")
    return lines[: starts[0]] + [(row[0][0], "  ".join(line for _, line in row)) for row in zip(*parts, strict=True)]


def checked_text(text: str, *, is_counted: bool = True) -> str:
    """The text with plain minus signs and no invisible marks, unless it is binary or too large.

    Unless `is_counted`, only its lines are counted, for a reader that takes more numbers if they come in bulk.
    """
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("this is neither text nor a known binary format (.npy, .npz, .mat, .xlsx)")
    if len(text) > MAX_NUMBERS:
        require_numbers(max(text.count("\n"), text.count("\r")))
    if is_counted:
        require_few_numbers(text)
    return text if text.isascii() else re.sub("[\ufeff\u200b]", "", plain_minus(text))


def require_few_numbers(text: str) -> None:
    """Counts runs of digits without parsing them, so that a file that is too large is refused at once."""
    if len(text) <= 2 * MAX_NUMBERS:  # A number and its separator take at least two characters.
        return
    count = 0
    step = 2**20
    for start in range(0, len(text), step):
        piece = (text[start - 1 : start + step] if start else " " + text[:step]).encode("ascii", "replace")
        digits = np.frombuffer(piece.translate(_DIGIT_MASK, b".eE+-"), np.uint8)
        count += int(np.count_nonzero(digits[1:] > digits[:-1]))
        require_numbers(count)


def rows_of_text(text: str, decimal: DecimalMark | None, *, may_read_in_bulk: bool = True) -> list[Row]:
    """The rows, and then the comments. Rows read in bulk hang on one `Row`, so they cannot be chosen by their lines."""
    if may_read_in_bulk and (rows := rows_in_bulk(text, decimal, _plain_reals)):
        return rows
    return _rows(list(enumerate(_LINE_END.split(text), 1)), decimal)


def table_lines(text: str) -> list[NumberedLine]:
    """The lines that `rows_of_text` would split, for a reader that needs no string for every cell."""
    return _lines_and_comments(enumerate(_LINE_END.split(text), 1))[0]


def _lines_and_comments(numbered: Iterable[NumberedLine]) -> tuple[list[NumberedLine], list[NumberedLine]]:
    lines: list[NumberedLine] = []
    comments = []
    for number, line in numbered:
        if marker := _COMMENT.match(line):
            comments.append((number, line[marker.end() :].strip(" ")))
            continue
        if "#" in line or "%" in line or "//" in line:
            line = _TRAILING_COMMENT.sub("", line)
        line = _without_brackets(line)
        if line.strip() and not _DECORATION.fullmatch(line):
            lines.append((number, line))
    if not (lines := _unwrapped(lines)):
        raise ValueError("found no table of numbers: the file is empty, or all comments")
    return lines, comments


def _rows(numbered: list[NumberedLine], decimal: DecimalMark | None) -> list[Row]:
    lines, comments = _lines_and_comments(numbered)
    split = _splitter([line for _, line in lines], decimal)
    is_on_spaces = split in (_on_spaces, on_spaces_between_complex)
    rows = []
    cell_count = 0
    for number, line in lines:
        row = row_of(number, split(line.rstrip("; ") if is_on_spaces else line))
        rows.append(row)
        cell_count += len(row.cells)
        require_numbers(cell_count)
    room = max(_LONGEST_COMMENT, _LONGEST_NAME * len(rows[len(rows) // 2].cells))  # A comment may name every column.
    return rows + [row_of(number, split(line[:room]), is_comment=True) for number, line in comments if line]


def rows_in_bulk(text: str, decimal: DecimalMark | None, read: BulkReader) -> list[Row] | None:
    """A long table's first and last lines as usual, and all between by `read`. `None` unless it can read them."""
    start = 0
    end = len(text)
    for _ in range(_EDGE_LINES):
        start = text.find("\n", start) + 1
        end = text.rfind("\n", 0, max(end, 0))
    if not start or end - start < _LEAST_BULK:
        return None
    head = _LINE_END.split(text[:start])[:-1]
    tail = _LINE_END.split(text[end + 1 :])
    bulk_lines = text.count("\n", start, end) + 1
    rows = _rows([*enumerate(head, 1), *enumerate(tail, len(head) + bulk_lines + 1)], decimal)
    # The last row of the head shows how the lines after it are split, and then carries them.
    last = next((index for index, row in enumerate(rows) if row.line == len(head) and not row.is_comment), None)
    if last is None:
        return None
    cells = rows[last].cells
    with suppress(ValueError):
        bulk = read(text[start:end].encode("ascii", "replace"), head[-1], cells)
        if bulk is not None and bulk.shape == (bulk_lines, len(cells)):
            return [*rows[:last], rows[last]._replace(following=bulk), *rows[last + 1 :]]
    return None


def _plain_reals(content: bytes, line: str, cells: list[str]) -> Floats | None:
    if any(type(number_in(cell)) is not float for cell in cells):
        return None
    delimiters = [mark for mark in _DELIMITERS if [cell.strip() for cell in line.split(mark)] == cells]
    file = io.BytesIO(content if delimiters == [","] else content.replace(b",", b"."))
    delimiter = delimiters[0] if len(delimiters) == 1 else None
    bulk = np.loadtxt(file, delimiter=delimiter, comments=None, ndmin=2, encoding="ascii")
    require_numbers(bulk.size)
    # A bit string of more than 15 digits would lose some as a float.
    return bulk if bulk.min() > -1e15 and bulk.max() < 1e15 else None


def any_numbers(content: bytes, line: str, cells: list[str]) -> NDArray[Any] | None:
    """A `BulkReader` of real or complex numbers. A column of text, such as dates, is passed over and gives NaN."""
    delimiters = [
        mark for mark in _DELIMITERS if len(cells) > 1 and row_of(0, _on_delimiter(mark)(line)).cells == cells
    ]
    delimiter = delimiters[0] if delimiters else None
    numbers = list(map(number_in, cells))
    passed_over = [index for index, number in enumerate(numbers) if number is None]
    if any(map(is_missing, cells)) or len(passed_over) == len(cells):
        return None
    if delimiter != ",":
        content = content.replace(b",", b".")
    if delimiter and line.rstrip().endswith(delimiter):
        content = re.sub(re.escape(delimiter.encode()) + rb" *(?=\r?\n|\r?\Z)", b"", content)
    if is_complex := any(isinstance(number, complex) for number in numbers):
        content = content.replace(b"i", b"j")
        if delimiter:
            content = content.replace(b" + ", b"+").replace(b" - ", b"-")
    return np.loadtxt(
        io.BytesIO(content),
        complex if is_complex else float,
        delimiter=delimiter,
        comments=None,
        quotechar='"',
        converters=dict.fromkeys(passed_over, lambda _: np.nan),
        ndmin=2,
        encoding="ascii",
    )
