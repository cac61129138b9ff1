import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotacon as rc

POINTS = [[0.5, 1.5], [-0.5, 1.5], [-2.5, -1.0], [3.0, -0.25]]
LABELS = [0, 1, 3, 2]


def rows(pattern, separator="\n"):
    lines = (
        pattern.format(i=i, q=q, n=n, m=n + 1, label=label, b0=label >> 1, b1=label & 1, bits=f"{label:02b}")
        for n, ((i, q), label) in enumerate(zip(POINTS, LABELS, strict=True))
    )
    return separator.join(lines) + "\n"


UNLABELLED = [
    rows("{i} {q}"),
    rows("  {i:12.6e}\t {q:12.6E} ", "\r"),
    rows("{i},{q},", "\r\n\r\n"),
    rows("{i};{q}").replace(".", ","),
    rows("{i} {q}").replace(".", ","),
    rows('"{i}","{q}"').replace(".", ","),
    rows("{i} {q}").replace("-", "\u2212"),
    rows("{i:.3e} {q:.3e}").replace("e", "D"),
    rows("{i}, {q}  # a point"),
    rows("{n},{i},{q}"),
    rows("{m}\t{i}\t{q}\t0.25"),
    rows("s{n} {i} {q}"),
    rows("({i}, {q})"),
    "X = [" + rows("{i} {q}", ";\n") + "];",
    "[" + rows("[{i}, {q}]", ",\n ") + "]",
    "16 QAM\n" + rows("{i} {q}"),
    "4\n" + rows("{i} {q}"),
    "My points, version 2\n\n% a note\nQ,I\n" + rows("{q},{i}") + "Source: the lab's own notes\n",
    "sep=;\nRate;0,5\nIMAG (V);Real (V)\n" + rows("{q};{i}"),
    "# Q I\n" + rows("{q} {i}"),
    "Symbol Number,In-Phase,Quadrature,Energy\n" + rows("{m},{i},{q},7"),
    "#,x,y\n" + rows("{n},{i},{q}"),
    "i,x,y\n" + rows("{n},{i},{q}"),
    ",0,1\n" + rows("{n},{i},{q}"),
    "0,1\n" + rows("{i},{q}"),
    '"I" "Q"\n' + rows('"{m}" {i} {q}'),
    "Punkt;Längs;Quer\n" + rows("{m};{i};{q}"),
    "prob,q1,i1\n" + rows("0.25,{q},{i}"),
    "| I | Q |\n|---|---|\n" + rows("| {i} | {q} |"),
    "0.5 -0.5 -2.5 3\n1.5 1.5 -1 -0.25\n",
    "Q,1.5,1.5,-1,-0.25\nI,0.5,-0.5,-2.5,3\n",
    rows("{i}{q:+}i"),
    rows("{i}+{q}j"),
    rows("({i}{q:+}j)"),
    rows("{i} + {q}i"),
    rows("{i} {q:+}i"),
    rows("{i} + {q}im"),
    rows("{i} + {q}*I"),
    rows("{i}+j{q}"),
    rows("{i}+1i*{q}"),
    rows("{i}{q:+}i").replace(".", ","),
    rows("{i}{q:+}i", ", "),
    rows("{i} + {q}i", "   "),
    "index,symbol\n" + rows("{n},{i}{q:+}j"),
]
LABELLED = [
    rows("{bits} {i} {q}"),
    rows("{i},{q},{label}"),
    rows("{m},{i},{q},{b0},{b1}"),
    rows("{b0} {b1} {i} {q}"),
    rows("{n};{bits};{i};{q};0.25"),
    rows("{label:b},{i},{q}"),
    rows("0b{bits},{i},{q}"),
    rows("0x{label},{i},{q}"),
    rows("{bits} {i}{q:+}i"),
    rows("[{b0} {b1}],{i},{q}"),
    "Lab mapping;;\n;;\nBits;I;Q;Remarks\n" + rows("{bits};{i};{q};ok").replace(".", ",") + ";;;ok\n",
    "Q,LABEL,I\n(V),(-),(V)\n" + rows("{q},{label},{i}"),
    "label,I,Q\n-,-,-\n" + rows("{label},{i},{q}"),
    "I,b1,b0,Q\n" + rows("{i},{b0},{b1},{q}"),
    "y0,y1,Re,Im\n" + rows("{b0},{b1},{i},{q}"),
    "decimal,bits,I,Q\n" + rows("{label},'{bits},{i},{q}"),
]


