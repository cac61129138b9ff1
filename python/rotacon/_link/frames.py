"""Runs the frames of a link, here or on an executor. However they are shared out, they count in their order."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from contextlib import closing

from .._base.progress import Progress, report
from .._base.threads import get_threads
from .._batch.executors import AnyExecutor, run_jobs
from .._batch.jobs import ExecutorLostError, Failure, Job
from .link import Frames, Link, Outcome
from .tally import Stop, Tally

_RUN_SECONDS, _JOB_SECONDS = 0.5, 0.3
_LANES, _MAX_FRAMES_AT_ONCE = 16, 2**18
_LEAST_JOBS, _MAX_JOBS = 8, 4096


def counted(
    link: Link,
    n0: float,
    stream: int,
    stop: Stop,
    executor: AnyExecutor | None,
    progress: Progress,
    tally: Tally | None = None,
    keep: Callable[[Tally], object] | None = None,
) -> Tally:
    """Goes on from `tally` until `stop`. `keep` gets every tally on the way."""
    tally = tally or Tally()
    tallies = (
        _here(link, n0, stream, stop, tally) if executor is None else _spread(link, n0, stream, stop, tally, executor)
    )
    with closing(tallies):
        for tally in tallies:
            if keep is not None:
                keep(tally)
            report(progress, tally.share_of(stop))
    return tally


def _here(link: Link, n0: float, stream: int, stop: Stop, tally: Tally) -> Generator[Tally]:
    count = _RUN_SECONDS * get_threads() / link.seconds / 2
    while not tally.has_reached(stop):
        # Lanes idle while a run ends, so each must get several frames.
        least = 4 * _LANES * get_threads() if link.seconds < 0.05 or link.is_iterative else _LANES * get_threads()
        count = min(max(int(count), least), _MAX_FRAMES_AT_ONCE, stop.max_frames - tally.frames)
        start, frames = time.monotonic(), Frames(n0, stream, tally.frames, count, stop.errors - tally.frame_errors)
        tally = tally.extended(link.run(frames), stop)
        count *= min(_RUN_SECONDS / max(time.monotonic() - start, 1e-3), 4)
        yield tally


def _spread(link: Link, n0: float, stream: int, stop: Stop, tally: Tally, executor: AnyExecutor) -> Generator[Tally]:
    """In waves, each of the frames that the errors so far make likely to be needed."""
    size = min(max(int(_JOB_SECONDS / link.seconds), _LANES), _MAX_FRAMES_AT_ONCE)
    while not tally.has_reached(stop):
        errors = stop.errors - tally.frame_errors
        likely = (errors + 2 * math.sqrt(errors)) * (tally.frames + 1) / (tally.frame_errors + 1)
        jobs = min(max(math.ceil(likely / size), _LEAST_JOBS if tally.frames else 1), _MAX_JOBS)
        end = min(tally.frames + jobs * size, stop.max_frames)
        wave = [
            Job(link, Frames(n0, stream, first, min(size, end - first), errors))
            for first in range(tally.frames, end, size)
        ]
        early: dict[int, Outcome] = {}
        with closing(run_jobs(executor, Link.run, wave)) as results:
            for job, result in results:
                if isinstance(result, Failure):
                    raise ExecutorLostError(f"a worker could not simulate its frames: {result.cause}")
                early[job.argument.first] = result
                while tally.frames in early:
                    yield (tally := tally.extended(early.pop(tally.frames), stop))
                    if tally.has_reached(stop):
                        return
