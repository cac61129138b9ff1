"""A design beside its rivals: what a report says of it."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

from .._base.checks import seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._measures.curves import OutOfReachError
from .._measures.cutoff.routes import cheapest_route, seconds
from .._measures.estimate import Estimate
from .._measures.gain import gain_db
from .._measures.metrics import METRICS, Decibels, measure
from .._model.algebraic import algebraic_kinds, algebraic_rotation
from .._model.constellation import Constellation, has_bits, with_matrix
from .certify import certify
from .result import Design

_QUICK_POINTS = 4096
_QUICK_SECONDS = 4.0
_MAX_CERTIFIED_DIM = 16


class Comparison(NamedTuple):
    rates: dict[str, dict[str, Estimate[float]]]
    """Every quick rate, by rival and metric. The constellation as given is first, and the design last."""
    verdict: str | None
    """What kind of point of SO(n) the family's best is, if that is quick to tell."""

    def bicm_loss(self) -> tuple[float, float] | None:
        """BICM capacity before and after, if the design clearly lowers it."""
        before, *_, after = (rates.get("bicm") for rates in self.rates.values())
        if before is None or after is None:
            return None
        is_clear = before.value - after.value > 3 * math.hypot(before.stderr, after.stderr)
        return (before.value, after.value) if is_clear else None


def gain_in_db(x: Constellation, design: Design, progress: Progress = None) -> Decibels | None:
    """How much more SNR `x` needs to reach the design's rate. `None` if no SNR is enough, as with erasures."""
    if design.gain == 0:
        return Decibels(0.0)
    with suppress(OutOfReachError):
        seed = design.seed or 0
        return gain_db(
            design.constellation,
            x,
            snr_db=design.snr_db,
            metric=design.metric,
            channel=design.channel,
            rng=seed,
            progress=progress,
        )
    return None


def compared(x: Constellation, design: Design, seed: int | None, progress: Progress = None) -> Comparison:
    seed = seed_of(seed)  # The same samples for every rival.
    given = "no rotation" if x.rotation is None else "as given"
    rivals = {given: x}
    if x.dim > 1 and (kinds := algebraic_kinds(x.dim)):
        rivals[f"algebraic ({kinds[0]})"] = with_matrix(x, algebraic_rotation(x.dim))
    rivals["this design"] = design.constellation
    metrics = [
        name for name in METRICS if name == "cutoff" or (x.size <= _QUICK_POINTS and (name == "cm" or has_bits(x)))
    ]
    known = {
        (given, design.metric): Estimate(design.baseline, design.baseline_stderr),
        ("this design", design.metric): Estimate(design.rate, design.stderr),
    }
    comparison: dict[str, dict[str, Estimate[float]]] = {}
    for (name, rival), rival_stage in stages(progress, rivals.items()):
        # Rivals differ in energy, so each has its own N0 at the design's SNR.
        comparison[name], n0 = {}, float(Noise("snr_db", design.snr_db).flat_n0(rival)[0])
        for metric, stage in stages(rival_stage, dict.fromkeys([*metrics, design.metric])):
            tol = 0.02 if metric == "cutoff" else 2e-3 if x.size <= 256 else 5e-3
            with suppress(ValueError):  # A rival that is too large to measure is left out.
                rate = known.get((name, metric)) or measure(rival, metric, design.channel, n0, seed, stage, tol)
                comparison[name][metric] = rate
    return Comparison(comparison, _verdict(design))


def _verdict(design: Design) -> str | None:
    x = design.base
    if design.rotate != "family" or design.metric != "cutoff" or design.stderr or not 2 < x.dim <= _MAX_CERTIFIED_DIM:
        return None
    with suppress(ValueError):
        if seconds(cheapest_route(x.factors.structure, 8), x.dim**2 * (8 + x.dim)) <= _QUICK_SECONDS:
            return certify(x, design.matrix, n0=design.n0, channel=design.channel).kind
    return None
