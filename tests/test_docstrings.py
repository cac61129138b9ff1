"""`help()` is enough to use any public call."""

import doctest
import inspect
import re

import pytest

import rotacon as rc

NAMED = {name: getattr(rc, name) for name in rc.__all__} | {
    f"plot.{name}": getattr(rc.plot, name) for name in rc.plot.__all__
}
CLASSES = {name: value for name, value in NAMED.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in NAMED.items() if inspect.isfunction(value)}


def members(is_wanted):
    return {
        f"{name}.{member}": value
        for name, owner in CLASSES.items()
        for member, value in inspect.getmembers(owner, is_wanted)
        if not member.startswith("_")
    }


METHODS = members(lambda value: inspect.isfunction(value) or inspect.ismethod(value))
CALLS = CLASSES | FUNCTIONS | METHODS


def sections(call):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(call) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def described_parameters(call):
    """Each name under Parameters that has a type and a description, with the type."""
    entries = re.findall(r"^(\S.*?) : (.+)\n +\S", sections(call).get("Parameters", ""), re.MULTILINE)
    return {name.strip(" *"): kind for names, kind in entries for name in names.split(",")}


def faults_in_parameters(call):
    parameters = {name: value for name, value in inspect.signature(call).parameters.items() if name != "self"}
    described = described_parameters(call)
    faults = [f"{name} is not described" for name in parameters if name not in described]
    faults += [f"{name} is no parameter" for name in described if name not in parameters]
    for name, kind in described.items():
        has_default = name in parameters and parameters[name].default is not inspect.Parameter.empty
        if has_default and not re.search("default|optional", kind):
            faults.append(f"{name} does not state its default")
    return faults


@pytest.mark.parametrize("name", CALLS)
def test_every_public_parameter_is_described_with_its_default(name):
    assert faults_in_parameters(CALLS[name]) == []


def test_a_parameter_that_is_missing_or_stale_is_noticed():
    def call(x, snr_db, tol=0.1):
        """Something.

        Parameters
        ----------
        x : array_like
            Points.
        n0 : float
            Noise.
        tol : float
            Bits.
        """

    assert faults_in_parameters(call) == [
        "snr_db is not described",
        "n0 is no parameter",
        "tol does not state its default",
    ]


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_every_public_call_says_what_it_returns(name):
    call = CALLS[name]
    assert ("Returns" in sections(call)) == (inspect.signature(call).return_annotation != "None")


@pytest.mark.parametrize("name", CLASSES | FUNCTIONS)
def test_every_public_name_has_an_example(name):
    assert ">>> " in sections(CALLS[name]).get("Examples", "")


def test_every_public_member_has_a_docstring_with_no_placeholder_left():
    documented = CALLS | members(lambda value: isinstance(value, property))
    assert [name for name, value in documented.items() if not inspect.getdoc(value)] == []
    assert [name for name, value in documented.items() if re.search(r"(?m)^ *\{\w+\}$", inspect.getdoc(value))] == []


@pytest.mark.parametrize("name", CLASSES)
def test_the_examples_of_public_classes_run(name, tmp_path, monkeypatch):
    # pytest's own doctests pass over these, because they name `rotacon` as their module.
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestFinder().find(CLASSES[name], module=False, globs={})
    outcomes = [doctest.DocTestRunner().run(example) for example in examples]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert sum(outcome.failed for outcome in outcomes) == 0
