"""What standard error shows while a command works: a bar on a terminal, and anywhere a warning of a long wait."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._base.progress import Progress, report
from .output import say_aside

_QUIET_SECONDS = 0.7  # Before the bar appears, so that it does not flicker for a quick command.
_FIRST_FORECAST_SECONDS = 3.0  # Before the pace is judged, and between later looks. Sooner, start-up would distort it.
_LONG_SECONDS = 60.0  # Work that will take longer is announced, so that the user can choose to stop it.


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    share = 0.0
    ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(lambda: share, ended), daemon=True)
    with _bar(description) as show:

        def advance(done: float) -> None:
            nonlocal share
            share = done
            report(show, done)

        watcher.start()
        try:
            yield advance
        finally:
            ended.set()
            watcher.join()


def forecast(seconds: float, done: float) -> str | None:
    """A warning if the whole will take long, given that the share `done` took `seconds`."""
    if seconds < _LONG_SECONDS * done:
        return None
    if done < 1e-6:
        return "this may take over a minute; Ctrl-C ends it"
    minutes = max(round(seconds / done / 60), 1)
    return f"this will take about {_duration_in_words(minutes)}, by its pace so far; Ctrl-C ends it"


def _duration_in_words(minutes: int) -> str:
    if minutes == 1:
        return "a minute"
    return f"{minutes} minutes" if minutes < 120 else f"{round(minutes / 60)} hours"


def _watch(done: Callable[[], float], ended: threading.Event) -> None:
    start = time.monotonic()
    while not ended.wait(_FIRST_FORECAST_SECONDS):
        if remark := forecast(time.monotonic() - start, done()):
            say_aside(remark)
            return


@contextmanager
def _bar(description: str) -> Iterator[Progress]:
    """It appears once the work has taken a moment."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(*progress.Progress.get_default_columns(), console=Console(stderr=True), transient=True)
    task = bar.add_task(description, total=1.0)
    timer = threading.Timer(_QUIET_SECONDS, bar.start)
    timer.start()
    try:
        yield lambda done: bar.update(task, completed=done)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
