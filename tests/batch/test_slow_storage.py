"""Slow channels and outages in saved designs, in tables and on other processes."""

import csv
import dataclasses
import hashlib
import json
import pickle
import struct
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from distributed import Client
from scipy.io import loadmat

import rotacon as rc
from batch.loopback import Cluster
from rotacon._batch import sweep as sweeping
from rotacon._files import save
from rotacon._files.sweep_table import COLUMNS

H = np.random.default_rng(2).rayleigh(size=(30, 4)) * [1, 2, 3, 4]
CHANNELS = [
    rc.SlowFading(2),
    rc.SlowFading(3, rc.Rician(3, block=2, erasure=0.1)),
    rc.Multipath("tdl-d", bandwidth=20e6, delay_spread=3e-7, subcarriers=8),
    rc.Multipath(([0, 1e-6], [0, -3]), bandwidth=1e6, subcarriers=4),
    rc.Measured(H),
    rc.Measured(H, block=2, normalize=False),
]
QPSK = {"qam4": rc.qam(4)}
OUTAGE = {"code_rate": 0.75, "outage": 0.01, "channel": rc.SlowFading(2), "rotate": None, "rng": 1}


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
@pytest.mark.parametrize("outage", [None, 1e-3])
@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.kind)
def test_a_saved_design_keeps_its_channel_and_outage(tmp_path, channel, outage, suffix):
    design = dataclasses.replace(rc.best_angle(rc.qam(4), rate=1.5), channel=channel, outage=outage, metric="cm")
    path = tmp_path / f"design{suffix}"
    rc.save(path, design)
    assert rc.load_design(path) == design == pickle.loads(pickle.dumps(design))
    assert np.array_equal(rc.load(path).points, design.constellation.points)
    if suffix == ".json":
        record = json.loads(path.read_text())
    else:
        record = json.loads((np.load if suffix == ".npz" else loadmat)(path)["design"].item())
    assert record["format_version"] == (1 if outage is None else 3)
    assert ("outage" in record) == (outage is not None)


def test_edited_amplitudes_and_outages_are_refused(tmp_path):
    path = tmp_path / "design.json"
    rc.save(path, rc.best_angle(rc.qam(4), snr_db=10, channel=rc.Measured(H)))
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"outage": 1.5}))
    with pytest.raises(ValueError, match="outage must be a probability above 0 and below 1"):
        rc.load_design(path)
    record["channel"]["amplitudes"][3][1] *= 2
    path.write_text(json.dumps(record))
    with pytest.raises(ValueError, match="amplitudes have changed"):
        rc.load_design(path)


def test_a_design_that_could_not_be_read_again_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(save, "_MAX_JSON_AMPLITUDES", H.size - 1)
    with pytest.raises(ValueError, match="too large: a design holds its measured channel"):
        rc.save(tmp_path / "design.json", rc.best_angle(rc.qam(4), snr_db=10, channel=rc.Measured(H)))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("channel", CHANNELS, ids=lambda channel: channel.kind)
def test_a_table_resumes_on_its_own_channel_and_on_no_other(tmp_path, monkeypatch, channel):
    path = tmp_path / "sweep.csv"
    rows = rc.sweep(QPSK, snr_db=10, channel=channel, out=path)
    assert list(table(path)[0]) == list(rows[0]) == list(COLUMNS)
    assert rc.load_design(path, row=1).channel.record == channel.record
    more = rc.sweep(QPSK, snr_db=12, channel=pickle.loads(pickle.dumps(channel)), out=path)
    monkeypatch.delattr(sweeping, "_run")
    assert rc.sweep(QPSK, snr_db=[10, 12], channel=channel, out=path) == rows + more
    for other in [rc.Measured(H[::-1]), *(other for other in CHANNELS if other != channel)]:
        with pytest.raises(ValueError, match=r"different settings \(channel"):
            rc.sweep(QPSK, snr_db=10, channel=other, out=path)


def test_the_records_that_digests_rest_on_stay_as_they_are():
    rayleigh = {"kind": "rayleigh", "block": 1, "erasure": 0.0}
    digest = hashlib.sha256(struct.pack("<2f", 3, 4)).hexdigest()[:20]
    records = {
        rc.SlowFading(2): {"kind": "slowfading", "fades": 2, "law": rayleigh},
        rc.Multipath("TU6", bandwidth=8_000_000): {"kind": "multipath", "profile": "tu6", "bandwidth": 8e6}
        | {"delay_spread": None, "subcarriers": 256, "block": 1},
        rc.Measured([3, 4j], normalize=False): {"kind": "measured", "draws": 1, "fades": 2, "block": 1}
        | {"normalize": False, "digest": digest},
    }
    for channel, record in records.items():
        channel.word_law  # noqa: B018  (Whatever it keeps must stay out of the record.)
        assert json.dumps(channel.record) == json.dumps(record)


