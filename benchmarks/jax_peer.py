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


def adam(dim: int, snr_db: float, by_bit: bool, batch: int) -> Callable[..., jax.Array]:
    """A jitted run of Adam on AWGN, with fresh samples at each step and a learning rate that falls to zero."""

    def scaled_loss(points: jax.Array, key: jax.Array) -> jax.Array:
        sent, noise = jnp.arange(batch) % len(points), jax.random.normal(key, (batch, dim)) * 0.5**0.5
        scale = jnp.sqrt(10 ** (snr_db / 10) / 2 / (points**2).mean())
        return loss(points * scale, sent, jnp.ones((batch, dim)), noise, by_bit)

    @jax.jit
    def run(start: jax.Array, steps: int, rate: float) -> jax.Array:
        def step(index: jax.Array, state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            points, first, second = state
            gradient = jax.grad(scaled_loss)(points, jax.random.fold_in(jax.random.key(0), index))
            first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
            move = first / (1 - 0.9 ** (index + 1)) / (jnp.sqrt(second / (1 - 0.999 ** (index + 1))) + 1e-8)
            return points - rate * (1 + jnp.cos(jnp.pi * index / steps)) / 2 * move, first, second

        return jax.lax.fori_loop(0, steps, step, (start, 0 * start, 0 * start))[0]

    return run
