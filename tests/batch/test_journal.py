import csv
import shutil
from pathlib import Path

import pytest

import rotacon as rc
from release.write_fixtures import SWEEP
from rotacon._batch import sweep as _sweep
from rotacon._cli.output import with_error
from rotacon._files.sweep_table import COLUMNS
from rotacon._plots import files

STORED = Path(__file__).parents[1] / "release" / "a1484b6"
EXACT = SWEEP | {"ebn0_db": [6, 8]}
SAMPLED = {"constellations": {"qam4": rc.qam(4)}, "ebn0_db": 6, "metric": "cm", "rotate": "full"}


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *([row.get(name) for name in header] for row in rows)])


@pytest.mark.parametrize(("name", "settings", "cell"), [("sweep", EXACT, "0.0"), ("sampled_sweep", SAMPLED, "")])
def test_a_released_file_gains_the_column_and_keeps_every_cell(tmp_path, monkeypatch, name, settings, cell):
    path = shutil.copy(STORED / f"{name}.csv", tmp_path)
    expected = [dict.fromkeys(COLUMNS, "") | row | {"gain_stderr": cell} for row in table(path)]
    monkeypatch.delattr(_sweep, "_run")
    for _ in range(2):
        rows = rc.sweep(out=path, **settings)
        assert {row["gain_stderr"] for row in rows} == {0.0 if cell else None}
        assert table(path) == expected
        assert list(table(path)[0])[-1] == "job"


def test_a_released_file_that_was_cut_short_resumes(tmp_path):
    path, whole = tmp_path / "s.csv", (STORED / "sweep.csv").read_bytes()
    for cut in (whole.index(b",job") + 2, whole.index(b"\n") + 1, len(whole) - 8):
        path.write_bytes(whole[:cut])
        rc.sweep(out=path, **EXACT)
        assert [row["gain_stderr"] for row in table(path)] == ["0.0"] * 8


def test_columns_are_read_by_name_and_an_unknown_one_is_not_thrown_away(tmp_path):
    settings = {"constellations": {"a": rc.qam(4)}, "ebn0_db": 8, "out": tmp_path / "s.csv"}
    expected, rows = rc.sweep(**settings), table(settings["out"])
    *names, last = rows[0]
    write(settings["out"], [*reversed(names), last], rows)
    assert rc.sweep(**settings) == expected
    for header in ([*names, "notes", last], [*names[1:], last], [*names, "rate", last], [last, *names]):
        write(settings["out"], header, rows)
        with pytest.raises(ValueError, match="left as it is"):
            rc.sweep(**settings)


def test_a_sampled_gain_is_stored_printed_and_drawn_with_its_own_error(run, monkeypatch):
    drawn = {}
    monkeypatch.setattr(files, "draw_curves", lambda ax, curves: drawn.update(curves))
    status, output, _ = run("sweep qam4 --ebn0 6 --metric cm --seed 1 -o s.csv --plot s.png")
    design = rc.best_angle(rc.qam(4), ebn0_db=6, metric="cm", rng=1)
    assert (status, float(table("s.csv")[0]["gain_stderr"])) == (0, design.gain_stderr)
    assert with_error(rc.Estimate(design.gain, design.gain_stderr)) in output
    assert drawn["qam4, 2D"][2] == (design.gain_stderr,) != (design.stderr,)


def test_a_gain_of_unknown_error_is_printed_as_such_and_drawn(run):
    shutil.copy(STORED / "sampled_sweep.csv", "s.csv")
    status, output, errors = run("sweep qam4 --ebn0 6 --metric cm --rotate full -o s.csv --plot s.png")
    assert (status, "0.1180 +- ?" in output, errors) == (0, True, "")
