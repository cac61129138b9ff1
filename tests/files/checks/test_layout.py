import gzip
import json

import numpy as np
import pytest

import rotacon as rc
from files.checks.samples import BASE, HAMMING, code_in, dense, lifted, table, written
from link import plain


def spellings(matrix):
    rows, columns = matrix.shape
    text = table(matrix)
    names = [f"V{column + 1}" for column in range(columns)]
    indexed = np.column_stack([np.arange(rows), matrix])
    halves = [
        f"Columns 1 through 3\n\n{table(matrix[:, :3])}\n",
        f"Columns 4 through {columns}\n\n{table(matrix[:, 3:])}",
    ]
    return {
        "spaces": text,
        "aligned": table(matrix, cell="{:4}"),
        "commas": table(matrix, ","),
        "commas and spaces": table(matrix, ", ", row="{},"),
        "semicolons": "sep=;\n" + table(matrix, ";"),
        "semicolons and spaces": table(matrix, " ; "),
        "tabs": table(matrix, "\t", row="{}\t"),
        "an empty column": table(matrix, ",", row=",{},,"),
        "quoted": table(matrix, ",", '"{}"'),
        "floats": table(matrix, ",", "{:.1f}"),
        "savetxt": written(np.savetxt, matrix, header="[n, k] = [7, 4]"),
        "decimal commas": table(matrix, ";", "{:.2f}").replace(".", ","),
        "quoted decimal commas": table(matrix, ",", '"{:.1f}"').replace(".", ","),
        "titles and notes": f"802.11n style\n2024-03-01\nHamming [7,4] code\n\n{text}\n\nFrom Table 2",
        "comments": "# name: mine\n# type: LDPC\n" + table(matrix, row="{}  % a check") + "\n// end",
        "double spaced": table(matrix, end="\n\n"),
        "sizes": f"{rows} {columns}\n{text}",
        "sizes on two lines": f"{columns}\n{rows}\n\n{text}",
        "Windows": table(matrix, end="\r\n").encode("utf-8-sig"),
        "UTF-16": table(matrix, "\t", end="\r\n").encode("utf-16"),
        "old Mac": table(matrix, end="\r"),
        "gzipped": gzip.compress(text.encode()),
        "named columns": ",".join(names) + "\n" + table(matrix, ","),
        "named rows": "\n".join(f"c{index}: {line}" for index, line in enumerate(text.split("\n"))),
        "pandas": table([["", *range(columns)]], ",") + "\n" + table(indexed, ","),
        "R": table([["", *names]], ",", '"{}"') + "\n" + table(indexed + np.eye(1, columns + 1, dtype=int), ","),
        "Markdown": table(matrix, " | ", row="| {} |"),
        "LaTeX": "\\begin{bmatrix}\n" + table(matrix, " & ", row="{} \\\\") + "\n\\end{bmatrix}",
        "MATLAB's console": "H =\n\n" + "\n".join(halves),
        "MATLAB": f"% A code\nZ = 5;\nH = [{table(matrix, end='; ')}];",
        "MATLAB on lines": f"H = [\n{text}\n];",
        "MATLAB continued": "H = [" + table(matrix, end="; ...\n") + "];",
        "MATLAB transposed": f"H = [{table(matrix.T, end='; ')}]';",
        "MATLAB without brackets": table(matrix, end="; "),
        "NumPy": "import numpy as np\nH = np." + repr(matrix.astype(np.int8)),
        "NumPy printed and wrapped": np.array2string(matrix.astype(float), max_line_width=16),
        "rows in brackets": table(matrix, row="[{}]"),
        "C": f"const int H[{rows}][{columns}] = {{\n" + table(matrix, ", ", row="\t{{{}}},") + "\n};",
        "flat C": f"/* H */ int H[{rows}][{columns}] = {{\n" + table(matrix, ", ", row="{},") + "\n};",
        "JSON": json.dumps(matrix.tolist(), indent=1),
        "JSON with a key": json.dumps({"H": matrix.tolist()}),
        "JSON with more": json.dumps({"n": 7, "H": matrix.tolist(), "snr": [1, 2]}),
        "Octave": f"# name: H\n# type: matrix\n# rows: {rows}\n# columns: {columns}\n{text}\n\n",
    }


@pytest.mark.parametrize("spelling", spellings(HAMMING))
def test_every_spelling_gives_the_matrix(tmp_path, spelling):
    assert dense(code_in(tmp_path, spellings(HAMMING)[spelling])) == HAMMING.tolist()
    assert dense(code_in(tmp_path, spellings(BASE)[spelling], lifting=5)) == lifted(BASE, 5)


@pytest.mark.parametrize(
    "text",
    [
        table(HAMMING, ""),
        "Hamming\n3 7\n" + table(HAMMING, "", row='"{}"', end="\r\n"),
        table(HAMMING.astype(bool), ",").upper(),
        table([range(7), *HAMMING], ","),
        table(np.column_stack([[1, 2, 3], HAMMING])),
        table(HAMMING[:, :4]).replace("\n", " | {}\n").format("1 0 0", "0 1 0") + " | 0 0 1",
    ],
    ids=["digits", "digits under a title", "booleans", "numbered columns", "numbered rows", "partitioned"],
)
def test_spellings_that_only_h_has(tmp_path, text):
    assert dense(code_in(tmp_path, text)) == HAMMING.tolist()


