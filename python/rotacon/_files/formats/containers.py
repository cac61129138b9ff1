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

# The bytes that each format starts with.
_GZIP = b"\x1f\x8b"
_NPY = b"\x93NUMPY"
_ZIP = b"PK\x03\x04"
_HDF5 = b"\x89HDF\r\n\x1a\n"  # In a MATLAB v7.3 file it comes after a header of 512 bytes.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OCTAVE_BINARY = b"Octave-1-"
# The version and byte order that end the 128-byte header of a MATLAB file of v5 to v7.
_MATLAB_HEADER_ENDS = (b"\0\1IM", b"\1\0MI")


def unzipped(content: bytes) -> bytes:
    """The content, unpacked if it is gzipped."""
    if not content.startswith(_GZIP):
        return content
    with library_reading("gzip"):
        unpacker = zlib.decompressobj(zlib.MAX_WBITS + 16)
        content = unpacker.decompress(content, MAX_BYTES + 1)
        require_bytes(len(content))
        if not unpacker.eof or unpacker.unused_data.strip(b"\0"):
            raise ValueError("the gzip file is cut short, or has several parts")
    return content


def opened(content: bytes, suffix: str) -> str | Sheets | Variables:
    """The variables or sheets of a binary file, or else the decoded text."""
    content = unzipped(content)
    if content.startswith(_NPY):
        with library_reading(".npy"):
            return npy_variables(content)
    if content.startswith(_ZIP):
        with library_reading(".npz or .xlsx"), zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_bytes(sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" in archive.namelist():
                return workbook(content)
            return npz_variables(archive)
    if _HDF5 in (content[:8], content[512:520]):
        with library_reading("MATLAB v7.3"):
            return hdf5_variables(content)
    is_text = content[:8].strip(b"\xff\xfe\0")[:1] in (b"#", b"%") or content[:2] in (b"\xff\xfe", b"\xfe\xff")
    is_matlab_v4 = suffix == ".mat" and 0 in content[:4] and not is_text  # It has no header to be told by.
    if content[124:128] in _MATLAB_HEADER_ENDS or is_matlab_v4:
        with library_reading(".mat"):
            return matlab_variables(content)
    if content[:1] == b"\x80" and content[1:2] in b"\2\3\4\5":  # A pickle of protocol 2 to 5.
        raise ValueError(PICKLED)
    if content.startswith(_OLD_EXCEL):
        raise ValueError("old Excel files (.xls) are not read; save it as .xlsx or .csv")
    if content.startswith(_OCTAVE_BINARY):
        raise ValueError("Octave's binary format is not read; save it with -v7 or -text")
    return decoded(content)


@contextmanager
def library_reading(kind: str) -> Iterator[None]:
    """Silences a library's warnings, and turns its failures into a `ValueError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ValueError:
        raise
    except Exception as error:  # Each library has many ways to fail on a damaged file.
        raise ValueError(f"not a readable {kind} file ({type(error).__name__}: {error})") from error
