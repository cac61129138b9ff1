import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm_frechet

import oracle
from rotacon._design.engine.charts import ExponentialChart


@given(st.integers(2, 9), oracle.seeds, st.sampled_from([0, 1e-9, 0.05, 1, 10]))
def test_the_exponential_chart_matches_scipy(dim, seed, size):
    squares, q = np.random.default_rng(seed).standard_normal((3, dim, dim)), oracle.random_rotation(dim, seed)
    (x, move, torque), upper = squares - squares.transpose(0, 2, 1), np.triu_indices(dim, 1)
    turned, pullback = ExponentialChart(q).at(size * x[upper])
    exponential, derivative = expm_frechet(size * x, move)
    np.testing.assert_allclose(turned, exponential @ q, atol=1e-12)
    np.testing.assert_allclose(
        pullback(torque) @ move[upper], np.vdot(torque, derivative @ exponential.T) / 2, atol=1e-10
    )
