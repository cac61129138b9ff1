"""The row of a sweep's table is a design, wherever a file is taken."""

import csv
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import oracle
import rotacon as rc
from release.plain import matrix_in, whole_rows
from release.recorded import FOLDER, SCATTERED, SHAPED_QAM, SWEEPS


@pytest.fixture
def table(run):
    run("sweep qam4 nuqam:3,5,8 --dim 2,3,4 --ebn0 6,8 -o t.csv")


@pytest.mark.parametrize(
    ("x", "options", "search"),
    [
        (rc.qam(16), {"dims": [4]}, lambda **point: rc.best_angle(rc.qam(16, 4), **point)),
        (rc.pam(2), {"dims": [3]}, lambda **point: rc.best_angle(rc.pam(2, 3), **point)),
        (rc.qam(4, 4), {"rotate": "full"}, lambda **point: rc.optimize_rotation(rc.qam(4, 4), **point)),
        (rc.standard("dvb-t2:qam4"), {}, lambda **point: rc.best_angle(rc.standard("dvb-t2:qam4"), **point)),
        (rc.qam(16), {"optimize": "levels"}, lambda **point: rc.optimize_levels(16, rotate="family", **point)),
        (
            5,
            {"effort": 0.05, "max_papr_db": 2},
            lambda **point: rc.optimize_points(5, effort=0.05, max_papr_db=2, **point),
        ),
    ],
)
@pytest.mark.parametrize("point", [{"snr_db": 9}, {"rate": 1.5}])
def test_a_row_is_the_design_of_its_search(tmp_path, x, options, search, point):
    rc.sweep({"any name": x}, out=tmp_path / "t.csv", rng=2, **options, **point)
    assert rc.load_design(tmp_path / "t.csv", row=1) == replace(search(rng=2, **point), starts=None)


@pytest.mark.parametrize("channel", [rc.AWGN(), rc.AWGN([1, 0.5] * 4), rc.Rician(2, block=2)])
def test_probabilities_that_are_too_many_to_list_are_found_again(tmp_path, channel):
    settings = {"snr_db": 5, "family": "boltzmann", "channel": channel}
    rc.sweep({"qam16": rc.qam(16)}, dims=[8], optimize="probabilities", out=tmp_path / "t.csv", **settings)
    assert rc.load_design(tmp_path / "t.csv", row=1) == rc.optimize_probabilities(rc.qam(16, 8), **settings)


def test_levels_at_a_given_n0_keep_their_scale(tmp_path):
    rc.sweep({"qam16": rc.qam(16)}, n0=1, optimize="levels", out=tmp_path / "t.csv")
    expected = rc.optimize_levels(16, n0=1, rotate="family").constellation
    np.testing.assert_allclose(rc.load(tmp_path / "t.csv", row=1).points, expected.points, rtol=1e-14)


@pytest.mark.parametrize("name", SWEEPS)
def test_every_released_row_loads_and_carries_its_rate(run, name):
    shutil.copy(FOLDER / "2a63609" / f"sweep_{name}.csv", "t.csv")
    rc.save("shaped.json", SHAPED_QAM)
    rc.save("scattered.json", SCATTERED)
    for number, cells in enumerate(whole_rows("t.csv"), 1):
        design = rc.load_design(f"t.csv#{number}")
        x = design.constellation
        if cells["points"]:
            np.testing.assert_array_equal(x.points, matrix_in(cells["points"]))
        if cells["labels"]:
            np.testing.assert_array_equal([x.labels], matrix_in(cells["labels"]))
        if cells["probabilities"]:
            np.testing.assert_array_equal([x.probabilities], matrix_in(cells["probabilities"]))
        samples = oracle.rate_samples(x, design.snr_db, design.metric, SWEEPS[name].get("channel", rc.Rayleigh()))
        oracle.assert_mean_is(samples, float(cells["rate"]), float(cells["stderr"]), "the rate")
        assert design.effort == SWEEPS[name].get("effort")
        rc.save("design.json", design)
        assert rc.load_design("design.json") == design


def test_the_first_releases_rows_load():
    design = rc.load_design(FOLDER / "a1484b6" / "sweep.csv", row={"name": "nuc", "dim": 2, "ebn0_db": 8})
    assert oracle.cutoff_rate(design.constellation.points, design.n0) == pytest.approx(design.rate)
    assert rc.load_design(FOLDER / "a1484b6" / "sampled_sweep.csv", row=1).seed == 3


@pytest.mark.parametrize("row", ["12", "name=nuqam:3,5,8,dim=4,ebn0_db=8", "nuqam:3,5,8, ebn0=8.0, dim=4"])
def test_a_row_is_named_by_its_number_or_its_cells(table, row):
    expected = rc.best_angle(rc.nuqam([3, 5, 8], 4), ebn0_db=8).constellation
    assert rc.load(f"t.csv#{row}") == rc.load("t.csv", row=row) == expected


