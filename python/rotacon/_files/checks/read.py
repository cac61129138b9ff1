"""The parity checks in a file of any format, or in a matrix."""

from __future__ import annotations

import os
import reprlib
import warnings
from typing import NamedTuple

import numpy as np

from ..._base.checks import TooLargeError, choice, integer
from ..._codes.parity_checks import ParityChecks, at_index, real_matrix
from ..._design.result import Design
from ..._model.constellation import Constellation
from ..content import Content, Hints, content_of_text, is_saved_by_us, suffix_of
from ..formats.alist import is_alist, read_alist
from ..formats.containers import opened
from ..formats.excel import Sheets
from ..formats.octave import has_octave_array, is_octave
from ..formats.text import NumberedLine, checked_text, table_lines
from ..storage import FilePath, read_bytes
from ..table.cells import number_in
from ..table.table import RowNoun, listed
from .layout import matrix_in
from .lines import number_lines
from .literal import literal_lines
from .matrix import Matrix, checks_of
from .matrix_market import is_matrix_market, matrix_market
from .qc import is_qc, qc_checks
from .sides import checks_of_alist, require_checks_in_rows
from .variables import matrix_among

_ENDING = 2000  # The last characters of a text, among which a large pasted matrix closes.
_BRACKETS_IN_TITLES = 20


class _Request(NamedTuple):
    """What the user says of the source."""

    lifting: int | None
    variable: str | None
    transpose: bool | None


def given_checks(
    source: object, *, lifting: int | None = None, variable: str | None = None, transpose: bool | None = None
) -> ParityChecks:
    """Of a file, or of a dense or sparse matrix, with the keywords of `ldpc`. Its warnings point at `ldpc`'s caller."""
    if not isinstance(variable, str | None):
        raise TypeError(f"variable must be a name, got {reprlib.repr(variable)}")
    if not isinstance(transpose, bool | np.bool_ | None):
        raise TypeError(f"transpose must be True, False or None, got {reprlib.repr(transpose)}")
    request = _Request(None if lifting is None else integer("lifting", lifting, 1), variable, transpose)
    doubts: list[str] = []
    if isinstance(source, str | os.PathLike):
        prefix = f"{os.fspath(source)}: "
        try:
            checks = _of_file(source, request, doubts)
        except ValueError as error:
            raise (TooLargeError if isinstance(error, TooLargeError) else ValueError)(f"{prefix}{error}") from None
    else:
        prefix = ""
        _require_no_variable(request, "a matrix")
        matrix = Matrix(real_matrix(source), at_index)
        checks = checks_of(matrix.transposed() if transpose else matrix, request.lifting, doubts)
    for doubt in doubts:
        warnings.warn(prefix + doubt, RuntimeWarning, stacklevel=3)
    return checks


def _require_no_variable(request: _Request, holder: str) -> None:
    if request.variable is not None:
        raise ValueError(f"{holder} has no variables, got variable={request.variable!r}")


def _of_file(path: FilePath, request: _Request, doubts: list[str]) -> ParityChecks:
    content = opened(read_bytes(path), suffix_of(path))
    if not isinstance(content, str):
        return _of_content(content, suffix_of(path), request, doubts)
    if is_alist(content) or suffix_of(path) == ".alist":
        _require_no_variable(request, "an .alist file")
        if request.lifting is not None:
            raise ValueError("an .alist file holds H itself, and no shifts; leave out lifting")
        return checks_of_alist(read_alist(content), request.transpose, doubts)
    text = checked_text(content, is_counted=False)
    if is_matrix_market(text):
        _require_no_variable(request, "a Matrix Market file")
        return _of_matrix(matrix_market(text), request, doubts)
    if lines := literal_lines(text, request.variable):
        return _of_lines(lines, "line", "", request, doubts)
    if is_octave(text) and not has_octave_array(text):
        return _of_content(text, suffix_of(path), request, doubts)
    parsed = content_of_text(text, path, Hints(points_in="rows"), is_counted=_is_code(text))
    return _of_content(parsed, suffix_of(path), request, doubts)


def _is_code(text: str) -> bool:
    """Whether it ends in brackets, or has many. Pasted code takes an object for every number, so those are counted."""
    return any(bracket in text[-_ENDING:] or text.count(bracket) > _BRACKETS_IN_TITLES for bracket in "[]{}")


def _of_content(content: Content, suffix: str, request: _Request, doubts: list[str]) -> ParityChecks:
    if isinstance(content, str):
        _require_no_variable(request, "a table of text")
        return _of_lines(table_lines(content), "line", suffix, request, doubts)
    if isinstance(content, Sheets):
        return _of_lines(_sheet_lines(content, request.variable), "row", suffix, request, doubts)
    if isinstance(content, Constellation | Design) or is_saved_by_us(content):
        raise ValueError("this holds a constellation or a design, and no parity checks")
    return _of_matrix(matrix_among(content, request.variable, is_base=request.lifting is not None), request, doubts)


def _of_lines(
    numbered: list[NumberedLine], noun: RowNoun, suffix: str, request: _Request, doubts: list[str]
) -> ParityChecks:
    is_base = request.lifting is not None
    lines = number_lines(numbered, may_be_undivided=not is_base and suffix != ".qc")
    if not is_qc(lines, suffix, request.lifting):
        return _of_matrix(matrix_in(lines, noun, is_base=is_base, doubts=doubts), request, doubts)
    if request.transpose:
        raise ValueError("a .qc file states its own rows and columns; leave out transpose")
    return qc_checks(lines, noun, request.lifting, doubts)


def _of_matrix(matrix: Matrix, request: _Request, doubts: list[str]) -> ParityChecks:
    checks = checks_of(matrix.transposed() if request.transpose else matrix, request.lifting, doubts)
    if not len(checks.members):
        raise ValueError("the matrix holds only zeros")
    if request.transpose is None:
        require_checks_in_rows(checks, matrix.values.shape[0] * (request.lifting or 1))
    return checks


def _sheet_lines(sheets: Sheets, variable: str | None) -> list[NumberedLine]:
    """Of the sheet that is asked for, or named H, or the only one with rows of numbers."""
    names = [
        name
        for name, rows in sheets.items()
        if any(sum(number_in(cell) is not None for cell in row.cells) > 1 for row in rows)
    ] or [name for name, rows in sheets.items() if rows]
    if variable is not None or "H" in names:
        names = [choice("variable", "H" if variable is None else variable, sheets)]
    if len(names) > 1:
        raise ValueError(f'any of the sheets {listed(names)} may hold the matrix; choose one with variable="NAME"')
    return [(row.line, ",".join(row.cells)) for name in names for row in sheets[name] if not row.is_comment]
