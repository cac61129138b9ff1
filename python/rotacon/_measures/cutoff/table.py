"""The cutoff rate on a table of angles and SNRs, from as few sums as its accuracy needs."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, forwards_only, report, stages
from ..._model.channels import Channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family
from .accuracy import Accuracy
from .routes import kernel_snr
from .snr_nodes import sums_over_snrs
from .sums import CutoffSum, PartSum

_USUAL_NODES, _USUAL_NODES_WITH_TOL = 64, 16  # However many SNRs there are.
_NEGLIGIBLE_SECONDS = 3e-4


def rate_table(
    x: Constellation,
    channel: Channel,
    family: Family | None,
    t: Floats,
    n0: Floats,
    tol: float | None,
    progress: Progress,
) -> Floats:
    """Angles by SNRs. Without a family, give one angle."""
    progress, snrs = forwards_only(progress), min(len(n0), _USUAL_NODES if tol is None else _USUAL_NODES_WITH_TOL)
    total = CutoffSum(x, channel, len(t) * snrs, family, progress)
    total.require(len(t) * len(n0))
    if not len(t) * len(n0):
        report(progress, 1.0)
        return np.empty((len(t), len(n0)))
    each_tol = None if tol is None else tol / sum(part.copies for part in total.parts)
    rates = np.full((len(t), len(n0)), total.ceiling)
    for part, stage in stages(total.after_search(progress), total.parts):
        rates -= _loss(part, t, kernel_snr(part.structure, n0), each_tol, stage)
    np.maximum(rates, 0.0, out=rates)
    return rates


def _loss(part: PartSum, t: Floats, c: Floats, tol: float | None, progress: Progress) -> Floats:
    if part.cell_seconds * len(t) * len(c) < _NEGLIGIBLE_SECONDS:
        return part.loss(part.sums(t, c, progress))
    (angles, rows), (rising, columns) = part.distinct_angles(t, len(c)), np.unique(c, return_inverse=True)
    accuracy = Accuracy.of(tol, part.term.fades if part.term.form == "rational" else None)
    loss = part.loss(sums_over_snrs(part, angles, rising, accuracy, progress))
    return np.asarray((loss if np.array_equal(rising, c) else loss[:, columns])[rows])
