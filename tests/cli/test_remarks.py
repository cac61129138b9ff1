"""What commands say while they work, and of what they were given."""

import json
import subprocess
import sys

import pytest

import rotacon as rc
from rotacon._batch import evaluation
from rotacon._batch import sweep as _sweep
from rotacon._cli import cli, waiting
from rotacon._design.plan import Plan
from rotacon._link.tally import Stop, Tally
from rotacon._link.threshold_search import Target
from rotacon._link.workload import Workload

LINK = "--code 5g-nr:100/200 --errors 10 --seed 1"


@pytest.mark.parametrize(("option", "pipe"), [("", "stdout"), ("--json", "stderr")])
def test_a_row_reaches_a_pipe_while_the_next_is_counted(option, pipe):
    line = f"simulate qam4 --snr 0,60 --max-frames 1e15 {LINK} {option}"
    with subprocess.Popen([sys.executable, "-m", "rotacon", *line.split()], **{pipe: subprocess.PIPE}) as process:
        try:
            row = next(line for line in getattr(process, pipe) if line.startswith(b"qam4 "))
            assert (row.split()[1], process.poll()) == (b"0", None)
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("line", "owner", "step", "result"),
    [
        ("sweep qam4 --ebn0 6,8", _sweep, "_run", "1.591142"),
        ("evaluate qam4 --ebn0 6,8 --metric cutoff", evaluation, "_rate_if_possible", "1.472104"),
        ("design qam4 --ebn0 6,8 --rotate full", Plan, "designs", "1.591142"),
    ],
)
def test_the_first_row_is_printed_before_the_second_is_begun(run, monkeypatch, line, owner, step, result):
    steps = [getattr(owner, step)]

    def first_only(*arguments):
        if not steps:
            raise KeyboardInterrupt
        return steps.pop()(*arguments)

    monkeypatch.setattr(owner, step, first_only)
    status, output, _ = run(line)
    assert (status, result in output) == (130, True)


def test_designs_printed_one_by_one_are_the_librarys(run):
    records = json.loads(run("design qam4 --snr 3,6 --metric cm --seed 1 --json")[1])
    designs = rc.best_angle(rc.qam(4), snr_db=[3, 6], metric="cm", rng=1)
    assert [(record["t"], record["rate"]) for record in records] == [(design.t, design.rate) for design in designs]


def test_the_columns_of_a_simulation_are_aligned(run):
    _, output, _ = run(f"simulate qam4 dvb-t2:qam4 --snr -5,3,30 --max-frames 999 --fer 0.3 {LINK}")
    _, curves, thresholds = output.split("\n\n")
    assert [len({len(line) for line in table.splitlines()}) for table in (curves, thresholds)] == [1, 1]


def forecast_frames(rates):
    """Of a curve of five SNRs, after those with these frame error rates."""
    workload = Workload()
    workload.expect_curve("x", 1.0, dict.fromkeys(range(5), Tally()), Stop(100, 10**6))
    for level, fer in enumerate(rates):
        workload.count_curve("x", level, Tally(round(100 / fer), 100))
    return workload.cost_left(), workload.is_a_bound


def test_the_forecast_allows_for_the_frames_of_low_error_rates():
    # Q(0) and Q(1) are followed by Q(2) = 0.02275, Q(3) = 0.00135 and Q(4) = 3.2e-5.
    assert forecast_frames([0.5, 0.1587]) == (pytest.approx(100 / 0.02275 + 100 / 0.00135 + 10**6, rel=0.01), False)
    frames, is_a_bound = forecast_frames([1, 1])
    assert (frames >= 10**6, is_a_bound) == (True, True)


@pytest.mark.parametrize("fer", [0.1, 0.01])
def test_the_forecast_of_a_threshold_is_near_the_frames_that_it_takes(run, fer):
    run(f"simulate qam4 --code 5g-nr:40/80 --channel awgn --fer {fer} --errors 100 --seed 1 -o t.csv")
    with open("t.csv") as table:
        frames = sum(int(line.split(",")[8]) for line in table if ",probe," in line)
    workload = Workload()
    workload.expect_threshold("x", 1.0, Target(fer, 100, 10**6), is_stored=False)
    assert 1 / 2 < workload.cost_left() / frames < 2


def test_a_forecast_is_revised_only_when_it_was_far_off():
    forecaster = waiting.Forecaster()
    assert "up to 10 minutes" in forecaster.remark(3, 0.005, is_a_bound=True)
    assert "revised: this will take about 2 minutes" in forecaster.remark(6, 0.05)
    assert forecaster.remark(9, 0.05) is None
    assert "revised: this will take about 20 minutes" in forecaster.remark(12, 0.01)


@pytest.mark.parametrize(
    ("line", "dropped", "option"),
    [
        (f"simulate qam4 --snr 3 {LINK}", "--code 5g-nr:8/16", "--code"),
        ("scan qam4 --ebn0=6 --angles 2", "--ebn0 3", "--ebn0"),
        ("sweep qam4 --ebn0 6 --output=b.csv", "-oa.csv", "-o/--output"),
        ("design qam4 --ebn0 6 --seed 1 --threads 1", "--threads 2", "--threads"),
        ("convert qam4 a.csv --dim 4", "--dim 2", "--dim"),
        ("list --json", "--json", "--json"),
        ("sweep qam4 --ebn0 6", "qam4", "qam4"),
    ],
)
def test_an_option_given_twice_keeps_its_last_value_with_a_warning(run, line, dropped, option):
    status, output, errors = run(line.replace(" ", f" {dropped} ", 1))
    assert (status, output, "") == run(line)
    assert (errors.count("\n"), f"warning: {option} is given twice" in errors) == (1, True)


def test_an_option_that_takes_several_values_gets_no_warning(run):
    assert run("evaluate qam4 --snr 3 --metric cm --metric cutoff")[2] == ""
    assert len({type(command) for command in cli.commands.values()}) == 1


@pytest.mark.parametrize(
    ("line", "bit"),
    [
        ("design qam4 --ebn0 6", "coded"),
        ("design qam4 --rate 1", "coded"),
        ("design qam4 --ebn0 6,7", "coded"),
        ("evaluate qam4 --ebn0 6", "coded"),
        ("scan qam4 --ebn0 6", "coded"),
        ("sweep qam4 --ebn0 6", "coded"),
        (f"simulate qam4 --ebn0 3 {LINK}", "information"),
        (f"simulate qam4 --fer 0.3 {LINK}", "information"),
    ],
)
def test_tables_and_help_say_which_bit_eb_is_for(run, line, bit):
    assert f"per {bit} bit" in run(line)[1]
    assert f"Eb/N0 per {bit} bit" in run([line.split()[0], "--help"])[1]
