"""`rotacon list`: the built-in names of constellations and codes."""

from __future__ import annotations

import click

from .._codes.broadcast import broadcast_tables
from .._codes.nr import NR_PATTERN
from .._codes.standards import codes
from .._model.standards import standard, standards
from . import options
from .command import Command
from .output import say, say_json, say_table
from .sources import PATTERNS

_CODE_PATTERNS = [NR_PATTERN, f"{NR_PATTERN}:bg1", f"{NR_PATTERN}:bg2"]


@click.command("list", cls=Command, short_help="List the built-in names.")
@options.as_json
def list_names(as_json: bool) -> None:
    """The names that X and --code can be."""
    if as_json:
        say_json({"patterns": PATTERNS, "standards": standards(), "codes": codes(), "code_patterns": _CODE_PATTERNS})
        return
    for pattern, meaning in PATTERNS.items():
        say(f"{pattern:18} {meaning}")
    say()
    say_table(["standard", "M"], ([name, str(standard(name).size)] for name in standards()))
    say()
    sizes = ([name, str(table.k), str(table.n)] for name, table in broadcast_tables().items())
    say_table(["code", "k", "n"], [*sizes, *([pattern, "K", "N"] for pattern in _CODE_PATTERNS)])