@pytest.mark.parametrize("zero_block", ["-", "\u2013", "\u22121", "NaN"])
@pytest.mark.parametrize("form", ["{}", "B = [\n{}\n]"])
def test_a_block_of_zeros_as_papers_print_it(tmp_path, zero_block, form):
    text = form.format(table(BASE).replace("-1", zero_block))
    assert dense(code_in(tmp_path, text, lifting=5)) == lifted(BASE, 5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 1 0 1\n1 0 1\n0 1 1 1", "line 2 has 3 values, where the matrix has 4"),
        ("1 1 0 1\n1 0 1 1\n0 1", "line 3 has 2 values"),
        ("1 1\n1 0 1 1\n0 1 1 1", "line 1 has only 1 and 1, which are not the sizes of the 2 x 4"),
        ("3 4\n1 0 1 1\n0 1 1 1", "line 1 has only 3 and 4"),
        ("x 1 0 1\n1 0 1 1\n0 1 1 1", "line 1: 'x' is not a number"),
        ("1 1 0 1\n1 0 1 1\n0 l 1 1", "line 3: 'l' is not a number"),
        ("1,1,0,1\n1,0,1,1\n#N/A,#N/A,#N/A,#N/A", "line 3: '#N/A' is not a number"),
        ("11O1100\n1011010\n0111001", "line 1: '11O1100' is not a number"),
        ("1101100\n1011020\n0111001", "got 2 on line 2, entry 6"),
        ("Title\n1 1 0 1\n1 0 0.5 1", "got 0.5 on line 3, entry 3"),
        ("H = [1 1 0 1\n1 0 1 1\n1 2 1 1];", "got 2 on line 3, entry 2"),
        ("int H[3][4] = {\n{1, 1, 0, 1},\n{1, 0, 1, 1}};", "line 1 has only 3 and 4"),
        ("1,1,,1\n1,,1,1", "line 2: a value is missing"),
        ("1\t1\t\n\t1\t1", "line 2: a value is missing"),
        ("1 1 0 1\nH =\n1 0 1 1", "line 2: 'H' is not a number"),
        ("1 1 1\n\n1 1 0\n0 1 1", "line 3 may go on with one square H, or begin a second matrix"),
        ("[[1 0 ... 0 1]\n [0 1 ... 1 1]]", "left out"),
        ("H = [1 1 0; 0 1 1];\nH(1, 1) = 0;", "line 2 changes H"),
        ("1 3 0 -1\n2 4 0 0", "got 3 on line 1, entry 2; .* lifting="),
        ("0 0 0\n0 0 0", "only zeros"),
        ("1,1,0,first\n0,1,1,second", "line 1 has 'first'"),
        ("1 1 0 is the first of the two checks\n0 1 1", "line 1: 'is' is not a number"),
        ("b1,b2,b3,b4\n1,1,0,\n0,1,1,", "line 1 names 4 columns, and the matrix has 3"),
        ("H = [[1 0; 0 1], [1 1; 0 1]];", "must have rows and columns"),
        ("Nothing here", "no matrix"),
    ],
)
def test_a_damaged_table_names_its_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=f"code.txt: .*{cause}"):
        code_in(tmp_path, text)


def test_a_first_row_that_counts_may_be_shifts_or_a_header(tmp_path):
    with pytest.raises(ValueError, match="line 1 may number the columns, or hold shifts"):
        code_in(tmp_path, table([range(5), *BASE]), lifting=5)
    array_code = [[0, 1, 2, 3], [0, 2, 4, 1]]
    with pytest.warns(RuntimeWarning, match="line 1 may number the columns"):
        assert dense(code_in(tmp_path, table(array_code), lifting=5)) == lifted(array_code, 5)


def test_a_matrix_on_one_line_is_not_taken_for_one_check_in_silence(tmp_path):
    with pytest.warns(RuntimeWarning, match="line 1 was read as the only check"):
        code_in(tmp_path, table([HAMMING.ravel()]))


def test_a_workbook_gives_its_only_matrix_or_the_one_asked_for(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Notes on the code"])
    for name, rows in {"checks": [["Hamming"], [], *HAMMING.tolist()], "shifts": BASE.tolist()}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if name == "checks":
            assert dense(code_in(tmp_path, written(book.save), "h.xlsx")) == HAMMING.tolist()
    with pytest.raises(ValueError, match=r"checks, shifts may hold .* variable="):
        code_in(tmp_path, written(book.save), "h.xlsx")
    assert dense(rc.ldpc(tmp_path / "h.xlsx", variable="shifts", lifting=5)) == lifted(BASE, 5)


@pytest.mark.parametrize("form", [table, lambda matrix: f"H = {matrix.tolist()}"], ids=["table", "pasted"])
def test_h_may_have_more_numbers_than_a_table_of_points(tmp_path, form):
    matrix = np.hstack([plain.random_checks(60, 300).repeat(35, axis=0).repeat(7, axis=1), np.eye(2100, dtype=int)])
    assert matrix.size > 2**23
    assert code_in(tmp_path, form(matrix)) == rc.ldpc(matrix)
