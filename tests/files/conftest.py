import pytest

import rotacon as rc


@pytest.fixture
def load(tmp_path):
    def loaded(content, name="points.csv", **keywords):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return rc.load(tmp_path / name, **keywords)

    return loaded
