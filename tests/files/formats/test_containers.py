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


def test_probabilities_are_found_among_variables(tmp_path):
    savemat(tmp_path / "x.mat", {"X": X.points, "P": np.arange(16) / 120})
    assert rc.load(tmp_path / "x.mat").probabilities == pytest.approx(np.arange(16) / 120)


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


PAIRS, KEYS = X.points.tolist(), [f"{label:04b}" for label in X.labels]


@pytest.mark.parametrize(
    "record",
    [
        {
            "snr_db": [0, 5, 10],
            "points": [{"i": i, "q": q, "bits": key} for (i, q), key in zip(PAIRS, KEYS, strict=True)],
        },
        {"result": {"constellation": {"points": PAIRS, "labels": KEYS}, "ber": [0.1, None]}},
        {"M": 16, "mapping": dict(zip(KEYS, PAIRS, strict=True))},
        {f"{label:x}": str(z) for label, z in zip(X.labels, Z.tolist(), strict=True)},
        [[key, *pair] for key, pair in zip(KEYS, PAIRS, strict=True)],
        [{"label": int(label), "at": {"re": i, "im": q}} for label, (i, q) in zip(X.labels, PAIRS, strict=True)],
        {
            name: dict(enumerate(values))
            for name, values in {"Q": Z.imag, "I": Z.real, "label": X.labels.tolist()}.items()
        },
    ],
)
def test_points_are_found_however_json_nests_them(load, record):
    oracle.assert_same(load(json.dumps(record), "a.json"), X)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ({"points": [[1, 1], [-1, 1], [-1, None], [1, -1]], "labels": [0, 1, 3, 2]}, "point 3"),
        ({"X": [[1, 1], [-1], [-1, -1], [1, -1]], "other": [[1, 2], [3, 4]]}, "point 2"),
        ({"pts": [{"i": 1, "q": 1}, {"i": 2}, {"i": 3, "q": 0}], "snr": [0, 5]}, "point 2"),
        ({"I": [1, -1, 3], "Q": [1, 2]}, "have 3, 2 values"),
        ({"points": PAIRS, "labels": [0, None]}, "labels in variable 'labels'"),
        ({"points": "lost", "snr_db": [0, 5, 10]}, "no array"),
        ({"00": [1, 1], "01": [-1, 1], "11": [1, -1]}, "each of 0 to 2"),
    ],
)
def test_a_damaged_variable_does_not_lose_to_a_bystander(load, record, cause):
    with pytest.raises(ValueError, match=cause):
        load(json.dumps(record), "a.json")


@pytest.mark.parametrize(
    "variables",
    [
        {"CB": X.points, "x": np.linspace(0.3, 2, 5)},
        {"CB": X.points, "x": np.resize(Z, 1000)},
        {"CB": X.points, "x": np.linspace(0.3, 2, 5), "y": np.ones(5), "points": 2 * X.points},
    ],
)
def test_a_workspace_whose_names_and_shapes_disagree_is_asked_about(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(ValueError, match="--variable"):
        rc.load(tmp_path / "a.mat")
    assert rc.load(tmp_path / "a.mat", variable="CB").points.tolist() == PAIRS


def test_one_users_codebook_is_a_slice(tmp_path):
    books, path = np.random.default_rng(0).standard_normal((4, 4, 6, 2)) @ [1, 1j], tmp_path / "a.mat"
    savemat(path, {"CB": books})
    for keywords, cause in (
        ({}, r"CB\(:,:,1\)"),
        ({"variable": "CB(:,:,2)"}, "points_in"),
        ({"variable": "CB(:,:,7)"}, "shape"),
    ):
        with pytest.raises(ValueError, match=cause):
            rc.load(path, **keywords)
    for variable in ("CB(:,:,2)", "CB[:, :, 1]", "[:,:,1]"):
        np.testing.assert_array_equal(
            rc.load(path, variable=variable, points_in="columns").to_complex(), books[:, :, 1].T
        )


def test_text_labels_are_read_from_matlab_v73(tmp_path):
    write_v73(tmp_path / "a.mat", {"points": X.points, "labels": (BITS + ord("0")).astype(np.uint16)})
    with h5py.File(tmp_path / "a.mat", "a") as file:
        file["labels"].attrs["MATLAB_class"] = np.bytes_("char")
    oracle.assert_same(rc.load(tmp_path / "a.mat"), X)


@pytest.mark.parametrize("is_last", [True, False])
def test_a_short_text_whose_size_octave_overstates_is_no_damage(load, is_last):
    def elements(variables):
        savemat(file := io.BytesIO(), variables)
        return file.getvalue()

    points, text = elements({"c": Z}), bytearray(elements({"e": ["ab", "cd"]})[128:])
    text[4] += 4
    content = points + text if is_last else points[:128] + text + points[128:]
    assert load(bytes(content), "a.mat").points.tolist() == PAIRS


def test_points_that_could_be_labels_do_not_lose_to_a_bystander(load):
    cube = (rc.pam(2, 3).points + 1) / 2
    assert load(json.dumps({"X": cube.tolist(), "Q": [[2, 0], [0, 2]]}), "a.json").points.tolist() == cube.tolist()
