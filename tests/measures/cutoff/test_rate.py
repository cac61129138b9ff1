import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import rotacon as rc
from reference import CUTOFF_RATES
from rotacon._measures.cutoff import sums


@pytest.mark.parametrize(("name", "dim", "t", "ebn0_db", "rate"), CUTOFF_RATES)
def test_reference_rates(name, dim, t, ebn0_db, rate):
    x = oracle.named(name, dim)
    assert rc.cutoff_rate(x.rotate(rc.rotation(dim, t)), ebn0_db=ebn0_db) == pytest.approx(rate, abs=1e-10)
    assert rc.scan(x, t, ebn0_db=ebn0_db) == pytest.approx(rate, abs=1e-10)


@given(oracle.clouds(300), oracle.decibels)
def test_the_rate_matches_a_plain_sum(points, ebn0_db):
    expected = oracle.cutoff_rate(points, oracle.n0_at(points, ebn0_db))
    assert rc.cutoff_rate(points, ebn0_db=ebn0_db) == pytest.approx(expected, abs=1e-12)


@given(oracle.clouds(), st.sampled_from(oracle.CHANNELS[:1] + oracle.CHANNELS[2:4] + oracle.CHANNELS[5:8]))
def test_the_rate_is_bounded_and_grows_with_snr(points, channel):
    rates = rc.cutoff_rate(points, ebn0_db=np.r_[-300, -40:101:10, 300], channel=channel)
    assert 0 <= rates[0] <= rates[-1] <= np.log2(len(points)) + 1e-15
    assert (np.diff(rates) >= -1e-14).all()


@given(oracle.clouds(), oracle.decibels, st.floats(-140, 140))
def test_scale_does_not_matter_at_fixed_ebn0(points, ebn0_db, exponent):
    expected = rc.cutoff_rate(points, ebn0_db=ebn0_db)
    assert rc.cutoff_rate(points * 10**exponent, ebn0_db=ebn0_db) == pytest.approx(expected, abs=1e-12)


@given(oracle.clouds(), oracle.seeds)
def test_shifts_order_and_flips_do_not_matter_at_fixed_n0(points, seed):
    rng, dim = np.random.default_rng(seed), points.shape[1]
    moved = rng.permutation(points) * rng.choice([-1, 1], dim) + 30 * rng.standard_normal(dim)
    assert rc.cutoff_rate(moved, n0=0.3) == pytest.approx(rc.cutoff_rate(points, n0=0.3), abs=1e-12)


@given(oracle.clouds(12), oracle.clouds(12))
def test_rates_add_over_unrotated_products(first, second):
    x, expected = rc.product(first, second), oracle.cutoff_rate(first, 0.7) + oracle.cutoff_rate(second, 0.7)
    assert [rc.cutoff_rate(x, n0=0.7), rc.cutoff_rate(x.points, n0=0.7)] == pytest.approx([expected] * 2, abs=1e-12)


def test_the_three_noise_keywords_agree():
    x, expected = rc.qam(16, 4), oracle.cutoff_rate(rc.qam(16, 4).points, 0.25)
    rates = [rc.cutoff_rate(x, **noise) for noise in ({"n0": 0.25}, {"ebn0_db": 10}, {"snr_db": 10 * np.log10(40)})]
    assert rates == pytest.approx([expected] * 3, abs=1e-12)


def test_results_take_the_shape_of_angles_and_noise():
    x = rc.qam(4)
    assert type(rc.cutoff_rate(x, ebn0_db=np.float32(3))) is type(rc.scan(x, 0.1, n0=1)) is float
    assert rc.scan(x, np.zeros((2, 3)), snr_db=np.ones((4, 1))).shape == (2, 3, 4, 1)
    assert rc.scan(x, [], snr_db=[1, 2]).shape == rc.scan(x, [1, 2], snr_db=[]).T.shape == (0, 2)


def test_independent_blocks_are_exact_in_any_dimension():
    block = rc.qam(4, 8).rotate(rc.rotation(8, 1.2))
    assert rc.cutoff_rate(rc.product(*[block] * 16), ebn0_db=4) == pytest.approx(16 * 5.804487264518223, abs=1e-10)


def test_65536_unstructured_points_are_within_the_limits():
    parts = np.random.default_rng(0).standard_normal((2, 256, 1))
    points = rc.product(*parts).points + np.random.default_rng(1).normal(scale=1e-13, size=(65536, 2))
    assert rc.cutoff_rate(points, n0=0.1) == pytest.approx(sum(oracle.cutoff_rate(p, 0.1) for p in parts), abs=1e-11)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "exactly one.*none"),
        ({"n0": 1, "snr_db": 2}, "snr_db and n0"),
        ({"n0": 0}, "positive"),
        ({"ebn0_db": [1, np.nan]}, "ebn0_db must be finite"),
        ({"snr_db": 1e6}, "300 dB"),
        ({"snr_db": "8"}, "numbers"),
        ({"n0": 1, "channel": "rayleigh"}, "channel"),
        ({"n0": 1, "channel": rc.Rayleigh(block=3)}, "divide"),
        ({"n0": 1, "channel": rc.AWGN([1])}, "gains"),
        ({"n0": 1, "generator": np.eye(2)}, "skew"),
    ],
)
def test_bad_keywords_name_their_cause(keywords, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rc.scan(rc.qam(4), 0, **keywords)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rc.cutoff_rate(rc.qam(4, 32).rotate(rc.rotation(32, 1)), n0=1),
        lambda: rc.scan(rc.qam(16, 16), 1, n0=1),
        lambda: rc.scan(rc.qam(4096, 128), [0, 1], n0=1),
        lambda: rc.cutoff_rate(np.random.default_rng(0).random((4_000_000, 2)), n0=1),
    ],
)
def test_hopeless_sums_are_refused_and_name_the_estimator(call):
    with pytest.raises(ValueError, match=r"too large.*estimate_cutoff_rate"):
        call()


def test_a_kept_sum_goes_with_its_constellation():
    x, before = rc.psk(8), len(sums._KEPT)
    rc.cutoff_rate(x, n0=1)
    assert len(sums._KEPT) == before + 1
    del x
    assert len(sums._KEPT) == before
