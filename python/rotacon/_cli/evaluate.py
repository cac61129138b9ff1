"""`rotacon evaluate`: the rates of constellations, side by side."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .._base.noise import Noise
from .._batch.evaluation import evaluation_rows
from .._files.storage import csv_bytes, write_atomically
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, MetricName, checked_metric
from .._model.channels import Channel, checked_channel
from .._plots.files import write_rates
from . import options
from .command import Command
from .kinds import Kind
from .output import noise_title, say_json, with_error
from .saving import Saver, force_option
from .sources import Reader, file_options
from .streaming import Column, Stream, name_column, rate_width
from .waiting import progress_bar


@click.command(cls=Command, short_help="Compare the rates of constellations.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@options.dim
@click.option("--metric", "metrics", type=click.Choice(list(METRICS), False), multiple=True, help="Only this rate.")
@click.option("--tol", type=click.FloatRange(0, min_open=True), metavar="BIT", help="The standard error wanted.")
@options.saved_file("Save the table as .csv.", is_table=True)
@options.common
@force_option
@file_options
def evaluate(
    names: tuple[str, ...],
    dim: int | None,
    metrics: tuple[MetricName, ...],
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
    """The cutoff rate, CM capacity (mutual information) and BICM capacity (GMI) of each X, in bits per point.

    \b
      rotacon evaluate qam16 dvb-t2:qam16 design.json --snr 0:20:5
    """
    constellations = {name: read(name, dim) for name in names}
    wanted = tuple(dict.fromkeys(metrics or METRICS))
    saver.claim(output, Kind.EVALUATION, read.files)
    saver.claim(plot, Kind.PICTURE, read.files)
    for name, x in constellations.items():
        checked_channel(channel, x.dim)
        for metric in metrics:
            checked_metric(metric, x)
        read.announce(name, x, as_json=as_json)
    columns = [
        name_column(constellations),
        Column(noise_title(noise.keyword), 0, lambda row: f"{row[noise.keyword]:g}"),
        *map(_rate_column, wanted),
    ]
    stream = Stream(as_json=as_json, has_files=bool(output or plot))
    say_row = stream.table(columns, f"{channel}, bit per point\n")
    rows = []
    with progress_bar("Evaluating") as progress:
        for row in evaluation_rows(constellations, noise, wanted, channel, tol, seed, progress):
            rows.append(row)
            say_row(row)
    saver.later(output, lambda path: write_atomically(path, csv_bytes([rows[0], *(row.values() for row in rows)])))
    saver.later(plot, lambda plot: write_rates(plot, rows, wanted, noise.keyword, channel))
    if as_json:
        say_json(rows)


def _rate_column(metric: MetricName) -> Column:
    def cell(row: dict[str, Any]) -> str:
        return with_error(None if row[metric] is None else Estimate(row[metric], row[f"{metric}_stderr"]))

    return Column(METRICS[metric].title, rate_width(metric), cell)
