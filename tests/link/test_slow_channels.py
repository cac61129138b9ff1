"""The link on slow channels, beside one that deals the fades with plain loops, and beside closed forms."""

import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import oracle
import rotacon as rc
import slow_oracle
from link.plain import assert_agree
from link.test_simulation import CODE, ORDER
from rotacon import _core
from rotacon._link import frames
from rotacon._link.tally import Stop, Tally
from rotacon._link.workload import Workload

TURNED = rc.qam(4).rotate(rc.rotation(2, 0.448))
TURNED_4D = rc.qam(4, 4).rotate(rc.rotation(4, 0.6))
UNEVEN_ROWS = np.random.default_rng(0).normal(size=(400, 5, 2)) @ [1, 1j] * [3, 1, 0.2, 0.1, 1.5]
TDL_A = rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=100e-9, subcarriers=32)
# One message bit, sent twice.
TWICE = rc.ldpc([[1, 1]])


def dealt(words, points, dim, block):
    """By word, point and coordinate. The groups are sent in turn, and the fade changes at equal steps."""
    met = np.empty((points, dim), int)
    queue = [(point, first) for first in range(0, dim, block) for point in range(points)]
    for place, (point, first) in enumerate(queue):
        met[point, first : first + block] = place * words.shape[1] // len(queue)
    return words[:, met]


