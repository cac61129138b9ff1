import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import oracle
import rotacon as rc


def plain_llr(x, y, h, n0, combine=logsumexp):
    metrics = -((y[:, None] - h[:, None] * x.points) ** 2).sum(axis=2) / np.reshape(n0, (-1, 1))
    return np.array(
        [combine(metrics[:, b == 0], axis=1) - combine(metrics[:, b == 1], axis=1) for b in oracle.bits_of(x).T]
    ).T


@given(st.integers(1, 6), st.integers(1, 5), oracle.seeds, st.floats(-8, 3))
def test_ratios_match_a_plain_computation(bits, dim, seed, exponent):
    rng, n0 = np.random.default_rng(seed), 10**exponent
    x = rc.Constellation(rng.standard_normal((2**bits, dim)), rng.permutation(2**bits))
    _, h, y = oracle.transmit(x, n0, 13, seed)
    for method, combine in (("exact", logsumexp), ("maxlog", np.max)):
        found = rc.llr(x, y, n0=n0, h=h, method=method)
        np.testing.assert_allclose(found, plain_llr(x, y, h, n0, combine), rtol=1e-10, atol=1e-13 / n0 + 1e-13)


@pytest.mark.parametrize("name", ["dvb-t2:qam64", "atsc3:nuc1024:9/15"])
def test_products_keep_their_bit_order(name):
    x, n0 = rc.product(rc.standard(name), rc.pam(2)), np.linspace(0.1, 1, 9)
    _, h, y = oracle.transmit(x, 0.1, 9, 0)
    np.testing.assert_allclose(rc.llr(x, y, n0=n0, h=h), plain_llr(x, y, h, n0), atol=1e-10)


@pytest.mark.parametrize("method", ["exact", "maxlog"])
@pytest.mark.parametrize(
    "x", [rc.psk(8), rc.product(rc.standard("5g-nr:qam16"), rc.pam(4)), rc.qam(64, 4).rotate(rc.rotation(4, 1))]
)
def test_with_priors_a_ratio_uses_all_but_its_own(x, method):
    rng, bits, combine = np.random.default_rng(0), oracle.bits_of(x), logsumexp if method == "exact" else np.max
    _, h, y = oracle.transmit(x, 0.1, 11, 0)
    prior = rng.normal(0, 3, (11, x.bits)) * rng.choice([0, 1, 1, 300, 1e300], (11, x.bits))
    prior[0, :2] = np.inf, -np.inf
    terms = -np.logaddexp(0, np.where(bits, 1, -1) * prior[:, None])
    metrics, expected = -((y[:, None] - h[:, None] * x.points) ** 2).sum(axis=2) / 0.1, []
    for bit, own in enumerate(bits.T):
        totals = metrics + np.delete(terms, bit, axis=2).sum(axis=2)
        expected.append(combine(totals[:, own == 0], axis=1) - combine(totals[:, own == 1], axis=1))
    np.testing.assert_allclose(rc.llr(x, y, n0=0.1, h=h, method=method, prior=prior), np.transpose(expected), atol=1e-9)
    for wrong, cause in ((np.nan, "prior must not be NaN"), (prior[:3], "prior must broadcast")):
        with pytest.raises(ValueError, match=cause):
            rc.llr(x, y, n0=0.1, prior=wrong)


def test_complex_samples_and_gains_are_understood():
    x, rng = rc.psk(8), np.random.default_rng(0)
    y, h = rng.standard_normal((2, 6, 2)) @ [1, 1j]
    metrics = -(np.abs(y[:, None] - h[:, None] * x.to_complex()) ** 2) / 0.5
    expected = np.log(np.exp(metrics) @ (1 - oracle.bits_of(x)) / (np.exp(metrics) @ oracle.bits_of(x)))
    np.testing.assert_allclose(rc.llr(x, y, h=h, n0=0.5), expected, atol=1e-12)
    np.testing.assert_allclose(rc.llr(x, y.reshape(2, 3), h=h.reshape(2, 3), n0=0.5), expected.reshape(2, 3, 3))
    fades, real = rng.random((6, 2)), np.column_stack([y.real, y.imag])
    np.testing.assert_allclose(rc.llr(x, y, h=fades, n0=0.5), plain_llr(x, real, fades, 0.5), atol=1e-12)
    assert rc.llr(x, y[0], n0=1).shape == rc.llr(x, real[0], n0=1).shape == (3,)
    assert rc.llr(x, y[:0], n0=1).shape == (0, 3)


