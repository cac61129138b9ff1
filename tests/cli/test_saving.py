"""No result is lost to a write that fails, and no file to a mistyped -o."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import rotacon as rc
from release.recorded import FOLDER
from rotacon._plots import paper

SIMULATE = "simulate qam4 --code 5g-nr:100/200 --snr 2,3 --errors 5 --seed 1"
WRITERS = {
    "design": "design qam4 --ebn0 6 -o",
    "evaluate": "evaluate qam4 --ebn0 6 --metric cutoff -o",
    "scan": "scan qam4 --ebn0 6 --angles 4 -o",
    "sweep": "sweep qam4 --ebn0 6 -o",
    "simulate": f"{SIMULATE} -o",
    "convert": "convert qam4",
}
# 4-QAM at 6 dB, unrotated and at its best angle, from the first release's table.
UNROTATED = "1.472104"
ROTATED = "1.591142"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def files_here():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def run_with_room_for(size, line):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"
    command = [sys.executable, "-B", "-c", f"from rotacon._cli import main; {limit}; main()", *line.split()]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture
def fill_the_disk(monkeypatch):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    return lambda: monkeypatch.setattr(os, "fsync", no_room)


@posix
@pytest.mark.parametrize(
    ("command", "result"),
    [("design", ROTATED), ("evaluate", UNROTATED), ("scan", UNROTATED), ("convert", "M = 4")],
)
def test_a_failed_write_prints_the_result_and_leaves_the_earlier_file(run, command, result):
    line = f"{WRITERS[command]} out.csv"
    assert run(line.replace("qam4", "qam16"))[0] == 0
    before = files_here()
    ended = run_with_room_for(20, line)
    assert (ended.returncode, ended.stderr) == (2, "rotacon: error: could not write out.csv: File too large\n")
    assert result in ended.stdout
    assert "Saved" not in ended.stdout
    assert files_here() == before


@posix
@pytest.mark.parametrize("line", ["sweep qam4 --ebn0 1:8", SIMULATE.replace("2,3", "0:3:0.5")])
def test_a_table_that_fills_the_disk_midway_has_all_rows_printed_and_resumes(run, line):
    _, whole_output, _ = run(f"{line} -o whole.csv")
    ended = run_with_room_for(900, f"{line} -o cut.csv")
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert set(whole_output.splitlines()[:-1]) <= set(ended.stdout.splitlines())
    cut = Path("cut.csv").read_bytes()
    assert (cut.count(b"\n") > 1, cut.endswith(b"\n")) == (True, True)
    assert run(f"{line} -o cut.csv")[0] == 0
    assert files_here() == dict.fromkeys(["whole.csv", "cut.csv"], Path("whole.csv").read_bytes())


def test_points_that_could_not_be_saved_are_printed_in_full(run, fill_the_disk):
    line = "design qam64 --optimize probabilities --family boltzmann --snr 10 --seed 1 -o"
    run(f"{line} saved.json")
    fill_the_disk()
    status, output, _ = run(f"{line} lost.json")
    Path("printed.json").write_text(output.splitlines()[-1])
    assert (status, rc.load_design("printed.json")) == (2, rc.load_design("saved.json"))


def test_rows_that_could_not_be_saved_are_printed_as_a_table_that_loads(run, fill_the_disk):
    fill_the_disk()
    status, output, _ = run("sweep qam4 --dim 4 --ebn0 6 --rotate full --seed 1 -o lost.csv")
    Path("printed.csv").write_text("\n".join(output.splitlines()[-2:]))
    assert (status, rc.load_design("printed.csv#1").matrix.shape) == (2, (4, 4))


@pytest.mark.parametrize("command", ["design", "evaluate", "scan", "sweep", "simulate"])
def test_json_is_printed_though_both_files_fail(run, fill_the_disk, command):
    fill_the_disk()
    status, output, errors = run(f"{WRITERS[command]} out.csv --plot out.png --json")
    assert (status, bool(json.loads(output)), files_here()) == (2, True, {})
    assert all(name in errors.splitlines()[-1] for name in ("out.csv", "out.png"))


def test_the_papers_table_is_printed_though_it_cannot_be_saved(run, fill_the_disk):
    fill_the_disk()
    status, output, errors = run("reproduce paper")
    assert (status, "0.8485" in output, errors.count("\n")) == (2, True, 1)


@posix
@pytest.mark.parametrize("command", ["design", "evaluate", "simulate"])
def test_a_reader_that_leaves_the_pipe_does_not_stop_the_saving(run, command):
    line = [sys.executable, "-m", "rotacon", *WRITERS[command].split(), "out.csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.readline()
        process.stdout.close()
    run(f"{WRITERS[command]} whole.csv")
    assert Path("out.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.parametrize("first", WRITERS)
@pytest.mark.parametrize("second", WRITERS)
def test_only_a_result_of_the_same_kind_is_replaced_without_force(run, first, second):
    run(f"{WRITERS[first]} out.csv")
    before = files_here()
    status, output, errors = run(f"{WRITERS[second]} out.csv")
    if first == second or {first, second} == {"design", "convert"}:
        assert status == 0
        return
    assert (status, output, errors.count("\n"), "--force" in errors, files_here()) == (2, "", 1, True, before)
    assert run(f"{WRITERS[second]} out.csv --force")[0] == 0
    run(f"{WRITERS[second]} new.csv")
    assert files_here() == dict.fromkeys(["out.csv", "new.csv"], Path("new.csv").read_bytes())


@posix
@pytest.mark.parametrize("spelling", ["mine.csv", "./folder/../mine.csv", "soft.csv", "hard.csv"])
@pytest.mark.parametrize(
    "line",
    [
        "scan mine.csv --ebn0 6 -o",
        "design mine.csv --ebn0 6 -o",
        "design other.csv --labels mine.csv --ebn0 6 -o",
        "convert mine.csv",
        "convert sweep.csv#1",
    ],
)
def test_an_input_is_not_replaced(run, line, spelling):
    rc.save("mine.csv", rc.qam(4))
    rc.save("other.csv", rc.psk(4))
    run("sweep mine.csv --ebn0 6 -o sweep.csv")
    before = Path("mine.csv").read_bytes()
    Path("folder").mkdir()
    os.symlink("mine.csv", "soft.csv")
    os.link("mine.csv", "hard.csv")
    status, _, errors = run(f"{line} {spelling}")
    assert (status, "an input" in errors, Path("mine.csv").read_bytes()) == (2, True, before)


@pytest.mark.parametrize("command", WRITERS)
def test_a_read_only_file_needs_force_and_stays_read_only(run, command):
    line = f"{WRITERS[command]} out.csv"
    run(line)
    Path("out.csv").chmod(0o444)
    status, _, errors = run(line)
    assert (status, "read-only" in errors) == (2, True)
    assert run(f"{line.replace('qam4', 'qam16')} --force")[0] == 0
    assert not Path("out.csv").stat().st_mode & 0o222


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.mat", "a.npz", "a.mod", "a.png", "a.svg", "a.pdf"])
def test_a_file_that_rotacon_did_not_write_is_kept_unless_it_is_empty(run, name):
    option = "--plot" if name[2:] in ("png", "svg", "pdf") else "-o"
    Path(name).write_text('{"notes": [1, 2]}')
    assert run(f"design qam4 --ebn0 6 {option} {name}")[0] == 2
    assert Path(name).read_text() == '{"notes": [1, 2]}'
    Path(name).write_text("")
    assert run(f"design qam4 --ebn0 6 {option} {name}")[0] == 0


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "eps", "jpg"])
def test_our_pictures_are_replaced(run, suffix):
    assert [run(f"scan qam4 --ebn0 6,7 --angles 4 --plot a.{suffix}")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["mine.png", "mine.jpg"])
def test_the_users_picture_is_kept(run, name):
    Figure().savefig(name)
    assert run(f"design qam4 --ebn0 6 --plot {name}")[0] == 2


@posix
def test_the_picture_and_the_table_cannot_be_one_file(run):
    os.symlink("out.csv", "out.png")
    status, _, errors = run(f"{WRITERS['scan']} out.csv --plot out.png --force")
    assert (status, "same file" in errors) == (2, True)


@pytest.mark.parametrize("name", ["design.json", "design.mat", "design.npz", "shaped_list.csv", "scattered.mod"])
def test_a_released_result_is_replaced(run, name):
    shutil.copy(FOLDER / "2a63609" / name, name)
    assert run(f"design qam4 --ebn0 6 -o {name}")[0] == 0


def test_a_released_scan_is_replaced(run):
    Path("scan.csv").write_text("t,Eb/N0 6 dB\n0.0,1.472104331632833\n")
    assert run(f"{WRITERS['scan']} scan.csv")[0] == 0
    assert Path("scan.csv").read_text().startswith("t,Eb/N0 6 dB per coded bit")


def test_a_design_replaces_bare_points_but_not_the_other_way_round(run):
    lines = ["convert qam4 a.json", "design qam4 --ebn0 6 -o a.json", "convert qam4 a.json"]
    assert [run(line)[0] for line in lines] == [0, 0, 2]


@pytest.mark.parametrize("command", ["sweep", "simulate"])
def test_force_discards_no_rows_of_a_table_of_the_same_kind(run, command):
    run(f"{WRITERS[command]} out.csv")
    before = files_here()
    assert run(f"{WRITERS[command]} out.csv --force")[0] == 0
    status, _, errors = run(f"{WRITERS[command]} out.csv --force --channel awgn")
    assert (status, "different settings" in errors, files_here()) == (2, True, before)


def test_reproduce_replaces_only_its_own_files(run, monkeypatch):
    monkeypatch.setattr(paper, "reproduce", lambda *_: None)
    Path("table.csv").write_text("quantity,paper,ours,R at the paper's,R at ours\n")
    Path("fig5_gains_8d.csv").write_text("ebn0_db,best Q(t),cyclotomic\n")
    assert run("reproduce .")[0] == 0
    Path("table.csv").write_text("my,measurements\n")
    assert run("reproduce .")[0] == 2


@posix
def test_a_pipe_is_written_to_and_not_replaced(run):
    os.mkfifo("pipe.csv")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("pipe.csv").read_text()), daemon=True)
    reader.start()
    assert run("convert qam4 pipe.csv")[0] == 0
    reader.join()
    assert (received[0].split()[0], Path("pipe.csv").is_fifo()) == ("label,I,Q", True)


def test_save_replaces_any_file(tmp_path):
    (tmp_path / "a.json").write_text("notes")
    rc.save(tmp_path / "a.json", rc.qam(4))
    assert rc.load(tmp_path / "a.json") == rc.qam(4)
