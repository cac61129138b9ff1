"""Turns the argument X, a name or a file, into a constellation."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from .._files.load import Hints, load_with_account
from .._model.builders import nuqam, pam, psk, qam, repeated
from .._model.constellation import Constellation, describe
from .._model.standards import standard
from .options import parsed_by, stacked
from .output import printable

# The forms of a name and their meanings, as `rotacon list` prints them.
PATTERNS = {
    "qamM": "M-QAM: M a power of 4, or 8, 32, 128, 512, 2048; qpsk is qam4",
    "pamM": "M-PAM, one-dimensional; bpsk is pam2",
    "pskM": "M-PSK",
    "nuqam:A1,A2,...": "every axis is {+-1, +-A1, +-A2, ...}",
    "freeM": "M points to be found from scratch, for design and sweep",
}
_BUILDERS: dict[str, Callable[[int], Constellation]] = {"qam": qam, "pam": pam, "psk": psk}
_LOAD_KEYWORDS = ("labels", *Hints._fields)  # The options that say how to read a file.


def _named(text: str, dim: int | None) -> Constellation | None:
    name = {"bpsk": "pam2", "qpsk": "qam4"}.get(text.lower(), text.lower())
    size_last = re.sub(r"^(\d+)-?([a-z]+)$", r"\2\1", name)  # 16-qam becomes qam16.
    if match := re.fullmatch(r"(qam|pam|psk)-?(\d+)", size_last):
        return _BUILDERS[match[1]](int(match[2]))
    if name.startswith("nuqam:"):
        try:
            alpha = [float(level) for level in name.removeprefix("nuqam:").split(",")]
        except ValueError:
            raise ValueError(f"nuqam takes its levels as in nuqam:3.05,5.26,7.9, got {text!r}") from None
        return nuqam(alpha, dim or 2)
    return standard(name) if re.match(r"(dvb-\w+|atsc\d*|5g(-nr)?):", name) else None


def _free_size(text: str) -> int | None:
    match = re.fullmatch(r"free-?([0-9]{1,30})", text.lower())
    return int(match[1]) if match and not Path(text).is_file() else None


class Reader:
    """Reads each X with the file options that were given."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        self.keywords = {name: value for name, value in keywords.items() if value is not None}
        self._accounts: dict[str, str] = {}

    def subject(self, text: str, dim: int | None = None) -> Constellation | int:
        """A constellation, or for freeM the number of points."""
        return self(text, dim) if (size := _free_size(text)) is None else size

    def __call__(self, text: str, dim: int | None = None) -> Constellation:
        path = Path(text).expanduser()
        if _free_size(text) is not None:
            raise ValueError(f"{text} has no points yet: `rotacon design {text} ... -o FILE` finds them")
        x = None if path.is_file() else _named(text, dim)
        if x is None and not path.exists():
            raise ValueError(f"{text!r} is no file and no known name (qam16, psk8, ...; see `rotacon list`)")
        if x is None:
            hints = Hints(*map(self.keywords.get, Hints._fields))
            x, self._accounts[text] = load_with_account(text, self.keywords.get("labels"), hints)
        return x if dim is None else repeated(x, dim)

    def announce(self, text: str, x: Constellation, *, as_json: bool) -> None:
        """One line on what was read, and what was set aside."""
        line = "; ".join(filter(None, [f"{text}: {describe(x)}", self._accounts.get(text, "").replace("\n", " ")]))
        click.echo(printable(line), err=as_json)


def _with_reader(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command one `read` in place of the options that say how to read a file."""

    @functools.wraps(command)
    def resolved(**options: Any) -> Any:
        return command(read=Reader({name: options.pop(name) for name in _LOAD_KEYWORDS}), **options)

    return resolved


_one_or_list = parsed_by(lambda text: text.split(",") if "," in text else text)
file_options = stacked(
    click.option("--labels", metavar="FILE", help='A second file with the labels, or "rows" for the order of rows.'),
    click.option("--variable", metavar="NAME", help="The variable, slice, sheet or table with the points."),
    click.option("--points-in", type=click.Choice(["rows", "columns"]), help="Which way the file lists its points."),
    click.option("--columns", metavar="A,B", callback=_one_or_list, help="The coordinates: names, or numbers from 1."),
    click.option("--label-column", metavar="A", callback=_one_or_list, help='Where the labels are, or "none".'),
    click.option("--probability-column", metavar="A", help='Where the probabilities are, or "none".'),
    click.option("--decimal", type=click.Choice([".", ","]), metavar="MARK", help="The file's decimal mark: . or ,"),
    click.option("--lines", metavar="A:B", help="The first and the last line of the table."),
    _with_reader,
)
