"""One table, and several runs: at once, in parts, or on a disk that fills."""

import errno
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rotacon as rc
from release.plain import whole_rows
from release.recorded import PARITY_CHECKS
from rotacon._files import table_file

QAM4 = {"qam4": rc.qam(4)}
LINK = "--code 5g-nr:100/200 --errors 10 -o t.csv"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX processes")
HOLDER = """
import multiprocessing, os, sys, time
from concurrent.futures import ProcessPoolExecutor
import rotacon as rc

def hold(done):
    print(*(worker.pid for worker in multiprocessing.active_children()), flush=True)
    time.sleep(200)

pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
rc.sweep({"qam4": rc.qam(4)}, ebn0_db=[1, 2], out="t.csv", executor=pool, progress=hold)
"""


def lines():
    return set(Path("t.csv").read_text().splitlines())


def once(action):
    """A progress callback that acts at its first call."""
    waiting = [action]
    return lambda done: waiting and waiting.pop()()


@posix
def test_a_second_run_is_refused_and_a_killed_one_blocks_nobody_though_its_workers_live(run):
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdout=subprocess.PIPE, text=True) as first:
        workers = list(map(int, first.stdout.readline().split()))
        try:
            os.symlink("t.csv", "link.csv")
            for line in ("sweep qam4 --ebn0 3 -o link.csv", "scan qam4 --ebn0 3 -o t.csv --force"):
                status, _, errors = run(line)
                assert (status, errors.count("\n"), "in use by another run" in errors) == (2, 1, True)
            first.kill()
            first.wait()
            assert run("sweep qam4 --ebn0 1,2,3 -o t.csv")[0] == 0
        finally:
            first.kill()
            for worker in workers:
                os.kill(worker, signal.SIGKILL)
    assert (len(workers), len(whole_rows("t.csv")), sorted(os.listdir())) == (1, 3, ["link.csv", "t.csv"])


def test_another_thread_is_refused_and_that_does_not_free_the_table(run):
    def intrude():
        with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="in use"):
            pool.submit(rc.sweep, QAM4, ebn0_db=5, out="./t.csv").result()
        other = [sys.executable, "-m", "rotacon", "sweep", "qam4", "--ebn0", "5", "-o", "t.csv"]
        assert b"in use" in subprocess.run(other, capture_output=True, check=False).stderr

    rc.sweep(QAM4, ebn0_db=1, out="t.csv", progress=once(intrude))
    assert (len(whole_rows("t.csv")), os.listdir()) == (1, ["t.csv"])


def during_a_simulation(monkeypatch, action):
    add = table_file.TableFile.add
    act = once(action)
    monkeypatch.setattr(table_file.TableFile, "add", lambda table, row: (add(table, row), act(0)))


def test_a_second_simulation_is_refused(run, monkeypatch):
    second = []
    during_a_simulation(monkeypatch, lambda: second.extend(run(f"simulate qam16 --snr 3 {LINK}")))
    assert run(f"simulate qam4 --snr 3 {LINK}")[0] == 0
    assert (second[0], "in use" in second[2], os.listdir()) == (2, True, ["t.csv"])


