import gzip
import io
import json
import pickle
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat
from scipy.sparse import eye

import oracle
import rotacon as rc
from rotacon._files import storage

X = rc.Constellation(rc.qam(16).points[::-1] / 2, rc.qam(16).labels)
BITS, Z = oracle.bits_of(X).astype(np.uint8), X.to_complex()
LAYOUTS = [
    {"X": X.points, "Lbin": BITS},
    {"Copt": X.points.T, "name": "a string", "MI": 3.2, "L": BITS.T, "snr": np.arange(5.0)},
    {"symbols": Z[None, None, :], "labels": X.labels + 1, "index": np.arange(16), "px": np.full(16, 1 / 16)},
    {"Q": Z.imag, "I": Z.real, "bits": [f"{label:04b}" for label in X.labels]},
    {"table": np.column_stack([np.arange(1, 17), BITS, X.points])},
    {"a": X.points.astype(np.float32)[..., None], "b": X.labels},
]


def write_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            array = np.atleast_2d(value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            if array.dtype.kind != "U":
                file[name] = array


WRITERS = {
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, {**variables, "sparse": eye(3)}, do_compression=True),
    "struct.mat": lambda path, variables: savemat(path, {"s": variables}),
    "arrays.npz": lambda path, variables: np.savez_compressed(path, **variables, note=np.array([{}])),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("variables", LAYOUTS)
def test_points_and_labels_are_found_among_variables(tmp_path, name, variables):
    WRITERS[name](tmp_path / name, variables)
    oracle.assert_same(rc.load(tmp_path / name), X)


@pytest.mark.parametrize("variables", [LAYOUTS[0], LAYOUTS[2]])
def test_matlab_v73_is_read(tmp_path, variables):
    write_v73(tmp_path / "x.mat", variables)
    oracle.assert_same(rc.load(tmp_path / "x.mat"), X)


def test_matlab_v4_and_plain_json_are_read(tmp_path):
    savemat(tmp_path / "x.mat", LAYOUTS[0], format="4")
    (tmp_path / "x.json").write_text(json.dumps({"points": X.points.tolist(), "labels": X.labels.tolist()}))
    for name in ("x.mat", "x.json"):
        oracle.assert_same(rc.load(tmp_path / name), X)


def test_a_codebook_with_the_point_index_last_is_read(tmp_path):
    codebook = np.random.default_rng(0).standard_normal((4, 1, 30, 2)) @ [1, 1j]
    np.save(tmp_path / "c.npy", codebook)
    np.testing.assert_array_equal(rc.load(tmp_path / "c.npy").to_complex(), codebook[:, 0].T)


def write_workbook(path, sheets=1):
    book = openpyxl.Workbook()
    book.active.append(["Only a title here"])
    for _ in range(sheets):
        sheet = book.create_sheet()
        for row in [["16-QAM"], [], [None, "Bits", "Q", "I"]]:
            sheet.append(row)
        for label, (i, q) in zip(X.labels, X.points, strict=True):
            sheet.append([None, int(f"{label:b}"), q, i])
    book.save(path)


def test_a_workbook_is_read(tmp_path):
    write_workbook(tmp_path / "x.xlsx")
    oracle.assert_same(rc.load(tmp_path / "x.xlsx"), X)


def test_several_candidates_name_the_keyword(tmp_path):
    savemat(tmp_path / "x.mat", {"first": X.points, "second": 2 * X.points})
    write_workbook(tmp_path / "x.xlsx", sheets=2)
    for name, variable in (("x.mat", "first"), ("x.xlsx", "Sheet2")):
        with pytest.raises(ValueError, match="--variable"):
            rc.load(tmp_path / name)
        np.testing.assert_array_equal(rc.load(tmp_path / name, variable=variable).points, X.points)


def test_unequal_probabilities_are_refused(tmp_path):
    savemat(tmp_path / "x.mat", {"X": X.points, "P": np.arange(16) / 120})
    with pytest.raises(ValueError, match="unequal probabilities"):
        rc.load(tmp_path / "x.mat")


@pytest.mark.parametrize(
    ("module", "write"), [("openpyxl", write_workbook), ("h5py", lambda path: write_v73(path, {}))]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, write):
    write(tmp_path / "x.bin")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"rotacon\[files\]"):
        rc.load(tmp_path / "x.bin")


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", np.array([[1, 2], [3, 4]], object))
    (tmp_path / "y.npy").write_bytes(pickle.dumps(X.points))
    for name in ("x.npy", "y.npy"):
        with pytest.raises(ValueError, match="pickled"):
            rc.load(tmp_path / name)


def test_files_past_the_limit_are_refused_before_they_are_unpacked(tmp_path):
    header, zeros = io.BytesIO(), bytes(storage.MAX_BYTES + 8)
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    (tmp_path / "claims.npy").write_bytes(header.getvalue())
    (tmp_path / "packed.gz").write_bytes(gzip.compress(zeros, 1))
    with zipfile.ZipFile(tmp_path / "packed.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("x.npy", zeros)
    savemat(tmp_path / "packed.mat", {"x": np.frombuffer(zeros)}, do_compression=True)
    (tmp_path / "many.csv").write_bytes(b"1,2\n" * (storage.MAX_NUMBERS // 2 + 1))
    with (tmp_path / "long.txt").open("wb") as file:
        file.truncate(len(zeros))
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="too large"):
            rc.load(path)


@pytest.mark.parametrize("name", [*WRITERS, "own.json", "own.mat", "own.mod"])
def test_damaged_files_give_a_constellation_or_a_value_error(tmp_path, name):
    path, rng, refused = tmp_path / name, np.random.default_rng(0), 0
    WRITERS.get(name, lambda path, _: rc.save(path, rc.best_angle(rc.qam(4), n0=1)))(path, LAYOUTS[1])
    content = np.frombuffer(path.read_bytes(), np.uint8)
    for trial in range(400):
        damaged = content[: rng.integers(1, len(content))].copy() if trial % 8 == 0 else content.copy()
        damaged[rng.integers(len(damaged), size=2)] = rng.choice([*range(20), *b'0-[]"', 255], 2)
        path.write_bytes(damaged.tobytes())
        try:
            rc.load(path)
        except ValueError:
            refused += 1
    assert refused > 40
