import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.distance import pdist

import oracle
import rotacon as rc

GRID = np.array([[3, 1], [-1, 1], [1, -3], [0, 2], [5, 5]])


@pytest.mark.parametrize(
    "points",
    [
        GRID.tolist(),
        GRID.astype(np.int8),
        GRID.astype(np.float32),
        np.asfortranarray(GRID.astype(float)),
        GRID[::-1, ::-1].astype(float).copy()[::-1, ::-1],
        GRID.astype(">f8"),
        np.frombuffer(b"\0" + GRID.astype(float).tobytes(), offset=1).reshape(5, 2),
        GRID[:, 0] + 1j * GRID[:, 1],
        (GRID[:, :1] + 1j * GRID[:, 1:]).astype(">c8"),
    ],
)
def test_any_kind_of_array_gives_the_clean_result(points):
    assert rc.Constellation(points).points.tolist() == GRID.tolist()
    assert rc.cutoff_rate(points, n0=2) == pytest.approx(oracle.cutoff_rate(GRID, 2), abs=1e-13)


@pytest.mark.parametrize(
    ("points", "labels", "cause"),
    [
        ([[0, 1], [np.nan, 0]], None, r"NaN at index \[1, 0\]"),
        ([1, np.inf], None, "finite"),
        ([], None, "empty"),
        ([[1, 2]], None, "at least 2"),
        (np.zeros((2, 2, 2)), None, "shape"),
        ([[1, 2], [3]], None, "equal length"),
        (["a", "b"], None, "numbers"),
        ([1e200, 0], None, "largest coordinate"),
        (np.ma.array([1, 2], mask=[0, 1]), None, "masked"),
        ([1, 2, 3], [0, 1], "each of 3"),
        ([1, 2], [1, 2], "from 0 to 1"),
        ([1, 2], [0, 0.5], "integers"),
        ([1, 2, 3], [0, 2, 2], "differ"),
    ],
)
def test_bad_points_and_labels_name_their_cause(points, labels, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rc.Constellation(points, labels)


@pytest.mark.parametrize(("q", "cause"), [([[1, 0], [0, 2]], "orthogonal"), (np.eye(3), "shape"), (1j, "real")])
def test_a_bad_rotation_names_its_cause(q, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        rc.qam(4).rotate(q)


def test_rotations_act_on_columns_and_compose():
    x, a, b = rc.qam(4, 4), oracle.random_rotation(4, 1), np.asfortranarray(oracle.random_rotation(4, 2))
    np.testing.assert_array_equal(x.rotate(a).points, x.points @ a.T)
    np.testing.assert_allclose(x.rotate(a).rotate(b).points, x.points @ a.T @ b.T, atol=1e-14)
    np.testing.assert_allclose(x.rotate(a.astype(np.float32)).points, x.points @ a.T, atol=1e-6)


def test_values_cannot_be_changed_even_after_pickling():
    given_points = GRID.astype(float)
    x = rc.Constellation(given_points, [4, 3, 2, 1, 0])
    given_points[0] = 0
    for each in (x, pickle.loads(pickle.dumps(x))):
        assert each == x
        assert each.points.tolist() == GRID.tolist()
        for array in (each.points, each.labels):
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.setflags(write=True)
        with pytest.raises(AttributeError):
            each.size = 3


def test_a_huge_product_refuses_only_its_points():
    x = rc.qam(4, dim=128)
    assert (x.size, x.bits, x.energy, x.min_distance, x.diversity) == (2**128, 128, 128, 2, 1)
    with pytest.raises(ValueError, match="too large"):
        _ = x.points


def test_normalizing_gives_unit_energy_for_each_complex_symbol():
    assert np.mean(np.abs(rc.qam(64, 6).normalize().to_complex()) ** 2) == pytest.approx(1)


@given(oracle.clouds())
def test_distances_match_all_pairs(points):
    x, (first, second) = rc.Constellation(points * 1e6), np.triu_indices(len(points), 1)
    assert x.min_distance == pytest.approx(pdist(x.points).min(), rel=1e-9)
    assert x.min_product_distance == pytest.approx(np.abs(x.points[first] - x.points[second]).prod(1).min(), rel=1e-7)
    assert x.diversity == x.dim


@pytest.mark.parametrize("x", [rc.Constellation([[1, 2], [1, 2], [0, 0]]), rc.nuqam(1).rotate(rc.rotation(2, 0.3))])
def test_repeated_points_have_no_distance(x):
    assert (x.min_distance, x.diversity, x.min_product_distance) == (0, 0, 0)
