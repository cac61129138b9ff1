"""The functions of `rotacon.plot`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Seed, choice, integer, reals
from .._base.docstrings import with_shared_parameters
from .._base.noise import Noise, decibels
from .._design.angle import best_angle
from .._design.result import Design
from .._measures.metrics import METRICS, MetricName, metric_named
from .._measures.scan import scan_with_errors
from .._model.channels import Channel
from .._model.constellation import Points, as_constellation, has_bits, is_labelled, label_texts
from .drawing import NOISE_LABELS, axes_or_new, draw_curves, set_title
from .point_notes import draw_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NoiseAxis: TypeAlias = Literal["ebn0_db", "snr_db"]

MAX_DRAWN_POINTS = 2**18  # Of the order of the pixels in a picture. More would only take longer to draw.
_MAX_LABELLED_POINTS = 64  # By default. More labels would crowd a picture of the usual size.
_MAX_CURVES = 6  # A scan of more SNRs is easier to read as a map.


class BestAngles(NamedTuple):
    """Each field has an entry for each SNR."""

    t: Floats
    rate: Floats
    unrotated_rate: Floats


def constellation(
    x: Points | Design,
    *,
    coordinates: tuple[int, int] = (0, 1),
    labels: bool | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draws a constellation's points, projected on two coordinates.

    Points that nearly merge are ringed and share one note, in which an x stands for both values of a bit. A point's
    area shows its probability, and a grey cross marks one that is too rare to be seen.

    Parameters
    ----------
    x : Constellation, Design or array_like
        The constellation, or a design whose constellation is drawn, or the points as rows.
    coordinates : tuple of two int, default (0, 1)
        The real coordinates on the horizontal and the vertical axis, counted from 0.
    labels : bool, optional
        Whether labels are written beside the points. By default they are, for up to 64 points.
    title : str, optional
        The title, as plain text.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If there are over 2^18 points, or the points have no such coordinate.
    ImportError
        If Matplotlib, the extra `plot`, is not installed.

    Examples
    --------
    >>> import rotacon as rc
    >>> from matplotlib.figure import Figure
    >>> ax = rc.plot.constellation(rc.qam(16), title="16-QAM", ax=Figure().add_subplot())
    >>> ax.get_xlabel()
    'In-phase (amplitude)'
    """
    x = x.constellation if isinstance(x, Design) else as_constellation(x)
    if x.size > MAX_DRAWN_POINTS:
        raise ValueError(f"too large: at most {MAX_DRAWN_POINTS} points can be drawn, got 2^{x.bits:.4g}")
    axes = [integer("coordinates", axis, 0, max(x.dim - 1, 1)) for axis in coordinates]
    shown = np.pad(x.points, ((0, 0), (0, 1)))[:, axes]  # The padding gives points on a line a second coordinate.
    ax = axes_or_new(ax)
    _draw_points(ax, shown, x.probabilities)
    names = ["In-phase", "Quadrature"] if x.dim <= 2 else [f"Coordinate {axis + 1}" for axis in range(x.dim)]
    ax.set(xlabel=f"{names[axes[0]]} (amplitude)", ylabel=f"{names[axes[1]]} (amplitude)", axisbelow=True)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    ax.grid(alpha=0.3)
    set_title(ax, title)
    if labels is None:
        labels = x.size <= _MAX_LABELLED_POINTS
    if labels:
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


