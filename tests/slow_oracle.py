"""Plain slow channels, from the rule that deals a word's fades to its coordinates and from the taps."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline, RectBivariateSpline
from scipy.special import entr, softmax

import oracle
import rotacon as rc
from rotacon._model.channels.profiles import standard_profiles


def fades_met(channel, dim):
    """For each point of a word, the fade that each coordinate meets. A longer word would only repeat the rows."""
    fades = channel.subcarriers if isinstance(channel, rc.Multipath) else channel.fades
    points, groups = fades, dim // channel.block
    return (np.arange(dim) // channel.block * points + np.arange(points)[:, None]) * fades // (groups * points)


def tap_responses(channel):
    """The response at each subcarrier to the line of sight, and to each scattered tap at its mean power."""
    if isinstance(channel.profile, str):
        delays, powers_db, _, has_sight = standard_profiles()[channel.profile]
    else:
        (delays, powers_db), has_sight = channel.profile, False
    powers = 10 ** (np.array(powers_db) / 10)
    frequencies = np.arange(channel.subcarriers) * channel.bandwidth / channel.subcarriers
    responses = np.exp(-2j * np.pi * np.outer(frequencies, delays) * (channel.delay_spread or 1))
    responses *= np.sqrt(powers / powers.sum())
    return responses[:, 0] * has_sight, responses[:, int(has_sight) :]


def words(channel, count, rng):
    """Amplitudes, words by fades."""
    if isinstance(channel, rc.SlowFading):
        return oracle.draw_fades(channel.law, (count, channel.fades * channel.block), rng)[:, :: channel.block]
    if isinstance(channel, rc.Measured):
        return channel.amplitudes[rng.integers(channel.draws, size=count)]
    sight, scatter = tap_responses(channel)
    return np.abs(sight + (rng.normal(scale=0.5**0.5, size=(count, scatter.shape[1], 2)) @ [1, 1j]) @ scatter.T)


def point_fades(channel, dim, count, rng):
    """Those of one point at random from each of so many words."""
    met = fades_met(channel, dim)
    return np.take_along_axis(words(channel, count, rng), met[rng.integers(len(met), size=count)], axis=1)


def mean_tilt(channel, u):
    """The mean of exp(-sum(h^2 u)) for each row of u, in closed form."""
    terms = []
    for met in fades_met(channel, u.shape[1]):
        if isinstance(channel, rc.SlowFading):
            by_fade = (u @ (met[:, None] == np.unique(met))).repeat(channel.block, axis=1) / channel.block
            terms.append(oracle.bhattacharyya(np.sqrt(by_fade), 0.25, channel.law))
        elif isinstance(channel, rc.Measured):
            terms.append(np.exp(-u @ channel.amplitudes[:, met].T ** 2).mean(axis=1))
        else:
            sight, scatter = (response[met] for response in tap_responses(channel))
            matrices = np.eye(len(met)) + u[:, :, None] * (scatter @ scatter.conj().T)
            exponents = np.linalg.solve(matrices, (u * sight)[..., None])[..., 0] @ sight.conj()
            terms.append((np.exp(-exponents) / np.linalg.det(matrices)).real)
    return np.mean(terms, axis=0)


def cutoff_rate(x, snr_db, channel):
    points, p = oracle.unit_noise_points(x, snr_db), oracle.probabilities_of(x)
    first, second = np.triu_indices(x.size, 1)
    terms = mean_tilt(channel, (points[first] - points[second]) ** 2 / 4)
    return -np.log2(p @ p + 2 * (p[first] * p[second]) @ terms)


def receiver(x, snr_db, channel, count=20_000):
    """For each of some transmissions: the mutual information, the GMI, and whether the likeliest point is wrong."""
    rng, points, p = np.random.default_rng(5), oracle.unit_noise_points(x, snr_db), oracle.probabilities_of(x)
    sent, h = rng.choice(x.size, size=count, p=p), point_fades(channel, x.dim, count, rng)
    y = h * points[sent] + rng.normal(scale=0.5**0.5, size=h.shape)
    posterior = softmax(np.log(p) + 2 * (y * h) @ points.T - h**2 @ points.T**2, axis=1)
    ones = (posterior @ oracle.bits_of(x)).clip(0, 1)
    return {
        "cm": (entr(p).sum() - entr(posterior).sum(axis=1)) / np.log(2),
        "bicm": (entr(p).sum() - (entr(ones) + entr(1 - ones)).sum(axis=1)) / np.log(2),
        "wrong": posterior.argmax(axis=1) != sent,
    }


def capacity_under(points, p, bits, gains, metric, nodes=24):
    """For each row of gains, by Gauss-Hermite quadrature. The points are in units where N0 = 1."""
    dim = points.shape[1]
    roots, weights = np.polynomial.hermite.hermgauss(nodes)
    places = np.indices((nodes,) * dim).reshape(dim, -1).T
    weights = weights[places].prod(axis=1) / np.pi ** (dim / 2)
    noise, weights = roots[places][weights > 1e-9], weights[weights > 1e-9]
    capacities = []
    for h in gains:
        apart = h * (points[:, None] - points)
        posterior = softmax(np.log(p) - (apart**2).sum(axis=2) - 2 * np.moveaxis(apart @ noise.T, 2, 0), axis=2)
        if metric == "bicm":
            ones = (posterior @ bits).clip(0, 1)
            posterior = np.concatenate([ones, 1 - ones], axis=2)
        capacities.append((entr(p).sum() - weights @ entr(posterior).sum(axis=2) @ p) / np.log(2))
    return np.array(capacities)


def capacity_of(x, metric, nodes=24):
    """As a function of rows of received amplitudes: the fades times the square root of the SNR."""
    bits = oracle.bits_of(x) if metric == "bicm" else None
    points, p = oracle.unit_noise_points(x, 0), oracle.probabilities_of(x)
    return lambda gains: capacity_under(points, p, bits, gains, metric, nodes)


@cache
def tabulated_capacity(x, metric):
    """The same by splines, for one or two dimensions."""
    grid = np.linspace(-30, 36, 34 if x.dim == 2 else 200)
    gains = 10 ** (np.stack(np.meshgrid(*[grid] * x.dim, indexing="ij"), axis=-1).reshape(-1, x.dim) / 20)
    table = capacity_of(x, metric, 20 if x.dim == 2 else 80)(gains).reshape((len(grid),) * x.dim)
    spline = RectBivariateSpline(grid, grid, table).ev if x.dim == 2 else CubicSpline(grid, table)
    return lambda gains: spline(*(20 * np.log10(np.maximum(gains, 1e-9))).clip(grid[0], grid[-1]).T)


def word_capacities(part, copies, metric, channel, amplitudes, snr_db):
    """Of the product of so many copies of `part`, for each row of a word's amplitudes."""
    met, repeats = np.unique(fades_met(channel, part.dim * copies), axis=0, return_counts=True)
    gains = amplitudes[:, met].reshape(-1, part.dim) * 10 ** (snr_db / 20)
    by_stretch = tabulated_capacity(part, metric)(gains).reshape(len(amplitudes), len(met), copies).sum(axis=2)
    return by_stretch @ repeats / repeats.sum()


def counted_outage(part, copies, metric, channel, rate, snr_db, count):
    """By plain Monte Carlo, with its standard error."""
    amplitudes = words(channel, count, np.random.default_rng(11))
    share = (word_capacities(part, copies, metric, channel, amplitudes, snr_db) < rate).mean()
    return share, np.sqrt(share * (1 - share) / count)
