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
from .._files.formats.document import constellation_record
from .._files.storage import FilePath
from .._model.constellation import Points, as_constellation
from .journal import Journal, digest, matrix_in

# The table's columns in their order, and how each is read.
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
# A stored table may lack the columns from `gain_stderr` up to `job`.
JOURNAL = Journal("sweep", COLUMNS, added=list(COLUMNS)[list(COLUMNS).index("gain_stderr") : -1])
# The columns that hold the attribute of a `Design` of the same name.
_COPIED = ("ebn0_db", "snr_db", "n0", "t", "rate", "stderr", "baseline", "gain", "gain_stderr", "converged", "seed")
_DESIGN_SHARE = 0.85  # Of a row's progress, if its gain in dB is measured after the search.


class Case(NamedTuple):
    """One design of a sweep."""

    key: str
    """Its digest, which the column `job` holds."""
    name: str
    dim: int
    point: Noise
    plan: Plan

    def row(self, **results: Any) -> dict[str, Any]:
        keyword = "target_rate" if self.point.keyword == "rate" else self.point.keyword
        settings = {
            "name": self.name,
            "dim": self.dim,
            keyword: self.point.value,
            "metric": self.plan.metric,
            "channel": repr(self.plan.channel),
            "rotate": self.plan.rotate or "none",
            "optimize": self.plan.optimize,
            "job": self.key,
        }
        return dict.fromkeys(COLUMNS) | settings | results

    def designed(self, x: Subject, seed: int, progress: Progress) -> dict[str, Any]:
        """Runs the search, and returns its row."""
        # Sweeps of rotations over SNRs run to millions of rows, and the gain in dB would cost more than the design.
        has_gain_db = not _is_rotation_at_an_snr(self.plan, self.point)
        search_stage = within(progress, 0, _DESIGN_SHARE if has_gain_db else 1)
        (design,) = self.plan.designs(x, self.dim, self.point, seed, search_stage)
        results = {name: getattr(design, name) for name in _COPIED} | {"bits": float(design.base.bits)}
        results["matrix"] = design.matrix.tolist() if self.plan.rotate == "full" else None
        if has_gain_db:
            gain_db = gain_in_db(self.plan.baseline(x, self.dim), design, within(progress, _DESIGN_SHARE, 1))
            if gain_db is not None:
                results |= {"gain_db": float(gain_db), "gain_db_stderr": gain_db.stderr}
            results["snr_stderr"] = None if design.target_rate is None else design.snr_stderr
        arrays: dict[str, Any] = {"alpha": design.alpha}
        if self.plan.optimize and design.base.size <= MAX_SIZE:
            arrays |= {"points": design.constellation.points, "labels": design.constellation.labels}
            arrays["probabilities"] = design.constellation.probabilities
        return self.row(**results, **{name: array.tolist() for name, array in arrays.items() if array is not None})


class Agenda(NamedTuple):
    cases: list[Case]
    subjects: dict[str, Subject]
    """By the key of a case. They are kept apart from the cases, so that a cluster gets each only once."""


def agenda_for(
    constellations: Mapping[str, Points | int], dims: Sequence[int] | None, point: Noise, plan: Plan
) -> Agenda:
    if not isinstance(constellations, Mapping):
        raise TypeError(f"constellations must be a dict of them by name, got {type(constellations).__name__}")
    subjects = [int(x) if isinstance(x, int | np.integer) else as_constellation(x) for x in constellations.values()]
    cases = {}
    subjects_by_key = {}
    for name, x, fitted in zip(map(str, constellations), subjects, plan.fitted(subjects), strict=True):
        shared = _shared_digest(name, x, fitted)
        usual_dim = 2 if isinstance(x, int) else x.dim
        for given_dim in np.ravel(usual_dim if dims is None else dims):
            dim = integer("dims", given_dim, 1)
            levels = point
            if not _is_rotation_at_an_snr(fitted, point):
                try:
                    levels = fitted.checked_point(fitted.baseline(x, dim), point)
                except ValueError as error:
                    raise ValueError(f"{name} in {dim}D: {error}") from None
            for level in levels.one_by_one():
                key = digest(shared, dim, level)
                cases[key] = Case(key, name, dim, level, fitted)
                subjects_by_key[key] = x
    return Agenda(list(cases.values()), subjects_by_key)


def _shared_digest(name: str, x: Subject, plan: Plan) -> str:
    """Of all but the dimension and the SNR. An option that is not in use adds nothing, so that stored tables resume."""
    record = x if isinstance(x, int) else constellation_record(x)
    settings: list[object] = [name, record, plan.metric, plan.channel.record, plan.rotate]
    if plan.optimize:
        settings += [plan.optimize, plan.effort, plan.symmetry, plan.max_papr_db]
    if plan.family:
        settings.append(plan.family)
    return digest(*settings)


def _is_rotation_at_an_snr(plan: Plan, point: Noise) -> bool:
    return plan.optimize is None and not point.keyword.endswith("rate")


def finished_rows(path: FilePath, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The rows that succeeded, by job. A file may lack the standard error of the gain, which in an exact row is 0."""
    rows = (row for row in JOURNAL.rows(path, names) if not row["error"])
    return {
        row["job"]: dict.fromkeys(COLUMNS) | {"gain_stderr": 0.0 if row["stderr"] == 0 else None} | row for row in rows
    }