def test_a_table_finds_its_measurements_beside_it_and_notices_a_change(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    np.save(first / "csi.npy", H.T)
    channel = rc.Measured(first / "csi.npy", transpose=True)
    rows = rc.sweep(QPSK, snr_db=10, channel=channel, out=first / "sweep.csv")
    first.rename(second)
    assert rc.load_design(second / "sweep.csv", row=1).channel == rc.Measured(H)
    assert rc.sweep(QPSK, snr_db=10, channel=rc.Measured(H * (0.3 + 0.1j)), out=second / "sweep.csv") == rows
    np.save(second / "csi.npy", H.T**2)
    design = rc.load_design(second / "sweep.csv", row=1)
    assert design.t == rows[0]["t"]
    with pytest.raises(ValueError, match="30 measured draws of 4 fades were not stored"):
        rc.cutoff_rate(design.constellation, snr_db=10, channel=design.channel)


def test_a_sweep_for_an_outage_has_a_column_for_it_and_resumes(tmp_path, monkeypatch):
    path = tmp_path / "sweep.csv"
    (row,) = rc.sweep(QPSK, out=path, **OUTAGE)
    assert (row["metric"], row["outage"], row["rate"]) == ("bicm", 0.01, 1.5)
    assert row["snr_db"] == pytest.approx(23.215, abs=0.1)
    assert list(table(path)[0]) == list(row) == [*list(COLUMNS)[:-1], "outage", "job"]
    design = rc.load_design(path, row="outage=0.01")
    assert (design.outage, design.channel, design.snr_db) == (0.01, rc.SlowFading(2), row["snr_db"])
    whole = path.read_bytes()
    path.write_bytes(whole[: whole.index(b"outage") + 3])
    assert rc.sweep(QPSK, out=path, **OUTAGE) == [row]
    monkeypatch.delattr(sweeping, "_run")
    assert rc.sweep(QPSK, out=path, **OUTAGE | {"outage": np.float64(0.01), "metric": "bicm"}) == [row]
    for other in (0.02, None):
        with pytest.raises(ValueError, match=r"different settings \(outage 0.01\)"):
            rc.sweep(QPSK, out=path, **OUTAGE | {"outage": other, "metric": "bicm"})
    assert rc.sweep({}, snr_db=1, out=path) == []
    assert path.read_bytes() == whole


def test_a_table_of_means_takes_no_outage(tmp_path):
    rc.sweep(QPSK, out=tmp_path / "sweep.csv", **OUTAGE | {"outage": None})
    with pytest.raises(ValueError, match=r"different settings \(no outage\)"):
        rc.sweep(QPSK, out=tmp_path / "sweep.csv", **OUTAGE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outage": 1}, "outage"),
        ({"metric": "cutoff"}, "cutoff"),
        ({"channel": rc.Rayleigh()}, "slow"),
        ({"code_rate": None, "snr_db": 10}, "rate"),
    ],
)
def test_a_bad_sweep_for_an_outage_is_refused_before_any_work(tmp_path, change, words):
    with pytest.raises(ValueError, match=words):
        rc.sweep(QPSK, out=tmp_path / "sweep.csv", **OUTAGE | change)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.timeout(60)
def test_slow_channels_travel_to_workers_and_measurements_only_once(tmp_path, monkeypatch):
    np.save(tmp_path / "csi.npy", np.tile(H, (100, 1)))
    measured = rc.Measured(tmp_path / "csi.npy")
    (tmp_path / "csi.npy").unlink()
    with closing(Cluster(tmp_path)) as cluster, Client(cluster.address) as client:
        cluster.add_worker()
        for settings in (OUTAGE, {"snr_db": 10, "channel": CHANNELS[2]}):
            assert rc.sweep(QPSK, executor=client, **settings) == rc.sweep(QPSK, **settings)
        sizes = []
        submit = client.submit

        def counting(function, *arguments, **options):
            sizes.extend(len(part) for part in arguments if isinstance(part, bytes))
            return submit(function, *arguments, **options)

        monkeypatch.setattr(client, "submit", counting)
        settings = {"snr_db": range(8), "channel": measured, "rotate": None}
        assert rc.sweep(QPSK, executor=client, **settings) == rc.sweep(QPSK, **settings)
    assert measured.amplitudes.nbytes < sum(sizes) < 2 * measured.amplitudes.nbytes


def test_too_few_rows_are_reported_here_and_not_on_a_worker():
    executor = ThreadPoolExecutor()
    executor.shutdown()  # So that no design runs, and warns, in this process.
    with pytest.warns(RuntimeWarning, match="30 measured rows") as caught:
        rc.sweep(QPSK, executor=executor, **OUTAGE | {"channel": rc.Measured(H)})
    assert [warning.filename for warning in caught] == [__file__]
