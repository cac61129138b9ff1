"""How many angles fix the sum along a periodic family.

A small tail of Fourier coefficients would prove nothing: a narrow peak can fall between the nodes, and a symmetric
constellation has only high harmonics. So the count comes from a bound. At t + iy no term is more than
g(-c |d|^2 sinh^2 y) times what it is at t, so its harmonic k is below that times exp(-2ky) times its mean.
"""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._model.channels import PairTerm
from .accuracy import Accuracy
from .sums import PartSum

_DEPTHS = np.array([0.1, 0.25, 0.45, 0.7, 0.9, 0.98])  # Towards the singularity of g.


def nodes_by_reach(part: PartSum, c: Floats, error: float) -> Floats:
    """For each SNR, so many angles in a half turn leave at most `error` times the mean sum."""
    return _nodes(part.term, c * part.reach, np.log(4 / error))


def nodes_by_lengths(part: PartSum, c: Floats, error: float, accuracy: Accuracy) -> Floats:
    """The same, but half of the error may be what `accuracy` allows the least sum that there could be.

    The longest differences have the narrowest peaks, but they are few and their terms are small.
    """
    steps = np.flatnonzero(part.length_weights)[:, None]
    weights, unit = part.length_weights[steps], c * part.reach / len(part.length_weights) ** 2
    shortest = steps**2 * unit
    longest = (steps + 1) ** 2 * unit
    term = part.term
    # g is log-convex: a term is largest with the whole difference in one fade, and least with it spread evenly.
    most = weights * term.factor(shortest * (term.weakest_gain / (term.strongest_gain or 1)) ** 2)
    least = (weights * term.factor(longest / term.fades) ** term.fades).sum(axis=0)
    each = accuracy.allowed(least) / len(steps)
    errors = np.maximum(error, each / np.maximum(most, each)) / 2
    return np.asarray(_nodes(part.term, longest, np.log(4 / errors)).max(axis=0, initial=1.0))


def _nodes(term: PairTerm, u: Floats, e_folds: Floats) -> Floats:
    """For terms with c |d|^2 up to `u`, and an error of 4 exp(-e_folds) times their mean."""
    depths = _DEPTHS * min(term.pole, np.max(e_folds, initial=1.0))
    with np.errstate(over="ignore"):
        growth = np.log(term.factor(-depths))
    y = np.arcsinh(np.sqrt(depths / np.clip(u, 1e-100, 1e100)[..., None]))
    return np.asarray(((np.asarray(e_folds)[..., None] + growth - np.log(-np.expm1(-2 * y))) / y).min(axis=-1))
