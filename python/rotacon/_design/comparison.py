"""A design beside its rivals: what a report says of it."""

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
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.builders import repeated
from .._model.constellation import Constellation, with_matrix
from .._model.standards import standard, standards
from .certify import certify
from .options import WITHOUT_ROTATION
from .result import Design

_QUICK_POINTS = 4096
_QUICK_SECONDS = 4.0
_MAX_CERTIFIED_DIM = 16


class Comparison(NamedTuple):
    rates: dict[str, dict[MetricName, Estimate[float]]]
    """Every quick rate, by rival and metric. The constellation as given is first, and the design last."""
    verdict: str | None
    """What kind of point of SO(n) the family's best is, if that is quick to tell."""
    over_standard: tuple[str, Decibels] | None = None
    """The best standard of the design's size, if there is one, and the further dB that it needs."""

    def bicm_loss(self) -> tuple[float, float] | None:
        """BICM capacity before and after, if the design clearly lowers it."""
        before, *_, after = (rates.get(BICM.name) for rates in self.rates.values())
        if before is None or after is None:
            return None
        is_clear = before.value - after.value > 3 * math.hypot(before.stderr, after.stderr)
        return (before.value, after.value) if is_clear else None


def gain_in_db(x: Constellation, design: Design, progress: Progress = None) -> Decibels | None:
    """How much more SNR `x` needs to reach the design's rate. `None` if no SNR is enough, as with erasures."""
    return Decibels(0.0) if design.gain == 0 else _gain_over(x, design, progress)


def _gain_over(x: Constellation, design: Design, progress: Progress) -> Decibels | None:
    point: dict[str, Any] = {"snr_db": design.snr_db} if design.target_rate is None else {"rate": design.target_rate}
    settings: dict[str, Any] = {"metric": design.metric, "channel": design.channel, "rng": design.seed or 0}
    with suppress(OutOfReachError):
        found: Decibels = gain_db(design.constellation, x, progress=progress, **point, **settings)
        return found
    return None


def _rate_at(
    design: Design, rival: Constellation, metric: MetricName, seed: int, progress: Progress
) -> Estimate[float]:
    # Rivals differ in energy, so each has its own N0 at the design's SNR.
    n0 = float(Noise("snr_db", design.snr_db).flat_n0(rival)[0])
    tol = 0.02 if METRICS[metric].is_summed else 2e-3 if rival.size <= 256 else 5e-3
    return METRICS[metric].measure(Case(rival, design.channel, n0), seed, progress, tol)


def _best_standards(design: Design, seed: int, progress: Progress) -> dict[str, Constellation]:
    """Each standard's best table of this size for the design's SNR and metric, the best of all first."""
    x = design.base
    if design.optimize is None or x.dim % 2 or x.size > _QUICK_POINTS:
        return {}
    tables = {
        name: repeated(own, x.dim) for name in standards() if (own := standard(name)).size ** (x.dim // 2) == x.size
    }
    rates = {
        name: _rate_at(design, tables[name], design.metric, seed, stage).value
        for name, stage in stages(progress, tables)
    }
    best = {name.split(":")[0]: name for name in sorted(rates, key=rates.__getitem__)}
    return {name: tables[name] for name in sorted(best.values(), key=rates.__getitem__, reverse=True)}


def compared(x: Constellation, design: Design, seed: int | None, progress: Progress = None) -> Comparison:
    seed = seed_of(seed)  # The same samples for every rival.
    given, tables = baseline_name(x, design), _best_standards(design, seed, within(progress, 0, 0.2))
    rivals = {given: x}
    is_pointless = design.optimize in WITHOUT_ROTATION and design.channel.ignores_rotation(x.dim)
    if x.dim > 1 and not is_pointless and (kinds := algebraic_kinds(x.dim)):
        rivals[f"algebraic ({kinds[0]})"] = with_matrix(x, algebraic_rotation(x.dim))
    rivals |= tables | {"this design": design.constellation}
    metrics = [
        name
        for name, metric in METRICS.items()
        if metric.is_summed or (x.size <= _QUICK_POINTS and metric.can_measure(x))
    ]
    known = {
        (given, design.metric): Estimate(design.baseline, design.baseline_stderr),
        ("this design", design.metric): Estimate(design.rate, design.stderr),
    }
    comparison: dict[str, dict[MetricName, Estimate[float]]] = {}
    for (name, rival), rival_stage in stages(within(progress, 0.2, 0.7 if tables else 1), rivals.items()):
        comparison[name] = {}
        for metric, stage in stages(rival_stage, dict.fromkeys([*metrics, design.metric])):
            with suppress(ValueError):  # A rival that is too large to measure is left out.
                comparison[name][metric] = known.get((name, metric)) or _rate_at(design, rival, metric, seed, stage)
    best = next(iter(tables), None)
    over = None if best is None else _gain_over(tables[best], design, within(progress, 0.7, 1))
    return Comparison(comparison, _verdict(design), None if best is None or over is None else (best, over))


def baseline_name(x: Constellation, design: Design) -> str:
    if design.optimize in WITHOUT_ROTATION:
        return "QAM" if design.start is None else "as given"
    return "no rotation" if x.rotation is None else "as given"


def _verdict(design: Design) -> str | None:
    x = design.base
    if (
        design.rotate != "family"
        or not METRICS[design.metric].is_summed
        or design.stderr
        or not 2 < x.dim <= _MAX_CERTIFIED_DIM
    ):
        return None
    with suppress(ValueError):
        if costs.sums(cheapest_route(x.factors.structure, 8), x.dim**2 * (8 + x.dim)) <= _QUICK_SECONDS:
            return certify(x, design.matrix, n0=design.n0, channel=design.channel).kind
    return None
