"""Picks H, or a base matrix, from among a file's variables."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..formats.containers import library_reading
from ..formats.sparse import is_saved_sparse, saved_sparse
from ..table.table import Table, Unreadable, listed
from ..table.variables import Variable, Variables, bare_name, is_vector, only_match, piece_of, slice_in
from .matrix import Matrix, is_binary

# In lower case: such as H1, H_sparse, Hb, pcm or parity_check.
_LIKE_H = re.compile(r"h(_.*|\d+|[a-z]|base|mat(rix)?|sparse)?|.*_h|.*(pcm|parity|check).*")
_LIKE_A_BASE = re.compile(r"b|bg\d?|.*(base|proto|shift|exponent).*")
_LIKE_G = re.compile(r"g(_.*|\d+|t)?|gen(erator.*)?")
_NAMELESS = ("array", "points")  # What the formats call an array that has no name.
_HOW_TO_CHOOSE = 'choose one with variable="NAME"'


def matrix_among(variables: Variables, variable: str | None, *, is_base: bool) -> Matrix:
    if is_saved_sparse(variables):
        if variable is not None:
            raise ValueError(f"this is one sparse matrix, which has no variables, got variable={variable!r}")
        with library_reading("sparse .npz"):
            return _matrix(saved_sparse(variables), "the matrix")
    if variable is not None and (sliced := slice_in(variables, variable)):
        whole = only_match(variables, "variable", sliced[1].strip()) if sliced[1] else _chosen(variables, is_base)
        return _matrix(piece_of(variables[whole], sliced), variable)
    name = _chosen(variables, is_base) if variable is None else only_match(variables, "variable", variable)
    title = "the matrix" if name in _NAMELESS else f"variable {name}"
    return _matrix(_numbers(variables[name], title), title)


def _numbers(value: Variable, title: str) -> Any:
    if isinstance(value, Unreadable):
        if value.read_sparse is None:
            raise ValueError(f"{title}: {re.sub(r'^point ', 'row ', value.cause)}")
        with library_reading("sparse matrix's"):
            return value.read_sparse()
    if isinstance(value, Table):
        if any(column.name or column.values is None for column in value.columns):
            raise ValueError(f"{title} has keys, names or text; H must be a plain list of rows")
        return np.array([column.values for column in value.columns]).T
    return np.squeeze(value) if value.ndim > 2 else value


def _matrix(values: Any, title: str) -> Matrix:
    if values.dtype.kind not in "biuf":
        raise ValueError(
            f"{title} must hold real numbers, got {'complex ones' if values.dtype.kind == 'c' else 'text'}"
        )
    if values.ndim != 2 or 0 in values.shape:
        advice = '; take a slice, as in variable="H(:,:,1)" or "H[:,:,0]"' if values.ndim > 2 else ""
        raise ValueError(f"{title} must have rows and columns, got shape {values.shape}{advice}")
    return Matrix(values, lambda row, column: f"in row {row + 1}, column {column + 1} of {title}")


def _is_matrix(value: Variable) -> bool:
    if isinstance(value, Unreadable):
        return value.is_numeric or value.read_sparse is not None
    return isinstance(value, Table) or (value.dtype.kind in "biufc" and value.size > 0 and not is_vector(value))


def _may_be_base(value: Variable) -> bool:
    return not is_binary(value) if isinstance(value, np.ndarray) else isinstance(value, Table) or value.is_numeric


def _named(names: list[str], pattern: re.Pattern[str] | str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, bare_name(name).lower())]


def _chosen(variables: Variables, is_base: bool) -> str:
    """By its name, or as the only matrix. An H that cannot be read is chosen too, so that nothing stands in for it."""
    matrices = [name for name, value in variables.items() if _is_matrix(value)]
    if is_base:
        bases = [name for name in matrices if _may_be_base(variables[name])] or matrices
        likely = _named(bases, _LIKE_A_BASE) + _named(bases, _LIKE_H) or bases
    else:
        plainly_h = [name for name in variables if bare_name(name) == "H"]
        likely = plainly_h or _named(matrices, _LIKE_H) or matrices
    likely = list(dict.fromkeys(likely or (variables if len(variables) == 1 else ())))
    if not likely:
        raise ValueError(
            f"found no matrix among {listed(list(variables), 12)}; {_HOW_TO_CHOOSE}" if variables else "found no matrix"
        )
    if len(likely) > 1:
        names = listed([_with_shape(name, variables[name]) for name in likely], 12)
        raise ValueError(f"any of {names} may be {'the base matrix' if is_base else 'H'}; {_HOW_TO_CHOOSE}")
    if _named(likely, _LIKE_G):
        raise ValueError(
            f"the only matrix is {likely[0]}, which by its name is a generator matrix; "
            f'if it holds parity checks, pass variable="{likely[0]}"'
        )
    return likely[0]


def _with_shape(name: str, value: Variable) -> str:
    return f"{name} ({' x '.join(map(str, value.shape))})" if isinstance(value, np.ndarray) else name
