"""Arrays pasted from MATLAB, NumPy, Python or C. They are read as data: nothing is run, and arithmetic is refused."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..table.cells import is_datum, meaning_of, number_in
from ..table.table import Unreadable
from .nested import MAX_DEPTH
from .text import ERROR_CELL, on_spaces_between_complex

_TOKEN = re.compile(
    rf"""(?P<comment>/\*.*?(?:\*/|\Z)|(?:%|//|(?!{ERROR_CELL})\#)[^\n]*)
    |(?P<continued>(?:\.\.\.[ \t]*(?:%[^\n]*)?|\\)\n)
    |(?P<string>(?<![\w\])}}.'])b?'[^'\n]{{0,200}}'|"[^"\n]{{0,200}}")
    |(?P<mark>[][(){{}},;=\n]|:(?!:))
    |(?P<word>(?:::|[^][(){{}},;=\n:%\#/"'.\\]|\.(?!\.\.)|/(?![/*]))+|\.\.\.|.)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_WRAPPER = re.compile(
    r"(\w+(\.|::))*(\w*array|tensor|matrix|constant|list|tuple|vector|single|double|u?int\d*|float\d*|(\w*_)?c?complex\w*|cmplxf?|cd?float)(<.*>)?",
    re.I,
)
_WRAPPED_WIDTH = 60


class _Token(NamedTuple):
    kind: str
    text: str
    line: int
    inside: list[_Token] | None = None


_Tokens: TypeAlias = list[_Token]


class _NotCodeError(Exception):
    """The file is a table that happens to hold brackets."""


def pasted_values(text: str, points_in: str | None) -> dict[str, Any] | None:
    """The arrays by name; `None` if this is no pasted code."""
    if not any(mark in text for mark in ("[", "{", "((", "= (", "=(")):
        return None
    comments: _Tokens = []
    values: dict[str, Any] = {}
    try:
        for statement in _statements(_tree(re.sub(r"\r\n?", "\n", text), comments)):
            _assign(values, statement, points_in, comments)
    except _NotCodeError:
        return None
    return (
        values
        if any(isinstance(value, list | dict | Unreadable) or np.size(value) > 1 for value in values.values())
        else None
    )


def _tree(text: str, comments: _Tokens) -> _Tokens:
    stack, line, numbers = [_Token("group", "", 0, [])], 1, 0
    for found in _TOKEN.finditer(text):
        kind, own, inside = found.lastgroup or "", found[0], stack[-1].inside
        assert inside is not None
        if kind == "continued" and len(stack) > 1 and inside and inside[-1].kind == "\n":
            kind, own = "word", "...\n"  # On a line of its own, it is NumPy's for rows left out.
        if kind == "comment":
            comments.append(_Token(kind, own, line))
        elif own in _CLOSERS:
            if len(stack) > MAX_DEPTH:
                raise ValueError(f"line {line}: brackets are nested too deeply")
            inside.append(group := _Token("group", own, line, []))
            stack.append(group)
        elif own in _CLOSERS.values():
            if _CLOSERS.get(stack.pop().text) != own:
                raise _NotCodeError
        elif kind != "continued" and (kind == "mark" or own.strip()):
            inside.append(_Token(own if kind == "mark" else kind, own.strip(), line))
            # Two numbers on a line, outside any bracket, are a table's row.
            numbers = 0 if own in "\n;=" else numbers + (len(stack) == 1) * (kind == "word") * _count_decimals(own)
            if numbers > 1:
                raise _NotCodeError
        line += own.count("\n")
    if len(stack) > 1:
        if stack[1].text == "(" and not any(group.text != "(" for group in stack[1:]):
            raise _NotCodeError
        raise ValueError(f"the bracket on line {stack[1].line} is never closed")
    return stack[0].inside or []


def _count_decimals(words: str) -> int:
    cells = words.split()
    return sum(map(is_datum, cells)) if len(cells) < 4 or is_datum(cells[-1]) else 0


def _statements(tokens: _Tokens) -> Iterator[_Tokens]:
    statement: _Tokens = []
    for token in tokens:
        if token.kind == ";" or (token.kind == "\n" and (not statement or statement[-1].kind not in ("=", ","))):
            if statement:
                yield statement
            statement = []
        elif token.kind != "\n":
            statement.append(token)
    if statement:
        yield statement


def _assign(values: dict[str, Any], statement: _Tokens, points_in: str | None, comments: _Tokens) -> None:
    kinds, line = [token.kind for token in statement], statement[0].line
    if "=" in kinds:
        cut = kinds.index("=")
        target, source = statement[:cut], statement[cut + 1 :]
    elif re.fullmatch(r"(In|Out) ?|>>>?|ans", statement[0].text) and ":" in kinds:
        target, source = [], statement[kinds.index(":") + 1 :]
    elif kinds[-2:] == ["word", "group"] and statement[-1].text == "{" and " " in statement[-2].text:
        target, source = statement[:-1], statement[-1:]
    elif kinds[0] == "group" or (kinds[1:2] == ["group"] and _WRAPPER.fullmatch(statement[0].text)):
        target, source = [], statement
    elif all(is_datum(cell) for token in statement[:1] for cell in token.text.split()):
        raise _NotCodeError
    else:
        return
    words = [
        token.text for token in itertools.takewhile(lambda token: token.kind != ":", target) if token.kind == "word"
    ]
    name = (re.findall(r"[^\W\d][\w.]*", " ".join(words)) or ["points"])[-1]
    is_indexed = len(target) > 1 and target[1].kind == "group" and len(target[0].text.split()) == 1
    is_literal = any(token.kind == "group" for token in source[:2]) and (
        source[0].kind == "group" or _WRAPPER.fullmatch(source[0].text)
    )
    is_one_row = not any(token.kind in ("group", "\n", ";") for token in source[0].inside or ()) if source else False
    if not target and is_one_row and name in values:
        raise _NotCodeError  # Each row has brackets of its own.
    if is_indexed or (name in values and not is_literal):
        values[name] = Unreadable(f"line {line} changes {name}, and code is never run; paste the result")
        return
    if not is_literal:
        is_number = len(source) == 1 and is_datum(source[0].text)
        values[name] = (
            np.array(0)
            if is_number or kinds[-1] == "string"
            else Unreadable(f"line {line} computes it, and code is never run; paste the result", False)
        )
        return
    name = f"{name}@{line}" if name in values else name
    try:
        items = _Literal(bool(target), points_in).items(source)
        if not target and len(items) > 1 and not all(isinstance(item, list | complex) for item in items):
            raise _NotCodeError
        value = _declared(items[0] if len(items) == 1 else items, target, line)
        values[name] = _with_header(value, comments, line)
    except ValueError as error:
        values[name] = Unreadable(str(error))


def _declared(value: Any, target: _Tokens, line: int) -> Any:
    """In the shape that a C declaration gives it."""
    sizes = [token.inside[0].text for token in target if token.text == "[" and token.inside]
    if not isinstance(value, list) or not sizes or not all(size.isdecimal() and len(size) < 9 for size in sizes):
        return value
    shape, found = list(map(int, sizes)), np.array(value, object)
    if len(shape) == 2 and found.ndim == 1 and found.size == math.prod(shape):
        return found.reshape(shape).tolist()
    if len(shape) == sum(token.text == "[" for token in target) and shape[0] not in (len(value), found.size):
        raise ValueError(f"line {line} declares {shape[0]} entries, and {len(value)} follow")
    return value


def _with_header(value: Any, comments: _Tokens, line: int) -> Any:
    """A comment by the opening bracket may name the columns."""
    for comment in comments[:200] if isinstance(value, list) and len(value) > 1 and isinstance(value[0], list) else ():
        names = re.findall(r"[^\s,;%#/*]+", comment.text)
        roles = [meaning_of(name).role for name in names[:64]]
        if (
            abs(comment.line - line) <= 1
            and len(names) == len(value[0])
            and roles.count("coordinate") > 1
            and "unknown" not in roles
        ):
            return [names, *value]
    return value


def _split(tokens: _Tokens, *kinds: str) -> list[_Tokens]:
    return [list(run) for is_mark, run in itertools.groupby(tokens, lambda token: token.kind in kinds) if not is_mark]


class _Literal(NamedTuple):
    is_named: bool
    points_in: str | None
    is_python_or_c: bool = False

    def items(self, tokens: _Tokens) -> list[Any]:
        """Those between commas or spaces."""
        found: list[Any] = []
        for first, second in itertools.pairwise([_Token(",", "", 0), *tokens]):
            if first.kind == second.kind == ",":
                raise ValueError(f"line {second.line}: a value is missing before a comma")
        for run in _split(tokens, ",", "\n"):
            if not any(token.kind == "=" for token in run):  # Such as dtype=complex.
                found += self._run(run)
        return found

    def _run(self, run: _Tokens) -> list[Any]:
        found: list[Any] = []
        for token, after in zip(run, [*run[1:], None], strict=True):
            is_call = token.kind == "word" and after is not None and after.text == "("
            if token.kind == "group":
                call = found.pop() if found and isinstance(found[-1], _Token) else None
                found.append(self._called(call, token) if call else self._group(token))
            elif token.kind == "string":
                found.append(token.text.lstrip("b")[1:-1])
            elif is_call and _WRAPPER.fullmatch(token.text):
                found.append(token)
            elif token.text in ("'", ".T", ".") and found and isinstance(found[-1], list):
                found[-1] = found[-1] if token.text == "." else _transposed(found[-1], token, run)
            elif (
                token.kind == "word"
                and not is_call
                and not (found and token.text[0] in "+-*/" and " " in token.text[:2])
            ):
                found += [
                    _number(cell, token.line)
                    for cell in on_spaces_between_complex(re.sub(r"(?<=[\d.])[fFL]\b", "", token.text))
                ]
                if isinstance(found[0], list) and run[0].kind == "group":
                    raise _arithmetic(token)
            else:
                raise _arithmetic(token)
        return found

    def _called(self, call: _Token, arguments: _Token) -> Any:
        runs = _split(arguments.inside or [], ",")
        if len(runs) == 2 and len(runs[1]) == 1 and _WRAPPER.fullmatch(runs[1][0].text):
            del runs[1]  # The type of the entries.
        items = [item for run in runs for item in self._replace(is_python_or_c=True).items(run)]
        if (
            len(items) == 2
            and re.search("complex|cmplx|cd?float", call.text.lower())
            and all(isinstance(item, int | float) for item in items)
        ):
            return complex(*items)
        if len(items) != 1:
            raise _arithmetic(call)
        return items[0]

    def _group(self, group: _Token) -> Any:
        tokens = group.inside or []
        if group.text == "{" and any(token.kind == ":" for token in tokens):
            return self._dict(tokens, group.line)
        rows = [row for run in _split(tokens, ";", "\n") if (row := self.items(run[1:] if run[0].kind == "," else run))]
        flat = [item for row in rows for item in row]
        if group.text == "(" and len(flat) == 1:
            return flat[0]
        is_matrix = any(token.kind == ";" for token in tokens)
        if (
            len(rows) < 2
            or len(flat) == len(rows)
            or (not is_matrix and any(isinstance(item, list | dict) for item in flat))
        ):
            return flat
        return rows if is_matrix or self._has_a_row_on_each_line(group, rows) else flat

    def _has_a_row_on_each_line(self, group: _Token, rows: list[list[Any]]) -> bool:
        """Or else it is one list, wrapped."""
        tokens, width = group.inside or [], len(rows[0])
        lines = _split(tokens, "\n")
        words = " ".join(token.text for token in lines[0] if token.kind in ("word", ","))
        is_list = self.is_python_or_c or group.text != "[" or all(line[-1].kind == "," for line in lines[:-1])
        is_complex = any(isinstance(item, complex) for row in rows for item in row)
        is_printed = not self.is_named and not any(token.kind == "," for token in tokens)
        is_numpy = is_printed and bool(re.search(r"\.(\s|$)|j", words))
        if not (is_list or is_numpy or (is_printed and len(words) >= _WRAPPED_WIDTH)):
            return True
        is_even = all(len(row) == width for row in rows)
        if is_complex and (is_list or is_numpy):
            return False
        if width == 2 and len(rows) > 2:
            return True
        if (not is_even and all(len(row) == width for row in rows[:-1]) and len(rows[-1]) < width) or (
            width > len(rows) and (is_list or is_numpy)
        ):
            return False
        if self.points_in is None:
            raise ValueError(
                f"the list on line {group.line} may have a point on each line, or in each number; pass "
                'points_in="rows" for the first, or "columns" for the second (--points-in)'
            )
        return self.points_in == "rows"

    def _dict(self, tokens: _Tokens, line: int) -> dict[Any, Any]:
        record = {}
        for entry in _split([token for token in tokens if token.kind != "\n"], ","):
            sides = [self._replace(is_python_or_c=True).items(side) for side in _split(entry, ":")]
            if len(sides) != 2 or any(len(side) != 1 for side in sides) or isinstance(sides[0][0], dict):
                raise ValueError(f"line {entry[0].line}: expected a key and its value")
            key = tuple(map(str, sides[0][0])) if isinstance(sides[0][0], list) else sides[0][0]
            if key in record:
                raise ValueError(f"line {entry[0].line}: the key {key!r} comes twice in the dict of line {line}")
            record[key] = sides[1][0]
        return record


def _arithmetic(token: _Token) -> ValueError:
    shown = token.text[:40] or token.kind
    return ValueError(f"line {token.line}: {shown!r} is no plain number, and code is never run; paste the result")


def _number(cell: str, line: int) -> Any:
    if re.fullmatch(r"0x[0-9a-f]{1,8}|0b[01]{1,32}|-?(0|[1-9][0-9]{0,14})", cell.lower()):
        return int(cell, 0)
    if (number := {"true": 1, "false": 0}.get(cell.lower(), number_in(cell))) is None:
        if cell == "...":
            raise ValueError(f"line {line}: '...' stands for values that were left out; print the whole array")
        raise _arithmetic(_Token("word", cell, line))
    return number


def _transposed(value: list[Any], token: _Token, run: _Tokens) -> Any:
    """MATLAB's ' also conjugates, and its .' does not."""
    try:
        array = np.array(value, complex).T
    except (ValueError, TypeError):
        raise _arithmetic(token) from None
    is_conjugated = token.text == "'" and not any(each.text == "." for each in run)
    return (array.real if not array.imag.any() else array.conj() if is_conjugated else array).tolist()
