"""From a table with a row for each customer to a tour or a fleet."""

import math
import re
import warnings
from typing import Any

import numpy as np

from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.files import PathLike
from irp_gym.laws import MAX_TANK_STEPS
from irp_gym.problems import PROBLEMS
from irp_gym.schema import COARSER, Instance
from irp_gym.sheets.columns import PLACE_FIELDS, ROW_FIELDS, USAGE_FIELDS, WHOLE_FIELDS, ShareOfTank

Row = dict[str, Any]

_GROUPS = {
    "tour": {"customer": "customers", "dump site": "dump_sites", "depot": "depot"},
    "fleet": {"customer": "customers", "satellite": "satellites", "depot": "depot"},
}
_NOT_FOR = {
    "customers": {"detour_cost"},
    "dump_sites": {"stockout_cost", "lateness_exponent", "minimum_delivery", "must_fill"},
}
_AMOUNTS = ("capacity", "initial_level", "minimum_delivery", "tanker_capacity", "vehicle_capacity")
_STEPS_IN_A_TANK = {"tour": 40, "fleet": 15}  # At least this many in the largest, by default.


def build_instance(rows: dict[int, Row], given: dict[str, Any], path: PathLike) -> Instance:
    """`given` has the instance's own fields, and values for the cells that are left empty."""
    given, present = dict(given), {field for row in rows.values() for field in row}
    is_fleet = {"vehicles", "vehicle_capacity"} & {*present, *given}
    check_choice(
        "problem", problem := given.pop("problem", "fleet" if is_fleet else "tour"), _GROUPS
    )
    instance_class, per_tank = PROBLEMS[problem].instance, (*ROW_FIELDS[problem], *USAGE_FIELDS)
    for name in given:
        check_choice(f"field of a {problem}", name, {*per_tank, *instance_class.model_fields})
    if unused := present - {"kind", *PLACE_FIELDS, *per_tank, *WHOLE_FIELDS[problem]}:
        warnings.warn(f"{path}: a {problem} does not use {sorted(unused)}", stacklevel=2)
    defaults = {name: _number(name, given.pop(name)) for name in per_tank if name in given}
    whole = _whole_fields(rows, [f for f in WHOLE_FIELDS[problem] if f not in given], path) | given

    groups: dict[str, dict[int, Row]] = {group: {} for group in _GROUPS[problem].values()}
    for line, row in rows.items():
        kind = row.get("kind", "depot" if row.get("name", "").casefold() == "depot" else "customer")
        kind = kind.casefold().replace("_", " ")
        check_choice(f"kind at {path}, line {line}:", kind, _GROUPS[problem])
        group = _GROUPS[problem][kind]
        fields = {*PLACE_FIELDS, *per_tank} - _NOT_FOR[group] if group in _NOT_FOR else PLACE_FIELDS
        if row.keys() - set(WHOLE_FIELDS[problem]):
            groups[group][line] = {k: v for k, v in (defaults | row).items() if k in fields}
    if len(depots := groups.pop("depot")) > 1:
        raise InputError(f"{path}: lines {list(depots)} are all depots. Keep one.")
    if depots:
        (whole["depot"],) = depots.values()
    tanks = {line: row for group in _NOT_FOR for line, row in groups.get(group, {}).items()}
    _check_complete(problem, groups["customers"], tanks, whole, path)
    _put_on_grid(list(tanks.values()), whole, problem, path)
    for line, tank in tanks.items():
        _gather_law(tank, problem, whole["unit"], f"{path}: line {line}")
    try:
        return instance_class.parse(
            whole | {name: list(group.values()) for name, group in groups.items()}
        )
    except InputError as error:
        place = r"\b(customers|dump_sites|satellites)\[(\d+)\](?:\.level\b)?([.:]) ?"
        message = re.sub(place, lambda m: f"line {list(groups[m[1]])[int(m[2])]}: ", str(error))
        raise type(error)(f"{path}: {message}") from None


def _number(name: str, value: Any) -> Any:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{name} must be a plain number, not {value!r}.")
    return value


def _whole_fields(rows: dict[int, Row], fields: list[str], path: PathLike) -> dict[str, Any]:
    whole = {}
    for field in fields:
        values = {row[field] for row in rows.values() if field in row}
        if len(values) > 1:
            raise InputError(
                f"{path}: {field} is one value for all rows, not {sorted(values)[:3]}."
            )
        if values:
            (whole[field],) = values
    return whole


