"""NumPy's .npy and .npz, never unpickled."""

from __future__ import annotations

import io
import math
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..storage import require_bytes
from ..table.table import Unreadable
from ..table.variables import Variables

PICKLED = "it holds pickled Python objects, which could run code when read; save a plain numeric array instead"


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)  # Without a size, zipfile unpacks all before it checks.


def _npy(content: bytes) -> NDArray[Any] | None:
    """The array, or `None` if it holds pickled objects."""
    file = io.BytesIO(content)
    formats = np.lib.format
    read_header = formats.read_array_header_1_0 if formats.read_magic(file)[0] == 1 else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    require_bytes(math.prod(shape) * max(dtype.itemsize, 1))
    return formats.read_array(io.BytesIO(content), allow_pickle=False)


def _without_pickles(arrays: dict[str, NDArray[Any] | None]) -> Variables:
    """The arrays, with the fields of a record array apart. A file with little but pickles is refused."""
    variables: Variables = {}
    for name, array in arrays.items():
        if array is None:
            variables[name] = Unreadable(PICKLED, False)
        elif array.dtype.names:
            variables |= {field: array[field] for field in array.dtype.names}
        else:
            variables[name] = array
    has_pickles = any(array is None for array in arrays.values())
    if has_pickles and all(array is None or array.size < 2 for array in arrays.values()):
        raise ValueError(PICKLED)
    return variables


def npy_variables(content: bytes) -> Variables:
    return _without_pickles({"array": _npy(content)})


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    members = [name for name in archive.namelist() if name.endswith(".npy")]
    return _without_pickles({name[:-4]: _npy(_member(archive, name)) for name in members})
