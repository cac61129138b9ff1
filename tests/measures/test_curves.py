"""Crossings near a ceiling: their values against quadrature, and the samples that they take."""

import numpy as np
import pytest

import oracle
import rotacon as rc
import slow_oracle
from rotacon._measures.receiver.kernels import Posterior

TURNED = rc.qam(16).rotate(rc.rotation(2, 0.3))
ERASURE = 0.15


@pytest.fixture
def samples(monkeypatch):
    """The size of every batch that a kernel is given."""
    sizes = []
    losses = Posterior.losses

    def counted(self, batch, *arguments, **keywords):
        sizes.append(len(batch.sent))
        return losses(self, batch, *arguments, **keywords)

    monkeypatch.setattr(Posterior, "losses", counted)
    return sizes


def loss_on_one_axis(x, axis, snr_db, metric):
    """Under Rayleigh fading, if nothing arrives of the other coordinates."""
    log_powers = np.arange(-22, 4, 0.5)
    weights = 0.5 * np.exp(log_powers - np.exp(log_powers))
    points = oracle.unit_noise_points(x, snr_db)[:, [axis]]
    gains = np.exp(log_powers / 2)[:, None]
    carried = slow_oracle.capacity_under(points, oracle.probabilities_of(x), oracle.bits_of(x), gains, metric, 100)
    return weights @ (x.bits - carried)


def shortfall_under_erasures(x, snr_db, metric):
    """At so high an SNR that two surviving fades lose nothing to speak of."""
    alone = sum(loss_on_one_axis(x, axis, snr_db, metric) for axis in (0, 1))
    return ERASURE**2 * x.bits + ERASURE * (1 - ERASURE) * alone


def assert_crosses(shortfall_at, snr_db, wanted):
    assert snr_db.stderr <= 0.002
    reach = 4 * snr_db.stderr + 0.001
    assert shortfall_at(snr_db - reach) > wanted > shortfall_at(snr_db + reach)


@pytest.mark.parametrize(("x", "rate", "metric"), [(TURNED, 3.9099, "cm"), (TURNED, 3.90995, "bicm")])
def test_a_rate_just_below_what_erasures_leave_takes_few_samples(samples, x, rate, metric):
    snr_db = rc.required_snr(x, rate, metric=metric, channel=rc.Rayleigh(erasure=ERASURE), rng=1)
    assert_crosses(lambda level: shortfall_under_erasures(x, level, metric), snr_db, x.bits - rate)
    assert sum(samples) < 2e6


def test_an_integral_is_made_finer_to_meet_the_promised_error():
    x = rc.qam(16)
    snr_db = rc.required_snr(x, 3.9999, metric="cm", rng=1)
    line = rc.pam(4)
    assert_crosses(lambda level: 2 * loss_on_one_axis(line, 0, level, "cm"), snr_db, 1e-4)


@pytest.mark.parametrize("dim", [2, 4])
def test_a_gain_over_an_integrated_reference_takes_few_samples(samples, dim):
    x = rc.qam(16, dim)
    gain = rc.gain_db(x.rotate(rc.rotation(dim, 0.8 if dim == 4 else 0.3)), x, snr_db=26, metric="cm", rng=1)
    assert gain.stderr <= 0.002
    assert sum(samples) < 4e6


def test_a_small_loss_can_be_measured_more_finely_than_float32_allows():
    loss = rc.cm_capacity(TURNED, snr_db=20, tol=8e-6, rng=1)
    assert loss.stderr <= 8e-6
