import numpy as np
import pytest

POINTS = [[1, 0.5], [-1, 2], [-3, -1], [1.5, -1]]
MATRIX = "# type: matrix\n# rows: 4\n# columns: 2\n 1 0.5\n -1 2\n -3 -1\n 1.5 -1\n\n\n"
BITS = "# name: B\n# type: bool matrix\n# rows: 4\n# columns: 2\n 0 0\n 0 1\n 1 1\n 1 0\n"
TEXTS = "# name: bits\n# type: string\n# elements: 4\n" + "".join(
    f"# length: 2\n{bits}\n" for bits in ("00", "01", "11", "10")
)
OTHERS = (
    "# name: note\n# type: sq_string\n# elements: 1\n# length: 17\ntwo\n# name: lines\n\n"
    "# name: M\n# type: scalar\n4\n\n# name: H\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n1 1 5\n\n"
)


@pytest.mark.parametrize(
    "points",
    [
        f"# name: X\n{MATRIX}",
        "# name: c\n# type: float complex matrix\n# rows: 1\n# columns: 4\n (1,0.5) (-1,2) (-3,-1) (1.5,-1)\n",
        "# name: p\n# type: global matrix\n# ndims: 3\n 2 1 4\n" + "".join(f" {value}\n" for value in np.ravel(POINTS)),
        f"# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: best\n{MATRIX}",
        f"# name: s\n# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n{MATRIX}",
    ],
)
@pytest.mark.parametrize(
    "labels", [BITS, TEXTS, "# name: L\n# type: uint8 matrix\n# ndims: 2\n 1 4\n  0\n  1\n  3\n  2\n"]
)
def test_points_and_labels_are_found_among_octaves_variables(load, points, labels):
    x = load(f"# Created by Octave\n{OTHERS}{points}{labels}", "a.mat")
    assert (x.points.tolist(), x.labels.tolist()) == (POINTS, [0, 1, 3, 2])


@pytest.mark.parametrize(
    ("kind", "line", "points"),
    [("double_range", "-3 3 2", [-3, -1, 1, 3]), ("range", "0.3 0 -0.1", [0.3, 0.2, 0.1, 0])],
)
def test_a_range_is_its_values(load, kind, line, points):
    assert load(f"# name: a\n# type: {kind}\n# base, limit, increment\n{line}\n").points.ravel() == pytest.approx(
        points
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MATRIX.replace(" -3 -1\n", ""), "6 values, where 8"),
        (MATRIX.replace("-3", "x"), "line 7"),
        (MATRIX.replace("-3", "NA"), "point 3"),
        (MATRIX.replace("rows: 4", "rows: 999999999"), "too large"),
        ("# type: range\n0 1e300 1\n", "too large"),
    ],
)
def test_a_damaged_variable_is_refused_and_no_bystander_taken(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(f"# name: X\n{text}{BITS}")


def test_the_text_may_be_in_utf_16(load):
    assert load(f"# name: X\n{MATRIX}".encode("utf-16"), "a.mat").points.tolist() == POINTS


def test_a_damaged_name_is_refused(load):
    with pytest.raises(ValueError, match="line 6: these values belong to no variable"):
        load(f"# name: a\n# type: string\n# elements: 1\n# length: 1\nb\n] name: X\n{MATRIX}")


def test_ranges_cannot_fill_the_memory_together(load):
    with pytest.raises(ValueError, match="too large"):
        load("".join(f"# name: a{index}\n# type: range\n0 3000000 1\n" for index in range(200)))
