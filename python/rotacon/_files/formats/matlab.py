"""MATLAB files, through SciPy and, for v7.3, h5py."""

from __future__ import annotations

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..._base.extras import require_extra
from ..storage import MAX_BYTES, require_bytes
from ..table.cells import MAX_CELL_LENGTH
from ..table.table import Unreadable
from ..table.variables import Variables
from .nested import variables_of
from .sparse import checked_sparse, compressed_matrix

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_ByteOrder: TypeAlias = Literal["<", ">"]

# The data types of elements, as MathWorks' "MAT-File Format" numbers them.
_INT8 = 1
_MATRIX = 14
_COMPRESSED = 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {1, 2, 4, 16, 17, 18}
# The classes of matrices, and the flags of a complex and a logical one, from the same document.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200
_SPARSE_PARTS = 6  # The flags, shape and name, the entries' rows, the columns' starts, and the values.
# How many parts come before the members: the flags, shape and name, and for a struct its fields' name length and names.
_PARTS_BEFORE_MEMBERS = {_CELL: 3, _STRUCT: 5}
# In version 4, the bytes of a double, single, int32, int16, uint16 and uint8, by the tens digit of the type.
_VERSION_4_NUMBER_BYTES = (8, 4, 4, 2, 2, 1)
# Cells and structs that are nested deeper than this are left out, which bounds the recursion here and in SciPy.
_MAX_NESTING = 8

_UNREAD = Unreadable("it is sparse, a table or another object, which is not read; save it as a full matrix", False)


class _Element(NamedTuple):
    """A tagged piece of a file of v5 to v7. The body of a matrix is made of further elements, its parts."""

    data_type: int
    body: memoryview


def matlab_variables(content: bytes) -> Variables:
    """The arrays of a file up to v7, with the fields of a struct as "name.field"."""
    from scipy.io import loadmat

    unread: list[str] = []
    if 0 not in content[:4]:  # Version 4 has no header, and nothing compressed or nested.
        content = _checked(content, unread)
    else:
        _require_whole_version_4(content)
    loaded = loadmat(io.BytesIO(content))  # type: ignore[arg-type]
    values = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    return variables_of(values | dict.fromkeys(unread, _UNREAD))


def _plain(value: object) -> Any:
    """Structs as dicts, and cells as lists."""
    from scipy.sparse import issparse

    if issparse(value):
        return _UNREAD._replace(read_sparse=partial(checked_sparse, value))
    if not isinstance(value, np.ndarray):
        return _UNREAD
    if value.dtype.names:
        return [{field: _plain(record[field]) for field in value.dtype.names} for record in value.flat]
    return list(map(_plain, value.flat)) if value.dtype == object else value


