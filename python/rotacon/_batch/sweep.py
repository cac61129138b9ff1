"""Many designs, here or on any executor, with a file that lets a stopped run go on."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Seed, choice
from .._base.noise import Noise, operating_point
from .._base.progress import Progress, report, within
from .._design.plan import Plan, Subject
from .._files.storage import FilePath
from .._measures.metrics import METRICS
from .._model.channels import Channel, as_channel
from .._model.constellation import Points
from .cases import JOURNAL, Case, cases_for, finished_rows
from .executors import AnyExecutor, require_executor, run_jobs
from .jobs import ExecutorLostError, Failure, Job


def sweep(
    constellations: Mapping[str, Points | int],
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    code_rate: ArrayLike | None = None,
    dims: Sequence[int] | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    rotate: str | None = "family",
    optimize: str | None = None,
    effort: float | None = None,
    symmetry: str | None = None,
    max_papr_db: float | None = None,
    family: str | None = None,
    executor: AnyExecutor | None = None,
    out: FilePath | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> list[dict[str, Any]]:
    """One row for each constellation, dimension and SNR or rate, in that order. Rows do not depend on the executor.

    `dims` repeats each constellation to fill those dimensions. `rotate` is "family", "full" or `None`. A design
    that fails has the cause in its row's "error", as has each that is left when the executor breaks.
    `executor` is a `concurrent.futures.Executor` or a Dask client. On an executor each design keeps to one thread.

    `optimize` is "levels"; or in place of a rotation "points", "labels", "probabilities" or "points,probabilities". A
    number in place of a constellation is so many points from scratch. Such rows hold their "points", "labels" and any
    "probabilities". `code_rate` stands for a `rate` of that share of each constellation's log2 M.

    Rows are added to the CSV `out` as they finish. The same call again does only what is missing or failed; a
    file with a row that this call would not make is refused.

    >>> from rotacon import qam
    >>> [round(row["gain"], 3) for row in sweep({"16-QAM": qam(16)}, dims=[2, 4], ebn0_db=8)]
    [0.105, 0.328]
    """
    rotate = None if choice("rotate", rotate, ("family", "full", "none", None)) == "none" else rotate
    if executor is not None:
        require_executor(executor)
    if code_rate is not None and rate is not None:
        raise ValueError("give rate or code_rate, got both")
    point = operating_point(ebn0_db, snr_db, n0, rate if code_rate is None else code_rate)
    plan = Plan(
        choice("metric", metric, METRICS), as_channel(channel), rotate, optimize, effort, symmetry, max_papr_db, family
    )
    cases, points = cases_for(
        constellations, dims, point if code_rate is None else Noise("code_rate", point.value), plan
    )
    rows = {} if out is None else finished_rows(out, {case.key: case.name for case in cases})
    seed = JOURNAL.seed(out or "", rows.values(), rng)
    if out is not None:
        JOURNAL.restart(out, rows.values())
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
                JOURNAL.append(out, row)
            report(progress, len(rows) / len(cases))
    report(progress, 1.0)
    return [rows[case.key] for case in cases]


class _FromCallback(BaseException):
    """Carries an exception of the caller's own past the handler for failed designs."""


def _run(x: Subject, case: Case, seed: int, progress: Progress = None) -> dict[str, Any]:
    def guarded(done: float) -> None:
        try:
            report(progress, done)
        except Exception as error:
            raise _FromCallback(error) from None

    try:
        return case.designed(x, seed, progress and guarded)
    except _FromCallback as carrier:
        raise carrier.args[0] from None
    except Exception as error:
        return case.row(error=Failure.of(error).cause)


def _run_on(
    executor: AnyExecutor, points: Mapping[str, Subject], cases: list[Case], seed: int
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