@pytest.mark.parametrize("n0", [1e-320, 1e-30, 1, 1e300])
@pytest.mark.parametrize("h", [0, 1e-200, 1, 1e200])
def test_ratios_are_finite_whatever_comes(n0, h):
    assert np.isfinite(rc.llr(rc.psk(16), [[0, 0], [1e9, 1], [-1e308, 1e308]], n0=n0, h=h)).all()


def test_a_far_sample_keeps_the_digits_of_its_other_coordinate():
    assert rc.llr(rc.Constellation([[0, 1], [0, -1]], [0, 1]), [1e12, 0.25], n0=1) == pytest.approx([1.0])


def test_bicm_capacity_follows_from_the_ratios():
    x = rc.qam(16).rotate(rc.rotation(2, 0.3))
    sent, h, y = oracle.transmit(x, 0.5, 300_000, 0)
    losses = np.logaddexp(0, (2 * oracle.bits_of(x)[sent] - 1) * rc.llr(x, y, h=h, n0=0.5)).sum(axis=1) / np.log(2)
    value, stderr = rc.bicm_capacity(x, n0=0.5, rng=1)
    assert abs(4 - losses.mean() - value) < 4 * np.hypot(stderr, losses.std() / np.sqrt(len(losses)))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"y": np.zeros((5, 3))}, "y must have shape"),
        ({"y": [[np.nan, 0]]}, "y must be finite"),
        ({"h": np.ones(3)}, "h must broadcast"),
        ({"n0": [1, 2]}, "n0 must broadcast"),
        ({"n0": -1}, "positive"),
        ({"method": "fast"}, "method"),
        ({"x": rc.qam(4).points}, "labels"),
    ],
)
def test_bad_arguments_name_their_cause(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        rc.llr(**{"x": rc.qam(4), "y": np.zeros((5, 2)), "n0": 1, **keywords})


@pytest.mark.parametrize("n0", [1e-4, 0.3, 30])
@pytest.mark.parametrize(
    "x", [rc.qam(64, 4), rc.product(rc.standard("atsc3:nuc1024:9/15"), rc.psk(16)), rc.qam(4, 14)], ids=repr
)
def test_a_rotated_product_has_the_ratios_of_its_list(x, n0):
    x = x.rotate(oracle.random_rotation(x.dim))
    _, h, y = oracle.transmit(x, n0, 9, 0)
    h[::3, 0] = 0
    for method, combine in (("exact", logsumexp), ("maxlog", np.max)):
        found = rc.llr(x, y, n0=n0, h=h, method=method)
        np.testing.assert_allclose(found, plain_llr(x, y, h, n0, combine), rtol=1e-9, atol=1e-9 / n0)


def test_working_memory_does_not_grow_with_the_batch():
    x, y, beyond = rc.qam(16, 4).rotate(rc.rotation(4, 1)), np.random.default_rng(0).normal(size=(400_000, 2, 2)), []
    for count in (100_000, 400_000):
        received = y[:count] @ [1, 1j]
        tracemalloc.start()
        ratios = rc.llr(x, received, n0=1, h=received, method="maxlog")
        beyond.append(tracemalloc.get_traced_memory()[1] - ratios.nbytes)
        tracemalloc.stop()
    assert beyond[1] < 1.1 * beyond[0]
    np.testing.assert_array_equal(ratios[-3:], rc.llr(x, received[-3:], n0=1, h=received[-3:], method="maxlog"))
