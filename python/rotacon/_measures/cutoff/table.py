"""The cutoff rate on a table of angles and SNRs, from as few sums as its accuracy needs."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, forwards_only, report, stages
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from .. import costs
from .accuracy import Accuracy
from .routes import kernel_snr
from .snr_nodes import sums_over_snrs
from .sums import PATIENT_LISTING_SECONDS, CutoffSum, PartSum, warn_unless_exact

# About how many SNRs are really summed, however many are interpolated. They only guide the choice of a route.
_USUAL_NODES = 64
_USUAL_NODES_WITH_TOL = 16


def rate_table(
    x: Constellation,
    channel: Channel,
    family: Family | None,
    t: Floats,
    n0: Floats,
    tol: float | None,
    progress: Progress,
    stacklevel: int,
) -> Floats:
    """The rates as a table of angles by SNRs. Without a family, give one angle. It warns if they are not exact."""
    progress = forwards_only(progress)
    summed_snrs = min(len(n0), _USUAL_NODES if tol is None else _USUAL_NODES_WITH_TOL)
    total = CutoffSum(x, channel, len(t) * summed_snrs, family, progress, listing_seconds=PATIENT_LISTING_SECONDS)
    warn_unless_exact(channel, total.parts[0].term, stacklevel + 1)
    cells = len(t) * len(n0)
    total.require(cells)
    if cells == 0:
        report(progress, 1.0)
        return np.empty((len(t), len(n0)))
    tol_per_copy = None if tol is None else tol / sum(part.copies for part in total.parts)
    rates = np.full((len(t), len(n0)), total.ceiling)
    for part, stage in stages(total.after_search(progress), total.parts):
        rates -= _loss(part, t, kernel_snr(part.structure, n0), tol_per_copy, stage)
    np.maximum(rates, 0.0, out=rates)
    return rates


def _loss(part: PartSum, t: Floats, c: Floats, tol: float | None, progress: Progress) -> Floats:
    """The bits that all copies of `part` lose. Angles and SNRs may repeat, and be in any order."""
    if part.cell_seconds * len(t) * len(c) < costs.WORTH_INTERPOLATING:
        return part.loss(part.sums(t, c, progress))
    angles, rows = part.distinct_angles(t, len(c))
    rising_c, columns = np.unique(c, return_inverse=True)
    accuracy = Accuracy.of(tol, part.term.fades if part.term.form == "rational" else None)
    loss = part.loss(sums_over_snrs(part, angles, rising_c, accuracy, progress))
    if not np.array_equal(rising_c, c):
        loss = loss[:, columns]
    return np.asarray(loss[rows])
