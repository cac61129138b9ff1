"""Without an outage, a measure on a slow channel is the mean over the words and over the points of a word."""

import itertools

import numpy as np
import pytest

import oracle
import rotacon as rc
import slow_oracle
from rotacon._measures.sampling.fades import fade_sampler

TDL_A = rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=32)
TDL_D = rc.Multipath("tdl-d", bandwidth=5e6, delay_spread=100e-9, subcarriers=15)
ECHO = rc.Multipath(([0, 2e-6], [0, -3]), bandwidth=1e6, subcarriers=9)  # Fewer taps than groups.
CHANNELS = [
    *(rc.SlowFading(fades) for fades in (1, 2, 3, 4)),
    *(rc.SlowFading(fades, rc.Rayleigh(block=2)) for fades in (1, 2, 3, 4)),
    rc.SlowFading(2, rc.Rician(3)),
    rc.SlowFading(3, rc.Rician(3, erasure=0.1)),
    rc.SlowFading(2, rc.Nakagami(0.7, block=2, erasure=0.2)),
    TDL_A,
    TDL_D,
    ECHO,
    rc.Multipath("tdl-e", bandwidth=20e6, delay_spread=30e-9, subcarriers=8, block=2),
    rc.Multipath("tu6", bandwidth=8e6, subcarriers=3),
    rc.Multipath("tdl-d", bandwidth=5e6, delay_spread=100e-9, subcarriers=1),
]
SHAPES = {
    1: rc.pam(4),
    2: rc.qam(16).rotate(rc.rotation(2, 0.4)),
    3: rc.pam(2, 3).rotate(oracle.random_rotation(3)),
    4: rc.qam(4, 4).rotate(oracle.random_rotation(4)),
    6: rc.Constellation(np.random.default_rng(0).normal(size=(8, 6))),
}
# Where a point's fades are those of no fast channel.
COUPLED = [(rc.SlowFading(3, rc.Rician(1)), 4), (rc.SlowFading(2), 3), (TDL_A, 2), (TDL_A, 4), (TDL_D, 4), (ECHO, 4)]


def dims_for(channel, dims=tuple(SHAPES)):
    return [dim for dim in dims if dim % channel.block == 0]


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
def test_the_cutoff_rate_has_its_closed_form_and_is_the_mean_of_plain_draws(channel):
    for dim in dims_for(channel):
        x, snrs = SHAPES[dim], [-10, 8, 35]
        expected = [slow_oracle.cutoff_rate(x, snr_db, channel) for snr_db in snrs]
        np.testing.assert_allclose(rc.cutoff_rate(x, snr_db=snrs, channel=channel), expected, rtol=1e-10)
        points = oracle.unit_noise_points(x, 8)
        squares = (points[:, None] - points).reshape(-1, dim) ** 2 / 4
        powers = slow_oracle.point_fades(channel, dim, 4000, np.random.default_rng(1)) ** 2
        sums = np.exp(-powers @ squares.T).mean(axis=1)
        oracle.assert_mean_is(sums, 2 ** -rc.cutoff_rate(x, snr_db=8, channel=channel), 0, "the cutoff sum")


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
def test_capacities_and_error_rates_match_plain_sampling(channel):
    settings = {"snr_db": 9, "channel": channel, "rng": 0}
    for dim in dims_for(channel, (1, 2, 4)):
        x = SHAPES[dim]
        plain = slow_oracle.receiver(x, 9, channel)
        oracle.assert_mean_is(plain["cm"], *rc.cm_capacity(x, tol=3e-3, **settings), "CM")
        oracle.assert_mean_is(plain["bicm"], *rc.bicm_capacity(x, tol=3e-3, **settings), "BICM")
        oracle.assert_mean_is(plain["wrong"], *rc.error_rate(x, **settings).ser, "the SER")


