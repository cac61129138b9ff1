"""Delimited text: its encoding, comments and separators."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..storage import MAX_NUMBERS, require_numbers
from ..table.cells import bits_in, is_hexadecimal, number_in, plain_minus
from ..table.table import Row, row_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ERROR_CELL = r"\#(?:N/?[AV]\b|[A-Z/0]+[!?]|\#{2,}[,;\t\ ]+[-+]?[\d.]+(?:[,;\t\r\n]|$))"  # As a spreadsheet writes them.
_COMMENT = re.compile(rf"[\"\s]*(?:(?!{ERROR_CELL})#+|%+|//|!)")
_TRAILING_COMMENT = re.compile(rf"\s(?:(?!{ERROR_CELL})#|%\s|//).*")
_BRACKETED = re.compile(r"\s*(?:\(([^][(){},]*,[^][(){}]*)\)|[\[{]([^][{}]*)[\]}])[\s,;]*")
_LINE_END = re.compile(r"\r\n|[\r\n\x85\u2028]")
_EDGE_LINES, _LEAST_BULK = 40, 2**14
_DIGIT_MASK = bytes(code in b"0123456789" for code in range(256))
_Splitter = Callable[[str], list[str]]


def decoded(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return content.decode("utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and signs, and the rest is only ever a title or a name.
        return content.decode("cp1252", errors="replace")


def _on(delimiter: str) -> _Splitter:
    def split(line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(delimiter)]
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error:
            return [line]

    return split


def _on_spaces(line: str) -> list[str]:
    """A sign that stands alone, as in 1 + 2i, joins its neighbours."""
    joined = re.sub(r"(?<=[\d.])\s?([+-])\s+|\s(\*)\s|(?<=[\d.]) (?=[ijI](?:\s|$))", r"\1\2", " ".join(line.split()))
    return _on(" ")(joined)


def on_spaces_between_complex(line: str) -> list[str]:
    """1 -2i is one number, unless the line shows by a bare 2i that spaces part its numbers."""
    line = " ".join(line.split())
    if re.search(r"(?<![-+*] )(?<!\S)[\d.]+[ij](?!\S)", line):
        return _on_spaces(line)
    return _on_spaces(re.sub(r"(?<=[\d.]) (?=[+-][\d.,eE+-]{0,60} ?[ij](?:\s|$))", "", line))


def _splitter(lines: list[str], decimal: str | None) -> _Splitter:
    """The way of splitting that makes the most cells of a sample numbers."""
    sample = lines[:20] + lines[20 :: 1 + len(lines) // 50]
    marks = [mark for mark in ";\t|," if any(mark in line for line in sample)]
    if decimal == "," and not any('"' in line for line in sample):
        marks = [mark for mark in marks if mark != ","]
    candidates = [*map(_on, marks), on_spaces_between_complex, _on_spaces]
    tables = [[[cell for cell in split(line[:2000]) if cell] for line in sample] for split in candidates]
    shares = [[sum(map(_is_value, cells)) / max(len(cells), 1) for cells in table] for table in tables]
    numeric = [index for index, best in enumerate(map(max, zip(*shares, strict=True))) if best > 0.6]

    def score(candidate: int) -> float:
        rows = numeric or range(len(sample))
        usual = Counter(len(tables[candidate][row]) for row in rows).most_common(1)[0][0]
        return sum(shares[candidate][row] * (1 if len(tables[candidate][row]) == usual else 0.9) for row in rows)

    best = max(range(len(candidates)), key=score)
    return (
        _on(",") if decimal != "," and marks == [","] and _are_commas_separators(lines, decimal) else candidates[best]
    )


def _is_value(cell: str) -> bool:
    return number_in(cell) is not None or is_hexadecimal(cell) or (cell[0] in "'=[" and bits_in(cell) is not None)


def _are_commas_separators(lines: list[str], decimal: str | None) -> bool:
    """For lines that are all like 0,75, which is one number or two. Two would hardly leave the second never negative,
    and a line without a comma is a whole number or a damaged row."""
    data, words = (
        [line.strip() for line in lines if bool(re.search(r"[^\W\d]", line)) == kind] for kind in (False, True)
    )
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
    """Brackets around one cell of several stay."""
    found = _BRACKETED.fullmatch(line) if line.lstrip()[:1] in "[({" else None
    return line if found is None else found[1] or found[2] or ""


def _unwrapped(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """MATLAB's console shows a wide matrix in parts, under "Columns 1 through 4" and so on."""
    starts = [
        at for at, (_, line) in enumerate(lines) if re.fullmatch(r"\s*Columns? \d+( (through|and) \d+)?:?\s*", line)
    ]
    parts = [lines[start + 1 : end] for start, end in zip(starts, [*starts[1:], None], strict=False)]
    if not parts:
        return lines
    if len(set(map(len, parts))) > 1:
        raise ValueError(f"the parts of the matrix from line {lines[starts[0]][0]} on differ in their number of rows")
    return lines[: starts[0]] + [(row[0][0], "  ".join(line for _, line in row)) for row in zip(*parts, strict=True)]


