"""The functions of `rotacon.plot`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Seed, choice, integer, reals
from .._base.noise import Noise, decibels
from .._design.angle import best_angle
from .._design.result import Design
from .._measures.metrics import METRICS
from .._measures.scan import rate_table
from .._model.channels import Channel
from .._model.constellation import Points, as_constellation, has_bits, is_labelled, label_texts
from .drawing import NOISE_LABELS, axes_or_new, draw_curves, set_title
from .point_notes import draw_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_POINTS = 2**18
_MAX_LABELLED_POINTS = 64


def constellation(
    x: Points | Design,
    *,
    coordinates: tuple[int, int] = (0, 1),
    labels: bool | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The points, projected on two `coordinates`. By default labels are drawn for up to 64 points.

    Points that nearly merge are ringed and share one note, in which an x stands for both values of a bit. A point's
    area shows its probability, and a grey cross marks one that is too rare to be seen.
    """
    x = x.constellation if isinstance(x, Design) else as_constellation(x)
    if x.size > MAX_DRAWN_POINTS:
        raise ValueError(f"too large: at most {MAX_DRAWN_POINTS} points can be drawn, got 2^{x.bits:.4g}")
    axes = [integer("coordinates", axis, 0, max(x.dim - 1, 1)) for axis in coordinates]
    shown, ax = np.pad(x.points, ((0, 0), (0, 1)))[:, axes], axes_or_new(ax)
    _draw_points(ax, shown, x.probabilities)
    names = ["In-phase", "Quadrature"] if x.dim <= 2 else [f"Coordinate {axis + 1}" for axis in range(x.dim)]
    ax.set(xlabel=f"{names[axes[0]]} (amplitude)", ylabel=f"{names[axes[1]]} (amplitude)", axisbelow=True)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    ax.grid(alpha=0.3)
    set_title(ax, title)
    if x.size <= _MAX_LABELLED_POINTS if labels is None else labels:
        draw_notes(ax, shown, label_texts(x) if is_labelled(x) else None, are_bits=has_bits(x))
    return ax


def _draw_points(ax: Axes, shown: Floats, probabilities: Floats | None) -> None:
    area = float(np.clip(1500 / len(shown), 1, 28))
    if probabilities is None:
        ax.scatter(shown[:, 0], shown[:, 1], s=area, color="black", linewidths=0, zorder=2)
        return
    areas = 4 * area * probabilities / probabilities.max()
    ax.scatter(shown[:, 0], shown[:, 1], s=areas, color="black", linewidths=0, zorder=2)
    faint = shown[areas < min(area / 4, 1.5)]
    ax.scatter(faint[:, 0], faint[:, 1], s=area / 2, marker="+", color="0.6", linewidths=0.5, zorder=1.9)
    ax.set_title(f"area: p, up to {probabilities.max():.3g}", loc="right", fontsize=7)


