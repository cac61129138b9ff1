"""Keeps a second run out of a table, by a lock that the operating system drops when its process ends.

The lock is on a hidden file beside the table, because a rewrite replaces the table's own file. On POSIX it is a record
lock, which forked workers do not inherit. Such a lock does not tell threads apart, so those are told apart here.
"""

from __future__ import annotations

import errno
import hashlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .storage import FilePath, is_special

_LONGEST_NAME = 240  # In bytes. With its dot and suffix, a lock's name stays within the usual limit of 255.
_IN_USE = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)  # Any other error means that the file system has no locks.
_TRIES = 10  # Bounds the tries on a file system where an open file and its name never look the same.

_held: set[int] = set()  # The descriptors of this process's locks.
_turn = threading.Lock()


def _forget_locks() -> None:
    global _turn
    _held.clear()
    _turn = threading.Lock()


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, file: Path) -> None:
        os.close(descriptor)
        with suppress(OSError):  # Windows refuses if the next run has opened it already.
            file.unlink()

else:
    import fcntl

    os.register_at_fork(after_in_child=_forget_locks)

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, file: Path) -> None:
        with suppress(OSError):
            file.unlink()  # While it is still locked, or it could be the next run's lock that goes.
        os.close(descriptor)


class _InUseError(Exception):
    pass


@contextmanager
def locked(path: FilePath) -> Iterator[bool]:
    """Refuses a table that another run holds. Gives whether there is a lock: where none can be had, work goes on."""
    file = _lock_file(path)
    try:
        with _turn:
            descriptor = None if is_special(path) else _acquired(file)
    except _InUseError:
        raise ValueError(
            f"{os.fspath(path)} is in use by another run; wait for that to end, or choose another file"
        ) from None
    try:
        yield descriptor is not None
    finally:
        with _turn:
            if descriptor is not None and descriptor in _held:
                _held.remove(descriptor)
                _release(descriptor, file)


def _lock_file(path: FilePath) -> Path:
    table = Path(os.path.realpath(os.path.expanduser(path)))
    name = os.fsencode(table.name)
    return table.parent / f".{table.name if len(name) <= _LONGEST_NAME else hashlib.sha256(name).hexdigest()}.lock"


def _is_open_as(descriptor: int, file: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), file.stat())
    except OSError:
        return False


def _acquired(file: Path) -> int | None:
    # Asked before the file is opened: closing any descriptor of it would drop this process's lock.
    if any(_is_open_as(descriptor, file) for descriptor in _held):
        raise _InUseError
    for _ in range(_TRIES):
        try:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        except OSError:
            return None
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in _IN_USE:
                os.close(descriptor)
                raise _InUseError from None
            _release(descriptor, file)
            return None
        if _is_open_as(descriptor, file):
            _held.add(descriptor)
            return descriptor
        os.close(descriptor)  # The run before has just ended, and removed the file that was opened here.
    return None
