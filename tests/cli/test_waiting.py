import threading

import pytest

from rotacon._cli import waiting


@pytest.mark.parametrize(
    ("seconds", "done", "expected"),
    [
        (3, 0.04, "a minute,"),
        (3, 0.005, "about 10 minutes"),
        (18, 0.001, "about 5 hours"),
        (3, 0, "over a minute"),
    ],
)
def test_a_long_wait_is_forecast_from_the_pace(seconds, done, expected):
    assert expected in waiting.forecast(seconds, done)


def test_a_short_wait_is_not_mentioned():
    assert waiting.forecast(3, 0.06) is None


def test_the_forecast_comes_during_the_work_without_a_terminal(monkeypatch):
    said = threading.Event()
    monkeypatch.setattr(waiting, "_FIRST_FORECAST_SECONDS", 0.01)
    monkeypatch.setattr(waiting, "say_aside", lambda remark: said.set())
    with waiting.progress_bar("Working") as progress:
        progress(1e-5)
        assert said.wait(60)
