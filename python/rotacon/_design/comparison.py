"""What a report says of a design: its gain in dB, and its rates beside those of other constellations."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

from .._base.checks import seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages, within
from .._measures import costs
from .._measures.case import Case
from .._measures.curves import OutOfReachError
from .._measures.cutoff.routes import cheapest_route
from .._measures.decibels import Decibels
from .._measures.estimate import Estimate
from .._measures.gain import gain_db
from .._measures.metrics import BICM, METRICS, MetricName
from .._measures.outage.request import Outage
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.builders import repeated
from .._model.constellation import Constellation, with_matrix
from .._model.standards import standard, standards
from .certify import certify
from .options import WITHOUT_ROTATION
from .result import Design

# A report should take little time beside the search, so it leaves out what is past these limits.
_QUICK_POINTS = 4096  # For capacities, and for the standards' tables.
_QUICK_SECONDS = 4.0  # For the sums of a certificate, by the cost model.
_MAX_CERTIFIED_DIM = 16  # A certificate's Hessian has n (n - 1) / 2 rows.

# The standard errors of the rivals' rates, in bits per point. They trade the report's digits against its time.
_CUTOFF_TOL = 0.02  # It matters only where the sum is too large to be exact.
_CAPACITY_TOL = 2e-3
_LARGE_CAPACITY_TOL = 5e-3
_MAX_SMALL_SIZE = 256  # More points take the looser of those two.
_OUTAGE_TOL_DB = 0.03  # An outage capacity's is that of its SNR.


class GainOverStandard(NamedTuple):
    name: str
    gain: Decibels
    """The further SNR that the standard's constellation needs."""


class BICMLoss(NamedTuple):
    """The GMI of the constellation as given, and that of the design, in bits per point."""

    before: float
    after: float


class Comparison(NamedTuple):
    rates: dict[str, dict[MetricName, Estimate[float]]]
    """Every quick rate, by rival and metric. The constellation as given is first, and the design last.

    For a design with an outage, they are outage capacities.
    """
    verdict: str | None
    """What kind of point of SO(n) the family's best is, if that is quick to tell."""
    over_standard: GainOverStandard | None = None
    """The best standard of the design's size, if there is one."""

    def bicm_loss(self) -> BICMLoss | None:
        """`None` unless the design lowers the GMI by over three standard errors."""
        before, *_, after = (rates.get(BICM.name) for rates in self.rates.values())
        if before is None or after is None:
            return None
        is_clear = before.value - after.value > 3 * math.hypot(before.stderr, after.stderr)
        return BICMLoss(before.value, after.value) if is_clear else None


def gain_in_db(x: Constellation, design: Design, progress: Progress = None) -> Decibels | None:
    """How much more SNR `x` needs to reach the design's rate. `None` if no SNR is enough, as with erasures."""
    return Decibels(0.0) if design.gain == 0 else _gain_over(x, design, progress)


def _outage_of(design: Design, metric: MetricName) -> Outage | None:
    return None if design.outage is None else Outage.checked(design.outage, METRICS[metric], design.channel, None)


def _gain_over(x: Constellation, design: Design, progress: Progress) -> Decibels | None:
    if (outage := _outage_of(design, design.metric)) is not None:
        with suppress(OutOfReachError):
            return outage.gain(design.constellation, x, design.target_rate or design.rate, design.seed or 0, progress)
        return None
    point: dict[str, Any] = {"snr_db": design.snr_db} if design.target_rate is None else {"rate": design.target_rate}
    settings: dict[str, Any] = {"metric": design.metric, "channel": design.channel, "rng": design.seed or 0}
    with suppress(OutOfReachError):
        gain: Decibels = gain_db(design.constellation, x, progress=progress, **point, **settings)
        return gain
    return None


def _rate_at(
    design: Design, rival: Constellation, metric: MetricName, seed: int, progress: Progress
) -> Estimate[float]:
    if (outage := _outage_of(design, metric)) is not None:
        return outage.capacity(
            rival, design.snr_db, design.rate, seed, progress, lambda snrs: snrs.one(0).stderr / _OUTAGE_TOL_DB
        )
    # Rivals differ in energy, so each has its own N0 at the design's SNR.
    n0 = float(Noise("snr_db", design.snr_db).flat_n0(rival)[0])
    if METRICS[metric].is_summed:
        tol = _CUTOFF_TOL
    elif rival.size <= _MAX_SMALL_SIZE:
        tol = _CAPACITY_TOL
    else:
        tol = _LARGE_CAPACITY_TOL
    return METRICS[metric].measure(Case(rival, design.channel, n0), seed, progress, tol)


