"""A user's own method: importing it, and making its imports work in another process.

The method itself travels as a pickle. That only names the other modules that it uses, so the
worker also gets the folders that they are in, and a copy of their source for when it cannot see
those folders.
"""

import ast
import importlib
import io
import marshal
import pkgutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType
from typing import Any, TypeAlias
from uuid import UUID, uuid4

import cloudpickle

from irp_gym.errors import InputError

Sources: TypeAlias = dict[tuple[str, str], bytes]
"""The contents of each file, by its folder on the import path and its place within that."""

_OUR_PACKAGES = {"irp_gym", "baselines", "agents", "irp_cli"}
_LARGEST_PACKAGE_BYTES = 5_000_000  # A larger one is a library, which a worker must have installed.
_importing_again = False


def import_own(path: str) -> Any:
    """The function or policy at `module:name`. The module may be in the current folder."""
    try:
        with on_path([str(Path.cwd())]):
            method = pkgutil.resolve_name(path)
    except Exception as error:
        raise InputError(f"{path}: cannot be imported: {type(error).__name__}: {error}") from None
    if not callable(method) and not hasattr(method, "predict"):
        raise InputError(f"{path}: is neither a function nor an object with `predict`.")
    return method


def pack_own(path: str) -> bytes:
    """Import `module:name`, and pickle it with its module's code unless that is installed."""
    if _importing_again:
        raise InputError(f'{path}: start the benchmark under `if __name__ == "__main__":`.')
    method = import_own(path)
    module = sys.modules[path.partition(":")[0].partition(".")[0]]
    if "site-packages" in Path(getattr(module, "__file__", None) or "").parts:
        return cloudpickle.dumps(method)
    cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(packed := io.BytesIO()).dump(method)
        return packed.getvalue()
    except Exception as error:
        raise InputError(f"{path}: cannot be sent to a worker: {error}") from None
    finally:
        cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """It keeps each function's file name, which a traceback needs and cloudpickle leaves out."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


@contextmanager
def on_path(folders: Iterable[str]) -> Iterator[None]:
    """Let imports look in these folders first."""
    added = list(folders)
    sys.path[:0] = added
    importlib.invalidate_caches()  # Or a file that was written a moment ago may be overlooked.
    try:
        yield
    finally:
        for folder in added:
            with suppress(ValueError):
                sys.path.remove(folder)


@dataclass(frozen=True)
class OwnCode:
    """The modules that a user's method may import, apart from those that are installed.

    `folders` are where imports look. `stamp` is new for each benchmark, so that a worker from an
    earlier one knows to import the modules again.
    """

    module: str
    folders: tuple[str, ...]
    files: Sources
    stamp: UUID = field(default_factory=uuid4)

    @classmethod
    def of(cls, path: str) -> "OwnCode":
        """Follow the imports of `module:name`, those inside functions too. Import it first."""
        module, folders = path.partition(":")[0], _own_folders()
        waiting = _main_imports() if module == "__main__" else {module.partition(".")[0]}
        seen = _OUR_PACKAGES | {"__main__"}
        files: Sources = {}
        while waiting := waiting - seen:
            seen.add(name := waiting.pop())
            files |= (sources := _sources(name, folders))
            waiting.update(*map(_imported_names, sources.values()))
        return cls(module, tuple(folders), files)

    def unpacked(self, spare_folder: Path) -> "OwnCode":
        """Itself where this machine has the same files; otherwise a copy in `spare_folder`."""
        if all(_holds(Path(*place), source) for place, source in self.files.items()):
            return self
        for (_, name), source in self.files.items():
            (file := spare_folder / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(source)
        return replace(self, folders=(str(spare_folder), *self.folders))

    def import_afresh(self) -> None:
        """In a worker, drop older versions of these modules, and run the method's top level.

        That may register an environment or set up another module. If it fails here, for want of a
        data file say, the pickle still holds what it made on the user's machine.
        """
        global _importing_again
        names = {Path(name).parts[0].removesuffix(".py") for _, name in self.files}
        for loaded in [name for name in sys.modules if name.partition(".")[0] in names]:
            del sys.modules[loaded]
        _importing_again = True  # A top level that starts a benchmark would never end.
        with on_path(self.folders), suppress(Exception, SystemExit):
            importlib.import_module(self.module)
        _importing_again = False


def _own_folders() -> list[str]:
    """The current folder, and those on the import path that hold no installed packages."""
    library = Path(sysconfig.get_path("stdlib")).resolve()
    folders = dict.fromkeys(Path(entry).resolve() for entry in ["", *sys.path])
    return [
        str(folder)
        for folder in folders
        if folder.is_dir()
        and not folder.is_relative_to(library)
        and not {"site-packages", "dist-packages"} & set(folder.parts)
    ]


def _sources(name: str, folders: list[str]) -> Sources:
    """The Python files of a top-level module or package, if it is in one of the folders."""
    with on_path(folders):
        spec = PathFinder.find_spec(name)
    if spec is None or name in sys.builtin_module_names:
        return {}
    files = []
    for home in map(Path, spec.submodule_search_locations or [spec.origin or ""]):
        if str(home.parent) in folders:
            found = home.rglob("*.py") if home.is_dir() else [home]
            files += [(home.parent, f) for f in found if f.suffix == ".py" and f.is_file()]
    if sum(file.stat().st_size for _, file in files) > _LARGEST_PACKAGE_BYTES:
        return {}
    return {
        (str(folder), file.relative_to(folder).as_posix()): file.read_bytes()
        for folder, file in files
    }


def _imported_names(source: bytes) -> set[str]:
    """The top-level names in `import` statements and in calls such as `import_module("name")`."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # A package may hold a broken file that nothing imports.
        return set()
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
    return loaded | _imported_names(script.read_bytes() if script.is_file() else b"")


def _holds(file: Path, source: bytes) -> bool:
    try:
        return file.read_bytes() == source
    except OSError:
        return False
