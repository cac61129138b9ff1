"""The sources of rays, on made-up words whose rare outages have closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import rotacon as rc
import slow_oracle
from rotacon._measures.outage.snr import outage_snrs
from rotacon._measures.outage.word import Crossings, Word


class PowerWord(Word):
    """It fails while some power that it takes from its fades is received below 1."""

    dim, block, rate = 2, 1, 1.0

    def __init__(self, power_of):
        self.power_of = power_of

    def _crossings(self, amplitudes, clusters, seed, progress):
        with np.errstate(divide="ignore"):
            snr_db = -10 * np.log10(self.power_of(amplitudes**2))
        return Crossings(snr_db, np.stack([snr_db, snr_db], axis=1), np.ones(len(snr_db)))

    def seconds(self, clusters, fades):
        return 1e-6


def assert_outage_is(probability, channel, power_of, chance_below):
    def excess(snrs):
        return snrs.one(0).stderr / 0.025

    snr_db, stderr = outage_snrs([PowerWord(power_of)], channel, probability, excess, 0, None).decibels.one(0)
    rarer, likelier = (chance_below(10 ** (-(snr_db + side * 4 * stderr) / 10)) for side in (1, -1))
    assert rarer <= probability <= likelier


@pytest.mark.parametrize("probability", [0.95, 1e-3, 1e-8])
@pytest.mark.parametrize(
    ("fades", "weak", "law", "powers"),
    [
        *((fades, weak, rc.Rayleigh(), stats.expon()) for fades, weak in [(2, 1), (3, 2), (4, 4), (5, 2), (12, 1)]),
        (48, 12, rc.Rayleigh(), stats.expon()),
        (3, 1, rc.Rician(20), stats.ncx2(2, 40, scale=1 / 42)),
        (6, 3, rc.Rician(2), stats.ncx2(2, 4, scale=1 / 6)),
        (4, 3, rc.Nakagami(0.5, erasure=1e-3), stats.gamma(0.5, scale=2)),
        (8, 7, rc.Nakagami(30, erasure=0.03), stats.gamma(30, scale=1 / 30)),
    ],
    ids=lambda value: value if isinstance(value, int) else getattr(value, "kind", ""),
)
def test_so_many_weak_fades_are_as_likely_as_a_binomial_tail(fades, weak, law, powers, probability):
    def chance_below(level):
        return stats.binom.sf(weak - 1, fades, law.erasure + (1 - law.erasure) * powers.cdf(level))

    assert_outage_is(probability, rc.SlowFading(fades, law), lambda g: np.sort(g)[:, weak - 1], chance_below)


@pytest.mark.parametrize("probability", [1e-2, 1e-7])
@pytest.mark.parametrize(("count", "weak"), [(4, 1), (8, 3), (16, 2), (16, 3)])
def test_weak_subcarriers_that_fade_independently_are_as_likely_as_a_binomial_tail(count, weak, probability):
    channel = rc.Multipath((np.arange(count) / 1e6, np.zeros(count)), bandwidth=1e6, subcarriers=count)

    def chance_below(level):
        return stats.binom.sf(weak - 1, count, stats.expon.cdf(level))

    assert_outage_is(probability, channel, lambda g: np.sort(g)[:, weak - 1], chance_below)


@pytest.mark.parametrize("probability", [1e-2, 1e-7])
@pytest.mark.parametrize("subcarriers", [slice(None), slice(2, 6)], ids=["all", "four"])
def test_the_mean_power_of_some_subcarriers_is_a_sum_of_exponentials(subcarriers, probability):
    channel = rc.Multipath("tu6", bandwidth=2e6, subcarriers=16)
    scatter = slow_oracle.tap_responses(channel)[1][subcarriers]
    rates = len(scatter) / np.linalg.svd(scatter, compute_uv=False) ** 2
    # The time that a chain takes through stages of these rates.
    chain = np.diag(np.append(-rates, 0)) + np.diag(rates, 1)
    assert_outage_is(probability, channel, lambda g: g[:, subcarriers].mean(axis=1), lambda t: expm(chain * t)[0, -1])


@pytest.mark.parametrize("probability", [0.9, 1e-2, 1e-6])
@pytest.mark.parametrize("profile", ["tdl-d", "tdl-e"])
def test_one_subcarrier_with_a_line_of_sight_is_rician(profile, probability):
    channel = rc.Multipath(profile, bandwidth=10e6, delay_spread=100e-9, subcarriers=6)
    sight = abs(slow_oracle.tap_responses(channel)[0][0]) ** 2
    powers = stats.ncx2(2, 2 * sight / (1 - sight), scale=(1 - sight) / 2)
    assert_outage_is(probability, channel, lambda g: g[:, 4], powers.cdf)
