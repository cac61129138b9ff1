"""Writes what a release stores, and its interface, into a new folder.

With that release installed under the oldest NumPy allowed, run this in tests/:

    python -m release.write_fixtures release/COMMIT

Then add the folder's name to `RELEASES` in recorded.py.
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import rotacon as rc
from release import recorded
from release.interface import interface
from release.recorded import SWEEP


def write_pickle(path, values):
    # NumPy 2 pickles name a module that NumPy 1.26.0 lacks, so the fixture is written under the oldest NumPy allowed.
    assert np.__version__.startswith("1.")
    path.write_bytes(pickle.dumps(values, 4))


def write_rotations(folder):
    """What every release has."""
    design = rc.best_angle(rc.qam(16, 4), ebn0_db=8)
    for suffix in ("json", "mat", "npz"):
        rc.save(folder / f"design.{suffix}", design)
        rc.save(folder / f"constellation.{suffix}", rc.standard("dvb-t2:qam16"))
    rc.save(folder / "sampled.json", rc.best_angle(rc.qam(16), ebn0_db=8, metric="bicm", rng=1))
    rc.sweep(ebn0_db=[6, 8], out=folder / "sweep.csv", **SWEEP)
    rc.sweep({"qam4": rc.qam(4)}, ebn0_db=6, metric="cm", rotate="full", out=folder / "sampled_sweep.csv", rng=3)
    values = {
        "constellation": rc.standard("dvb-t2:qam16"),
        "design": design,
        "sampled": rc.load_design(folder / "sampled.json"),
        "channels": [rc.Rayleigh(2, 0.1), rc.Rician(3), rc.Nakagami(2), rc.AWGN([1, 0.5])],
        "estimate": rc.Estimate(1.5, 0.25),
        "errors": rc.ErrorRates(rc.Estimate(0.5, 0.125), None),
        "certificate": rc.Certificate(0.0, -1.0, "maximum"),
        "decibels": rc.required_snr(rc.pam(2), 0.5, metric="cm", channel=rc.AWGN()),
    }
    write_pickle(folder / "values.pickle", values)


def write_constellations_and_designs(folder):
    for name, x in recorded.CONSTELLATIONS.items():
        for suffix in recorded.SUFFIXES:
            if suffix != "mod" or x.probabilities is None:
                rc.save(folder / f"{name}.{suffix}", x)
    designs = {name: search.call(search.subject, **search.options) for name, search in recorded.SEARCHES.items()}
    for name, design in designs.items():
        for suffix in recorded.SEARCHES[name].suffixes:
            rc.save(folder / f"design_{name}.{suffix}", design)
    write_pickle(folder / "designs.pickle", {"designs": designs, "constellations": recorded.CONSTELLATIONS})


def write_links(folder):
    values = {
        "channels": recorded.CHANNELS,
        "named_codes": [rc.ldpc(name) for name in recorded.CODE_NAMES],
        "matrix_code": rc.ldpc(recorded.PARITY_CHECKS),
        "simulation": rc.simulate(rc.qam(4), snr_db=1.5, **recorded.LINK),
        "shaped_curve": rc.simulate(recorded.SHAPED_QAM, ebn0_db=[[1, 2, 3]], **recorded.LINK),
        "threshold": rc.threshold(rc.qam(4), fer=0.2, **recorded.LINK),
        "shaped_threshold": rc.threshold(recorded.SHAPED_QAM, fer=0.2, **recorded.LINK),
    }
    write_pickle(folder / "links.pickle", values)


def cut_in_a_row(lines, whole_lines):
    """As a run leaves its table if it is killed while it writes the next line."""
    unfinished = lines[whole_lines]
    return b"".join(lines[:whole_lines]) + unfinished[: len(unfinished) * 2 // 3]


def write_cut_table(table):
    lines = table.read_bytes().splitlines(keepends=True)
    table.with_stem(f"{table.stem}_cut").write_bytes(cut_in_a_row(lines, (len(lines) + 1) // 2))


def write_sweeps(folder):
    for name, options in recorded.SWEEPS.items():
        table = folder / f"sweep_{name}.csv"
        rc.sweep(**options, out=table, rng=recorded.SWEEP_SEED)
        write_cut_table(table)


def write_alist(path, matrix):
    """For a matrix whose columns have one weight, and whose rows have one weight."""
    columns = [np.flatnonzero(column) + 1 for column in matrix.T]
    rows = [np.flatnonzero(row) + 1 for row in matrix]
    head = [matrix.shape[::-1], (len(columns[0]), len(rows[0])), matrix.sum(axis=0), matrix.sum(axis=1)]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in head + columns + rows))


def run_seeded(folder, arguments):
    command = [sys.executable, "-m", "rotacon", *arguments, "--seed", str(recorded.SIMULATION_SEED)]
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)


def write_simulations(folder):
    write_alist(folder / "checks.alist", recorded.PARITY_CHECKS)
    for name in recorded.SIMULATIONS:
        table = folder / f"simulation_{name}.csv"
        run_seeded(folder, recorded.whole_command(name, table.name))
        write_cut_table(table)
        # A running curve appends its count again and again. These frames are too quick for that, so runs with a
        # rising limit supply the counts of its first SNR.
        counting = folder / f"simulation_{name}_counting.csv"
        counts = []
        for limit in ("6", "12", "18"):
            counting.unlink(missing_ok=True)
            run_seeded(folder, [*recorded.curves_command(name, counting.name), "--max-frames", limit])
            header, first_row, *_ = counting.read_bytes().splitlines(keepends=True)
            counts.append(first_row)
        counting.write_bytes(cut_in_a_row([header, *counts], 3))


def write(folder):
    folder.mkdir()
    (folder / ".gitattributes").write_text("* -text\n")
    write_rotations(folder)
    write_constellations_and_designs(folder)
    write_links(folder)
    write_sweeps(folder)
    write_simulations(folder)
    lines = (f'"{part}": {json.dumps(entries)}' for part, entries in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
