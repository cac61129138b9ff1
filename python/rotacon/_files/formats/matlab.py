"""MATLAB files, through SciPy and, for v7.3, h5py."""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.extras import require_extra
from ..storage import MAX_BYTES, require_bytes

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {1, 2, 4, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_EMPTY = b""


def matlab_variables(content: bytes) -> dict[str, NDArray[Any]]:
    """The arrays of a file up to v7, with the fields of a struct as "name.field"."""
    from scipy.io import loadmat

    if 0 not in content[:4]:  # Version 4 has no header, and nothing compressed or nested.
        content = _checked(content)
    found = loadmat(io.BytesIO(content))  # type: ignore[arg-type]
    return dict(pair for name, value in found.items() if not name.startswith("__") for pair in _flattened(name, value))


def _flattened(name: str, value: object) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flattened(f"{name}.{field}", value.flat[0][field])
    elif value.dtype == object and value.size == 1:
        yield from _flattened(name, value.flat[0])
    elif value.dtype == object and all(getattr(cell, "shape", ()) == (1,) for cell in value.flat):
        yield name, np.array([str(cell[0]) for cell in value.flat])
    elif value.dtype.kind in "biufcU":
        yield name, value


def _checked(content: bytes) -> bytes:
    """The file unpacked within the size limit, less what we cannot use.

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
    return b"".join(element for element in kept if len(element) > 8)


def _elements(data: memoryview, order: str, *, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start, step = at + 8, 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:  # Up to four bytes share a word with their tag.
            kind, size, start, step = kind & 0xFFFF, min(kind >> 16, 4), at + 4, 8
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


def hdf5_variables(content: bytes) -> dict[str, NDArray[Any]]:
    require_extra("files", "h5py", "a MATLAB v7.3 file")
    import h5py

    datasets: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        # Data that lives in other files is not this file's to give.
        is_data = isinstance(item, h5py.Dataset) and not (name.startswith("#") or item.external or item.is_virtual)
        is_numeric = is_data and (item.dtype.kind in "biufc" or item.dtype.names == ("real", "imag"))
        if is_numeric and item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs:
            datasets[name.replace("/", ".")] = item

    with h5py.File(io.BytesIO(content), "r") as file:
        file.visititems(collect)
        require_bytes(sum(max(item.nbytes, 8 * math.prod(item.chunks or ())) for item in datasets.values()))
        arrays = {name: np.asarray(item[()]).T for name, item in datasets.items()}
    return {name: array["real"] + 1j * array["imag"] if array.dtype.names else array for name, array in arrays.items()}
