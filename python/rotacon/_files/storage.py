"""Reading within size limits, atomic writes, and CSV that a spreadsheet will not run as formulas."""

from __future__ import annotations

import csv
import io
import os
import shutil
import stat
import uuid
from collections.abc import Iterable
from contextlib import suppress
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


def is_special(path: FilePath) -> bool:
    """Whether it is a device or a pipe, which holds no earlier content and must never be replaced."""
    file = os.path.expanduser(path)
    return os.path.exists(file) and not os.path.isfile(file) and not os.path.isdir(file)


def is_read_only(path: FilePath) -> bool:
    """By its mode too, which does not stop the superuser."""
    file = Path(path).expanduser()
    return file.is_file() and not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK))


def write_atomically(path: FilePath, content: bytes) -> None:
    """Either the whole new file is there afterwards, or the whole old one."""
    try:
        if is_special(path):
            Path(path).expanduser().write_bytes(content)
        else:
            _replace(Path(os.path.realpath(os.path.expanduser(path))), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


def _replace(target: Path, content: bytes) -> None:
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def append_whole(path: FilePath, content: bytes) -> None:
    """Either all of it is added, or none, so that what is added later does not follow half a row."""
    with Path(path).expanduser().open("ab", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        try:
            while content:
                content = content[file.write(content) :]
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise


def _looks_like_a_formula(text: str) -> bool:
    return text.lstrip().startswith(tuple("=+-@"))


def unescaped(cell: str) -> str:
    """Without the apostrophe that `csv_bytes` adds."""
    return cell[1:] if cell.startswith("'") and _looks_like_a_formula(cell[1:]) else cell


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """Floats keep every digit, and text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [f"'{cell}" if isinstance(cell, str) and _looks_like_a_formula(cell) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")
