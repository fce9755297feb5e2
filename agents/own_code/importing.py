"""A user's own method: importing it, and making its imports work in another process.

A worker is a process that runs the benchmark's jobs, perhaps on another machine. The method is sent
to it as a pickle, which only names the other modules that the method uses. So the worker also gets
the folders that those are in, and a copy of their files in case it cannot see those folders.
"""

import importlib
import inspect
import io
import marshal
import pickle
import pkgutil
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.util import cache_from_source
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import UUID, uuid4

import cloudpickle

from agents.own_code.sources import Files, files_of, own_folders
from irp_gym.errors import InputError
from irp_gym.helpers.import_path import on_path as on_path

_POLICY_METHODS = ("predict", "action_probabilities")
_importing_again = False  # True while a worker runs the top level of a user's module.
_sources_used: dict[str, Files] = {}  # For each of those modules, as a benchmark last found them.


class BrokenCode(InputError):
    """A user's module is there, but gives no method that can be run."""


@contextmanager
def importing_for_a_benchmark() -> Iterator[None]:
    """Meanwhile no other benchmark may start. A top level that started one would never end."""
    global _importing_again
    _importing_again = True
    try:
        yield
    finally:
        _importing_again = False


def import_own(path: str) -> Any:
    """The function or policy at `module:name`. The module may be in the current folder."""
    if (module := path.partition(":")[0]).endswith(".py") and Path(module).is_file():
        raise InputError(f"{path}: name the module as Python imports it, as in mine:policy.")
    if re.search(r"[^\w.]|(^|\.)\d", module):
        rule = "may have only letters, digits and underscores, and cannot begin with a digit"
        raise BrokenCode(f"{path}: a module's name {rule}.")
    try:
        with on_path([str(Path.cwd())]):
            method = pkgutil.resolve_name(path)
    except (Exception, SystemExit) as error:
        fault = f"{path}: cannot be imported: {type(error).__name__}: {error}"
        if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
            raise InputError(fault) from None
        raise BrokenCode(fault) from error
    if not (callable(method) or any(hasattr(method, name) for name in _POLICY_METHODS)):
        raise BrokenCode(f"{path}: is neither a function nor an object with `predict`.")
    if inspect.isfunction(method) and _is_training_without_env(method):
        forms = "A policy takes one observation, and a training function has a parameter `env`."
        raise BrokenCode(f"{path}: needs several arguments, but none is called `env`. {forms}")
    return method


def _is_training_without_env(function: FunctionType) -> bool:
    parameters = inspect.signature(function, follow_wrapped=False).parameters
    named = (each for each in parameters.values() if each.kind is each.POSITIONAL_OR_KEYWORD)
    needed = {each.name for each in named if each.default is each.empty} - {"action_masks"}
    return len(needed) > 1 and "env" not in inspect.signature(function).parameters


def pack_own(path: str) -> bytes:
    """Import `module:name`, and pickle it with its module's code unless that is installed."""
    import_again_if_changed(path)
    method = import_own(path)
    module = sys.modules[path.partition(":")[0].partition(".")[0]]
    if "site-packages" in Path(getattr(module, "__file__", None) or "").parts:
        return cloudpickle.dumps((method, []))
    cloudpickle.register_pickle_by_value(module)
    try:
        return _pickle_with_definitions(method, module)
    except Exception as error:
        raise BrokenCode(f"{path}: cannot be sent to a worker: {error}") from None
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _pickle_with_definitions(method: object, module: ModuleType) -> bytes:
    """Pickle the method together with the classes and functions of `module` that it uses.

    A first pickling, whose output is thrown away, finds out which those are.
    """
    trial = _Pickler(io.BytesIO())
    trial.dump(method)
    packed = io.BytesIO()
    _Pickler(packed).dump((method, trial.definitions_from(module)))
    return packed.getvalue()


