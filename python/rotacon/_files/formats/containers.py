"""Tells a file's format by its first bytes, and hands it to that format's reader."""

from __future__ import annotations

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ..storage import MAX_BYTES, require_bytes
from ..table.variables import Variables
from .excel import Sheets, workbook
from .matlab import hdf5_variables, matlab_variables
from .numpy_files import PICKLED, npy_variables, npz_variables
from .text import decoded

_HDF5 = b"\x89HDF\r\n\x1a\n"


def unzipped(content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    with _reading("gzip"):
        unpacker = zlib.decompressobj(zlib.MAX_WBITS + 16)
        content = unpacker.decompress(content, MAX_BYTES + 1)
        require_bytes(len(content))
        if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
            raise ValueError("the gzip file is cut short, or has several parts")
    return content


def opened(content: bytes, suffix: str) -> str | Sheets | Variables:
    content = unzipped(content)
    if content.startswith(b"\x93NUMPY"):
        with _reading(".npy"):
            return npy_variables(content)
    if content.startswith(b"PK\x03\x04"):
        with _reading(".npz or .xlsx"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_bytes(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return workbook(content)
            return npz_variables(archive)
    if _HDF5 in (content[:8], content[512:520]):
        with _reading("MATLAB v7.3"):
            return hdf5_variables(content)
    is_text = content[:8].strip(b"\xff\xfe\0")[:1] in (b"#", b"%") or content[:2] in (b"\xff\xfe", b"\xfe\xff")
    if content[124:128] in (b"\0\1IM", b"\1\0MI") or (suffix == ".mat" and 0 in content[:4] and not is_text):
        with _reading(".mat"):
            return matlab_variables(content)
    if content[:1] == b"\x80" and content[1:2] in b"\2\3\4\5":
        raise ValueError(PICKLED)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("old Excel files (.xls) are not read; save it as .xlsx or .csv")
    if content.startswith(b"Octave-1-"):
        raise ValueError("Octave's binary format is not read; save it with -v7 or -text")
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
