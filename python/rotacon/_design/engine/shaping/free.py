"""The best probabilities of any form, for points that stay where they are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...._base.checks import Floats, derived_seed
from ...._base.progress import Progress, stages, within
from ...._model.channels import Channel, fade_width, ignores_rotation, restricted
from ...._model.constellation import (
    Constellation,
    assemble,
    independent_parts,
)
from ..descent import minimise
from ..free.space import squares
from ..task import Task
from .rate import Piece, Rate, Shape, chances_of, paces_of, total_rate

MAX_COUPLED_POINTS, _MAX_JOINED_POINTS = 4096, 1024
_TRIAL_SECONDS, _TRIAL_STEPS, _MAX_TRIALS = 1.5, 25, 32
_SECONDS, _SAMPLED_STEPS, _EXACT_STEPS = 4.0, 60, 500


def coupled_parts(x: Constellation, metric: str, channel: Channel) -> list[tuple[Constellation, Channel]]:
    """Those that are shaped independently. Only the cutoff rate gains by joining parts that the channel keeps apart."""
    plain = assemble(x.factors, None if ignores_rotation(channel, x.dim) else x.rotation)
    if metric == "cutoff" and x.size <= _MAX_JOINED_POINTS:
        return [(plain, channel)]
    return [(part, restricted(channel, axes)) for part, axes in independent_parts(plain, fade_width(channel))]


def best_free(task: Task, starts: list[Constellation], progress: Progress) -> Constellation:
    """Every start takes a few steps, and random ones as time allows. The first goes on, and so does the best."""
    x, seed, energy = starts[0], derived_seed(task.seed, "search"), task.x.energy / task.n0
    parts = [coupled_parts(start, task.metric, task.channel) for start in starts]
    copies = Counter(parts[0])
    places, scale = [parts[0].index(key) for key in copies], 1 / math.sqrt(x.energy)
    pieces = [
        Piece(Rate(part.size, part.dim, task.metric, channel, task.snr_db, seed), Shape.of(part, scale), count)
        for (part, channel), count in copies.items()
    ]
    field = [[Shape.of(own[place][0], scale).chances for place in places] for own in parts]

    def seconds(samples: int) -> float:
        return sum(piece.rate.seconds(samples) for piece in pieces)

    few, many = (
        min(piece.rate.samples_in(each / len(pieces)) for piece in pieces)
        for each in (_TRIAL_SECONDS / _TRIAL_STEPS / _MAX_TRIALS, _SECONDS / _SAMPLED_STEPS)
    )
    count, rng = int(min(_TRIAL_SECONDS / _TRIAL_STEPS / seconds(few), _MAX_TRIALS)), task.rng("probabilities")
    field += [[_random_chances(piece.shape, index, rng) for piece in pieces] for index in range(count - len(field))]
    finalists = field[:1]
    if len(field) > 1:
        trials = [
            _climbed(pieces, own, energy, few, _TRIAL_STEPS) for own, _ in stages(within(progress, 0, 0.3), field)
        ]
        best = max(trials, key=lambda trial: trial[0])
        finalists += [best[1]] * (best[0] > trials[0][0] + 1e-4)
    steps = int(
        np.clip(_SECONDS / seconds(many), _SAMPLED_STEPS, _EXACT_STEPS if pieces[0].rate.is_exact else _SAMPLED_STEPS)
    )
    ends = [
        _climbed(pieces, own, energy, many, steps, stage) for own, stage in stages(within(progress, 0.3, 1), finalists)
    ]
    found = dict(zip(copies, max(ends, key=lambda end: end[0])[1], strict=True))
    shaped = (
        part.with_probabilities(found[part, seen] if part.labels is None else found[part, seen][part.labels])
        for part, seen in parts[0]
    )
    return assemble([factor for part in shaped for factor in part.factors], x.rotation, x.bit_order)


def _random_chances(shape: Shape, index: int, rng: np.random.Generator) -> Floats:
    """By turns scattered, and with some bits of the index nearly fixed, which BICM at low SNR favours."""
    size = len(shape.chances)
    logits = rng.standard_normal(size) * rng.uniform(0.3, 3 if index % 2 else 1)
    logits -= rng.uniform(0, 2) * squares(shape.points).ravel() / squares(shape.points).mean().clip(1e-300)
    if index % 2 == 0:
        mask, pattern = rng.integers(size, size=2)
        logits -= 4.0 * ((np.arange(size) ^ pattern) & mask != 0)
    return chances_of(logits)


def _climbed(
    pieces: Sequence[Piece], chances: list[Floats], energy: float, samples: int, steps: int, progress: Progress = None
) -> tuple[float, list[Floats]]:
    """The rate, and each piece's chances."""
    cuts, start = np.cumsum(list(map(len, chances)))[:-1], np.log(np.maximum(np.concatenate(chances), 1e-12))
    paces = np.concatenate([paces_of(own) for own in chances])

    def chances_at(moves: Floats) -> list[Floats]:
        return list(map(chances_of, np.split(start + paces * moves, cuts)))

    def function(moves: Floats) -> tuple[float, Floats]:
        each = zip(pieces, chances_at(moves), strict=True)
        shaped = [Piece(rate, Shape(shape.points, own), copies) for (rate, shape, copies), own in each]
        rate, _, by_logits = total_rate(shaped, energy, samples)
        return -rate, -np.concatenate(by_logits) * paces

    tolerance = 1e-12 if pieces[0].rate.is_exact else 1e-5
    value, moves, _ = minimise(function, np.zeros(len(start)), tolerance, iterations=steps, progress=progress)
    return -value, chances_at(moves)
