"""From a built-in name or a file to an instance.

The packages `sheets` and `roadef` are imported only at the moment when there is a file for them.
"""

import operator
import os
from dataclasses import replace
from functools import cache, reduce
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, overload

from pydantic import TypeAdapter

from irp_gym.errors import InputError, check_choice, suggestion
from irp_gym.helpers.files import (
    MAX_JSON_BYTES,
    PathLike,
    decode,
    is_gzipped,
    is_workbook,
    looks_like_json,
    looks_like_xml,
    parse_json,
    read_bytes,
    read_json,
)
from irp_gym.instances.conditions import conditions_in
from irp_gym.instances.kinds import FAMILIES, document_types, parse_instance
from irp_gym.instances.rounding import check_grid
from irp_gym.instances.schema import Generator, Instance
from irp_gym.readers.conventions import FileConventions
from irp_gym.readers.documents import has_road_table, sites_in
from irp_gym.readers.field_files import looks_like_field_file, parse_field_text
from irp_gym.suites import SUITES

Source: TypeAlias = PathLike | Instance | Generator | dict[str, Any]
"""Anything that `load_instance` takes."""

_Loaded = TypeVar("_Loaded", bound=Instance | Generator)

_BUILTIN = Path(__file__).parent.with_name("builtin")
_FACTORS = ("weekdays", "months")  # The fields of `CalendarUsage` that need a date.


def builtin_names() -> list[str]:
    """List the instances and generators that come with the package.

    Returns
    -------
    list of str
        Their names, in alphabetical order. Any of them can be given wherever an instance is asked
        for. The command `irp list` describes each one.

    Examples
    --------
    >>> import irp_gym
    >>> [name for name in irp_gym.builtin_names() if name.startswith("scarce")]
    ['scarce-10', 'scarce-100', 'scarce-30', 'scarce-5']
    """
    return sorted(file.stem for file in _BUILTIN.glob("*.json"))


@overload
def load_instance(source: _Loaded, /, **fields: Any) -> _Loaded: ...
@overload
def load_instance(source: Source, /, **fields: Any) -> Instance | Generator: ...
def load_instance(
    source: Source,
    /,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **fields: Any,
) -> Instance | Generator:
    """Load an instance or a generator from a built-in name, a file or a dictionary.

    A file's format is recognised by its contents. It may be JSON, a customer table (CSV, TSV or
    xlsx), one of Coelho's instance files, or the XML of the ROADEF/EURO 2016 challenge, plain or
    gzipped.

    Parameters
    ----------
    source
        A built-in name, a path, an instance, a generator, or a dictionary with the contents of a
        JSON file. A built-in name is preferred to a file of the same name, so write `./name` to
        load such a file.
    encoding
        The file's text encoding, such as `"cp1250"`, if it cannot be told from the contents.
    decimal
        A table's decimal mark, `"."` or `","`, if it cannot be told from the contents.
    sheet
        The name of the sheet to read, if a workbook has several customer tables.
    **fields
        Fields of the instance to set or change. For a customer table, they can also give values for
        its empty cells. For usage that has factors by weekday or by month, `date` sets the first
        day. For one of Coelho's files, `cycle` gives the length of the cycle of usage in days, or
        is `"auto"` to find it from the past usage. `distances` or `travel_costs` may be the path
        of a table, or a data frame, with the places' names along both edges. For a ROADEF file,
        `spread`, `stockout_cost`, `shortage_cost` and `holding_cost` apply to every tank.

    Returns
    -------
    Instance or Generator
        An object of the class that suits the problem, such as a `TourInstance`.

    Raises
    ------
    InputError
        If there is no such name or file, or its contents are not a valid instance.
    TooLargeError
        If the file or the instance is past one of the limits on size.

    Warns
    -----
    UserWarning
        If the instance's `unit` is so coarse that the grid changes a mean or a variance much.
        A ROADEF file always gives one, which says what the fleet leaves out.

    Examples
    --------
    >>> import irp_gym
    >>> tour = irp_gym.load_instance("scarce-5")
    >>> tour.summary(), tour.tanker_capacity
    ('5 stops', 78.0)

    Keywords change fields as the instance is loaded.

    >>> irp_gym.load_instance("refill-small", days=90).summary()
    '90 days'
    """
    loaded = _load(source, FileConventions(encoding, decimal, sheet=sheet), fields)
    if isinstance(loaded, Instance):
        check_grid(loaded)
    return loaded


def _load(
    source: Source, conventions: FileConventions, fields: dict[str, Any]
) -> Instance | Generator:
    fields = _read_roads(fields, conventions)
    if isinstance(source, Instance | Generator):
        loaded = source
    elif isinstance(source, dict):
        return _parse_with(_read_roads(source, conventions), fields, "instance")
    elif not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"instance must be a built-in name, a path or an instance, not a {kind}.")
    elif source in builtin_names():
        loaded = _load_builtin(source)
    elif os.path.lexists(source):
        return _load_file(source, conventions, fields)
    elif source in SUITES:
        raise InputError(f"{source}: is a suite of cases, which only the benchmark takes.")
    else:
        hint = suggestion(str(source), [*builtin_names(), *SUITES])
        raise InputError(f"{source}: is neither a file nor a built-in instance. {hint}")
    return _with_fields(loaded, fields)


