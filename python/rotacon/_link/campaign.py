"""The curves and thresholds of several links, with a file that lets a stopped run go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

from .._base.checks import Seed
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._batch.executors import AnyExecutor
from .._batch.journal import Journal, digest
from .._codes.code import fingerprint
from .._files.formats.document import channel_record, constellation_record
from .._files.storage import FilePath
from .._measures.curves import OutOfReachError
from .._measures.metrics import Decibels
from .._measures.required_snr import required_snr
from .frames import counted
from .link import Link
from .simulation import threshold_of
from .tally import Stop, Tally
from .threshold import Target

Row: TypeAlias = dict[str, Any]
COLUMNS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("name", "kind"), str),
    **dict.fromkeys(("snr_db", "ebn0_db", "fer", "fer_stderr", "ber", "ber_stderr"), float),
    **dict.fromkeys(Tally._fields, int),
    **dict.fromkeys(("snr_stderr", "gain_db", "gain_db_stderr", "rate"), float),
    **dict.fromkeys(("matcher", "code", "channel", "receiver", "error"), str),
    **dict.fromkeys(("stream", "seed"), int),
    "job": str,
}
JOURNAL = Journal("simulation", COLUMNS, ("rate", "matcher"))


def _key(row: Row) -> tuple[str, str, float, int | None]:
    """Rounded, because a spreadsheet keeps fewer digits."""
    level = row["fer"] if row["kind"] == "threshold" else row["snr_db"]
    return row["job"], row["kind"], float(f"{level:.7g}"), row["stream"]


def _tally(row: Row) -> Tally:
    return Tally(*(row[name] for name in Tally._fields))


def _carried(link: Link) -> Row:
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
    """A row is of the kind "curve", "threshold", or "probe" for an SNR that the search for a threshold tried."""

    links: dict[str, Link]
    settings: Row
    """The columns that say what the links share."""
    jobs: dict[str, str]
    out: FilePath | None
    executor: AnyExecutor | None = None
    rows: dict[object, Row] = field(default_factory=dict)

    @staticmethod
    def of(
        links_for: Callable[[int], Mapping[str, Link]],
        code_name: str,
        interleaver: str,
        out: FilePath | None,
        rng: Seed,
    ) -> Campaign:
        """`links_for` takes the seed, which the file may settle."""
        links = links_for(0)
        first = next(iter(links.values()))
        receiver = (
            f"{first.iterations} {first.schedule}, interleaver {interleaver}" + ", iterative" * first.is_iterative
        )
        order = first.order.tolist() if interleaver not in ("random", "none", "5g-nr") else interleaver
        shared = (
            fingerprint(first.code),
            channel_record(first.channel),
            first.iterations,
            first.schedule,
            first.is_iterative,
            order,
        )
        jobs = {name: digest(name, constellation_record(link.x), *shared) for name, link in links.items()}
        rows = [] if out is None else JOURNAL.rows(out, {job: name for name, job in jobs.items()})
        for number, row in enumerate(rows, 2):
            if not _is_sound(row):
                raise ValueError(f"{out} was left as it is: row {number} is damaged; delete that row to have it redone")
            row |= _carried(links[row["name"]])
        seed = JOURNAL.seed(out or "", rows, rng)
        settings = {"code": code_name, "channel": repr(first.channel), "receiver": receiver, "seed": seed}
        return Campaign(dict(links_for(seed)), settings, jobs, out, rows={_key(row): row for row in rows})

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
        rows: list[Row] = []
        for level, stage in stages(progress, sorted(set(noise.each()))):
            if not rows or rows[-1]["frame_errors"]:
                rows.append(self._row(name, "curve", level, 0, stop, self._count(name, "curve", level, 0, stop, stage)))
        return rows

    def thresholds(self, target: Target, progress: Progress) -> list[Row]:
        """Each with its gain over the first. The errors count as independent, which overstates the gain's."""
        rows: list[Row] = []
        for (name, link), stage in stages(progress, self.links.items()):
            row = self._blank(name, "threshold") | {"fer": target.fer}
            try:
                found = threshold_of(link, target, partial(self._count, name, "probe"), stage)
            except OutOfReachError as error:
                row["error"] = str(error)
            else:
                levels = link.levels(Noise("snr_db", float(found)))
                row |= {"snr_db": levels["snr_db"], "ebn0_db": levels["ebn0_db"], "snr_stderr": found.stderr}
                if rows and not rows[0]["error"]:
                    row["gain_db"] = rows[0]["snr_db"] - found
                    row["gain_db_stderr"] = math.hypot(rows[0]["snr_stderr"], found.stderr)
            rows.append(self._keep(row))
        return rows

    def limit(self, name: str, progress: Progress) -> dict[str, float] | None:
        """The noise at which the receiver's capacity is the code's rate, if there is one."""
        link = self.links[name]
        with suppress(OutOfReachError):
            metric, rate = "cm" if link.is_iterative else "bicm", link.payload.bits
            found: Decibels = required_snr(
                link.x, rate, metric=metric, channel=link.channel, rng=link.seed, progress=progress
            )
            return link.levels(Noise("snr_db", float(found)))
        return None

    def _count(self, name: str, kind: str, noise: Noise, stream: int, stop: Stop, progress: Progress) -> Tally:
        link = self.links[name]
        earlier = self.rows.get(_key(self._place(name, kind, noise, stream)))

        def keep(tally: Tally) -> None:
            self._keep(self._row(name, kind, noise, stream, stop, tally))

        return counted(
            link, link.n0(noise), stream, stop, self.executor, progress, _tally(earlier) if earlier else None, keep
        )

    def _blank(self, name: str, kind: str) -> Row:
        own = {"name": name, "kind": kind, "job": self.jobs[name], **_carried(self.links[name])}
        return dict.fromkeys(COLUMNS) | self.settings | own

    def _place(self, name: str, kind: str, noise: Noise, stream: int) -> Row:
        levels = self.links[name].levels(noise)
        return self._blank(name, kind) | {"snr_db": levels["snr_db"], "ebn0_db": levels["ebn0_db"], "stream": stream}

    def _row(self, name: str, kind: str, noise: Noise, stream: int, stop: Stop, tally: Tally) -> Row:
        rates = (*tally.fer(stop), *tally.ber(stop, self.links[name].code.k))
        named = zip(("fer", "fer_stderr", "ber", "ber_stderr"), rates, strict=True)
        return self._place(name, kind, noise, stream) | dict(named) | tally._asdict()

    def _keep(self, row: Row) -> Row:
        self.rows[_key(row)] = row
        if self.out is not None:
            JOURNAL.append(self.out, row)
        return row

    def _rewrite(self) -> None:
        if self.out is not None:
            names: Sequence[str] = list(self.links)
            order = sorted(self.rows.values(), key=lambda row: (row["kind"], names.index(row["name"]), _key(row)[2]))
            JOURNAL.restart(self.out, order)
