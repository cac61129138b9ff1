"""`rotacon convert`: a constellation or a design in another format."""

from __future__ import annotations

from pathlib import Path

import click

from .._files.load import stored_design
from .._files.save import save
from . import options
from .output import say
from .sources import Reader, file_options


@click.command(short_help="Write a constellation in another format.")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@options.dim
@click.option("--normalize", is_flag=True, help="Scale to unit energy for each two real dimensions.")
@file_options
def convert(source: str, target: str, dim: int | None, normalize: bool, read: Reader) -> None:
    """Write IN, a name or a file, to OUT: .json, .csv, .npz, .mat or .mod.

    A design stays a design where OUT can hold one.

    \b
      rotacon convert dvb-s2:apsk16:2/3 apsk.mod
      rotacon convert points.txt points.json --labels bits.mat
    """
    x = read(source, dim)
    read.announce(source, x, as_json=False)
    is_unchanged = dim is None and not normalize and not read.keywords and Path(source).is_file()
    design = stored_design(source) if is_unchanged else None
    save(target, design or (x.normalize() if normalize else x))
    say(f"Saved {target}")
