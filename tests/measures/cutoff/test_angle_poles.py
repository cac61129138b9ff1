"""Scans by the partial fractions of Rayleigh terms, against plain sums over the pairs."""

import numpy as np
import pytest

import oracle
import rotacon as rc
from rotacon._measures import costs
from rotacon._measures.cutoff import angle_poles, sums

CLOUD = np.random.default_rng(1).standard_normal((24, 4))
GRID = rc.qam(16, 4).points
# A grid's peaks and coinciding poles lie at such angles as the first four.
ANGLES = np.array([0, np.pi / 6, np.pi / 3, np.pi / 2, 1e-3, 0.3, -0.3, 1.1, 2.9, -4.2, 100.0])
SNR_DB = np.array([-30, 0, 7, 15, 24, 33, 50])
CHANNELS = [rc.Rayleigh(), rc.Rayleigh(erasure=0.15), rc.Rayleigh(block=2), rc.Rayleigh(block=2, erasure=0.9)]

SETS = {
    "grid": rc.qam(16, 4),
    "grid turned along the family": rc.qam(16, 4).rotate(rc.rotation(4, 0.7123)),
    "grid turned off the family": rc.qam(4, 4).rotate(oracle.random_rotation(4)),
    "unequal levels": rc.product(*[np.array([[-3.4], [-1], [1], [3.4]])] * 4),
    "unequal axes": rc.product(rc.pam(4), rc.pam(2), rc.pam(2), rc.pam(8)),
    "shaped": oracle.boltzmann(rc.qam(16, 4), 0.1),
    "grid with repeated points": rc.product(*[np.array([[-1.0], [1], [1]])] * 4),
    "poles that nearly coincide": rc.Constellation(GRID[::3] + 1e-7 * np.random.default_rng(2).normal(size=(86, 4))),
    "random": rc.Constellation(CLOUD),
    "on a line": rc.Constellation(np.outer(np.arange(6.0) ** 2, [1, 2, -1, 0.5])),
    "on an axis, so that all is left over": rc.Constellation(np.outer(np.arange(6.0) ** 2, [1, 0, 0, 0])),
    "several scales": rc.Constellation(CLOUD * np.geomspace(1e-6, 1, len(CLOUD))[:, None]),
    "repeated": rc.Constellation(np.repeat(CLOUD[:5], 4, axis=0)),
    "huge": rc.Constellation(1e60 * CLOUD),
    "2D grid": rc.qam(256),
    "8D grid": rc.qam(4, 8),
    "16D random": rc.Constellation(np.random.default_rng(3).standard_normal((20, 16))),
}


def noise_levels(x, snr_db=SNR_DB):
    return (x.points**2).sum(axis=1).mean() / 10 ** (snr_db / 10)


def plain_table(x, t, n0, channel=None, generator=None):
    generator = rc.generator(x.dim) if generator is None else generator
    turns = [np.cos(angle) * np.eye(x.dim) + np.sin(angle) * generator for angle in t]
    chances = oracle.probabilities_of(x)
    return np.array([[oracle.cutoff_rate(x.points @ q.T, level, channel, chances) for level in n0] for q in turns])


@pytest.fixture
def snrs_by_poles(monkeypatch):
    """Lists how many SNRs each sum by poles takes."""
    counts = []
    plain = angle_poles.PoleRoute.sums

    def counted(self, t, snr_count, *rest):
        counts.append(snr_count)
        return plain(self, t, snr_count, *rest)

    monkeypatch.setattr(angle_poles.PoleRoute, "sums", counted)
    return counts


@pytest.fixture
def forced(monkeypatch, snrs_by_poles):
    """Makes every SNR within reach go by poles, however small the scan, and fails a test in which none did."""
    plain = angle_poles.PoleRoute.forecast
    monkeypatch.setattr(costs, "PER_CELL", 1.0)
    monkeypatch.setattr(angle_poles.PoleRoute, "forecast", lambda *given: plain(*given)._replace(left_over_share=0))
    yield
    assert snrs_by_poles


@pytest.mark.usefixtures("forced")
@pytest.mark.parametrize("channel", CHANNELS, ids=repr)
@pytest.mark.parametrize("x", SETS.values(), ids=SETS)
def test_poles_give_the_plain_sum(x, channel):
    if channel.block == x.dim:
        channel = rc.Rayleigh(erasure=channel.erasure / 2)
    n0 = noise_levels(x)
    rates = rc.scan(x, ANGLES, n0=n0, channel=channel)
    np.testing.assert_allclose(rates, plain_table(x, ANGLES, n0, channel), rtol=0, atol=1e-13)


@pytest.mark.usefixtures("forced")
@pytest.mark.parametrize("basis", [np.eye(6), oracle.random_rotation(6)], ids=["plane by plane", "dense"])
def test_poles_serve_any_generator_whose_square_is_minus_one(basis):
    generator = basis @ np.kron(np.eye(3), rc.generator(2)) @ basis.T
    generator = (generator - generator.T) / 2
    x = rc.Constellation(CLOUD.reshape(-1, 6))
    n0 = noise_levels(x, SNR_DB[:-1])
    expected = plain_table(x, ANGLES[:-1], n0, generator=generator)
    np.testing.assert_allclose(rc.scan(x, ANGLES[:-1], n0=n0, generator=generator), expected, rtol=0, atol=1e-13)


