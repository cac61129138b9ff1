"""Many designs, here or on any executor, with a file that lets a stopped run go on."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Seed, choice, integer, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, report, within
from .._design.any_rotation import design_rotation
from .._files.formats.document import channel_record, constellation_record
from .._files.storage import FilePath
from .._measures.metrics import METRICS
from .._model.builders import repeated
from .._model.channels import Channel, as_channel
from .._model.constellation import Constellation, Points, as_constellation
from . import journal
from .executors import AnyExecutor, require_executor, run_jobs
from .jobs import ExecutorLostError, Failure, Job


class _Case(NamedTuple):
    key: str
    name: str
    dim: int
    noise: Noise
    metric: str
    channel: Channel
    rotate: str | None

    def row(self, **results: Any) -> dict[str, Any]:
        settings = {"name": self.name, "dim": self.dim, self.noise.keyword: self.noise.value, "metric": self.metric}
        settings |= {"channel": repr(self.channel), "rotate": self.rotate or "none", "job": self.key}
        return dict.fromkeys(journal.COLUMNS) | settings | results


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
    executor: AnyExecutor | None = None,
    out: FilePath | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> list[dict[str, Any]]:
    """One row for each constellation, dimension and SNR, in that order. Rows do not depend on the executor.

    `dims` repeats each constellation to fill those dimensions. `rotate` is "family", "full" or `None`. A design
    that fails has the cause in its row's "error", as has each that is left when the executor breaks.
    `executor` is a `concurrent.futures.Executor` or a Dask client. On an executor each design keeps to one thread.

    Rows are added to the CSV `out` as they finish. The same call again does only what is missing or failed; a
    file with a row that this call would not make is refused.

    >>> from rotacon import qam
    >>> [round(row["gain"], 3) for row in sweep({"16-QAM": qam(16)}, dims=[2, 4], ebn0_db=8)]
    [0.105, 0.328]
    """
    rotate = None if choice("rotate", rotate, ("family", "full", "none", None)) == "none" else rotate
    if executor is not None:
        require_executor(executor)
    noise, metric = Noise.given(ebn0_db, snr_db, n0), choice("metric", metric, METRICS)
    cases, points = _plan(constellations, dims, noise, metric, as_channel(channel), rotate)
    seed, rows = seed_of(rng), {}
    if out is not None:
        rows = journal.finished_rows(out, {case.key: case.name for case in cases})
        earlier = next((row["seed"] for row in rows.values() if row["seed"] is not None), seed)
        if rng is not None and earlier != seed:
            raise ValueError(f"{out} was left as it is: it is from a sweep with different settings (seed {earlier})")
        seed = earlier
        journal.restart(out, rows.values())
    missing = [case for case in cases if case.key not in rows]
    if executor is None:
        places = enumerate(missing, len(rows))
        results = (
            _run(points[case.key], case, seed, within(progress, at / len(cases), (at + 1) / len(cases)))
            for at, case in places
        )
    else:
        results = _run_on(executor, points, missing, seed)
    with closing(results):
        for row in results:
            rows[row["job"]] = row
            if out is not None:
                journal.append(out, row)
            report(progress, len(rows) / len(cases))
    report(progress, 1.0)
    return [rows[case.key] for case in cases]


def _plan(
    constellations: Mapping[str, Points],
    dims: Sequence[int] | None,
    noise: Noise,
    metric: str,
    channel: Channel,
    rotate: str | None,
) -> tuple[list[_Case], dict[str, Constellation]]:
    """The cases, and the constellation of each by its key."""
    if not isinstance(constellations, Mapping):
        raise TypeError(f"constellations must be a dict of them by name, got {type(constellations).__name__}")
    cases, by_key = {}, {}
    for name, points in constellations.items():
        x = as_constellation(points)
        shared = _digest(str(name), constellation_record(x), metric, channel_record(channel), rotate)
        for dim, level in itertools.product(np.ravel(x.dim if dims is None else dims), noise.each()):
            key = _digest(shared, integer("dims", dim, 1), level)
            cases[key], by_key[key] = _Case(key, str(name), int(dim), level, metric, channel, rotate), x
    return list(cases.values()), by_key


def _digest(*settings: object) -> str:
    # The letter keeps a spreadsheet from reading it as a number.
    return "j" + hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:20]


class _FromCallback(BaseException):
    """Carries an exception of the caller's own past the handler for failed designs."""


def _run(x: Constellation, case: _Case, seed: int, progress: Progress = None) -> dict[str, Any]:
    def guarded(done: float) -> None:
        try:
            report(progress, done)
        except Exception as error:
            raise _FromCallback(error) from None

    try:
        x = repeated(x, case.dim)
        (design,) = design_rotation(x, case.rotate, case.noise, case.metric, case.channel, seed, progress and guarded)
    except _FromCallback as carrier:
        raise carrier.args[0] from None
    except Exception as error:
        return case.row(error=Failure.of(error).cause)
    names = ("ebn0_db", "snr_db", "n0", "t", "rate", "stderr", "baseline", "gain", "gain_stderr", "converged", "seed")
    matrix = design.matrix.tolist() if case.rotate == "full" else None
    return case.row(bits=float(x.bits), matrix=matrix, **{name: getattr(design, name) for name in names})


def _run_on(
    executor: AnyExecutor, points: Mapping[str, Constellation], cases: list[_Case], seed: int
) -> Generator[dict[str, Any]]:
    unfinished = {case.key: case for case in cases}
    results = run_jobs(executor, partial(_run, seed=seed), (Job(points[case.key], case) for case in cases))
    try:
        with closing(results):
            for job, result in results:
                case = unfinished.pop(job.argument.key)
                yield case.row(error=result.cause) if isinstance(result, Failure) else result
    except ExecutorLostError as error:
        # Rows and not an exception, so that a caller without a file still gets the designs that finished.
        yield from (case.row(error=str(error)) for case in unfinished.values())
