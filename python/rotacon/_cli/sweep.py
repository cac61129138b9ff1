"""`rotacon sweep`: many designs, as a table that a stopped run can go on with."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .._base.noise import Noise
from .._batch import sweep as _sweep
from .._batch.dask.connection import connected
from .._design.options import WITHOUT_ROTATION
from .._design.plan import Plan
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS, MetricName
from .._plots.files import write_gains
from . import options
from .output import NOISE_NAMES, decibels_from_cells, say, say_aside, say_json, say_table, with_error
from .sources import Reader, file_options
from .waiting import progress_bar

_MAX_SHOWN_ROWS = 40  # About a screenful. A longer table that goes to a file is not printed too.


def _dims(text: str) -> list[int]:
    values = options.numbers_in(text)
    if (values % 1).any() or (values < 1).any():
        raise click.BadParameter(f"expected whole dimensions such as 2,4,8, got {text!r}")
    return [int(value) for value in values]


@click.command(short_help="Run many designs, resumably, here or on Dask.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@click.option("--dim", "dims", metavar="N,N", callback=options.parsed_by(_dims), help="Dimensions, such as 2,4,8.")
@options.saved_file("The .csv that rows go to as they finish. Run again to resume.", is_table=True)
@options.scheduler
@options.search
@file_options
def sweep(
    names: tuple[str, ...],
    dims: list[int] | None,
    output: Path | None,
    scheduler: str | None,
    plan: Plan,
    point: Noise,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """One design for each X, dimension and SNR or rate. The exit status is 1 if some failed.

    \b
      rotacon sweep qam4 qam16 psk8 --dim 2,4,8 --ebn0 0:20:1 -o sweep.csv
      rotacon sweep free16 free64 --metric bicm --code-rate 1/2,2/3,3/4 -o points.csv
    """
    constellations = {name: read.subject(name) for name in names}
    for name, x in constellations.items():
        if not isinstance(x, int):
            read.announce(name, x, as_json=as_json)
    settings: dict[str, Any] = {point.keyword: point.value, **plan._asdict()}
    keyword = point.keyword if point.keyword in NOISE_NAMES else "target_rate"
    with connected(scheduler) as executor, progress_bar("Sweeping") as progress:
        rows = _sweep.sweep(
            constellations, dims=dims, executor=executor, out=output, rng=seed, progress=progress, **settings
        )
    good = [row for row in rows if not row["error"]]
    if as_json:
        say_json(rows)
    elif output is None or len(good) <= _MAX_SHOWN_ROWS:
        say()
        _say_rows(good, keyword, plan.metric)
    if output is not None and not as_json:
        say(f"\n{len(good)} of {len(rows)} designs are in {output}")
    if plot is not None and good:
        write_gains(plot, good, keyword, plan.channel)
    _say_failures(rows, keyword)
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
        unit = "dB" if keyword in NOISE_NAMES else "bit"
        say_aside(f"failed: {first['name']} in {first['dim']}D at {first[keyword]:g} {unit}{more}: {cause}")


def _say_rows(rows: list[dict[str, Any]], keyword: str, metric: MetricName) -> None:
    def level(row: dict[str, Any]) -> str:
        return f"{row[keyword]:g}" if keyword in NOISE_NAMES else decibels_from_cells(row["snr_db"], row["snr_stderr"])

    columns: dict[str, Callable[[dict[str, Any]], str]] = {
        "X": lambda row: row["name"],
        "n": lambda row: str(row["dim"]),
        f"{NOISE_NAMES.get(keyword, 'SNR')} (dB)": level,
        "t (rad)": lambda row: "-" if row["t"] is None else f"{row['t']:.6f}",
        METRICS[metric].title: lambda row: with_error(Estimate(row["rate"], row["stderr"])),
        "gain (bit)": _gain,
    }
    if any(row["gain_db"] is not None for row in rows):
        columns["gain (dB)"] = lambda row: decibels_from_cells(row["gain_db"], row["gain_db_stderr"])
    if rows and all(row["optimize"] in WITHOUT_ROTATION for row in rows):
        del columns["t (rad)"]
    say_table(list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def _gain(row: dict[str, Any]) -> str:
    is_known = row["gain_stderr"] is not None  # A sampled row of an older file has none.
    return with_error(Estimate(row["gain"], row["gain_stderr"])) if is_known else f"{row['gain']:.4f} +- ?"
