"""`rotacon design`: the best design for one constellation, and its gain."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from .._base.noise import Noise
from .._base.progress import stages, within
from .._design.comparison import compared, gain_in_db
from .._design.plan import Plan
from .._design.result import Design
from .._files.formats.document import record_of
from .._files.save import require_savable, save
from .._measures.decibels import Decibels
from .._plots.files import write_designs
from .._plots.pictures import MAX_DRAWN_POINTS
from . import options
from .output import say, say_json
from .report import say_report, say_summary
from .sources import Reader, file_options
from .waiting import progress_bar

_MAX_LISTED_POINTS = 4096  # In the "constellation" of --json. Listing a larger product would swamp the output.


@click.command(short_help="Find the best rotation, points, labels or probabilities, and the gain.")
@click.argument("name", metavar="X")
@options.dim
@click.option("--levels", is_flag=True, help="As --optimize levels; X is qam16, qam64, ... or qam4096.")
@options.saved_file("Save the design: .json, .mat, .npz; or its points: .csv, .mod.", is_table=False)
@options.search
@file_options
def design(
    name: str,
    dim: int | None,
    output: Path | None,
    plan: Plan,
    point: Noise,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
) -> None:
    """Find the best design for X, a name or a file, and its gain in bits and in dB.

    \b
      rotacon design qam16 --dim 4 --ebn0 8
      rotacon design qam64 --ebn0 12 --levels --rotate full -o design.mat
      rotacon design qam64 --optimize points --metric bicm --code-rate 7/9 -o mine.json
      rotacon design qam256 --optimize probabilities --metric bicm --channel awgn --rate 6
      rotacon design free32 --channel awgn --metric cm --rate 4 --max-papr 2 --plot points.png
    """
    subject = read.subject(name, dim)
    (plan,) = plan.fitted([subject])
    x = plan.baseline(subject, dim)
    point = plan.checked_point(x, point)
    if output is not None:
        if point.shape != (1,):
            raise click.UsageError("-o saves one design, so give one SNR or rate; `rotacon sweep -o` saves many")
        require_savable(output, x, is_shaped=plan.is_reweighed)
    if plot is not None and point.shape == (1,) and x.size > MAX_DRAWN_POINTS:
        raise click.UsageError("--plot cannot draw so many points; with several SNRs it draws the gain instead")
    read.announce(name, x if isinstance(subject, int) else subject, as_json=as_json)
    with progress_bar("Designing") as progress:
        designs = plan.designs(subject, dim, point, seed, within(progress, 0, 0.7))
        if output is not None:
            save(output, designs[0])
        gains_db = [gain_in_db(x, design, stage) for design, stage in stages(within(progress, 0.7, 0.9), designs)]
        comparison = None
        if len(designs) == 1 and not as_json:
            comparison = compared(x, designs[0], seed, within(progress, 0.9, 1))
    if as_json:
        records = [_record(design, gain_db) for design, gain_db in zip(designs, gains_db, strict=True)]
        say_json(records if len(records) > 1 else records[0])
    elif comparison is None:
        say_summary(designs, gains_db, point.keyword)
    else:
        say_report(designs[0], gains_db[0], comparison)
    if output is not None and not as_json:
        say(f"\nSaved {output}")
    if plot is not None:
        write_designs(plot, name, designs, "snr_db" if point.keyword == "rate" else point.keyword)


def _record(design: Design, gain_db: Decibels | None) -> dict[str, Any]:
    x = design.constellation
    listed: dict[str, Any] = {"size": x.size, "dim": x.dim, "points": None, "labels": None}
    if x.size <= _MAX_LISTED_POINTS:
        listed |= {"points": x.points.tolist(), "labels": None if x.labels is None else x.labels.tolist()}
        if x.probabilities is not None:
            listed["probabilities"] = x.probabilities.tolist()
    in_db = {"gain_db": gain_db, "gain_db_stderr": None if gain_db is None else gain_db.stderr}
    return {**record_of(design), **in_db, "constellation": listed}
