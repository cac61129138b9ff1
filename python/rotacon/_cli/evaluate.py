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
from .output import NOISE_NAMES, say, say_json, say_table, with_error
from .sources import Reader, file_options
from .waiting import progress_bar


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
    metrics: tuple[MetricName, ...],
    tol: float | None,
    output: Path | None,
    noise: Noise,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """The cutoff rate, CM capacity (mutual information) and BICM capacity (GMI) of each X, in bits per point.

    \b
      rotacon evaluate qam16 dvb-t2:qam16 design.json --snr 0:20:5
    """
    constellations = {name: read(name, dim) for name in names}
    wanted = metrics or tuple(METRICS)
    for name, x in constellations.items():
        checked_channel(channel, x.dim)
        for metric in metrics:
            checked_metric(metric, x)
        read.announce(name, x, as_json=as_json)
    with progress_bar("Evaluating") as progress:
        rows = evaluation_rows(constellations, noise, wanted, channel, tol, seed, progress)
    if output is not None:
        write_atomically(output, csv_bytes([rows[0], *(row.values() for row in rows)]))
    if as_json:
        say_json(rows)
    else:
        say(f"{channel}, bit per point\n")
        header = ["X", f"{NOISE_NAMES[noise.keyword]} (dB)", *(METRICS[metric].title for metric in wanted)]
        say_table(header, ([str(row["name"]), f"{row[noise.keyword]:g}", *_cells(row, wanted)] for row in rows))
    if plot is not None:
        write_rates(plot, rows, wanted, noise.keyword, channel)


def _cells(row: dict[str, Any], metrics: tuple[MetricName, ...]) -> list[str]:
    return [with_error(None if row[name] is None else Estimate(row[name], row[f"{name}_stderr"])) for name in metrics]