@with_shared_parameters
def scan(
    x: Points,
    t: ArrayLike | None = None,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    metric: MetricName = "cutoff",
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    tol: float | None = None,
    rng: Seed = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draws the rate of `x`, rotated by Q(t) = exp(t A), over the angle t and the SNR. Stars mark the best angles.

    Up to six SNRs give a curve each. More give a map of the gain over no rotation.

    Parameters
    ----------
    {x}
    t : array_like, optional
        The angles, in radians. By default they span 0 to pi/2 in two dimensions and 0 to pi in more, with 241 angles
        for the cutoff rate and 61 for a capacity.
    {noise}
    {metric}
    {channel}
    {generator}
    tol : float, optional
        In bits, as in `rotacon.scan`: the largest error of a cutoff rate, which by default is exact, or the standard
        error of a capacity, by default 0.001.
    {rng}
    title : str, optional
        The title, as plain text.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        For all that `rotacon.scan` refuses.
    ImportError
        If Matplotlib, the extra `plot`, is not installed.

    Examples
    --------
    >>> import rotacon as rc
    >>> from matplotlib.figure import Figure
    >>> ax = rc.plot.scan(rc.qam(4), ebn0_db=[4, 8], ax=Figure().add_subplot())
    >>> ax.get_ylabel()
    'Cutoff rate (bit per point)'
    """
    x = as_constellation(x)
    noise = Noise.given(ebn0_db, snr_db, n0)
    is_summed = metric_named(metric).is_summed
    if t is None:
        last_angle = math.pi / 2 if x.dim == 2 else math.pi
        t = np.linspace(0, last_angle, 241 if is_summed else 61)
    angles = reals("t", t).ravel()
    keyword = "snr_db" if noise.keyword == "n0" else noise.keyword
    levels = noise.flat_n0(x)
    settings = {"channel": channel, "generator": generator, "tol": tol, "rng": rng}
    table, stderr = scan_with_errors(x, angles if is_summed else np.append(angles, 0.0), levels, metric, **settings)
    if is_summed:
        designs = best_angle(x, n0=levels, channel=channel, generator=generator)
        best = BestAngles(
            t=np.array([design.t for design in designs]),
            rate=np.array([design.rate for design in designs]),
            unrotated_rate=np.array([design.baseline for design in designs]),
        )
    else:
        unrotated = table[-1]
        table = table[:-1]
        stderr = stderr[:-1]
        best = best_of_table(angles, table, stderr, unrotated)
    axis = np.array([decibels(x, keyword, level) for level in levels])
    return draw_scan(axes_or_new(ax), angles, keyword, axis, table, stderr, best, metric, title)


def best_of_table(t: Floats, table: Floats, stderr: Floats, unrotated: Floats) -> BestAngles:
    """For each SNR, the first peak that cannot be told from the highest."""
    padded = np.pad(table, ((1, 1), (0, 0)), constant_values=-np.inf)
    is_peak = (table >= padded[:-2] - 1e-12) & (table >= padded[2:] - 1e-12)
    first = np.argmax(is_peak & (table >= table.max(axis=0) - 1e-12 - 2 * stderr.max(axis=0)), axis=0)
    return BestAngles(t[first], table[first, np.arange(table.shape[1])], unrotated)


def draw_scan(
    ax: Axes,
    t: Floats,
    keyword: str,
    levels: Floats,
    table: Floats,
    stderr: Floats,
    best: BestAngles,
    metric: MetricName,
    title: str | None,
) -> Axes:
    """`table` and `stderr` have a row for each angle and a column for each SNR."""
    by_angle = np.argsort(t)
    by_level = np.argsort(levels)
    mark: dict[str, Any] = {"marker": "*", "color": "white", "edgecolors": "black", "s": 90, "zorder": 3}
    if len(levels) <= _MAX_CURVES:
        curves = {f"{levels[i]:.4g} dB": (t[by_angle], table[by_angle, i], stderr[by_angle, i]) for i in by_level[::-1]}
        draw_curves(ax, curves)
        if legend := ax.get_legend():
            legend.set_title(NOISE_LABELS[keyword].removesuffix(" (dB)") + "\nstars: best")
            legend.get_title().set_fontsize(8)
            legend.set(loc="upper left", bbox_to_anchor=(1, 1))
        ax.scatter(best.t, best.rate, **mark)
        ax.set_ylabel(f"{capitalised(METRICS[metric].title)} (bit per point)")
    else:
        # The rate itself varies so much with the SNR that the angle's effect would not show.
        gains = (table - best.unrotated_rate)[by_angle][:, by_level]
        mesh = ax.pcolormesh(t[by_angle], levels[by_level], gains.T, cmap="cividis", shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=f"{capitalised(METRICS[metric].title)} less unrotated (bit per point)")
        ax.scatter(best.t, levels, label="best angle", clip_on=False, **mark)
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
    against: NoiseAxis = "ebn0_db",
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draws the rates of designs, or their gains, against the SNR. Error bars reach two standard errors to each side.

    Parameters
    ----------
    designs : dict of str to list of Design, or list of Design
        A curve for each name, or a single curve. A search at several SNRs returns such a list.
    gain : bool, default False
        Whether the gain over the baseline is drawn in place of the rate. Both are in bits per point.
    against : {"ebn0_db", "snr_db"}, default "ebn0_db"
        The horizontal axis, in dB.
    title : str, optional
        The title, as plain text.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If a list is empty, or holds anything but designs.
    ValueError
        If `against` is neither of the two.
    ImportError
        If Matplotlib, the extra `plot`, is not installed.

    Examples
    --------
    >>> import rotacon as rc
    >>> from matplotlib.figure import Figure
    >>> designs = rc.best_angle(rc.qam(4), ebn0_db=[4, 8, 12])
    >>> ax = rc.plot.rates({"QPSK": designs}, gain=True, ax=Figure().add_subplot())
    >>> ax.get_ylabel()
    'Gain in cutoff rate (bit per point)'
    """
    choice("against", against, get_args(NoiseAxis))
    named_designs = designs if isinstance(designs, Mapping) else {"design": designs}
    curves = {}
    metrics = set()
    for name, listed in named_designs.items():
        series = [listed] if isinstance(listed, Design) else list(listed)
        if not series or not all(isinstance(design, Design) for design in series):
            raise TypeError(f"designs must map names to lists of Design, got something else for {name!r}")
        series.sort(key=lambda design: getattr(design, against))
        values = [design.gain if gain else design.rate for design in series]
        errors = [design.gain_stderr if gain else design.stderr for design in series]
        curves[name] = [getattr(design, against) for design in series], values, errors
        metrics |= {METRICS[design.metric].title for design in series}
    quantity = metrics.pop() if len(metrics) == 1 else "rate"
    ax = axes_or_new(ax)
    draw_curves(ax, curves)
    label = f"Gain in {quantity}" if gain else capitalised(quantity)
    ax.set(xlabel=NOISE_LABELS[against], ylabel=f"{label} (bit per point)")
    set_title(ax, title)
    return ax
