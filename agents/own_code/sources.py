"""Finding the files that a user's method needs, by reading its source."""

import ast
import sys
import sysconfig
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TypeAlias

Files: TypeAlias = dict[tuple[str, str], bytes]
"""The contents of each file, by its folder on the import path and its path within that."""

# A worker has its own copy of our packages, and its own main script.
_NEVER_SENT = {"irp_gym", "baselines", "agents", "irp_course", "irp_cli", "__main__"}
_LARGEST_BYTES = 5_000_000  # A larger package must be installed, and larger data be on the worker.


def own_folders() -> list[str]:
    """The current folder, and those on the import path that hold no installed packages."""
    library = Path(sysconfig.get_path("stdlib")).resolve()
    here, *others = dict.fromkeys(Path(entry).resolve() for entry in ["", *sys.path])
    return [str(here)] + [
        str(folder)
        for folder in others
        if folder.is_dir()
        and not folder.is_relative_to(library)
        and not {"site-packages", "dist-packages"} & set(folder.parts)
    ]


def files_of(module: str, folders: list[str]) -> Files:
    """A module's source, what it imports from `folders`, and the data files that these name."""
    waiting = _main_imports() if module == "__main__" else {module.partition(".")[0]}
    seen = set(_NEVER_SENT)
    files: Files = {}
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        for (folder, path), source in _sources(name, folders).items():
            nodes = _syntax_nodes(source)
            waiting |= imported_names(nodes)
            files[folder, path] = source
            files |= _data_files(nodes, folders[0], Path())  # Relative to the current folder.
            files |= _data_files(nodes, folder, Path(path).parent)  # Relative to the source file.
    return files


def _sources(name: str, folders: list[str]) -> Files:
    """The Python files of a top-level module or package, if it is in one of the folders."""
    spec = PathFinder.find_spec(name, [*folders, *sys.path])
    if spec is None or name in sys.builtin_module_names:
        return {}
    files = {}
    for home in map(Path, spec.submodule_search_locations or [spec.origin or ""]):
        if str(home.parent) in folders:
            for file in home.rglob("*.py") if home.is_dir() else [home]:
                if file.suffix == ".py" and file.is_file():
                    files[str(home.parent), file.relative_to(home.parent).as_posix()] = file
    if sum(file.stat().st_size for file in files.values()) > _LARGEST_BYTES:
        return {}
    return {path: file.read_bytes() for path, file in files.items()}


def _data_files(nodes: list[ast.AST], folder: str, within: Path) -> Files:
    """The files at or below `folder / within` that a string in the source names, as "a/b.json"."""
    files = {}
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            path = within / node.value
            if path.anchor or ".." in path.parts:
                continue
            with suppress(OSError, ValueError):  # Most strings are no file's name.
                file = Path(folder, path)
                if file.is_file() and file.stat().st_size <= _LARGEST_BYTES:
                    files[folder, path.as_posix()] = file.read_bytes()
    return files


def _syntax_nodes(source: bytes) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # A package may hold a broken file that nothing imports.
        return []


def imported_names(nodes: list[ast.AST]) -> set[str]:
    """The top-level names in `import` statements and in calls such as `import_module("name")`."""
    names = []
    for node in nodes:
        match node:
            case ast.Import(names=aliases):
                names += [alias.name for alias in aliases]
            case ast.ImportFrom(module=str(name), level=0):
                names.append(name)
            case ast.Call(args=[ast.Constant(value=str(name)), *_]):
                if ast.unparse(node.func).endswith(("import_module", "__import__")):
                    names.append(name)
    return {name.partition(".")[0] for name in names} - {""}


def _main_imports() -> set[str]:
    """What the running script imports. A notebook has no source, so take all that is loaded."""
    script = Path(getattr(sys.modules["__main__"], "__file__", ""))
    loaded = {name.partition(".")[0] for name in list(sys.modules)}
    return loaded | imported_names(_syntax_nodes(script.read_bytes() if script.is_file() else b""))
