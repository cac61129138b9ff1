import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import oracle
import rotacon as rc
from reference import CAPACITIES
from rotacon._measures.receiver import expected_loss

BOTH = (rc.cm_capacity, rc.bicm_capacity)


def assert_agree(first, second):
    assert abs(first[0] - second[0]) <= 4 * np.hypot(first[1], second[1])


@pytest.mark.parametrize(("name", "dim", "t", "ebn0_db", "channel", "cutoff", "cm", "bicm", "stderr"), CAPACITIES)
def test_reference_capacities(name, dim, t, ebn0_db, channel, cutoff, cm, bicm, stderr):
    x = oracle.named(name, dim).rotate(rc.rotation(dim, t))
    assert rc.cutoff_rate(x, ebn0_db=ebn0_db, channel=channel) == pytest.approx(cutoff, abs=1e-10)
    for capacity, expected in zip(BOTH, (cm, bicm), strict=True):
        found = capacity(x, ebn0_db=ebn0_db, channel=channel, rng=1)
        assert found.stderr <= 1e-3
        assert_agree(found, (expected, stderr))


@pytest.mark.parametrize(
    ("m", "snr_db", "expected"),
    [
        (16, 5, (1.97317, 1.93157)),
        (16, 10, (3.16394, 3.16358)),
        (64, 10, (3.26857, 3.16852)),
        (256, 15, (4.7293, 4.57185)),
    ],
)
def test_awgn_capacities_by_axis_and_as_a_rotated_list(m, snr_db, expected):
    x = rc.qam(m)
    for each in (x, rc.Constellation(x.points @ rc.rotation(2, 0.4).T, x.labels)):
        found = [capacity(each, snr_db=snr_db, channel=rc.AWGN()).value for capacity in BOTH]
        assert found == pytest.approx(expected, abs=1e-4)


@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(1, 4), oracle.seeds, st.floats(-10, 25))
def test_the_rates_are_ordered(bits, dim, seed, snr_db):
    rng = np.random.default_rng(seed)
    x = rc.Constellation(rng.standard_normal((2**bits, dim)), rng.permutation(2**bits))
    cm, bicm = (capacity(x, snr_db=snr_db, tol=3e-3, rng=seed) for capacity in BOTH)
    fades = np.sqrt(rng.exponential(size=(400, dim)))
    conditional = [rc.cutoff_rate(x, snr_db=snr_db, channel=rc.AWGN(h)) for h in fades]
    slack = 4 * np.std(conditional) / 20 + 4 * cm.stderr
    assert rc.cutoff_rate(x, snr_db=snr_db) - slack <= np.mean(conditional) <= cm.value + slack
    assert bicm.value - 4 * np.hypot(cm.stderr, bicm.stderr) <= cm.value <= bits


@pytest.mark.parametrize("capacity", BOTH)
def test_rotation_changes_nothing_on_awgn(capacity):
    x = rc.qam(16, 4)
    turned = rc.Constellation(x.points @ oracle.random_rotation(4).T, x.labels)
    assert_agree(*(capacity(each, snr_db=9, channel=rc.AWGN(), rng=1) for each in (x, turned)))


@pytest.mark.parametrize("channel", [rc.Nakagami(1), rc.Rician(0)])
@pytest.mark.parametrize("x", [rc.psk(8), rc.pam(4)])
def test_nakagami_1_and_rician_0_are_rayleigh(x, channel):
    assert rc.cutoff_rate(x, snr_db=9, channel=channel) == pytest.approx(rc.cutoff_rate(x, snr_db=9), abs=1e-13)
    assert_agree(rc.cm_capacity(x, snr_db=9, channel=channel, rng=1), rc.cm_capacity(x, snr_db=9, rng=2))


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("ebn0_db", [2, 14, 40])
def test_sampling_matches_quadrature_on_every_channel(channel, ebn0_db):
    x = rc.qam(8, 4)
    expected = rc.bicm_capacity(x, ebn0_db=ebn0_db, channel=channel, tol=3e-3, rng=1)
    listed = rc.Constellation(x.points, x.labels)
    assert_agree(rc.bicm_capacity(listed, ebn0_db=ebn0_db, channel=channel, tol=3e-3, rng=2), expected)


