"""The designs that a sweep consists of, and the row of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import integer
from .._base.noise import Noise
from .._base.progress import Progress, within
from .._design.comparison import gain_in_db
from .._design.plan import Plan, Subject
from .._design.points import MAX_SIZE
from .._files.formats.document import channel_record, constellation_record
from .._files.storage import FilePath
from .._model.constellation import Points, as_constellation
from .journal import Journal, digest, matrix_in

COLUMNS: dict[str, Callable[[str], Any]] = {
    "name": str,
    "dim": int,
    "bits": float,
    "ebn0_db": float,
    "snr_db": float,
    "n0": float,
    "metric": str,
    "channel": str,
    "rotate": str,
    "t": float,
    "rate": float,
    "stderr": float,
    "baseline": float,
    "gain": float,
    "converged": lambda text: text.lower() == "true",
    "matrix": matrix_in,
    "seed": int,
    "error": str,
    "gain_stderr": float,
    "optimize": str,
    "target_rate": float,
    "snr_stderr": float,
    "gain_db": float,
    "gain_db_stderr": float,
    "alpha": lambda text: matrix_in(text)[0],
    "points": matrix_in,
    "labels": lambda text: list(map(int, matrix_in(text)[0])),
    "probabilities": lambda text: matrix_in(text)[0],
    "job": str,
}
JOURNAL = Journal("sweep", COLUMNS, list(COLUMNS)[list(COLUMNS).index("gain_stderr") : -1])
_COPIED = ("ebn0_db", "snr_db", "n0", "t", "rate", "stderr", "baseline", "gain", "gain_stderr", "converged", "seed")


class Case(NamedTuple):
    key: str
    name: str
    dim: int
    point: Noise
    plan: Plan

    def row(self, **results: Any) -> dict[str, Any]:
        keyword, plan = "target_rate" if self.point.keyword == "rate" else self.point.keyword, self.plan
        settings = {"name": self.name, "dim": self.dim, keyword: self.point.value, "metric": plan.metric}
        settings |= {"channel": repr(plan.channel), "rotate": plan.rotate or "none", "optimize": plan.optimize}
        return dict.fromkeys(COLUMNS) | settings | {"job": self.key} | results

    def designed(self, x: Subject, seed: int, progress: Progress) -> dict[str, Any]:
        # Sweeps of rotations over SNRs run to millions of rows, and the gain in dB would cost more than the design.
        is_plain = _is_plain(self.plan, self.point)
        (design,) = self.plan.designs(x, self.dim, self.point, seed, within(progress, 0, 1 if is_plain else 0.85))
        results = {name: getattr(design, name) for name in _COPIED} | {"bits": float(design.base.bits)}
        results["matrix"] = design.matrix.tolist() if self.plan.rotate == "full" else None
        if not is_plain:
            gain_db = gain_in_db(self.plan.baseline(x, self.dim), design, within(progress, 0.85, 1))
            if gain_db is not None:
                results |= {"gain_db": float(gain_db), "gain_db_stderr": gain_db.stderr}
            results["snr_stderr"] = None if design.target_rate is None else design.snr_stderr
        arrays: dict[str, Any] = {"alpha": design.alpha}
        if self.plan.optimize and design.base.size <= MAX_SIZE:
            arrays |= {"points": design.constellation.points, "labels": design.constellation.labels}
            arrays["probabilities"] = design.constellation.probabilities
        return self.row(**results, **{name: array.tolist() for name, array in arrays.items() if array is not None})


def cases_for(
    constellations: Mapping[str, Points | int], dims: Sequence[int] | None, point: Noise, plan: Plan
) -> tuple[list[Case], dict[str, Subject]]:
    """The cases, and the subject of each by its key."""
    if not isinstance(constellations, Mapping):
        raise TypeError(f"constellations must be a dict of them by name, got {type(constellations).__name__}")
    subjects = [int(x) if isinstance(x, int | np.integer) else as_constellation(x) for x in constellations.values()]
    cases, by_key = {}, {}
    for name, x, own in zip(map(str, constellations), subjects, plan.fitted(subjects), strict=True):
        record, usual_dim = (x, 2) if isinstance(x, int) else (constellation_record(x), x.dim)
        options = (own.optimize, own.effort, own.symmetry, own.max_papr_db) if own.optimize else ()
        shared = digest(
            name, record, own.metric, channel_record(own.channel), own.rotate, *options, *filter(None, [own.family])
        )
        for dim in (integer("dims", each, 1) for each in np.ravel(usual_dim if dims is None else dims)):
            try:
                levels = point if _is_plain(own, point) else own.checked_point(own.baseline(x, dim), point)
            except ValueError as error:
                raise ValueError(f"{name} in {dim}D: {error}") from None
            for level in levels.each():
                key = digest(shared, dim, level)
                cases[key], by_key[key] = Case(key, name, dim, level, own), x
    return list(cases.values()), by_key


def _is_plain(plan: Plan, point: Noise) -> bool:
    """Whether it is only a rotation at a given SNR."""
    return plan.optimize is None and not point.keyword.endswith("rate")


def finished_rows(path: FilePath, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The rows that succeeded, by job. An older file lacks the error of a gain, which in an exact row is 0."""
    rows = (row for row in JOURNAL.rows(path, names) if not row["error"])
    return {
        row["job"]: dict.fromkeys(COLUMNS) | {"gain_stderr": 0.0 if row["stderr"] == 0 else None} | row for row in rows
    }
