"""`rotacon list`."""

from __future__ import annotations

import click

from .._model.standards import standard, standards
from . import options
from .output import say, say_json, say_table
from .sources import PATTERNS


@click.command("list", short_help="List the built-in names.")
@options.as_json
def list_names(as_json: bool) -> None:
    """The names that X can be."""
    if as_json:
        say_json({"patterns": PATTERNS, "standards": standards()})
        return
    for pattern, meaning in PATTERNS.items():
        say(f"{pattern:18} {meaning}")
    say()
    say_table(["standard", "M"], ([name, str(standard(name).size)] for name in standards()))
