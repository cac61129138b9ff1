"""The public interface of the installed release, as plain lists."""

import inspect

import rotacon as rc
from rotacon._cli import cli


def parameters(function):
    return [
        [parameter.name, parameter.kind.name, repr(parameter.default)]
        for parameter in inspect.signature(function).parameters.values()
    ]


def members(public_class):
    return [name for name in dir(public_class) if not name.startswith("_")]


def interface():
    public = {name: getattr(rc, name) for name in rc.__all__}
    public |= {f"plot.{name}": getattr(rc.plot, name) for name in rc.plot.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    calls = {name: value for name, value in public.items() if callable(value)}
    for name, public_class in classes.items():
        methods = {f"{name}.{member}": getattr(public_class, member) for member in members(public_class)}
        calls |= {path: method for path, method in methods.items() if inspect.isfunction(method)}
    options = {
        f"{name} {option.opts[-1]}": option for name, command in cli.commands.items() for option in command.params
    }
    return {
        "parameters": {name: parameters(call) for name, call in calls.items()},
        "members": {name: members(public_class) for name, public_class in classes.items()},
        "flags": {
            name: [flag for option in command.params for flag in option.opts] for name, command in cli.commands.items()
        },
        "choices": {
            name: list(option.type.choices) for name, option in options.items() if hasattr(option.type, "choices")
        },
        # Versions of click differ in the default of a switch, and of an option that has none.
        "defaults": {name: [option.default] for name, option in options.items() if type(option.default) in (str, int)},
        "names": {"standards": list(rc.standards()), "codes": list(rc.codes())},
    }
