"""`rotacon scan`: a table of the rate by rotation angle and SNR."""

from __future__ import annotations

import math
from pathlib import Path

import click
import numpy as np

from .._base.checks import Floats, seed_of
from .._base.noise import Noise
from .._files.storage import csv_bytes, write_atomically
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, MetricName, checked_metric
from .._measures.scan import scan_with_errors
from .._model.channels import Channel, checked_channel
from .._plots.files import write_scan
from . import options
from .command import Command
from .kinds import Kind
from .output import NOISE_NAMES, say, say_json, say_table, with_error
from .saving import Saver, force_option
from .sources import Reader, file_options
from .waiting import progress_bar


@click.command(cls=Command, short_help="Tabulate the rate by angle and SNR.")
@click.argument("name", metavar="X")
@options.dim
@click.option(
    "--angles",
    metavar="N|RAD",
    help="A count of angles over [0, pi), or radians such as 0:1.5:0.1.  [default: 36; 360 with -o or --plot]",
)
@options.metric
@click.option(
    "--tol",
    type=click.FloatRange(0, min_open=True),
    metavar="BIT",
    help="The largest error of a cutoff rate [default: exact], or standard error of a capacity [default: 0.001].",
)
@options.saved_file("Save the table as .csv.", is_table=True)
@options.common
@force_option
@file_options
def scan(
    name: str,
    dim: int | None,
    angles: str | None,
    metric: MetricName,
    tol: float | None,
    output: Path | None,
    noise: Noise,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
    saver: Saver,
) -> None:
    """The rate of X rotated by Q(t), for each angle t and each SNR.

    \b
      rotacon scan qam16 --dim 4 --ebn0 0:20:4
      rotacon scan qam64 --ebn0 0:30:1 --angles 1000 -o table.csv --plot map.png
    """
    x = read(name, dim)
    levels = np.ravel(noise.value)
    t = _angles(angles or ("360" if (output or plot) and METRICS[metric].is_summed else "36"))
    checked_metric(metric, x)
    channel = checked_channel(channel, x.dim)
    seed = seed_of(seed)
    saver.claim(output, Kind.SCAN, read.files)
    saver.claim(plot, Kind.PICTURE, read.files)
    read.announce(name, x, as_json=as_json)
    # A picture also needs the unrotated rate, from the same samples.
    turns = t if plot is None else np.append(t, 0.0)
    with progress_bar("Scanning") as progress:
        table = scan_with_errors(
            x, turns, noise.flat_n0(x), metric, channel=channel, tol=tol, rng=seed, progress=progress
        )
    rates = table.value[: len(t)]
    stderr = table.stderr[: len(t)]
    names = [f"{NOISE_NAMES[noise.keyword]} {level:g} dB" for level in levels]
    per_bit = " per coded bit" if noise.keyword == "ebn0_db" else ""
    saver.later(output, lambda path: _write_table(path, t, [column + per_bit for column in names], rates, stderr))
    unrotated = table.value[-1]
    saver.later(
        plot, lambda plot: write_scan(plot, name, t, noise, metric, Estimate(rates, stderr), unrotated, channel)
    )
    if as_json:
        arrays = {"t": t, noise.keyword: levels, "rate": rates, "stderr": stderr}
        say_json({"metric": metric, **{key: array.tolist() for key, array in arrays.items()}})
    elif (output or plot) and saver.write_all():
        say(f"Saved {len(t)} angles by {len(levels)} SNRs: {', '.join(str(path) for path in (output, plot) if path)}")
    else:
        meaning = f", at Eb/N0{per_bit}" if per_bit else ""
        say(f"{channel.in_words}, {METRICS[metric].title} in bit per point{meaning}\n")
        cells = (
            [with_error(Estimate(*pair)) for pair in zip(*row, strict=True)] for row in zip(rates, stderr, strict=True)
        )
        rows = ([f"{angle:.6f}", f"{math.degrees(angle):.2f}", *row] for angle, row in zip(t, cells, strict=True))
        say_table(["t (rad)", "t (deg)", *names], rows)


def _write_table(path: Path, t: Floats, names: list[str], rates: Floats, stderr: Floats) -> None:
    header = ["t", *names]
    if stderr.any():
        header += [f"{column}, stderr" for column in names]
    body = np.column_stack([t, rates, stderr])[:, : len(header)]
    write_atomically(path, csv_bytes([header, *body.tolist()]))


def _angles(text: str) -> Floats:
    """A positive whole number is a count of angles, and anything else gives them in radians."""
    if not text.isdecimal() or not int(text):
        return options.numbers_in(text)
    if int(text) > options.MAX_VALUES:
        raise click.BadParameter(f"at most {options.MAX_VALUES:,} angles are allowed, got {text}")
    return np.linspace(0, math.pi, int(text), endpoint=False)
