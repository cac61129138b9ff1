import itertools

import numpy as np
import pytest

import rotacon as rc
from files.checks.samples import BASE, HAMMING, code_in, dense, lifted, table
from link import plain


def all_sums(matrix):
    return np.array(list(itertools.product([0, 1], repeat=len(matrix)))[1:]) @ matrix % 2


def alist(matrix):
    return "\n".join(plain.alist_lines(matrix))


EXTENDED = all_sums(np.vstack([np.pad(HAMMING, [(0, 0), (0, 1)]), np.ones(8, int)]))
OVERCOMPLETE = EXTENDED[EXTENDED.sum(axis=1) == 4]
SPARSE = plain.random_checks(30, 60)


def test_an_overcomplete_alist_names_both_readings(tmp_path):
    with pytest.raises(ValueError, match=r"n = 8 bits, with k = 4, .* n = 14 bits, with k = 10; .*transpose=False"):
        code_in(tmp_path, alist(OVERCOMPLETE))
    assert dense(code_in(tmp_path, alist(OVERCOMPLETE), transpose=False)) == OVERCOMPLETE.tolist()
    assert dense(code_in(tmp_path, alist(OVERCOMPLETE), transpose=True)) == OVERCOMPLETE.T.tolist()
    assert dense(code_in(tmp_path, alist(OVERCOMPLETE.T))) == OVERCOMPLETE.T.tolist()


def test_dense_sums_of_checks_are_not_transposed_in_silence(tmp_path):
    matrix = np.random.default_rng(0).integers(2, size=(90, 30)) @ SPARSE % 2
    with pytest.raises(ValueError, match=f"n = 60 bits, with k = {60 - plain.rank(matrix)}"):
        code_in(tmp_path, alist(matrix))


@pytest.mark.parametrize(
    "matrix",
    [
        HAMMING,
        SPARSE,
        plain.random_checks(30, 60, 4),
        np.array(lifted(np.outer(range(5), range(7)), 7)),
        np.vstack([SPARSE, SPARSE[:12]]),
        np.vstack([SPARSE, all_sums(SPARSE[:3])]),
    ],
    ids=["Hamming", "odd weights", "even weights", "array code", "repeated checks", "added checks"],
)
def test_an_alist_with_the_rows_first_has_its_bits_on_the_longer_side(tmp_path, matrix):
    assert dense(code_in(tmp_path, alist(matrix.T))) == matrix.tolist()


def test_with_few_redundant_checks_the_longer_side_is_taken_with_a_warning(tmp_path):
    matrix = np.vstack([SPARSE, np.random.default_rng(0).integers(2, size=(5, 30)) @ SPARSE % 2])
    with pytest.warns(RuntimeWarning, match="longer side .* n = 35 bits.* n = 60 bits"):
        assert dense(code_in(tmp_path, alist(matrix.T))) == matrix.tolist()


def test_a_table_has_its_checks_in_rows_unless_told_otherwise(tmp_path):
    assert dense(code_in(tmp_path, table(OVERCOMPLETE))) == OVERCOMPLETE.tolist()
    with pytest.raises(ValueError, match=r"leave no bit .* transpose=True"):
        code_in(tmp_path, table(HAMMING.T))
    with pytest.raises(ValueError, match=r"n = 30 bits, with k = 1, or transposed"):
        code_in(tmp_path, table(plain.random_checks(30, 60, 4).T))
    assert dense(code_in(tmp_path, table(HAMMING.T), transpose=True)) == HAMMING.tolist()
    assert dense(rc.ldpc(BASE.T, lifting=5, transpose=True)) == lifted(BASE, 5)
