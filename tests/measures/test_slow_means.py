"""Without an outage, a measure on a slow channel is the mean over the words and over the points of a word."""

import itertools

import numpy as np
import pytest

import oracle
import rotacon as rc
import slow_oracle
from rotacon._measures.cutoff import sampling, sums
from rotacon._measures.receiver import tally
from rotacon._measures.sampling.fades import fade_sampler
from rotacon._model.channels import pair_term_of

TDL_A = rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=32)
TDL_D = rc.Multipath("tdl-d", bandwidth=5e6, delay_spread=100e-9, subcarriers=15)
ECHO = rc.Multipath(([0, 2e-6], [0, -3]), bandwidth=1e6, subcarriers=9)  # Fewer taps than groups.


def measured(rows, columns, **options):
    """Rayleigh fades whose columns differ in power."""
    powers = np.random.default_rng(rows).exponential(size=(rows, columns))
    return rc.Measured(np.sqrt(powers) * np.linspace(0.5, 1.5, columns), **options)


FEW_ROWS = measured(40, 3)
MANY_ROWS = measured(3000, 5)  # More than a search sums over.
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
    FEW_ROWS,
    measured(1, 2),
    measured(9, 4, block=2, normalize=False),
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
        by_draw = np.exp(-powers @ squares.T).mean(axis=1)
        oracle.assert_mean_is(by_draw, 2 ** -rc.cutoff_rate(x, snr_db=8, channel=channel), 0, "the cutoff sum")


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
def test_only_capacities_add_over_factors_that_share_or_correlate_their_fades(channel):
    x = rc.qam(4, 4)
    assert rc.cutoff_rate(x, snr_db=8, channel=channel) == pytest.approx(slow_oracle.cutoff_rate(x, 8, channel))
    plain = slow_oracle.receiver(x, 4, channel)
    oracle.assert_mean_is(plain["wrong"], *rc.error_rate(x, snr_db=4, channel=channel, rng=0).ser, "the SER")
    capacity = rc.cm_capacity(x, snr_db=4, channel=channel, rng=0)
    oracle.assert_mean_is(plain["cm"], *capacity, "CM")
    assert capacity.stderr < 1e-4  # It adds over the axes all the same, and so is integrated.


@pytest.mark.parametrize(("channel", "dim"), [*COUPLED, (FEW_ROWS, 4), (MANY_ROWS, 2)], ids=repr)
@pytest.mark.parametrize("snr_db", [12, 36])
def test_a_rare_error_has_craigs_value_and_a_narrow_bar(channel, dim, snr_db):
    direction = np.array([1, 0.3, -0.02, 0.6])[:dim]
    x = rc.Constellation([direction, -direction])
    nodes, weights = np.polynomial.legendre.leggauss(96)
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


def test_many_measured_rows_give_an_exact_cutoff_rate_and_the_best_angle():
    x, t = rc.qam(4), np.linspace(0, np.pi, 91)
    plain = [slow_oracle.cutoff_rate(x.rotate(rc.rotation(2, angle)), 25, MANY_ROWS) for angle in t]
    np.testing.assert_allclose(rc.scan(x, t, snr_db=25, channel=MANY_ROWS), plain, rtol=1e-11)
    assert rc.cutoff_rate(x, snr_db=25, channel=MANY_ROWS) == pytest.approx(plain[0], rel=1e-11)
    design = rc.optimize_rotation(x, snr_db=25, channel=MANY_ROWS, rng=0)
    assert design.stderr == 0
    assert 2 - design.rate < 1.01 * (2 - max(plain))
    assert (
        rc.certify(x, rc.best_angle(x, snr_db=25, channel=MANY_ROWS).matrix, snr_db=25, channel=MANY_ROWS).kind
        == "maximum"
    )


def test_a_sample_of_measured_rows_favours_the_weak_ones_and_weighs_them_back(monkeypatch):
    monkeypatch.setattr(sums, "affordable_term", lambda channel, route, *_: pair_term_of(channel, route.dim))
    x = rc.qam(4).rotate(rc.rotation(2, 0.5))
    expected = slow_oracle.cutoff_rate(x, 30, MANY_ROWS)
    with pytest.warns(RuntimeWarning, match="not exact"):
        assert 2 - rc.cutoff_rate(x, snr_db=30, channel=MANY_ROWS) == pytest.approx(2 - expected, rel=0.1)
    value, stderr = rc.estimate_cutoff_rate(x, snr_db=30, channel=MANY_ROWS, rng=0)
    assert abs(value - expected) < 4 * stderr < 0.2 * (2 - expected)


def test_rare_errors_among_many_measured_rows_come_from_the_weak_ones(monkeypatch):
    settings = {"snr_db": 22, "channel": MANY_ROWS, "rng": 0}
    x = rc.qam(4).rotate(rc.rotation(2, 0.5))
    monkeypatch.setattr(tally, "_confusions_pay", lambda *_: True)
    by_pairs = rc.cm_capacity(x, tol=3e-5, **settings)
    monkeypatch.setattr(tally, "_confusions_pay", lambda *_: False)
    by_rows = rc.cm_capacity(x, **settings)
    assert (
        abs(by_rows.value - by_pairs.value) < 4 * np.hypot(by_rows.stderr, by_pairs.stderr) < 0.2 * (2 - by_pairs.value)
    )


def test_too_many_groups_for_a_closed_form_are_sampled():
    x = rc.Constellation(np.random.default_rng(0).normal(size=(4, 14)))
    value, stderr = rc.estimate_cutoff_rate(x, snr_db=0, channel=TDL_D, tol=1e-3, rng=0)
    assert abs(value - slow_oracle.cutoff_rate(x, 0, TDL_D)) < 4 * stderr


@pytest.mark.parametrize("channel", [rc.SlowFading(3), TDL_D, FEW_ROWS], ids=repr)
@pytest.mark.parametrize("snr_db", [3, 22])
def test_the_samplers_of_a_large_product_agree_with_its_sum(channel, snr_db, monkeypatch):
    monkeypatch.setattr(sampling, "_EXACT_SECONDS", 0)
    x = rc.qam(16, 4).rotate(oracle.random_rotation(4))
    value, stderr = rc.estimate_cutoff_rate(x, snr_db=snr_db, channel=channel, rng=0)
    assert value == pytest.approx(rc.cutoff_rate(x, snr_db=snr_db, channel=channel), abs=4 * stderr)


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
