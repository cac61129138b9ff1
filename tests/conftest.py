import matplotlib
import pytest
from hypothesis import settings

import rotacon as rc
from environment import plain_environment  # noqa: F401
from rotacon import _core
from rotacon._cli import main
from rotacon._measures.objectives import rotation
from rotacon._measures.receiver import kernels, tally

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def default_runtime():
    yield
    rc.set_threads(None)
    _core.set_simd_level(_core.simd_levels()[-1])


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split() if isinstance(line, str) else line)
        return ended.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def float64(monkeypatch):
    """Capacities in double precision and with nothing left out, for checks finer than float32 allows."""
    monkeypatch.setattr(kernels, "STRONGEST", 0.0)
    for module in (rotation, tally):
        monkeypatch.setattr(module, "margin_for", lambda dims, bias: 60.0)
