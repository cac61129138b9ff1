"""`rotacon list`: the built-in names of constellations and codes."""

from __future__ import annotations

import click

from .._codes.standards import NR_PATTERN, codes, dvb_sizes
from .._model.standards import standard, standards
from . import options
from .command import Command
from .output import say, say_json, say_table
from .sources import PATTERNS


@click.command("list", cls=Command, short_help="List the built-in names.")
@options.as_json
def list_names(as_json: bool) -> None:
    """The names that X and --code can be."""
    if as_json:
        say_json({"patterns": PATTERNS, "standards": standards(), "codes": codes(), "code_patterns": [NR_PATTERN]})
        return
    for pattern, meaning in PATTERNS.items():
        say(f"{pattern:18} {meaning}")
    say()
    say_table(["standard", "M"], ([name, str(standard(name).size)] for name in standards()))
    say()
    sizes = ([name, str(k), str(n)] for name, (k, n) in dvb_sizes().items())
    say_table(["code", "k", "n"], [*sizes, [NR_PATTERN, "K", "N"]])
