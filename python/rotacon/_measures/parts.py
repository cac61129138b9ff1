"""Splits a constellation into parts that the channel does not couple. Rates add over them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, Integers
from .._model.channels import Channel
from .._model.constellation import Constellation, assemble, independent_parts, with_matrix


class Part(NamedTuple):
    x: Constellation
    channel: Channel
    """As the part's coordinates see it."""
    copies: int
    generator: Floats | None = None


def additive_channel(x: Constellation, channel: Channel, generator: Floats | None = None) -> Channel:
    """The simplest channel that gives `x` the same capacities and bit errors.

    These add over parts whose fades depend on each other, which a cutoff rate and a symbol error rate do not.
    """
    law = channel.group_law
    if law is not None and len(independent_parts(x, law.block, generator)) * law.block == x.dim:
        return law
    return channel.for_one_point(x.dim)


def distinct_parts(
    x: Constellation, channel: Channel, generator: Floats | None = None, *, is_additive: bool = False
) -> list[Part]:
    """Each different part once, with its block of `generator`. They serve means over the fades, and no outage.

    `is_additive` says that the measure is one of those of `additive_channel`.
    """
    if x.rotation is not None and channel.ignores_rotation(x.dim):
        x = with_matrix(x, None)
    channel = additive_channel(x, channel, generator) if is_additive else channel.for_one_point(x.dim)
    if len(x.factors) == 1:
        return [Part(x, channel, 1, generator)]
    if generator is None and x.rotation is not None and not x.rotation.all():
        x, channel = _gathered(x, channel)
    parts = {}
    copies = Counter[object]()
    for part, axes in independent_parts(x, channel.independent_width(x.dim), generator):
        block = None if generator is None else generator[axes, axes].copy()
        seen = channel.restricted(axes)
        key = (part, seen, None if block is None else block.tobytes())
        parts[key] = Part(part, seen, 1, block)
        copies[key] += 1
    return [part._replace(copies=copies[key]) for key, part in parts.items()]


def _gathered(x: Constellation, channel: Channel) -> tuple[Constellation, Channel]:
    """Reorders factors and fades, which changes no rate, so that interleaved blocks of the rotation lie together."""
    assert x.rotation is not None
    width = channel.independent_width(x.dim)
    owners = np.repeat(range(len(x.factors)), [factor.points.shape[1] for factor in x.factors])
    touches = np.logical_or.reduceat(x.rotation != 0, np.unique(owners, return_index=True)[1], axis=1)
    touches = np.asarray(touches.reshape(-1, width, len(x.factors)).any(axis=1))  # Fades by factors.
    # One fade that touches every factor joins them all, which spares the import of SciPy.
    if touches.all(axis=1).any():
        return x, channel
    groups = _components(touches.T.astype(np.float32) @ touches)
    rows = np.argsort(np.repeat(groups[touches.argmax(axis=1)], width), kind="stable")
    columns = np.argsort(groups[owners], kind="stable")
    if (np.diff(rows) == 1).all() and (np.diff(columns) == 1).all():
        return x, channel
    factors = [x.factors[index] for index in np.argsort(groups, kind="stable")]
    return assemble(factors, x.rotation[np.ix_(rows, columns)]), channel.restricted(rows)


def _components(is_joined: np.ndarray) -> Integers:
    """For a symmetric matrix, each node's connected component. They are numbered in the order of their first nodes."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    # Given a dense or an undirected graph, SciPy spends five times as long on converting it.
    rows, columns = np.array(np.nonzero(is_joined), np.int32)
    starts = np.searchsorted(rows, np.arange(len(is_joined) + 1)).astype(np.int32)
    graph = csr_array((np.ones(len(columns)), columns, starts), is_joined.shape)
    return np.asarray(connected_components(graph, connection="strong")[1], np.int64)
