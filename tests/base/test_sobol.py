import numpy as np
import pytest
from scipy.stats import qmc

from rotacon._base.sobol import scrambled_sobol


@pytest.mark.parametrize("dims", [1, 2, 9, 256, 257])
def test_the_digits_are_scipys(dims):
    expected = qmc.Sobol(dims, bits=32, rng=np.random.default_rng(dims)).random(1024) * 2**32
    sequence = scrambled_sobol(dims, np.random.default_rng(dims))
    for start, length in [(0, 256), (700, 300), (256, 1), (5, 0)]:
        np.testing.assert_array_equal(sequence.digits(start, length), expected[start : start + length])


def test_the_digits_far_along_are_scipys():
    reference = qmc.Sobol(40, bits=32, rng=np.random.default_rng(1)).fast_forward(2**20 - 3)
    digits = scrambled_sobol(40, np.random.default_rng(1)).digits(2**20 - 3, 8)
    np.testing.assert_array_equal(digits, reference.random(8) * 2**32)
