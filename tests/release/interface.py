"""The names, parameters and flags that a program can rely on, in a form that JSON holds."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

from irp_cli.app import app

PACKAGES = ("irp_gym", "baselines", "agents", "irp_course", "irp_cli")
REQUIRED = "<required>"


def parameters(function):
    """Each parameter's name, kind and default. A default that is no plain value is not kept."""

    def default(value):
        if value is inspect.Parameter.empty:
            return REQUIRED
        return repr(value) if isinstance(value, str | int | float | None) else "<optional>"

    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each.default)] for each in found]


def describe(thing):
    """The parameters of a function, or of a class and of its public methods."""
    is_ours = getattr(thing, "__module__", "").startswith(PACKAGES)
    is_routine = inspect.isroutine(thing) and callable(thing)  # That leaves out cached properties.
    if not (is_ours and (inspect.isclass(thing) or is_routine)):
        return {}
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    own = [kind for kind in thing.__mro__ if kind.__module__.startswith(PACKAGES)]
    names = {name for kind in own for name in vars(kind) if not name.startswith(("_", "model_"))}
    members = {name: describe(getattr(thing, name)) for name in sorted(names)}
    if issubclass(thing, BaseModel):
        fields = thing.model_fields.items()
        keywords = [[n, "KEYWORD_ONLY", REQUIRED if f.is_required() else ""] for n, f in fields]
        return {"parameters": keywords, "members": members}
    if issubclass(thing, Exception):
        return {"members": members}
    return {"parameters": parameters(thing), "members": members}


def _defined_in(file):
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = (name for name in ast.walk(node) if isinstance(name, ast.Name))
            yield from (name.id for name in targets if isinstance(name.ctx, ast.Store))


def _exported(module):
    """The `__all__` in the source. One that `keep_old_names` makes has imports and old names."""
    return list(module.__all__) if "__all__" in _defined_in(Path(module.__file__)) else []


def modules():
    """Every module, with the public names that it defines or exports."""
    found = {}
    for package in PACKAGES:
        root = Path(import_module(package).__file__).parent
        for file in sorted(set(root.rglob("*.py")) - {root / "__main__.py"}):
            path = ".".join(file.relative_to(root.parent).with_suffix("").parts)
            module = import_module(path := path.removesuffix(".__init__"))
            names = {*_defined_in(file), *_exported(module)} & set(dir(module))
            found[path] = {n: describe(getattr(module, n)) for n in sorted(names) if n[0] != "_"}
    return found


def exports():
    """What each package has in `__all__`."""
    return {path: names for path in modules() if (names := _exported(import_module(path)))}


def commands():
    """Each command's arguments in order, and its flags."""

    def usage(command):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        flags = {
            flag: [each.required, str(each.default), each.multiple, each.is_flag]
            for each in command.params
            if each not in arguments
            for flag in (*each.opts, *each.secondary_opts)
        }
        return {"arguments": [[each.name, each.required] for each in arguments], "flags": flags}

    root = typer.main.get_command(app)
    return {"": usage(root)} | {name: usage(command) for name, command in root.commands.items()}
