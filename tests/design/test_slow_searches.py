"""Every search takes every slow channel, and without an outage it raises the mean over the words."""

import pickle

import numpy as np
import pytest

import oracle
import rotacon as rc
import slow_oracle

CHANNELS = [
    rc.SlowFading(2),
    rc.SlowFading(3, rc.Rician(1, erasure=0.02)),
    rc.Multipath("tdl-d", bandwidth=5e6, delay_spread=100e-9, subcarriers=15),
    rc.Measured(np.random.default_rng(0).rayleigh(size=(30, 3)) * [0.5, 1, 1.5]),
]
SEARCHES = {
    "angle": lambda **settings: rc.best_angle(rc.qam(4, 4), **settings),
    "rotation": lambda **settings: rc.optimize_rotation(rc.qam(4, 4), starts=2, **settings),
    "levels": lambda **settings: rc.optimize_levels(16, rotate="family", **settings),
    "points": lambda **settings: rc.optimize_points(8, effort=0.02, **settings),
    "probabilities": lambda **settings: rc.optimize_probabilities(rc.qam(16), **settings),
}
CAPACITY_SEARCHES = {
    "angle": lambda **settings: rc.best_angle(rc.qam(4), metric="cm", **settings),
    "levels": lambda **settings: rc.optimize_levels(16, rotate=None, metric="bicm", **settings),
    "labels": lambda **settings: rc.optimize_labels(rc.psk(8).points, effort=0.02, **settings),
}
each_channel = pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.in_words)


@each_channel
@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_for_the_cutoff_rate_gains_by_plain_code_and_keeps_its_channel(search, channel):
    design = SEARCHES[search](snr_db=9, channel=channel, rng=0)
    rate = slow_oracle.cutoff_rate(design.constellation, 9, channel)
    assert rate == pytest.approx(design.rate, rel=1e-10)
    assert rate > design.baseline + 1e-4
    assert design.channel == channel == pickle.loads(pickle.dumps(design)).channel


@each_channel
@pytest.mark.parametrize("search", CAPACITY_SEARCHES)
def test_a_search_for_a_capacity_reports_what_plain_code_measures(search, channel):
    design = CAPACITY_SEARCHES[search](snr_db=6, channel=channel, rng=0)
    rates = slow_oracle.receiver(design.constellation, 6, channel)[design.metric]
    oracle.assert_mean_is(rates, design.rate, design.stderr, "the rate")
    assert design.gain >= 0
    assert design.channel == channel


@each_channel
def test_the_best_angle_is_that_of_a_dense_scan_and_the_best_rotation_is_certified(channel):
    x = rc.qam(4, 4)
    best = max(slow_oracle.cutoff_rate(x.rotate(rc.rotation(4, t)), 9, channel) for t in np.linspace(0, np.pi, 61))
    assert best - 1e-12 <= rc.best_angle(x, snr_db=9, channel=channel).rate < best + 1e-3
    matrix = rc.optimize_rotation(x, snr_db=9, channel=channel, starts=2, rng=0).matrix
    assert rc.certify(x, matrix, snr_db=9, channel=channel).kind == "maximum"


@each_channel
def test_the_snr_for_a_rate_a_gain_and_a_scan_of_capacities_match_plain_code(channel):
    x, settings = rc.qam(4).rotate(rc.rotation(2, 0.5)), {"channel": channel, "rng": 0}
    needed = rc.required_snr(x, 1.5, **settings)
    gain = rc.gain_db(x, rc.qam(4), rate=1.5, **settings)
    assert slow_oracle.cutoff_rate(x, needed, channel) == pytest.approx(1.5)
    assert slow_oracle.cutoff_rate(rc.qam(4), needed + gain, channel) == pytest.approx(1.5)
    needed = rc.required_snr(x, 1.9, metric="bicm", **settings)
    rates = slow_oracle.receiver(x, needed, channel)["bicm"]
    oracle.assert_mean_is(rates, 1.9, 1e-3, "BICM")
    value, stderr = rc.scan(rc.qam(4), [0, 0.5], snr_db=float(needed), metric="bicm", **settings)
    oracle.assert_mean_is(rates, value[1], stderr[1], "the scan")
