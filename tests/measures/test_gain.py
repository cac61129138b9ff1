import numpy as np
import pytest
from scipy.optimize import brentq

import oracle
import rotacon as rc

TURNED = rc.qam(16).rotate(rc.rotation(2, 0.6))


def plain_snr(x, rate):
    return brentq(
        lambda snr_db: oracle.cutoff_rate(x.points, x.energy / 10 ** (snr_db / 10)) - rate, -20, 60, xtol=1e-12
    )


@pytest.mark.parametrize("reference", [rc.qam(16), rc.qam(64), rc.nuqam(4).normalize()])
def test_the_gain_of_a_cutoff_rate_is_exact_however_its_point_is_given(reference):
    own = plain_snr(TURNED, 3)
    for point in ({"rate": 3}, {"snr_db": own}, {"ebn0_db": own - 10 * np.log10(4)}, {"n0": 10 / 10 ** (own / 10)}):
        found = rc.gain_db(TURNED, reference, **point)
        assert (found, found.stderr) == (pytest.approx(plain_snr(reference, 3) - own, abs=1e-9), 0)


def test_arrays_give_arrays_and_another_dimension_carries_as_much_in_each():
    np.testing.assert_allclose(rc.gain_db(rc.qam(16, 4), rc.pam(4), rate=[[2, 7.9]]), [[0, 0]], atol=1e-9)


def test_a_gain_keeps_its_digits_where_the_rate_is_flat():
    bipolar, on_off = [-1, 1], [0, 2]  # The same distance, at twice the energy.
    assert rc.gain_db(bipolar, on_off, snr_db=170) == pytest.approx(10 * np.log10(2), abs=1e-9)
    found = rc.gain_db(bipolar, on_off, snr_db=21, metric="cm", channel=rc.AWGN(), rng=0)
    assert abs(found - 10 * np.log10(2)) <= 4 * found.stderr < 0.01


@pytest.mark.parametrize("point", [{"snr_db": 12}, {"rate": 1.5}, {"snr_db": -10}, {"snr_db": 45}])
def test_a_sampled_gain_holds_the_known_value(point):
    # A shift only costs energy.
    x = rc.psk(4)
    found = rc.gain_db(x, rc.Constellation(x.points + 0.1, x.labels), metric="bicm", rng=1, **point)
    assert abs(found - 10 * np.log10(1.02)) <= 4 * found.stderr <= 0.008


def test_the_published_awgn_gap_between_the_two_capacities_of_64_qam():
    x = rc.qam(64)
    gap = [rc.required_snr(x, 4, metric=metric, channel=rc.AWGN()) for metric in ("cm", "bicm")]
    assert gap == pytest.approx([12.619, 12.721], abs=1e-3)


@pytest.mark.parametrize(
    ("reference", "keywords", "cause"),
    [
        (rc.qam(4), {"rate": 3}, "reference's rate"),
        (rc.qam(16), {"rate": 4}, "below log2 M"),
        (rc.qam(16), {"rate": 2, "snr_db": 3}, "exactly one"),
        (rc.qam(16), {"snr_db": 40, "channel": rc.Rayleigh(erasure=0.3)}, "out of reach"),
        (rc.qam(16).points, {"rate": 2, "metric": "bicm"}, "labels"),
    ],
)
def test_an_impossible_gain_names_its_cause(reference, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        rc.gain_db(TURNED, reference, **keywords)
