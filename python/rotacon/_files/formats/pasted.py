"""Arrays pasted from MATLAB, NumPy, Python or C. They are read as data: nothing is run, and arithmetic is refused."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..table.cells import is_datum, meaning_of, number_in
from ..table.table import PointsIn, Unreadable
from .nested import MAX_DEPTH
from .text import ERROR_CELL, on_spaces_between_complex

_PLAIN_NUMBER = r"-?[0-9]+(?:\.[0-9]*)?"
_TOKEN = re.compile(
    rf"""(?P<comment>/\*.*?(?:\*/|\Z)|(?:%|//|(?!{ERROR_CELL})\#)[^\n]*)
    |(?P<continued>(?:\.\.\.[ \t]*(?:%[^\n]*)?|\\)\n)
    |(?P<string>(?<![\w\])}}.'])b?'[^'\n]{{0,200}}'|"[^"\n]{{0,200}}")
    |(?P<numbers>(?<=,)(?:[ ]?{_PLAIN_NUMBER},){{16,4096}}[ ]?{_PLAIN_NUMBER}(?=,))
    |(?P<mark>[][(){{}},;=\n]|:(?!:))
    |(?P<word>(?:::|[^][(){{}},;=\n:%\#/"'.\\]+|\.(?!\.\.)|/(?![/*]))+|\.\.\.|.)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
# Calls that only wrap a literal, such as np.array(...), single(...) or std::complex<float>(...).
_WRAPPER = re.compile(
    r"(\w+(\.|::))*(\w*array|tensor|matrix|constant|list|tuple|vector|single|double|u?int\d*|float\d*|(\w*_)?c?complex\w*|cmplxf?|cd?float)(<.*>)?",
    re.I,
)
# A printed line of this many characters may have been wrapped by the console. NumPy wraps at 75.
_WRAPPED_WIDTH = 60


class _Token(NamedTuple):
    kind: str
    """One of "word", "string", "comment" and "group", or else the mark itself, such as a comma."""
    text: str
    line: int
    inside: list[_Token] | None = None
    """What the brackets of a group hold. Its `text` is the opening bracket."""


_Tokens: TypeAlias = list[_Token]


class _NotCodeError(Exception):
    """The file is a table that happens to hold brackets."""


def pasted_values(text: str, points_in: PointsIn | None) -> dict[str, Any] | None:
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
    has_array = any(isinstance(value, list | dict | Unreadable) or np.size(value) > 1 for value in values.values())
    return values if has_array else None


def _tree(text: str, comments: _Tokens) -> _Tokens:
    """The tokens, nested by their brackets. Comments go to `comments` instead."""
    stack = [_Token("group", "", 0, [])]
    line = 1
    bare_numbers = 0  # On this line, outside any bracket.
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        piece = match[0]
        inside = stack[-1].inside
        assert inside is not None
        if kind == "continued" and len(stack) > 1 and inside and inside[-1].kind == "\n":
            # Three dots alone on a line continue nothing: NumPy prints them for the rows that it leaves out.
            kind = "word"
            piece = "...\n"
        if kind == "numbers":  # One word, since a large matrix cannot afford a token for every number and comma.
            kind = "word"
            piece = piece.replace(",", " ")
        if kind == "comment":
            comments.append(_Token(kind, piece, line))
        elif piece in _CLOSERS:
            if len(stack) > MAX_DEPTH:
                raise ValueError(f"line {line}: brackets are nested too deeply")
            group = _Token("group", piece, line, [])
            inside.append(group)
            stack.append(group)
        elif piece in _CLOSERS.values():
            if _CLOSERS.get(stack.pop().text) != piece:
                raise _NotCodeError
        elif kind != "continued" and (kind == "mark" or piece.strip()):
            inside.append(_Token(piece if kind == "mark" else kind, piece.strip(), line))
            if piece in "\n;=":
                bare_numbers = 0
            elif len(stack) == 1 and kind == "word":
                bare_numbers += _count_numbers(piece)
            if bare_numbers > 1:  # Only a table's row has two.
                raise _NotCodeError
        line += piece.count("\n")
    if len(stack) > 1:
        if stack[1].text == "(" and not any(group.text != "(" for group in stack[1:]):
            raise _NotCodeError
        raise ValueError(f"the bracket on line {stack[1].line} is never closed")
    return stack[0].inside or []


def _count_numbers(words: str) -> int:
    """How many of the words are numbers; 0 for a sentence, which has four or more and does not end in one."""
    cells = words.split()
    return sum(map(is_datum, cells)) if len(cells) < 4 or is_datum(cells[-1]) else 0


def _statements(tokens: _Tokens) -> Iterator[_Tokens]:
    """Cuts at semicolons, and at line ends that do not follow = or a comma."""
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


class _Assignment(NamedTuple):
    target: _Tokens
    """Empty for an array that is only printed."""
    source: _Tokens


def _assignment_in(statement: _Tokens) -> _Assignment | None:
    """`None` for a statement that gives no value, such as an import."""
    kinds = [token.kind for token in statement]
    if "=" in kinds:
        cut = kinds.index("=")
        return _Assignment(statement[:cut], statement[cut + 1 :])
    if re.fullmatch(r"(In|Out) ?|>>>?|ans", statement[0].text) and ":" in kinds:  # After a console's prompt.
        return _Assignment([], statement[kinds.index(":") + 1 :])
    if kinds[-2:] == ["word", "group"] and statement[-1].text == "{" and " " in statement[-2].text:  # C++: T x{...}
        return _Assignment(statement[:-1], statement[-1:])
    if kinds[0] == "group" or (kinds[1:2] == ["group"] and _WRAPPER.fullmatch(statement[0].text)):
        return _Assignment([], statement)
    if all(map(is_datum, statement[0].text.split())):
        raise _NotCodeError
    return None


def _name_in(target: _Tokens) -> str:
    """The last name before any type annotation, or "points" if there is none."""
    before_annotation = itertools.takewhile(lambda token: token.kind != ":", target)
    words = " ".join(token.text for token in before_annotation if token.kind == "word")
    names: list[str] = re.findall(r"[^\W\d][\w.]*", words)
    return names[-1] if names else "points"


def _is_literal(source: _Tokens) -> bool:
    """Whether it starts with brackets, bare or within a call such as np.array."""
    if not any(token.kind == "group" for token in source[:2]):
        return False
    return source[0].kind == "group" or bool(_WRAPPER.fullmatch(source[0].text))


def _is_one_row(source: _Tokens) -> bool:
    return bool(source) and not any(token.kind in ("group", "\n", ";") for token in source[0].inside or ())


def _assign(values: dict[str, Any], statement: _Tokens, points_in: PointsIn | None, comments: _Tokens) -> None:
    """Enters what the statement defines in `values`, as `Unreadable` if it would take running the code."""
    if (assignment := _assignment_in(statement)) is None:
        return
    target, source = assignment
    line = statement[0].line
    name = _name_in(target)
    is_literal = _is_literal(source)
    if not target and _is_one_row(source) and name in values:
        raise _NotCodeError  # A table with brackets around each row.
    is_indexed = len(target) > 1 and target[1].kind == "group" and len(target[0].text.split()) == 1
    if is_indexed or (name in values and not is_literal):
        values[name] = Unreadable(f"line {line} changes {name}, and code is never run; paste the result")
        return
    if not is_literal:
        is_number = len(source) == 1 and is_datum(source[0].text)
        if is_number or statement[-1].kind == "string":
            values[name] = np.array(0)  # It cannot be the points, so only its name matters.
        else:
            values[name] = Unreadable(f"line {line} computes it, and code is never run; paste the result", False)
        return
    if name in values:
        name = f"{name}@{line}"
    try:
        entries = _LiteralReader(bool(target), points_in).entries(source)
        if not target and len(entries) > 1 and not all(isinstance(entry, list | complex) for entry in entries):
            raise _NotCodeError
        value = _in_declared_shape(entries[0] if len(entries) == 1 else entries, target, line)
        values[name] = _with_header(value, comments, line)
    except ValueError as error:
        values[name] = Unreadable(str(error))


def _in_declared_shape(value: Any, target: _Tokens, line: int) -> Any:
    """The value in the shape that a C declaration, such as x[16][2], gives it."""
    sizes = [token.inside[0].text for token in target if token.text == "[" and token.inside]
    if not isinstance(value, list) or not sizes or not all(size.isdecimal() and len(size) < 9 for size in sizes):
        return value
    shape = list(map(int, sizes))
    array = np.array(value, object)
    if len(shape) == 2 and array.ndim == 1 and array.size == math.prod(shape):
        return array.reshape(shape).tolist()
    has_every_size = len(shape) == sum(token.text == "[" for token in target)
    if has_every_size and shape[0] not in (len(value), array.size):
        raise ValueError(f"line {line} declares {shape[0]} entries, and {len(value)} follow")
    return value


def _with_header(value: Any, comments: _Tokens, line: int) -> Any:
    """A matrix under the names of its columns, if a comment by its opening bracket gives them."""
    if not (isinstance(value, list) and len(value) > 1 and isinstance(value[0], list)):
        return value
    for comment in comments[:200]:
        names = re.findall(r"[^\s,;%#/*]+", comment.text)
        roles = [meaning_of(name).role for name in names[:64]]
        is_header = len(names) == len(value[0]) and roles.count("coordinate") > 1 and "unknown" not in roles
        if is_header and abs(comment.line - line) <= 1:
            return [names, *value]
    return value


def _split(tokens: _Tokens, *kinds: str) -> list[_Tokens]:
    """The runs between tokens of these kinds, none of them empty."""
    return [list(run) for is_mark, run in itertools.groupby(tokens, lambda token: token.kind in kinds) if not is_mark]


class _LiteralReader(NamedTuple):
    """Turns tokens into numbers, strings, lists and dicts."""

    is_named: bool
    """Whether the literal is assigned to a name, and so was written and not printed."""
    points_in: PointsIn | None
    is_python_or_c: bool = False
    """Whether a line end within brackets is known to start no new row, as it would in MATLAB."""

    def entries(self, tokens: _Tokens) -> list[Any]:
        """The values between commas, spaces or line ends."""
        for first, second in itertools.pairwise([_Token(",", "", 0), *tokens]):
            if first.kind == second.kind == ",":
                raise ValueError(f"line {second.line}: a value is missing before a comma")
        entries: list[Any] = []
        for run in _split(tokens, ",", "\n"):
            if not any(token.kind == "=" for token in run):  # Skips keyword arguments, such as dtype=complex.
                entries += self._run(run)
        return entries

    def _run(self, run: _Tokens) -> list[Any]:
        """The values of tokens that only spaces part."""
        values: list[Any] = []
        for token, after in zip(run, [*run[1:], None], strict=True):
            is_call = token.kind == "word" and after is not None and after.text == "("
            if token.kind == "group":
                call = values.pop() if values and isinstance(values[-1], _Token) else None
                values.append(self._called(call, token) if call else self._group(token))
            elif token.kind == "string":
                values.append(token.text.lstrip("b")[1:-1])
            elif is_call and _WRAPPER.fullmatch(token.text):
                values.append(token)  # It waits here for its arguments, which are the next token.
            elif token.text in ("'", ".T", ".") and values and isinstance(values[-1], list):
                if token.text != ".":
                    values[-1] = _transposed(values[-1], token, run)
            elif token.kind == "word" and not is_call and not (values and _starts_with_operator(token.text)):
                values += _numbers(token)
                if isinstance(values[0], list) and run[0].kind == "group":
                    raise _arithmetic(token)
            else:
                raise _arithmetic(token)
        return values

    def _called(self, call: _Token, arguments: _Token) -> Any:
        """The literal within a wrapping call, or the number that complex(re, im) makes."""
        runs = _split(arguments.inside or [], ",")
        if len(runs) == 2 and len(runs[1]) == 1 and _WRAPPER.fullmatch(runs[1][0].text):
            del runs[1]  # The type of the entries.
        entries = [entry for run in runs for entry in self._replace(is_python_or_c=True).entries(run)]
        is_pair_of_reals = len(entries) == 2 and all(isinstance(entry, int | float) for entry in entries)
        if is_pair_of_reals and re.search("complex|cmplx|cd?float", call.text.lower()):
            return complex(*entries)
        if len(entries) != 1:
            raise _arithmetic(call)
        return entries[0]

    def _group(self, group: _Token) -> Any:
        """What one pair of brackets holds: a dict, one value, a flat list, or a list of rows."""
        tokens = group.inside or []
        if group.text == "{" and any(token.kind == ":" for token in tokens):
            return self._dict(tokens, group.line)
        runs = (run[1:] if run[0].kind == "," else run for run in _split(tokens, ";", "\n"))
        rows = [row for row in map(self.entries, runs) if row]
        flat = [entry for row in rows for entry in row]
        if group.text == "(" and len(flat) == 1:
            return flat[0]
        if len(rows) < 2 or len(flat) == len(rows):
            return flat
        if any(token.kind == ";" for token in tokens):
            return rows
        if any(isinstance(entry, list | dict) for entry in flat):
            return flat
        return rows if self._are_lines_rows(group, rows) else flat

    def _are_lines_rows(self, group: _Token, rows: list[list[Any]]) -> bool:
        """Whether the lines within these brackets are a matrix's rows, and not one long list that is wrapped."""
        tokens = group.inside or []
        width = len(rows[0])
        lines = _split(tokens, "\n")
        first_line = " ".join(token.text for token in lines[0] if token.kind in ("word", ","))
        is_list = self.is_python_or_c or group.text != "[" or all(line[-1].kind == "," for line in lines[:-1])
        is_complex = any(isinstance(entry, complex) for row in rows for entry in row)
        is_printed = not self.is_named and not any(token.kind == "," for token in tokens)
        is_numpy = is_printed and bool(re.search(r"\.(\s|$)|j", first_line))
        if not (is_list or is_numpy or (is_printed and len(first_line) >= _WRAPPED_WIDTH)):
            return True
        if is_complex and (is_list or is_numpy):
            return False
        if width == 2 and len(rows) > 2:
            return True
        has_short_last_line = all(len(row) == width for row in rows[:-1]) and len(rows[-1]) < width
        if has_short_last_line or (width > len(rows) and (is_list or is_numpy)):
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
            sides = [self._replace(is_python_or_c=True).entries(side) for side in _split(entry, ":")]
            if len(sides) != 2 or any(len(side) != 1 for side in sides) or isinstance(sides[0][0], dict):
                raise ValueError(f"line {entry[0].line}: expected a key and its value")
            (key,), (value,) = sides
            if isinstance(key, list):
                key = tuple(map(str, key))
            if key in record:
                raise ValueError(f"line {entry[0].line}: the key {key!r} comes twice in the dict of line {line}")
            record[key] = value
        return record


def _starts_with_operator(text: str) -> bool:
    """As in "- 2", where the space tells an operator from a sign."""
    return text[0] in "+-*/" and " " in text[:2]


def _arithmetic(token: _Token) -> ValueError:
    shown = token.text[:40] or token.kind
    return ValueError(f"line {token.line}: {shown!r} is no plain number, and code is never run; paste the result")


def _numbers(word: _Token) -> list[Any]:
    """Each spelling is parsed once."""
    if re.fullmatch(r"[0-9. ]*", word.text):
        cells = word.text.split()
    else:
        without_c_suffixes = re.sub(r"(?<=[\d.])[fFL]\b", "", word.text)
        cells = on_spaces_between_complex(without_c_suffixes)
    by_spelling = {cell: _number(cell, word.line) for cell in dict.fromkeys(cells)}
    return list(map(by_spelling.__getitem__, cells))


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
    if not array.imag.any():
        return array.real.tolist()
    is_conjugated = token.text == "'" and not any(other.text == "." for other in run)
    return (array.conj() if is_conjugated else array).tolist()
