"""The rate of points with probabilities, and its derivatives by both. The energy is normalised inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import _core
from ...._base.checks import Floats
from ...._model.channels import Channel, kernel_channel
from ...._model.constellation import (
    Constellation,
    chances_by_label,
    in_label_order,
)
from ...._model.factors import entropy_of
from ..free.losses import CapacityLoss, CutoffLoss
from ..free.space import Space, squares

_LEAST_LOGIT = -60.0
_OVERHEAD_SECONDS = 3e-4


class Shape(NamedTuple):
    points: Floats
    """In label order."""
    chances: Floats

    @staticmethod
    def of(x: Constellation, scale: float) -> Shape:
        chances = chances_by_label(x)
        return Shape(in_label_order(x) * scale, np.full(x.size, 1 / x.size) if chances is None else chances)

    @property
    def energy(self) -> float:
        return float(self.chances @ squares(self.points).ravel())


class Rate:
    """Of some number of points on a channel. Capacities are on samples that stay fixed."""

    def __init__(self, size: int, dim: int, metric: str, channel: Channel, snr_db: float, seed: int) -> None:
        self._kernel, self._whole = kernel_channel(channel, dim), Space(size, dim)
        self._loss = (
            CutoffLoss(size, dim, channel)
            if metric == "cutoff"
            else CapacityLoss(size, dim, metric, channel, snr_db, seed)
        )

    @property
    def is_exact(self) -> bool:
        return isinstance(self._loss, CutoffLoss)

    def seconds(self, samples: int) -> float:
        """One evaluation on one core, by the cost model."""
        return _OVERHEAD_SECONDS + self._loss.seconds(self._whole, max(samples // self._whole.size, 1))

    def samples_in(self, seconds: float) -> int:
        """For one evaluation of about so long, but at least a few for each point."""
        least = max(11, self._whole.size.bit_length() + 2)
        return 1 << min(max(int(math.log2(seconds * 2**16 / self.seconds(2**16))), least), 18)

    def __call__(self, shape: Shape, samples: int) -> tuple[float, Floats, Floats]:
        """For points in units of the noise: the rate, and its derivatives by them and by the log-chances."""
        points, chances = np.ascontiguousarray(shape.points), shape.chances
        if isinstance(self._loss, CapacityLoss):
            loss, by_points, by_logs = self._loss.shaped(chances).with_gradients(points, samples)
            entropy_by_logs = -chances * np.log2(np.maximum(chances, 1e-300) * math.e)
            return entropy_of(chances) - loss, -by_points, entropy_by_logs - by_logs
        found = _core.pair_gradient(points, 1, len(points), self._kernel, chances).reshape(len(points), -1)
        shares = chances * (chances + found[:, 0])
        slope = -2 / (shares.sum() * math.log(2))
        return -math.log2(shares.sum()), slope * chances[:, None] * found[:, 1:], slope * shares


class Piece(NamedTuple):
    """One of the independent parts of a constellation. They share its energy."""

    rate: Rate
    shape: Shape
    copies: int = 1


def chances_of(logits: Floats) -> Floats:
    weights = np.exp(np.maximum(logits - logits.max(), _LEAST_LOGIT))
    return np.asarray(weights / weights.sum())


def total_rate(pieces: Sequence[Piece], energy: float, samples: int) -> tuple[float, list[Floats], list[Floats]]:
    """With the points scaled to this `energy` in units of the noise. Also its derivatives by points and logits."""
    own = sum(piece.copies * piece.shape.energy for piece in pieces)
    scale = math.sqrt(energy / max(own, 1e-200))
    found = [rate(shape._replace(points=shape.points * scale), samples) for rate, shape, _ in pieces]
    pairs = list(zip(pieces, found, strict=True))
    # What the rate loses as the energy rises and all points must shrink.
    price = (
        sum(piece.copies * float((each[1] * piece.shape.points).sum()) for piece, each in pairs)
        * scale
        / (2 * max(own, 1e-200))
    )
    by_points, by_logits = [], []
    for (_, (points, chances), copies), (_, forces, by_logs) in pairs:
        by_logs = by_logs - price * chances * squares(points).ravel()
        by_points.append(copies * (forces * scale - 2 * price * chances[:, None] * points))
        by_logits.append(copies * (by_logs - chances * by_logs.sum()))
    return sum(piece.copies * each[0] for piece, each in pairs), by_points, by_logits


def paces_of(chances: Floats) -> Floats:
    """A rare point feels little, so it takes longer steps."""
    return np.asarray(1 / np.sqrt(chances + 0.02 / len(chances)))
