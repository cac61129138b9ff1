import pickle

import numpy as np
import pytest
from scipy.stats import entropy

import oracle
import rotacon as rc


def test_energy_and_entropy_are_weighted():
    x = rc.Constellation([-3, -1, 1, 3], [0, 1, 3, 2], [0.125, 0.375, 0.5, 0])
    assert (x.energy, x.entropy, x.bits, x.size) == (pytest.approx(2), pytest.approx(entropy([1, 3, 4], base=2)), 2, 4)
    assert (rc.qam(16).probabilities, rc.qam(16).entropy) == (None, 4)
    assert x.with_probabilities(None) == x.with_probabilities([0.25] * 4) == rc.pam(4) != x


@pytest.mark.parametrize(
    "x", [rc.qam(16), rc.psk(6), rc.standard("dvb-t2:qam16"), rc.product(rc.standard("5g-nr:qam16"), rc.pam(2))]
)
@pytest.mark.parametrize("is_product", [True, False])
def test_each_point_keeps_its_probability_through_every_change(x, is_product):
    weights = np.exp(-0.3 * (x.points**2).sum(axis=1) + x.points[:, 0] + (not is_product) * np.cos(np.arange(x.size)))
    shaped = x.with_probabilities(p := weights / weights.sum())
    assert len(shaped.factors) == (len(x.factors) if is_product else 1)
    oracle.assert_same(shaped, x)
    for each in (
        shaped,
        shaped.normalize(),
        shaped.rotate(oracle.random_rotation(x.dim)),
        pickle.loads(pickle.dumps(shaped)),
    ):
        np.testing.assert_allclose(each.probabilities, p, rtol=1e-12)
    assert (shaped.normalize().energy, pickle.loads(pickle.dumps(shaped))) == (pytest.approx(x.dim / 2), shaped)
    for other in (rc.pam(2), rc.pam(3)):
        both = rc.product(other, shaped)
        np.testing.assert_allclose(both.probabilities, np.tile(p, other.size) / other.size, rtol=1e-12)


def test_a_shaped_product_is_not_listed_and_its_factors_stay_pairs():
    axis = rc.pam(4).with_probabilities([0.1, 0.4, 0.4, 0.1])
    x = rc.product(*[axis] * 100)
    assert (x.energy, x.entropy) == pytest.approx((260, 100 * axis.entropy))
    assert rc.cutoff_rate(x, snr_db=5) == pytest.approx(100 * rc.cutoff_rate(axis, snr_db=5))
    assert {len(factor) for factor in x.factors} == {2}


@pytest.mark.parametrize(
    "rounded",
    [
        [0.99, 0.0051, 0.0012, 1.1e-5],
        [0.33, 0.33, 0.32, 0.01],
        np.float32([0.1, 0.2, 0.3, 0.4]),
        [0.1667, 0.3333, 0.3333, 0.1666],
    ],
)
def test_a_sum_that_is_off_by_rounding_is_normalised(rounded):
    assert rc.pam(4).with_probabilities(rounded).probabilities.sum() == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ([0.5, 0.6, -0.1, 0], "negative"),
        ([0.5, 0.5, np.nan, 0], "NaN"),
        ([0.5, 0.5], "each of 4"),
        ([1, 2, 3, 4], "sum of 10"),
        ([0] * 4, "add up"),
        ([0.2512, 0.2512, 0.2512, 0.2564], "add up"),
    ],
)
def test_wrong_probabilities_are_refused(wrong, cause):
    for build in (rc.qam(4).with_probabilities, lambda p: rc.Constellation(rc.qam(4).points, None, p)):
        with pytest.raises(ValueError, match=f"probabilities.*{cause}"):
            build(wrong)