def checked_text(text: str) -> str:
    """Counts lines and runs of digits without parsing them, so that a file too large is refused at once."""
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("this is neither text nor a known binary format (.npy, .npz, .mat, .xlsx)")
    if len(text) > MAX_NUMBERS:
        require_numbers(max(text.count("\n"), text.count("\r")))
    count, step = 0, 2**20
    for start in range(0, len(text) if len(text) > 2 * MAX_NUMBERS else 0, step):
        piece = (text[start - 1 : start + step] if start else " " + text[:step]).encode("ascii", "replace")
        digits = np.frombuffer(piece.translate(_DIGIT_MASK, b".eE+-"), np.uint8)
        require_numbers(count := count + int(np.count_nonzero(digits[1:] > digits[:-1])))
    return text if text.isascii() else re.sub("[\ufeff\u200b]", "", plain_minus(text))


def rows_of_text(text: str, decimal: str | None, *, may_hurry: bool = True) -> list[Row]:
    return (may_hurry and _rows_in_bulk(text, decimal)) or _rows(list(enumerate(_LINE_END.split(text), 1)), decimal)


def _rows(numbered: list[tuple[int, str]], decimal: str | None) -> list[Row]:
    lines, comments = list[tuple[int, str]](), []
    for number, line in numbered:
        if marker := _COMMENT.match(line):
            comments.append((number, line[marker.end() :].strip(" ")[:2000]))
            continue
        if "#" in line or "%" in line or "//" in line:
            line = _TRAILING_COMMENT.sub("", line)
        line = _without_brackets(line)
        if line.strip() and not re.fullmatch(r'"?sep=."?\s*|[-=+|:_*\s]{3,}|```\w*\s*', line):
            lines.append((number, line))
    if not (lines := _unwrapped(lines)):
        raise ValueError("found no table of numbers: the file is empty, or all comments")
    split, count, rows = _splitter([line for _, line in lines], decimal), 0, []
    for number, line in lines:
        rows.append(
            row_of(number, split(line.rstrip("; ") if split in (_on_spaces, on_spaces_between_complex) else line))
        )
        require_numbers(count := count + len(rows[-1].cells))
    return rows + [row_of(number, split(line), is_comment=True) for number, line in comments if line]


def _rows_in_bulk(text: str, decimal: str | None) -> list[Row] | None:
    """A long table's first and last lines as usual, and all between by NumPy. `None` unless those are plain numbers."""
    start, end = 0, len(text)
    for _ in range(_EDGE_LINES):
        start, end = text.find("\n", start) + 1, text.rfind("\n", 0, max(end, 0))
    if not start or end - start < _LEAST_BULK:
        return None
    head, tail, count = (
        _LINE_END.split(text[:start])[:-1],
        _LINE_END.split(text[end + 1 :]),
        text.count("\n", start, end) + 1,
    )
    rows = _rows([*enumerate(head, 1), *enumerate(tail, len(head) + count + 1)], decimal)
    at = next((at for at, row in enumerate(rows) if row.line == len(head) and not row.is_comment), None)
    if at is None or any(type(number_in(cell)) is not float for cell in rows[at].cells):
        return None
    marks = [mark for mark in ";\t|," if [cell.strip() for cell in head[-1].split(mark)] == rows[at].cells]
    content = text[start:end].encode("ascii", "replace")
    with suppress(ValueError):
        file = io.BytesIO(content if marks == [","] else content.replace(b",", b"."))
        bulk = np.loadtxt(
            file, delimiter=marks[0] if len(marks) == 1 else None, comments=None, ndmin=2, encoding="ascii"
        )
        # Longer bit strings would lose digits.
        if bulk.shape == (count, len(rows[at].cells)) and bulk.min() > -1e15 and bulk.max() < 1e15:
            require_numbers(bulk.size)
            return [*rows[:at], rows[at]._replace(following=bulk), *rows[at + 1 :]]
    return None
