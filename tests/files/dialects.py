"""Random constellations as people write them, whole or damaged."""

import json

import numpy as np

JUNK = ["NA", "#REF!", "?", "1.2.3", "nan", "1/2", "null"]


def _one_of(rng, *options):
    return options[rng.integers(len(options))]


def _damaged(rng, rows, first):
    """One coordinate, from column `first` on, is spoilt or lost; or a row gets one more."""
    row = rows[_one_of(rng, 0, -1, rng.integers(len(rows)))]
    at, how = rng.integers(first, len(row)), rng.integers(4)
    if how == 0:
        row[at] = _one_of(rng, *JUNK, *["oops"] * (len(row) > 1))  # A word on its own would be a title or a note.
    elif how == 1:
        row[first:] = [_one_of(rng, "NA", "#N/A", "nan")] * (len(row) - first)
    elif how == 2 and len(row) > 1:
        del row[at]
    else:
        row.append(row[-1])


def _table(rng, points, labels, is_damaged):
    (size, dim), mark = points.shape, _one_of(rng, ",", ";", "\t", " ", ", ", "   ", " | ")
    names = _one_of(rng, ["I", "Q"], ["Re", "Im"], ["x", "y"]) if dim == 2 else [f"x{axis + 1}" for axis in range(dim)]
    rows = [list(map(repr, point)) for point in points.tolist()]
    if dim == 2 and rng.random() < 0.25:
        names, rows = ["symbol"], [[f"{i!r}{q:+}{_one_of(rng, 'i', 'j')}"] for i, q in points.tolist()]
    if mark in (";", "\t") and len(names) > 1 and rng.random() < 0.4:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    front = {}
    if rng.random() < 0.4:
        front["index"] = _one_of(
            rng, map(str, range(size)), map(str, range(1, size + 1)), (f"s{at}" for at in range(size))
        )
    if labels is not None:
        front["label"] = map(_one_of(rng, "{}", f"{{:0{size.bit_length() - 1}b}}", "0x{:x}").format, labels)
    rows = [[*cells, *row] for row, *cells in zip(rows, *front.values(), strict=True)]
    if is_damaged:
        _damaged(rng, rows, len(front))
    head = [
        _one_of(rng, "", "", "# Gray mapping", "% Symbol energy", "Our design, version 2", f"{size}-QAM"),
        _one_of(rng, "", "", "# ") + mark.join([*front, *names]) if rng.random() < 0.6 else "",
    ]
    lines = [*filter(None, head), *map(mark.join, rows), _one_of(rng, "", "", "Source: our own notes", "# end")]
    return _one_of(rng, "\n", "\r\n", "\n\n").join(lines)


def _code(rng, points, labels, is_damaged):
    rows = [list(map(repr, point)) for point in points.tolist()]
    if is_damaged:
        _damaged(rng, rows, 0)
    before, opening, mark, closing, between, after, others = _one_of(
        rng,
        ("X = [", "", " ", "", ";\n", "];", "\nlabels = {};"),
        ("X = [", "", ", ", "", "\n", "];", "\nlabels = {};"),
        ("x = np.array([", "[", ", ", "]", ",\n", "])", "\nlabels = {}"),
        ("points = [", "(", ", ", ",)", ", ", "]", "\nlabels = {}"),
        (f"double p[][{points.shape[1]}] = {{", "{", ", ", "}", ",\n", "};", "\nlabels = {};"),
        ('{"snr": [1, 2, 3], "points": [', "[", ", ", "]", ", ", "]", ', "labels": {}'),
        (
            f"# name: X\n# type: matrix\n# rows: {len(rows)}\n# columns: {points.shape[1]}\n",
            " ",
            " ",
            "",
            "\n",
            "\n",
            "",
        ),
    )
    if labels is not None and not others:
        others = f"# name: labels\n# type: matrix\n# rows: 1\n# columns: {len(rows)}\n{' '.join(map(str, labels))}"
    text = before + between.join(opening + mark.join(row) + closing for row in rows) + after
    return text + ("" if labels is None else others.format(json.dumps(labels))) + "}" * before.startswith("{")


def written(seed):
    """The points, the labels, whether the file is damaged, and its content."""
    rng = np.random.default_rng(seed)
    size, dim, is_damaged = _one_of(rng, 8, 8, 12, 16, 64), _one_of(rng, 1, 2, 2, 2, 3, 4), rng.random() < 0.5
    points = rng.standard_normal((size, dim)).round(_one_of(rng, 4, 6, 17)) * _one_of(rng, 1, 1, 2**-20, 2**8)
    labels = rng.permutation(size).tolist() if size != 12 and rng.random() < 0.5 else None
    text = _one_of(rng, _table, _table, _code)(rng, points, labels, is_damaged)
    return points, labels, is_damaged, text.encode(_one_of(rng, "utf-8", "utf-8", "utf-8-sig", "utf-16"))
