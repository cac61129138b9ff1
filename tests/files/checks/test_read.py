import warnings
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

import rotacon as rc
from files.checks.samples import BASE, HAMMING, code_in, octave_sparse, table, written
from link import plain
from rotacon._files.codes import is_file_name

ALIST = "\n".join(plain.alist_lines(HAMMING))
SEEDS = {
    "h.txt": "Title\n3 7\n" + table(HAMMING),
    "h.csv": ",0,1,2,3,4,5,6\n" + table(np.column_stack([range(3), HAMMING]), ","),
    "digits.txt": table(HAMMING, ""),
    "base.txt": table(BASE, "\t"),
    "h.m": f"H = [{table(HAMMING, end='; ')}];",
    "h.c": "int H[3][7] = {" + table(HAMMING, ", ", row="{{{}}},") + "};",
    "h.json": f'{{"H": {HAMMING.tolist()}}}',
    "h.alist": ALIST,
    "rows_first": "\n".join(plain.alist_lines(HAMMING.T)),
    "h.qc": f"5 3 5\n\n{table(BASE)}\n\n1 1 1 1 0",
    "h.mtx": written(mmwrite, sparse.coo_array(HAMMING)),
    "array.mtx": written(mmwrite, HAMMING),
    "octave.txt": octave_sparse(HAMMING),
    "h.mat": written(savemat, {"H": sparse.csc_array(HAMMING.astype(float))}),
    "v4.mat": written(savemat, {"H": sparse.csc_array(HAMMING.astype(float))}, format="4"),
}
PIECES = [*(bytes([code]) for code in b'\n\r\t ,;01279-.e[]{}"#%|x\0\xff'), b"", b"nan", b"inf", b"1e30", b"99999999"]


@pytest.mark.parametrize("name", SEEDS)
def test_any_damage_gives_a_code_or_a_value_error(tmp_path, name):
    rng = np.random.default_rng(0)
    seed = SEEDS[name] if isinstance(SEEDS[name], bytes) else SEEDS[name].encode()
    codes = []
    for trial in range(300):
        content = bytearray(seed)
        for _ in range(rng.integers(1, 4)):
            start = rng.integers(len(content) + 1)
            piece = PIECES[rng.integers(len(PIECES))]
            content[start : start + (len(piece) if name.endswith(".mat") else rng.choice([0, 1, 1, 9, 999]))] = piece
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.filterwarnings("ignore", f".*{name}: ")
            codes.append(code_in(tmp_path, bytes(content), name, lifting=5 if trial % 3 == 0 else None))
    assert 0 < len(codes) < 300
    assert all(0 < code.k <= code.parts.checks.bits for code in codes)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_any_damage_to_the_parts_of_a_sparse_matrix_gives_a_code_or_a_value_error(tmp_path, layout):
    sparse.save_npz(tmp_path / "h.npz", sparse.coo_array(HAMMING).asformat(layout))
    with np.load(tmp_path / "h.npz") as archive:
        parts = dict(archive)
    rng = np.random.default_rng(0)
    refusals = 0
    for name in rng.choice(sorted(parts.keys() - {"format", "_is_array"}), 100):
        damaged = parts[name].astype(rng.choice(["i8", "i8", "f8"]))
        damaged.flat[rng.integers(damaged.size)] = rng.choice([-1, 0, 5, 10**5, 2**31, -(2**62)])
        damaged = [damaged, damaged, damaged[1:], damaged[None]][rng.integers(4)]
        try:
            assert code_in(tmp_path, written(np.savez, **parts | {name: damaged})).k > 0
        except ValueError:
            refusals += 1
    assert refusals > 0


def test_a_name_is_told_from_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "code").touch()
    assert all(map(is_file_name, ["code", "h.qc", "H.MTX", "codes/h.mat.gz", "./missing", "C:\\codes\\h"]))
    assert not any(map(is_file_name, [*rc.codes(), "5g-nr:304/400:bg2", "dvb-s2:short:0.5", "802.11n", "missing"]))
    with pytest.raises(FileNotFoundError):
        rc.ldpc("missing.npz")


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda _: rc.ldpc(BASE, lifting=5.0), TypeError, "lifting must be an integer"),
        (lambda _: rc.ldpc(HAMMING, variable=1), TypeError, "variable must be a name"),
        (lambda _: rc.ldpc(HAMMING, transpose="no"), TypeError, "transpose must be True"),
        (lambda _: rc.ldpc(HAMMING, variable="H"), ValueError, "a matrix has no variables"),
        (lambda _: rc.ldpc("5g-nr:8/16", lifting=2), ValueError, "for a file or a matrix"),
        (lambda folder: code_in(folder, table(HAMMING), variable="H"), ValueError, "text has no variables"),
        (lambda folder: code_in(folder, ALIST, lifting=2), ValueError, "leave out lifting"),
    ],
)
def test_a_keyword_that_does_not_apply_is_refused(tmp_path, call, error, cause):
    with pytest.raises(error, match=cause):
        call(tmp_path)
