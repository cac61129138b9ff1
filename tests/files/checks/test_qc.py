import numpy as np
import pytest
from scipy import sparse

import rotacon as rc
from files.checks.samples import BASE, HAMMING, code_in, dense, lifted, table
from link import plain

QC = f"5 3 5\n\n{table(BASE)}\n"


def test_a_shift_has_its_ones_to_the_right_of_the_diagonal():
    assert dense(rc.ldpc([[2, -1, 0]], lifting=3)) == [
        [0, 0, 1, 0, 0, 0, 1, 0, 0],
        [1, 0, 0, 0, 0, 0, 0, 1, 0],
        [0, 1, 0, 0, 0, 0, 0, 0, 1],
    ]


@pytest.mark.parametrize("base", [BASE, BASE.tolist(), np.where(BASE < 0, np.nan, BASE), sparse.csr_array(BASE)])
def test_a_base_matrix_from_python_is_lifted(base):
    assert dense(rc.ldpc(base, lifting=7)) == lifted(BASE, 7)


@pytest.mark.parametrize("name", ["code.qc", "code.txt"])
@pytest.mark.parametrize(
    "content",
    [
        QC,
        QC.replace("5 3 5", "3 5 5"),
        QC.replace(" ", ","),
        QC.replace("-1", "-"),
        f"# A comment\nMy code, rate 2/5\n{QC}\n1 1 1 1 1\nThe end".replace("\n", "\r\n").encode("utf-16"),
        "5.0 3.0 5.0\n" + table(BASE, "\t", "{:.1f}"),
    ],
    ids=["plain", "rows first", "commas", "dashes", "from Windows", "floats"],
)
def test_a_qc_file_states_its_lifting(tmp_path, content, name):
    code = code_in(tmp_path, content, name)
    assert (dense(code), code.n) == (lifted(BASE, 5), 25)
    assert code_in(tmp_path, content, name, lifting=5) == code


def test_a_first_row_of_three_shifts_is_no_header(tmp_path):
    base = [[3, 1, 2], [0, 4, -1]]
    assert dense(code_in(tmp_path, table(base), lifting=5)) == lifted(base, 5)


def test_the_last_line_says_which_columns_are_sent(tmp_path):
    code = code_in(tmp_path, QC + "\n1 0 1 1 1\n", "code.qc")
    assert (dense(code), code.n, code.k) == (lifted(BASE, 5), 20, 25 - plain.rank(lifted(BASE, 5)))
    assert code.parts.checks.sent.tolist() == [*range(5), *range(10, 25)]


def test_a_qc_file_may_hold_only_the_shifts_0_and_1(tmp_path):
    assert dense(code_in(tmp_path, f"7 3 4\n{table(HAMMING)}", "code.qc")) == lifted(HAMMING, 4)
    with pytest.raises(ValueError, match="line 1 has 3 values"):  # These may as well be n, n - k and k.
        code_in(tmp_path, f"7 3 4\n{table(HAMMING)}")


@pytest.mark.parametrize(
    ("text", "keywords", "cause"),
    [
        (QC, {"lifting": 6}, "line 1 gives the lifting size 5, and lifting is 6"),
        (QC, {"transpose": True}, "leave out transpose"),
        (QC.replace("5 3 5", "5 3 0"), {}, "line 1: the columns, the rows and the lifting size"),
        (QC.replace("5 3 5", "5 4 5"), {}, "line 5: the file ends after 3 of the 4 rows"),
        (QC.replace("5 3 5", "5 4 5") + "\n1 1 1 1 0", {}, "line 7 may be the last row of shifts, or say which"),
        (QC.replace("5 3 5", "5 2 5"), {}, "line 5: after the 2 rows can only come"),
        (QC.replace("2 4 0", "2 4"), {}, "line 4 has 4 values"),
        (QC.replace("2 4 0", "2 -4 0"), {}, "got -4 on line 4, entry 2"),
        (QC.replace("2 4 0", "2 4.5 0"), {}, "got 4.5 on line 4"),
        (QC + "1 1 0", {}, "line 6: after the 3 rows"),
        (QC + "0 0 0 0 0", {}, "line 6: after the 3 rows"),
        (QC + "1 1 1 1 0\n1", {}, "line 7: there are numbers after"),
        (QC.replace("5 3 5", "5 3 99999999999"), {}, "too large"),
        (table(BASE), {}, "lifting="),
    ],
)
def test_a_damaged_qc_file_names_its_line(tmp_path, text, keywords, cause):
    with pytest.raises(ValueError, match=f"code.qc: .*{cause}"):
        code_in(tmp_path, text, "code.qc", **keywords)


def test_a_shift_past_the_lifting_size_wraps_around_with_a_warning():
    with pytest.warns(RuntimeWarning, match=r"shift 4 at index \[1, 1\].*modulo.*scaled") as caught:
        assert dense(rc.ldpc(BASE, lifting=4)) == lifted(BASE, 4)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("base", "lifting", "cause"),
    [
        (BASE, None, r"got 3 at index \[0, 1\]; .* lifting="),
        (HAMMING, 4, 'may be H itself, or a base matrix .* "7 3 4"'),
        (sparse.csr_array(BASE + 1), 6, "may be the shift 0, or a block of zeros"),
        ([[-1, -1]], 4, "only blocks of zeros"),
        ([[np.inf, 2]], 4, "got inf"),
        (BASE, 0, "lifting must be at least 1"),
        (BASE, 10**30, "too large"),
        (np.full((8, 8), 2), 2**17, "too large"),
        (np.full((2**12, 1), -1), 2**20, "too large"),
        (sparse.coo_array((2**19, 2**19)), 2, "too large"),
    ],
)
def test_a_base_matrix_that_cannot_be_lifted_says_why(base, lifting, cause):
    with pytest.raises(ValueError, match=cause):
        rc.ldpc(base, lifting=lifting)
