from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize, minimize_scalar
from scipy.special import softmax

import oracle
import rotacon as rc
from rotacon._measures.metrics import METRICS
from rotacon._measures.objectives.shapes import AtFixedEnergy, Shape, ShapedPart, WithPeakPenalty

AWGN = rc.AWGN()


@pytest.mark.parametrize(
    ("size", "rate", "channel", "metric", "snr_db", "nu"),
    [
        (4, 1, AWGN, "cm", 4.818, 0.176),
        (16, 3, AWGN, "bicm", 18.095, 0.01346),
        (8, 2, rc.Rayleigh(), "cm", 14.522, None),
    ],
)
def test_boltzmanns_best_is_that_of_independent_quadrature(size, rate, channel, metric, snr_db, nu):
    x, settings = rc.pam(size, 2), {"rate": 2 * rate, "metric": metric, "channel": channel, "rng": 0}
    design = rc.optimize_probabilities(x, family="boltzmann", **settings)
    shaped = design.constellation
    assert (design.snr_db, len(shaped.factors)) == (pytest.approx(snr_db, abs=0.003), 2)
    oracle.assert_same(shaped, x)
    assert design.n0 == pytest.approx(shaped.energy / 10 ** (design.snr_db / 10))
    slope = -np.polyfit((x.points**2).sum(axis=1), np.log(shaped.probabilities), 1)[0]
    assert design.nu == pytest.approx(slope)
    assert nu is None or slope == pytest.approx(nu, rel=0.005)
    free = rc.optimize_probabilities(x, **settings)
    assert free.snr_db <= design.snr_db + 1e-4
    if size < 16:  # Plain sums over 256 points are slow.
        oracle.assert_gains(design, x, count=1000)
        oracle.assert_gains(free, x, count=1000)


def test_free_probabilities_reach_what_a_plain_optimiser_does():
    x = rc.Constellation(np.random.default_rng(0).standard_normal((7, 2)))
    plain = minimize(lambda logits: -rc.cutoff_rate(x.with_probabilities(softmax(logits)), snr_db=9), np.zeros(7))
    free, tilted = (rc.optimize_probabilities(x, snr_db=9, family=family, rng=0) for family in ("free", "boltzmann"))
    assert free.rate == pytest.approx(-plain.fun, abs=1e-4)
    assert free.rate == pytest.approx(rc.cutoff_rate(free.constellation, n0=free.n0))
    assert free.nu is None
    assert free.rate > tilted.rate + 0.01 > tilted.baseline + 0.01
    assert oracle.measured_gain(free, x)[0] > oracle.measured_gain(tilted, x)[0] + 0.01 > 0.01


def test_a_given_n0_is_kept_and_points_of_one_power_stay_equally_likely():
    design = rc.optimize_probabilities(rc.qam(16), n0=2, rng=0)
    assert (design.n0, design.constellation.energy, design.gain > 0) == (2, pytest.approx(10), True)
    oracle.assert_gains(design, rc.qam(16))
    assert rc.optimize_probabilities(rc.psk(8), snr_db=5, family="boltzmann").constellation == rc.psk(8)


def test_a_product_too_large_to_list_is_shaped_by_its_factors():
    many, one = (rc.optimize_probabilities(rc.pam(8, dim), snr_db=14, rng=0) for dim in (60, 1))
    assert many.rate == pytest.approx(60 * one.rate)
    oracle.assert_gains(one, rc.pam(8))
    turned = rc.qam(256, 4).rotate(rc.rotation(4, 0.7))
    with pytest.raises(ValueError, match="boltzmann"):
        rc.optimize_probabilities(turned, snr_db=14)

    def loss(nu):
        return -rc.cutoff_rate(rc.product(*[oracle.boltzmann(rc.pam(16), nu)] * 4).rotate(turned.rotation), snr_db=22)

    best = minimize_scalar(loss, bounds=(0, 0.03), options={"xatol": 1e-7})
    assert rc.optimize_probabilities(turned, snr_db=22, family="boltzmann").rate == pytest.approx(-best.fun, abs=1e-7)


def test_the_cutoff_rate_gains_by_shaping_the_axes_together():
    x = rc.qam(16)

    def loss(logits):
        p = softmax(logits)
        n0 = p @ (x.points**2).sum(axis=1) / 10**0.8
        return np.log2(p @ np.exp(-((x.points[:, None] - x.points) ** 2).sum(axis=2) / (4 * n0)) @ p)

    plain = min(minimize(loss, start).fun for start in np.random.default_rng(0).standard_normal((6, 16)))
    design = rc.optimize_probabilities(x, snr_db=8, channel=AWGN, rng=0)
    assert design.rate > -plain - 1e-4
    oracle.assert_gains(design, x)


