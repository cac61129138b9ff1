"""Results on standard output, and remarks on standard error."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import click

from .._measures.decibels import Decibels
from .._measures.estimate import Estimate
from .._model.channels import Channel

NOISE_NAMES = {"ebn0_db": "Eb/N0", "snr_db": "SNR"}  # As they are printed.
EbBit: TypeAlias = Literal["coded", "information"]


def noise_title(keyword: str, bit: EbBit = "coded") -> str:
    """Of a column. It says which bit Eb is the energy of: at code rate 1/2 the two are 3 dB apart."""
    return f"Eb/N0 (dB) per {bit} bit" if keyword == "ebn0_db" else "SNR (dB)"


def snr_title(outage: float | None) -> str:
    """Of a column of the SNRs that were found for rates."""
    return "SNR (dB)" if outage is None else "outage SNR (dB)"


def channel_and_outage(channel: Channel, outage: float | None) -> str:
    return channel.in_words if outage is None else f"{channel.in_words}; outage probability {outage:g}"


def error_in_words(error: OSError) -> str:
    return f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else str(error)


def printable(text: str) -> str:
    """Escapes control characters, by which a name could drive the terminal, and letters that it cannot show."""
    shown = "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    click.echo(printable(text))


def say_json(value: object) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def with_error(rate: Estimate[float] | None) -> str:
    """An error too small to show is left out, unless the value is as small."""
    if rate is None:
        return "-"
    if rate.stderr < 5e-7 and rate.stderr <= 1e-4 * abs(rate.value):
        return f"{rate.value:.6f}"
    digits = 4
    if rate.stderr < 1e-4:
        for_two_significant = 1 - math.floor(math.log10(rate.stderr))
        digits = min(max(6, for_two_significant), 14)
    return f"{rate.value:.{digits}f} +- {max(rate.stderr, 10**-digits):.{digits}f}"


def probability_with_error(probability: float, stderr: float) -> str:
    if not probability:
        return f"0 +- {stderr:.1e}" if stderr else "0"
    power = math.floor(math.log10(probability))
    return f"({probability / 10**power:.2f} +- {max(stderr / 10**power, 0.01):.2f})e{power}"


def decibels_with_error(decibels: Decibels | None) -> str:
    if decibels is None:
        return "-"
    if not decibels.stderr:
        return f"{decibels:.3f}"
    digits = 3 if decibels.stderr >= 0.002 else 4
    return f"{decibels:.{digits}f} +- {max(decibels.stderr, 1e-4):.{digits}f}"


def decibels_from_cells(decibels: float | None, stderr: float) -> str:
    """As `decibels_with_error`, from the two cells of a table's row."""
    return decibels_with_error(None if decibels is None else Decibels(decibels, stderr))


def say_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="right" if index else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Wider than any table: one that is too wide for the window is better wrapped than cut.
    Console(width=1_000_000).print(table)


def say_aside(text: str) -> None:
    click.echo(printable(f"rotacon: {text}"), err=True)
