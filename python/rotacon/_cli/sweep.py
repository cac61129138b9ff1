"""`rotacon sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .._base.noise import Noise
from .._batch import sweep as _sweep
from .._batch.dask.connection import connected
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS
from .._model.channels import Channel
from .._plots.files import write_gains
from . import options
from .output import (
    NOISE_NAMES,
    say,
    say_aside,
    say_json,
    say_table,
    say_what_was_read,
    with_error,
)
from .sources import Reader, file_options
from .waiting import progress_bar

_MAX_SHOWN_ROWS = 40


def _dims(text: str) -> list[int]:
    values = options.numbers_in(text)
    if (values % 1).any() or (values < 1).any():
        raise click.BadParameter(f"expected whole dimensions such as 2,4,8, got {text!r}")
    return [int(value) for value in values]


@click.command(short_help="Run many designs, resumably, here or on Dask.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@click.option("--dim", "dims", metavar="N,N", callback=options.parsed_by(_dims), help="Dimensions, such as 2,4,8.")
@options.rotate
@options.metric
@options.saved_file("The .csv that rows go to as they finish. Run again to resume.", is_table=True)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@options.common
@file_options
def sweep(
    names: tuple[str, ...],
    dims: list[int] | None,
    rotate: str | None,
    metric: str,
    output: Path | None,
    scheduler: str | None,
    noise: Noise,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """One design for each X, dimension and SNR. The exit status is 1 if some failed.

    \b
      rotacon sweep qam4 qam16 psk8 --dim 2,4,8 --ebn0 0:20:1 -o sweep.csv
    """
    constellations = {name: read(name) for name in names}
    for name, x in constellations.items():
        say_what_was_read(name, x, as_json=as_json)
    settings: dict[str, Any] = {noise.keyword: noise.value, "metric": metric, "channel": channel, "rotate": rotate}
    with connected(scheduler) as executor, progress_bar("Sweeping") as progress:
        rows = _sweep.sweep(
            constellations, dims=dims, executor=executor, out=output, rng=seed, progress=progress, **settings
        )
    good = [row for row in rows if not row["error"]]
    if as_json:
        say_json(rows)
    elif output is None or len(good) <= _MAX_SHOWN_ROWS:
        header = ["X", "n", f"{NOISE_NAMES[noise.keyword]} (dB)", "t (rad)", METRICS[metric], "gain (bit)"]
        say()
        say_table(header, (_cells(row, noise.keyword) for row in good))
    if output is not None and not as_json:
        say(f"\n{len(good)} of {len(rows)} designs are in {output}")
    if plot is not None and good:
        write_gains(plot, good, noise.keyword)
    _say_failures(rows, noise.keyword)
    if len(good) < len(rows):
        raise click.exceptions.Exit(1)


def _say_failures(rows: list[dict[str, Any]], keyword: str) -> None:
    """One line for each cause: a lost cluster fails thousands of designs at once."""
    by_cause: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        if row["error"]:
            by_cause.setdefault(row["error"], []).append(row)
    for cause, (first, *others) in by_cause.items():
        more = f" and {len(others)} more" if others else ""
        say_aside(f"failed: {first['name']} in {first['dim']}D at {first[keyword]:g} dB{more}: {cause}")


def _cells(row: dict[str, Any], keyword: str) -> list[str]:
    angle, rate = "-" if row["t"] is None else f"{row['t']:.6f}", with_error(Estimate(row["rate"], row["stderr"]))
    is_known = row["gain_stderr"] is not None  # A sampled row of an older file has none.
    gain = with_error(Estimate(row["gain"], row["gain_stderr"])) if is_known else f"{row['gain']:.4f} +- ?"
    return [row["name"], str(row["dim"]), f"{row[keyword]:g}", angle, rate, gain]
