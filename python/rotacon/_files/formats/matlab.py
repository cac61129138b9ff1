"""MATLAB files, through SciPy and, for v7.3, h5py."""

from __future__ import annotations

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base.extras import require_extra
from ..storage import MAX_BYTES, require_bytes
from ..table.table import Unreadable
from ..table.variables import Variables
from .nested import variables_of

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {1, 2, 4, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_EMPTY = b""
_UNREAD = Unreadable("it is sparse, a table or another object, which is not read; save it as a full matrix", False)


def matlab_variables(content: bytes) -> Variables:
    """The arrays of a file up to v7, with the fields of a struct as "name.field"."""
    from scipy.io import loadmat

    unread: list[str] = []
    if 0 not in content[:4]:  # Version 4 has no header, and nothing compressed or nested.
        content = _checked(content, unread)
    else:
        _require_whole_version_4(content)
    found = loadmat(io.BytesIO(content))  # type: ignore[arg-type]
    values = {name: _plain(value) for name, value in found.items() if not name.startswith("__")}
    return variables_of(values | dict.fromkeys(unread, _UNREAD))


def _plain(value: object) -> Any:
    """Structs as dicts, and cells as lists."""
    if not isinstance(value, np.ndarray):
        return _UNREAD
    if value.dtype.names:
        return [{field: _plain(item[field]) for field in value.dtype.names} for item in value.flat]
    return list(map(_plain, value.flat)) if value.dtype == object else value


def _require_whole_version_4(content: bytes) -> None:
    """SciPy makes room for whatever a header states."""
    at, order = 0, "<" if content[2:4] == b"\0\0" else ">"
    while at < len(content):
        kind, rows, columns, is_complex, name = struct.unpack_from(order + "5I", content, at)
        at += 20 + name + rows * columns * (8, 4, 4, 2, 2, 1)[kind // 10 % 10] * (1 + bool(is_complex))
        if at > len(content) or max(rows, columns) > len(content):
            raise ValueError("the file is cut short or damaged")


def _checked(content: bytes, unread: list[str]) -> bytes:
    """The file unpacked within the size limit, less what we cannot use, whose names go to `unread`.

    SciPy trusts the types and counts that a file states, and a damaged one can crash the interpreter.
    """
    order = "<" if content[126:128] == b"IM" else ">"
    kept, total = [content[:128]], 0
    for kind, body in _elements(memoryview(content)[128:], order, padded=False):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, MAX_BYTES + 1 - total)
            require_bytes(total := total + len(unpacked))
            kind, body = next(_elements(memoryview(unpacked), order, padded=False))
        kept.append(_matrix(kind, body, order, 0))
        parts = list(itertools.islice(_elements(body, order), 3))
        if len(kept[-1]) == 8 and len(parts) == 3 and len(body) > 64:
            unread.append(bytes(parts[1 if parts[1][0] == 1 else 2][1][:64]).decode("ascii", "replace"))
    return b"".join(element for element in kept if len(element) > 8)


def _elements(data: memoryview, order: str, *, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, step = at + 8, 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:  # Up to four bytes share a word with their tag.
            kind, size, start, step = kind & 0xFFFF, min(kind >> 16, 4), at + 4, 8
        if kind == _MATRIX:
            # Octave overstates a short text by 4 bytes. A matrix that is cut short shows by its parts.
            is_text = data[start + 8 : start + 12][:: 1 if order == "<" else -1][:1] == bytes([_CHAR])
            size = min(size - 4 * (is_text and size % 8 == 4), len(data) - start)
            step = 8 + size + (-size % 8 if padded else 0)
        if start + size > len(data):
            raise ValueError("the file is cut short or damaged")
        yield kind, data[start : start + size]
        at += step


def _packed(kind: int, body: bytes | memoryview, order: str) -> bytes:
    return struct.pack(order + "II", kind, len(body)) + bytes(body) + bytes(-len(body) % 8)


def _matrix(kind: int, body: memoryview, order: str, depth: int) -> bytes:
    """A matrix written again from its checked parts; an empty one if it is of a class that we do not read."""
    parts = list(_elements(body, order)) if kind == _MATRIX else None
    if parts is None or (parts and len(parts[0][1]) != 8):
        raise ValueError("the file is damaged")
    flags = struct.unpack_from(order + "I", parts[0][1])[0] if parts else 0
    category, nested = flags & 0xFF, {_CELL: 3, _STRUCT: 5}.get(flags & 0xFF, len(parts))
    if depth > 8 or category not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return _packed(_MATRIX, _EMPTY, order)
    shape, kinds = np.frombuffer(parts[1][1], order + "i4").tolist(), {kind for kind, _ in parts[3:]}
    count = math.prod(shape)
    if category == _STRUCT:
        count *= len(parts[4][1]) // max(struct.unpack(order + "i", parts[3][1])[0], 1)
    if category in (_CELL, _STRUCT):
        is_sound = len(parts) == nested + count
    elif category == _CHAR:
        is_sound = len(parts) == 4 and kinds <= _TEXT_TYPES and count <= len(parts[3][1])
    else:
        is_sound = len(parts) == 4 + bool(flags & 0x800) and kinds <= _NUMBER_TYPES
    if not is_sound or not 2 <= len(shape) <= 32 or min(shape) < 0:
        raise ValueError("the file is damaged")
    if not count:
        return _packed(_MATRIX, _EMPTY, order)
    own = [_packed(*part, order) for part in parts[:nested]]
    return _packed(_MATRIX, b"".join(own + [_matrix(*part, order, depth + 1) for part in parts[nested:]]), order)


def hdf5_variables(content: bytes) -> Variables:
    require_extra("files", "h5py", "a MATLAB v7.3 file")
    import h5py

    values, total = dict[str, Any](), 0

    def value_of(item: Any, is_in_cell: bool = False) -> Any:
        nonlocal total
        # Data that lives in other files is not this file's to give.
        if (
            not isinstance(item, h5py.Dataset)
            or item.external
            or item.is_virtual
            or "MATLAB_object_decode" in item.attrs
        ):
            return _UNREAD
        if "MATLAB_empty" in item.attrs:
            return np.zeros(0)
        require_bytes(total := total + max(item.nbytes, 8 * math.prod(item.chunks or ()), 256))
        if h5py.check_ref_dtype(item.dtype) and not is_in_cell:
            return [value_of(file[reference], True) for reference in item[()].flat]
        if item.dtype.kind not in "biufc" and item.dtype.names != ("real", "imag"):
            return _UNREAD
        array = np.asarray(item[()]).T
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return np.array(["".join(map(chr, row[:200].tolist())) for row in np.atleast_2d(array)])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def collect(name: str, item: Any) -> None:
        if "MATLAB_sparse" in item.attrs or "MATLAB_sparse" in item.parent.attrs:
            values[(name if "MATLAB_sparse" in item.attrs else name.rpartition("/")[0]).replace("/", ".")] = _UNREAD
        elif isinstance(item, h5py.Dataset) and not name.startswith("#"):
            values[name.replace("/", ".")] = value_of(item)

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(collect)
    return variables_of(values)
