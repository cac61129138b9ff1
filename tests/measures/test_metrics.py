import pickle

import numpy as np
import pytest

import rotacon as rc
from rotacon._measures.cutoff import sums


def test_the_required_snr_inverts_the_cutoff_rate():
    # For BPSK on Rayleigh fading, 2^(1 - R) = 1 + 1 / (1 + snr / 2).
    rates = np.array([1e-4, 0.5, 0.999999])
    expected = 10 * np.log10(2 / (2 ** (1 - rates) - 1) - 2)
    np.testing.assert_allclose(rc.required_snr(rc.pam(2), rates), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("metric", "rate"), [("cm", 3.396553), ("bicm", 3.257553)])
def test_the_required_snr_of_a_capacity_carries_its_error(metric, rate):
    found = rc.required_snr(rc.qam(16).rotate(rc.rotation(2, 0.6)), rate, metric=metric, rng=1)
    assert abs(found - 8 - 10 * np.log10(4)) < 4 * found.stderr < 0.01
    assert pickle.loads(pickle.dumps(found)).stderr == found.stderr


def test_rate_one_half_bpsk_needs_its_known_0_187_db():
    assert rc.required_snr(rc.pam(2), 0.5, metric="cm", channel=rc.AWGN()) == pytest.approx(0.187, abs=1e-3)


@pytest.mark.parametrize(
    ("rate", "keywords", "cause"),
    [
        (0, {}, "above 0"),
        (2, {}, "below"),
        (1.9, {"channel": rc.Rayleigh(erasure=0.5)}, "out of reach"),
        (1, {"metric": "mi"}, "metric"),
    ],
)
def test_an_impossible_rate_names_its_cause(rate, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        rc.required_snr(rc.qam(4), rate, **keywords)


@pytest.mark.parametrize(
    "build",
    [
        lambda: rc.Rician(-1),
        lambda: rc.Nakagami(0.2),
        lambda: rc.Rayleigh(0),
        lambda: rc.Rayleigh(erasure=1),
        lambda: rc.AWGN([np.nan]),
    ],
)
def test_impossible_channels_are_refused(build):
    with pytest.raises(ValueError, match="must be"):
        build()


def test_an_exact_cutoff_rate_sets_its_sum_up_once(monkeypatch):
    routes = []
    cheapest_route = sums.cheapest_route
    monkeypatch.setattr(sums, "cheapest_route", lambda *arguments: routes.append(0) or cheapest_route(*arguments))
    rc.required_snr(rc.qam(16).rotate(rc.rotation(2, 0.3)), 3)
    assert len(routes) == 1
