"""`rotacon reproduce`: the table and the figures of Karpuk and Hollanti's paper."""

from __future__ import annotations

from pathlib import Path

import click

from .._plots import paper
from . import options
from .output import say, say_table
from .waiting import progress_bar


@click.command(short_help="Compute the paper's table and figures.")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.seed
@options.threads
def reproduce(folder: Path, seed: int | None) -> None:
    """Compute the table and the five figures of Karpuk and Hollanti's paper, and three more, into DIR.

    Each figure is a PNG with its CSV. Needs the extra `plot`.
    """
    with progress_bar("Reproducing") as progress:
        table = paper.reproduce(folder, seed or 0, progress)
    say_table(paper.TABLE_HEADER, map(_cells, table))
    say(f"\nWrote table.csv and {paper.FIGURE_COUNT} figures, each a PNG with its CSV, to {folder}")


def _cells(row: paper.TableRow) -> list[str]:
    return [row.quantity, f"{row.theirs:.4f}", f"{row.ours:.6f}", f"{row.their_rate:.9f}", f"{row.our_rate:.9f}"]