@pytest.mark.parametrize("channel", [rc.SlowFading(1), rc.SlowFading(2), rc.SlowFading(3), TDL_A, TDL_D], ids=repr)
def test_a_product_is_not_parted_where_its_factors_share_or_correlate_their_fades(channel):
    x = rc.qam(4, 4)
    assert rc.cutoff_rate(x, snr_db=8, channel=channel) == pytest.approx(slow_oracle.cutoff_rate(x, 8, channel))
    wrong = slow_oracle.receiver(x, 4, channel)["wrong"]
    oracle.assert_mean_is(wrong, *rc.error_rate(x, snr_db=4, channel=channel, rng=0).ser, "the SER")


@pytest.mark.parametrize(("channel", "dim"), COUPLED, ids=repr)
@pytest.mark.parametrize("snr_db", [12, 45])
def test_a_rare_error_has_craigs_value_and_a_narrow_bar(channel, dim, snr_db):
    direction = np.array([1, 0.3, -0.02, 0.6])[:dim]
    x = rc.Constellation([direction, -direction])
    nodes, weights = np.polynomial.legendre.leggauss(48)
    u = oracle.unit_noise_points(x, snr_db)[0] ** 2 / np.sin((nodes[:, None] + 1) * np.pi / 4) ** 2
    expected = weights @ slow_oracle.mean_tilt(channel, u) / 4
    value, stderr = rc.error_rate(x, snr_db=snr_db, channel=channel, rng=0).ser
    assert abs(value - expected) < 4 * stderr < 0.1 * expected


@pytest.mark.parametrize(("channel", "dim"), COUPLED, ids=repr)
def test_a_ladder_finds_the_deep_fades_and_weighs_them_back(channel, dim):
    ladder = fade_sampler(channel, dim).ladder(1e4, is_even=True)
    powers, weights = ladder.draw(np.random.default_rng(0).random((ladder.uniforms_per_draw, 40_000)))
    u = np.array([[0, 0, 0, 0], [1, 0.2, 3, 1], [3e3, 1, 0, 0], [1e3, 3e3, 0, 1]])[:, :dim]
    for samples, expected in zip(np.exp(-u @ powers) * weights, slow_oracle.mean_tilt(channel, u), strict=True):
        oracle.assert_mean_is(samples, expected, 0, "the weighted mean")
        assert samples.std() < 20 * expected


@pytest.mark.parametrize("channel", [rc.SlowFading(2), rc.SlowFading(3), TDL_A, TDL_D, ECHO], ids=repr)
@pytest.mark.parametrize("x", [rc.qam(8), rc.qam(16), rc.qam(16, 4)], ids=["8", "16", "4D"])
def test_scans_interpolate_and_fold_only_as_the_channel_allows(channel, x):
    t, snrs = np.linspace(-1, np.pi, 600), np.linspace(-5, 30, 80)
    table = rc.scan(x, t, snr_db=snrs, channel=channel)
    rough = rc.scan(x, t, snr_db=snrs, channel=channel, tol=1e-4)
    np.testing.assert_allclose(rough, table, rtol=0, atol=1e-4)
    for row, column in np.random.default_rng(0).integers([600, 80], size=(8, 2)):
        listed = x.rotate(rc.rotation(x.dim, t[row])).points
        assert table[row, column] == pytest.approx(
            rc.cutoff_rate(listed, snr_db=snrs[column], channel=channel), abs=1e-11
        )


@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
def test_axes_are_alike_only_if_whole_words_cannot_tell_them_apart(channel):
    for dim in dims_for(channel, (2, 3, 4)):
        kinds, met = channel.axis_kinds(dim), slow_oracle.fades_met(channel, dim)
        assert channel.independent_width(dim) == dim
        assert channel.ignores_rotation(dim) == (met == met[:, :1]).all()
        amplitudes = slow_oracle.words(channel, 4000, np.random.default_rng(0))[:, met]
        weights = 3.0 ** np.arange(dim)
        for first, second in itertools.combinations(range(dim), 2):
            if kinds[first] == kinds[second]:
                swapped = weights.copy()
                swapped[[first, second]] = weights[[second, first]]
                spreads = [
                    (np.log1p(amplitudes**2 @ w).mean(axis=1) - np.log1p(w.sum())) ** 2 for w in (weights, swapped)
                ]
                oracle.assert_mean_is(spreads[0] - spreads[1], 0, 0, "the change of a word's spread")
