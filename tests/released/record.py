"""Record the installed release's interface: `python tests/released/record.py COMMIT`.

That writes interface.json and options.json into a new folder beside this file. Add the files that
the release itself wrote, under the names that the other folders use, and never edit them after.
"""

import importlib
import inspect
import json
import sys
from pathlib import Path

import typer

from lightcanopy.cli import app

MODULES = (
    "lightcanopy",
    "lightcanopy.bridge.messages",
    "plantmodels.aster",
    "plantmodels.clover",
    "plantmodels.greenlab",
    "plantmodels.lsystem",
    "plantmodels.rice",
    "plantmodels.species",
    "plantmodels.wheat",
)


def arguments_of(function):
    """[name, kind, whether it lacks a default] for each public argument."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a class written in C has no signature
        return []
    public = (each for each in parameters if not each.name.startswith("_"))
    return [[each.name, each.kind.name, each.default is each.empty] for each in public]


def members_of(kind):
    fields = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    for name in {*dir(kind), *fields}:
        if not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name, arguments_of(member) if inspect.isfunction(member) else []


def interface():
    """The arguments of every public name, by its dotted path."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            takes_arguments = inspect.isclass(thing) or inspect.isfunction(thing)
            found[path] = arguments_of(thing) if takes_arguments else []
            if inspect.isclass(thing) and not issubclass(thing, BaseException):
                found |= {f"{path}.{member}": each for member, each in members_of(thing)}
    return dict(sorted(found.items()))


def options():
    """The long options of every command."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts + each.secondary_opts]
        found[name] = sorted(flag for flag in ["--help", *flags] if flag.startswith("--"))
    return found


def write(path, entries):
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(__file__).parent / sys.argv[1]
    folder.mkdir()
    write(folder / "interface.json", interface())
    write(folder / "options.json", options())
