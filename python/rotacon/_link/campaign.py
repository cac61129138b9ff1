"""The curves and thresholds of several links, with a file that lets a stopped run go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypeAlias

from .._base.checks import Seed
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._batch.executors import AnyExecutor
from .._batch.journal import Journal, digest
from .._codes.code import fingerprint
from .._files.formats.document import constellation_record
from .._files.storage import FilePath
from .._measures.curves import OutOfReachError
from .._measures.decibels import Decibels
from .._measures.required_snr import required_snr
from .floors import warn_of_unsent_bits
from .frames import CURVE_STREAM, count_errors
from .link import Link
from .receiver import Receiver
from .tally import Stop, Tally
from .threshold import threshold_of
from .threshold_fit import Fit
from .threshold_search import Target

Row: TypeAlias = dict[str, Any]
RowKind: TypeAlias = Literal["curve", "threshold", "probe"]
"""A probe is an SNR that the search for a threshold tried."""

# The table's columns in their order, and how each is read.
COLUMNS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("name", "kind"), str),
    **dict.fromkeys(("snr_db", "ebn0_db", "fer", "fer_stderr", "ber", "ber_stderr"), float),
    **dict.fromkeys(Tally._fields, int),
    **dict.fromkeys(("snr_stderr", "gain_db", "gain_db_stderr", "rate"), float),
    **dict.fromkeys(("matcher", "code", "channel", "receiver", "error"), str),
    **dict.fromkeys(("stream", "seed"), int),
    "job": str,
}
JOURNAL = Journal("simulation", COLUMNS, added=("rate", "matcher"))


def _level(row: Row) -> float:
    """The SNR of a count, or the target of a threshold. Rounded, because a spreadsheet keeps fewer digits."""
    level = row["fer"] if row["kind"] == "threshold" else row["snr_db"]
    return float(f"{level:.7g}")


def _key(row: Row) -> object:
    """A later row with the same key replaces the earlier one."""
    return row["job"], row["kind"], _level(row), row["stream"]


def _tally(row: Row) -> Tally:
    return Tally(*(row[name] for name in Tally._fields))


def _payload_cells(link: Link) -> Row:
    return {"rate": link.payload.bits, "matcher": link.matcher}


def _is_sound(row: Row) -> bool:
    if row["kind"] == "threshold":
        return row["fer"] is not None
    tally = _tally(row)
    if row["kind"] not in ("curve", "probe") or None in (*tally, row["snr_db"], row["stream"]):
        return False
    return (
        0 <= tally.frame_errors <= min(tally.frames, tally.bit_errors) and tally.bit_errors <= tally.bit_error_squares
    )


@dataclass
class Campaign:
    """Named links that differ only in their constellations, and the table of all that has been counted for them."""

    links: dict[str, Link]
    settings: Row
    """The cells that say what the links share."""
    jobs: dict[str, str]
    """The digest of each link, by its name."""
    out: FilePath | None
    executor: AnyExecutor | None = None
    rows: dict[object, Row] = field(default_factory=dict)
    fits: dict[str, list[Fit]] = field(default_factory=dict)
    """By name, the fit behind each threshold that this run has found."""

    @staticmethod
    def of(links_for: Callable[[int], Mapping[str, Link]], code_name: str, out: FilePath | None, rng: Seed) -> Campaign:
        """With the rows that `out` already holds. `links_for` takes the seed, which those rows may settle."""
        links = links_for(0)
        first = next(iter(links.values()))
        shared = (
            fingerprint(first.code),
            first.channel.record,
            *first.receiver.digest_part,
            first.interleaver.setting,
        )
        jobs = {name: digest(name, constellation_record(link.x), *shared) for name, link in links.items()}
        rows = [] if out is None else JOURNAL.rows(out, {job: name for name, job in jobs.items()})
        for number, row in enumerate(rows, 2):
            if not _is_sound(row):
                raise ValueError(f"{out} was left as it is: row {number} is damaged; delete that row to have it redone")
            row |= _payload_cells(links[row["name"]])
        seed = JOURNAL.seed(out or "", rows, rng)
        settings = {
            "code": code_name,
            "channel": repr(first.channel),
            "receiver": first.receiver.in_words(first.interleaver.setting),
            "seed": seed,
        }
        return Campaign(dict(links_for(seed)), settings, jobs, out, rows={_key(row): row for row in rows})

    @property
    def receiver(self) -> Receiver:
        return next(iter(self.links.values())).receiver

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Each count is added to the file as it grows, and at the end only the last of each is left."""
        self._rewrite()
        try:
            yield
        finally:
            self._rewrite()

    def curve(self, name: str, noise: Noise, stop: Stop, progress: Progress) -> list[Row]:
        """By rising SNR, up to the first where no error was seen."""
        warn_of_unsent_bits(self.links[name])
        rows: list[Row] = []
        for level, stage in stages(progress, sorted(set(noise.one_by_one()))):
            if not rows or rows[-1]["frame_errors"]:
                tally = self._count(name, "curve", level, CURVE_STREAM, stop, stage)
                rows.append(self._counted_row(name, "curve", level, CURVE_STREAM, stop, tally))
        return rows

    def thresholds(self, target: Target, progress: Progress) -> list[Row]:
        """Each with its gain over the first. Their errors count as independent, which overstates the gain's."""
        rows: list[Row] = []
        for (name, link), stage in stages(progress, self.links.items()):
            row = self._blank_row(name, "threshold") | {"fer": target.fer}
            try:
                snr_db, fit = threshold_of(link, target, partial(self._count, name, "probe"), stage)
            except OutOfReachError as error:
                row["error"] = str(error)
            else:
                self.fits.setdefault(name, []).append(fit)
                levels = link.levels(Noise("snr_db", float(snr_db)))
                row |= {"snr_db": levels["snr_db"], "ebn0_db": levels["ebn0_db"], "snr_stderr": snr_db.stderr}
                if rows and not rows[0]["error"]:
                    row["gain_db"] = rows[0]["snr_db"] - snr_db
                    row["gain_db_stderr"] = math.hypot(rows[0]["snr_stderr"], snr_db.stderr)
            self._keep(row)
            rows.append(row)
        return rows

    def limit(self, name: str, progress: Progress) -> dict[str, float] | None:
        """The noise level at which the receiver's capacity equals the link's information rate, if there is one."""
        link = self.links[name]
        metric = link.receiver.limiting_metric.name
        with suppress(OutOfReachError):
            snr_db: Decibels = required_snr(
                link.x, link.payload.bits, metric=metric, channel=link.channel, rng=link.seed, progress=progress
            )
            return link.levels(Noise("snr_db", float(snr_db)))
        return None

    def _count(self, name: str, kind: RowKind, noise: Noise, stream: int, stop: Stop, progress: Progress) -> Tally:
        """Goes on from what the table holds for these frames."""
        link = self.links[name]
        earlier_row = self.rows.get(_key(self._uncounted_row(name, kind, noise, stream)))
        earlier = _tally(earlier_row) if earlier_row else None

        def keep(tally: Tally) -> None:
            self._keep(self._counted_row(name, kind, noise, stream, stop, tally))

        return count_errors(link, link.n0(noise), stream, stop, self.executor, progress, earlier, keep)

    def _blank_row(self, name: str, kind: RowKind) -> Row:
        identity = {"name": name, "kind": kind, "job": self.jobs[name]}
        return dict.fromkeys(COLUMNS) | self.settings | identity | _payload_cells(self.links[name])

    def _uncounted_row(self, name: str, kind: RowKind, noise: Noise, stream: int) -> Row:
        levels = self.links[name].levels(noise)
        place = {"snr_db": levels["snr_db"], "ebn0_db": levels["ebn0_db"], "stream": stream}
        return self._blank_row(name, kind) | place

    def _counted_row(self, name: str, kind: RowKind, noise: Noise, stream: int, stop: Stop, tally: Tally) -> Row:
        fer = tally.fer(stop)
        ber = tally.ber(stop, self.links[name].code.k)
        rates = {"fer": fer.value, "fer_stderr": fer.stderr, "ber": ber.value, "ber_stderr": ber.stderr}
        return self._uncounted_row(name, kind, noise, stream) | rates | tally._asdict()

    def _keep(self, row: Row) -> None:
        self.rows[_key(row)] = row
        if self.out is not None:
            JOURNAL.append(self.out, row)

    def _rewrite(self) -> None:
        if self.out is not None:
            names = list(self.links)
            ordered = sorted(self.rows.values(), key=lambda row: (row["kind"], names.index(row["name"]), _level(row)))
            JOURNAL.restart(self.out, ordered)
