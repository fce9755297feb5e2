"""From a built-in name or a file to an instance, and from there to its environment."""

import inspect
import operator
import os
from dataclasses import replace
from functools import cache, reduce
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym
from pydantic import TypeAdapter

from irp_gym.errors import InputError, check_choice, suggestion
from irp_gym.files import (
    MAX_JSON_BYTES,
    PathLike,
    check_format,
    decode,
    parse_json,
    read_bytes,
    read_json,
)
from irp_gym.problems import document_types, problem_of
from irp_gym.schema import FORMAT, Generator, Instance
from irp_gym.sheets.reader import Spelling, is_workbook

Source: TypeAlias = PathLike | Instance | Generator | dict[str, Any]

_BUILTIN = Path(__file__).with_name("builtin")


def builtin_names() -> list[str]:
    """The names of the built-in instances and generators."""
    return sorted(file.stem for file in _BUILTIN.glob("*.json"))


def load_instance(
    source: Source,
    /,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **fields: Any,
) -> Any:
    """The instance or generator that a built-in name, a path or an object stands for.

    A file is told by its contents: JSON, a customer table (CSV, TSV or xlsx), or one of Coelho's.
    A built-in name wins over a file of the same name: write `./name` for the file. A dictionary
    is taken as the contents of a JSON file.

    Parameters
    ----------
    encoding, decimal, sheet
        To settle what a file leaves open: its code page, its decimal mark, or which sheet.
    **fields
        Fields of the instance to set or change. For a table, also values for its empty cells.
    """
    if isinstance(source, Instance | Generator):
        loaded = source
    elif isinstance(source, dict):
        return parse_instance(source | fields, "instance")
    elif not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"instance must be a built-in name, a path or an instance, not a {kind}.")
    elif source in builtin_names():
        loaded = _load_builtin(source)
    elif os.path.lexists(source):
        return _load_file(source, Spelling(encoding, decimal, sheet=sheet), fields)
    else:
        hint = suggestion(str(source), builtin_names())
        raise InputError(f"{source}: is neither a file nor a built-in instance. {hint}")
    return loaded.replace(**fields) if fields else loaded


def _load_file(path: PathLike, spelling: Spelling, fields: dict[str, Any]) -> Instance | Generator:
    # These readers build on the problems' folders, which build on this module.
    from irp_gym.fleet.formats import looks_like_field_file, parse_field_file
    from irp_gym.sheets.columns import read_rows
    from irp_gym.sheets.customers import build_instance

    data = read_bytes(path, MAX_JSON_BYTES)
    if not is_workbook(data):
        text = decode(data, path, spelling.encoding)
        if text.lstrip().startswith(("{", "[")) or Path(path).suffix.lower() == ".json":
            return parse_instance(parse_json(text, path) | fields, path)
        if looks_like_field_file(text):
            if not isinstance(found := parse_field_file(text, path), Instance):
                raise InputError(f"{path}: is a deterministic instance. Use `irp plan` on it.")
            return found.replace(**fields)
        data, spelling = text.encode(errors="replace"), replace(spelling, encoding="utf-8")
    return build_instance(read_rows(path, spelling, data), fields, path)


def json_schema(problem: str | None = None) -> dict[str, Any]:
    """The JSON Schema of instance files: of one `problem`, or of them all."""
    types = document_types()
    if problem is not None:
        check_choice("problem", problem, types)
    chosen = [types[problem]] if problem else list(types.values())
    schema = TypeAdapter(reduce(operator.or_, chosen)).json_schema()
    for part in [schema] if problem else [schema["$defs"][kind.__name__] for kind in chosen]:
        part["required"] = ["format", "problem", *part.get("required", [])]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


@cache
def _load_builtin(name: str) -> Instance | Generator:
    return parse_instance(read_json(_BUILTIN / f"{name}.json"), name)


def parse_instance(data: dict[str, Any], source: PathLike) -> Instance | Generator:
    """Validate the contents of an instance file."""
    check_format(data, source, FORMAT)
    types, problem = document_types(), data.get("problem")
    if not isinstance(problem, str) or problem not in types:
        fault = "is missing" if problem is None else f"{problem!r} is unknown"
        raise InputError(f"{source}: problem: {fault}. {suggestion(str(problem), types)}")
    return types[problem].parse(data, source)


def make(instance: Source, **options: Any) -> gym.Env[Any, Any]:
    """`gym.make` for whichever problem `instance` belongs to."""
    loaded = load_instance(instance)
    problem = problem_of(loaded)
    known = inspect.signature(problem.env).parameters
    for name in options:
        if name not in known:
            raise InputError(f"{problem.env_id} has no option {name!r}. {suggestion(name, known)}")
    is_builtin = isinstance(instance, str) and instance in builtin_names()
    return gym.make(problem.env_id, instance=instance if is_builtin else loaded, **options)
