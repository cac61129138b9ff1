"""The pictures that `rotacon evaluate` saves when it is given a rate."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base.noise import Noise, decibels
from .._measures.metrics import METRICS, MetricName
from .._measures.outage.request import slow_channel
from .._model.channels import Channel
from .._model.constellation import Constellation
from .drawing import NOISE_LABELS, draw_curves, panels, set_figure_title, write_picture
from .outage_curves import OutageCurve, Subject, draw_outages, outage_in_words


def write_snrs(path: Path, rows: list[dict[str, Any]], metrics: tuple[MetricName, ...], channel: Channel) -> None:
    points: dict[str, list[tuple[float, ...]]] = {}
    for row in sorted(rows, key=lambda row: row["rate"]):
        for metric in metrics:
            if (snr_db := row[f"{metric}_snr_db"]) is not None:
                curve = points.setdefault(f"{row['name']}, {METRICS[metric].title}", [])
                curve.append((row["rate"], snr_db, row[f"{metric}_snr_db_stderr"]))
    curves: dict[str, Any] = {name: tuple(zip(*curve, strict=True)) for name, curve in points.items()}
    figure, (ax,) = panels(1)
    draw_curves(ax, curves)
    ax.set(xlabel="Rate (bit per point)", ylabel=NOISE_LABELS["snr_db"])
    title = "The SNR that a rate needs" + outage_in_words(rows[0]["outage"])
    set_figure_title(figure, title, f"on {channel.in_words}")
    write_picture(path, figure)


def write_outages(
    path: Path,
    rows: list[dict[str, Any]],
    constellations: Mapping[str, Constellation],
    metrics: tuple[MetricName, ...],
    noise: Noise,
    channel: Channel,
) -> None:
    """Beside a Gaussian input's curve, and so against the SNR: such an input has no coded bits."""
    cells: dict[tuple[str, float, MetricName], list[tuple[float, float, float]]] = {}
    for row in rows:
        x = constellations[row["name"]]
        snr_db = decibels(x, "snr_db", float(Noise(noise.keyword, row[noise.keyword]).flat_n0(x)[0]))
        for metric in metrics:
            if (outage := row[f"{metric}_outage"]) is not None:
                cell = (snr_db, outage, row[f"{metric}_outage_stderr"])
                cells.setdefault((row["name"], row["rate"], metric), []).append(cell)
    subjects = []
    for (name, rate, metric), curve in cells.items():
        table = np.array(sorted(curve))
        title = f"{name} at {rate:.4g} bit, {METRICS[metric].title}"
        subjects.append(Subject(title, constellations[name], rate, metric, OutageCurve.of(table[:, 0], table[:, 1:])))
    levels_db = [decibels(x, "snr_db", n0) for x in constellations.values() for n0 in noise.flat_n0(x)]
    figure, (ax,) = panels(1)
    draw_outages(ax, subjects, slow_channel(channel), np.unique(np.round(levels_db, 6)), [], 0, None)
    set_figure_title(figure, f"Outage on {channel.in_words}")
    write_picture(path, figure)
