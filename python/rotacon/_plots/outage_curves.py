"""Outage probabilities against the SNR: `rotacon.plot.outage`, and the curves that other pictures borrow."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Seed, number, reals, seed_of
from .._base.docstrings import with_shared_parameters
from .._base.progress import Progress, forwards_only, stages
from .._design.result import Design
from .._measures.curves import checked_rates
from .._measures.metrics import BICM, Metric, MetricName, checked_metric, metric_for
from .._measures.outage.probability import outage_probabilities
from .._measures.outage.request import slow_channel
from .._measures.outage.rows import FEW_ROWS
from .._measures.outage.snr import outage_snrs
from .._measures.outage.word import GaussianWord, Word, WordOfPoints
from .._model.channels import Channel, SlowChannel, checked_channel
from .._model.constellation import Constellation, Points, as_constellation
from .drawing import NOISE_LABELS, axes_or_new, curve_style, draw_legend, require_matplotlib, set_title

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_Setting = TypeVar("_Setting")

CURVE_POINTS = 25  # Enough for so smooth a curve.
_RAREST_BY_DEFAULT = 1e-4
_BELOW_A_TARGET = 30  # The picture goes on to an outage so many times rarer than a design's.
_LIKELIEST_BY_DEFAULT = 0.7
_SPAN_ERROR_DB = 0.3  # Of the ends of the axis.
_WIDEST_ON_A_FLOOR_DB = 40
_GAUSSIAN: dict[str, Any] = {"color": "0.55", "linewidth": 2.5, "alpha": 0.6, "zorder": 1.5}
_TARGET: dict[str, Any] = {"color": "0.4", "linestyle": ":", "linewidth": 1}


class OutageCurve(NamedTuple):
    snr_db: Floats
    outages: Floats
    """NaN, which is not drawn, for those that cannot be told from zero."""

    @staticmethod
    def of(snr_db: ArrayLike, estimates: ArrayLike) -> OutageCurve:
        """From a value and its standard error for each SNR."""
        values, stderrs = np.array(estimates, float).T
        return OutageCurve(np.array(snr_db, float), np.where(values > stderrs, values, np.nan))


class Subject(NamedTuple):
    """What one curve is of."""

    name: str
    x: Constellation
    rate: float
    metric: MetricName
    known: OutageCurve | None = None
    """If it has been measured already."""

    @property
    def measure(self) -> Metric:
        return checked_metric(self.metric, self.x)

    def outages(self, channel: SlowChannel, snr_db: Floats, seed: int, progress: Progress) -> Floats:
        return _drawn_outages(
            WordOfPoints.of(self.x, self.measure, channel, self.rate), channel, snr_db, seed, progress
        )


def outage_in_words(outage: float | None) -> str:
    return "" if outage is None else f" at an outage of {outage:g}"


def _drawn_outages(word: Word, channel: SlowChannel, snr_db: Floats, seed: int, progress: Progress) -> Floats:
    return OutageCurve.of(snr_db, outage_probabilities(word, channel, snr_db, seed, progress, is_rough=True)).outages


@with_shared_parameters
def outage(
    x: Points | Design | Mapping[str, Points | Design],
    rate: float | None = None,
    *,
    snr_db: ArrayLike | None = None,
    metric: MetricName | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draws the outage probability against the SNR, with the curve of a Gaussian input as the yardstick.

    A curve's slope shows its diversity: it falls by a decade in 10 dB for a diversity of 1, and in 5 dB for 2. On a
    `Measured` channel a grey band covers the outages that rest on fewer than ten rows.

    Parameters
    ----------
    x : Constellation, Design, array_like, or dict of str to those
        One constellation or design, or a curve for each name.
    rate : float, optional
        Bits per point of the first constellation; the others carry as much per dimension. By default it is the rate
        that the designs were made for.
    snr_db : array_like, optional
        The SNRs in dB. By default they follow a Gaussian input's curve down to an outage of 1e-4, or to well below
        that of a design.
    metric : {"bicm", "cm"}, optional
        The capacity of a word. By default it is that of each design for an outage, and "bicm" for any other curve.
    channel : SlowFading, Multipath or Measured, optional
        The fades that a word meets. By default it is the channel that the designs were made for.
    {rng}
    {progress}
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
        If there is no curve or no SNR, if the rate or the channel is missing and the designs do not settle it, and for
        all that `rotacon.outage` refuses.
    ImportError
        If Matplotlib, the extra `plot`, is not installed.

    Examples
    --------
    >>> import rotacon as rc
    >>> from matplotlib.figure import Figure
    >>> rivals = {"QPSK": rc.qam(4), "rotated": rc.qam(4).rotate(rc.rotation(2, 0.448))}
    >>> ax = rc.plot.outage(rivals, 1.5, snr_db=[10, 15], channel=rc.SlowFading(2), ax=Figure().add_subplot())
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['QPSK', 'rotated', 'Gaussian input']
    """
    require_matplotlib()
    named = x if isinstance(x, Mapping) else {"design" if isinstance(x, Design) else "constellation": x}
    if not named:
        raise ValueError("x must hold at least one constellation or design, got an empty mapping")
    designs = [given for given in named.values() if isinstance(given, Design)]
    subjects = _subjects(named, designs, rate, metric)
    if channel is None:
        channel = _settled("channel", [design.channel for design in designs])
    for subject in subjects:
        checked_channel(channel, subject.x.dim)
    levels_db = None if snr_db is None else np.unique(reals("snr_db", snr_db))
    if levels_db is not None and not levels_db.size:
        raise ValueError("snr_db must hold at least one SNR, got none")
    slow = slow_channel(channel)
    seed = seed_of(rng)
    ax = axes_or_new(ax)
    draw_outages(ax, subjects, slow, levels_db, designs, seed, progress)
    set_title(ax, title)
    return ax


