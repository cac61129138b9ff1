import csv
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import rotacon as rc
from rotacon._batch import sweep as _sweep

SETS = {'=cmd|"é",\nx': rc.qam(16), "psk": rc.psk(8)}
SETTINGS = {"dims": [2, 4], "ebn0_db": [-3, 8]}


def records(path):
    with path.open(newline="", encoding="utf-8") as file:
        return sorted(csv.reader(file))


def test_rows_hold_the_designs_and_names_stay_text(tmp_path):
    rows = rc.sweep(SETS, out=tmp_path / "s.csv", **SETTINGS)
    assert [(row["name"], row["dim"], row["ebn0_db"]) for row in rows] == [
        (name, dim, level) for name in SETS for dim in (2, 4) for level in (-3, 8)
    ]
    assert (rows[3]["t"], rows[3]["rate"]) == pytest.approx((1.219117, 5.848427))
    assert records(tmp_path / "s.csv")[0][0] == "'" + next(iter(SETS))


def test_rows_do_not_depend_on_the_executor():
    settings = {"ebn0_db": [4, 8], "rotate": "full", "rng": 5}
    expected = rc.sweep(SETS, **settings)
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))):
        with executor:
            assert rc.sweep(SETS, executor=executor, **settings) == expected


def test_a_run_cut_anywhere_resumes_without_loss_or_repeats(tmp_path, monkeypatch):
    path, done, run = tmp_path / "s.csv", [], _sweep._run
    expected = rc.sweep(SETS, ebn0_db=[1, 8], out=path)
    whole, expected_records = path.read_bytes(), records(path)
    monkeypatch.setattr(_sweep, "_run", lambda *given: (done.append(given), run(*given))[1])
    for cut in [*range(0, len(whole), 23), *range(130, 150), *range(len(whole) - 4, len(whole) + 1)]:
        path.write_bytes(whole[:cut])
        done.clear()
        assert rc.sweep(SETS, ebn0_db=[1, 8], out=path) == expected
        assert records(path) == expected_records
        assert len(done) == sum(row["job"].encode() not in whole[:cut] for row in expected)


def test_a_resumed_run_keeps_the_seed_that_it_began_with(tmp_path):
    settings = {"metric": "cm", "rotate": None, "out": tmp_path / "s.csv"}
    first = rc.sweep({"a": rc.psk(4)}, ebn0_db=1, **settings)
    both = rc.sweep({"a": rc.psk(4)}, ebn0_db=[1, 2], **settings)
    assert (both[0], both[1]["seed"]) == (first[0], first[0]["seed"])
    with pytest.raises(ValueError, match="different settings"):
        rc.sweep({"a": rc.psk(4)}, ebn0_db=[1, 2], rng=1, **settings)


@pytest.mark.parametrize(
    "change", [{"metric": "cm"}, {"channel": rc.AWGN()}, {"rotate": None}, {"constellations": {"a": rc.qam(16)}}]
)
def test_a_file_from_other_settings_is_refused_and_kept(tmp_path, change):
    settings = {"constellations": {"a": rc.qam(4)}, "ebn0_db": 8, "out": tmp_path / "s.csv"}
    rc.sweep(**settings)
    before = settings["out"].read_bytes()
    with pytest.raises(ValueError, match="different settings"):
        rc.sweep(**settings | change)
    assert settings["out"].read_bytes() == before


def test_a_file_that_is_no_sweep_is_refused_and_kept(tmp_path):
    (tmp_path / "s.csv").write_text("my notes")
    with pytest.raises(ValueError, match="not the CSV of a sweep"):
        rc.sweep(SETS, ebn0_db=8, out=tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_text() == "my notes"


def test_a_failing_design_loses_no_other(tmp_path):
    for _ in range(2):
        rows = rc.sweep({"a": rc.qam(4)}, dims=[3, 4], ebn0_db=6, out=tmp_path / "s.csv")
        assert "multiple" in rows[0]["error"]
        assert (rows[1]["error"], rows[1]["rate"]) == (None, pytest.approx(3.352135))
        assert len(records(tmp_path / "s.csv")) == 3


def test_a_job_on_an_executor_keeps_to_one_thread(monkeypatch):
    monkeypatch.setattr(_sweep, "_run", lambda x, case, seed: case.row(rate=rc.get_threads()))
    rc.set_threads(4)
    with ThreadPoolExecutor(1) as executor:
        assert rc.sweep({"a": rc.qam(4)}, n0=1, executor=executor)[0]["rate"] == 1
        assert executor.submit(rc.get_threads).result() == 4


def test_a_killed_pool_worker_gives_failed_rows_and_the_next_run_completes_them(tmp_path, monkeypatch):
    settings = {"ebn0_db": [level / 250 for level in range(5000)], "rotate": None, "out": tmp_path / "s.csv"}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        victims = [pool.submit(os.getpid).result()]

        def kill_once(_):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)

        rows = rc.sweep({"a": rc.qam(4)}, executor=pool, progress=kill_once, **settings)
    assert {row["error"] and row["error"].split(":")[0] for row in rows} == {None, "BrokenProcessPool"}
    assert len(records(settings["out"])) == 5001

    monkeypatch.setattr(_sweep, "_run", lambda x, case, *_: case.row(rate=-1.0))
    again = rc.sweep({"a": rc.qam(4)}, **settings)
    assert [(row["error"], row["rate"]) for row in again] == [(None, row["rate"] or -1) for row in rows]


def test_designs_that_fail_alike_share_one_line(run):
    status, _, errors = run("sweep qam4 --dim 3 --ebn0 1:50:1")
    assert (status, errors.count("\n"), "qam4 in 3D at 1 dB and 49 more: ValueError" in errors) == (1, 1, True)
