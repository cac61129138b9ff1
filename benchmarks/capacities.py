"""Capacities of large constellations: their time and memory, and the kernel beside jitted JAX."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import rotacon as rc
from rotacon._measures.metrics import METRICS
from rotacon._measures.receiver.kernels import Posterior, margin_for
from rotacon._measures.receiver.samples import NaturalSource

PRODUCTS = [(16, 4, 11), (64, 4, 17), (256, 4, 22), (256, 4, 14), (1024, 4, 26), (16, 8, 11), (64, 8, 18)]
SAMPLES = 16_384


def turned(m: int, dim: int) -> rc.Constellation:
    return rc.qam(m, dim).rotate(rc.rotation(dim, 0.7))


def _timed(job: Callable[..., object], seeds: int) -> tuple[float, float]:
    rc.best_angle(rc.qam(4), snr_db=5, metric="cm")  # Imports SciPy.
    start = time.perf_counter()
    for seed in range(seeds):
        job(rng=seed)
    return (time.perf_counter() - start) / seeds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def alone(name: str, job: Callable[..., object], seeds: int = 3) -> None:
    """In a new process, so that the peak memory is this job's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        seconds, megabytes = pool.submit(_timed, job, seeds).result()
    print(f"{name}: {seconds:.3g} s, {megabytes:.0f} MB", flush=True)


def demap(count: int, method: str, rng: int) -> None:
    x, draw = turned(256, 4), np.random.default_rng(rng)
    n0, h = x.energy / 2 / 10**2.2, np.sqrt(draw.exponential(size=(count, 4)))
    y = h * x.points[draw.integers(x.size, size=count)] + draw.normal(scale=np.sqrt(n0 / 2), size=h.shape)
    rc.llr(x, y, h=h, n0=n0, method=method)


def products() -> None:
    for m, dim, snr_db in PRODUCTS:
        for name, capacity in (("CM", rc.cm_capacity), ("BICM", rc.bicm_capacity)):
            job = partial(capacity, turned(m, dim), snr_db=snr_db, tol=3e-3)
            alone(f"{name} capacity of {dim}D {m}-QAM at {snr_db} dB, to 3e-3", job)
    alone("BICM-best angle of 4D 256-QAM at 22 dB", partial(rc.best_angle, rc.qam(256, 4), snr_db=22, metric="bicm"), 1)
    for method in ("maxlog", "exact"):
        alone(f"100,000 {method} ratios of 4D 256-QAM at 22 dB", partial(demap, 100_000, method), 1)


def beside_jax(dim: int, snr_db: float, metric: str) -> None:
    import jax

    import jax_peer
    from harness import agree, best_times, show

    x = rc.Constellation(np.random.default_rng(0).standard_normal((1024, dim)), np.arange(1024))
    posterior = Posterior(x, rc.Rayleigh(), 2 * x.energy / dim / 10 ** (snr_db / 10), METRICS[metric].loss)
    samples, margin = NaturalSource(x.size, dim, rc.Rayleigh(), 1, 0).batch(0, SAMPLES).samples, margin_for(dim, 1e-4)
    arguments = *map(jax.numpy.asarray, (posterior.points, *samples)), metric == "bicm"
    kernels = [*jax_peer.variants(jax_peer.loss), *jax_peer.variants(jax.value_and_grad(jax_peer.loss))]
    theirs = [lambda kernel=kernel: jax.block_until_ready(kernel(*arguments)) for kernel in kernels]
    ours = [
        lambda: posterior.losses(samples, margin, False).mean(),
        lambda: posterior.gradient(posterior.points, samples, np.full(SAMPLES, 1 / SAMPLES), margin),
    ]
    # The peer takes the surprise at the point sent, and we its mean over the posterior: equal but for sampling.
    agree(ours[0](), [float(jax.tree.leaves(job())[0]) for job in theirs], 0.08)
    value, gradient, *peers = best_times(*ours, *theirs, rounds=4, seconds=0.05)
    ratios = [f"{each / own:.1f}x" for each, own in zip(peers, (value, value, gradient, gradient), strict=True)]
    print(
        f"1024 points in {dim}D, {snr_db} dB, {metric}: value {show(value)} ({ratios[0]} JAX, {ratios[1]} in blocks); "
        f"with the gradient {show(gradient)} ({ratios[2]}, {ratios[3]})",
        flush=True,
    )


if __name__ == "__main__":
    products()
    from harness import announce  # Numba and JAX come late, to stay out of the other processes' memory.

    announce("Capacity kernels")
    for case in ((2, 15), (2, 25), (4, 8), (4, 14), (4, 20)):
        for each in ("cm", "bicm"):
            beside_jax(*case, each)
