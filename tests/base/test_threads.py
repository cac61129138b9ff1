import contextlib
import multiprocessing
import os
import signal
import threading

import numpy as np
import pytest

import oracle
import rotacon as rc
from rotacon import _core

CLOUD = np.random.default_rng(0).standard_normal((777, 4))


def everything():
    x = rc.qam(16, 4).rotate(rc.rotation(4, 0.5))
    y = np.random.default_rng(1).standard_normal((1001, 4))
    results = [
        [rc.cutoff_rate(CLOUD, ebn0_db=8, channel=channel) for channel in oracle.CHANNELS],
        rc.scan(CLOUD, [0.1, 0.2], ebn0_db=[0, 5, 10, 15, 20]),
        rc.scan(rc.qam(64, 4), np.linspace(0, 1, 50), ebn0_db=[3, 90]),
        rc.certify(rc.qam(64, 4), oracle.random_rotation(4), ebn0_db=9).gradient_norm,
        [capacity(x, ebn0_db=[0, 20], tol=0.01, rng=1) for capacity in (rc.cm_capacity, rc.bicm_capacity)],
        rc.bicm_capacity(rc.qam(64, 4).rotate(x.rotation), snr_db=17, tol=0.03, rng=1),
        rc.llr(rc.qam(64, 4).rotate(x.rotation), y, n0=1, method="maxlog") / 1e3,
        [rc.llr(x, y, n0=n0, method=method) / 1e4 for n0 in (1, 1e-3) for method in ("exact", "maxlog")],
        rc.Constellation(CLOUD).min_product_distance,
    ]
    return np.concatenate([np.ravel(result) for result in results])


def sampled():
    x = rc.qam(4, 16).rotate(rc.rotation(16, 1))
    return rc.estimate_cutoff_rate(x, ebn0_db=4, rng=1), rc.optimize_rotation(rc.qam(64, 4), n0=2, starts=1, rng=1).rate


def test_results_do_not_depend_on_the_thread_count():
    rc.set_threads(1)
    expected, expected_samples = everything(), sampled()
    for count in (2, 5):
        rc.set_threads(count)
        assert rc.get_threads() == count
        np.testing.assert_array_equal(everything(), expected)
        assert sampled() == expected_samples


@pytest.mark.parametrize("level", _core.simd_levels()[1:])
def test_every_instruction_set_matches_the_scalar_one(level, float64):
    _core.set_simd_level("scalar")
    expected = everything()
    _core.set_simd_level(level)
    np.testing.assert_allclose(everything(), expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("level", _core.simd_levels()[1:])
@pytest.mark.parametrize("m", [16, 64])
def test_instruction_sets_differ_in_a_capacity_by_far_less_than_its_error(level, m):
    capacities = []
    for instruction_set in ("scalar", level):
        _core.set_simd_level(instruction_set)
        capacities.append(rc.bicm_capacity(rc.qam(m, 4).rotate(rc.rotation(4, 0.5)), snr_db=14, tol=0.03, rng=1))
    assert abs(capacities[0].value - capacities[1].value) < capacities[0].stderr / 20


def rate_of_cloud():
    return rc.cutoff_rate(CLOUD, n0=1)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_use_threads():
    rc.set_threads(2)
    expected = rate_of_cloud()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(rate_of_cloud).get(timeout=60) == expected


@pytest.fixture
def ctrl_c():
    """Makes SIGINT raise KeyboardInterrupt. A process may inherit it ignored, as under a shell's `&`, or blocked."""
    with contextlib.ExitStack() as undo:
        undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def test_another_thread_runs_during_a_call_and_its_ctrl_c_ends_it(ctrl_c):
    points = np.random.default_rng(0).standard_normal((65536, 4))
    seen = []
    started = threading.Event()
    interrupter = threading.Thread(target=lambda: started.wait(60) and signal.raise_signal(signal.SIGINT))
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        rc.scan(
            points,
            np.linspace(0, 1, 200),
            ebn0_db=range(30, 60),
            progress=lambda done: (seen.append(done), started.set()),
        )
    interrupter.join()
    assert seen[-1] < 0.1


def test_an_exception_from_the_progress_callback_comes_through():
    with pytest.raises(ZeroDivisionError):
        rc.cutoff_rate(np.random.default_rng(0).standard_normal((200_000, 4)), n0=1, progress=lambda done: 1 / 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda **kw: rc.cutoff_rate(CLOUD, n0=1, **kw),
        lambda **kw: rc.scan(CLOUD, np.linspace(0, 3, 900), ebn0_db=[-5, 30], **kw),
        lambda **kw: rc.best_angle(rc.qam(64), ebn0_db=[5, 60], **kw),
        lambda **kw: rc.optimize_levels(16, rotate="full", ebn0_db=8, rng=0, **kw),
        lambda **kw: rc.cm_capacity(rc.psk(8), ebn0_db=[3, 4], tol=2e-4, rng=0, **kw),
        lambda **kw: rc.estimate_cutoff_rate(rc.qam(4, 8), ebn0_db=3, tol=2e-4, rng=0, **kw),
        lambda **kw: rc.required_snr(rc.psk(8), 2, metric="cm", rng=0, **kw),
        lambda **kw: rc.gain_db(rc.psk(8), rc.qam(8), snr_db=9, metric="cm", rng=0, **kw),
        lambda **kw: rc.sweep({"a": rc.qam(4)}, ebn0_db=[3, 4], **kw),
    ],
)
def test_progress_rises_to_one_and_nothing_is_printed(call, capsys):
    seen = []
    call(progress=seen.append)
    assert seen == sorted(seen)
    assert 0 <= seen[0] <= seen[-1] == 1
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "call",
    [
        lambda **kw: rc.required_snr(rc.qam(16), 3, **kw),
        lambda **kw: rc.required_snr(rc.psk(8), 2, metric="cm", rng=0, **kw),
        lambda **kw: rc.optimize_levels(64, snr_db=12, **kw),
    ],
)
def test_one_long_step_reports_progress_on_its_way(call):
    seen = []
    call(progress=seen.append)
    assert len({round(done, 1) for done in seen}) >= 4


def test_the_kernel_refuses_fortran_order_itself():
    with pytest.raises(ValueError, match="C order"):
        _core.Differences.of_points(np.asfortranarray(CLOUD))
