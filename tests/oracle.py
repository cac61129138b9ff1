"""Slow, plain versions of the formulas, and inputs to try them on."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import entr, softmax
from scipy.stats import special_ortho_group

import rotacon as rc

CHANNELS = [
    rc.Rayleigh(),
    rc.Rayleigh(block=2),
    rc.Rayleigh(erasure=0.2),
    rc.Rician(3),
    rc.Rician(1.5, block=2, erasure=0.1),
    rc.Nakagami(0.7),
    rc.Nakagami(2.5, erasure=0.3),
    rc.AWGN(),
    rc.AWGN([1, 0.3, -2, 0]),
]
seeds = st.integers(0, 2**32 - 1)
decibels = st.floats(-40, 100)


@st.composite
def clouds(draw, max_size=70, dims=(1, 2, 3, 4, 5, 6, 8, 16, 19)):
    shape = draw(st.integers(2, max_size)), draw(st.sampled_from(dims))
    return np.random.default_rng(draw(seeds)).standard_normal(shape)


def named(name, dim):
    return rc.qam(int(name[3:]), dim) if name[0] == "q" else rc.nuqam([float(a) for a in name[6:].split(",")], dim)


def random_rotation(dim, seed=0):
    return special_ortho_group.rvs(dim, random_state=seed) if dim > 1 else np.eye(1)


def n0_at(points, ebn0_db):
    return (points**2).sum(axis=1).mean() / np.log2(len(points)) / 10 ** (ebn0_db / 10)


def pair_sum(points, n0, channel=None):
    """S - 1."""
    first, second = np.triu_indices(len(points), 1)
    return 2 * bhattacharyya(points[first] - points[second], n0, channel).sum() / len(points)


def bhattacharyya(differences, n0, channel=None):
    """The product of g(u) over the coordinates of each difference."""
    u = differences**2 / (4 * n0)
    channel = channel or rc.Rayleigh()
    if isinstance(channel, rc.AWGN):
        return np.exp(-u * np.square(channel.gains or 1)).prod(axis=1)
    u = u.reshape(len(u), -1, channel.block).sum(axis=2)
    if isinstance(channel, rc.Nakagami):
        g = (1 + u / channel.m) ** -channel.m
    else:
        k = getattr(channel, "k", 0)
        g = (1 + k) / (1 + k + u) * np.exp(-k * u / (1 + k + u))
    return (channel.erasure + (1 - channel.erasure) * g).prod(axis=1)


def cutoff_rate(points, n0, channel=None, probabilities=None):
    if probabilities is None:
        return np.log2(len(points)) - np.log1p(pair_sum(points, n0, channel)) / np.log(2)
    p = np.asarray(probabilities)
    first, second = np.triu_indices(len(points), 1)
    return -np.log2(p @ p + 2 * (p[first] * p[second]) @ bhattacharyya(points[first] - points[second], n0, channel))


def probabilities_of(x):
    return np.full(x.size, 1 / x.size) if x.probabilities is None else x.probabilities


def unit_noise_points(x, snr_db):
    """The points of `x`, scaled so that N0 = 1 gives this SNR."""
    energy = probabilities_of(x) @ (x.points**2).sum(axis=1)
    return x.points * np.sqrt(10 ** (snr_db / 10) * x.dim / 2 / energy)


def bits_of(x):
    return x.labels[:, None] >> np.arange(x.bits)[::-1] & 1


def transmit(x, n0, count, seed):
    """Rayleigh fading: the indices sent, the fades, and what is received."""
    rng = np.random.default_rng(seed)
    sent, h = rng.integers(x.size, size=count), np.sqrt(rng.exponential(size=(count, x.dim)))
    return sent, h, h * x.points[sent] + rng.normal(scale=np.sqrt(n0 / 2), size=h.shape)


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual.points, expected.points)
    np.testing.assert_array_equal(actual.labels, expected.labels)


def assert_rotation(q):
    np.testing.assert_allclose(q @ q.T, np.eye(len(q)), rtol=0, atol=1e-12)
    assert abs(np.linalg.det(q) - 1) < 1e-12


def interleaved_blocks(m, dim, q):
    """m-QAM under copies of `q` whose coordinates alternate. Its rate is that of one block times their number."""
    order = np.arange(dim).reshape(-1, len(q)).T.ravel()
    return rc.qam(m, dim).rotate(np.kron(np.eye(dim // len(q)), q)[np.ix_(order, order)])


def grid_cutoff_rate(levels, q, n0):
    """For uniform PAM on every axis and Rayleigh fading, by a plain sum over the differences."""
    dim, total = len(q), 0.0
    rest = np.indices((2 * levels - 1,) * (dim - 1)).reshape(dim - 1, -1).T - (levels - 1)
    turned, weights = 2.0 * rest @ q.T[1:], (1 - np.abs(rest) / levels).prod(axis=1)
    for first in range(1 - levels, levels):
        total += (
            (1 - abs(first) / levels)
            * weights
            @ (1 / (1 + (turned + 2 * first * q[:, 0]) ** 2 / (4 * n0)).prod(axis=1))
        )
    return dim * np.log2(levels) - np.log2(total)


def shaped(x, seed=0, spread=1.0):
    """With probabilities that have no structure."""
    weights = np.exp(spread * np.random.default_rng(seed).standard_normal(x.size))
    return x.with_probabilities(weights / weights.sum())


def boltzmann(x, nu):
    weights = np.exp(-nu * (x.points**2).sum(axis=1))
    return x.with_probabilities(weights / weights.sum())


def draw_fades(channel, shape, rng):
    if isinstance(channel, rc.AWGN):
        return np.broadcast_to(channel.gains or 1.0, shape)
    shape = (shape[0], shape[1] // channel.block)
    if isinstance(channel, rc.Nakagami):
        powers = rng.gamma(channel.m, 1 / channel.m, shape)
    else:
        k = getattr(channel, "k", 0)
        powers = np.abs(np.sqrt(k) + rng.normal(scale=0.5**0.5, size=(*shape, 2)) @ [1, 1j]) ** 2 / (1 + k)
    return np.repeat(np.sqrt(powers) * (rng.random(shape) >= channel.erasure), channel.block, axis=1)


def capacities(x, snr_db, channel, count, seed=0):
    """CM and BICM capacity with their errors, from every point's likelihood in float64."""
    rng, points, bits = np.random.default_rng(seed), x.points, bits_of(x).astype(float)
    points, losses = points * np.sqrt(10 ** (snr_db / 10) * x.dim / 2 / (points**2).sum(axis=1).mean()), []
    for _ in range(count // 200):
        h = draw_fades(channel, (200, x.dim), rng)
        y = h * points[rng.integers(x.size, size=200)] + rng.normal(scale=0.5**0.5, size=h.shape)
        p = softmax(2 * (y * h) @ points.T - h**2 @ points.T**2, axis=1)
        losses.append([entr(p).sum(axis=1), (entr(p @ bits) + entr(p @ (1 - bits))).sum(axis=1)])
    return [(x.bits - loss.mean(), loss.std() / np.sqrt(loss.size)) for loss in np.hstack(losses) / np.log(2)]


def rate_samples(x, snr_db, metric, channel, count=4000):
    """Independent samples whose mean is the rate: the cutoff rate, the mutual information ("cm") or the GMI ("bicm").

    The cutoff rate is exact, so its samples are equal. For the others, a sample is one draw of the fades and the noise,
    under which every point is sent. Every call makes the same draws, so the difference of two has a small error.
    """
    points = unit_noise_points(x, snr_db)
    if metric == "cutoff":
        return np.full(count, cutoff_rate(points, 1, channel, x.probabilities))
    is_sent = probabilities_of(x) > 0
    points = points[is_sent]
    p = probabilities_of(x)[is_sent]
    rng = np.random.default_rng(0)
    h = draw_fades(channel, (count, x.dim), rng)
    noise = rng.normal(scale=0.5**0.5, size=h.shape)
    bits = bits_of(x)[is_sent] if metric == "bicm" else None
    equivocation = np.zeros(count)
    for sent, probability in zip(points, p, strict=True):
        differences = (sent - points).T
        posterior = softmax(np.log(p) - h**2 @ differences**2 - 2 * (h * noise) @ differences, axis=1)
        marginals = posterior if bits is None else posterior @ np.hstack([bits, 1 - bits])
        equivocation += probability * entr(marginals).sum(axis=1)
    return (entr(p).sum() - equivocation) / np.log(2)


def assert_mean_is(samples, value, stderr, name):
    """Within four standard errors of both sides, and what rounding and fades too rare to be drawn may add."""
    tolerance = 4 * np.hypot(samples.std() / np.sqrt(len(samples)), stderr) + 1e-8
    assert abs(samples.mean() - value) <= tolerance, f"{name} is {samples.mean()} +- {tolerance}, not {value}"


def measured_gain(design, reference, count=4000):
    """The gain of a design over `reference` and its standard error, by plain code alone.

    It also asserts that the design's own rate, baseline and gain are what plain code measures.
    """
    setting = (design.snr_db, design.metric, design.channel, count)
    rates = rate_samples(design.constellation, *setting)
    baselines = rate_samples(reference, *setting)
    gains = rates - baselines
    assert_mean_is(rates, design.rate, design.stderr, "the rate")
    assert_mean_is(baselines, design.baseline, design.baseline_stderr, "the baseline")
    assert_mean_is(gains, design.gain, design.gain_stderr, "the gain")
    return gains.mean(), gains.std() / np.sqrt(count)


def assert_gains(design, reference, least=0.0, count=4000):
    """By plain code, and beyond four standard errors, the design gains more than `least` bits."""
    gain, stderr = measured_gain(design, reference, count)
    assert gain - 4 * stderr > least


def assert_does_not_lose(design, reference, count=4000):
    gain, stderr = measured_gain(design, reference, count)
    assert gain + 4 * stderr > -1e-12
