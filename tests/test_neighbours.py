"""The same bits give the same points, and the same ratios, in the libraries of docs/libraries.md."""

import komm
import numpy as np
import pytest
from commpy.modulation import Modem
from optic.comm.metrics import calcLLR
from optic.comm.modulation import grayMapping, modulateGray

import rotacon as rc

X, N0 = rc.qam(16).normalize().rotate(rc.rotation(2, 0.3)), 0.2
BITS = np.random.default_rng(0).integers(2, size=(40, 4))
BY_LABEL = X.to_complex()[np.argsort(X.labels)]
SENT = BY_LABEL[BITS @ [8, 4, 2, 1]]
Y = SENT + np.random.default_rng(1).normal(scale=0.3, size=(40, 2)) @ [1, 1j]
TABLE = np.arange(16)[:, None] >> np.arange(4)[::-1] & 1


@pytest.mark.parametrize("is_complex", [True, False])
def test_komm(is_complex):
    def view(z):
        return z[:, None] if is_complex else np.column_stack([z.real, z.imag])

    theirs, labeling = komm.Constellation(view(X.to_complex())), komm.Labeling(TABLE[X.labels])
    np.testing.assert_array_equal(theirs.indices_to_symbols(labeling.bits_to_indices(BITS.ravel())), view(SENT).ravel())
    ratios = labeling.marginalize(theirs.posteriors(view(Y).ravel(), N0 if is_complex else N0 / 2))
    np.testing.assert_allclose(ratios, rc.llr(X, Y, n0=N0).ravel(), atol=1e-11)
    assert rc.Constellation(theirs.matrix, labeling.matrix) == rc.Constellation(X.points, X.labels)


def test_opticommpy():
    ratios = calcLLR(Y, N0, BY_LABEL, TABLE, np.full(16, 1 / 16))
    np.testing.assert_allclose(ratios, rc.llr(X, Y, n0=N0).ravel(), atol=1e-11)
    ours = rc.Constellation(grayMapping(16, "qam"), np.arange(16))
    np.testing.assert_array_equal(ours.to_complex()[BITS @ [8, 4, 2, 1]], modulateGray(BITS.ravel(), 16, "qam"))


def test_scikit_commpy():
    modem = Modem(BY_LABEL, reorder_as_gray=False)
    np.testing.assert_array_equal(modem.modulate(BITS.ravel()), SENT)
    np.testing.assert_allclose(-modem.demodulate(Y, "soft", N0), rc.llr(X, Y, n0=N0).ravel(), atol=1e-11)
