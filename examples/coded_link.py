"""Sends bits over a fading channel with a BICM design, and turns what arrives into ratios for a decoder."""

import numpy as np

import rotacon as rc

rng = np.random.default_rng(1)
design = rc.best_angle(rc.qam(16), ebn0_db=12, metric="bicm", rng=rng)
x = design.constellation

bits = rng.integers(2, size=(200_000, x.bits))  # Your encoder's output goes here.
sent = x.points[np.argsort(x.labels)][bits @ 2 ** np.arange(x.bits)[::-1]]
fades = rng.rayleigh(np.sqrt(0.5), sent.shape)
received = fades * sent + rng.normal(0, np.sqrt(design.n0 / 2), sent.shape)
ratios = rc.llr(x, received, h=fades, n0=design.n0)  # Your decoder's input.

carried = x.bits - np.logaddexp(0, (2 * bits - 1) * ratios).sum(axis=1).mean() / np.log(2)
print(f"t = {design.t:.3f}: the ratios carry {carried:.3f} bit per point, and the design promised {design.rate:.3f}")
