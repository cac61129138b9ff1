"""`rotacon convert`: a constellation or a design in another format."""

from __future__ import annotations

from pathlib import Path

import click

from .._files.save import DESIGN_SUFFIXES, require_savable, save
from . import options
from .command import Command
from .kinds import Kind
from .output import say
from .saving import Saver, force_option
from .sources import Reader, file_options


@click.command(cls=Command, short_help="Write a constellation in another format.")
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT", callback=options.parsed_by(options.writable_file))
@options.dim
@click.option("--normalize", is_flag=True, help="Scale to unit energy for each two real dimensions.")
@force_option
@file_options
def convert(source: str, target: Path, dim: int | None, normalize: bool, read: Reader, saver: Saver) -> None:
    """Write IN, a name, a file or a sweep's row, to OUT: .json, .csv, .npz, .mat or .mod.

    A design stays a design where OUT can hold one.

    \b
      rotacon convert dvb-s2:apsk16:2/3 apsk.mod
      rotacon convert points.txt points.json --labels bits.mat
      rotacon convert sweep.csv#name=qam16,dim=4,ebn0_db=8 design.json
    """
    x = read(source, dim)
    design = read.design(source) if dim is None and not normalize else None
    suffix = require_savable(target, x)
    saver.claim(target, Kind.DESIGN if design and suffix in DESIGN_SUFFIXES else Kind.POINTS, read.files)
    result = design or (x.normalize() if normalize else x)
    saver.later(target, lambda path: save(path, result))
    read.announce(source, x, as_json=False)
    if saver.write_all():
        say(f"Saved {target}")
