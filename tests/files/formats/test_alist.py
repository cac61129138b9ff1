import gzip

import numpy as np
import pytest

import rotacon as rc
from link import plain

H = plain.random_checks(6, 12, 2) * (np.arange(12) != 4)
LINES = plain.alist_lines(H)


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(LINES).encode(),
        "\n".join(plain.alist_lines(H, padded=False)).encode(),
        "\n".join(plain.alist_lines(H.T)).encode(),
        ("# A code\r\n\r\n" + " \r\n".join(LINES).replace(" ", "\t") + "\r\n\r\n").encode("utf-16"),
        gzip.compress("\r".join(LINES).encode("utf-8-sig")),
        "\n".join(LINES[:16]).encode(),
        "\n".join(["802.11n code, n = 12", *LINES[:4], "Columns:", *LINES[4:], "The end"]).encode(),
        "\n".join(",".join(f"{cell}.0" for cell in line.split()) for line in LINES).encode(),
        "\n".join(LINES[:4] + [" ".join(map(str, np.flatnonzero(line))) for line in [*H.T, *H]]).encode(),
    ],
    ids=["padded", "not padded", "rows first", "from Windows", "gzipped", "columns only", "titles", "floats", "from 0"],
)
def test_every_dialect_gives_the_matrix(tmp_path, content):
    (path := tmp_path / "code").write_bytes(content)
    assert rc.ldpc(path) == rc.ldpc(str(path)) == rc.ldpc(H)


@pytest.mark.parametrize(
    ("number", "line", "cause"),
    [
        (1, "12", "line 1: expected the matrix's sizes"),
        (1, "999999999 5", "too large"),
        (3, "2 2", "line 3: expected the weights of the columns"),
        (2, "1 9", "line 3: a column has the weight 2"),
        (6, "1 x", "line 6: expected whole numbers"),
        (6, "1 -2", "line 6: expected whole numbers"),
        (6, "1 7", "line 6: column 2 lists the place 7"),
        (6, "3 3", "line 6: column 2 lists a place twice"),
        (6, "3 0", "line 6: column 2 has the weight 2"),
        (6, LINES[4], r"line \d+: row \d lists column 2, which does not list it on line 6"),
        (22, "", "line 21: the file ends before row 6"),
        (23, "1 2", "line 23: there are numbers after"),
    ],
)
def test_a_damaged_file_names_its_line(tmp_path, number, line, cause):
    (path := tmp_path / "code.alist").write_text("\n".join([*LINES[: number - 1], line, *LINES[number:]]))
    with pytest.raises(ValueError, match=f"code.alist: {cause}"):
        rc.ldpc(path)


def test_columns_alone_must_agree_with_the_weights_of_the_rows(tmp_path):
    (path := tmp_path / "code.alist").write_text("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n1")
    with pytest.raises(ValueError, match="line 4: row 1 has the weight 2, but 3 columns list it"):
        rc.ldpc(path)
