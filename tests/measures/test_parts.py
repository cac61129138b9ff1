import numpy as np
import pytest

import oracle
import rotacon as rc
from rotacon._measures.parts import distinct_parts


@pytest.mark.parametrize("channel", oracle.CHANNELS, ids=repr)
@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [2, 3, 0, 1], [3, 0, 2, 1]])
def test_blocks_that_a_permutation_hides_keep_their_rate(channel, rows):
    q = oracle.interleaved_blocks(4, 4, rc.rotation(2, 0.4)).rotation[rows]
    x = rc.product(rc.pam(2), rc.pam(3), rc.pam(4), rc.nuqam(2.2, 1)).rotate(q)
    assert rc.cutoff_rate(x, n0=0.7, channel=channel) == pytest.approx(oracle.cutoff_rate(x.points, 0.7, channel))


def test_interleaved_copies_are_measured_once():
    (part,) = distinct_parts(oracle.interleaved_blocks(16, 12, rc.algebraic_rotation(4)), rc.Rayleigh())
    assert part.copies == 3
    np.testing.assert_array_equal(part.x.rotation, rc.algebraic_rotation(4))
