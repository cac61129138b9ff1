"""`rotacon simulate`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import click

from .._base.checks import Floats
from .._base.noise import Noise
from .._base.progress import stages, within
from .._batch.dask.connection import connected
from .._codes.code import SCHEDULES
from .._files.codes import ldpc
from .._link.campaign import Campaign, Row
from .._link.link import INTERLEAVERS, Link
from .._link.tally import Stop
from .._link.threshold import DEFAULT_ERRORS, Target, unequal_rates_note
from .._measures.metrics import Decibels
from .._model.channels import Channel
from .._plots.error_curves import write_error_curves
from . import options
from .output import NOISE_NAMES, decibels_with_error, say, say_aside, say_json, say_table
from .sources import Reader, file_options
from .waiting import progress_bar


def _count(text: str) -> int:
    values = options.numbers_in(text)
    if values.size != 1 or values[0] % 1 or values[0] < 1:
        raise click.BadParameter(f"expected a whole number such as 100 or 1e6, got {text!r}")
    return int(values[0])


@click.command(short_help="Decode frames, for error rates and thresholds.")
@click.argument("names", metavar="X...", nargs=-1, required=True)
@click.option(
    "--code", "code_name", metavar="CODE", required=True, help="dvb-t2:short:4/5, 5g-nr:512/1024, or an .alist file."
)
@options.noise
@click.option(
    "--fer",
    metavar="RATE",
    callback=options.parsed_by(options.numbers_in),
    help="Find the SNR of this frame error rate, and each X's gain over the first.",
)
@click.option("--iterations", type=int, default=50, show_default=True, metavar="N", help="The decoder's most.")
@click.option("--schedule", type=click.Choice(SCHEDULES, False), default="layered", show_default=True)
@click.option("--interleaver", type=click.Choice(INTERLEAVERS, False), default="random", show_default=True)
@click.option("--iterative", is_flag=True, help="The demapper takes the decoder's output as its prior.")
@click.option(
    "--errors",
    metavar="N",
    callback=options.parsed_by(_count),
    help="Failed frames to count at each SNR.  [default: 100]",
)
@click.option(
    "--max-frames",
    metavar="N",
    default="1e6",
    show_default=True,
    callback=options.parsed_by(_count),
    help="At each SNR.",
)
@options.dim
@options.saved_file("The .csv that counts go to as they grow. Run again to resume.", is_table=True)
@options.scheduler
@options.setting
@file_options
def simulate(
    names: tuple[str, ...],
    code_name: str,
    ebn0: Floats | None,
    snr: Floats | None,
    fer: Floats | None,
    errors: int | None,
    max_frames: int,
    dim: int | None,
    output: Path | None,
    scheduler: str | None,
    channel: Channel,
    seed: int | None,
    plot: Path | None,
    as_json: bool,
    read: Reader,
    **receiver: Any,
) -> None:
    """Send coded frames with each X, and count those that the decoder gets wrong. Eb is for an information bit.

    \b
      rotacon simulate qam64 mine.json --code dvb-t2:short:4/5 --snr 18:21:0.25 --plot fer.png
      rotacon simulate qam4 dvb-t2:qam4 --code dvb-t2:short:4/5 --channel rayleigh:erasure=0.15 --fer 0.01
    """
    if ebn0 is None and snr is None and fer is None:
        raise click.UsageError("give --snr or --ebn0 for error rates, or --fer for thresholds, for example --fer 0.01")
    if ebn0 is not None and snr is not None:
        raise click.UsageError("give exactly one of --ebn0 and --snr")
    noise = None if ebn0 is None and snr is None else Noise.given(ebn0, snr, None)
    targets = [] if fer is None else [Target.checked(each, errors, max_frames) for each in fer]
    code, constellations = ldpc(code_name), {name: read(name, dim) for name in names}
    stop, keyword = Stop.checked(errors or DEFAULT_ERRORS, max_frames), noise.keyword if noise else "snr_db"

    def links_for(seed: int) -> dict[str, Link]:
        links = {}
        for name, x in constellations.items():
            try:
                links[name] = Link.checked(x, code, channel, seed=seed, **receiver)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return links

    campaign = Campaign.of(links_for, code.name or code_name, receiver["interleaver"], output, seed)
    for name, x in constellations.items():
        read.announce(name, x, as_json=as_json)
    curves, thresholds, split = list[Row](), list[Row](), 0.0 if noise is None else 0.5 if targets else 0.97
    with connected(scheduler) as campaign.executor, progress_bar("Simulating") as progress, campaign.recording():
        for name, stage in stages(within(progress, 0, split), constellations) if noise else ():
            assert noise is not None
            curves += campaign.curve(name, noise, stop, stage)
        for target, stage in stages(within(progress, split, 0.97), targets):
            thresholds += campaign.thresholds(target, stage)
        limits = {
            name: campaign.limit(name, stage)
            for name, stage in stages(within(progress, 0.97, 1), constellations if plot else ())
        }
    if as_json:
        say_json(curves + thresholds)
        for note in _rate_notes(campaign.links):
            say_aside(note)
    else:
        say(f"{campaign.settings['code']}: k = {code.k}, n = {code.n}; {campaign.settings['receiver']}; {channel}")
        _say_curves(curves, keyword, 0 if noise is None else len(constellations) * len(set(noise.each())) - len(curves))
        _say_thresholds(thresholds)
        for note in _rate_notes(campaign.links):
            say(f"\n{note}")
        if output is not None:
            say(f"\nThe counts are in {output}")
    if plot is not None:
        probes = [row for row in campaign.rows.values() if row["kind"] == "probe" and row["frame_errors"] >= 5]
        write_error_curves(
            plot, curves or probes, limits, keyword, f"{campaign.settings['code']}, {channel}", receiver["iterative"]
        )
    for row in (failed := [row for row in thresholds if row["error"]]):
        say_aside(f"failed: {row['name']}: {row['error']}")
    if failed:
        raise click.exceptions.Exit(1)


def _rate(value: float, stderr: float) -> str:
    if not value:
        return f"< {1.96 * stderr:.1e}"
    power = math.floor(math.log10(value))
    return f"({value / 10**power:.2f} +- {max(stderr / 10**power, 0.01):.2f})e{power}"


def _say_curves(rows: list[Row], keyword: str, skipped: int) -> None:
    if not rows:
        return
    say()
    say_table(
        ["X", f"{NOISE_NAMES[keyword]} (dB)", "frames", "failed", "frame error rate", "bit error rate"],
        (
            [row["name"], f"{row[keyword]:g}", str(row["frames"]), str(row["frame_errors"])]
            + [_rate(row[rate], row[f"{rate}_stderr"]) for rate in ("fer", "ber")]
            for row in rows
        ),
    )
    if skipped:
        say(f"\nSkipped {skipped} above an SNR where no frame failed.")


def _say_thresholds(rows: list[Row]) -> None:
    def cells(row: Row) -> list[str]:
        pairs = (("snr_db", "snr_stderr"), ("ebn0_db", "snr_stderr"), ("gain_db", "gain_db_stderr"))
        found = (None if row[value] is None else Decibels(row[value], row[stderr]) for value, stderr in pairs)
        return [row["name"], f"{row['fer']:g}", *map(decibels_with_error, found)]

    if rows:
        say()
        say_table(["X", "frame error rate", "SNR (dB)", "Eb/N0 (dB)", "gain (dB)"], map(cells, rows))


def _rate_notes(links: dict[str, Link]) -> list[str]:
    notes = [
        f"With an ideal distribution matcher, {name} carries {link.payload.bits:.4f} bit a point."
        for name, link in links.items()
        if link.matcher
    ]
    unequal = unequal_rates_note({name: link.payload.bits / link.x.dim for name, link in links.items()})
    return notes if unequal is None else [*notes, unequal]
