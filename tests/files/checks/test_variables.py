import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import rotacon as rc
from files.checks.samples import BASE, HAMMING, code_in, dense, lifted, octave_sparse, written

SPARSE = sparse.csc_array(HAMMING.astype(float))
GENERATOR = np.hstack([np.eye(4), HAMMING[:, :4].T])


def version_73(rows=3, **changes):
    """As MATLAB lays it out: a sparse matrix is a group, and its attribute is the number of rows."""
    h5py = pytest.importorskip("h5py")
    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=512) as file:
        file["rate"] = [[4 / 7]]
        group = file.create_group("code/H")
        group.attrs["MATLAB_sparse"] = np.uint64(rows)
        parts = {"data": SPARSE.data, "ir": SPARSE.indices.astype("u8"), "jc": SPARSE.indptr.astype("u8")}
        group.update(parts | changes)
    return content.getvalue()


def octave_logical():
    """Octave writes the parts of a sparse matrix, but gives it the class uint8 and the flag of a logical one."""
    content = bytearray(written(savemat, {"H": SPARSE}))
    content[144:146] = [9, 2]
    return bytes(content)


def csr_npz(**changes):
    parts = dict(np.load(io.BytesIO(written(sparse.save_npz, sparse.csr_array(HAMMING)))))
    return written(np.savez, **parts | changes)


FILES = {
    "int.npy": lambda: written(np.save, HAMMING),
    "bool.npy": lambda: written(np.save, np.asfortranarray(HAMMING, bool)),
    "unnamed.npz": lambda: written(np.savez, HAMMING),
    "beside_g.npz": lambda: written(np.savez_compressed, G=GENERATOR, H=HAMMING, H_sys=GENERATOR),
    "like_h.npz": lambda: written(np.savez, G=GENERATOR, parity_check=HAMMING),
    "only.mat": lambda: written(savemat, {"A": SPARSE, "snr": np.arange(5), "name": "Hamming"}),
    "dense.mat": lambda: written(savemat, {"H": HAMMING.astype(bool), "G": sparse.csc_array(GENERATOR)}),
    "sparse.mat": lambda: written(savemat, {"H": SPARSE, "G": GENERATOR, "rate": 4 / 7}, do_compression=True),
    "logical.mat": lambda: written(savemat, {"H": SPARSE.astype(bool)}),
    "octave_logical.mat": octave_logical,
    "struct.mat": lambda: written(savemat, {"code": {"H": SPARSE, "n": 7}}),
    "v4.mat": lambda: written(savemat, {"H": SPARSE}, format="4"),
    "v73.mat": version_73,
    "logical_v73.mat": lambda: version_73(data=np.ones(12, "u1")),
    "octave.txt": lambda: octave_sparse(HAMMING),
    "octave_bool.mat": lambda: octave_sparse(HAMMING, "sparse bool matrix"),
}


@pytest.mark.parametrize("name", FILES)
def test_h_is_found_among_the_variables(tmp_path, name):
    assert dense(code_in(tmp_path, FILES[name](), name)) == HAMMING.tolist()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.coo_matrix])
@pytest.mark.parametrize("dtype", [bool, np.uint8, float])
def test_every_format_of_save_npz_is_read(tmp_path, layout, kind, dtype):
    content = written(sparse.save_npz, kind(HAMMING.astype(dtype)).asformat(layout))
    assert dense(code_in(tmp_path, content, "h.npz")) == HAMMING.tolist()


def test_variable_chooses_among_several(tmp_path):
    cell = np.array([sparse.csc_array(GENERATOR), SPARSE], object)
    content = written(savemat, {"A": HAMMING, "B": BASE, "codes": cell, "pile": np.dstack([0 * HAMMING, HAMMING])})
    with pytest.raises(ValueError, match=r"any of A \(3 x 7\), B \(3 x 5\), codes\{1\}, .* may be H; .* variable="):
        code_in(tmp_path, content)
    for variable in ("A", "codes{2}", "pile(:,:,2)", "pile[:,:,1]"):
        assert dense(code_in(tmp_path, content, variable=variable)) == HAMMING.tolist()
    with pytest.raises(ValueError, match="variable must be one of 'A', 'B'"):
        code_in(tmp_path, content, variable="H")


def test_lifting_chooses_the_base_matrix_beside_h(tmp_path):
    content = written(savemat, {"H": lifted(BASE, 5), "P": BASE.astype(np.int16), "Z": 5})
    assert dense(code_in(tmp_path, content, lifting=6)) == lifted(BASE, 6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: written(np.savez, G=GENERATOR), 'generator matrix; .* variable="G"'),
        (lambda: written(np.savez, H=2 * HAMMING, A=HAMMING), "got 2 in row 1, column 1 of variable H"),
        (lambda: written(np.savez, n=7, k=4), "no matrix among n, k"),
        (lambda: written(np.save, HAMMING.ravel()), r"rows and columns, got shape \(21,\)"),
        (lambda: written(np.save, np.array(SPARSE, object)), "pickled"),
        (lambda: written(savemat, {"H": 1j * SPARSE}), "real numbers"),
        (lambda: written(savemat, {"H": sparse.csc_array(([1.0], [0], [0, 1]), (2**30, 1))}), "too large"),
        (lambda: csr_npz(shape=[10**12, 7]), "too large"),
        (lambda: csr_npz(indices=np.arange(12)), "indices"),
        (lambda: csr_npz(indptr=[0, 10**6, 0, 0]), "damaged"),
        (lambda: csr_npz(format="lil"), "sparse format"),
        (lambda: version_73(rows=2**40), "too large"),
        (lambda: version_73(rows=2), "indices"),
        (lambda: octave_sparse(HAMMING).replace("rows: 3", "rows: 999999999"), "too large"),
        (lambda: octave_sparse(HAMMING).replace("2 1 1", "2 1"), "line 8: expected 3 real numbers"),
    ],
)
def test_a_file_without_a_sound_h_says_why(tmp_path, content, cause):
    with pytest.raises(ValueError, match=f"code.txt: .*{cause}"):
        code_in(tmp_path, content())


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_a_saved_constellation_is_no_code(tmp_path, suffix):
    rc.save(tmp_path / f"x{suffix}", rc.qam(16))
    with pytest.raises(ValueError, match="holds a constellation"):
        rc.ldpc(tmp_path / f"x{suffix}")
