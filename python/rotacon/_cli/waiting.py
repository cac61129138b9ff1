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
_LEAST_SHARE = 1e-6  # Of the work. Less says nothing of the pace.
_REVISION = 2.0  # A forecast that is off by this factor is made anew. Less would repeat it with every change of pace.


@contextmanager
def progress_bar(description: str, is_a_bound: Callable[[], bool] = lambda: False) -> Iterator[Progress]:
    """`is_a_bound` says whether the share reported rests on the most that the work can take."""
    share = 0.0
    ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(lambda: share, is_a_bound, ended), daemon=True)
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


def forecast(seconds: float, done: float, is_a_bound: bool = False) -> str | None:
    """A warning if the whole will take long, given that the share `done` took `seconds`."""
    if seconds < _LONG_SECONDS * done:
        return None
    if done < _LEAST_SHARE:
        return "this may take over a minute; Ctrl-C ends it"
    minutes = max(round(seconds / done / 60), 1)
    verb = "may take up to" if is_a_bound else "will take about"
    return f"this {verb} {_duration_in_words(minutes)}, by its pace so far; Ctrl-C ends it"


def _duration_in_words(minutes: int) -> str:
    if minutes == 1:
        return "a minute"
    return f"{minutes} minutes" if minutes < 120 else f"{round(minutes / 60)} hours"


class Forecaster:
    """Speaks once, and again when its figure was far too low, or was a bound and far too high."""

    def __init__(self) -> None:
        self._said_seconds: float | None = None
        self._said_a_bound = False

    def remark(self, seconds: float, done: float, is_a_bound: bool = False) -> str | None:
        whole_seconds = seconds / done if done >= _LEAST_SHARE else _LONG_SECONDS
        remark = forecast(seconds, done, is_a_bound)
        if self._said_seconds is not None:
            was_too_low = whole_seconds > _REVISION * self._said_seconds
            was_too_high = self._said_a_bound and not is_a_bound and whole_seconds < self._said_seconds / _REVISION
            if not was_too_low and not was_too_high:
                return None
            remark = f"revised: {remark or 'this will take under a minute'}"
        if remark is not None:
            self._said_seconds = max(whole_seconds, _LONG_SECONDS)
            self._said_a_bound = is_a_bound
        return remark


def _watch(done: Callable[[], float], is_a_bound: Callable[[], bool], ended: threading.Event) -> None:
    start = time.monotonic()
    forecaster = Forecaster()
    while not ended.wait(_FIRST_FORECAST_SECONDS):
        if remark := forecaster.remark(time.monotonic() - start, done(), is_a_bound()):
            say_aside(remark)


class _Bar:
    """It appears once nothing has been printed for a moment."""

    def __init__(self, description: str) -> None:
        from rich import progress
        from rich.console import Console

        # Rich would send standard output to the bar's terminal, even if it is meant for a pipe.
        self._display = progress.Progress(
            *progress.Progress.get_default_columns(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._display.add_task(description, total=1.0)
        self.show_soon()

    def show_soon(self) -> None:
        self._timer = threading.Timer(_QUIET_SECONDS, self._display.start)
        self._timer.start()

    def advance(self, done: float) -> None:
        self._display.update(self._task, completed=done)

    def hide(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display.live.is_started:
            self._display.stop()


_bars: list[_Bar] = []


def hide_bar() -> None:
    """Clears the bar's line for a moment, so that a row can be printed there."""
    for bar in _bars:
        bar.hide()
        bar.show_soon()


@contextmanager
def _bar(description: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield None
        return
    bar = _Bar(description)
    _bars.append(bar)
    try:
        yield bar.advance
    finally:
        _bars.remove(bar)
        bar.hide()
