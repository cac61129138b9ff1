"""The exact pair term of complex Gaussian fades that are correlated, with a line of sight or without.

With covariance C and mean m over a point's groups, and U = diag(u), it is exp(-m^H (I + U C)^-1 U m) / det(I + U C).
The determinant is the sum over the subsets of the groups of their minor of C times their product of u. By the matrix
determinant lemma, the exponent is det(I + U (C + m m^H)) / det(I + U C) - 1.
"""

from __future__ import annotations

from functools import partial
from itertools import combinations

import numpy as np

from ... import _core
from ..._base.checks import Floats
from .fading import Fading
from .pair_term import PairTerm
from .point_laws import CorrelatedFades, squared, triangular_factors
from .rician import Rician
from .word_laws import Complexes

# A term has 2^groups coefficients. With more groups it would cost more than a mean over 1024 draws.
MAX_GROUPS = 12


def correlated_term(fades: CorrelatedFades) -> PairTerm:
    """For at most `MAX_GROUPS` groups."""
    marginal = fades.law
    groups = fades.means.shape[1]
    determinants = np.array([_principal_minors(root) for root in fades.roots])
    exponents = np.zeros_like(determinants)
    steepest_factor = None
    if has_line_of_sight := bool(fades.means.any()):
        with_means = np.concatenate([fades.roots, fades.means[..., None]], axis=2)
        exponents = np.maximum([_principal_minors(root) for root in with_means] - determinants, 0)
        # Weighing by a term can move the mean of one fade outwards, but never lengthens the mean of the Gaussians.
        k = float(squared(np.linalg.pinv(fades.roots) @ fades.means[..., None]).sum(axis=1).max())
        steepest_factor = partial(_amplified_factor, Rician(k), (1 + k) / marginal.pole.place)
    return PairTerm(
        kernel=_core.PairTerm.correlated(marginal.block, fades.probabilities.tolist(), determinants, exponents),
        form="mixture",
        fades=groups,
        factor=marginal.mean_tilt,
        steepest_factor=steepest_factor,
        pole=marginal.pole.place,
        pole_order=marginal.pole.order,
        cost=max(determinants.size * (1 + has_line_of_sight) / (4 * groups * marginal.block), 1),
    )


def _amplified_factor(law: Fading, power: float, u: Floats) -> Floats:
    return law.mean_tilt(power * u)


def _principal_minors(root: Complexes) -> Floats:
    """Of root @ root^H. Entry i is that of the rows whose bits are set in i.

    They come from QR factors of the root, since the small ones would be lost in the rounding of the product.
    """
    groups = len(root)
    triangle = triangular_factors(root.T)
    minors = np.zeros(2**groups)
    minors[0] = 1
    for size in range(1, len(triangle) + 1):
        subsets = np.array(list(combinations(range(groups), size)))
        factors = triangular_factors(triangle[:, subsets].swapaxes(0, 1))
        minors[(2**subsets).sum(axis=1)] = np.abs(factors.diagonal(axis1=1, axis2=2).prod(axis=1)) ** 2
    return minors
