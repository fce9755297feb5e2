"""The kinds of document that a file can hold. Each problem adds its own when it is registered."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irp_gym.errors import InputError, suggestion
from irp_gym.helpers.files import PathLike, check_format
from irp_gym.instances.schema import FORMAT, Document, Generator, Instance


@dataclass(frozen=True)
class TableForm:
    """How a problem's customer table differs from a fleet's.

    Attributes
    ----------
    tank_fields, yes_or_no
        The columns that describe a tank, beside its place and usage; and those that are switches.
    own_cost
        The column that stands in place of a fleet's stockout and shortage costs. It is what tells
        the two tables apart.
    template
        The CSV file that `irp template` copies.
    """

    tank_fields: tuple[str, ...]
    own_cost: str
    yes_or_no: tuple[str, ...]
    template: Path


TABLE_FORMS: dict[str, TableForm] = {}
INSTANCE_TYPES: dict[str, type[Instance]] = {}
GENERATOR_TYPES: dict[str, type[Generator]] = {}
# A problem's further generators, by the fields `problem` and `family` of their files.
FAMILIES: dict[str, dict[str, type[Generator]]] = {}


def document_types() -> dict[str, type[Instance] | type[Generator]]:
    """The class for each value of a file's `problem` field."""
    return {**INSTANCE_TYPES, **GENERATOR_TYPES}


def problem_name(document: Document) -> str:
    """The problem that an instance or a generator belongs to, such as `"tour"`."""
    return document.problem.removesuffix("-generator")


def parse_instance(data: dict[str, Any], source: PathLike) -> Instance | Generator:
    """Validate the contents of an instance file."""
    check_format(data, source, FORMAT)
    types, problem = document_types(), data.get("problem")
    if not isinstance(problem, str) or problem not in types:
        fault = "is missing" if problem is None else f"{problem!r} is unknown"
        raise InputError(f"{source}: problem: {fault}. {suggestion(str(problem), types)}")
    if "family" in data and (families := FAMILIES.get(problem)):
        if (family := str(data["family"])) not in families:
            hint = suggestion(family, families)
            raise InputError(f"{source}: family: {family!r} is unknown. {hint}")
        return families[family].parse(data, source)
    return types[problem].parse(data, source)
