"""A fleet's types of vehicle in a customer table, and the cells that name those that may call."""

from irp_gym.errors import InputError, suggestion
from irp_gym.helpers.files import PathLike
from irp_gym.instances.schema import Record
from irp_gym.readers.sheets.columns import Row, kind_of
from irp_gym.readers.sheets.numbers import is_empty
from irp_gym.readers.sheets.reader import as_text, name_key

# In a vehicle's row, these would seem to be its own, but they hold for the whole fleet.
_SHARED = (
    "vehicle_cost",
    "cost_per_distance",
    "speed",
    "shift_length",
    "reload_time",
    "supply",
    "day_length",
)


def stated_types(types: dict[int, Row], whole: Row, path: PathLike) -> dict[str, Row]:
    """The types by the place that states each: copies of those in `whole`, or else the table's."""
    if "vehicle_types" not in whole:
        return {f"line {line}": each for line, each in types.items()}
    given = whole["vehicle_types"]
    if not isinstance(given, list | tuple) or not all(isinstance(t, dict | Record) for t in given):
        example = '[{name="van",count=2,capacity=20}]'
        raise InputError(f"{path}: vehicle_types must be a list such as {example}, not {given!r}.")
    return {f"vehicle_types[{at}]": dict(each) for at, each in enumerate(given)}


def check_fields_beside_types(rows: dict[int, Row], given: Row, path: PathLike) -> None:
    """Refuse a second statement of the vehicles, and a fleet's field in only some types' rows."""
    places = {f"{path}: line {line}": row for line, row in rows.items()} | {str(path): given}
    vehicles = {place: row for place, row in places.items() if kind_of(row) == "vehicle"}
    for place, row in places.items():
        for field in ("vehicles", "vehicle_capacity"):
            if row.get(field) is not None:
                cure = "Leave it out, and give each type its count and capacity."
                raise InputError(f"{place}: {field} cannot stand beside vehicle types. {cure}")
    for field in _SHARED:
        if 0 < len(filled := [at for at in vehicles if field in vehicles[at]]) < len(vehicles):
            raise InputError(
                f"{filled[0]}: {field} holds for all vehicles, so put it in the depot's row. A "
                "type's own costs are fixed_cost and travel_factor."
            )


def admit_types(customers: dict[int, Row], types: dict[str, Row], path: PathLike) -> None:
    """Turn each customer's cell of `vehicle_types` into a list of the types' names, in place."""
    names: dict[str, str] = {}
    for place, each in types.items():
        if _key(name := str(each.get("name", ""))) in names:
            raise InputError(f"{path}: {place}: name: another type is named {name!r}.")
        if not name:
            raise InputError(f"{path}: {place}: name is empty. Each type of vehicle needs one.")
        names[_key(name)] = name
    for line, row in customers.items():
        admitted = _names_in(row.pop("vehicle_types", ""), names)
        if unknown := [name for name in admitted if _key(name) not in names]:
            raise InputError(
                f"{path}: line {line}: vehicle_types: {unknown[0][:40]!r} is unknown. "
                f"{suggestion(unknown[0], names.values())} An empty cell admits all types."
            )
        if admitted:
            row["vehicle_types"] = list(dict.fromkeys(names[_key(name)] for name in admitted))


def _names_in(text: str, names: dict[str, str]) -> list[str]:
    """The names between semicolons or commas. One of the known `names` may hold a comma."""
    if _key(text) in names:
        return [text]
    if is_empty(text) and _key(text) != "none":  # Whoever writes "none" does not mean all.
        return []
    parts = [[part] if _key(part) in names else part.split(",") for part in text.split(";")]
    return [name.strip() for part in parts for name in part if name.strip()]


def _key(name: str) -> str:
    return name_key(as_text(name))