def test_the_highest_of_boltzmanns_peaks_is_found():
    x, common = rc.pam(8), {"snr_db": -5, "channel": AWGN, "rng": 0}
    scanned = max(rc.bicm_capacity(oracle.boltzmann(x, nu), **common).value for nu in np.geomspace(1e-3, 3, 150))
    design = rc.optimize_probabilities(x, metric="bicm", family="boltzmann", **common)
    assert design.rate > scanned - 1e-4
    oracle.assert_gains(design, x)


@pytest.mark.parametrize(
    "search", [rc.optimize_probabilities, partial(rc.optimize_points, probabilities=True, effort=0.1)]
)
def test_the_probabilities_of_a_start_do_not_limit_the_rate(search):
    x, common = oracle.boltzmann(rc.qam(16), 0.5), {"rate": 3, "channel": AWGN, "rng": 0}
    design = search(x, **common)
    assert x.entropy < 3 == pytest.approx(rc.cutoff_rate(design.constellation, snr_db=design.snr_db, channel=AWGN))
    assert design.snr_db <= rc.optimize_probabilities(rc.qam(16), **common).snr_db + 1e-3
    oracle.assert_gains(design, x)


@pytest.mark.parametrize("metric", ["cutoff", "cm", "bicm"])
@pytest.mark.parametrize("peak", [None, 3.0])
def test_gradients_match_finite_differences(metric, peak):
    part = ShapedPart(METRICS[metric].shape_objective(8, 2, rc.Rayleigh(), 8, 0), copies=2)
    objective = AtFixedEnergy([part], 9.0, 2**13)
    objective = objective if peak is None else WithPeakPenalty(objective, peak)
    start = np.random.default_rng(0).standard_normal(24)

    def at(flat):
        return objective.evaluate([Shape(flat[:16].reshape(8, 2), softmax(flat[16:]))])

    differences = sum(approx_fprime(start, lambda flat: at(flat).value, step) for step in (3e-3, -3e-3)) / 2
    (gradient,) = at(start).gradient
    np.testing.assert_allclose(np.r_[gradient.points.ravel(), gradient.probabilities], differences, atol=3e-4)


@pytest.mark.parametrize(("metric", "channel"), [("cutoff", rc.Rayleigh()), ("bicm", AWGN)])
def test_the_joint_search_is_no_worse_than_either_part_alone(metric, channel):
    common = {"rate": 2.6, "metric": metric, "channel": channel, "rng": 0}
    joint = rc.optimize_points(16, probabilities=True, effort=0.2, **common)
    points = rc.optimize_points(16, effort=0.2, **common)
    probabilities = rc.optimize_probabilities(rc.qam(16), **common)
    assert joint.snr_db <= min(points.snr_db, probabilities.snr_db) + 1e-3
    for design in (joint, points, probabilities):
        oracle.assert_gains(design, rc.qam(16), count=20_000)
    assert rc.required_snr(joint.constellation, 2.6, metric=metric, channel=channel, rng=1) == pytest.approx(
        joint.snr_db, abs=3e-3
    )


def test_the_joint_search_keeps_to_the_constraints():
    x = rc.optimize_points(
        16, snr_db=9, probabilities=True, symmetry="orthant", max_papr_db=3, effort=0.2, rng=0
    ).constellation
    assert (x.points**2).sum(axis=1).max() <= 10**0.3 * x.energy * (1 + 1e-12)
    for flip, mirror in ((8, [-1, 1]), (4, [1, -1])):
        np.testing.assert_array_equal(x.points[x.labels ^ flip], x.points * mirror)
        np.testing.assert_array_equal(x.probabilities[x.labels ^ flip], x.probabilities)


def test_searches_for_points_and_labels_leave_each_point_its_probability():
    x = oracle.boltzmann(rc.qam(16), 0.1)
    moved = rc.optimize_points(x, snr_db=9, effort=0.2, rng=0)
    assert (moved.gain > 0.01, moved.constellation.probabilities) == (True, pytest.approx(x.probabilities))
    oracle.assert_gains(moved, x, 0.01)
    shuffled = rc.Constellation(x.points, np.random.default_rng(0).permutation(16), x.probabilities)
    labelled = rc.optimize_labels(shuffled, snr_db=9, channel=AWGN, rng=0)
    assert labelled.constellation.probabilities == pytest.approx(x.probabilities)
    assert labelled.rate == pytest.approx(rc.bicm_capacity(x, snr_db=9, channel=AWGN, rng=0).value, abs=1e-3)
    oracle.assert_gains(labelled, shuffled)