def _require_whole_version_4(content: bytes) -> None:
    """Checks the sizes that the headers state, because SciPy makes room for them before it reads."""
    order = "<" if content[2:4] == b"\0\0" else ">"
    offset = 0
    while offset < len(content):
        type_digits, rows, columns, is_complex, name_length = struct.unpack_from(order + "5I", content, offset)
        count = rows * columns * (2 if is_complex else 1)
        offset += 20 + name_length + count * _VERSION_4_NUMBER_BYTES[type_digits // 10 % 10]
        if offset > len(content) or max(rows, columns) > len(content):
            raise ValueError("the file is cut short or damaged")


def _checked(content: bytes, unread: list[str]) -> bytes:
    """The file unpacked within the size limit, less what we cannot use, whose names go to `unread`.

    SciPy trusts the types and counts that a file states, and a damaged one can crash the interpreter.
    """
    order: _ByteOrder = "<" if content[126:128] == b"IM" else ">"
    kept = [content[:128]]
    unpacked_bytes = 0
    for element in _elements(memoryview(content)[128:], order, padded=False):
        if element.data_type == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(element.body, MAX_BYTES + 1 - unpacked_bytes)
            unpacked_bytes += len(unpacked)
            require_bytes(unpacked_bytes)
            element = next(_elements(memoryview(unpacked), order, padded=False))
        matrix = _rebuilt_matrix(element, order, 0)
        kept.append(matrix)
        parts = list(itertools.islice(_elements(element.body, order), 3))
        is_left_out = len(matrix) == 8  # Only its tag is left.
        if is_left_out and len(parts) == 3 and len(element.body) > 64:
            name = parts[1] if parts[1].data_type == _INT8 else parts[2]  # An object has no shape before its name.
            unread.append(bytes(name.body[:64]).decode("ascii", "replace"))
    return b"".join(piece for piece in kept if len(piece) > 8)


def _elements(data: memoryview, order: _ByteOrder, *, padded: bool = True) -> Iterator[_Element]:
    offset = 0
    while offset + 8 <= len(data):
        data_type, size = struct.unpack_from(order + "II", data, offset)
        start = offset + 8
        step = 8 + size + (-size % 8 if padded else 0)
        if data_type >> 16:  # Up to four bytes share a word with their tag.
            size = min(data_type >> 16, 4)
            data_type &= 0xFFFF
            start = offset + 4
            step = 8
        if data_type == _MATRIX:
            flags = data[start + 8 : start + 12]
            class_byte = flags[:1] if order == "<" else flags[-1:]
            if class_byte == bytes([_CHAR]) and size % 8 == 4:
                size -= 4  # Octave overstates a short text by 4 bytes.
            size = min(size, len(data) - start)  # A matrix that is cut short is caught later, by its parts.
            step = 8 + size + (-size % 8 if padded else 0)
        if start + size > len(data):
            raise ValueError("the file is cut short or damaged")
        yield _Element(data_type, data[start : start + size])
        offset += step


def _packed(data_type: int, body: bytes | memoryview, order: _ByteOrder) -> bytes:
    return struct.pack(order + "II", data_type, len(body)) + bytes(body) + bytes(-len(body) % 8)


def _rebuilt_matrix(element: _Element, order: _ByteOrder, depth: int) -> bytes:
    """A matrix written again from its checked parts; an empty one if it is of a class that we do not read."""
    parts = list(_elements(element.body, order)) if element.data_type == _MATRIX else None
    if parts is None or (parts and len(parts[0].body) != 8):
        raise ValueError("the file is damaged")
    flags = struct.unpack_from(order + "I", parts[0].body)[0] if parts else 0
    if flags & _LOGICAL_FLAG and len(parts) == _SPARSE_PARTS:  # Octave calls a sparse logical matrix uint8.
        flags = flags & ~0xFF | _SPARSE
        parts[0] = parts[0]._replace(body=memoryview(struct.pack(order + "I", flags) + parts[0].body[4:]))
    matrix_class = flags & 0xFF
    first_member = _PARTS_BEFORE_MEMBERS.get(matrix_class, len(parts))
    if depth > _MAX_NESTING or matrix_class not in (_CELL, _STRUCT, _CHAR, _SPARSE, *_NUMERIC):
        return _packed(_MATRIX, b"", order)
    shape = np.frombuffer(parts[1].body, order + "i4").tolist()
    data_types = {part.data_type for part in parts[3:]}
    count = math.prod(shape)
    if matrix_class == _STRUCT:
        field_names = parts[4].body
        (field_name_length,) = struct.unpack(order + "i", parts[3].body)
        count *= len(field_names) // max(field_name_length, 1)
    if matrix_class in (_CELL, _STRUCT):
        is_sound = len(parts) == first_member + count
    elif matrix_class == _CHAR:
        is_sound = len(parts) == 4 and data_types <= _TEXT_TYPES and count <= len(parts[3].body)
    else:
        real_parts = _SPARSE_PARTS if matrix_class == _SPARSE else 4
        is_sound = len(parts) == real_parts + bool(flags & _COMPLEX_FLAG) and data_types <= _NUMBER_TYPES
    if not is_sound or not 2 <= len(shape) <= 32 or min(shape) < 0:
        raise ValueError("the file is damaged")
    if not count:
        return _packed(_MATRIX, b"", order)
    leading = [_packed(part.data_type, part.body, order) for part in parts[:first_member]]
    members = [_rebuilt_matrix(part, order, depth + 1) for part in parts[first_member:]]
    return _packed(_MATRIX, b"".join(leading + members), order)


def hdf5_variables(content: bytes) -> Variables:
    """The arrays of a v7.3 file, which is HDF5, named as `matlab_variables` names them."""
    require_extra("files", "h5py", "a MATLAB v7.3 file")
    import h5py

    values: dict[str, Any] = {}
    unpacked_bytes = 0

    def value_of(node: Any, is_in_cell: bool = False) -> Any:
        nonlocal unpacked_bytes
        if "MATLAB_sparse" in node.attrs:
            return _UNREAD._replace(read_sparse=partial(_hdf5_sparse, content, node.name))
        if not _is_stored_here(node) or "MATLAB_object_decode" in node.attrs:
            return _UNREAD
        if "MATLAB_empty" in node.attrs:
            return np.zeros(0)
        unpacked_bytes += max(node.nbytes, 8 * math.prod(node.chunks or ()), 256)
        require_bytes(unpacked_bytes)
        if h5py.check_ref_dtype(node.dtype) and not is_in_cell:
            return [value_of(file[reference], True) for reference in node[()].flat]
        if node.dtype.kind not in "biufc" and node.dtype.names != ("real", "imag"):
            return _UNREAD
        array = np.asarray(node[()]).T
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row[:MAX_CELL_LENGTH].tolist())) for row in np.atleast_2d(array)])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def collect(name: str, node: Any) -> None:
        is_variable = isinstance(node, h5py.Dataset) or "MATLAB_sparse" in node.attrs
        if is_variable and not name.startswith("#") and "MATLAB_sparse" not in node.parent.attrs:
            values[name.replace("/", ".")] = value_of(node)

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(collect)
    return variables_of(values)


def _is_stored_here(node: Any) -> bool:
    """Whether it is a dataset within the file. An external or virtual one would make us read other files."""
    import h5py

    return isinstance(node, h5py.Dataset) and not node.external and not node.is_virtual


def _hdf5_sparse(content: bytes, name: str) -> coo_array:
    """A group with the columns' starts `jc`, and unless all is zero, the entries' rows `ir` and their `data`."""
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        group = file[name]
        parts = {}
        for key in {"jc", "ir", "data"} & set(group):
            if not isinstance(group.get(key, getlink=True), h5py.HardLink) or not _is_stored_here(group[key]):
                raise ValueError("the sparse matrix is stored in another file")
            require_bytes(8 * max(group[key].size, math.prod(group[key].chunks or ())))
            if group[key].dtype.kind not in "biuf":
                raise ValueError("the sparse matrix must hold real numbers")
            parts[key] = np.ravel(group[key][()])
        shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(parts["jc"]) - 1)
    nothing = np.zeros(0, int)
    return compressed_matrix("csc", shape, parts.get("data", nothing), parts.get("ir", nothing), parts["jc"])
