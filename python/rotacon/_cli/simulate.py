"""`rotacon simulate`: the error rates and thresholds of coded links."""

from __future__ import annotations

import math
from pathlib import Path

import click

from .._base.checks import Floats
from .._base.noise import Noise
from .._base.progress import Progress, stages, within
from .._batch.dask.connection import connected
from .._codes.decoder import SCHEDULES, Schedule
from .._files.codes import ldpc
from .._link.campaign import Campaign, Row
from .._link.interleaver import INTERLEAVERS, InterleaverName
from .._link.link import Link
from .._link.receiver import Receiver
from .._link.tally import Z_95, Stop
from .._link.threshold import unequal_rates_note
from .._link.threshold_search import DEFAULT_ERRORS, Target
from .._model.channels import Channel
from .._plots.error_curves import write_error_curves
from . import options
from .output import NOISE_NAMES, decibels_from_cells, say, say_aside, say_json, say_table
from .sources import Reader, file_options
from .waiting import progress_bar

_COUNTING_SHARE = 0.97  # Of the progress bar. The rest is for the capacity limits that a picture marks.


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
@click.option(
    "--iterations", type=int, default=50, show_default=True, metavar="N", help="The most decoder iterations a frame."
)
@click.option(
    "--schedule",
    type=click.Choice(SCHEDULES, False),
    default="layered",
    show_default=True,
    help="The sum-product decoder's schedule.",
)
@click.option(
    "--interleaver",
    type=click.Choice(INTERLEAVERS, False),
    default="random",
    show_default=True,
    help="The order in which a codeword's bits fill labels.",
)
@click.option("--iterative", is_flag=True, help="The demapper takes the decoder's LLRs as its prior (BICM-ID).")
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
    help="The most frames at each SNR.",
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
    iterations: int,
    schedule: Schedule,
    interleaver: InterleaverName,
    iterative: bool,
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
    targets = [] if fer is None else [Target.checked(rate, errors, max_frames) for rate in fer]
    code = ldpc(code_name)
    constellations = {name: read(name, dim) for name in names}
    stop = Stop.checked(errors or DEFAULT_ERRORS, max_frames)
    keyword = noise.keyword if noise else "snr_db"

    def links_for(seed: int) -> dict[str, Link]:
        links = {}
        for name, x in constellations.items():
            try:
                receiver = Receiver.checked(iterations, schedule, iterative)
                links[name] = Link.checked(x, code, interleaver, channel, receiver, seed)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        return links

    campaign = Campaign.of(links_for, code.name or code_name, output, seed)
    for name, x in constellations.items():
        read.announce(name, x, as_json=as_json)
    curves: list[Row] = []
    thresholds: list[Row] = []
    with connected(scheduler) as campaign.executor, progress_bar("Simulating") as progress, campaign.recording():
        curves_share = 0.0
        if noise is not None:
            curves_share = 0.5 if targets else _COUNTING_SHARE
            for name, stage in stages(within(progress, 0, curves_share), constellations):
                curves += campaign.curve(name, noise, stop, stage)
        for target, stage in stages(within(progress, curves_share, _COUNTING_SHARE), targets):
            thresholds += campaign.thresholds(target, stage)
        limits = _limits(campaign, within(progress, _COUNTING_SHARE, 1)) if plot else {}
    if as_json:
        say_json(curves + thresholds)
        for note in _rate_notes(campaign.links):
            say_aside(note)
    else:
        say(f"{campaign.settings['code']}: k = {code.k}, n = {code.n}; {campaign.settings['receiver']}; {channel}")
        if noise is not None:
            rows_asked_for = len(constellations) * len(set(noise.one_by_one()))
            _say_curves(curves, keyword, skipped=rows_asked_for - len(curves))
        _say_thresholds(thresholds)
        for note in _rate_notes(campaign.links):
            say(f"\n{note}")
        if output is not None:
            say(f"\nThe counts are in {output}")
    if plot is not None:
        write_error_curves(plot, campaign, curves + thresholds, limits, keyword)
    failed = [row for row in thresholds if row["error"]]
    for row in failed:
        say_aside(f"failed: {row['name']}: {row['error']}")
    if failed:
        raise click.exceptions.Exit(1)


def _limits(campaign: Campaign, progress: Progress) -> dict[str, dict[str, float] | None]:
    return {name: campaign.limit(name, stage) for name, stage in stages(progress, campaign.links)}


def _error_rate_text(rate: float, stderr: float) -> str:
    """With no error seen, the 95% upper bound."""
    if not rate:
        return f"< {Z_95 * stderr:.1e}"
    power = math.floor(math.log10(rate))
    return f"({rate / 10**power:.2f} +- {max(stderr / 10**power, 0.01):.2f})e{power}"


def _say_curves(rows: list[Row], keyword: str, skipped: int) -> None:
    def cells(row: Row) -> list[str]:
        return [
            row["name"],
            f"{row[keyword]:g}",
            str(row["frames"]),
            str(row["frame_errors"]),
            _error_rate_text(row["fer"], row["fer_stderr"]),
            _error_rate_text(row["ber"], row["ber_stderr"]),
        ]

    say()
    header = ["X", f"{NOISE_NAMES[keyword]} (dB)", "frames", "failed", "frame error rate", "bit error rate"]
    say_table(header, map(cells, rows))
    if skipped:
        say(f"\nSkipped {skipped} above an SNR where no frame failed.")


def _say_thresholds(rows: list[Row]) -> None:
    def cells(row: Row) -> list[str]:
        return [
            row["name"],
            f"{row['fer']:g}",
            decibels_from_cells(row["snr_db"], row["snr_stderr"]),
            decibels_from_cells(row["ebn0_db"], row["snr_stderr"]),
            decibels_from_cells(row["gain_db"], row["gain_db_stderr"]),
        ]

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
