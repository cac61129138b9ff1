"""Probabilities as the softmax of logits, in which the searches move."""

from __future__ import annotations

import math

import numpy as np

from ...._base.checks import Floats
from ...._measures.objectives.shapes import ShapeObjective

_LEAST_LOGIT = -60.0  # Below the largest. No point's probability becomes zero, from which it could not come back.


def probabilities_of(logits: Floats) -> Floats:
    from scipy.special import softmax

    return np.asarray(softmax(np.maximum(logits - logits.max(), _LEAST_LOGIT)))


def logits_of(probabilities: Floats) -> Floats:
    """A point that is never sent starts as a very rare one."""
    return np.log(np.maximum(probabilities, 1e-12))


def paces_of(probabilities: Floats) -> Floats:
    """A rare point feels little, so it takes longer steps."""
    return np.asarray(1 / np.sqrt(probabilities + 0.02 / len(probabilities)))


def samples_in(seconds: float, objective: ShapeObjective, size: int) -> int:
    """For one evaluation of about so long, but at least a few for each of `size` points."""
    affordable = int(math.log2(seconds * 2**16 / objective.on_samples(2**16).seconds))
    return 1 << min(max(affordable, 11, size.bit_length() + 2), 18)