@pytest.mark.usefixtures("forced")
def test_snrs_beyond_the_reach_of_poles_are_summed_beside_them():
    x = SETS["grid"]
    n0 = np.array([1e-15, 1e150, 0.1, 1e-150, 3])
    t = ANGLES[5:]
    np.testing.assert_allclose(rc.scan(x, t, n0=n0), plain_table(x, t, n0), rtol=0, atol=1e-13)


@pytest.mark.usefixtures("forced")
@pytest.mark.parametrize("channel", CHANNELS[:3], ids=repr)
@pytest.mark.parametrize("name", ["grid turned off the family", "random", "several scales", "2D grid"])
def test_poles_hold_a_tolerance_in_every_cell(name, channel):
    x = SETS[name]
    channel = rc.Rayleigh() if channel.block == x.dim else channel
    t = np.concatenate([ANGLES, np.random.default_rng(0).uniform(-4, 4, 20)])
    n0 = noise_levels(x)
    expected = plain_table(x, t, n0, channel)
    for tol in (1e-9, 1e-5, 1e-2, 3):
        assert np.abs(rc.scan(x, t, n0=n0, channel=channel, tol=tol) - expected).max() <= tol


@pytest.mark.usefixtures("forced")
def test_poles_keep_the_digits_of_a_small_loss():
    t = np.linspace(0.1, 3, 20)
    n0 = np.geomspace(1, 1e-6, 400)
    missing = np.log2(len(CLOUD)) - rc.scan(CLOUD, t, n0=n0)
    expected = np.log1p([[oracle.pair_sum(CLOUD @ q.T, level) for level in n0[::7]] for q in rc.rotation(4, t[::6])])
    np.testing.assert_allclose(missing[::6, ::7], expected / np.log(2), rtol=1e-12, atol=2e-15)


ORDINARY_ANGLES = {
    "quarter turn": np.linspace(0, np.pi / 2, 1000),
    "short range": np.linspace(0, 0.7, 1000, endpoint=False),
    "unsorted": np.random.default_rng(0).uniform(-9, 9, 1000),
}


@pytest.mark.parametrize("t", ORDINARY_ANGLES.values(), ids=ORDINARY_ANGLES)
@pytest.mark.parametrize("levels", [8, 16])
def test_a_dense_scan_of_qam_is_exact_from_a_fraction_of_its_terms(levels, t, monkeypatch):
    terms = []
    plain = sums.PartSum.sums

    def counted(self, t, c, *rest, **more):
        terms.append(self.route.terms * len(t) * len(c))
        return plain(self, t, c, *rest, **more)

    monkeypatch.setattr(sums.PartSum, "sums", counted)
    x = rc.qam(levels**2, 4)
    n0 = oracle.n0_at(x.points, np.arange(31.0))
    rates = rc.scan(x, t, n0=n0)
    orbits = (2 * levels - 1) ** 4 / 24
    assert sum(terms) < orbits * rates.size / 5
    expected = [[oracle.grid_cutoff_rate(levels, q, level) for level in n0[::6]] for q in rc.rotation(4, t[::333])]
    np.testing.assert_allclose(rates[::333, ::6], expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("x", "angles"), [(rc.qam(64, 4), 20), (np.random.default_rng(0).normal(size=(200, 4)), 100)])
def test_a_coarse_scan_takes_no_poles(x, angles, snrs_by_poles):
    rc.scan(x, np.linspace(0, 1.5, angles), ebn0_db=np.arange(31.0))
    assert not snrs_by_poles


def test_threads_do_not_change_a_scan_by_poles(snrs_by_poles):
    tables = []
    try:
        for threads in (1, 3):
            rc.set_threads(threads)
            tables.append(rc.scan(rc.qam(256, 4).rotate(rc.rotation(4, 0.2)), np.linspace(0, 3, 500), ebn0_db=[5, 25]))
    finally:
        rc.set_threads(None)
    assert snrs_by_poles
    np.testing.assert_array_equal(*tables)


def test_a_scan_by_poles_reports_its_progress_up_to_the_end(snrs_by_poles):
    reports = []
    rc.scan(rc.qam(64, 4), np.linspace(0, 1.5, 1000), ebn0_db=np.arange(0, 80.0, 2), progress=reports.append)
    assert snrs_by_poles
    assert reports == sorted(reports)
    assert reports[-1] == 1


def test_points_that_all_coincide_have_no_rate_at_any_angle():
    rates = rc.scan(np.ones((300, 4)), np.linspace(0, 1.5, 5000), n0=np.geomspace(1e-3, 1, 8))
    np.testing.assert_allclose(rates, 0, atol=1e-13)
