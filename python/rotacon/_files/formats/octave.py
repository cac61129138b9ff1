"""Octave's default format, which is text."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from ..storage import require_numbers
from ..table.table import Unreadable
from .nested import MAX_DEPTH

_FIELD = re.compile(r"[#%] (\w+): ?(.*)")
_NAME = ("# name: ", "% name: ")
_NUMERIC = re.compile(r"(float )?(complex )?(u?int\d+ |bool )?(matrix|scalar)|bool")


def is_octave(text: str) -> bool:
    return bool(re.search(r"^[#%] name: .*\s+[#%] type: ", text[:2000], re.MULTILINE))


def octave_values(text: str) -> dict[str, Any]:
    reader, values = _Reader(re.split(r"\r\n|[\r\n]", text)), {}
    while reader.has_more():
        name, value = reader.variable(0)
        values[name] = value
    return values


class _Reader:
    def __init__(self, lines: list[str]) -> None:
        self._lines, self._at, self._in_ranges = lines, 0, 0

    def has_more(self) -> bool:
        """Moves to the next name."""
        while self._at < len(self._lines) and not self._lines[self._at].startswith(_NAME):
            if self._lines[self._at].strip()[:1] not in "#%":
                raise self._error("these values belong to no variable")
            self._at += 1
        return self._at < len(self._lines)

    def _error(self, fault: str) -> ValueError:
        return ValueError(f"line {min(self._at + 1, len(self._lines))}: {fault}")

    def _field(self, *keys: str) -> str | None:
        found = _FIELD.fullmatch(self._lines[self._at].rstrip()) if self._at < len(self._lines) else None
        if not found or found[1] not in keys:
            return None
        self._at += 1
        return found[2]

    def _count(self, text: str | None) -> int:
        if text is None or not re.fullmatch("[0-9]{1,9}", text):
            raise self._error("a variable's size is missing or damaged")
        return int(text)

    def _shape(self) -> tuple[list[int], str]:
        """And the order in which its values follow."""
        if self._field("ndims") is not None and self._at < len(self._lines):
            self._at += 1
            shape, order = list(map(self._count, self._lines[self._at - 1].split()[:MAX_DEPTH])), "F"
        elif (rows := self._field("rows")) is not None:
            shape, order = [self._count(rows), self._count(self._field("columns"))], "C"
        else:
            return [], "C"
        require_numbers(math.prod(max(size, 1) for size in shape))
        return shape, order

    def _words(self) -> list[tuple[int, str]]:
        """Up to the next name, each with its line."""
        words = []
        while self._at < len(self._lines) and not self._lines[self._at].startswith(_NAME):
            line, self._at = self._lines[self._at], self._at + 1
            words += [(self._at, word) for word in line.split()] if line[:1] not in "#%" else []
        return words

    def variable(self, depth: int) -> tuple[str, Any]:
        if depth > MAX_DEPTH or not self.has_more():
            raise self._error("the file is cut short, or nested too deeply")
        name, self._at = self._lines[self._at][len(_NAME[0]) :].strip(), self._at + 1
        kind = (self._field("type") or "").removeprefix("global ")
        if kind in ("scalar struct", "struct", "cell"):
            shape = self._shape()[0]
            count = math.prod(shape) if kind == "cell" else self._count(self._field("length"))
            members = [self.variable(depth + 1) for _ in range(count)]
            return name, [value for _, value in members] if kind == "cell" else dict(members)
        if kind.endswith("string"):
            return name, self._strings()
        if _NUMERIC.fullmatch(kind) or kind.endswith("range"):
            return name, self._numbers(kind)
        self._words()
        return name, Unreadable(f"Octave's type {kind[:40]!r} is not read; save it as a full matrix", False)

    def _strings(self) -> Any:
        if (count := self._field("elements")) is None:
            self._words()
            return np.array("")
        strings = []
        for _ in range(self._count(count)):
            left, first = self._count(self._field("length")), self._at
            while left >= 0 and self._at < len(self._lines):  # It may hold line ends.
                left, self._at = left - len(self._lines[self._at].encode(errors="replace")) - 1, self._at + 1
            strings.append(" ".join(self._lines[first : self._at])[:200])
        return np.array(strings, str)

    def _numbers(self, kind: str) -> Any:
        (shape, order), first, values = self._shape(), self._at, []
        for line, word in self._words():
            try:
                parts = (
                    word.replace("NA", "nan").strip("()").split(",")
                    if "complex" in kind
                    else [word.replace("NA", "nan")]
                )
                values.append(complex(*map(float, parts)) if "complex" in kind else float(parts[0]))
            except (ValueError, TypeError):
                return Unreadable(f"line {line}: {word[:40]!r} is not a number")
        if kind.endswith("range"):
            return (
                self._range(*np.real(values)[:3].tolist())
                if len(values) in (3, 4)
                else Unreadable(f"line {first + 1}: the range is damaged")
            )
        if len(values) != math.prod(shape):
            return Unreadable(f"after line {first} come {len(values)} values, where {math.prod(shape)} were announced")
        return np.array(values).reshape(shape, order="F" if order == "F" else "C")

    def _range(self, base: float, limit: float, step: float) -> Any:
        steps = (limit - base) / step if step else math.nan
        if not math.isfinite(steps):
            return Unreadable("the range has no end")
        self._in_ranges += (count := max(math.floor(steps + 1e-9) + 1, 0))
        require_numbers(self._in_ranges)
        return base + step * np.arange(count)