def _parse_with(
    data: dict[str, Any], fields: dict[str, Any], source: PathLike
) -> Instance | Generator:
    own = {name: value for name, value in fields.items() if name != "date"}
    loaded = parse_instance(_match_roads(data | own, {}), source)
    return _on_date(loaded, fields["date"]) if "date" in fields else loaded


def _with_fields(loaded: Instance | Generator, fields: dict[str, Any]) -> Instance | Generator:
    if own := {name: value for name, value in fields.items() if name != "date"}:
        loaded = loaded.replace(**_match_roads(own, dict(loaded)))
    return _on_date(loaded, fields["date"]) if "date" in fields else loaded


def _on_date(loaded: Instance | Generator, date: object) -> Instance | Generator:
    """A copy in which any days off, and every usage that has factors, begin on this `date`."""
    document = loaded.as_dict()
    usages = [tank.get("usage") for tank in (document, *sites_in(document, "customers"))]
    usages += [own for usage in usages for own in conditions_in(usage).values()]
    dated = [each for each in usages if isinstance(each, dict) and each.keys() & _FACTORS]
    if document.get("days_off"):
        dated.append(document)
    if not dated:
        raise InputError(
            "date is for days_off, or for usage with factors by weekday or by month, and this has "
            "none."
        )
    for each in dated:
        each["date"] = date
    return loaded.parse(document)


def load_as(kind: type[_Loaded], source: Source) -> _Loaded:
    """`load_instance`, for work that suits only one `kind` of instance."""
    if not isinstance(loaded := load_instance(source), kind):
        wanted = kind.model_fields["problem"].default
        raise InputError(f"this needs a {wanted} instance, not a {loaded.problem}.")
    return loaded


def _load_file(
    path: PathLike, conventions: FileConventions, fields: dict[str, Any]
) -> Instance | Generator:
    data = read_bytes(path, MAX_JSON_BYTES)
    if is_gzipped(data) or looks_like_xml(data):
        from irp_gym.readers import roadef

        return roadef.read_fleet(data, path, conventions.encoding, fields, _parse_with)
    if not is_workbook(data):
        text = decode(data, path, conventions.encoding)
        if _is_meant_as_json(text, path):
            return _parse_with(parse_json(text, path), fields, path)
        if looks_like_field_file(text):
            contents = parse_field_text(text, path, fields.pop("cycle", None))
            if not contents.is_stochastic:
                raise InputError(f"{path}: is a deterministic instance. Use `irp plan` on it.")
            fleet = document_types()["fleet"].parse(contents.document, path)
            return fleet.replace(**_match_roads(fields, contents.document))
        # The table reader gets UTF-8, so that the encoding is guessed only once.
        data, conventions = text.encode(errors="replace"), replace(conventions, encoding="utf-8")
    from irp_gym.readers import sheets

    return sheets.build_instance(sheets.read_rows(path, conventions, data, fields), fields, path)


def _read_roads(fields: dict[str, Any], conventions: FileConventions) -> dict[str, Any]:
    """The `fields`, after reading any roads that are given as a file or a data frame."""
    if not has_road_table(fields):
        return fields
    from irp_gym.readers import sheets

    return sheets.read_roads(fields, conventions)


def _match_roads(fields: dict[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    """The `fields`, with the roads that `_read_roads` has read put in the order of the places."""
    if not has_road_table(fields):
        return fields
    from irp_gym.readers import sheets

    return sheets.match_roads(fields, document)


def _is_meant_as_json(text: str, path: PathLike) -> bool:
    """Whether it is JSON, though perhaps faulty. A table's first heading may be in brackets too."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        return "{" in text or "\n" not in text.strip() or looks_like_json(text)
    return looks_like_json(text) or (text.lstrip()[:1] == "{" and suffix not in (".csv", ".tsv"))


def json_schema(problem: str | None = None) -> dict[str, Any]:
    """The JSON Schema of instance files: of one `problem`, or of them all."""
    types = document_types()
    if problem is not None:
        check_choice("problem", problem, types)
    names = [problem] if problem else list(types)
    chosen = [kind for name in names for kind in (types[name], *FAMILIES.get(name, {}).values())]
    schema = TypeAdapter(reduce(operator.or_, chosen)).json_schema()
    for kind in chosen:
        part = schema["$defs"][kind.__name__] if len(chosen) > 1 else schema
        tags = [name for name in ("format", "problem", "family") if name in kind.model_fields]
        part["required"] = [*tags, *part.get("required", [])]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


@cache
def _load_builtin(name: str) -> Instance | Generator:
    return parse_instance(read_json(_BUILTIN / f"{name}.json"), name)