@pytest.mark.parametrize("ebn0_db", [0, 15, 45])
def test_error_bars_cover_as_often_as_they_claim(ebn0_db):
    def awgn_loss(snr):
        return quad(lambda z: np.logaddexp(0, -4 * snr - np.sqrt(8 * snr) * z) * np.exp(-z * z / 2), -12, 12)[0]

    snr = 10 ** (ebn0_db / 10)
    loss = quad(lambda s: awgn_loss(s) * np.exp(-s / snr) / snr, 0, 40, epsabs=1e-13, points=[1, 5])[0]
    exact, points = 2 - 2 * loss / np.sqrt(2 * np.pi) / np.log(2), rc.qam(4).points
    value, stderr = np.array([rc.cm_capacity(points, ebn0_db=ebn0_db, rng=seed) for seed in range(200)]).T
    assert 0.9 <= np.mean(np.abs(value - exact) < 1.96 * stderr) <= 0.99


@pytest.mark.parametrize("channel", [rc.Rayleigh(), rc.AWGN(), rc.Rician(1e9), rc.Nakagami(40)], ids=repr)
@pytest.mark.parametrize("x", [rc.psk(4), rc.qam(4), rc.qam(4, 4).rotate(rc.rotation(4, 1))])
def test_extreme_snrs_give_the_limits(x, channel):
    value, stderr = rc.bicm_capacity(x, snr_db=[-300, -40, 100, 300], channel=channel, rng=0)
    assert value == pytest.approx([0, x.dim / 2 * 1e-4 / np.log(2), x.bits, x.bits], abs=2e-5)
    assert (stderr > 0).all()


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_a_pruned_product_matches_a_plain_sum_on_every_channel(channel):
    x = rc.product(rc.nuqam([2.5, 2.5, 6]), rc.qam(16)).rotate(oracle.random_rotation(4))
    for capacity, expected in zip(BOTH, oracle.capacities(x, 16, channel, 6000), strict=True):
        assert_agree(capacity(x, snr_db=16, channel=channel, tol=0.01, rng=1), expected)


@pytest.mark.parametrize(("m", "dim", "snr_db"), [(1024, 4, 26), (64, 8, 18)])
def test_the_largest_products_have_the_capacity_of_their_blocks(m, dim, snr_db):
    # A second rotation too small to matter couples the blocks, so that the product is walked whole.
    block = rc.qam(m).rotate(rc.rotation(2, 0.5))
    x = rc.product(*[block] * (dim // 2)).rotate(rc.rotation(dim, 1e-7))
    for capacity, expected in zip(BOTH, oracle.capacities(block, snr_db, rc.Rayleigh(), 20_000), strict=True):
        assert_agree(capacity(x, snr_db=snr_db, tol=0.02, rng=1), np.multiply(expected, dim // 2))


@pytest.mark.parametrize("snr_db", [35, 55])
def test_a_walked_product_keeps_its_relative_accuracy_at_high_snr(snr_db):
    block = rc.qam(16).rotate(rc.rotation(2, 0.5))
    x = rc.product(*[block] * 4).rotate(rc.rotation(8, 1e-9))
    whole, part = (rc.cm_capacity(each, snr_db=snr_db, rng=1) for each in (x, block))
    assert_agree((16 - whole.value, whole.stderr), (4 * (4 - part.value), 4 * part.stderr))
    assert whole.stderr < 0.1 * (16 - whole.value)


def test_an_unrotated_product_of_any_size_goes_factor_by_factor():
    assert_agree(rc.cm_capacity(rc.qam(16, 128), ebn0_db=8), (64 * 3.246179, 64 * 1.3e-5))


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (rc.qam(4).points, "labels"),
        (rc.psk(6), "power of two"),
        (rc.qam(4, 32).rotate(rc.rotation(32, 1)), "too large"),
    ],
)
def test_impossible_bicm_names_its_cause(x, cause):
    with pytest.raises(ValueError, match=cause):
        rc.bicm_capacity(x, n0=1)


def test_a_tolerance_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(expected_loss, "MAX_SECONDS", 0.2)
    with pytest.warns(RuntimeWarning, match="could not reach"):
        rc.cm_capacity(rc.psk(8), n0=1, tol=1e-12, rng=0)