@pytest.mark.parametrize("text", UNLABELLED + LABELLED)
def test_a_file_as_people_save_it_gives_the_clean_result(load, text):
    x = load(text)
    assert x.points.tolist() == POINTS
    assert (None if x.labels is None else x.labels.tolist()) == (LABELS if text in LABELLED else None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
def test_any_usual_encoding_is_read(load, encoding):
    content = ("Größe à 25°\nI;Q\n" + rows("{i};{q}", "\r\n")).encode(encoding)
    assert load(content).points.tolist() == load(gzip.compress(content), "points.csv.gz").points.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("i\n1\n-1\n-i\n", [[0, 1], [1, 0], [-1, 0], [0, -1]]),
        ("0\n1\n2\n3\n", [[0], [1], [2], [3]]),
        ("-3 -1 1 3", [[-3], [-1], [1], [3]]),
        ("0,0\n0,1\n1,0\n1,1\n", [[0, 0], [0, 1], [1, 0], [1, 1]]),
        ("1 0\n0 1\n", [[1, 0], [0, 1]]),
        ("1,1\n1,-1\n-1,1\n", [[1, 1], [1, -1], [-1, 1]]),
        ("I1,I2,Q1,Q2\n1,2,3,4\n5,6,7,8\n", [[1, 3, 2, 4], [5, 7, 6, 8]]),
        ("radius,angle (deg)\n2,0\n0,90\n", [[2, 0], [0, 0]]),
    ],
)
def test_look_alikes_of_indices_and_labels_stay_coordinates(load, text, points):
    assert load(text).points.tolist() == points


@pytest.mark.parametrize(
    ("text", "cause", "keywords", "dim"),
    [
        ("0,75\n-0,75\n0,25\n-0,25\n", "decimal", {"decimal": ","}, 1),
        ("1 2\n2 4\n3 1\n4 3\n", "columns", {"columns": [1, 2]}, 2),
        ("x,y,t\n" + rows("{i},{q},{i}"), "columns", {"columns": ["x", "y", "t"]}, 3),
        ("label,I,Q\n" + rows("{b0},{i},{q}"), "label_column", {"label_column": "none"}, 2),
        ("label,gray,I,Q\n" + rows("{n},{label},{i},{q}"), "label_column", {"label_column": "gray"}, 2),
    ],
)
def test_an_ambiguous_file_names_the_keyword_that_settles_it(load, text, cause, keywords, dim):
    with pytest.raises(ValueError, match=cause):
        load(text)
    assert load(text, **keywords).dim == dim


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("I,Q\n1,2\n\n3,x\n5,6\n", "line 4, column 2"),
        ("1.5,oops\n3,4\n5,6\n7,8\n", "line 1, column 2"),
        ("1 2\n3 4\n5\n7 8\n", "line 3.*missing"),
        ("1 2\n3 4\n5 6 7\n7 8\n", "line 3 has 3"),
        ("1 2\n3 4\n5 6\nab cd\n", "line 4"),
        ("1 2\nnan 4\n5 6\n", "line 2"),
        ("1.5\t2\n(3.5)\t4\n5\t6\n", "line 2"),
        ("I,Q,p\n1,2,0.7\n3,4,0.6\n", "add up to 1"),
        ("", "empty"),
        ("just words\n", "no table"),
    ],
)
def test_a_broken_file_is_named_with_its_line(load, text, cause):
    with pytest.raises(ValueError, match=f"points.csv.*{cause}"):
        load(text)


@pytest.mark.parametrize(
    "text", [rows("{bits}"), rows("{b0} {b1}"), rows("{m} {bits}"), "1,2,4,3", "label\n" + rows("{label}")]
)
def test_labels_can_come_from_a_second_file(load, tmp_path, text):
    (tmp_path / "labels.txt").write_text(text)
    assert load(rows("{i} {q}"), labels=tmp_path / "labels.txt").labels.tolist() == LABELS


def test_the_first_bit_of_a_mod_file_is_the_lowest_of_the_row(load):
    x = load("# four points\r\n" + rows("# {bits}\r\n{i} {q}", "\r\n"), "four.mod")
    assert (x.points.tolist(), x.labels.tolist()) == (POINTS, [0, 2, 1, 3])


@settings(max_examples=600)
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from([*'01.,;\t \n\n-+ije"#[](){}', "2.5", "I", "Q", "label", "b1", "p", "0x", "1e999"]))
    .map("".join)
    .map(str.encode),
    st.sampled_from([".txt", ".mod", ".json", ".mat", ".npy"]),
)
def test_arbitrary_bytes_give_a_constellation_or_a_value_error(tmp_path_factory, content, suffix):
    path = tmp_path_factory.getbasetemp() / f"arbitrary{suffix}"
    path.write_bytes(content)
    try:
        outcome = rc.load(path)
    except ValueError as error:
        outcome = error
    assert isinstance(outcome, rc.Constellation) or str(path) in str(outcome)
