"""`rotacon sweep` and `rotacon reproduce`."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from .. import _paper, _sweep
from .._channels import Channel
from .._drawing import NOISE_LABELS, draw_curves, panels, write_picture
from .._extras import require_extra
from .._measures.estimate import Estimate
from .._measures.metrics import METRICS
from .._noise import Noise
from . import options
from .output import NOISE_NAMES, printable, progress_bar, say, say_json, say_table, say_what_was_read, with_error
from .sources import Reader, file_options

_MAX_SHOWN_ROWS = 40


def _dims(text: str) -> list[int]:
    values = options.numbers_in(text)
    if (values % 1).any() or (values < 1).any():
        raise click.BadParameter(f"expected whole dimensions such as 2,4,8, got {text!r}")
    return [int(value) for value in values]


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    require_extra("dask", "distributed", "--scheduler")
    from distributed import Client

    with Client(address, timeout=10, set_as_default=False) as client:  # type: ignore[no-untyped-call]
        if not client.nthreads():
            click.echo("rotacon: the scheduler has no workers yet; waiting for one", err=True)
        yield client.get_executor(pure=False)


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
    with _cluster(scheduler) as executor, progress_bar("Sweeping") as progress:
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
        _draw_gains(plot, good, noise.keyword)
    for row in rows:
        if row["error"]:
            case = f"{row['name']} in {row['dim']}D at {row[noise.keyword]:g} dB"
            click.echo(printable(f"rotacon: failed: {case}: {row['error']}"), err=True)
    if len(good) < len(rows):
        raise click.exceptions.Exit(1)


def _cells(row: dict[str, Any], keyword: str) -> list[str]:
    angle, rate = "-" if row["t"] is None else f"{row['t']:.6f}", with_error(Estimate(row["rate"], row["stderr"]))
    return [row["name"], str(row["dim"]), f"{row[keyword]:g}", angle, rate, f"{row['gain']:.6f}"]


def _draw_gains(path: Path, rows: list[dict[str, Any]], keyword: str) -> None:
    points: dict[str, list[tuple[float, ...]]] = {}
    for row in sorted(rows, key=lambda row: row[keyword]):
        points.setdefault(f"{row['name']}, {row['dim']}D", []).append((row[keyword], row["gain"], row["stderr"]))
    curves: dict[str, Any] = {name: tuple(zip(*own, strict=True)) for name, own in points.items()}
    figure, (ax,) = panels(1)
    draw_curves(ax, curves)
    ax.set(xlabel=NOISE_LABELS[keyword], ylabel=f"Gain in {METRICS[rows[0]['metric']]} (bit per point)")
    write_picture(path, figure)


@click.command(short_help="Compute the paper's table and figures.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.seed
@options.threads
def reproduce(folder: Path, seed: int | None) -> None:
    """Compute the table and the five figures of Karpuk and Hollanti's paper, and three more, into DIR.

    Each figure is a PNG with its CSV. Needs the extra `plot`.
    """
    with progress_bar("Reproducing") as progress:
        table, figures = _paper.reproduce(folder, seed or 0, progress)
    rows = (
        [name, f"{paper:.4f}", f"{ours:.6f}", *(f"{rate:.9f}" for rate in rates)] for name, paper, ours, *rates in table
    )
    say_table(_paper.TABLE_HEADER, rows)
    say(f"\nWrote table.csv and {figures} figures, each a PNG with its CSV, to {folder}")
