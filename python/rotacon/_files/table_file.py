"""The file of a journal while one run writes to it. A write that fails is tried again, and never stops the work."""

from __future__ import annotations

import errno
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .journal import Journal
from .lock import locked
from .storage import FilePath, append_whole, write_atomically

_RETRY_SECONDS = 5.0  # After a failed write. Sooner would slow quick rows, and later would leave more of them unsaved.
# These may pass while the work goes on. Windows has no quota error.
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))


class TableFile:
    def __init__(
        self, journal: Journal, path: FilePath, is_resumed: bool, is_locked: bool, notify: Callable[[OSError], object]
    ) -> None:
        self.path = path
        self.is_resumed = is_resumed
        """False if what the file holds is to be replaced unread."""
        self.failure: OSError | None = None
        """Why the file is behind the work, while it is."""
        self._journal = journal
        self._file = Path(path).expanduser()
        self._is_locked = is_locked
        self._notify = notify
        self._unsaved = bytearray()
        self._is_whole_file = False  # Whether the unsaved bytes replace the file, and are not added to it.
        self._size = 0  # Of the file, if no other run has written to it.
        self._next_try = 0.0

    def start(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Leaves only these rows. A file that cannot be written for any cause but lack of room is refused."""
        self._replace(rows)
        if self.failure is not None:
            if self.failure.errno not in _NO_ROOM:
                raise self.failure
            self._notify(self.failure)

    def add(self, row: Mapping[str, Any]) -> None:
        self._unsaved += self._journal.line(row)
        if self.failure is None:
            self.flush()
            if self.failure is not None:
                self._notify(self.failure)
        elif time.monotonic() >= self._next_try:
            self.flush()

    def tidy(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Leaves only these rows, unless there is no lock and another run has added some."""
        self.flush()  # Adding takes less room than a second copy, so it may succeed where that fails.
        with suppress(OSError):
            if not self._is_locked and not self._is_whole_file and self._file.stat().st_size > self._size:
                return
        self._replace(rows)

    def flush(self) -> None:
        if not self._unsaved:
            return
        try:
            if self._is_whole_file:
                self._write_whole_file()
                self._size = 0
            else:
                append_whole(self.path, bytes(self._unsaved))
        except OSError as error:
            self.failure = OSError(error.errno, error.strerror or str(error), os.fspath(self.path))
            self._next_try = time.monotonic() + _RETRY_SECONDS
        else:
            self._size += len(self._unsaved)
            self._unsaved.clear()
            self._is_whole_file = False
            self.failure = None

    def _replace(self, rows: Iterable[Mapping[str, Any]]) -> None:
        self._unsaved = bytearray(self._journal.content(rows))
        self._is_whole_file = True
        self.flush()

    def _write_whole_file(self) -> None:
        try:
            write_atomically(self.path, bytes(self._unsaved))
        except OSError:
            if not self._file.is_file() or self._file.read_bytes() != self._unsaved:
                raise


@contextmanager
def opened_table(
    journal: Journal, path: FilePath | None, notify: Callable[[OSError], object], *, is_resumed: bool = True
) -> Iterator[TableFile | None]:
    """Keeps other runs out. `notify` hears when writing begins to fail, and `failure` says whether it ended so."""
    if path is None:
        yield None
        return
    with locked(path) as is_locked:
        table = TableFile(journal, path, is_resumed, is_locked, notify)
        try:
            yield table
        finally:
            table.flush()
