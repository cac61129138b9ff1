"""`rotacon evaluate`: constellations side by side, by their rates, the SNRs that they need, or their outages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from .._base.checks import Floats
from .._base.noise import Noise
from .._base.progress import Progress
from .._batch.evaluation import evaluation_rows, outage_rows, snr_rows
from .._design.plan import Plan
from .._files.journal import Row
from .._files.storage import csv_bytes, write_atomically
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, MetricName, checked_metric
from .._model.channels import Channel, checked_channel
from .._model.constellation import Constellation
from .._plots.evaluations import write_outages, write_snrs
from .._plots.files import write_rates
from . import options
from .command import Command
from .kinds import Kind
from .output import channel_and_outage, noise_title, probability_with_error, say_json, snr_title, with_error
from .saving import Saver, force_option
from .sources import Reader, file_options
from .streaming import PROBABILITY_WIDTH, Column, Stream, decibel_column, name_column, rate_width
from .waiting import progress_bar

_RATE_COLUMN = Column("bit per point", 0, lambda row: f"{row['rate']:.6g}")


class _Table(NamedTuple):
    heading: str
    columns: list[Column]
    rows: Callable[[int | None, Progress], Iterator[Row]]
    """Measures them, with a seed."""
    draw: Callable[[Path, list[Row]], None]


class _Comparison(NamedTuple):
    """What each of the three tables is made of."""

    constellations: Mapping[str, Constellation]
    metrics: tuple[MetricName, ...]
    channel: Channel

    def of_rates(self, noise: Noise, tol: float | None) -> _Table:
        constellations, metrics, channel = self
        return _Table(
            f"{channel.in_words}; bit per point",
            [_noise_column(noise), *map(_rate_column, metrics)],
            partial(evaluation_rows, constellations, noise, metrics, channel, tol),
            lambda path, rows: write_rates(path, rows, metrics, noise.keyword, channel),
        )

    def of_snrs(self, target: Noise, outage: float | None) -> _Table:
        constellations, metrics, channel = self
        columns = [decibel_column(METRICS[name].title, f"{name}_snr_db", f"{name}_snr_db_stderr") for name in metrics]
        return _Table(
            f"{channel_and_outage(channel, outage)}; {snr_title(outage)} for each rate",
            [_RATE_COLUMN, *columns],
            partial(snr_rows, constellations, self._rates(target, outage), outage, metrics, channel),
            lambda path, rows: write_snrs(path, rows, metrics, channel),
        )

    def of_outages(self, target: Noise, noise: Noise) -> _Table:
        constellations, metrics, channel = self
        return _Table(
            f"{channel.in_words}; outage probability",
            [_RATE_COLUMN, _noise_column(noise), *map(_outage_column, metrics)],
            partial(outage_rows, constellations, self._rates(target, None), noise, metrics, channel),
            lambda path, rows: write_outages(path, rows, constellations, metrics, noise, channel),
        )

    def _rates(self, target: Noise, outage: float | None) -> dict[str, list[float]]:
        """In bits per point, by constellation. Refuses what a search would refuse, before any work."""
        plan = Plan(self.metrics[0], self.channel, outage=outage)
        rates = {}
        for name, x in self.constellations.items():
            try:
                rates[name] = np.ravel(plan.checked_point(x, target).value).tolist()
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return rates


@click.command(cls=Command, short_help="Compare the rates, required SNRs or outages of constellations.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@options.dim
@click.option("--metric", "metrics", type=click.Choice(list(METRICS), False), multiple=True, help="Only this rate.")
@click.option("--tol", type=click.FloatRange(0, min_open=True), metavar="BIT", help="The standard error of a rate.")
@options.saved_file("Save the table as .csv.", is_table=True)
@options.noise("coded")
@options.target
@options.setting
@force_option
@file_options
def evaluate(
    names: tuple[str, ...],
    dim: int | None,
    metrics: tuple[MetricName, ...],
    tol: float | None,
    output: Path | None,
    ebn0: Floats | None,
    snr: Floats | None,
    rate: Floats | None,
    code_rate: Floats | None,
    outage: float | None,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
    saver: Saver,
) -> None:
    """The cutoff rate, CM capacity (mutual information) and BICM capacity (GMI) of each X, in bits per point.

    With a rate in place of an SNR, the SNR that each X needs: on average, or at an outage probability. With both a
    rate and an SNR, the outage probability on a slow channel.

    \b
      rotacon evaluate qam16 dvb-t2:qam16 design.json --snr 0:20:5
      rotacon evaluate qam4 dvb-t2:qam4 --code-rate 3/4 --outage 0.01 --channel rayleigh:slow=2
      rotacon evaluate qam4 dvb-t2:qam4 --code-rate 3/4 --snr 10:30:2 --channel measured:csi.mat --plot outage.png
    """
    target = _target(rate, code_rate)
    has_noise = ebn0 is not None or snr is not None
    if outage is not None:
        options.require_outage_options(channel, has_only_a_rate=target is not None and not has_noise)
    if (ebn0 is not None and snr is not None) or (target is None and not has_noise):
        raise click.UsageError("give exactly one of --ebn0 and --snr, or --rate or --code-rate, such as --ebn0 8")
    if target is not None and tol is not None:
        raise click.UsageError("--tol is the standard error of a rate, so it cannot go with --rate or --code-rate")
    if target is not None and has_noise:
        options.require_slow(channel, "the outage probability of a rate at an SNR")
    is_of_words = target is not None and (has_noise or outage is not None)
    constellations = {name: read(name, dim) for name in names}
    for x in constellations.values():
        checked_channel(channel, x.dim)
        for metric in metrics:
            checked_metric(metric, x)
    comparison = _Comparison(constellations, _wanted(metrics, is_of_words=is_of_words), channel)
    if target is None:
        table = comparison.of_rates(Noise.given(ebn0, snr, None), tol)
    elif has_noise:
        table = comparison.of_outages(target, Noise.given(ebn0, snr, None))
    else:
        table = comparison.of_snrs(target, outage)
    saver.claim(output, Kind.EVALUATION, read.files)
    saver.claim(plot, Kind.PICTURE, read.files)
    for name, x in constellations.items():
        read.announce(name, x, as_json=as_json)
    stream = Stream(as_json=as_json, has_files=bool(output or plot))
    say_row = stream.table([name_column(constellations), *table.columns], f"{table.heading}\n")
    rows = []
    with progress_bar("Evaluating") as progress:
        for row in table.rows(seed, progress):
            rows.append(row)
            say_row(row)
    if target is not None and not any(map(_has_a_result, rows)):
        raise ValueError("no X could be measured at these rates")
    saver.later(output, lambda path: write_atomically(path, csv_bytes([rows[0], *(row.values() for row in rows)])))
    saver.later(plot, lambda plot: table.draw(plot, rows))
    if as_json:
        say_json(rows)


def _target(rate: Floats | None, code_rate: Floats | None) -> Noise | None:
    if rate is None:
        return None if code_rate is None else Noise("code_rate", code_rate)
    if code_rate is not None:
        raise click.UsageError("give --rate or --code-rate, not both")
    return Noise("rate", rate)


def _wanted(asked: tuple[MetricName, ...], *, is_of_words: bool) -> tuple[MetricName, ...]:
    """An outage is of a word's capacity, which a sum over pairs of points is not."""
    possible = [name for name, metric in METRICS.items() if not (is_of_words and metric.is_summed)]
    for name in asked:
        if name not in possible:
            raise click.UsageError(f"an outage takes --metric {' or '.join(possible)}, got {name}")
    return tuple(dict.fromkeys(asked or possible))


def _has_a_result(row: Row) -> bool:
    return any(cell is not None for key, cell in row.items() if key.endswith("_stderr"))


def _noise_column(noise: Noise) -> Column:
    return Column(noise_title(noise.keyword), 0, lambda row: f"{row[noise.keyword]:g}")


def _rate_column(metric: MetricName) -> Column:
    def cell(row: dict[str, Any]) -> str:
        return with_error(None if row[metric] is None else Estimate(row[metric], row[f"{metric}_stderr"]))

    return Column(METRICS[metric].title, rate_width(metric), cell)


def _outage_column(metric: MetricName) -> Column:
    def cell(row: dict[str, Any]) -> str:
        probability = row[f"{metric}_outage"]
        return "-" if probability is None else probability_with_error(probability, row[f"{metric}_outage_stderr"])

    return Column(METRICS[metric].title, PROBABILITY_WIDTH, cell)
