import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oracle
import rotacon as rc
from rotacon._batch import sweep as _sweep
from rotacon._batch.resuming import kept_rows
from rotacon._files.sweep_table import COLUMNS, JOURNAL


def test_a_design_for_a_code_rate_is_reported_beside_the_standards_saved_and_drawn(run):
    line = "design qam16 --optimize points --metric bicm --code-rate 3/5 --channel awgn --effort 0.2 --seed 1"
    status, out, errors = run(f"{line} -o d.json --plot d.png")
    design = rc.load_design("d.json")
    assert (status, errors, design.target_rate, design.start) == (0, "", 2.4, rc.qam(16))
    for expected in (
        "2.4 bit per point at",
        "dB at equal rate",
        "best standard",
        "atsc3:nuc16:",
        "dvb-s2:apsk16",
        "1111",
    ):
        assert expected in out


def test_json_has_the_gain_in_db_of_free_points(run):
    record = json.loads(run("design free6 --dim 3 --rate 2 --effort 0.1 --max-papr 1 --seed 1 --json")[1])
    points = np.array(record["constellation"]["points"])
    assert (points.shape, oracle.cutoff_rate(points, record["n0"])) == ((6, 3), pytest.approx(2))
    assert (record["gain_db"] > 0, record["gain_db_stderr"], record["max_papr_db"]) == (True, 0, 1)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("design psk8 --optimize labels --snr 9 --channel awgn", "BICM ="),
        ("design qam16 --optimize levels --rotate none --ebn0 8", "alpha = 3.19092"),
        ("design qam16 --rate 2,3", "SNR (dB)"),
        ("design qam16 --rate 3 --rotate none", "gain = 0.000000"),
        ("design free16 --snr 15 --channel awgn --max-papr 0 --effort 0.1", "breaks --max-papr"),
        ("sweep qam4 qam16 --code-rate 1/2 --plot s.png", "gain (dB)"),
    ],
)
def test_commands_take_a_search_and_a_rate(run, line, expected):
    status, out, _ = run(f"{line} --seed 1")
    assert (status, expected in out) == (0, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("design qam16 --rate 4", "below log2 M = 4"),
        ("design qam16 --code-rate 9/7", "code rate must be above 0 and below 1"),
        ("design qam16 --code-rate 1/0", "expected 7/9"),
        ("design qam16 --rate 3 --snr 9", "exactly one"),
        ("design qam16 --snr 9 --symmetry orthant", "symmetry is for a search that optimises points"),
        ("design qam16 --snr 9 --optimize labels --metric cm", "metric must be 'bicm'"),
        ("design qam16 --snr 9 --optimize labels --rotate full", "no --rotate"),
        ("design qam16 --snr 9 --optimize points --levels", "--levels"),
        ("design free16 --snr 9 --optimize labels", "no labels yet"),
        ("design free16 --snr 9 --max-papr -1", "at least 0"),
        ("design free9999 --snr 9", "4096"),
        ("evaluate free16 --snr 9", "no points yet"),
        ("sweep free16 free6 --snr 9 --symmetry orthant -o s.csv", "free6 in 2D: symmetry"),
        ("sweep qam16 qam4 --rate 3", "qam4 in 2D: rate must be"),
    ],
)
def test_a_bad_search_is_one_line(run, line, cause):
    status, _, errors = run(line)
    assert (status, cause in errors, errors.count("\n")) == (2, True, 1)


def test_a_sweep_keeps_the_points_of_every_row_and_resumes(tmp_path, monkeypatch):
    settings = {"code_rate": [0.5, 0.8], "optimize": "points", "effort": 0.1, "out": tmp_path / "s.csv"}
    subjects = {"free": 6, "psk8": rc.psk(8)}
    with ThreadPoolExecutor(2) as pool:
        rows = rc.sweep(subjects, executor=pool, **settings)
    for row in rows:
        assert oracle.cutoff_rate(np.array(row["points"]), row["n0"]) == pytest.approx(row["target_rate"])
    design = rc.optimize_points(rc.psk(8), rate=0.8 * 3, effort=0.1, rng=rows[3]["seed"])
    assert rc.Constellation(rows[3]["points"], rows[3]["labels"]) == design.constellation
    monkeypatch.delattr(_sweep, "_run")
    assert rc.sweep(subjects, **settings) == rows
    with pytest.raises(ValueError, match="different settings"):
        rc.sweep(subjects, **settings | {"effort": 0.2})


def test_a_long_cell_is_read_whole_and_one_that_was_cut_is_refused(tmp_path):
    path, limit = tmp_path / "s.csv", csv.field_size_limit()
    job = "j" + 20 * "1"
    row = dict.fromkeys(COLUMNS) | {"name": "a", "job": job, "points": (np.pi * np.ones((4096, 4))).tolist()}
    path.write_bytes(JOURNAL.content([row]))
    assert (kept_rows(path, {job: "a"}), csv.field_size_limit()) == ({job: row}, limit)
    path.write_bytes(path.read_bytes().replace(b"793]", b""))
    with pytest.raises(ValueError, match="row 2 is damaged"):
        kept_rows(path, {job: "a"})
