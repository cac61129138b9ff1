"""The table and the figures of Karpuk and Hollanti's paper, and three figures that go past it. All are computed."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.progress import Progress, stages
from .._design.angle import best_angle
from .._design.levels import optimize_levels
from .._design.rotation import optimize_rotation
from .._files.storage import csv_bytes, write_atomically
from .._measures.cutoff.rate import cutoff_rate
from .._measures.receiver.capacity import bicm_capacity, cm_capacity
from .._measures.scan import scan
from .._model.algebraic import algebraic_rotation
from .._model.builders import nuqam, qam
from .._model.constellation import Constellation
from .drawing import NOISE_LABELS, draw_curves, panels, require_matplotlib, set_title, write_picture

_ALPHA = {16: (3.1903,), 64: (2.8727, 4.9280, 7.3827)}  # The paper's levels of NUQAM, by the number of points.
_ALPHA_EBN0_DB = {16: 8, 64: 12}  # Where the paper optimised those levels.
_ANGLE_4D = 0.8485  # The paper's best angle for 4D 4-QAM at 6 dB, in radians.

_EBN0_DB = np.arange(0, 30.5, 0.5)  # The axis of the five figures that follow the paper's.
_GAIN_LABEL = "Gain in cutoff rate (bit per point)"
TABLE_HEADER = ("quantity", "paper", "ours", "R at the paper's", "R at ours")


class TableRow(NamedTuple):
    """A level or an angle, as the paper prints it and as it is found here, with the cutoff rate of each."""

    quantity: str
    theirs: float
    ours: float
    their_rate: float
    our_rate: float


class _Figure(NamedTuple):
    title: str
    y_label: str
    curves: dict[str, Any]  # Values, or values and standard errors.
    x: NDArray[Any] = _EBN0_DB
    x_name: str = "ebn0_db"


def _best(x: Constellation, field: str, ebn0_db: Floats = _EBN0_DB) -> Floats:
    return np.array([getattr(design, field) for design in best_angle(x, ebn0_db=ebn0_db)])


def _rate(x: Constellation, ebn0_db: Floats = _EBN0_DB) -> Floats:
    return np.asarray(cutoff_rate(x, ebn0_db=ebn0_db))


def _gains_2d(seed: int) -> _Figure:
    curves = {}
    for m, alpha in _ALPHA.items():
        curves[f"{m}-NUQAM, rotated"] = _best(nuqam(alpha), "rate") - _rate(qam(m))
        curves[f"{m}-NUQAM, unrotated"] = _rate(nuqam(alpha)) - _rate(qam(m))
    return _Figure("2D: gain over uniform, unrotated QAM", _GAIN_LABEL, curves)


def _angles_2d(seed: int) -> _Figure:
    curves = {f"{m}-QAM": _best(qam(m), "t") for m in _ALPHA}
    curves |= {f"{m}-NUQAM": _best(nuqam(alpha), "t") for m, alpha in _ALPHA.items()}
    return _Figure("2D: the best angle", "Angle t (rad)", curves)


def _angles_4d(seed: int) -> _Figure:
    return _Figure("4D: the best angle", "Angle t (rad)", {f"{m}-QAM": _best(qam(m, 4), "t") for m in (4, 16)})


def _gains_4d(seed: int) -> _Figure:
    curves = {}
    for m, alpha in _ALPHA.items():
        x = qam(m, 4)
        curves[f"{m}-QAM, best Q(t)"] = _best(x, "gain")
        curves[f"{m}-NUQAM, best Q(t)"] = _best(nuqam(alpha, 4), "rate") - _rate(x)
        curves[f"{m}-QAM, Krüskemper"] = _rate(x.rotate(algebraic_rotation(4, "kruskemper"))) - _rate(x)
    return _Figure("4D: gain over uniform, unrotated QAM", _GAIN_LABEL, curves)


def _gains_8d(seed: int) -> _Figure:
    x = qam(4, 8)
    curves = {
        "best Q(t)": _best(x, "gain"),
        "cyclotomic": _rate(x.rotate(algebraic_rotation(8, "cyclotomic"))) - _rate(x),
    }
    return _Figure("8D 4-QAM: gain over no rotation", _GAIN_LABEL, curves)


def _all_rotations(seed: int) -> _Figure:
    ebn0_db = np.arange(4.0, 25, 1)
    curves = {}
    for name, x in (("4D 16-QAM", qam(16, 4)), ("8D 4-QAM", qam(4, 8))):
        family = _best(x, "rate", ebn0_db)
        designs = optimize_rotation(x, ebn0_db=ebn0_db, starts=6, rng=seed)
        curves[f"{name}, best found on SO(n)"] = [design.rate for design in designs] - family
        curves[f"{name}, algebraic"] = _rate(x.rotate(algebraic_rotation(x.dim)), ebn0_db) - family
    return _Figure("Beyond the family: gain over its best angle", _GAIN_LABEL, curves, ebn0_db)


def _capacities(seed: int) -> _Figure:
    x = qam(16, 4)
    ebn0_db = np.arange(0.0, 25, 2)
    designs = best_angle(x, ebn0_db=ebn0_db)
    curves: dict[str, Any] = {"cutoff rate R": [design.gain for design in designs]}
    for name, capacity in (("CM capacity", cm_capacity), ("BICM capacity", bicm_capacity)):
        after = np.array([capacity(design.constellation, n0=design.n0, tol=2e-3, rng=seed) for design in designs])
        before = capacity(x, ebn0_db=ebn0_db, rng=seed)
        curves[name] = after[:, 0] - before.value, np.hypot(after[:, 1], before.stderr)
    return _Figure(
        "4D 16-QAM at the angle that is best for R", "Gain over no rotation (bit per point)", curves, ebn0_db
    )


def _dimensions(seed: int) -> _Figure:
    dims = 2 ** np.arange(1, 7)
    curves = {}
    for ebn0_db in (4, 8):
        designs = [best_angle(qam(4, int(dim)), ebn0_db=ebn0_db, rng=seed) for dim in dims]
        gains_and_errors = np.array([(design.gain, design.gain_stderr) for design in designs]).T
        curves[f"Eb/N0 = {ebn0_db} dB"] = tuple(gains_and_errors / dims)
    return _Figure(
        "4-QAM from 2D to 64D; Eb is per coded bit", "Gain in cutoff rate (bit per real dimension)", curves, dims, "dim"
    )


# By the name of their files. Each takes a seed.
_FIGURES: dict[str, Callable[[int], _Figure]] = {
    "fig1_gains_2d": _gains_2d,
    "fig2_angles_2d": _angles_2d,
    "fig3_angles_4d": _angles_4d,
    "fig4_gains_4d": _gains_4d,
    "fig5_gains_8d": _gains_8d,
    "extra1_all_rotations": _all_rotations,
    "extra2_capacities": _capacities,
    "extra3_dimensions": _dimensions,
}
FIGURE_NAMES = tuple(_FIGURES)


def paper_table() -> list[TableRow]:
    rows = []
    for m, printed in _ALPHA.items():
        ebn0_db = _ALPHA_EBN0_DB[m]
        design = optimize_levels(m, ebn0_db=ebn0_db)
        their_rate = cutoff_rate(nuqam(printed), ebn0_db=ebn0_db)
        assert design.alpha is not None
        for index, (theirs, ours) in enumerate(zip(printed, design.alpha.tolist(), strict=True), 1):
            rows.append(TableRow(f"{m}-NUQAM at {ebn0_db} dB, alpha {index}", theirs, ours, their_rate, design.rate))
    design = best_angle(qam(4, 4), ebn0_db=6)
    assert design.t is not None
    their_rate = scan(qam(4, 4), _ANGLE_4D, ebn0_db=6)
    return [*rows, TableRow("4D 4-QAM at 6 dB, t", _ANGLE_4D, design.t, their_rate, design.rate)]


def _write(stem: Path, figure: _Figure) -> None:
    columns = {figure.x_name: figure.x}
    curves = {}
    for name, curve in figure.curves.items():
        values, stderr = curve if isinstance(curve, tuple) else (curve, None)
        curves[name] = figure.x, values, stderr
        columns |= {name: values} if stderr is None else {name: values, f"{name}, stderr": stderr}
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    write_atomically(stem.with_suffix(".csv"), csv_bytes([columns, *rows]))
    picture, (ax,) = panels(1)
    # The best angle jumps between peaks, which a line would hide.
    draw_curves(ax, curves, **({"linestyle": "none", "markevery": 1} if "Angle" in figure.y_label else {}))
    ax.set(xlabel=NOISE_LABELS.get(figure.x_name, "Real dimensions n"), ylabel=figure.y_label)
    if figure.x_name == "dim":
        ax.set_xscale("log", base=2)
        ax.set_xticks(figure.x, [str(dim) for dim in figure.x])
    set_title(ax, figure.title)
    write_picture(stem.with_suffix(".png"), picture)


def reproduce(folder: Path, table: list[TableRow], seed: int, progress: Progress) -> None:
    """Writes the table and every figure to `folder`."""
    require_matplotlib()
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / "table.csv", csv_bytes([TABLE_HEADER, *table]))
    for (name, compute), _ in stages(progress, _FIGURES.items()):
        _write(folder / name, compute(seed))