@posix
def test_without_locks_two_runs_go_on_and_keep_their_rows(run, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.lockf", no_locks)
    during_a_simulation(monkeypatch, lambda: run(f"simulate qam16 --snr 3 {LINK}"))
    assert run(f"simulate qam4 --snr 3 {LINK}")[0] == 0
    assert ({row["name"] for row in whole_rows("t.csv")}, os.listdir()) == ({"qam4", "qam16"}, ["t.csv"])


@posix
@pytest.mark.parametrize("is_room_made", [False, True])
def test_a_sweep_on_a_full_disk_returns_its_rows_and_saves_them_once_there_is_room(run, is_room_made):
    code = f"""
import resource, warnings
import rotacon as rc
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (700, limits[1]))
make_room = lambda done: {is_room_made} and done > 0.8 and resource.setrlimit(resource.RLIMIT_FSIZE, limits)
print(len(rc.sweep({{"qam4": rc.qam(4)}}, ebn0_db=range(8), out="t.csv", progress=make_room)))
"""
    ended = subprocess.run([sys.executable, "-B", "-c", code], capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr.count("RuntimeWarning: t.csv")) == ("8\n", 1)
    rc.sweep(QAM4, ebn0_db=range(8 if is_room_made else 2), out="whole.csv")
    assert Path("t.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_a_sweep_reads_a_read_only_table_but_does_not_add_to_it(run):
    rows = rc.sweep(QAM4, ebn0_db=1, out="t.csv")
    Path("t.csv").chmod(0o444)
    assert rc.sweep(QAM4, ebn0_db=1, out="t.csv") == rows
    with pytest.raises(PermissionError, match="read-only"):
        rc.sweep(QAM4, ebn0_db=2, out="t.csv")
    with pytest.raises(FileNotFoundError):
        rc.sweep(QAM4, ebn0_db=2, out="missing/t.csv")


@pytest.mark.parametrize(
    ("whole", "part", "added"),
    [
        ("qam4 qam16 --dim 2,4 --ebn0 4,6", "qam16 --dim 2,4 --ebn0 4,6", 0),
        ("qam4 qam16 --dim 2,4 --ebn0 4,6", "qam16 --dim 4 --ebn0 6,7", 1),
        ("qam4 --dim 2,3 --ebn0 4", "psk8 --snr 4", 1),
        ("qam4 psk8 --code-rate 1/3,7/9", "psk8 --code-rate 7/9", 0),
        ("free4 qam4 --snr 4 --effort 0.01", "qam4 --snr 4", 0),
        ("free4 qam4 --snr 4 --effort 0.01 --rotate full", "free4 --snr 4 --effort 0.01", 0),
        ("free3 free4 --snr 4 --effort 0.013", "free4 --snr 4 --effort 0.013", 0),
    ],
)
def test_any_part_of_a_sweep_resumes_and_keeps_the_other_rows(run, whole, part, added):
    run(f"sweep {whole} -o t.csv")
    before = lines()
    assert run(f"sweep {part} -o t.csv")[0] == 0
    assert (before - lines(), len(lines() - before)) == (set(), added)


def test_rows_of_points_that_are_not_at_hand_are_kept(run):
    rc.sweep({"=mine": [[0, 1], [2, 0], [-1, -1]], "b": rc.qam(4)}, n0=[0.1, 0.2], out="t.csv")
    before = lines()
    assert [row["n0"] for row in rc.sweep({"b": rc.qam(4)}, n0=0.2, out="t.csv")] == [0.2]
    assert lines() == before
    with pytest.raises(ValueError, match="other points"):
        rc.sweep({"=mine": rc.qam(4)}, n0=0.3, out="t.csv")


@pytest.mark.parametrize(
    ("whole", "other"),
    [
        ("qam4", "qam16 --metric cm"),
        ("qam4", "qam16 --channel awgn"),
        ("qam4", "qam16 --rotate none"),
        ("qam4", "qam16 --optimize levels"),
        ("qam4 --rotate full --seed 1", "qam16 --rotate full --seed 2"),
        ("qam4 --optimize points --effort 0.01", "qam16"),
        ("free4 --effort 0.013", "free3 --effort 0.02"),
        ("qam4 --optimize probabilities", "qam16 --optimize probabilities --family boltzmann"),
    ],
)
def test_other_settings_are_refused_under_other_names_too(run, whole, other):
    run(f"sweep {whole} --snr 4 -o t.csv")
    before = lines()
    status, _, errors = run(f"sweep {other} --snr 5 -o t.csv")
    assert (status, "different settings" in errors, lines()) == (2, True, before)


def test_any_part_of_a_simulation_resumes_and_keeps_the_other_rows_and_the_gain(run):
    run(f"simulate qam4 qam16 --snr 2,3 --fer 0.3 {LINK}")
    before = Path("t.csv").read_bytes()
    for part in ("qam16 --snr 3 --fer 0.3", "qam4 --snr 2"):
        assert run(f"simulate {part} {LINK}")[0] == 0
        assert Path("t.csv").read_bytes() == before
    before = lines()
    for other in ("--channel awgn", "--iterations 3", "--interleaver none", "--code 5g-nr:100/204", "--seed 1"):
        status, _, errors = run(f"simulate psk8 --snr 3 {LINK} {other}")
        assert (status, "different settings" in errors, lines()) == (2, True, before)
    assert run(f"simulate qam16 --dim 4 --snr 3 {LINK}")[0] == 2
    assert run(f"simulate psk8 --snr 3 {LINK}")[0] == 0
    assert (before - lines(), len(lines() - before)) == (set(), 1)


def test_a_file_of_parity_checks_may_move_but_not_change(run):
    def write_alist(path, checks):
        ones = [[(line.nonzero()[0] + 1).tolist() for line in lines] for lines in (checks.T, checks)]
        weights = [list(map(len, part)) for part in ones]
        rows = [checks.shape[::-1], map(max, weights), *weights, *ones[0], *ones[1]]
        Path(path).write_text("\n".join(" ".join(map(str, row)) for row in rows))

    write_alist("a.alist", PARITY_CHECKS)
    assert run("simulate qam4 --dim 4 --code a.alist --snr 3 --errors 5 -o t.csv")[0] == 0
    os.rename("a.alist", "b.alist")
    write_alist("a.alist", PARITY_CHECKS[:, ::-1])
    assert "another code" in run("simulate qam16 --code a.alist --snr 3 --errors 5 -o t.csv")[2]
    assert run("simulate qam16 --code b.alist --snr 3 --errors 5 -o t.csv")[0] == 0
