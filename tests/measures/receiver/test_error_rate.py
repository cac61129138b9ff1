import numpy as np
import pytest
from scipy.special import erfc

import oracle
import rotacon as rc

EBN0_DB = np.array([-5, 3, 10, 22])
SNR = 10 ** (EBN0_DB / 10)


@pytest.mark.parametrize(
    ("channel", "exact"), [(rc.AWGN(), erfc(np.sqrt(SNR)) / 2), (rc.Rayleigh(), (1 - np.sqrt(SNR / (1 + SNR))) / 2)]
)
def test_bpsk_has_its_closed_forms(channel, exact):
    for value, stderr in rc.error_rate(rc.pam(2), ebn0_db=EBN0_DB, channel=channel, rng=1):
        assert (np.abs(value - exact) < 4 * stderr).all()
        assert (stderr < 0.006 * exact).all()
    ser, ber = rc.error_rate(rc.qam(4, 6), ebn0_db=EBN0_DB, channel=channel, rng=1)
    assert (np.abs(ser.value + np.expm1(6 * np.log1p(-exact))) < 4 * ser.stderr).all()
    assert (np.abs(ber.value - exact) < 4 * ber.stderr).all()


@pytest.mark.parametrize("n0", [0.3, 6])
def test_rates_match_counted_errors(n0):
    x = rc.qam(16).rotate(rc.rotation(2, 0.5))
    sent, h, y = oracle.transmit(x, n0, 200_000, 0)
    decided = ((y[:, None] - h[:, None] * x.points) ** 2).sum(axis=2).argmin(axis=1)
    counted = decided != sent, (oracle.bits_of(x)[decided] != oracle.bits_of(x)[sent]).mean(axis=1)
    for (value, stderr), errors in zip(rc.error_rate(x, n0=n0, rng=1), counted, strict=True):
        assert abs(value - errors.mean()) < 4 * np.hypot(stderr, errors.std() / np.sqrt(len(errors)))


def test_a_walked_product_has_the_rates_of_its_list():
    x, channel = rc.qam(64, 4).rotate(rc.rotation(4, 0.7)), rc.Rayleigh(erasure=0.1)
    walked, listed = (
        rc.error_rate(each, snr_db=14, channel=channel, rng=1) for each in (x, rc.Constellation(x.points, x.labels))
    )
    for first, second in zip(walked, listed, strict=True):
        assert abs(first.value - second.value) < 4 * np.hypot(first.stderr, second.stderr)


def test_a_rate_below_float64_is_zero_but_not_certain():
    ser, ber = rc.error_rate([-1, 0, 1], snr_db=80, channel=rc.AWGN())
    assert ser.value == 0 < ser.stderr
    assert ber is None


@pytest.mark.parametrize(
    ("x", "erasure", "n0"),
    [(rc.qam(32), 0.15, 0.02), (rc.psk(8), 0.3, 0.01), (rc.Constellation([1, 1, 1, -1], range(4)), 0, 0.1)],
)
def test_ties_are_shared_evenly_so_that_complemented_labels_do_as_well(x, erasure, n0):
    rng = np.random.default_rng(0)
    sent, h = rng.integers(x.size, size=100_000), np.sqrt(rng.exponential(size=(100_000, x.dim)))
    h *= rng.random(h.shape) > erasure
    y = h * x.points[sent] + rng.normal(scale=np.sqrt(n0 / 2), size=h.shape)
    distances = ((y[:, None] - h[:, None] * x.points) ** 2).sum(axis=2)
    decided = (distances + 1e-10 * rng.random(distances.shape)).argmin(axis=1)
    counted = (oracle.bits_of(x)[decided] != oracle.bits_of(x)[sent]).mean(axis=1)
    for labels in (x.labels, x.size - 1 - x.labels):
        value, stderr = rc.error_rate(
            rc.Constellation(x.points, labels), n0=n0, channel=rc.Rayleigh(erasure=erasure), rng=1
        ).ber
        assert abs(value - counted.mean()) < 4 * np.hypot(stderr, counted.std() / np.sqrt(len(counted)))
