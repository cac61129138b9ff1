"""A table that is printed a row at a time, as the work ends each."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import click

from .._measures.metrics import METRICS, MetricName
from .output import decibels_from_cells, printable
from .waiting import hide_bar

_GAP = "   "  # Between columns, as in the tables that are printed whole.
DECIBELS_WIDTH = len("-10.0000 +- 0.0010")
PROBABILITY_WIDTH = len("(1.00 +- 0.10)e-10")


class Column(NamedTuple):
    title: str
    width: int
    """Of its usual cells, which are not yet known. A wider one shifts the rest of its row."""
    cell: Callable[[Any], str]


def rate_width(metric: MetricName) -> int:
    return len("10.000000" if METRICS[metric].is_summed else "10.000000 +- 0.000010")


def decibel_column(title: str, value: str, stderr: str) -> Column:
    return Column(title, DECIBELS_WIDTH, lambda row: decibels_from_cells(row[value], row[stderr]))


def name_column(names: Iterable[str]) -> Column:
    return Column("X", max(len(printable(name)) for name in names), lambda row: row["name"])


class Stream:
    """Lines that are flushed at once. With --json they go to standard error, and the document has standard output."""

    def __init__(self, *, as_json: bool, has_files: bool) -> None:
        self._is_aside = as_json
        self._is_expendable = as_json or has_files

    def say(self, text: str = "") -> None:
        hide_bar()
        try:
            click.echo(printable(text), err=self._is_aside)
        except OSError:
            if not self._is_expendable:  # Else the work goes on, though the reader of a pipe has left.
                raise

    def table(self, columns: Sequence[Column], heading: str = "") -> Callable[[Any], None]:
        """The function that prints a row. The heading and the header come with the first."""
        widths = [max(column.width, len(column.title)) for column in columns]
        has_begun = False

        def say_cells(cells: Iterable[str]) -> None:
            first, *others = (printable(cell).replace("\n", "\\n") for cell in cells)
            self.say(_GAP.join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))

        def say_row(row: Any) -> None:
            nonlocal has_begun
            if not has_begun:
                has_begun = True
                self.say(heading)
                say_cells(column.title for column in columns)
                dash = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
                self.say(dash * (sum(widths) + len(_GAP) * (len(widths) - 1)))
            say_cells(column.cell(row) for column in columns)

        return say_row
