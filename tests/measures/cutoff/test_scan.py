import numpy as np
import pytest
from hypothesis import given
from scipy.linalg import expm

import oracle
import rotacon as rc
from rotacon._measures import costs
from rotacon._measures.cutoff import sums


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


def plain_table(points, t, n0, channel=None):
    turned = points @ rc.rotation(points.shape[1], t).transpose(0, 2, 1)
    return np.array([[oracle.cutoff_rate(each, level, channel) for level in n0] for each in turned])


@pytest.fixture
def cells(monkeypatch):
    """Makes small sets interpolate as large ones do, and lists the sizes of the tables that are summed."""
    sizes, plain = [], sums.PartSum.sums

    def counted(self, t, c, *rest, **more):
        sizes.append(len(t) * len(c))
        return plain(self, t, c, *rest, **more)

    monkeypatch.setattr(costs, "PER_CELL", 1e-4)
    monkeypatch.setattr(costs, "WORTH_A_CENSUS", np.inf)  # Poles would stand in for the nodes under Rayleigh fading.
    monkeypatch.setattr(sums.PartSum, "sums", counted)
    return sizes


CLOUD = np.random.default_rng(1).standard_normal((24, 4))


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
def test_dense_scans_are_exact_from_a_fraction_of_their_cells(channel, cells):
    t, n0 = np.linspace(0, np.pi, 900), np.geomspace(2, 0.002, 301)
    rates = rc.scan(CLOUD, t, n0=n0, channel=channel)
    assert sum(cells) < rates.size / 5
    np.testing.assert_allclose(rates[::89, ::10], plain_table(CLOUD, t[::89], n0[::10], channel), rtol=0, atol=1e-13)


def test_interpolation_keeps_the_digits_of_a_small_loss(cells):
    t, n0 = np.linspace(0.1, 3, 20), np.geomspace(1, 1e-6, 400)
    missing = np.log2(len(CLOUD)) - rc.scan(CLOUD, t, n0=n0)
    assert sum(cells) < missing.size / 2
    expected = np.log1p([[oracle.pair_sum(CLOUD @ q.T, each) for each in n0[::7]] for q in rc.rotation(4, t[::6])])
    np.testing.assert_allclose(missing[::6, ::7], expected / np.log(2), rtol=1e-12, atol=2e-15)


def test_the_rate_at_many_snrs_is_interpolated_too(cells):
    n0 = np.geomspace(2, 0.002, 500)
    rates = rc.cutoff_rate(CLOUD, n0=n0)
    assert sum(cells) < 100
    np.testing.assert_allclose(rates, plain_table(CLOUD, np.zeros(1), n0)[0], rtol=0, atol=1e-13)


HARD = {
    "random": CLOUD,
    "peaks between the nodes": rc.qam(4, 4).points @ rc.rotation(4, 0.7123).T,
    "only high harmonics": rc.psk(32).points,
    "on a line": np.outer(np.arange(6.0) ** 2, [1, 2, -1, 0.5]),
    "several scales": CLOUD * np.geomspace(1e-3, 1, len(CLOUD))[:, None],
    "repeated": np.repeat(CLOUD[:5], 4, axis=0),
}


@pytest.mark.parametrize("points", HARD.values(), ids=HARD)
@pytest.mark.parametrize("law", [rc.Rayleigh(), rc.Rayleigh(erasure=0.15), rc.Rician(20), rc.Nakagami(6.5), None])
def test_a_tolerance_holds_in_every_cell(points, law, cells):
    channel = law or rc.AWGN(np.eye(points.shape[1])[0])
    rng = np.random.default_rng(0)
    t, n0 = rng.uniform(-4, 4, 80), 10 ** rng.uniform(-5, 1, 50)
    expected = plain_table(points, t, n0, channel)
    for tol in (1e-9, 1e-5, 1e-2, 3):
        assert np.abs(rc.scan(points, t, n0=n0, channel=channel, tol=tol) - expected).max() <= tol


def test_a_tolerance_is_shared_by_the_parts_of_a_product(cells):
    x, generator = rc.product(*[CLOUD[:, :2]] * 12), np.kron(np.eye(12), rc.generator(2))
    t, n0 = np.linspace(0, 3, 50), np.geomspace(2, 0.002, 40)
    expected = 12 * plain_table(CLOUD[:, :2], t, n0)
    assert np.abs(rc.scan(x, t, n0=n0, generator=generator, tol=1e-5) - expected).max() <= 1e-5


def test_a_tolerance_holds_for_any_generator(cells):
    generator, t, n0 = CLOUD[:4] - CLOUD[:4].T, np.linspace(0, 9, 12), np.geomspace(2, 0.002, 60)
    expected = [[oracle.cutoff_rate(CLOUD @ expm(angle * generator).T, level) for level in n0] for angle in t]
    assert np.abs(rc.scan(CLOUD, t, n0=n0, generator=generator, tol=1e-5) - expected).max() <= 1e-5


def test_a_looser_tolerance_sums_fewer_cells(cells):
    totals = []
    for tol in (None, 1e-8, 1e-3):
        cells.clear()
        rc.scan(CLOUD, np.linspace(0, 3, 500), snr_db=np.linspace(0, 30, 100), tol=tol)
        totals.append(sum(cells))
    assert totals[0] > 1.5 * totals[1] > 2 * totals[2]


@pytest.mark.parametrize("tol", [0, -1e-5, np.nan, np.inf, "tight", [1e-5, 1e-3]])
def test_a_bad_tolerance_is_refused(tol):
    with pytest.raises((TypeError, ValueError), match="tol"):
        rc.scan(rc.qam(4), 0.3, n0=1, tol=tol)


@pytest.mark.parametrize("tol", [None, 1e-5])
def test_threads_do_not_change_a_scan(tol):
    points, t, tables = np.random.default_rng(0).standard_normal((150, 4)), np.linspace(0, 3, 200), []
    try:
        for threads in (1, 3):
            rc.set_threads(threads)
            tables.append(rc.scan(points, t, snr_db=np.linspace(0, 30, 80), tol=tol))
    finally:
        rc.set_threads(None)
    np.testing.assert_array_equal(*tables)


@pytest.mark.parametrize(("angles", "snrs"), [(0, 3), (3, 0)])
def test_an_empty_scan_keeps_its_shape(angles, snrs):
    assert rc.scan(CLOUD, np.zeros(angles), n0=np.ones(snrs), tol=1e-5).shape == (angles, snrs)
