"""The public surface, one fact to a line. `python -m tests.releases.surface` adds the new ones to
the record; a line is never taken out of it."""

import argparse
import dataclasses
import inspect
from pathlib import Path

import nudhy_gpu as nd
from nudhy_gpu._cli.arguments import build_parser

RECORD = Path(__file__).with_name("surface.txt")
_PROTOCOLS = ("__eq__", "__hash__", "__len__", "__getitem__", "__iter__")


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at {place}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name} takes {parameter.name} by name"
        if parameter.default is not parameter.empty:
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"


def _attributes(name, kind):
    yield from (f"{name} is a {b.__name__}" for b in kind.__mro__ if b.__module__ == "builtins")
    members = {member for member in vars(kind) if member[0] != "_" or member in _PROTOCOLS}
    if dataclasses.is_dataclass(kind):
        members |= {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
    if kind is nd.NullTestResult:
        H = nd.Hypergraph.from_edges([[0], [1]], directed=False)
        members |= {member for member in dir(nd.null_test(H, hash, 2)) if member[0] != "_"}
    for member in members:
        yield f"{name}.{member}"
        if member[0] != "_" and callable(method := getattr(kind, member, None)):
            yield from _parameters(f"{name}.{member}", method)


def _library(module):
    for member in module.__all__:
        name, value = f"{module.__name__}.{member}", getattr(module, member)
        yield name
        if inspect.ismodule(value):
            yield from _library(value)
        elif inspect.isclass(value):
            yield from _attributes(name, value)
        elif callable(value):
            yield from _parameters(name, value)


def _command(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield from _command(f"{name} {command}", subparser)
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{name} {flag}" + " VALUE" * (action.nargs != 0 and flag[0] == "-")
            yield from (f"{name} {flag} {choice}" for choice in action.choices or ())
            if not action.required or action.nargs == "*":  # which Python 3.11 calls required
                yield f"{name} may omit {flag}"


def current():
    return {*_library(nd), *_command("nudhy", build_parser())}


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current())))
