"""`rotacon evaluate` and `rotacon scan`."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import _plots
from .._channels import Channel, checked_channel
from .._checks import Floats, seed_of
from .._constellation import Constellation, has_bits
from .._drawing import NOISE_LABELS, draw_curves, panels, write_picture
from .._files.storage import csv_bytes, write_atomically
from .._measures import cutoff
from .._measures.estimate import Estimate, warn_if_short
from .._measures.metrics import METRICS, checked_metric, measure
from .._noise import Noise
from .._progress import Progress, stages
from .._rotations import rotation
from .._routes import TooLargeError
from . import options
from .output import NOISE_NAMES, progress_bar, say, say_json, say_table, say_what_was_read, with_error
from .sources import Reader, file_options


@click.command(short_help="Compare the rates of constellations.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@options.dim
@click.option("--metric", "metrics", type=click.Choice(list(METRICS), False), multiple=True, help="Only this rate.")
@click.option("--tol", type=click.FloatRange(0, min_open=True), metavar="BIT", help="The standard error wanted.")
@options.saved_file("Save the table as .csv.", is_table=True)
@options.common
@file_options
def evaluate(
    names: tuple[str, ...],
    dim: int | None,
    metrics: tuple[str, ...],
    tol: float | None,
    output: Path | None,
    noise: Noise,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """The cutoff rate, CM capacity and BICM capacity of each X, side by side, in bits per point.

    \b
      rotacon evaluate qam16 dvb-t2:qam16 design.json --snr 0:20:5
    """
    constellations, wanted, seed = {name: read(name, dim) for name in names}, metrics or tuple(METRICS), seed_of(seed)
    for name, x in constellations.items():
        checked_channel(channel, x.dim)
        for metric in metrics:
            checked_metric(metric, x)
        say_what_was_read(name, x, as_json=as_json)
    cases, rows = [(name, level) for name in constellations for level in noise.each()], []
    with progress_bar("Evaluating") as progress:
        for (name, level), case_stage in stages(progress, cases):
            x = constellations[name]
            rows.append({"name": name, "size": x.size, "dim": x.dim, noise.keyword: level.value})
            for metric, stage in stages(case_stage, wanted):
                rate = _rate_if_possible(x, metric, channel, level, seed, stage, tol)
                rows[-1] |= dict(zip((metric, f"{metric}_stderr"), rate or (None, None), strict=True))
    if output is not None:
        write_atomically(output, csv_bytes([rows[0], *(row.values() for row in rows)]))
    if as_json:
        say_json(rows)
    else:
        say(f"{channel}, bit per point\n")
        header = ["X", f"{NOISE_NAMES[noise.keyword]} (dB)", *(METRICS[metric] for metric in wanted)]
        say_table(header, ([str(row["name"]), f"{row[noise.keyword]:g}", *_cells(row, wanted)] for row in rows))
    if plot is not None:
        _draw_rates(plot, rows, wanted, noise.keyword)


def _rate_if_possible(
    x: Constellation, metric: str, channel: Channel, noise: Noise, seed: int, progress: Progress, tol: float | None
) -> Estimate | None:
    if metric == "bicm" and not has_bits(x):
        return None
    try:
        rate = measure(x, metric, channel, float(noise.flat_n0(x)[0]), np.random.default_rng(seed), progress, tol)
    except TooLargeError as error:
        warnings.warn(str(error), RuntimeWarning, stacklevel=1)
        return None
    warn_if_short([rate], tol or 0.01)
    return rate


def _cells(row: dict[str, Any], metrics: tuple[str, ...]) -> list[str]:
    return [with_error(None if row[name] is None else Estimate(row[name], row[f"{name}_stderr"])) for name in metrics]


def _draw_rates(path: Path, rows: list[dict[str, Any]], metrics: tuple[str, ...], keyword: str) -> None:
    curves: dict[str, Any] = {}
    for name in dict.fromkeys(row["name"] for row in rows):
        for metric in metrics:
            own = [row for row in rows if row["name"] == name and row[metric] is not None]
            if points := sorted((row[keyword], row[metric], row[f"{metric}_stderr"]) for row in own):
                curves[f"{name}, {METRICS[metric]}"] = tuple(zip(*points, strict=True))
    figure, (ax,) = panels(1)
    draw_curves(ax, curves)
    ax.set(xlabel=NOISE_LABELS[keyword], ylabel="Rate (bit per point)")
    write_picture(path, figure)


@click.command(short_help="Tabulate the rate by angle and SNR.")
@click.argument("name", metavar="X")
@options.dim
@click.option(
    "--angles",
    metavar="N|RAD",
    help="A count of angles over [0, pi), or radians such as 0:1.5:0.1.  [default: 36; 360 with -o or --plot]",
)
@options.metric
@options.saved_file("Save the table as .csv.", is_table=True)
@options.common
@file_options
def scan(
    name: str,
    dim: int | None,
    angles: str | None,
    metric: str,
    output: Path | None,
    noise: Noise,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """The rate of X rotated by Q(t), for each angle t and each SNR.

    \b
      rotacon scan qam16 --dim 4 --ebn0 0:20:4
      rotacon scan qam64 --ebn0 0:30:1 --angles 1000 -o table.csv --plot map.png
    """
    x, levels = read(name, dim), np.ravel(noise.value)
    t = _angles(angles or ("360" if (output or plot) and metric == "cutoff" else "36"))
    metric, channel, seed = checked_metric(metric, x), checked_channel(channel, x.dim), seed_of(seed)
    say_what_was_read(name, x, as_json=as_json)
    with progress_bar("Scanning") as progress:
        rates, stderr = _scanned(x, t, noise, metric, channel, seed, progress)
    names = [f"{NOISE_NAMES[noise.keyword]} {level:g} dB" for level in levels]
    if output is not None:
        header = ["t", *names, *(f"{each}, stderr" for each in names if stderr.any())]
        body = np.column_stack([t, rates, stderr])[:, : len(header)]
        write_atomically(output, csv_bytes([header, *body.tolist()]))
    if as_json:
        arrays = {"t": t, noise.keyword: levels, "rate": rates, "stderr": stderr}
        say_json({"metric": metric, **{key: array.tolist() for key, array in arrays.items()}})
    elif output or plot:
        say(f"Saved {len(t)} angles by {len(levels)} SNRs: {', '.join(str(path) for path in (output, plot) if path)}")
    else:
        say(f"{channel}, {METRICS[metric]} in bit per point\n")
        cells = (
            [with_error(Estimate(*pair)) for pair in zip(*row, strict=True)] for row in zip(rates, stderr, strict=True)
        )
        rows = ([f"{angle:.6f}", f"{math.degrees(angle):.2f}", *row] for angle, row in zip(t, cells, strict=True))
        say_table(["t (rad)", "t (deg)", *names], rows)
    if plot is not None:
        unrotated = _scanned(x, np.zeros(1), noise, metric, channel, seed, None)[0][0]
        first_best = np.argmax(rates >= rates.max(axis=0) - 1e-12 - 2 * stderr.max(axis=0), axis=0)
        best = np.array([t[first_best], rates[first_best, np.arange(len(levels))], unrotated])
        figure, (ax,) = panels(1)
        _plots.draw_scan(ax, t, noise.keyword, levels, rates, stderr, best, metric, name)
        write_picture(plot, figure)


def _angles(text: str) -> Floats:
    if not text.isdecimal() or not int(text):
        return options.numbers_in(text)
    if int(text) > options.MAX_VALUES:
        raise click.BadParameter(f"at most {options.MAX_VALUES:,} angles are allowed, got {text}")
    return np.linspace(0, math.pi, int(text), endpoint=False)


def _scanned(
    x: Constellation, t: Floats, noise: Noise, metric: str, channel: Channel, seed: int, progress: Progress
) -> tuple[Floats, Floats]:
    levels = noise.flat_n0(x)
    if metric == "cutoff":
        rates = cutoff.scan(x, t, n0=levels, channel=channel, progress=progress)
        return rates, np.zeros_like(rates)
    table = np.array(
        [
            [
                measure(x.rotate(rotation(x.dim, angle)), metric, channel, n0, np.random.default_rng(seed))
                for n0 in levels
            ]
            for angle, _ in stages(progress, t)
        ]
    )
    return table[..., 0], table[..., 1]
