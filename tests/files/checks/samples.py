"""Small codes, and the files that people keep them in."""

import io

import numpy as np

import rotacon as rc

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
BASE = np.array([[1, 3, 0, -1, 2], [2, 4, 0, 0, -1], [-1, 0, -1, 1, 0]])


def dense(code):
    checks = code.parts.checks
    matrix = np.zeros((len(checks.starts) - 1, checks.bits), int)
    for row, members in zip(matrix, np.split(checks.members, checks.starts[1:-1]), strict=True):
        row[members] = 1
    return matrix.tolist()


def lifted(base, size):
    """A shift moves the identity's columns to the right."""
    identity = np.eye(size, dtype=int)
    return np.block([[np.roll(identity, shift, axis=1) * (shift >= 0) for shift in row] for row in base]).tolist()


def table(matrix, separator=" ", cell="{}", row="{}", end="\n"):
    return end.join(row.format(separator.join(map(cell.format, line))) for line in np.asarray(matrix).tolist())


def written(write, *arguments, **keywords):
    file = io.BytesIO()
    write(file, *arguments, **keywords)
    return file.getvalue()


def code_in(folder, content, name="code.txt", **keywords):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return rc.ldpc(folder / name, **keywords)


def octave_sparse(matrix, kind="sparse matrix"):
    entries = [f"{row + 1} {column + 1} {matrix[row, column]}\n" for column, row in np.argwhere(matrix.T)]
    sizes = f"# nnz: {len(entries)}\n# rows: {len(matrix)}\n# columns: {matrix.shape[1]}\n"
    return (
        f"# Created by Octave\n# name: H\n# type: {kind}\n{sizes}{''.join(entries)}\n\n# name: n\n# type: scalar\n7\n"
    )
