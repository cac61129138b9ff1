import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import expm

import oracle
import rotacon as rc


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("snrs", [1, 3, 6, 9])
@pytest.mark.parametrize("x", [rc.Constellation(np.random.default_rng(0).normal(size=(41, 4))), rc.qam(8, 4)])
def test_scans_match_a_plain_sum_on_every_channel(x, snrs, channel):
    t, n0 = np.array([0, 0.4, -2]), np.geomspace(1e-10, 1e4, snrs) if snrs > 1 else [0.5]
    expected = [[oracle.cutoff_rate(x.points @ q.T, level, channel) for level in n0] for q in rc.rotation(4, t)]
    np.testing.assert_allclose(rc.scan(x, t, n0=n0, channel=channel), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("dim", [2, 3, 4, 6, 8])
@pytest.mark.parametrize("is_grid", [False, True])
def test_dense_scans_that_fold_and_interpolate_are_still_exact(dim, is_grid):
    x = rc.pam({2: 16, 3: 6, 4: 4}.get(dim, 2), dim)
    x = x if is_grid else rc.Constellation(np.random.default_rng(dim).normal(size=(300, dim)))
    t, ebn0_db = np.linspace(-3, 6, 4001), np.array([-20, -3, 0, 2, 5, 40])
    expected = [
        [oracle.cutoff_rate(x.points @ q.T, oracle.n0_at(x.points, db)) for db in ebn0_db]
        for q in rc.rotation(dim, t[::777])
    ]
    np.testing.assert_allclose(rc.scan(x, t, ebn0_db=ebn0_db)[::777], expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("dim", [3, 4])
@pytest.mark.parametrize("n0", [[0.01], [0.01, 0.02]])
def test_many_angles_of_many_points_at_few_snrs(dim, n0):
    x = rc.Constellation(np.random.default_rng(0).standard_normal((270, dim))).rotate(oracle.random_rotation(dim))
    t = np.linspace(0, 1, 9)
    expected = [[oracle.cutoff_rate(x.points @ q.T, level) for level in n0] for q in rc.rotation(dim, t)]
    np.testing.assert_allclose(rc.scan(x, t, n0=n0), expected, rtol=0, atol=1e-12)


@given(oracle.clouds(20, (2, 3, 5)), oracle.seeds)
def test_any_skew_generator_is_exponentiated(points, seed):
    square = np.random.default_rng(seed).standard_normal((points.shape[1],) * 2)
    expected = [oracle.cutoff_rate(points @ expm(t * (square - square.T)).T, 0.2) for t in (0.3, 5)]
    assert rc.scan(points, [0.3, 5], n0=0.2, generator=square - square.T) == pytest.approx(expected, abs=1e-11)


def test_a_table_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="1 GiB"):
        rc.scan(rc.qam(4), np.zeros(100_000), snr_db=np.zeros(100_000))
