"""Tells a file's format by its first bytes, and reads the binary ones."""

from __future__ import annotations

import io
import itertools
import math
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._extras import require_extra
from .matlab import hdf5_variables, matlab_variables
from .storage import MAX_BYTES, require_bytes, require_numbers
from .table import Row
from .text import decoded

Variables: TypeAlias = dict[str, NDArray[Any]]
_HDF5 = b"\x89HDF\r\n\x1a\n"
_PICKLED = "it holds pickled Python objects, which could run code when read; save a plain numeric array instead"


class Sheets(dict[str, list[Row]]):
    """A workbook's rows, by sheet."""


def opened(content: bytes, suffix: str) -> str | Sheets | Variables:
    if content.startswith(b"\x1f\x8b"):
        with _reading("gzip"):
            unpacker = zlib.decompressobj(zlib.MAX_WBITS + 16)
            content = unpacker.decompress(content, MAX_BYTES + 1)
            require_bytes(len(content))
            if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
                raise ValueError("the gzip file is cut short, or has several parts")
    if content.startswith(b"\x93NUMPY"):
        with _reading(".npy"):
            return _without_pickles({"array": _npy(content)})
    if content.startswith(b"PK\x03\x04"):
        with _reading(".npz or .xlsx"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_bytes(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return _workbook(content)
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            return _without_pickles({name[:-4]: _npy(_member(archive, name)) for name in members})
    if _HDF5 in (content[:8], content[512:520]):
        with _reading("MATLAB v7.3"):
            return hdf5_variables(content)
    if content[124:128] in (b"\0\1IM", b"\1\0MI") or (suffix == ".mat" and 0 in content[:4]):
        with _reading(".mat"):
            return matlab_variables(content)
    if content[:1] == b"\x80" and content[1:2] in b"\2\3\4\5":
        raise ValueError(_PICKLED)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("old Excel files (.xls) are not read; save it as .xlsx or .csv")
    return decoded(content)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ValueError:
        raise
    except Exception as error:  # Each library has many ways to fail on a damaged file.
        raise ValueError(f"not a readable {kind} file ({type(error).__name__}: {error})") from error


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)  # Without a size, zipfile unpacks all before it checks.


def _npy(content: bytes) -> NDArray[Any] | None:
    file, formats = io.BytesIO(content), np.lib.format
    read_header = formats.read_array_header_1_0 if formats.read_magic(file)[0] == 1 else formats.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    require_bytes(math.prod(shape) * max(dtype.itemsize, 1))
    return formats.read_array(io.BytesIO(content), allow_pickle=False)


def _without_pickles(arrays: dict[str, NDArray[Any] | None]) -> Variables:
    variables: Variables = {}
    for name, array in arrays.items():
        if array is not None:
            variables |= {field: array[field] for field in array.dtype.names} if array.dtype.names else {name: array}
    if any(array is None for array in arrays.values()) and all(array.size < 2 for array in variables.values()):
        raise ValueError(_PICKLED)
    return variables


def _workbook(content: bytes) -> Sheets:
    require_extra("files", "openpyxl", "an Excel file")
    import openpyxl

    sheets, count = Sheets(), 0
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Many writers state them wrongly.
        rows = sheets[sheet.title] = []
        for line, values in zip(itertools.count(1), sheet.iter_rows(values_only=True)):
            require_numbers(count := count + 1 + len(values))
            cells = ["" if value is None else str(value).strip() for value in values]
            if any(cells):
                rows.append(Row(line, cells, is_comment=cells[0].startswith(("# ", "% "))))
    return sheets
