"""Channel estimates, as NumPy, MATLAB, Octave, pandas, R and spreadsheets write them."""

import gzip
import io
import json

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import rotacon as rc

RNG = np.random.default_rng(9)


def gains(draws, fades=4):
    return np.round(RNG.normal(size=(draws, fades)) + 1j * RNG.normal(size=(draws, fades)), 6)


H = gains(12)
LONG = gains(700)  # Its middle is read in bulk.


@pytest.fixture
def read(tmp_path):
    def amplitudes(content, name="csi.csv", **keywords):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return rc.Measured(tmp_path / name, normalize=False, **keywords).amplitudes

    return amplitudes


def written(write, *arguments, **keywords):
    file = io.BytesIO()
    write(file, *arguments, **keywords)
    return file.getvalue()


def lines(rows, cell=str, separator=",", head=None, index=None):
    texts = [[*([index(at)] if index else []), *map(cell, row)] for at, row in enumerate(rows.tolist())]
    return "\n".join([*([head] if head else []), *map(separator.join, texts)]) + "\n"


def matlab(z):
    return f"{z.real:.15g}{z.imag:+.15g}i"


def interleaved(h):
    return np.ascontiguousarray(h).view(float)


def octave_text(h):
    head = f"# Created by Octave 7.3.0\n# name: H\n# type: complex matrix\n# rows: {len(h)}\n# columns: 4"
    return lines(h, lambda z: f" ({z.real},{z.imag})", "", head) + "\n\n# name: fs\n# type: scalar\n20000000\n\n\n"


def long_form(h):
    rows = (f"{draw},{fade - 2},{z.real},{z.imag}" for (draw, fade), z in np.ndenumerate(h))
    return "\n".join(["snapshot,subcarrier,re,im", *rows])


TEXTS = {
    "savetxt": lambda h: written(np.savetxt, h),
    "savetxt, commas": lambda h: written(np.savetxt, h, delimiter=",", header="measured in the lab, 2024"),
    "savetxt, magnitudes": lambda h: written(np.savetxt, abs(h)),
    "savetxt, named parts": lambda h: written(np.savetxt, interleaved(h), header="re1 im1 re2 im2 re3 im3 re4 im4"),
    "gzip": lambda h: gzip.compress(written(np.savetxt, h)),
    "writematrix": lambda h: lines(h, matlab),
    "writematrix, tabs": lambda h: lines(h, matlab, "\t"),
    "writetable": lambda h: lines(h, matlab, head="Var1,Var2,Var3,Var4"),
    "MATLAB's window": lambda h: lines(h, lambda z: f"{z.real:12.6f} {'+-'[z.imag < 0]} {abs(z.imag):.6f}i", " "),
    "Octave": octave_text,
    "pandas": lambda h: lines(h, head=",0,1,2,3", index=str),
    "pandas, no index": lambda h: lines(h, head="0,1,2,3"),
    "pandas, magnitudes": lambda h: lines(abs(h), head=",0,1,2,3", index=str),
    "pandas, magnitudes, no index": lambda h: lines(abs(h), head="0,1,2,3"),
    "pandas, no header": lambda h: lines(abs(h), index=str),
    "pandas, saved twice": lambda h: lines(abs(h), head=",Unnamed: 0,0,1,2,3", index=lambda at: f"{at},{at}"),
    "pandas, dates": lambda h: lines(
        h, head="time,sc0,sc1,sc2,sc3", index=lambda at: f"2024-05-01 12:{at // 60:02}:{at % 60:02}"
    ),
    "R": lambda h: lines(h, matlab, head='"","V1","V2","V3","V4"', index=lambda at: f'"{at + 1}"'),
    "frequencies": lambda h: lines(abs(h), head="2412.0,2412.5,2413.0,2413.5"),
    "decimal commas": lambda h: lines(abs(h), lambda a: str(a).replace(".", ","), ";").replace("\n", "\r\n"),
    "UTF-16": lambda h: lines(abs(h), separator="\t", head="Channel sounding\n\nh1\th2\th3\th4").encode("utf-16"),
    "parts in turn": lambda h: lines(interleaved(h), head="I0,Q0,I1,Q1,I2,Q2,I3,Q3"),
    "parts apart": lambda h: lines(
        np.hstack([h.real, h.imag]), head=",".join(f"H{k}_{part}" for part in ("real", "imag") for k in range(4))
    ),
    "names sorted as text": lambda h: lines(h[:, [2, 3, 0, 1]], head="sc10,sc11,sc8,sc9"),
    "signed subcarriers": lambda h: lines(h, head="sc-2,sc-1,sc1,sc2"),
    "units": lambda h: lines(interleaved(h), head="re1,im1,re2,im2,re3,im3,re4,im4\n" + ",".join("-" * 8)),
    "dB": lambda h: lines(20 * np.log10(abs(h)), head="h1 (dB),h2 (dB),h3 (dB),h4 (dB)"),
    "powers": lambda h: lines(abs(h) ** 2, head="power_1,power_2,power_3,power_4"),
    "a row for each value": long_form,
    "a row for each frequency": lambda h: lines(
        h.T, head=",".join(["freq", *(f"h{at}" for at in range(len(h)))]), index=lambda at: f"{2.4e9 + at * 1e6}"
    ),
    "JSON": lambda h: json.dumps({"fs": 2e7, "real": h.real.tolist(), "imag": h.imag.tolist()}),
    "a list": lambda h: str(abs(h).tolist()),
    "pasted": lambda h: f"H = [{lines(h, matlab, ' ')}];",
}


