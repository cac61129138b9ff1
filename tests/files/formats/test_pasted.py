import numpy as np
import pytest

import rotacon as rc
from rotacon._files.formats.pasted import _TOKEN

POINTS = [[1, 0.5], [-1, 2], [-3, -1], [1.5, -1]]
Z = np.array(POINTS) @ [1, 1j]


@pytest.mark.parametrize(
    "text",
    [
        "C = [1, 0.5;\n -1, 2;\n -3, -1;\n 1.5, -1];",
        "% Ours\nM = 4;\nC = [1 0.5; -1 2; -3 -1; 1.5 -1];\nplot(C(:,1), C(:,2), 'o')\n",
        "C = [1 -1 -3 1.5\n 0.5 2 -1 -1]';",
        "C = [1+0.5i, -1+2i, ... % upper\n -3-1i, 1.5-1i].';",
        "C = [1 - 0.5i; -1 - 2i; -3 + 1i; 1.5 + 1i]';",
        "I = [1 -1 -3 1.5];\nQ = [0.5 2 -1 -1];\nsnr = [0 5 10];",
        "X = [ % Q I\n0.5 1\n2 -1\n-1 -3\n-1 1.5\n];",
        "[ 1. +0.5j -1. +2.j\n -3. -1.j   1.5-1.j ]",
        *map(
            str,
            [
                POINTS,
                list(map(tuple, POINTS)),
                tuple(map(tuple, POINTS)),
                Z.tolist(),
                list(Z),
                Z,
                np.array(POINTS),
                Z[:, None],
            ],
        ),
        *map(repr, [Z, Z.astype(np.complex64), np.array(POINTS, np.float32)]),
        f"import numpy as np\npoints: np.ndarray = np.array({POINTS}, np.float32)",
        "points = [\n    complex(1, 0.5), complex(-1, 2),\n    complex(-3, -1), complex(1.5, -1),\n]",
        f'// Ours\n{{"points": {POINTS},}}',
        f"p = {POINTS}\f",
        "Out[3]: " + repr(Z),
        "tensor([[ 1.0,  0.5],\n [-1.0,  2.0],\n [-3.0, -1.0],\n [ 1.5, -1.0]], dtype=torch.float64)",
        "#define N 4\nstatic const float p[N][2] =\n"
        "{\n {1.0f, .5f}, /* 0 */\n {-1.f, 2.0f}, // 1\n {-3, -1}, {1.5F, -1e0f},\n};",
        "double p[4][2] = {1, 0.5, -1, 2, -3, -1, 1.5, -1};",
        "float iq[] = {\n1, 0.5,\n-1, 2,\n-3, -1,\n1.5, -1\n};",
        "double complex c[4] = {1 + 0.5*I, -1 + 2*I, -3 - 1*I, 1.5 - I};",
        "std::vector<gr_complex> c{gr_complex(1, 0.5), gr_complex(-1, 2), gr_complex(-3, -1), gr_complex(1.5, -1)};",
        "{1, 0.5}, {-1, 2},\n{-3, -1}, {1.5, -1}",
        "[1, 0.5],\n[-1, 2],\n[-3, -1],\n[1.5, -1]",
        "[1, 0.5]\n[-1, 2]\n[-3, -1]\n[1.5, -1]",
    ],
)
def test_an_array_pasted_from_code_gives_its_points(load, text):
    x = load(text, "a.txt")
    assert (x.points.tolist(), x.labels) == (POINTS, None)


@pytest.mark.parametrize("show", [str, repr, lambda array: str(array.tolist())])
@pytest.mark.parametrize("x", [rc.qam(16), rc.qam(64).normalize(), rc.psk(8), rc.pam(16), rc.pam(32).normalize()])
def test_numpys_wrapped_lines_are_one_list(load, x, show):
    found = load(show(x.to_complex() if x.dim == 2 else x.points.ravel()))
    np.testing.assert_allclose(found.points, x.points, atol=1e-7)


def test_spaces_part_matlabs_imaginary_numbers(load):
    assert load("c = [1 1i -1 -1i];").points.tolist() == [[1, 0], [0, 1], [-1, 0], [0, -1]]


@pytest.mark.parametrize(
    "keys", [("00", "01", "11", "10"), (0, 1, 3, 2), ((0, 0), (0, 1), (1, 1), (1, 0)), ("0x0", "0x1", "0x3", "0x2")]
)
def test_keys_are_labels(load, keys):
    for values in (POINTS, Z.tolist(), [{"q": q, "i": i} for i, q in POINTS]):
        x = load(f"mapping = {dict(zip(keys, values, strict=True))}")
        assert (x.points.tolist(), x.labels.tolist()) == (POINTS, [0, 1, 3, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A = [1 1\n-1 1\n-1 -1];\nB = [2 0\n0 2\n-2 0];", "any of A, B .*--variable"),
        ("C = [1 1; -1 1];\nC = [2 2; -2 2];", "--variable"),
        ("C = [1 1; -1 1; -1 -1] / sqrt(2);", "line 1.*never run"),
        ("C = [1 1; -1 1; -1 -1] * 2;", "line 1.*never run"),
        ("C = [1 -1 3 -3] + 2;", "line 1.*never run"),
        ("C = [1 -1] + 1i*[1 -1];", "line 1.*never run"),
        ("C = [1 1; -1 1; -1 -1];\nC = C / 2;", "line 2 changes C"),
        ("c = [1j, -1j, 1]\nc *= 2", "line 2 changes c"),
        ("C = [1 1; -1 1; -1 -1];\nC(2,:) = [3 3];", "line 2 changes C"),
        ("C = [1 1\n-1 sqrt(3)\n-1 -1];", "line 2"),
        ("C = [1 1\n-1\n-1 -1\n1 -1];", "point 2 has 1"),
        ("[[1, 1], [-1, 1], [-1, None]]", "line 1"),
        ("[[1, 1], [-1, 1],\n [-1, -1]", "line 1 is never closed"),
        ("[1, 2,, 4]", "missing"),
        (str(np.arange(2000) * 1j), "left out"),
        (str(np.ones((2000, 2))), "left out"),
        ("float p[4][2] = {{1, 1}, {-1, 1}, {-1, -1}};", "declares 4"),
        ("x = [1, 2, 3, 4,\n 5, 6, 7, 8,\n 9, 10, 11, 12,\n 13, 14, 15, 17]", "--points-in"),
        ("x = [__import__('os').getcwd(), 1]", "never run"),
        ("[" * 100, "nested too deeply"),
    ],
)
def test_arithmetic_damage_and_doubt_are_refused(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text)


@pytest.mark.parametrize("separator", [",", ", "])
def test_long_rows_of_plain_numbers_are_read_in_bulk(load, separator):
    rows = [[str(value) for value in range(-20, 20)], [f"{value / 4}" for value in range(40, -40, -2)]]
    text = "sizes = [2, 40]\npoints = [" + ",\n".join(f"[{separator.join(row)}]" for row in rows) + "]"
    assert len(list(_TOKEN.finditer(text))) < 40
    np.testing.assert_array_equal(load(text).points, np.array(rows, float).T)
