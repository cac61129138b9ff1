"""Every measure honours probabilities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

import oracle
import rotacon as rc

TURN = rc.rotation(4, 0.7)
PRODUCT = oracle.boltzmann(rc.qam(16, 4), 0.12).rotate(TURN)
TREE = rc.product(*(oracle.shaped(rc.pam(size), size) for size in (8, 4, 16, 4))).rotate(TURN)
CLOUD = oracle.shaped(rc.Constellation(np.random.default_rng(0).standard_normal((64, 4)), np.arange(64) * 5 % 64))


def plain_cutoff(x, n0):
    terms = (1 / (1 + (x.points[:, None] - x.points) ** 2 / (4 * n0))).prod(axis=2)
    return -np.log2(x.probabilities @ terms @ x.probabilities)


def plain_posterior(x, snr_db, channel, count):
    rng, n0 = np.random.default_rng(0), 2 * x.energy / x.dim / 10 ** (snr_db / 10)
    sent, h = rng.choice(x.size, count, p=x.probabilities), oracle.draw_fades(channel, (count, x.dim), rng)
    y = h * x.points[sent] + rng.normal(0, np.sqrt(n0 / 2), h.shape)
    logs = np.log(x.probabilities) + (2 * (y * h) @ x.points.T - h**2 @ x.points.T**2) / n0
    return sent, y, h, n0, logs - logsumexp(logs, axis=1, keepdims=True)


@pytest.mark.parametrize("x", [PRODUCT, CLOUD, rc.product(oracle.shaped(rc.psk(8)), rc.pam(3), rc.pam(2)).rotate(TURN)])
def test_the_cutoff_rate_its_scan_and_its_estimate_match_a_plain_sum(x):
    angles, levels = np.linspace(0, np.pi, 400), np.geomspace(0.02, 5, 30)
    table = rc.scan(x, angles, n0=levels)
    for row, column in ((0, 0), (57, 9), (333, 29)):
        turned = x.rotate(rc.rotation(4, angles[row]))
        expected = plain_cutoff(turned, levels[column])
        assert (table[row, column], rc.cutoff_rate(turned, n0=levels[column])) == pytest.approx(
            (expected,) * 2, abs=1e-11
        )
    value, stderr = rc.estimate_cutoff_rate(x, n0=2, rng=0)
    assert abs(value - plain_cutoff(x, 2)) < 4 * stderr + 1e-11


@pytest.mark.parametrize(
    ("x", "snr_db", "channel"),
    [
        (PRODUCT, 9, rc.Rayleigh()),
        (PRODUCT, 19, rc.Rayleigh()),
        (TREE, 16, rc.Rayleigh(erasure=0.1)),
        (CLOUD, 3, rc.Rician(2, block=2)),
        (oracle.shaped(rc.pam(8)), 14, rc.Rayleigh(erasure=0.2)),
        (oracle.shaped(rc.psk(16)), 12, rc.AWGN()),
    ],
)
def test_capacities_error_rates_and_ratios_match_a_plain_posterior(x, snr_db, channel):
    count = min(2**23 // x.size, 2**16)
    (sent, y, h, n0, logs), bits = plain_posterior(x, snr_db, channel, count), oracle.bits_of(x)
    ones = np.exp(logs) @ bits
    right = np.where(bits[sent], ones, 1 - ones)
    errors = rc.error_rate(x, snr_db=snr_db, channel=channel, rng=0)
    for (value, stderr), each in (
        (
            rc.cm_capacity(x, snr_db=snr_db, channel=channel, tol=4e-3, rng=0),
            x.entropy + logs[np.arange(count), sent] / np.log(2),
        ),
        (rc.bicm_capacity(x, snr_db=snr_db, channel=channel, tol=4e-3, rng=0), x.entropy + np.log2(right).sum(axis=1)),
        (errors.ser, logs.argmax(axis=1) != sent),
        (errors.ber, (bits[logs.argmax(axis=1)] != bits[sent]).mean(axis=1)),
    ):
        assert abs(value - each.mean()) < 4 * np.hypot(stderr, each.std() / np.sqrt(count))
    for method, combine in (("exact", logsumexp), ("maxlog", np.max)):
        expected = [combine(logs[:40, own == 0], axis=1) - combine(logs[:40, own == 1], axis=1) for own in bits.T]
        np.testing.assert_allclose(rc.llr(x, y[:40], h=h[:40], n0=n0, method=method), np.transpose(expected), atol=1e-8)


def test_a_large_products_tree_agrees_with_its_list():
    x = rc.product(*(oracle.shaped(rc.pam(size), size) for size in (16, 8, 16, 8))).rotate(TURN)
    listed, (_, y, h, n0, _) = (
        rc.Constellation(x.points, x.labels, x.probabilities),
        plain_posterior(x, 25, rc.Rayleigh(), 30),
    )
    np.testing.assert_allclose(rc.llr(x, y, h=h, n0=n0), rc.llr(listed, y, h=h, n0=n0), atol=1e-8)
    (own, doubt), (other, more) = (rc.cm_capacity(each, snr_db=32, tol=3e-3, rng=0) for each in (x, listed))
    assert abs(own - other) < 4 * np.hypot(doubt, more)


def test_the_largest_posterior_decides_far_into_the_tail():
    x, n0 = rc.pam(2).with_probabilities([0.9, 0.1]), 0.04
    shift, deviation = n0 / 4 * np.log(9), np.sqrt(n0 / 2)
    value, stderr = rc.error_rate(x, n0=n0, channel=rc.AWGN(), rng=0).ser
    assert abs(value - (0.9 * norm.sf((1 + shift) / deviation) + 0.1 * norm.sf((1 - shift) / deviation))) < 4 * stderr


def test_shaped_64_qam_agrees_with_opticommpy():
    from optic.comm.metrics import theoryMI
    from optic.comm.modulation import grayMapping

    x = oracle.boltzmann(rc.Constellation(grayMapping(64, "qam")), 0.04)
    expected = theoryMI(64, "qam", 12, pX=x.probabilities, symmetry=False, tol=1e-4)
    assert rc.cm_capacity(x, snr_db=12, channel=rc.AWGN()).value == pytest.approx(expected, abs=1e-3)


@settings(max_examples=12)
@given(oracle.seeds, st.floats(-5, 25), st.sampled_from([rc.Rayleigh(), rc.AWGN()]))
def test_rates_are_ordered_and_an_impossible_point_is_as_if_absent(seed, snr_db, channel):
    rng = np.random.default_rng(seed)
    points, p = rng.standard_normal((8, 2)), np.r_[rng.dirichlet(np.ones(6)), 0, 0]
    x, fewer = rc.Constellation(points, rng.permutation(8), p), rc.Constellation(points[:6], None, p[:6])
    common = {"snr_db": snr_db, "channel": channel}
    cutoff, cm, bicm = (
        rc.cutoff_rate(x, **common),
        *(rate(x, rng=0, **common) for rate in (rc.cm_capacity, rc.bicm_capacity)),
    )
    assert cutoff - 4 * cm.stderr <= cm.value <= x.entropy
    assert 0 <= bicm.value <= cm.value + 4 * (cm.stderr + bicm.stderr)
    assert (cutoff, x.energy, x.min_distance) == pytest.approx(
        (rc.cutoff_rate(fewer, **common), fewer.energy, fewer.min_distance)
    )
    assert cm.value == pytest.approx(rc.cm_capacity(fewer, rng=0, **common).value, abs=6 * cm.stderr + 1e-9)


def test_an_impossible_point_gives_no_evidence_and_one_certain_point_carries_nothing():
    x = rc.pam(4).with_probabilities([0.5, 0.5, 0, 0])
    found = rc.llr(x, [3.0], n0=1e-6).ravel()
    assert (np.isfinite(found).all(), found[0] > 1e100, found[1]) == (True, True, pytest.approx(-2e7))
    certain = rc.qam(4).with_probabilities([1, 0, 0, 0])
    assert (rc.cutoff_rate(certain, snr_db=9), rc.cm_capacity(certain, snr_db=9, rng=0).value) == (0, 0)


def test_decibels_follow_each_constellations_own_energy_and_ceiling():
    x, settings = oracle.boltzmann(rc.pam(8), 0.0504), {"metric": "cm", "channel": rc.AWGN()}
    assert rc.required_snr(x, 2, **settings) == pytest.approx(11.842, abs=2e-3)  # By independent quadrature.
    for point in ({"rate": 2}, {"snr_db": 11.842}):
        assert rc.gain_db(x, rc.pam(8), **point, **settings) == pytest.approx(12.619 - 11.842, abs=3e-3)
    with pytest.raises(ValueError, match="these probabilities allow"):
        rc.required_snr(x, 2.9, **settings)


def test_rotations_are_sought_for_the_probabilities():
    x = oracle.boltzmann(rc.qam(16), 0.25)
    design, angles = rc.best_angle(x, n0=0.3), np.linspace(0, np.pi / 2, 500)
    assert design.rate == pytest.approx(max(plain_cutoff(x.rotate(rc.rotation(2, t)), 0.3) for t in angles), abs=1e-5)
    full = rc.optimize_rotation(CLOUD, n0=0.1, starts=2, rng=0)
    assert full.rate == pytest.approx(plain_cutoff(full.constellation, 0.1)) != full.baseline
    sampled = rc.best_angle(x, snr_db=12, metric="cm", rng=0)
    scanned = rc.scan(x, angles[::25], snr_db=12, metric="cm", rng=1).value
    assert sampled.rate == pytest.approx(scanned.max(), abs=5e-3)
