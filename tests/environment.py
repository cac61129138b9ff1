"""Keeps the tests from depending on how their process was started. conftest.py imports the fixture."""

import contextlib
import signal

import pytest

# They tell Rich and Click what the terminal can do, whatever it says itself.
TERMINAL_VARIABLES = ("COLUMNS", "LINES", "FORCE_COLOR", "NO_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE")


@pytest.fixture(scope="session", autouse=True)
def plain_environment():
    with pytest.MonkeyPatch.context() as patch, contextlib.ExitStack() as undo:
        for variable in TERMINAL_VARIABLES:
            patch.delenv(variable, raising=False)
        # A process that inherits an ignored SIGCHLD never learns how its children end, and a pool waits for ever.
        if hasattr(signal, "SIGCHLD") and signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            undo.callback(signal.signal, signal.SIGCHLD, signal.SIG_IGN)
        yield
