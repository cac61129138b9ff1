import numpy as np
import pytest

import oracle
import rotacon as rc


@pytest.mark.parametrize("channel", [rc.Rayleigh(), rc.Rician(2, erasure=0.1), rc.AWGN([1, 0.4])], ids=repr)
def test_a_scan_of_capacities_matches_plain_sampling(channel):
    x, t, levels = rc.qam(16), [0, 0.3, 0.7], [6, 18]
    found = [rc.scan(x, t, snr_db=levels, metric=name, channel=channel, tol=3e-3, rng=1) for name in ("cm", "bicm")]
    for row, column in np.ndindex(3, 2):
        plain = oracle.capacities(x.rotate(rc.rotation(2, t[row])), levels[column], channel, 40_000)
        for (values, errors), (value, stderr) in zip(found, plain, strict=True):
            assert errors[row, column] <= 3e-3
            assert abs(values[row, column] - value) < 4 * np.hypot(errors[row, column], stderr)


@pytest.mark.parametrize("x", [rc.qam(16), rc.qam(64, 4)], ids=repr)
def test_a_capacitys_curve_is_far_smoother_than_its_error(x):
    values, errors = rc.scan(x, np.linspace(0.3, 0.32, 11), snr_db=12, metric="bicm", tol=0.01, rng=1)
    assert np.abs(np.diff(values, 3)).max() < errors.min() / 20


def test_a_scan_has_the_shape_of_its_angles_and_noise():
    x = rc.qam(4)
    assert isinstance(rc.scan(x, 0.3, snr_db=3, metric="cm", tol=0.01).value, float)
    assert rc.scan(x, np.ones((2, 3)), snr_db=[3], metric="cm", tol=0.01).stderr.shape == (2, 3, 1)
    assert rc.scan(x, [], snr_db=[3, 4], metric="cm").value.shape == (0, 2)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"metric": "gmi"}, "metric"),
        ({"metric": "bicm", "x": rc.psk(6)}, "power of two"),
        ({"metric": "cm", "tol": 0}, "tol"),
        (
            {"metric": "cm", "x": rc.qam(256, 4), "t": np.zeros(1000) + 1, "snr_db": np.linspace(0, 5, 9000)},
            "too large",
        ),
    ],
)
def test_a_bad_scan_names_its_cause(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        rc.scan(**{"x": rc.qam(4), "t": [0.1], "snr_db": 3, **keywords})
