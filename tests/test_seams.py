"""What a channel or a metric is stays in its own modules, and names say what a thing is."""

import ast
import re
from pathlib import Path

import pytest

from rotacon._measures.metrics import METRICS, Metric
from rotacon._model.channels import CHANNELS, Channel

ROOT = Path(__file__).parents[1]
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in (ROOT / "python").rglob("*.py")
}
RUST = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in (ROOT / "src").rglob("*.rs")}


def class_names(base):
    ours = [kind for kind in base.__subclasses__() if kind.__module__.startswith("rotacon")]
    return {base.__name__}.union(*map(class_names, ours))


def identifiers(node):
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(node)}


def texts(node):
    return {part.value for part in ast.walk(node) if isinstance(part, ast.Constant) and isinstance(part.value, str)}


def choices(tree):
    """Whatever the code chooses by: type tests, comparisons, patterns and the keys of tables."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("isinstance", "issubclass"):
            yield node.args[1]
        elif isinstance(node, ast.Compare | ast.pattern):
            yield node
        elif isinstance(node, ast.Dict):
            yield from filter(None, node.keys)


def checks_a_channel(tree):
    return any(identifiers(node) & class_names(Channel) or texts(node) & set(CHANNELS) for node in choices(tree))


def compares_a_metric(tree):
    stand_ins = class_names(Metric) | {name.upper() for name in METRICS}
    return any(texts(node) & set(METRICS) or identifiers(node) & stand_ins for node in choices(tree))


def test_at_most_two_files_test_the_type_of_a_channel():
    files = [name for name, tree in TREES.items() if checks_a_channel(tree)]
    assert len(files) <= 2, files


def test_at_most_two_files_compare_the_name_of_a_metric():
    files = [name for name, tree in TREES.items() if compares_a_metric(tree)]
    files += [name for name, text in RUST.items() if re.search(rf'"({"|".join(METRICS)})"\s*(=>|\|)', text)]
    assert len(files) <= 2, files


@pytest.mark.parametrize(
    ("detector", "line"),
    [
        (checks_a_channel, "isinstance(channel, Rayleigh | Nakagami)"),
        (checks_a_channel, "type(channel) is channels.AWGN"),
        (checks_a_channel, "channel.kind == 'rician'"),
        (checks_a_channel, "match channel:\n case Fading(): pass"),
        (compares_a_metric, "metric in ('cm', 'bicm')"),
        (compares_a_metric, "metric is CUTOFF"),
        (compares_a_metric, "isinstance(metric, Capacity)"),
        (compares_a_metric, "{'cutoff': 'R'}[metric]"),
    ],
)
def test_each_way_of_choosing_is_noticed(detector, line):
    assert detector(ast.parse(line))


def test_nothing_is_called_own_each_or_found():
    empty = {"own", "each", "found"}
    used = {
        (name, word)
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        for word in empty & {getattr(node, field, None) for field in ("id", "attr", "arg", "name")}
    }
    code = {name: re.sub(r'//.*|"[^"\n]*"', "", text) for name, text in RUST.items()}
    used |= {(name, word) for name, text in code.items() for word in empty & set(re.findall(r"\w+", text))}
    assert used == set()
