"""Frame error rates against the SNR, with the thresholds that were found and the fits behind them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.noise import Noise
from .._link.campaign import Campaign, Row
from .._link.tally import Z_95, wilson_interval
from .drawing import LINK_NOISE_LABELS, curve_style, draw_legend, panels, set_figure_title, write_picture

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_LEAST_DRAWN_ERRORS = 5  # A probe with fewer frame errors is too rough to be drawn.
_LEGEND_LINE_INCHES = 0.17
_KEY_COLOUR = "0.4"
_POINT: dict[str, Any] = {"markersize": 4.5, "markerfacecolor": "none", "linewidth": 1.3}
_BOUND: dict[str, Any] = {"marker": "v", "linestyle": "none"}
_THRESHOLD: dict[str, Any] = {"marker": "*", "markersize": 11, "linestyle": "none", "zorder": 3}
_TARGET: dict[str, Any] = {"color": _KEY_COLOUR, "linestyle": ":", "linewidth": 1}


def write_error_curves(
    path: Path,
    campaign: Campaign,
    rows: Sequence[Row],
    limits: Mapping[str, Mapping[str, float] | None],
    keyword: str,
) -> None:
    """`rows` are this run's curves and thresholds, and `limits` the noise levels at which capacity equals the rate."""
    figure, (ax,) = panels(1)
    curves = [row for row in rows if row["kind"] == "curve"]
    thresholds = [row for row in rows if row["kind"] == "threshold"]
    information_rates = _information_rates_in_words(rows)
    legend: list[tuple[Artist, str]] = []
    for index, name in enumerate(campaign.links):
        style = curve_style(index)
        notes = [information_rates[name]] if name in information_rates else []
        _draw_curve(ax, [row for row in curves if row["name"] == name], keyword, style)
        _draw_search(ax, campaign, name, keyword, style)
        for row in thresholds:
            if row["name"] == name:
                notes.append(_draw_threshold(ax, row, keyword, style))
        if (limit := limits[name]) is not None:
            ax.axvline(limit[keyword], color=style["color"], linestyle=style["linestyle"], linewidth=0.8)
            notes.append(f"{campaign.receiver.limiting_metric.symbol} limit {limit[keyword]:.2f} dB")
        legend.append((_sample(**style, **_POINT), f"{name} ({'; '.join(notes)})" if notes else name))
    targets = sorted({row["fer"] for row in thresholds}, reverse=True)
    for target in targets:
        ax.axhline(target, **_TARGET)
    drawn = np.concatenate([[0.1], *(np.asarray(line.get_ydata(), float) for line in ax.lines)])
    ax.set(yscale="log", ylim=(drawn[drawn > 0].min() / 2, 1.5))
    ax.set(xlabel=LINK_NOISE_LABELS[keyword], ylabel="Frame error rate")
    ax.autoscale(axis="x")  # An upright line in the margin would else lie on the frame.
    ax.grid(alpha=0.3)
    legend += _key(curves, targets, has_fits=bool(campaign.fits), has_limits=any(limits.values()))
    figure.set_figheight(figure.get_figheight() + _LEGEND_LINE_INCHES * len(legend))
    draw_legend(figure, legend, loc="outside lower center", frameon=False)
    channel = next(iter(campaign.links.values())).channel
    set_figure_title(figure, f"{campaign.settings['code']} on {channel.in_words}")
    write_picture(path, figure)


def _draw_curve(ax: Axes, rows: list[Row], keyword: str, style: Mapping[str, Any]) -> None:
    rows = sorted(rows, key=lambda row: row[keyword])
    _draw_rates(ax, [(row[keyword], row["fer"], row["frames"]) for row in rows if row["fer"]], style)
    if bounds := [(row[keyword], Z_95 * row["fer_stderr"]) for row in rows if not row["fer"]]:
        ax.plot(*np.transpose(bounds), color=style["color"], **_BOUND)


def _draw_search(ax: Axes, campaign: Campaign, name: str, keyword: str, style: Mapping[str, Any]) -> None:
    """Each fit with its three probes. Where there is none, all the probes show why."""
    offset_db = campaign.links[name].levels(Noise("snr_db", 0.0))[keyword]
    probes = []
    for fit in campaign.fits.get(name, []):
        snr_db, fer = fit.curve()
        ax.plot(snr_db + offset_db, fer, color=style["color"], linestyle=style["linestyle"], linewidth=1.3)
        probes += [(probe.snr_db + offset_db, probe.fer, probe.frames) for probe in (fit.low, fit.middle, fit.high)]
    if not probes:
        tried = (row for row in campaign.rows.values() if (row["name"], row["kind"]) == (name, "probe"))
        probes = [(row[keyword], row["fer"], row["frames"]) for row in tried if _is_worth_drawing(row)]
    _draw_rates(ax, probes, {**style, "linestyle": "none"})


def _is_worth_drawing(probe: Row) -> bool:
    return bool(probe["frame_errors"] >= _LEAST_DRAWN_ERRORS)


def _draw_threshold(ax: Axes, row: Row, keyword: str, style: Mapping[str, Any]) -> str:
    """Returns the legend's words for it."""
    if row["error"]:
        return f"no threshold for {row['fer']:g}"
    ax.errorbar(row[keyword], row["fer"], xerr=Z_95 * row["snr_stderr"], color=style["color"], **_THRESHOLD)
    return f"{row['fer']:g} at {row[keyword]:.2f} dB"


def _draw_rates(ax: Axes, points: list[tuple[float, float, int]], style: Mapping[str, Any]) -> None:
    """Each point is a noise level, a frame error rate, and the frames that it was counted over."""
    if points:
        level, fer, frames = np.transpose(points)
        ax.plot(level, fer, **style, **_POINT)
        reaches = np.abs(np.transpose(list(map(_bar_ends, fer, frames))) - fer)
        ax.errorbar(level, fer, reaches, fmt="none", ecolor=style["color"], elinewidth=0.8, capsize=2)


def _bar_ends(fer: float, frames: float) -> tuple[float, float]:
    centre, half_width = wilson_interval(fer * frames, frames)
    return centre - half_width, min(centre + half_width, 1.0)  # Rounding may pass 1.


def _sample(**style: Any) -> Artist:
    """A line for the legend alone."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **style)


def _key(curves: list[Row], targets: list[float], *, has_fits: bool, has_limits: bool) -> list[tuple[Artist, str]]:
    """What each kind of mark in the picture means."""
    upright = {"marker": "|", "markersize": 10, "linestyle": "none"}
    entries = [
        (not all(row["fer"] for row in curves), _BOUND, "no failure seen: the rate is below this, with 95% confidence"),
        (has_fits, _THRESHOLD, "threshold, on the curve fitted to three probes"),
        (bool(targets), _TARGET, f"target: {', '.join(f'{target:g}' for target in targets)}"),
        (has_limits, upright, "upright line: the capacity limit; bars: 95% intervals"),
    ]
    return [(_sample(**{"color": _KEY_COLOUR, **style}), words) for is_drawn, style, words in entries if is_drawn]


def _information_rates_in_words(rows: Sequence[Row]) -> dict[str, str]:
    """By name. Empty if all links carry the same and none has a matcher, since there is then nothing to tell."""
    words = {}
    for row in rows:
        matcher = ", ideal matcher" if row["matcher"] else ""
        words[row["name"]] = f"{row['rate']:.4g} bit{matcher}"
    do_rates_differ = len(set(words.values())) > 1
    return words if do_rates_differ or any(row["matcher"] for row in rows) else {}
