"""Sparse matrices, from the arrays or the lines that files keep them in. SciPy trusts indices, so they are checked."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, choice
from ..._codes.parity_checks import require_decodable, require_shape
from ..table.cells import number_in
from ..table.variables import Variables

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_COMPRESSED_FORMATS = ("csr", "csc", "bsr")


class Listing(NamedTuple):
    """Lines that all hold as many numbers."""

    numbers: Floats
    lines: list[int]
    """Where each row of `numbers` is in the file."""


def _require_stated_shape(shape: tuple[int, ...]) -> None:
    """Either side may turn out to be the bits."""
    if len(shape) != 2 or min(shape) < 1:
        raise ValueError(f"the sparse matrix must have rows and columns, got shape {shape}")
    require_shape(max(shape), min(shape))


def compressed_matrix(
    layout: str, shape: tuple[int, ...], values: NDArray[Any], indices: NDArray[Any], starts: NDArray[Any]
) -> coo_array:
    """From the three arrays of SciPy's layout "csr", "csc" or "bsr"."""
    from scipy import sparse

    _require_stated_shape(shape)
    if {indices.dtype.kind, starts.dtype.kind} - {"i", "u"} or (np.diff(starts.astype(np.int64)) < 0).any():
        raise ValueError("the sparse matrix is damaged")
    arrays = (values, indices.astype(np.int64), starts.astype(np.int64))
    matrix = getattr(sparse, f"{layout}_array")(arrays, shape=shape)
    matrix.check_format(full_check=True)
    return sparse.coo_array(matrix)


def checked_sparse(matrix: Any) -> coo_array:
    """Of what SciPy reads from a MATLAB file."""
    from scipy import sparse

    if matrix.format in _COMPRESSED_FORMATS:
        return compressed_matrix(matrix.format, matrix.shape, matrix.data, matrix.indices, matrix.indptr)
    _require_stated_shape(matrix.shape)
    return sparse.coo_array(matrix)


def is_saved_sparse(variables: Variables) -> bool:
    """Whether these are the parts of one matrix, as `scipy.sparse.save_npz` writes them."""
    names = set(variables)
    return {"data", "shape", "format"} <= names and bool({"indptr", "row", "coords", "offsets"} & names)


def saved_sparse(variables: Variables) -> coo_array:
    """In place of `load_npz`, which checks no index before it is used."""
    from scipy import sparse

    parts = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    layout = choice("the sparse format", parts["format"].astype(str).item(), (*_COMPRESSED_FORMATS, "coo", "dia"))
    shape: Any = tuple(map(int, parts["shape"][:3]))
    _require_stated_shape(shape)
    if layout in _COMPRESSED_FORMATS:
        return compressed_matrix(layout, shape, parts["data"], parts["indices"], parts["indptr"])
    if layout == "dia":
        # A diagonal outside the matrix holds nothing, and its offset may overflow SciPy's indices.
        is_inside = (parts["offsets"] > -shape[0]) & (parts["offsets"] < shape[1])
        return sparse.dia_array((parts["data"][is_inside], parts["offsets"][is_inside]), shape=shape).tocoo()
    rows, columns = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
    return sparse.coo_array((parts["data"], (rows, columns)), shape=shape)


def cells_in(line: str) -> list[str]:
    """Of a line in a list of entries. A comment has none."""
    return re.findall(r'[^\s,;|"]+', re.split("[%#]", line, maxsplit=1)[0])


def listing_of(lines: list[str], first_line: int, count: int, width: int) -> Listing:
    """Reads `count` lines of `width` numbers, among comments and empty lines. The first is `first_line` of the file."""
    kept = [index for index, line in enumerate(lines) if line.lstrip(' \t,;"')[:1] not in "%#"]
    line_numbers = [first_line + index for index in kept]
    if len(kept) > count:
        raise ValueError(f"line {line_numbers[count]}: there is more than the {count} entries that were announced")
    if len(kept) < count:
        last = line_numbers[-1] if kept else first_line - 1
        raise ValueError(f"line {last}: the entries end after {len(kept)} of the {count} that were announced")
    if kept:
        with suppress(ValueError):
            numbers = np.loadtxt([lines[index] for index in kept], ndmin=2, comments=None)
            if numbers.shape == (count, width):
                return Listing(numbers, line_numbers)
    numbers = np.empty((count, width))
    for row, index in enumerate(kept):
        cells = cells_in(lines[index])
        values = [value for value in map(number_in, cells) if isinstance(value, float)]
        if not len(cells) == len(values) == width:
            raise ValueError(
                f"line {line_numbers[row]}: expected {width} real numbers, got {lines[index].strip()[:40]!r}"
            )
        numbers[row] = values
    return Listing(numbers, line_numbers)


def entries_of(lines: list[str], first_line: int, shape: tuple[int, int], count: int, width: int = 3) -> Listing:
    """Lines of a row and a column, which count from 1, and a value if `width` is 3."""
    _require_stated_shape(shape)
    require_decodable(min(shape), count)
    listing = listing_of(lines, first_line, count, width)
    places = listing.numbers[:, :2]
    is_inside = ((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)
    if not is_inside.all():
        entry = int(is_inside.argmin())
        row, column = places[entry]
        doubt = "; this format counts from 1, so the line is damaged, or else all count from 0 and need 1 added"
        raise ValueError(
            f"line {listing.lines[entry]}: row {row:g}, column {column:g} is no place in a matrix of "
            f"{shape[0]} x {shape[1]}{doubt if 0 in (row, column) else ''}"
        )
    _, first_entries, owners = np.unique(places @ [shape[1], 1], return_index=True, return_inverse=True)
    if (repeats := np.flatnonzero(first_entries[owners] != np.arange(count))).size:
        earlier = first_entries[owners[repeats[0]]]
        raise ValueError(f"line {listing.lines[repeats[0]]}: this place is on line {listing.lines[earlier]} too")
    return listing


def matrix_of_entries(entries: Floats, shape: tuple[int, int]) -> coo_array:
    """Entries without a value are ones."""
    from scipy import sparse

    rows, columns = entries[:, :2].astype(np.int64).T - 1
    values = entries[:, 2] if entries.shape[1] > 2 else np.ones(len(entries))
    return sparse.coo_array((values, (rows, columns)), shape=shape)


def listed_matrix(lines: list[str], first_line: int, shape: tuple[int, int], count: int) -> coo_array:
    return matrix_of_entries(entries_of(lines, first_line, shape, count).numbers, shape)