def by_hand(x, channel, snr_db, order, count):
    """Without an `order`, each frame has a random one."""
    rng, n0 = np.random.default_rng(1), 2 * x.energy / x.dim / 10 ** (snr_db / 10)
    orders = np.argsort(rng.random((count, CODE.n))) if order is None else np.tile(order, (count, 1))
    messages = rng.integers(2, size=(count, CODE.k))
    bits = np.take_along_axis(CODE.encode(messages), orders, axis=1)
    sent = rc.modulate(x, np.hstack([bits, rng.integers(2, size=(count, -CODE.n % x.bits))]).reshape(-1, x.bits))
    fades = dealt(slow_oracle.words(channel, count, rng), len(sent) // count, x.dim, channel.block).reshape(sent.shape)
    llrs = rc.llr(x, fades * sent + rng.normal(0, np.sqrt(n0 / 2), sent.shape), h=fades, n0=n0).reshape(count, -1)
    return (CODE.decode(np.take_along_axis(llrs, np.argsort(orders), axis=1), iterations=12) < 0) != messages


@pytest.mark.parametrize(
    ("x", "channel", "snr_db", "interleaver"),
    [
        (rc.qam(4), rc.SlowFading(1), 8, "random"),
        (rc.qam(4), rc.SlowFading(2), 8, "none"),
        (TURNED, rc.SlowFading(2), 6, "random"),
        (TURNED, rc.SlowFading(3), 6, ORDER),
        (TURNED_4D, rc.SlowFading(4), 5, "none"),
        (rc.qam(16), rc.SlowFading(1, rc.Rician(3, block=2)), 10, ORDER),
        (rc.qam(16), rc.SlowFading(2, rc.Rayleigh(block=2)), 12, "none"),
        (TURNED_4D, rc.SlowFading(3, rc.Nakagami(0.7, block=2)), 7, "random"),
        (rc.standard("5g-nr:qam64"), rc.SlowFading(4, rc.Rayleigh(block=2, erasure=0.2)), 22, "none"),
        (rc.product(rc.psk(8), rc.pam(4)), rc.SlowFading(200), 9, "none"),
        (TURNED, TDL_A, 6, "none"),
        (rc.qam(16), rc.Multipath("tdl-d", bandwidth=2e7, delay_spread=3e-8, block=2), 8.5, "random"),
        (rc.qam(4), rc.Multipath("tu6", bandwidth=8e6, subcarriers=2048), 5, ORDER),
        (rc.qam(16), rc.Measured(UNEVEN_ROWS), 17, "none"),
        (TURNED_4D, rc.Measured(UNEVEN_ROWS, block=2), 9, "random"),
        (TURNED, rc.Measured(UNEVEN_ROWS.real * 1e-5, normalize=False), 105, ORDER),
    ],
)
def test_simulate_matches_a_link_made_of_the_public_parts(x, channel, snr_db, interleaver):
    count, order = 3000, {"none": np.arange(CODE.n), "random": None}.get(str(interleaver), interleaver)
    settings = {"interleaver": interleaver, "iterations": 12, "errors": 10**4, "max_frames": 10**4, "rng": 0}
    simulation = rc.simulate(x, CODE, snr_db=snr_db, channel=channel, **settings)
    assert_agree(simulation, by_hand(x, channel, snr_db, order, count))


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize(("columns", "block"), [(1, 1), (3, 1), (7, 2), (24, 1), (100, 1), (100, 2)])
def test_each_bit_of_a_repetition_code_meets_the_two_columns_that_the_rule_gives_it(columns, block, level):
    _core.set_simd_level(level)
    rng = np.random.default_rng(columns)
    h, order = rng.exponential(size=(2, columns)) ** 2, rng.permutation(24)
    powers = dealt(h, 6, 4, block).reshape(2, 24)[:, np.argsort(order)] ** 2
    expected = norm.sf(np.sqrt(powers[:, :12] + powers[:, 12:])).mean()
    code, channel = rc.ldpc(np.hstack([np.eye(12), np.eye(12)])), rc.Measured(h, block=block, normalize=False)
    ber = rc.simulate(rc.qam(4, 4), code, snr_db=0, channel=channel, interleaver=order, errors=10**4, rng=0).ber
    assert abs(ber.value - expected) < 3.5 * ber.stderr < 0.08 * expected


def combined_error_rate(snr_db, fades):
    """Of a bit that is sent twice, over one Rayleigh fade or over two: Proakis's formula for maximal ratios."""
    mean = 10 ** (snr_db / 10) / fades
    p = (1 - np.sqrt(mean / (1 + mean))) / 2
    return p if fades == 1 else p**2 * (3 - 2 * p)


@pytest.mark.parametrize("fades", [1, 2])
def test_a_threshold_is_that_of_the_closed_form_to_about_a_twentieth_of_a_decibel(fades):
    seen = []
    snr_db = rc.threshold(rc.qam(4), TWICE, fer=0.03, channel=rc.SlowFading(fades), rng=0, progress=seen.append)
    expected = brentq(lambda level: combined_error_rate(level, fades) - 0.03, 0, 30)
    assert abs(snr_db - expected) < 3 * snr_db.stderr
    assert 0.03 < snr_db.stderr <= 0.06
    assert (seen == sorted(seen), seen[-1]) == (True, 1)


def test_the_error_bars_hold_although_frames_fail_whole():
    """An erased frame has half of its bits wrong, and no other frame has any."""
    settings = {"snr_db": 100, "channel": rc.SlowFading(1, rc.Rayleigh(erasure=0.1)), "errors": 30, "iterations": 2}
    runs = [rc.simulate(rc.qam(4), CODE, rng=seed, **settings) for seed in range(100)]
    for rates, truth in (([run.fer for run in runs], 0.1), ([run.ber for run in runs], 0.05)):
        assert np.mean([abs(value - truth) < 1.96 * stderr for value, stderr in rates]) >= 0.9


@pytest.mark.parametrize("interleaver", ["random", ORDER])
@pytest.mark.parametrize("shaped", [False, True])
def test_one_row_with_a_column_for_each_coordinate_is_awgn_with_those_gains(interleaver, shaped):
    x = rc.standard("dvb-t2:qam16")
    if shaped:
        x = rc.Constellation(x.points, x.labels, probabilities=oracle.softmax(-(x.points**2).sum(axis=1) / x.energy))
    settings = {"snr_db": 7, "iterative": True, "interleaver": interleaver, "iterations": 8, "errors": 500, "rng": 0}
    slow = rc.simulate(x, CODE, channel=rc.Measured([1.5, 0.5], normalize=False), **settings).fer
    fixed = rc.simulate(x, CODE, channel=rc.AWGN([1.5, 0.5]), **settings).fer
    assert abs(slow.value - fixed.value) < 3 * np.hypot(slow.stderr, fixed.stderr)
    assert 0.05 < slow.value < 0.95


def test_a_seed_gives_one_result_at_any_thread_count_and_on_any_executor(monkeypatch):
    monkeypatch.setattr(frames, "_JOB_SECONDS", 0.002)
    settings = {"snr_db": 9, "iterative": True, "errors": 30, "iterations": 8, "rng": 5}
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, get_context("spawn")) as process:
        for channel in (rc.SlowFading(3, rc.Rician(1)), TDL_A, rc.Measured(UNEVEN_ROWS)):
            rc.set_threads(1)
            expected = rc.simulate(TURNED, CODE, channel=channel, **settings)
            rc.set_threads(3)
            for executor in (None, threads, process):
                assert rc.simulate(TURNED, CODE, channel=channel, executor=executor, **settings) == expected


