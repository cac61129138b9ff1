"""Delimited text: its encoding, comments and separators."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..storage import require_numbers
from ..table.cells import bits_in, number_in, plain_minus
from ..table.layout import Row

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"[\"\s]*(?:#+|%+|//|!)")
_TRAILING_COMMENT = re.compile(r"\s(?:#(?!N/A|[A-Z/0]+[!?])|%\s|//).*")
_OPENING = re.compile(r"\s*(?:\w+\s*=\s*)?[\[{][\[{\s]*")
_TUPLE = re.compile(r"\s*\(([^()]*,[^()]*)\)[\s,;]*")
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


def _on_spaces_between_complex(line: str) -> list[str]:
    return _on_spaces(re.sub(r"(?<=[\d.])\s+(?=[+-][\d.,eE+-]*[ij](?:\s|$))", "", line))


def _splitter(lines: list[str], decimal: str | None) -> _Splitter:
    """The way of splitting that makes the most cells of a sample numbers."""
    sample = lines[:20] + lines[20 :: 1 + len(lines) // 50]
    marks = [mark for mark in ";\t|," if any(mark in line for line in sample)]
    if decimal == "," and not any('"' in line for line in sample):
        marks = [mark for mark in marks if mark != ","]
    candidates = [*map(_on, marks), _on_spaces_between_complex, _on_spaces]
    tables = [[[cell for cell in split(line[:2000]) if cell] for line in sample] for split in candidates]
    shares = [[sum(map(_is_value, cells)) / max(len(cells), 1) for cells in table] for table in tables]
    numeric = [index for index, best in enumerate(map(max, zip(*shares, strict=True))) if best > 0.6]

    def score(candidate: int) -> float:
        rows = numeric or range(len(sample))
        usual = Counter(len(tables[candidate][row]) for row in rows).most_common(1)[0][0]
        return sum(shares[candidate][row] * (1 if len(tables[candidate][row]) == usual else 0.9) for row in rows)

    best = max(range(len(candidates)), key=score)
    if decimal is None and marks == [","]:
        _refuse_lone_commas(lines)
    return candidates[best]


def _is_value(cell: str) -> bool:
    return number_in(cell) is not None or (cell[0] in "'=[" and bits_in(cell) is not None)


def _refuse_lone_commas(lines: list[str]) -> None:
    """-0,75 on each line is one number or two; two would hardly leave the second never negative."""
    data = [line.strip() for line in lines if not re.search(r"[^\W\d]", line)]
    has_two_names = any("," in line for line in lines if re.search(r"[^\W\d]", line))
    if has_two_names or not all(re.fullmatch(r"[+-]?\d+(,\d+)?", line) for line in data):
        return
    if any(re.search(r"^-.*,|,0\d", line) for line in data):
        raise ValueError(
            f"the comma in {data[0]!r} may be a decimal mark or a separator; "
            'pass decimal="," or decimal="." (--decimal)'
        )


def _without_brackets(line: str) -> str:
    """A row of a matrix or list that was pasted from code. Brackets around one cell of several stay."""
    if not any(mark in line for mark in "[]{}("):
        return line
    opening = _OPENING.match(line)
    inner = line[opening.end() if opening else 0 :]
    inner = inner.rstrip("]};, \t") if inner.rstrip(";, \t")[-1:] in "]}" else inner
    if any(mark in inner for mark in "[]{}"):
        return line
    return pair[1] if (pair := _TUPLE.fullmatch(inner)) else inner


def _require_size(text: str) -> None:
    """Counts lines and runs of digits without parsing them, so that a file too large is refused at once."""
    require_numbers(max(text.count("\n"), text.count("\r")))
    digits = np.frombuffer(text.encode("ascii", "replace").translate(_DIGIT_MASK, b".eE+-"), np.uint8)
    require_numbers(int(np.count_nonzero(digits[1:] > digits[:-1])))


def rows_of_text(text: str, decimal: str | None) -> list[Row]:
    if "\0" in text.rstrip("\0"):
        raise ValueError("this is neither text nor a known binary format (.npy, .npz, .mat, .xlsx)")
    _require_size(text)
    lines: list[tuple[int, str]] = []
    comments = []
    for number, line in enumerate(re.split(r"\r\n|[\r\n\x85\u2028]", plain_minus(text.rstrip("\0\x1a"))), 1):
        line = line if line.isascii() else re.sub("[\ufeff\u200b]", "", line)
        if marker := _COMMENT.match(line):
            if not lines or number < 200:
                comments.append((number, line[marker.end() :].strip(" ")))
            continue
        if "#" in line or "%" in line or "//" in line:
            line = _TRAILING_COMMENT.sub("", line)
        line = _without_brackets(line)
        if line.strip() and not re.fullmatch(r'"?sep=."?\s*|[-=+|:_*\s]{3,}|```\w*\s*', line):
            lines.append((number, line))
    if not lines:
        raise ValueError("found no table of numbers: the file is empty, or all comments")
    split, count, rows = _splitter([line for _, line in lines], decimal), 0, []
    for number, line in lines:
        rows.append(
            Row(number, split(line if split not in (_on_spaces, _on_spaces_between_complex) else line.rstrip("; ")))
        )
        count += len(rows[-1].cells)
        require_numbers(count)
    return rows + [Row(number, split(line), is_comment=True) for number, line in comments if line]
