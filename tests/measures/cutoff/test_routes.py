import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import rotacon as rc
from rotacon._measures.cutoff.routes import cheapest_route
from rotacon._model.structure import DifferenceSet, table_of
from rotacon._model.symmetries import family_symmetries

MANY = 1e9  # So many evaluations that any set-up pays.


def assert_route(x, kind, q, channel=None, on_family=False):
    channel = channel or rc.Rayleigh()
    route = cheapest_route(x.factors.structure, MANY, channel if on_family else None)
    assert route.kind == kind
    for n0 in (0.05, 3.0):
        found = route.repeats + route.kernel.sum(q, channel.pair_term(x.dim).kernel, 0.25 / n0, None)
        assert found == pytest.approx(oracle.pair_sum(x.points @ q.T, n0, channel), rel=1e-12)
    return route


@given(st.lists(oracle.clouds(6, (1, 2, 3)), min_size=2, max_size=3), oracle.seeds)
def test_mixed_products_match_the_pair_sum_declared_or_listed(parts, seed):
    x = rc.product(*parts)
    listed = rc.Constellation(np.random.default_rng(seed).permutation(x.points))
    for each in (x, listed):
        assert_route(each, "differences", oracle.random_rotation(x.dim, seed))


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("x", [rc.qam(16, 4), rc.nuqam(3.3, 4), rc.pam(3, 4), rc.nuqam(1, 4), rc.qam(8, 4)])
def test_orbits_match_the_pair_sum_on_every_channel(x, channel):
    kind = cheapest_route(x.factors.structure, MANY, channel).kind
    assert kind == "orbits" or x.size == 64 or channel.__dict__.get("gains")
    assert_route(x, kind, rc.rotation(4, 0.9), channel, on_family=True)


@given(st.sampled_from([(2, 9), (4, 4), (8, 2)]), oracle.seeds, st.floats(0, 4))
def test_orbits_match_the_pair_sum_for_any_levels(shape, seed, t):
    dim, count = shape
    x = rc.product(*[np.random.default_rng(seed).standard_normal(count)] * dim)
    assert_route(x, "orbits", rc.rotation(dim, t), on_family=True)


def test_paley_orbits_match_the_differences():
    table, kernel, q = table_of(np.array([[-1.0], [1.0]])), rc.Rayleigh().pair_term(12).kernel, rc.rotation(12, 1.1)
    routes = DifferenceSet.over([table] * 12), DifferenceSet.over([table] * 12, family_symmetries([0] * 12, 1))
    assert routes[1].kernel.sum(q, kernel, 1, None) == pytest.approx(routes[0].kernel.sum(q, kernel, 1, None))


@pytest.mark.parametrize(("dim", "order"), [(2, 4), (4, 24), (8, 336), (16, 672)])
def test_the_symmetry_groups_have_their_known_orders(dim, order):
    assert len(family_symmetries([0] * dim, 1)) == order
    assert (len(family_symmetries([0] * dim, 1, reversing=True)) > 0) == (dim <= 8)


@pytest.mark.parametrize(
    "points",
    [
        rc.qam(128).points,
        rc.qam(256).normalize().rotate(rc.rotation(2, 0.3)).points,
        [point for point in itertools.product(range(5), repeat=4) if sum(point) % 2],
        np.concatenate([rc.qam(32).points] * 3),
    ],
)
def test_lists_that_repeat_their_differences_are_summed_over_those(points):
    x = rc.Constellation(points)
    route = assert_route(x, "differences", oracle.random_rotation(x.dim))
    assert route.terms < x.size**2 / 12


@given(st.floats(-16, -5), oracle.seeds, st.booleans())
def test_a_nearly_regular_grid_is_not_rounded(exponent, seed, axis_by_axis):
    rng, t = np.random.default_rng(seed), np.linspace(0, 3, 700)
    if axis_by_axis:
        points = rc.product(*[np.arange(8) + 10**exponent * rng.standard_normal(8) for _ in range(2)]).points
    else:
        points = rc.qam(64).points + 10**exponent * rng.standard_normal((64, 2))
    expected = [oracle.cutoff_rate(points @ rc.rotation(2, angle).T, 0.1) for angle in t[::100]]
    np.testing.assert_allclose(rc.scan(points, t, n0=[0.1, 1])[::100, 0], expected, rtol=0, atol=1e-13)


def test_a_listed_grid_with_repeated_points_is_still_a_product():
    route = assert_route(rc.Constellation(rc.nuqam([3, 3, 5]).points), "differences", rc.rotation(2, 0.4))
    assert route.terms == 11**2 / 2


def test_unstructured_points_and_large_factors_go_by_pairs():
    points = np.random.default_rng(0).standard_normal((700, 2))
    assert_route(rc.Constellation(points), "pairs", np.eye(2))
    x = rc.product(points, [0, 1]).rotate(oracle.random_rotation(3))
    assert rc.cutoff_rate(x, n0=1) == pytest.approx(oracle.cutoff_rate(x.points, 1), abs=1e-12)


def shifted_d4(size):
    points = np.indices((17,) * 4).reshape(4, -1).T - 8
    points = points[points.sum(axis=1) % 2 == 0] + [0.31, 0.17, 0.43, 0.07]
    return points[np.argsort((points**2).sum(axis=1))[:size]]


@pytest.mark.parametrize("q", [np.eye(4), 0.37 * oracle.random_rotation(4)])
def test_a_lattice_is_summed_over_its_differences_only_if_that_pays(q):
    x = rc.Constellation(shifted_d4(600) @ q)
    assert cheapest_route(x.factors.structure, 30).kind == "pairs"
    assert assert_route(x, "differences", oracle.random_rotation(4, 1)).terms < 8 * x.size


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **kw: rc.scan(x, np.linspace(0, 3, 40), snr_db=np.arange(8), **kw),
        lambda x, **kw: rc.best_angle(x, snr_db=20, **kw),
    ],
)
def test_the_search_for_differences_reports_progress_and_can_be_interrupted(call):
    def interrupt(done):
        if done > 0:
            raise KeyboardInterrupt

    rc.set_threads(1)  # With very many cores the search would end before its first report.
    x = rc.Constellation(shifted_d4(16_384))
    with pytest.raises(KeyboardInterrupt):
        call(x, progress=interrupt)
    assert x.factors.structure._tables is None
