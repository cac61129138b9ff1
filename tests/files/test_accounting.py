"""Every number ends as a coordinate or a label, or is set aside for a reason. Or the file is refused."""

import numpy as np
import pytest

import rotacon as rc

POINTS = [[0.5, 1.5], [-0.5, 1.25], [-2.5, -1.0], [3.0, -0.25]]
ROWS = "0.5 1.5\n-0.5 1.25\n-2.5 -1.0\n3.0 -0.25\n"
CSV = ROWS.replace(" ", ",")
NAMED = "".join(f"{name},{row}\n" for name, row in zip("abcd", CSV.split(), strict=True))
OTHER = "2 0\n0 2\n-2 0\n0 -2\n"


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{mark} {title}\n{ROWS}"
            for mark in "#%"
            for title in (
                "Symbol energy",
                "Gray mapping",
                "Quadrature amplitude",
                "No I Q",
                "Point index",
                "Bit labels",
                "1 1",
            )
        ),
        *(
            f"{title}\n{ROWS}"
            for title in (
                "Symbol energy",
                "Gray mapping",
                "4 2",
                "2 4",
                "4",
                "M = 4",
                "snr = [0 5 10]",
                "[points]",
                "2024-03-01",
            )
        ),
        *(
            f"name,I,Q\n{NAMED}{last}\n"
            for last in ("mean,0.125,0.375", "Total,0.5,1.5\nStd dev,2,1", "Mittelwert,0,0")
        ),
        f"{ROWS}\naverage 0.125 0.375\n",
        ROWS.replace("\n", "\n\n"),
        ROWS.replace("1.25\n", "1.25\n\n# the lower half\n"),
        "rate,I,Q\n" + "".join(f"3/4,{row}\n" for row in CSV.split()),
        "name,I,Q\ntext,-,-\n" + NAMED,
        "I,,Q\n" + CSV.replace(",", ",,"),
        "c =\n\n  Columns 1 through 3\n\n  0.5 + 1.5i  -0.5 + 1.25i  -2.5 - 1.0i\n\n  Column 4\n\n  3.0 - 0.25i\n",
    ],
)
def test_what_is_no_point_is_set_aside(load, text):
    x = load(text)
    assert (x.points.tolist(), x.labels) == (POINTS, None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("I,Q\n1,2\n3,4\n5\n7,8\n", "line 4"),
        *(
            (f"I,Q\n{CSV.replace('-0.5', cell)}", "line 3, column 1")
            for cell in ("#REF!", "#DIV/0!", "#N/A", "####", "NA", "1/2", "")
        ),
        *(
            (CSV.replace("0.5,1.5", row), "line 1")
            for row in (
                "NA,NA",
                "null,null",
                "?,?",
                "#VALUE!,#VALUE!",
                "-,-",
                "0.5",
                "0.5,1.5,ok",
                "sqrt(2),1/2",
                "oops,0.5,1.5",
            )
        ),
        *((CSV.replace("3.0,-0.25", row), "line 4") for row in ("NA,NA", "N/A", "3.0", "oops", "x,-0.25", "#NUM!,1")),
        ("I,Q\n" + CSV.replace("0.5,1.5", "NA,NA"), "line 2"),
        (NAMED.replace("a,0.5,1.5", "a,0.5"), "line 1"),
        (NAMED.replace("d,3.0,-0.25", "d,3.0"), "line 4"),
        *(
            (f"1 {cell}\n-1 {cell}\n3 -{cell}\n-3 -{cell}\n", "column 2")
            for cell in ("sqrt(3)", "1/3", "pi", "0.5V", "a")
        ),
        ("1 2\n3 4\n5 6\n7 8\nab cd\n", "line 5"),
        pytest.param("(" + "1," * 30_000 + "\n1 2\n3 4\n", "line", id="a long open bracket"),
        ("1 NA\n-1 NA\n3 NA\n-3 NA\n", "column 2"),
        ("I,0.5,-0.5,-2.5,3\nQ,1.5,1.25,-1\n", "line 2"),
        ("0.5 -0.5 -2.5 3\n1.5 oops -1 2\n", "line 2"),
        (
            "".join(f"{index} {index / 8 - 0.3} {index % 3 - 0.5}\n" for index in range(9) if index != 4),
            "row may be lost",
        ),
    ],
)
def test_damage_is_refused_by_its_place(load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("text", "keywords", "points"),
    [
        (f"# one\n{OTHER}\n# two\n{ROWS}", {"variable": 2}, POINTS),
        (f"{ROWS}\n{OTHER}", {"lines": "1:4"}, POINTS),
        (f"Q I\n{OTHER}I Q\n{ROWS}", {"variable": "2"}, POINTS),
        (f"{ROWS}\n1 2 3\n4 5 6\n7 8 9\n", {"lines": (1, 4)}, POINTS),
        (f"{ROWS}\n7 7\n", {"lines": "1:"}, [*POINTS, [7, 7]]),
        ("4 2\n" + OTHER, {"lines": "2:"}, [[2, 0], [0, 2], [-2, 0], [0, -2]]),
        (f"name,I,Q\n{NAMED}gemiddelde,0,0\n", {"lines": "2:5"}, POINTS),
        ("I,Q,,I,Q\n" + "".join(f"{row},,1,{at}\n" for at, row in enumerate(CSV.split())), {"columns": [1, 2]}, POINTS),
        ("".join(f"{row}\t\t{row}\n" for row in ROWS.replace(" ", "\t").splitlines()), {"columns": [3, 4]}, POINTS),
        ("0,1\n1,-1\n2,1\n3,-1\n", {"columns": [1, 2]}, [[0, 1], [1, -1], [2, 1], [3, -1]]),
        ("1,2\n3,4\n5\n7,8\n", {"decimal": ","}, [[1.2], [3.4], [5], [7.8]]),
    ],
)
def test_two_readings_are_refused_with_the_keyword_that_settles_them(load, text, keywords, points):
    with pytest.raises(ValueError, match=f"--{next(iter(keywords))}"):
        load(text)
    assert load(text, **keywords).points.tolist() == points


