"""How many equally spaced angles (nodes) determine the sum along a periodic family.

A small tail of Fourier coefficients would prove nothing: a narrow peak can fall between the nodes, and a symmetric
constellation has only high harmonics. So the count comes from a bound. Let g be the `factor` of the channel's pair
term. At the complex angle t + iy no term is more than g(-c |d|^2 sinh^2 y) times what it is at t, so its harmonic k
is below that times exp(-2ky) times its mean.
"""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._model.channels import PairTerm
from .accuracy import Accuracy
from .sums import PartSum

# The values of c |d|^2 sinh^2 y at which the bound is tried, as shares of the way to the pole of g. Every one gives
# a valid bound, so more of them would only tighten it a little.
_DEPTHS = np.array([0.1, 0.25, 0.45, 0.7, 0.9, 0.98])


def nodes_by_reach(part: PartSum, c: Floats, error: float) -> Floats:
    """For each SNR, how many nodes in a half turn leave an error of at most `error` times the mean sum.

    Every difference is taken to be as long as the longest.
    """
    return _nodes(part.term, c * part.reach, np.log(4 / error))


def nodes_by_lengths(part: PartSum, c: Floats, error: float, accuracy: Accuracy) -> Floats:
    """As `nodes_by_reach`, but with the differences in bins of length, which often gives fewer nodes.

    The longest differences have the narrowest peaks, but they are few and their terms are small. So a bin's error
    may also be its share of what `accuracy` allows the smallest possible sum.
    """
    term = part.term
    bins = np.flatnonzero(part.length_weights)[:, None]
    weights = part.length_weights[bins]
    unit = c * part.reach / len(part.length_weights) ** 2
    shortest = bins**2 * unit
    longest = (bins + 1) ** 2 * unit
    # g is log-convex: a term is largest with the whole difference in one fade.
    most_by_bin = weights * term.factor(shortest * (term.weakest_gain / (term.strongest_gain or 1)) ** 2)
    allowed_per_bin = accuracy.allowed(least_sums(part, c)) / len(bins)
    errors = np.maximum(error, allowed_per_bin / np.maximum(most_by_bin, allowed_per_bin)) / 2
    return np.asarray(_nodes(term, longest, np.log(4 / errors)).max(axis=0, initial=1.0))


def least_sums(part: PartSum, c: Floats) -> Floats:
    """For each SNR, a value that S - 1 is above at every angle."""
    term = part.term
    bins = np.flatnonzero(part.length_weights)
    longest = np.outer((bins + 1) ** 2, c * part.reach / len(part.length_weights) ** 2)
    # g is log-convex: a term is least with the difference spread evenly over the fades.
    least_terms = (term.steepest_factor or term.factor)(longest / term.fades) ** term.fades
    return np.asarray((part.length_weights[bins, None] * least_terms).sum(axis=0))


def _nodes(term: PairTerm, u: Floats, e_folds: Floats) -> Floats:
    """The nodes for terms with c |d|^2 up to `u`, and an error of 4 exp(-e_folds) times their mean."""
    depths = _DEPTHS * min(term.pole, np.max(e_folds, initial=1.0))
    with np.errstate(over="ignore"):
        log_growth = np.log((term.steepest_factor or term.factor)(-depths))
    y = np.arcsinh(np.sqrt(depths / np.clip(u, 1e-100, 1e100)[..., None]))
    nodes_by_depth = (np.asarray(e_folds)[..., None] + log_growth - np.log(-np.expm1(-2 * y))) / y
    return np.asarray(nodes_by_depth.min(axis=-1))
