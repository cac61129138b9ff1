import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

import oracle
import rotacon as rc

angles = st.floats(-7, 7)
PRINTED = {
    4: ["a+++", "-a+-", "--a+", "-+-a"],
    8: ["a+++++++", "-a+-+-+-", "--a+++--", "-+-a+--+", "----a+++", "-+-+-a+-", "--++--a+", "-++--+-a"],
}


@pytest.mark.parametrize("n", PRINTED)
def test_the_family_is_the_one_that_the_paper_prints(n):
    entries = {"a": np.cos(0.7), "+": np.sin(0.7) / np.sqrt(n - 1), "-": -np.sin(0.7) / np.sqrt(n - 1)}
    np.testing.assert_allclose(rc.rotation(n, 0.7), [[entries[c] for c in row] for row in PRINTED[n]], atol=1e-15)


@given(st.integers(1, 33), angles, angles)
def test_the_closed_form_is_the_exponential_and_a_group(n, s, t):
    np.testing.assert_allclose(rc.rotation(n, t), expm(t * rc.generator(n)), atol=1e-12)
    np.testing.assert_allclose(rc.rotation(n, s) @ rc.rotation(n, t), rc.rotation(n, s + t), atol=1e-14)


@pytest.mark.parametrize("n", [12, 20, 24, 44])
def test_paley_generators_are_dense(n):
    np.testing.assert_allclose(np.abs(rc.generator(n)), (1 - np.eye(n)) / np.sqrt(n - 1))
    np.testing.assert_allclose(rc.generator(n) @ rc.generator(n), -np.eye(n), atol=1e-14)


def test_other_dimensions_have_blocks():
    np.testing.assert_array_equal(rc.generator(11), block_diag(rc.generator(8), rc.generator(2), 0))


@pytest.mark.parametrize(
    ("n", "kind", "discriminant"),
    [
        (2, None, 5),
        (3, "cyclotomic", 49),
        (4, None, 725),
        (4, "mixed", 1600),
        (5, None, 14641),
        (6, "cyclotomic", 371293),
        (6, None, 300125),
        (8, None, 410338673),
        (8, "mixed", 5**4 * 2048**2),
        (9, None, 19**8),
        (10, None, 5**5 * 14641**2),
    ],
)
def test_algebraic_rotations_reach_their_product_distance(n, kind, discriminant):
    q = rc.algebraic_rotation(n, kind)
    oracle.assert_rotation(q)
    x = rc.pam(4 if n < 8 else 2, n).rotate(q)
    assert x.diversity == n
    assert x.min_product_distance / 2**n == pytest.approx(discriminant**-0.5, rel=1e-9)


@pytest.mark.parametrize(("n", "kind"), [(7, None), (4, "cyclotomic"), (8, "kruskemper"), (2, "mixed"), (4, "best")])
def test_a_missing_algebraic_rotation_says_what_it_needs(n, kind):
    with pytest.raises(ValueError, match=r"needs|one of"):
        rc.algebraic_rotation(n, kind)