def test_one_constellation_in_groups_stays_one(load):
    rings = rc.standard("dvb-s2:apsk16:2/3").points
    for points, cuts in ((rings, [12]), (rc.qam(16).points, [4, 8, 12])):
        text = "\n# next\n".join("\n".join(f"{i} {q}" for i, q in group) for group in np.split(points, cuts))
        assert load(text).points.tolist() == points.tolist()


@pytest.mark.parametrize("pattern", ["{:X}", "{:02x}", "0x{:X}", "{:X}h"])
@pytest.mark.parametrize("header", ["no\treal\timag\tprob\tlabel\n", ""])
def test_hexadecimal_labels_are_read(load, pattern, header):
    x = rc.qam(64)
    rows = (f"{at}\t{i}\t{q}\t0.015625\t{pattern.format(x.labels[at])}\n" for at, (i, q) in enumerate(x.points))
    found = load(header + "".join(rows))
    assert (found.points.tolist(), found.labels.tolist()) == (x.points.tolist(), x.labels.tolist())


def test_a_mod_file_has_no_header_and_may_be_real(load):
    assert (
        load("#No\tI\tQ\n" + ROWS, "a.mod").points.tolist() == load("# Q I\n" + ROWS, "a.mod").points.tolist() == POINTS
    )
    real = load("-3\n-1\n3\n1\n", "a.mod")
    assert (real.points.tolist(), real.labels.tolist()) == ([[-3], [-1], [3], [1]], [0, 2, 1, 3])


@pytest.mark.parametrize(
    ("mark", "point", "end"), [(" ", ".", "\n"), (",", ".", "\r\n"), (";", ",", "\n"), ("\t", ".", "\n")]
)
def test_a_long_table_reads_as_a_short_one_and_its_damage_is_found(load, mark, point, end):
    rng = np.random.default_rng(0)
    points, labels = rng.standard_normal((1024, 2)), rng.permutation(1024)
    lines = [
        f"{label:010b}{mark}{q!r}{mark}{i!r}".replace(".", point)
        for label, (i, q) in zip(labels, points.tolist(), strict=True)
    ]
    head = ["# A cloud", "1024", mark.join(["bits", "Q", "I"])]
    assert load(end.join([*head, *lines, "Source: our own notes"])) == rc.Constellation(points, labels)
    for damaged in (lines[500].rpartition(mark)[0], lines[500] + "x", f"1{mark}nan{mark}1"):
        with pytest.raises(ValueError, match="line 504"):
            load(end.join([*head, *lines[:500], damaged, *lines[501:]]))
    bare = [line.partition(mark)[2] for line in lines]
    with pytest.raises(ValueError, match="separate tables"):
        load(end.join([*bare[:512], "", *bare[512:]]))


def test_a_command_says_in_one_line_what_it_read_and_set_aside(run, tmp_path):
    (tmp_path / "a.csv").write_text("Our design\nn,Bits,I,Q\n1,00,1,1\n2,01,1,-1\n3,11,-1,-1\n4,10,-1,1\nmean,,0,0\n")
    assert run("convert a.csv b.json")[1].splitlines()[0] == (
        "a.csv: M = 4, n = 2, labelled; points from columns 'I', 'Q'; labels from column 'Bits'; "
        "set aside line 1 (a heading), line 7 (a note or summary), column 'n' (an index)"
    )
