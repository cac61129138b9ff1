"""Reading within size limits, atomic writes, and CSV that a spreadsheet will not run as formulas."""

from __future__ import annotations

import csv
import io
import os
import shutil
import stat
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

# The largest file, also after unpacking: 256 MiB. It keeps a wrong or damaged file from filling the memory.
MAX_BYTES = 2**28
# The most numbers in a table. A cell of text takes far more memory than its bytes in the file.
MAX_NUMBERS = 2**23


def require_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise ValueError(f"too large: the limit is {MAX_BYTES >> 20} MiB, also after unpacking")


def require_numbers(count: int) -> None:
    if count > MAX_NUMBERS:
        raise ValueError(f"too large: the limit is {MAX_NUMBERS:,} numbers in a table")


def read_bytes(path: FilePath) -> bytes:
    with Path(path).expanduser().open("rb") as file:
        status = os.fstat(file.fileno())
        require_bytes(status.st_size)
        # A pipe does not tell its size, and a limited read reserves the whole limit.
        content = file.read() if stat.S_ISREG(status.st_mode) else file.read(MAX_BYTES + 1)
    require_bytes(len(content))
    return content


def write_atomically(path: FilePath, content: bytes) -> None:
    """Either the whole new file is there afterwards, or the whole old one."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """Floats keep every digit, and text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")
