"""Splits a constellation into parts that the channel does not couple. Rates add over them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .._model.channels import Channel, fade_width, ignores_rotation, restricted
from .._model.constellation import Constellation, assemble, independent_parts, with_matrix


class Part(NamedTuple):
    x: Constellation
    channel: Channel
    copies: int
    generator: Floats | None = None


def distinct_parts(x: Constellation, channel: Channel, generator: Floats | None = None) -> list[Part]:
    """Each different part once, with its block of `generator`."""
    if x.rotation is not None and ignores_rotation(channel, x.dim):
        x = with_matrix(x, None)
    if len(x.factors) == 1:
        return [Part(x, channel, 1, generator)]
    if generator is None and x.rotation is not None and not x.rotation.all():
        x, channel = _gathered(x, channel)
    found, copies = {}, Counter[object]()
    for part, axes in independent_parts(x, fade_width(channel), generator):
        block, seen = None if generator is None else generator[axes, axes].copy(), restricted(channel, axes)
        key = (part, seen, None if block is None else block.tobytes())
        found[key] = Part(part, seen, 1, block)
        copies[key] += 1
    return [part._replace(copies=copies[key]) for key, part in found.items()]


def _gathered(x: Constellation, channel: Channel) -> tuple[Constellation, Channel]:
    """Reorders factors and fades, which changes no rate, so that interleaved blocks of the rotation lie together."""
    assert x.rotation is not None
    width, owners = fade_width(channel), np.repeat(range(len(x.factors)), [own.points.shape[1] for own in x.factors])
    touches = np.logical_or.reduceat(x.rotation != 0, np.unique(owners, return_index=True)[1], axis=1)
    touches = np.asarray(touches.reshape(-1, width, len(x.factors)).any(axis=1))
    # Each factor takes the lowest number among those that it shares a fade with, until nothing changes.
    groups, before = np.arange(len(x.factors)), None
    while before is None or (groups != before).any():
        by_fade = np.where(touches, groups, len(groups)).min(axis=1)
        groups, before = np.where(touches, by_fade[:, None], len(groups)).min(axis=0), groups
    rows, columns = np.argsort(np.repeat(by_fade, width), kind="stable"), np.argsort(groups[owners], kind="stable")
    if (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
        return x, channel
    factors = [x.factors[index] for index in np.argsort(groups, kind="stable")]
    return assemble(factors, x.rotation[np.ix_(rows, columns)]), restricted(channel, rows)