@pytest.mark.parametrize("channel", ["rayleigh:slow=2", "tu6:bandwidth=1MHz", "measured:h.npy"])
def test_a_table_goes_on_to_the_counts_of_an_unbroken_run(run, channel):
    np.save("h.npy", UNEVEN_ROWS)
    line = f"simulate dvb-t2:qam4 --code 5g-nr:40/80 --channel {channel} --snr 5,10 --seed 1 --json"
    assert run(f"{line} --errors 10 -o t.csv")[0] == 0
    resumed = json.loads(run(f"{line} --errors 40 --fer 0.2 -o t.csv")[1])
    assert resumed == json.loads(run(f"{line} --errors 40 --fer 0.2")[1])
    assert [row["frame_errors"] for row in resumed[:2]] == [40, 40]


@pytest.mark.parametrize(
    ("channel", "level", "cause"),
    [
        (rc.SlowFading(2, rc.Rayleigh(erasure=0.1)), r"0\.[12]", "the channel's erasures, which strike 0.19 of the"),
        (rc.Measured([[0, 0], [1, 0]] + [[1, 1]] * 8), r"0\.[12]", "the zeros in 2 of the channel's 10 rows"),
        (rc.Measured([1, 0]), "0.99", "the zeros in 1 of the channel's 1 row "),
    ],
)
def test_a_target_below_a_floor_is_refused_with_its_cause(channel, level, cause):
    with pytest.raises(ValueError, match=f"out of reach: at 200 dB it is {level}.*comes from {cause}.*carry 1.5 bit"):
        rc.threshold(rc.qam(4), "5g-nr:96/128", channel=channel, rng=0)


def test_a_rotation_lowers_the_floor_from_one_erased_fade_to_both():
    settings = {"snr_db": 200, "channel": rc.SlowFading(2, rc.Rayleigh(erasure=0.2)), "errors": 500, "rng": 0}
    for x, floor in ((rc.qam(4), 1 - 0.8**2), (TURNED, 0.2**2)):
        fer = rc.simulate(x, "5g-nr:96/128", iterations=10, **settings).fer
        assert abs(fer.value - floor) < 3 * fer.stderr


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_threshold_that_rests_on_few_rows_says_so_and_is_where_their_stairs_have_it(scale):
    h = np.array([[0.05], [0.5], [1], [2]])
    channel = rc.Measured(h * scale, normalize=False)
    with pytest.warns(RuntimeWarning, match="0.05 rests on only the worst 1 of the channel's 4 rows.* 200 rows"):
        snr_db = rc.threshold(rc.qam(4), TWICE, fer=0.05, channel=channel, rng=0)
    expected = brentq(lambda level: norm.sf(h * np.sqrt(2 * 10 ** (level / 10))).mean() - 0.05, 0, 40)
    assert abs(snr_db + 20 * np.log10(scale) - expected) < 1.96 * snr_db.stderr < 0.5


def test_the_forecast_of_a_shallow_curve_falls_by_equal_factors():
    workload = Workload()
    workload.expect_curve("x", 1.0, dict.fromkeys(range(4), Tally()), Stop(100, 10**7), is_shallow=True)
    for level, count in enumerate([1100, 10100]):
        workload.count_curve("x", level, Tally(count, 100))
    assert workload.cost_left() == pytest.approx(100100 + 1000100)
