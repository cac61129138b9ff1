"""What a user could write instead: the capacity loss in jitted JAX, in float32."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import logsumexp

BLOCK = 256


def _block_loss(points: jax.Array, sent: jax.Array, fades: jax.Array, noise: jax.Array, by_bit: bool) -> jax.Array:
    y = fades * points[sent] + noise
    metrics = jnp.hstack([2 * y * fades, -(fades**2)]) @ jnp.hstack([points, points**2]).T
    if not by_bit:
        return (logsumexp(metrics, axis=1) - (y * y - noise * noise).sum(axis=1)).sum()
    ones = (jnp.arange(len(points))[:, None] >> jnp.arange(len(points).bit_length() - 1) & 1).astype(jnp.float32)
    likelihoods = jnp.exp(metrics - jax.lax.stop_gradient(metrics.max(axis=1, keepdims=True)))
    same = jnp.where(ones[sent] > 0, likelihoods @ ones, likelihoods @ (1 - ones))
    return jnp.log(likelihoods.sum(axis=1, keepdims=True) / same).sum()


def loss(points: jax.Array, sent: jax.Array, fades: jax.Array, noise: jax.Array, by_bit: bool) -> jax.Array:
    """Bits short of log2 M, for points in label order and N0 = 1."""
    return _block_loss(points, sent, fades, noise, by_bit) / (len(sent) * jnp.log(2.0))


def variants(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """Jitted over all samples at once, and over blocks whose tables stay in cache."""

    def in_blocks(points: jax.Array, sent: jax.Array, fades: jax.Array, noise: jax.Array, by_bit: bool) -> Any:
        blocks = [each.reshape(-1, BLOCK, *each.shape[1:]) for each in (sent, fades, noise)]
        each = jax.lax.map(lambda own: function(points, *own, by_bit), blocks)
        return jax.tree.map(lambda values: values.mean(axis=0), each)

    return [jax.jit(each, static_argnums=4) for each in (function, in_blocks)]