def scan(
    x: Points,
    t: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    tol: float | None = None,
    rng: Seed = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The rate over angle and SNR, with the best angles marked: curves for up to six SNRs, else a map."""
    x, noise = as_constellation(x), Noise.given(ebn0_db, snr_db, n0)
    angles = (
        np.linspace(0, math.pi / 2 if x.dim == 2 else math.pi, 241 if metric == "cutoff" else 61)
        if t is None
        else reals("t", t).ravel()
    )
    keyword, levels = "snr_db" if noise.keyword == "n0" else noise.keyword, noise.flat_n0(x)
    settings = {"channel": channel, "generator": generator, "tol": tol, "rng": rng}
    table, stderr = rate_table(x, angles if metric == "cutoff" else np.append(angles, 0.0), levels, metric, **settings)
    if metric == "cutoff":
        designs = best_angle(x, n0=levels, channel=channel, generator=generator)
        best = np.array([(design.t, design.rate, design.baseline) for design in designs]).T
    else:
        table, stderr, unrotated = table[:-1], stderr[:-1], table[-1]
        best = best_of_table(angles, table, stderr, unrotated)
    axis = np.array([decibels(x, keyword, level) for level in levels])
    return draw_scan(axes_or_new(ax), angles, keyword, axis, table, stderr, best, metric, title)


def best_of_table(t: Floats, table: Floats, stderr: Floats, unrotated: Floats) -> Floats:
    """For each SNR, the first peak that cannot be told from the highest, its rate, and the unrotated rate."""
    padded = np.pad(table, ((1, 1), (0, 0)), constant_values=-np.inf)
    is_peak = (table >= padded[:-2] - 1e-12) & (table >= padded[2:] - 1e-12)
    first = np.argmax(is_peak & (table >= table.max(axis=0) - 1e-12 - 2 * stderr.max(axis=0)), axis=0)
    return np.array([t[first], table[first, np.arange(table.shape[1])], unrotated])


def draw_scan(
    ax: Axes,
    t: Floats,
    keyword: str,
    levels: Floats,
    table: Floats,
    stderr: Floats,
    best: Floats,
    metric: str,
    title: str | None,
) -> Axes:
    """`best` has the best angle, its rate and the unrotated rate for each SNR, as three rows."""
    by_angle, by_level = np.argsort(t), np.argsort(levels)
    mark: dict[str, Any] = {"marker": "*", "color": "white", "edgecolors": "black", "s": 90, "zorder": 3}
    if len(levels) <= 6:
        curves = {f"{levels[i]:.4g} dB": (t[by_angle], table[by_angle, i], stderr[by_angle, i]) for i in by_level[::-1]}
        draw_curves(ax, curves)
        if legend := ax.get_legend():
            legend.set_title(NOISE_LABELS[keyword].removesuffix(" (dB)") + "; stars: best")
            legend.get_title().set_fontsize(8)
            legend.set(loc="upper left", bbox_to_anchor=(1, 1))
        ax.scatter(best[0], best[1], **mark)
        ax.set_ylabel(f"{capitalised(METRICS[metric])} (bit per point)")
    else:
        # The rate itself would show the SNR and hide the angle.
        gains = (table - best[2])[by_angle][:, by_level]
        mesh = ax.pcolormesh(t[by_angle], levels[by_level], gains.T, cmap="cividis", shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=f"{capitalised(METRICS[metric])} less unrotated (bit per point)")
        ax.scatter(best[0], levels, label="best angle", clip_on=False, **mark)
        ax.legend(loc="lower right", fontsize=8)
        ax.set_ylabel(NOISE_LABELS[keyword])
    ax.set_xlabel("Angle t (rad)")
    set_title(ax, title)
    return ax


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def rates(
    designs: Mapping[str, Sequence[Design]] | Sequence[Design],
    *,
    gain: bool = False,
    against: str = "ebn0_db",
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The rate, or the `gain`, of each named list of designs against "ebn0_db" or "snr_db"."""
    choice("against", against, NOISE_LABELS)
    curves, metrics = {}, set()
    for name, listed in (designs if isinstance(designs, Mapping) else {"design": designs}).items():
        series = [listed] if isinstance(listed, Design) else list(listed)
        if not series or not all(isinstance(design, Design) for design in series):
            raise TypeError(f"designs must map names to lists of Design, got something else for {name!r}")
        series.sort(key=lambda design: getattr(design, against))
        values = [design.gain if gain else design.rate for design in series]
        errors = [design.gain_stderr if gain else design.stderr for design in series]
        curves[name] = [getattr(design, against) for design in series], values, errors
        metrics |= {METRICS[design.metric] for design in series}
    quantity, ax = metrics.pop() if len(metrics) == 1 else "rate", axes_or_new(ax)
    draw_curves(ax, curves)
    label = f"Gain in {quantity}" if gain else capitalised(quantity)
    ax.set(xlabel=NOISE_LABELS[against], ylabel=f"{label} (bit per point)")
    set_title(ax, title)
    return ax
