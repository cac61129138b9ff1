"""Many designs, here or on any executor, with a file that lets a stopped run go on."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Seed, choice, integer, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, report, within
from .._base.threads import single_threaded
from .._design.any_rotation import design_rotation
from .._files.formats.document import channel_record, constellation_record
from .._files.storage import FilePath
from .._measures.metrics import METRICS
from .._model.builders import repeated
from .._model.channels import Channel, as_channel
from .._model.constellation import Constellation, Points, as_constellation
from . import journal

_IN_FLIGHT = 4096


class _Job(NamedTuple):
    key: str
    name: str
    x: Constellation
    dim: int
    noise: Noise
    metric: str
    channel: Channel
    rotate: str | None

    def row(self, **results: Any) -> dict[str, Any]:
        settings = {"name": self.name, "dim": self.dim, self.noise.keyword: self.noise.value, "metric": self.metric}
        settings |= {"channel": repr(self.channel), "rotate": self.rotate or "none", "job": self.key}
        return dict.fromkeys(journal.COLUMNS) | settings | results

    def failure(self, error: BaseException) -> dict[str, Any]:
        return self.row(error=" ".join(f"{type(error).__name__}: {error}".split()))


def sweep(
    constellations: Mapping[str, Points],
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    dims: Sequence[int] | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    rotate: str | None = "family",
    executor: Executor | None = None,
    out: FilePath | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> list[dict[str, Any]]:
    """One row for each constellation, dimension and SNR, in that order. Rows do not depend on the executor.

    `dims` repeats each constellation to fill those dimensions. `rotate` is "family", "full" or `None`. A design
    that fails has the cause in its row's "error". On an executor each design keeps to one thread.

    Rows are added to the CSV `out` as they finish. The same call again does only what is missing or failed; a
    file with a row that this call would not make is refused.

    >>> from rotacon import qam
    >>> [round(row["gain"], 3) for row in sweep({"16-QAM": qam(16)}, dims=[2, 4], ebn0_db=8)]
    [0.105, 0.328]
    """
    rotate = None if choice("rotate", rotate, ("family", "full", "none", None)) == "none" else rotate
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor (Dask: client.get_executor()), got {executor!r}"
        )
    noise, metric = Noise.given(ebn0_db, snr_db, n0), choice("metric", metric, METRICS)
    jobs, seed = _plan(constellations, dims, noise, metric, as_channel(channel), rotate), seed_of(rng)
    rows = {}
    if out is not None:
        rows = journal.finished_rows(out, {job.key: job.name for job in jobs})
        earlier = next((row["seed"] for row in rows.values() if row["seed"] is not None), seed)
        if rng is not None and earlier != seed:
            raise ValueError(f"{out} was left as it is: it is from a sweep with different settings (seed {earlier})")
        seed = earlier
        journal.restart(out, rows.values())
    missing = [job for job in jobs if job.key not in rows]
    if executor is None:
        places = enumerate(missing, len(rows))
        results = (_run(job, seed, within(progress, at / len(jobs), (at + 1) / len(jobs))) for at, job in places)
    else:
        results = _run_on(executor, missing, seed)
    with closing(results):
        for row in results:
            rows[row["job"]] = row
            if out is not None:
                journal.append(out, row)
            report(progress, len(rows) / len(jobs))
    report(progress, 1.0)
    return [rows[job.key] for job in jobs]


def _plan(
    constellations: Mapping[str, Points],
    dims: Sequence[int] | None,
    noise: Noise,
    metric: str,
    channel: Channel,
    rotate: str | None,
) -> list[_Job]:
    if not isinstance(constellations, Mapping):
        raise TypeError(f"constellations must be a dict of them by name, got {type(constellations).__name__}")
    jobs = {}
    for name, points in constellations.items():
        x = as_constellation(points)
        shared = _digest(str(name), constellation_record(x), metric, channel_record(channel), rotate)
        for dim, level in itertools.product(np.ravel(x.dim if dims is None else dims), noise.each()):
            key = _digest(shared, integer("dims", dim, 1), level)
            jobs[key] = _Job(key, str(name), x, int(dim), level, metric, channel, rotate)
    return list(jobs.values())


def _digest(*settings: object) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "j" + hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:20]


class _FromCallback(BaseException):
    """Carries an exception of the caller's own past the handler for failed designs."""


def _run(job: _Job, seed: int, progress: Progress = None) -> dict[str, Any]:
    def guarded(done: float) -> None:
        try:
            report(progress, done)
        except Exception as error:
            raise _FromCallback(error) from None

    try:
        x = repeated(job.x, job.dim)
        (design,) = design_rotation(x, job.rotate, job.noise, job.metric, job.channel, seed, progress and guarded)
    except _FromCallback as carrier:
        raise carrier.args[0] from None
    except Exception as error:
        return job.failure(error)
    names = ("ebn0_db", "snr_db", "n0", "t", "rate", "stderr", "baseline", "gain", "converged", "seed")
    matrix = design.matrix.tolist() if job.rotate == "full" else None
    return job.row(bits=float(x.bits), matrix=matrix, **{name: getattr(design, name) for name in names})


def _run_on_one_thread(job: _Job, seed: int) -> dict[str, Any]:
    # The executor already runs as many jobs at once as it was given threads.
    with single_threaded():
        return _run(job, seed)


def _run_on(executor: Executor, jobs: list[_Job], seed: int) -> Generator[dict[str, Any]]:
    waiting, running = iter(jobs), dict[Future[dict[str, Any]], _Job]()
    try:
        while True:
            for job in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(_run_on_one_thread, job, seed)] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                try:
                    row = future.result()
                except Exception as error:  # The worker died, or the job could not reach it.
                    row = job.failure(error)
                yield row
    finally:
        for future in running:
            future.cancel()
