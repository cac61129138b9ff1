"""The files that a command writes: they are checked before the work, and written after its result is printed."""

from __future__ import annotations

import functools
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import click

from .._files.journal import Journal
from .._files.lock import locked
from .._files.storage import FilePath, is_read_only
from .._files.table_file import TableFile, opened_table
from .kinds import JOURNALS, Kind, kind_of
from .options import stacked
from .output import error_in_words, say_aside


class _Claim(NamedTuple):
    kind: Kind
    is_resumed: bool


class _Write(NamedTuple):
    path: Path
    write: Callable[[], object]


class Saver:
    def __init__(self, force: bool) -> None:
        self._force = force
        self._claims: dict[Path, _Claim] = {}
        self._writes: list[_Write] = []
        self._failures: list[OSError] = []

    def claim(self, path: Path | None, kind: Kind, inputs: Iterable[FilePath] = ()) -> None:
        """Refuses a file that must not be replaced by a result of this kind."""
        if path is None:
            return
        if any(_is_same_file(path, other) for other in self._claims):
            raise ValueError(f"{path} is the same file as another that this command writes; choose two files")
        held = _kind_held(path, kind)
        if held in JOURNALS:
            with locked(path):  # Not even --force takes a table from a run that is writing it.
                pass
        objection = None
        if any(_is_same_file(path, source) for source in inputs):
            objection = "it is an input of this command, and --force writes to it"
        elif held is not None and held is not kind and (held, kind) != (Kind.POINTS, Kind.DESIGN):
            objection = f"it holds {held.value}, and --force replaces that with {kind.value}"
        elif is_read_only(path):
            objection = "it is read-only, and --force writes to it"
        if objection and not self._force:
            raise ValueError(f"{path} was left as it is: {objection}")
        self._claims[path] = _Claim(kind, is_resumed=held in (None, kind))

    def later(self, path: Path | None, write: Callable[[Path], object]) -> None:
        """It is written by `write_all`, or else when the command ends, also by Ctrl-C or a closed pipe."""
        if path is not None:
            self._writes.append(_Write(path, functools.partial(write, path)))

    def write_all(self) -> bool:
        """Whether all files so far are written. One that fails does not stop the others."""
        while self._writes:
            path, write = self._writes.pop(0)
            try:
                with self.writable(path):
                    write()
            except OSError as error:
                self._failures.append(error)
        return not self._failures

    @contextmanager
    def table(self, path: Path | None, journal: Journal | None = None) -> Iterator[TableFile | None]:
        """The journal in a claimed file, from which other runs are kept out. By default it has the usual columns."""
        if path is None:
            yield None
            return
        kind, is_resumed = self._claims[path]
        journal = journal or JOURNALS[kind]
        table = None
        try:
            with opened_table(journal, path, _tell_at_once, is_resumed=is_resumed) as table, self.writable(path):
                assert table is not None
                yield table
                table.flush()
        finally:
            if table is not None and table.failure is not None:
                self._failures.append(table.failure)

    @contextmanager
    def writable(self, *paths: Path) -> Iterator[None]:
        """Under --force, a read-only file is writable meanwhile."""
        with ExitStack() as stack:
            for path in paths:
                if self._force and is_read_only(path):
                    mode = stat.S_IMODE(path.stat().st_mode)
                    with suppress(OSError):  # Another user's file may still be replaced.
                        path.chmod(mode | stat.S_IWUSR)
                        stack.callback(path.chmod, mode)
            yield

    @property
    def failures_in_words(self) -> str:
        return "; ".join(dict.fromkeys(f"could not write {error_in_words(error)}" for error in self._failures))


def _tell_at_once(error: OSError) -> None:
    """Someone who is watching can still make room. A log gets one line, at the end."""
    if sys.stderr.isatty():
        say_aside(f"warning: {error_in_words(error)}; the work goes on, and the file is tried again")


def _is_same_file(path: FilePath, other: FilePath) -> bool:
    first, second = (os.path.realpath(os.path.expanduser(name)) for name in (path, other))
    return first == second or (os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second))


def _kind_held(path: Path, wanted: Kind) -> Kind | None:
    """`None` if there is nothing to lose."""
    if not path.is_file() or not path.stat().st_size:
        return None
    kind = kind_of(path)
    if kind is Kind.OTHER and wanted in JOURNALS:
        with path.open("rb") as file:
            if JOURNALS[wanted].is_header_cut_short(file.readline()):
                return wanted
    return kind


def _with_saver(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command a `saver` in place of --force, and ends it with one line if a file could not be written."""

    @functools.wraps(command)
    def resolved(force: bool, **options: Any) -> None:
        saver = Saver(force)
        try:
            command(saver=saver, **options)
        except (click.exceptions.Exit, KeyboardInterrupt):
            if saver.write_all():
                raise
        finally:
            saver.write_all()
        if saver.failures_in_words:
            raise click.ClickException(saver.failures_in_words)

    return resolved


force_option = stacked(
    click.option("--force", is_flag=True, help="Write over an input, a file of another kind, or a read-only file."),
    _with_saver,
)
