"""A coded link put together from its parts, as you would to add a stage of your own. `simulate` is far quicker."""

import numpy as np

import rotacon as rc

rng = np.random.default_rng(1)
x, code, snr_db = rc.standard("dvb-t2:qam16"), rc.ldpc("5g-nr:800/1200"), 12
n0, order = x.energy / 10 ** (snr_db / 10), rng.permutation(code.n)

messages = rng.integers(2, size=(500, code.k))
sent = rc.modulate(x, code.encode(messages)[:, order].reshape(len(messages), -1, x.bits))
fades = rng.rayleigh(np.sqrt(0.5), sent.shape)
received = fades * sent + rng.normal(0, np.sqrt(n0 / 2), sent.shape)
ratios = rc.llr(x, received, h=fades, n0=n0).reshape(len(messages), -1)
failed = ((code.decode(ratios[:, np.argsort(order)]) < 0) != messages).any(axis=1)

value, stderr = rc.simulate(x, code, snr_db=snr_db, interleaver=order, rng=1).fer
print(f"{failed.mean():.3f} of the frames failed; simulate gives {value:.3f} +- {stderr:.3f}")