def _subjects(
    named: Mapping[str, Points | Design], designs: list[Design], rate: float | None, metric: MetricName | None
) -> list[Subject]:
    subjects: list[Subject] = []
    for name, given in named.items():
        x = given.constellation if isinstance(given, Design) else as_constellation(given)
        if subjects:
            bits = subjects[0].rate * x.dim / subjects[0].x.dim
        elif rate is None:
            aimed = [design.target_rate / design.base.dim for design in designs if design.target_rate is not None]
            bits = _settled("rate", aimed) * x.dim
        else:
            bits = number("rate", rate)
        default = given.metric if isinstance(given, Design) and given.outage is not None else BICM.name
        measure = checked_metric(metric_for(default if metric is None else metric, has_outage=True), x)
        subjects.append(Subject(str(name), x, checked_rates(np.array([bits]), x, measure)[0], measure.name))
    if len({subject.metric for subject in subjects}) == 1:
        return subjects
    return [subject._replace(name=f"{subject.name}, {subject.measure.title}") for subject in subjects]


def _settled(name: str, settings: list[_Setting]) -> _Setting:
    if not settings or any(setting != settings[0] for setting in settings):
        cause = "designs that differ in it" if settings else "no design that has one"
        raise ValueError(f"{name} must be given, unless all designs were made for the same; got {cause}")
    return settings[0]


def draw_outages(
    ax: Axes,
    subjects: Sequence[Subject],
    channel: SlowChannel,
    levels_db: Floats | None,
    designs: Sequence[Design],
    seed: int,
    progress: Progress,
) -> None:
    """With a Gaussian input's curve for each rate per dimension, and the outages that `designs` were made for."""
    targets = sorted({design.outage for design in designs if design.outage is not None})
    by_rate = {round(subject.rate / subject.x.dim, 9): subject for subject in subjects}
    yardsticks = [GaussianWord(subject.x.dim, channel.block, subject.rate) for subject in by_rate.values()]
    rarest = 0.0
    if levels_db is None:
        rarest = min(targets) / _BELOW_A_TARGET if targets else _RAREST_BY_DEFAULT
        ends_db = [end for word in yardsticks for end in _gaussian_span_db(word, channel, rarest, seed)]
        ends_db += [design.snr_db + 1 for design in designs if design.outage is not None]
        levels_db = np.linspace(min(ends_db), max(ends_db), CURVE_POINTS)
    legend: list[tuple[Artist, str]] = []
    for index, (subject, stage) in enumerate(stages(forwards_only(progress), subjects)):
        curve = subject.known or OutageCurve(levels_db, subject.outages(channel, levels_db, seed, stage))
        style: dict[str, Any] = curve_style(index) | {
            "markevery": 1 + len(curve.snr_db) // 10,
            "markersize": 4.5,
            "linewidth": 1.3,
        }
        legend.append((ax.plot(*curve, markerfacecolor="none", **style)[0], subject.name))
    for word in yardsticks:
        (line,) = ax.plot(levels_db, _drawn_outages(word, channel, levels_db, seed, None), **_GAUSSIAN)
    legend.append((line, "Gaussian input" + ", at each rate" * (len(yardsticks) > 1)))
    legend += [(ax.axhline(target, **_TARGET), f"designed for {target:g}") for target in targets]
    drawn = np.concatenate([[0.1], *(np.asarray(line.get_ydata(), float) for line in ax.lines)])
    bottom = max(np.nanmin(drawn) / 2, rarest)
    ax.set(ylim=(bottom, 1.2), yscale="log", xlabel=NOISE_LABELS["snr_db"], ylabel="Outage probability")
    if (rows := channel.listed_draws) and (few := FEW_ROWS / rows) > bottom:
        band = ax.axhspan(bottom, min(few, 1), color="0.92", zorder=0)
        legend.append((band, f"under {FEW_ROWS} of the {rows} rows"))
    draw_legend(ax, legend, loc="lower left")
    ax.grid(alpha=0.3)


def _gaussian_span_db(word: Word, channel: SlowChannel, rarest: float, seed: int) -> tuple[float, float]:
    """From where a Gaussian input's outage begins to fall to a little past `rarest`, since real points need more."""

    def needed_db(probability: float) -> float:
        snrs = outage_snrs([word], channel, probability, lambda snrs: snrs.one(0).stderr / _SPAN_ERROR_DB, seed, None)
        return float(snrs.decibels.values[0])

    first_db = needed_db(_LIKELIEST_BY_DEFAULT) - 1
    if math.isinf(first_db):
        first_db = -channel.at_unit_gain(word.dim)[1]
    last_db = needed_db(rarest) + 3
    return first_db, last_db if math.isfinite(last_db) else first_db + _WIDEST_ON_A_FLOOR_DB