class _Pickler(cloudpickle.Pickler):
    """A pickler that keeps each function's file name for tracebacks. Cloudpickle drops it."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._definitions: list[type | FunctionType] = []

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, type | FunctionType):
            self._definitions.append(value)
        return super().reducer_override(value)

    def definitions_from(self, package: ModuleType) -> list[type | FunctionType]:
        """The top-level classes and functions of a module or package that it has pickled."""
        return [
            each
            for each in self._definitions
            if str(each.__module__).partition(".")[0] == package.__name__
            and getattr(sys.modules.get(each.__module__), each.__name__, None) is each
        ]


@contextmanager
def unpacked_method(packed: bytes) -> Iterator[Any]:
    """A copy of the method that `pack_own` pickled.

    Its classes and functions are copies too. Inside the `with` block they replace the originals in
    their modules, because `pickle` insists on finding them there. `torch.save` and process pools
    both depend on that.
    """
    method, definitions = pickle.loads(packed)
    with ExitStack() as undo:
        for each in definitions:
            if each.__module__ not in sys.modules:  # Its top level could not run on this worker.
                sys.modules[each.__module__] = ModuleType(each.__module__)
                undo.callback(sys.modules.pop, each.__module__, None)
            module = sys.modules[each.__module__]
            undo.callback(setattr, module, each.__name__, getattr(module, each.__name__, each))
            setattr(module, each.__name__, each)
        yield method


@dataclass(frozen=True)
class OwnCode:
    """The files that a user's method may import or read, apart from those that are installed.

    `folders` are where imports look, the user's current folder first. `stamp` is new for each
    benchmark, so that a worker from an earlier one knows to import the modules again.
    """

    module: str
    folders: tuple[str, ...]
    files: Files
    stamp: UUID = field(default_factory=uuid4)
    other_modules: tuple[str, ...] = ()

    @classmethod
    def of(cls, path: str, *others: str) -> "OwnCode":
        """Find the files of each `module:name` by following imports, even those in functions."""
        modules = dict.fromkeys(each.partition(":")[0] for each in (path, *others))
        (first, *later), folders = modules, own_folders()
        files = {at: text for each in modules for at, text in files_of(each, folders).items()}
        return cls(first, tuple(folders), files, other_modules=tuple(later))

    @property
    def sources(self) -> Files:
        return {path: text for path, text in self.files.items() if path[1].endswith(".py")}

    @property
    def data_folder(self) -> str | None:
        """The user's current folder or its copy, if the method names a data file there."""
        here = self.folders[0]
        has_data = any(home == here and not name.endswith(".py") for home, name in self.files)
        return here if has_data else None

    def unpacked(self, spare_folder: Path) -> "OwnCode":
        """Itself where this machine has the same files; otherwise a copy in `spare_folder`."""
        if all(_has_contents(Path(*path), source) for path, source in self.files.items()):
            return self
        for (_, name), source in self.files.items():
            (file := spare_folder / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(source)
        copies = {(str(spare_folder), name): source for (_, name), source in self.files.items()}
        return replace(self, folders=(str(spare_folder), *self.folders), files=copies)

    def import_afresh(self) -> None:
        """In a worker, drop older versions of these modules, and run the method's top level.

        That may register an environment or set up another module. If it fails here, for want of a
        data file say, the pickle still holds what it made on the user's machine.
        """
        names = {Path(name).parts[0].removesuffix(".py") for _, name in self.sources}
        for loaded in [name for name in sys.modules if name.partition(".")[0] in names]:
            del sys.modules[loaded]
        for module in (self.module, *self.other_modules):
            with (
                importing_for_a_benchmark(),
                on_path(self.folders),
                suppress(Exception, SystemExit),
            ):
                importlib.import_module(module)


def import_again_if_changed(path: str) -> None:
    """Python would go on with the version of `module:name` that an earlier benchmark imported."""
    module, colon, _ = path.partition(":")
    if _importing_again:
        raise InputError(f'{path}: start the benchmark under `if __name__ == "__main__":`.')
    if not colon or module == "__main__":
        return
    code = OwnCode.of(path)
    if module in sys.modules and _sources_used.get(module, code.sources) != code.sources:
        for folder, name in code.sources:  # Python tells a stale one only by its size and second.
            with suppress(OSError):
                Path(cache_from_source(str(Path(folder, name)))).unlink()
        code.import_afresh()
    _sources_used[module] = code.sources


def _has_contents(file: Path, source: bytes) -> bool:
    try:
        return file.read_bytes() == source
    except OSError:
        return False
