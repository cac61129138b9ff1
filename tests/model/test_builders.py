import numpy as np
import pytest
from scipy.spatial.distance import pdist

import oracle
import rotacon as rc


@pytest.mark.parametrize(
    ("m", "energy"), [(4, 2), (8, 6), (16, 10), (32, 20), (64, 42), (128, 82), (512, 330), (2048, 1322)]
)
def test_qam_has_its_textbook_energy(m, energy):
    x = rc.qam(m)
    assert (x.size, x.energy, pdist(x.points).min(), sorted(x.labels)) == (m, energy, 2, list(range(m)))


@pytest.mark.parametrize("x", [rc.pam(8), rc.qam(8), rc.qam(64), rc.qam(16, 4), rc.psk(16), rc.nuqam([3, 5, 7])])
def test_neighbours_differ_in_one_bit(x):
    distances, differing = pdist(x.points), pdist(oracle.bits_of(x), "cityblock")
    assert set(differing[distances < distances.min() * 1.001]) == {1}


def test_levels_are_neither_sorted_nor_merged():
    assert rc.nuqam([5, 3, 3], dim=1).points.ravel().tolist() == [-3, -3, -5, -1, 1, 5, 3, 3]


@pytest.mark.parametrize("other", [rc.pam(4), rc.Constellation([0, 1, 5], [2, 0, 1])])
def test_a_product_joins_points_and_labels(other):
    first = rc.standard("dvb-t2:qam16")
    x = rc.product(first, other)
    expected = {
        a * other.size + b: [*p, *q]
        for a, p in zip(first.labels, first.points, strict=True)
        for b, q in zip(other.labels, other.points, strict=True)
    }
    np.testing.assert_allclose(x.points, [expected[label] for label in x.labels], atol=1e-15)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: rc.qam(12), "power of 4"),
        (lambda: rc.qam(16, 3), "even"),
        (lambda: rc.qam(16.5), "integer"),
        (lambda: rc.pam(1), "from 2"),
        (lambda: rc.pam(2, 10**9), "dim"),
        (lambda: rc.nuqam(-3), "positive"),
        (rc.product, "at least one"),
    ],
)
def test_bad_arguments_name_their_cause(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        build()
