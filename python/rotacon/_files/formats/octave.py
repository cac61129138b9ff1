"""Octave's default format, which is text."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from ..storage import require_numbers
from ..table.cells import MAX_CELL_LENGTH
from ..table.table import Unreadable
from .nested import MAX_DEPTH
from .sparse import listed_matrix

# A line such as "# rows: 16".
_FIELD = re.compile(r"[#%] (\w+): ?(.*)")
_NAME_PREFIXES = ("# name: ", "% name: ")
_NUMERIC_TYPE = re.compile(r"(float )?(complex )?(u?int\d+ |bool )?(matrix|scalar)|bool")
_LEAST_BULK = 1000  # NumPy reads an array of this many values. Fewer are quick enough one by one.
_PAIR_MARKS = str.maketrans("(,)", "   ")  # A complex number is written as (1,2).


class _Shape(NamedTuple):
    sizes: list[int]
    order: Literal["C", "F"]
    """Whether the values follow row by row or column by column, in NumPy's letters."""


def is_octave(text: str) -> bool:
    return bool(re.search(r"^[#%] name: .*\s+[#%] type: ", text[:2000], re.MULTILINE))


def has_octave_array(text: str) -> bool:
    """Whether a type is followed by a size, as it is not in comments that merely give a name and a type."""
    return bool(re.search(r"[#%] type: [^\r\n]{1,80}\s+[#%] (rows|ndims|nnz): ", text))


def octave_values(text: str) -> dict[str, Any]:
    reader = _Reader(re.split(r"\r\n|[\r\n]", text))
    values = {}
    while reader.has_more():
        name, value = reader.variable(0)
        values[name] = value
    return values


