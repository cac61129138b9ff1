import csv
import logging
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest
from distributed import Client, get_worker

import rotacon as rc
from batch.loopback import Cluster
from rotacon._batch.dask import connection, dispatch, placement, roster
from rotacon._batch.executors import run_jobs
from rotacon._batch.jobs import Failure, Job

pytestmark = pytest.mark.timeout(60)
SETS = {"qam4": rc.qam(4)}
FEW = {"ebn0_db": range(40), "rotate": None}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "_LEAST_IN_FLIGHT", 16)  # So that short sweeps too are caught midway.
    monkeypatch.setattr(roster, "_POLL_SECONDS", 0.1)
    with closing(Cluster(tmp_path)) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster.address) as client:
        yield client


@contextmanager
def heard(react=lambda message: None):
    """The warnings of rotacon, each handed to `react` when it is given."""
    messages = []

    def show(message, category, *_):
        if category is RuntimeWarning:
            messages.append(str(message))
            react(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("default")
        warnings.showwarning = show
        yield messages


def once(action):
    """A progress callback that acts on the first row."""
    actions = [action]
    return lambda _: actions and actions.pop()()


def stored(path):
    if not path.exists():
        return []
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_exits_with_one_line_when_its_scheduler_is_killed(cluster, tmp_path, run):
    cluster.add_worker()
    line, path = "sweep qam4 --ebn0 0:20:0.02 --rotate none -o s.csv", tmp_path / "s.csv"
    command = [sys.executable, "-m", "rotacon", *line.split(), "--scheduler", cluster.address]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            while len(before := stored(path)) < 20 and process.poll() is None:
                time.sleep(0.02)
            cluster.scheduler.kill()
            _, errors = process.communicate()
        finally:
            process.kill()
    remarks = [line for line in errors.splitlines() if "Ctrl-C ends it" not in line]  # A slow machine adds that one.
    assert (process.returncode, len(remarks)) == (1, 1)
    assert f"scheduler at {cluster.address} stopped" in errors
    assert stored(path)[:19] == before[:19]
    assert run(line)[0] == 0
    assert (stored(path)[:19], [row["error"] for row in stored(path)]) == (before[:19], [""] * 1001)


@pytest.mark.parametrize(("how", "cause"), [("kill", "stopped"), ("terminate", "stopped"), ("suspend", "not answered")])
def test_a_sweep_ends_with_the_cause_when_its_scheduler_stops(cluster, tmp_path, caplog, monkeypatch, how, cause):
    def stop():
        getattr(psutil.Process(cluster.scheduler.pid), how)()
        if how == "suspend":
            monkeypatch.setattr(placement, "_SILENCE_SECONDS", 0.5)

    cluster.add_worker()
    settings = {"ebn0_db": np.linspace(0, 20, 200), "rotate": None, "out": tmp_path / "s.csv"}
    with Client(cluster.address) as client, heard():
        rows = rc.sweep(SETS, executor=client.get_executor(), progress=once(stop), **settings)
        cluster.close()
    (error,) = {row["error"] for row in rows} - {None}
    assert (cluster.address in error, cause in error) == (True, True)
    # Any client logs once that it could not reconnect.
    assert sum(record.levelno >= logging.ERROR for record in caplog.records) <= 1
    good = {row["job"] for row in rows if not row["error"]}
    assert {row["job"] for row in stored(settings["out"]) if not row["error"]} == good != set()
    assert rc.sweep(SETS, **settings) == rc.sweep(SETS, **settings | {"out": None})


def test_workers_that_cannot_run_jobs_are_named_and_end_the_sweep(cluster, run, monkeypatch):
    monkeypatch.setattr(roster, "_PATIENCE_SECONDS", 0.3)
    causes = {"missing": "ModuleNotFoundError", "old": "it has rotacon 0.0.1", "other functions": "AttributeError"}
    workers = {cluster.add_worker(kind).address: cause for kind, cause in causes.items()}
    line = f"sweep qam4 --ebn0 1:20:1 -o s.csv --scheduler {cluster.address}"
    with heard():
        status, _, errors = run(line)
        *warned, last = errors.splitlines()
        assert (status, len(warned), "no worker is of use" in last) == (1, 3, True)
        for address, cause in workers.items():
            assert any(address in warning and cause in warning for warning in warned)
        cluster.add_worker()
        status, output, _ = run(line)
    assert (status, "20 of 20 designs" in output) == (0, True)


def test_a_sweep_outlasts_no_worker_then_a_bad_one_then_the_death_of_the_good_one(cluster, client):
    workers = []

    def react(message):
        if "no worker" in message:
            workers.append(cluster.add_worker("missing" if len(workers) == 1 else "this"))
        else:
            workers.append(cluster.add_worker())

    def kill_the_good_one(done):
        if done == 1 / 80 or done == 40 / 80:
            workers[-1].kill()
        if done == 40 / 80:
            cluster.add_worker()

    settings = FEW | {"dims": [2, 4]}
    with heard(react) as messages:
        rows = rc.sweep(SETS, executor=client.get_executor(), progress=kill_the_good_one, **settings)
    assert rows == rc.sweep(SETS, **settings)
    assert ["no worker" in message for message in messages] == [True, True, False]
    assert workers[1].address in messages[2]


def test_each_constellation_is_sent_once_and_outlives_the_worker_that_held_it(cluster, client, monkeypatch):
    workers = {worker.address: worker for worker in (cluster.add_worker(), cluster.add_worker())}
    x, sizes, submit = rc.Constellation(np.random.default_rng(0).normal(size=(256, 16))), [], client.submit

    def measured(function, *arguments, **options):
        sizes.append(sum(len(part) for part in arguments if isinstance(part, bytes)))
        return submit(function, *arguments, **options)

    def kill_the_holders():
        (holders,) = (where for key, where in client.who_has().items() if "shared" in str(key))
        cluster.add_worker()
        for address in holders:
            workers[address].kill()

    monkeypatch.setattr(client, "submit", measured)
    with heard():
        rows = rc.sweep({"x": x}, executor=client.get_executor(), progress=once(kill_the_holders), **FEW)
    assert rows == rc.sweep({"x": x}, **FEW)
    assert x.points.nbytes < sum(sizes) < 2 * x.points.nbytes


def test_jobs_spread_over_the_workers_that_the_executor_allows(cluster, client, tmp_path):
    def meet(folder, count):
        (folder / str(os.getpid())).touch()
        while len(list(folder.iterdir())) < count:
            time.sleep(0.01)
        return get_worker().name

    def names(executor, count):
        (folder := tmp_path / str(count)).mkdir(exist_ok=True)
        return {name for _, name in run_jobs(executor, meet, [Job(folder, count)] * 3)}

    cluster.add_worker(name="a")
    cluster.add_worker(name="b", resources={"licence": 1})
    assert names(client, 2) == {"a", "b"}
    assert names(client.get_executor(workers=["a"]), 1) == {"a"}
    assert names(client.get_executor(resources={"licence": 1}), 1) == {"b"}
    ((_, failure),) = run_jobs(client, divmod, [Job(1, 0)])
    assert (type(failure), failure.cause.split(":")[0]) == (Failure, "ZeroDivisionError")


def test_the_executor_of_a_client_that_is_not_the_default_works_with_a_warning(tmp_path):
    with closing(Cluster(tmp_path, "this")) as cluster, Client(cluster.address, set_as_default=False) as client:
        cluster.add_worker()
        with pytest.warns(RuntimeWarning, match="client itself"):
            assert rc.sweep(SETS, executor=client.get_executor(), n0=1) == rc.sweep(SETS, n0=1)


@pytest.mark.parametrize(
    "address",
    ["", "127.0.0.1", "tcp://", "tcp://127.0.0.1:x", "tcp://127.0.0.1:70000", "foo://127.0.0.1:1", "::1:1", "a b:1"],
)
def test_a_malformed_address_is_refused_before_any_connection(run, monkeypatch, address):
    monkeypatch.setattr(connection, "_connect", pytest.fail)
    status, _, errors = run(["sweep", "qam4", "--snr", "1", "--scheduler", address])
    assert (status, errors.count("\n"), "such as tcp://HOST:8786" in errors) == (2, 1, True)


def test_an_address_without_a_scheduler_gives_one_line(cluster, run, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.5)
    worker = cluster.add_worker()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        with socket.create_server(("127.0.0.1", 0)) as closed:
            addresses = [worker.address, *(f"127.0.0.1:{server.getsockname()[1]}" for server in (mute, closed))]
        for address in addresses:
            status, _, errors = run(f"sweep qam4 --snr 1 --scheduler {address}")
            assert (status, errors.count("\n"), f"cannot reach a Dask scheduler at {address}" in errors) == (2, 1, True)


def test_free_points_come_back_from_a_cluster_as_they_are_found_here(cluster, client):
    cluster.add_worker()
    settings = {"constellations": {"free": 8}, "rate": [1, 2], "metric": "bicm", "effort": 0.05, "rng": 1}
    rows = rc.sweep(executor=client, **settings)
    assert (rows, np.shape(rows[0]["points"])) == (rc.sweep(**settings), (8, 2))


@pytest.mark.parametrize("channel", ["rayleigh", "measured:h.csv"])
def test_frames_on_a_cluster_give_the_counts_that_they_give_here(cluster, run, channel):
    np.savetxt("h.csv", np.random.default_rng(0).rayleigh(size=(200, 3)), delimiter=",")
    cluster.add_worker()
    cluster.add_worker()
    line = "simulate qam16 --code 5g-nr:100/200 --snr 9,12 --fer 0.2 --errors 30 --max-frames 30000 --seed 1"
    here = run(f"{line} --channel {channel}")
    assert run(f"{line} --channel {channel} --scheduler {cluster.address}")[:2] == (0, here[1])