@pytest.mark.parametrize("h", [H, LONG], ids=["short", "long"])
@pytest.mark.parametrize("form", TEXTS)
def test_text_is_read_as_its_writer_meant_it(read, form, h):
    np.testing.assert_allclose(read(TEXTS[form](h)), abs(h), rtol=1e-12)


def matlab_v73(file, variables):
    with h5py.File(file, "w", userblock_size=512) as store:
        for name, value in variables.items():
            array = np.atleast_2d(value).T
            is_complex = array.dtype.kind == "c"
            store[name] = np.rec.fromarrays([array.real, array.imag], names="real,imag") if is_complex else array


WRITERS = {
    "v5.mat": savemat,
    "v7.mat": lambda file, variables: savemat(file, variables, do_compression=True),
    "struct.mat": lambda file, variables: savemat(file, {"run": variables}),
    "v73.mat": matlab_v73,
    "arrays.npz": lambda file, variables: np.savez_compressed(file, **variables),
}
VARIABLES = [
    {"a": H},
    {"a": abs(H).astype(np.float32)},
    {"H": H, "f": np.arange(4.0), "t": np.arange(12.0), "fs": 2e7},
    {"csi": H.astype(np.complex64), "rx": gains(12), "snr": np.arange(12.0)},
    {"H_re": H.real, "H_im": H.imag},
    {"H_dB": 20 * np.log10(abs(H))},
    {"mag": abs(H), "phase": np.angle(H)},
    {"H": H[:, None, :]},
]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("variables", VARIABLES, ids=",".join)
def test_the_fades_are_found_among_variables(read, name, variables):
    np.testing.assert_allclose(read(written(WRITERS[name], variables), name), abs(H), rtol=1e-6)


@pytest.mark.parametrize("h", [H, np.asfortranarray(H), H.astype(">c16"), abs(H), H[0], H[:, :1], H[:2], H[:4]])
def test_a_file_gives_the_channel_that_its_array_gives(tmp_path, h):
    np.save(tmp_path / "h.npy", h)
    savemat(tmp_path / "h.mat", {"h": h})
    np.savetxt(tmp_path / "h.txt", np.atleast_2d(h))
    for name in ("h.npy", "h.mat", "h.txt"):
        assert rc.Measured(str(tmp_path / name)) == rc.Measured(h)


def test_a_sheet_is_read(read):
    book = openpyxl.Workbook()
    book.active.append(["Measured on the roof"])
    sheet = book.create_sheet("csi")
    for row in [["time", "h1", "h2", "h3", "h4"], *([at / 10, *row] for at, row in enumerate(abs(H).tolist()))]:
        sheet.append(row)
    np.testing.assert_allclose(read(written(book.save), "csi.xlsx"), abs(H), rtol=1e-12)


@pytest.mark.parametrize("variable", ["B(:,:,2)", "B[:,:,1]"])
def test_the_user_chooses_among_variables_and_antennas(read, variable):
    content = written(savemat, {"A": gains(12), "B": np.dstack([gains(12), H])})
    with pytest.raises(ValueError, match=r"csi.mat: any of A \(12 x 4\), B \(12 x 4 x 2\) .*variable="):
        read(content, "csi.mat")
    with pytest.raises(ValueError, match=r'more than two axes.*"B\(:,:,1\)"'):
        read(content, "csi.mat", variable="B")
    np.testing.assert_allclose(read(content, "csi.mat", variable=variable), abs(H))


@pytest.mark.parametrize("h", [H, LONG], ids=["short", "long"])
@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize(
    "damaged", ["0.5,nan,1,1", "0.5,,1,1", ",0.5,1,1", "0.5,1,1", "0.5,1,1,1,1", "0.5,1.2.3,1,1", "1,#N/A,1,1"]
)
def test_a_damaged_row_is_named_and_never_skipped(read, h, share, damaged):
    rows = lines(abs(h)).splitlines()
    at = round(share * (len(rows) - 1))
    rows[at] = damaged
    with pytest.raises(ValueError, match=rf"csi.csv: line {at + 1}\b"):
        read("\n".join(rows))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no table of numbers"),
        ("0,0\n0,0\n", "all zero"),
        ("re1,im1,re2\n1,2,3\n4,5,6\n", "'re2' has no imaginary part"),
        ("h1,h2,speed\n0.1,0.2,3\n0.4,0.5,6\n", "whether column 'speed' is a fade"),
        (written(np.save, [[1, np.nan]]), "NaN in row 1, column 2"),
        (written(np.save, np.array([{}])), "pickle"),
        (written(savemat, {"H": H})[:300], "cut short|not a readable"),
    ],
    ids=range(7),
)
def test_a_file_without_sound_fades_is_refused(read, content, words):
    with pytest.raises(ValueError, match=f"csi.csv: .*({words})"):
        read(content)


def test_unnamed_real_and_imaginary_parts_get_a_warning(read):
    with pytest.warns(RuntimeWarning, match="real gains with a sign.*re1, im1"):
        assert read(lines(interleaved(H))).shape == (12, 8)


def test_a_missing_file_and_a_design_are_no_fades(tmp_path):
    with pytest.raises(FileNotFoundError):
        rc.Measured(tmp_path / "csi.mat")
    rc.save(tmp_path / "x.mat", rc.qam(16))
    with pytest.raises(ValueError, match="holds a constellation"):
        rc.Measured(tmp_path / "x.mat")