class _Reader:
    """Goes through the lines once, a variable at a time."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        self._at = 0  # The index of the next line.
        self._numbers_in_ranges = 0

    def has_more(self) -> bool:
        """Moves to the next variable's name, and says whether there is one."""
        while self._at < len(self._lines) and not self._lines[self._at].startswith(_NAME_PREFIXES):
            if self._lines[self._at].strip()[:1] not in "#%":
                raise self._error("these values belong to no variable")
            self._at += 1
        return self._at < len(self._lines)

    def _error(self, fault: str) -> ValueError:
        return ValueError(f"line {min(self._at + 1, len(self._lines))}: {fault}")

    def _field(self, *keys: str) -> str | None:
        """Takes the next line and gives its value, if it is one of these fields."""
        match = _FIELD.fullmatch(self._lines[self._at].rstrip()) if self._at < len(self._lines) else None
        if not match or match[1] not in keys:
            return None
        self._at += 1
        return match[2]

    def _count(self, text: str | None) -> int:
        if text is None or not re.fullmatch("[0-9]{1,9}", text):
            raise self._error("a variable's size is missing or damaged")
        return int(text)

    def _shape(self) -> _Shape:
        if self._field("ndims") is not None and self._at < len(self._lines):
            self._at += 1
            shape = _Shape(list(map(self._count, self._lines[self._at - 1].split()[:MAX_DEPTH])), "F")
        elif (rows := self._field("rows")) is not None:
            shape = _Shape([self._count(rows), self._count(self._field("columns"))], "C")
        else:
            return _Shape([], "C")
        require_numbers(math.prod(max(size, 1) for size in shape.sizes))
        return shape

    def _words(self) -> list[tuple[int, str]]:
        """Takes the words up to the next variable's name, each after its line number."""
        words = []
        while self._at < len(self._lines) and not self._lines[self._at].startswith(_NAME_PREFIXES):
            line = self._lines[self._at]
            self._at += 1
            if line[:1] not in "#%":
                words += [(self._at, word) for word in line.split()]
        return words

    def variable(self, depth: int) -> tuple[str, Any]:
        """Takes the next variable, and gives its name and value."""
        if depth > MAX_DEPTH or not self.has_more():
            raise self._error("the file is cut short, or nested too deeply")
        name = self._lines[self._at][len(_NAME_PREFIXES[0]) :].strip()
        self._at += 1
        kind = (self._field("type") or "").removeprefix("global ")
        if kind in ("scalar struct", "struct", "cell"):
            shape = self._shape()
            count = math.prod(shape.sizes) if kind == "cell" else self._count(self._field("length"))
            members = [self.variable(depth + 1) for _ in range(count)]
            return name, [value for _, value in members] if kind == "cell" else dict(members)
        if kind.endswith("string"):
            return name, self._strings()
        if _NUMERIC_TYPE.fullmatch(kind) or kind.endswith("range"):
            return name, self._numbers(kind)
        unread = Unreadable(f"Octave's type {kind[:40]!r} is not read; save it as a full matrix", False)
        if kind in ("sparse matrix", "sparse bool matrix"):
            return name, self._sparse(unread)
        self._words()
        return name, unread

    def _sparse(self, unread: Unreadable) -> Unreadable:
        """Takes the lines of a sparse matrix, which are parsed only if it is asked for."""
        count = self._count(self._field("nnz"))
        shape = (self._count(self._field("rows")), self._count(self._field("columns")))
        first = self._at
        while self._at < len(self._lines) and not self._lines[self._at].startswith(_NAME_PREFIXES):
            self._at += 1
        return unread._replace(
            read_sparse=partial(listed_matrix, self._lines[first : self._at], first + 1, shape, count)
        )

    def _strings(self) -> Any:
        if (count := self._field("elements")) is None:
            self._words()
            return np.array("")
        strings = []
        for _ in range(self._count(count)):
            bytes_left = self._count(self._field("length"))
            first = self._at
            while bytes_left >= 0 and self._at < len(self._lines):  # The string may hold line ends.
                bytes_left -= len(self._lines[self._at].encode(errors="replace")) + 1
                self._at += 1
            strings.append(" ".join(self._lines[first : self._at])[:MAX_CELL_LENGTH])
        return np.array(strings, str)

    def _numbers(self, kind: str) -> Any:
        shape = self._shape()
        first = self._at
        is_complex = "complex" in kind
        if math.prod(shape.sizes) >= _LEAST_BULK and (bulk := self._bulk(shape, is_complex)) is not None:
            return bulk
        values = []
        for line, word in self._words():
            text = word.replace("NA", "nan")
            try:
                values.append(complex(*map(float, text.strip("()").split(","))) if is_complex else float(text))
            except (ValueError, TypeError):
                return Unreadable(f"line {line}: {word[:40]!r} is not a number")
        if kind.endswith("range"):
            if len(values) not in (3, 4):
                return Unreadable(f"line {first + 1}: the range is damaged")
            return self._range(*np.real(values)[:3].tolist())
        announced = math.prod(shape.sizes)
        if len(values) != announced:
            return Unreadable(f"after line {first} come {len(values)} values, where {announced} were announced")
        return np.array(values).reshape(shape.sizes, order=shape.order)

    def _bulk(self, shape: _Shape, is_complex: bool) -> Any:
        """Takes a large array at once. `None` if it is not as announced, so that the fault is sought word by word."""
        end = self._at + (shape.sizes[0] if shape.order == "C" else math.prod(shape.sizes))
        lines = self._lines[self._at : end]
        with suppress(ValueError):
            values = np.loadtxt((line.translate(_PAIR_MARKS) for line in lines), comments=None, ndmin=2)
            array = (values.view(complex) if is_complex else values).reshape(shape.sizes, order=shape.order)
            if not any(line.strip()[:1] not in "#%" for line in self._lines[end : end + 1]):
                self._at = end
                return array
        return None

    def _range(self, base: float, limit: float, step: float) -> Any:
        steps = (limit - base) / step if step else math.nan
        if not math.isfinite(steps):
            return Unreadable("the range has no end")
        count = max(math.floor(steps + 1e-9) + 1, 0)
        self._numbers_in_ranges += count  # One short line can stand for very many, so the limit is on their total.
        require_numbers(self._numbers_in_ranges)
        return base + step * np.arange(count)
