import gzip

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from files.checks.samples import BASE, HAMMING, code_in, dense, lifted, written

TEXT = written(mmwrite, sparse.coo_array(HAMMING), comment="Hamming's code").decode()
SYMMETRIC = np.array([[1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1]])


@pytest.mark.parametrize(("matrix", "symmetry"), [(HAMMING, "general"), (SYMMETRIC, "symmetric")])
@pytest.mark.parametrize(
    ("kind", "field"),
    [(sparse.coo_array, field) for field in ("pattern", "integer", "real")]
    + [(np.array, field) for field in ("integer", "real")],
)
def test_what_scipy_writes_is_read(tmp_path, matrix, symmetry, kind, field):
    content = written(mmwrite, kind(matrix), field=field, symmetry=symmetry)
    assert dense(code_in(tmp_path, content, "h.mtx")) == matrix.tolist()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n\r\n").encode("utf-16"),
        TEXT.replace(" 1\n", " 1.0 % one\n").upper(),
        "A title\n" + TEXT.replace(" ", ","),
        TEXT.replace("3 7 12", "3 7 13") + "1 3 0",
        gzip.compress(TEXT.encode()),
    ],
    ids=["from Windows", "floats", "commas", "a stored zero", "gzipped"],
)
def test_every_dialect_gives_the_matrix(tmp_path, content):
    assert dense(code_in(tmp_path, content)) == HAMMING.tolist()


def test_a_base_matrix_is_lifted(tmp_path):
    assert dense(code_in(tmp_path, written(mmwrite, BASE), lifting=5)) == lifted(BASE, 5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("integer", "complex", "line 1: expected a coordinate or array matrix"),
        ("general", "symmetric", "line 3: a symmetric matrix must be square"),
        ("3 7 12", "3 7", "line 3: expected the numbers of rows, columns and entries"),
        ("3 7 12", "3 7 13", "line 15: the entries end after 12 of the 13"),
        ("3 7 12", "3 7 11", "line 15: there is more than the 11"),
        ("3 7 12", "99999999999 7 12", "too large"),
        ("3 7 12", "3 9999999 12", "too large"),
        ("3 7 12", "3 7 999999999", "too large"),
        ("1 2 1", "1 x 1", "line 5: expected 3 real numbers"),
        ("1 2 1", "1 8 1", "line 5: row 1, column 8 is no place"),
        ("1 2 1", "0 2 1", "line 5: .* the line is damaged, or else all count from 0"),
        ("1 2 1", "1 1 1", "line 5: this place is on line 4 too"),
        ("1 2 1", "1 2 1.5", "got 1.5 on line 5"),
    ],
)
def test_a_damaged_file_names_its_line(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=f"h.mtx: .*{cause}"):
        code_in(tmp_path, TEXT.replace(old, new), "h.mtx")
