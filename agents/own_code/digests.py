"""Telling whether a user's code has changed, by a digest of what it depends on.

Comments and layout do not count. Nor do those parts of its own module that it never names, so that
adding a second method to a file leaves the first as it was.
"""

import ast
import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from agents.own_code.sources import files_of, imported_names, own_folders

_LENGTH = 16  # Hexadecimal digits.
_MAIN_GUARD = "__name__ == '__main__'"
_PLAIN_VALUES = (bool, int, float, complex, str, bytes, type(None))


def code_digest(path: str | None, thing: object) -> str:
    """The digest of a `thing` that has been imported as `module:name`, or that has no `path`."""
    module, _, name = (path or "__main__:").partition(":")
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    if module == "__main__" or "<" in name or file.suffix != ".py" or not file.is_file():
        parts = _parts_in_memory(thing, getattr(thing, "__module__", module), set())
    else:
        parts = _parts_in_files(file, module, name.partition(".")[0])
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:_LENGTH]


def _parts_in_files(file: Path, module: str, name: str) -> Iterator[str]:
    """The statements that `name` needs, and then all of the user's files that those import."""
    needed = _statements_for(name, ast.parse(file.read_bytes()).body)
    yield from map(ast.unparse, needed)
    imported = imported_names([node for statement in needed for node in ast.walk(statement)])
    if "." in module or file.name == "__init__.py":  # Its imports may be relative.
        imported.add(module.partition(".")[0])
    folders = own_folders()
    files = {path: text for each in imported for path, text in files_of(each, folders).items()}
    for (folder, path), text in sorted(files.items()):
        if path.endswith(".py") and not Path(folder, path).samefile(file):
            yield _without_layout(text)


def _statements_for(name: str, body: list[ast.stmt]) -> list[ast.stmt]:
    """Those that define `name` or anything that it leads to, and any that do more than define."""
    body = [each for each in body if not _is_left_out(each)]
    defined = {statement: _names_defined(statement) for statement in body}
    wanted, needed = {name}, set[ast.stmt]()
    while new := {s for s in body if not defined[s] or defined[s] & wanted} - needed:
        needed |= new
        for node in (node for statement in new for node in ast.walk(statement)):
            if isinstance(node, ast.Name):
                wanted.add(node.id)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                wanted.add(node.value)  # It may be looked up in `globals()`.
    return [statement for statement in body if statement in needed]


def _is_left_out(statement: ast.stmt) -> bool:
    """A docstring, or what runs only when the file is a script."""
    match statement:
        case ast.Expr(value=ast.Constant()):
            return True
        case ast.If(test=test, orelse=[]):
            return ast.unparse(test) == _MAIN_GUARD
    return False


def _names_defined(statement: ast.stmt) -> set[str]:
    """It is empty if the statement may do anything else."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name}
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return {name}
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return {(each.asname or each.name).partition(".")[0] for each in aliases} - {"*"}
    return set()


def _without_layout(source: bytes) -> str:
    try:
        return ast.unparse(ast.parse(source))
    except (SyntaxError, ValueError):
        return source.decode(errors="replace")


def _parts_in_memory(thing: Any, module: str, seen: set[int]) -> Iterator[str]:
    """For code with no file of its own: its bytecode, and the plain values that it names."""
    if isinstance(thing, _PLAIN_VALUES):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield from sorted(repr(each) for each in thing if isinstance(each, _PLAIN_VALUES))
    elif isinstance(thing, list | tuple | dict):
        if id(thing) not in seen:
            for each in [*thing, *(thing.values() if isinstance(thing, dict) else ())]:
                yield from _parts_in_memory(each, module, seen | {id(thing)})
    elif id(thing) not in seen:
        seen.add(id(thing))
        yield from _parts_in_memory(_contents(thing, module), module, seen)


def _contents(thing: Any, module: str) -> list[Any]:
    """Only the functions and classes of the user's `module` are followed."""
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if getattr(thing, "__module__", None) != module:
        return [getattr(thing, "__func__", None) or getattr(thing, "fget", None)]
    if isinstance(thing, FunctionType):
        named = [thing.__globals__.get(name) for name in _names_in(thing.__code__)]
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, closure]
    if isinstance(thing, type):
        members = {n: v for n, v in vars(thing).items() if callable(v) or not n.startswith("__")}
        return [thing.__bases__, members]
    return [type(thing), getattr(thing, "__dict__", None)]


def _names_in(code: CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]