def _check_complete(
    problem: str, customers: dict[int, Row], tanks: dict[int, Row], whole: Row, path: PathLike
) -> None:
    if not customers:
        raise InputError(f"{path}: has no customers under its header.")
    needed = ["capacity", "mean_usage", "variance"]
    if problem == "tour":
        has_roads = {"depot", "travel_costs", "distances"} & whole.keys()
        needed += ["days", "refill_point", "stockout_cost", *["visit_cost"] * (not has_roads)]
        missing = [field for field in ("tanker_capacity", "tour_cost") if field not in whole]
    else:
        missing = [field for field in ("vehicles", "vehicle_capacity") if field not in whole]
        missing += ["discount"] * (not {"discount", "objective"} & whole.keys())
        priced = any({"stockout_cost", "shortage_cost"} & row.keys() for row in customers.values())
        missing += ["stockout_cost"] * (not priced)
    for field in needed:
        rows = customers if field == "stockout_cost" else tanks
        names = {"variance", "std"} if field == "variance" else {field}
        lacking = [line for line, row in rows.items() if not names & row.keys()]
        if len(lacking) == len(rows):
            missing.append(field)
        elif lacking:
            cure = f"Fill it in, or pass --with {field}=VALUE for all empty cells."
            raise InputError(f"{path}: line {lacking[0]}: {field} is empty. {cure}")
    if missing:
        options = " ".join(f"--with {field}=VALUE" for field in missing)
        raise InputError(
            f"{path}: a {problem} needs more. Add these as columns, or pass: {options}"
        )
    if problem == "fleet" and not {"depot", "travel_costs", "distances"} & whole.keys():
        raise InputError(f"{path}: a fleet needs coordinates, and a row named Depot with its own.")


def _put_on_grid(tanks: list[Row], whole: Row, problem: str, path: PathLike) -> None:
    """Choose a unit if there is none, and round the amounts to it, saying so."""
    for tank in tanks:
        tank |= {k: v * tank["capacity"] for k, v in tank.items() if isinstance(v, ShareOfTank)}
    cells = [(row, field) for row in (*tanks, whole) for field in _AMOUNTS if field in row]
    amounts = np.array([_number(field, row[field]) for row, field in cells], float)
    if "unit" not in whole:
        largest = min(max(1e-6, *(tank["capacity"] for tank in tanks)), 1e15)
        coarsest = largest / _STEPS_IN_A_TANK[problem]
        powers = 10.0 ** (math.floor(math.log10(coarsest)) - np.arange(2))
        units = [
            round(u, 12) for u in np.outer(powers, [5, 2.5, 2, 1]).ravel().tolist() if u <= coarsest
        ]
        whole["unit"] = next((u for u in units if _on_grid(amounts, u).all()), units[0])
    if (unit := _number("unit", whole["unit"])) < 1e-12:
        raise InputError(f"{path}: unit must be above 0.")
    moved = []
    for (row, field), fits in zip(cells, _on_grid(amounts, unit), strict=True):
        if not fits and row[field] > 0:
            rounded = round(max(round(row[field] / unit), field.endswith("capacity")) * unit, 12)
            moved.append(f"{row[field]:g} to {rounded:g}")
            row[field] = rounded
    if moved:
        for tank in tanks:
            if 0 < tank.get("last_level", 0) - tank["capacity"] < unit / 2 + 1e-9:
                tank["last_level"] = tank["capacity"]
        shown = ", ".join(list(dict.fromkeys(moved))[:4])
        message = f"{path}: amounts are rounded to the unit, {unit:g}, such as {shown}."
        warnings.warn(f"{message} To change that, pass --with unit=VALUE.", stacklevel=2)


def _on_grid(amounts: Any, unit: float) -> Any:
    return np.abs(amounts / unit - np.rint(amounts / unit)) <= 1e-7


def _gather_law(tank: Row, problem: str, unit: float, place: str) -> None:
    for field in USAGE_FIELDS:
        if not 0 <= tank.get(field, 0) <= 1e15:
            raise InputError(f"{place}: {field} must be from 0 to 1e15, not {tank[field]:g}.")
    std = tank.pop("std", None)
    tank.setdefault("variance", None if std is None else std**2)
    law = {k: tank.pop(k) for k in ("mean_usage", "variance", "days", "last_level") if k in tank}
    if problem == "tour":
        tank["level"] = law
    else:
        tank["usage"] = _daily_usage(law["mean_usage"], law["variance"], unit, place)


def _daily_usage(mean: float, variance: float, unit: float, place: str) -> dict[str, list[float]]:
    """A gamma law with this mean and variance. Each amount is split between its two grid points.

    That keeps the mean, where a truncated normal would overstate it for irregular usage.
    """
    from scipy.special import gammaincc, gammainccinv

    shape = min(mean**2 / variance, 1e12) if variance and mean else 1e12
    scale = max(mean, 1e-300) / shape
    top = max(gammainccinv(shape + 1, 1e-9) * scale / unit, 0)
    check_size(f"{place}: usage, in grid steps", top, MAX_TANK_STEPS, COARSER)
    points = np.arange(-1, math.ceil(top) + 2) * unit
    with np.errstate(over="ignore"):
        scaled = np.maximum(points, 0) / scale
    beyond = mean * gammaincc(shape + 1, scaled) - points * gammaincc(shape, scaled)  # E[(U - x)+]
    mass = np.diff(beyond, 2) / unit
    kept = mass > 1e-11
    return {
        "values": points[1:-1][kept].tolist(),
        "probabilities": (mass[kept] / mass[kept].sum()).tolist(),
    }
