"""`rotacon reproduce`: the table and the figures of Karpuk and Hollanti's paper."""

from __future__ import annotations

from pathlib import Path

import click

from .._plots import paper
from .._plots.drawing import require_matplotlib
from . import options
from .command import Command
from .kinds import Kind
from .output import say, say_table
from .saving import Saver, force_option
from .waiting import progress_bar


@click.command(cls=Command, short_help="Compute the paper's table and figures.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.seed
@options.threads
@force_option
def reproduce(folder: Path, seed: int | None, saver: Saver) -> None:
    """Compute the table and the five figures of Karpuk and Hollanti's paper, and three more, into DIR.

    Each figure is a PNG with its CSV. Eb/N0 is per coded bit. Needs the extra `plot`.
    """
    require_matplotlib()
    tables = [folder / f"{name}.csv" for name in ("table", *paper.FIGURE_NAMES)]
    pictures = [folder / f"{name}.png" for name in paper.FIGURE_NAMES]
    for path in tables:
        saver.claim(path, Kind.PAPER)
    for path in pictures:
        saver.claim(path, Kind.PICTURE)
    say("The levels in dB are Eb/N0 per coded bit.\n")
    table = paper.paper_table()
    say_table(paper.TABLE_HEADER, map(_cells, table))
    with progress_bar("Reproducing") as progress, saver.writable(*tables, *pictures):
        paper.reproduce(folder, table, seed or 0, progress)
    say(f"\nWrote table.csv and {len(pictures)} figures, each a PNG with its CSV, to {folder}")


def _cells(row: paper.TableRow) -> list[str]:
    return [row.quantity, f"{row.theirs:.4f}", f"{row.ours:.6f}", f"{row.their_rate:.9f}", f"{row.our_rate:.9f}"]