def _best_standards(design: Design, seed: int, progress: Progress) -> dict[str, Constellation]:
    """Each standard's best table of this size for the design's SNR and metric, the best of all first."""
    x = design.base
    if design.optimize is None or x.dim % 2 or x.size > _QUICK_POINTS:
        return {}
    tables = {}
    for name in standards():
        table = standard(name)
        if table.size ** (x.dim // 2) == x.size:
            tables[name] = repeated(table, x.dim)
    if tables and (outage := _outage_of(design, design.metric)) is not None:
        snrs_db = outage.rough_snrs(list(tables.values()), design.rate, seed, progress)
        merits = {name: -snr_db for name, snr_db in zip(tables, snrs_db, strict=True)}
    else:
        merits = {
            name: _rate_at(design, tables[name], design.metric, seed, stage).value
            for name, stage in stages(progress, tables)
        }
    # The best come last, so that a standard's best table replaces its others.
    best = {name.split(":")[0]: name for name in sorted(merits, key=merits.__getitem__)}
    return {name: tables[name] for name in sorted(best.values(), key=merits.__getitem__, reverse=True)}


def compared(x: Constellation, design: Design, seed: int | None, progress: Progress = None) -> Comparison:
    """The design beside `x` as given, an algebraic rotation of `x`, and the standards of its size."""
    seed = seed_of(seed)  # The same samples for every rival.
    given = baseline_name(x, design)
    tables = _best_standards(design, seed, within(progress, 0, 0.2))
    rivals = {given: x}
    rotation_is_irrelevant = design.optimize in WITHOUT_ROTATION and design.channel.ignores_rotation(x.dim)
    if x.dim > 1 and not rotation_is_irrelevant and (kinds := algebraic_kinds(x.dim)):
        rivals[f"algebraic ({kinds[0]})"] = with_matrix(x, algebraic_rotation(x.dim))
    rivals |= tables | {"this design": design.constellation}
    metrics = [
        name
        for name, metric in METRICS.items()
        if (design.outage is None if metric.is_summed else x.size <= _QUICK_POINTS and metric.can_measure(x))
    ]
    known = {
        (given, design.metric): Estimate(design.baseline, design.baseline_stderr),
        ("this design", design.metric): Estimate(design.rate, design.stderr),
    }
    rates: dict[str, dict[MetricName, Estimate[float]]] = {}
    for (name, rival), rival_stage in stages(within(progress, 0.2, 0.7 if tables else 1), rivals.items()):
        rates[name] = {}
        for metric, stage in stages(rival_stage, dict.fromkeys([*metrics, design.metric])):
            with suppress(ValueError):  # A rival that is too large to measure is left out.
                rates[name][metric] = known.get((name, metric)) or _rate_at(design, rival, metric, seed, stage)
    over_standard = None
    if tables:
        best_standard = next(iter(tables))
        gain = _gain_over(tables[best_standard], design, within(progress, 0.7, 1))
        if gain is not None:
            over_standard = GainOverStandard(best_standard, gain)
    return Comparison(rates, _verdict(design), over_standard)


def baseline_name(x: Constellation, design: Design) -> str:
    if design.optimize in WITHOUT_ROTATION:
        return "QAM" if design.start is None else "as given"
    return "no rotation" if x.rotation is None else "as given"


def _verdict(design: Design) -> str | None:
    x = design.base
    is_exact_angle = design.rotate == "family" and METRICS[design.metric].is_summed and not design.stderr
    if not is_exact_angle or not 2 < x.dim <= _MAX_CERTIFIED_DIM:
        return None
    hessian_in_sums = x.dim**2 * (8 + x.dim)  # About n^2 gradients.
    with suppress(ValueError):
        if costs.sums(cheapest_route(x.factors.structure, 8), hessian_in_sums) <= _QUICK_SECONDS:
            return certify(x, design.matrix, n0=design.n0, channel=design.channel).kind
    return None
