"""Every name, argument and flag that a release offered is still there."""

import json

import pytest

from release.interface import interface
from release.recorded import FOLDER, RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_argument_and_flag_is_still_there(release):
    then = json.loads((FOLDER / release / "interface.json").read_text())
    now = interface()
    for part, entries in then.items():
        for name, offered in entries.items():
            assert [entry for entry in offered if entry not in now[part][name]] == [], name
    for name, parameters in then["parameters"].items():
        positional = [parameter for parameter in parameters if parameter[1] != "KEYWORD_ONLY"]
        assert now["parameters"][name][: len(positional)] == positional, name