@pytest.mark.parametrize(
    "line",
    [
        "design {} --ebn0 6",
        "evaluate {} --ebn0 6",
        "scan {} --ebn0 6",
        "sweep {} --ebn0 6",
        "simulate {} --code 5g-nr:100/200 --snr 3 --errors 5",
    ],
)
def test_every_command_takes_a_row(run, table, line):
    status, output, _ = run(line.format("t.csv#5"))
    assert (status, "M = 16, n = 4, labelled; row #5 (name=qam4,dim=4,ebn0_db=6)" in output) == (0, True)


def test_a_converted_row_stays_a_design(run, table):
    assert run("convert t.csv#5 d.mat")[0] == 0
    assert rc.load_design("d.mat") == rc.best_angle(rc.qam(4, 4), ebn0_db=6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t.csv", "name a row, as in t.csv#1 or t.csv#name=qam4,dim=2,ebn0_db=6"),
        ("t.csv#", "name a row"),
        ("t.csv#0", "from 1 to 12"),
        ("t.csv#13", "from 1 to 12"),
        ("t.csv#qam4,dim=4", "2 rows have name=qam4,dim=4, so name one; the choices are #5 (name=qam4,dim=4,"),
        ("t.csv#qam4,ebn0=7", "no row has name=qam4,ebn0_db=7; the choices are #1"),
        ("t.csv#colour=red", "no 'colour'"),
        ("t.csv#dim=two", "dim must be a number"),
        ("t.csv#3", "its design failed (ValueError: dim must be a multiple"),
        ("points.csv#1", "only the table of a sweep"),
        ("simulation.csv", "the table of a simulation"),
    ],
)
def test_a_mistake_is_one_line_that_says_what_to_do(run, table, text, cause):
    rc.save("points.csv", rc.qam(4))
    shutil.copy(FOLDER / "2a63609" / "simulation_flooding.csv", "simulation.csv")
    status, _, errors = run(f"convert {text} out.json")
    assert (status, errors.count("\n"), cause in errors) == (2, 1, True)
    with pytest.raises(ValueError, match=r"\.csv"):
        rc.load_design(text)


def test_a_file_of_that_very_name_wins(table):
    np.savetxt("t.csv#1", rc.psk(8).points)
    assert rc.load("t.csv#1").size == 8


def test_a_rotation_needs_the_file_that_it_was_made_from(run):
    np.savetxt("mine.txt", SCATTERED.points)
    run("sweep mine.txt --labels rows --dim 4 --ebn0 6 -o t.csv")
    labelled = rc.Constellation(SCATTERED.points, range(8))
    expected = rc.best_angle(rc.product(labelled, labelled), ebn0_db=6).constellation
    assert "--labels" in run("convert t.csv#1 d.json")[2]
    assert run("convert t.csv#1 d.json --labels rows")[0] == 0
    assert rc.load_design("d.json").constellation == expected
    Path("moved").mkdir()
    for name in ("t.csv", "mine.txt"):
        shutil.move(name, "moved")
    assert rc.load("moved/t.csv", row=1, labels="rows") == expected
    np.savetxt("moved/mine.txt", 1.001 * SCATTERED.points)
    with pytest.raises(ValueError, match=r"mine\.txt has changed"):
        rc.load("moved/t.csv#1", labels="rows")
    Path("moved/mine.txt").unlink()
    with pytest.raises(ValueError, match=r"mine\.txt is gone"):
        rc.load("moved/t.csv#1")


def test_a_row_may_be_made_from_a_row_but_not_from_itself(run, table):
    run("sweep t.csv#1 --dim 4 --ebn0 7 -o u.csv")
    assert rc.load_design("u.csv#name=t.csv#1").base == rc.product(*[rc.load("t.csv#1")] * 2)
    shutil.copy("u.csv", "t.csv")
    with pytest.raises(ValueError, match="has changed"):
        rc.load("t.csv#1")


def with_decimal_commas(records):
    return [[cell.replace(".", ",") if re.fullmatch(r"[-+.e0-9]+", cell) else cell for cell in row] for row in records]


@pytest.mark.parametrize(
    ("separator", "edited"),
    [
        (";", with_decimal_commas),
        ("\t", lambda records: [["Designs for the modem"], [], *records, [" "]]),
        (",", lambda records: [[str(index), *row[::-1], ""] for index, row in enumerate(records)]),
        (",", lambda records: [[f" {name.upper()}" for name in records[0]], *records[1:]]),
        (",", lambda records: [records[0], *([row[0], f"{row[1]}.0", *row[2:]] for row in records[1:])]),
    ],
    ids=["decimal commas", "a title", "columns added and moved", "capitals", "whole numbers with a point"],
)
def test_a_table_that_a_spreadsheet_saved_again_gives_the_same_design(tmp_path, separator, edited):
    path = tmp_path / "t.csv"
    rc.sweep({"qam16": rc.qam(16)}, ebn0_db=[6, 8.5], out=path)
    records = list(csv.reader(path.read_text().splitlines()))
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(edited(records))
    assert rc.load_design(path, row="ebn0_db=8.5") == rc.best_angle(rc.qam(16), ebn0_db=8.5)
    with pytest.raises(ValueError, match="name a row"):
        rc.load(path)
