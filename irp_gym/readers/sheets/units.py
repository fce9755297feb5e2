"""The units that a customer table states, as in `service_time (min)` or `120 gal`.

Times and distances are converted. Measures of product and currencies must agree, since a gallon or
a dollar has several sizes. Anything else in a heading's brackets is named in a warning.
"""

import re
import warnings
from collections.abc import Collection, Iterable
from typing import Any, TypeAlias

from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike
from irp_gym.readers.sheets.numbers import measure_in
from irp_gym.readers.sheets.reader import LONGEST_HEADING, Column

Units: TypeAlias = dict[str, str]
"""A column's unit for each dimension that it states, such as `{"time": "minutes"}`."""

_SIZES = {  # In hours, or in kilometres.
    **{"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1, "days": 24},
    **{"feet": 0.0003048, "metres": 0.001, "kilometres": 1, "miles": 1.609344},
}
_SPELLINGS = {  # A unit's name, and then its other spellings.
    "time": (
        "seconds second secs sec s",
        "minutes minute mins min m",
        "hours hour hrs hr h",
        "days day d",
    ),
    "distance": (
        "feet foot ft",
        "metres metre meters meter m",
        "kilometres kilometre kilometers kilometer kms km",
        "miles mile mi",
    ),
    "money": ("dollars dollar usd $", "euros euro eur €", "sterling gbp £", "yen jpy ¥"),
    "product": (
        "tonnes tonne t",
        "tons ton",
        "barrels barrel bbl",
        "hectolitres hl",
        "kilolitres kl",
    ),
}
_FILLERS = re.compile(
    r"per|cent|percent(age)?|pct|share|an?|each|in|of|us|tank|capacity|days?|d|daily|stop|visit"
    r"|trip|cost|units?|squared|²|2|deg(rees)?"
)
_DIMENSIONS = {  # The power of each dimension in a field, in the order in which they are written.
    **{
        field: {"time": 1}
        for field in ("service_time", "shift_length", "reload_time", "day_length")
    },
    **{field: {"distance": 1} for field in ("x", "y")},
    **{field: {"money": 1, "product": -1} for field in ("shortage_cost", "holding_cost")},
    "speed": {"distance": 1, "time": -1},
    "cost_per_distance": {"money": 1, "distance": -1},
    "time_charge": {"money": 1},
}
_BY_THE_DAY = (
    *("mean_usage", "variance", "std", "days", "holding_cost", "level_costs", "discount"),
    *("supply", "fixed_cost"),
)
_OTHER_PERIOD = re.compile(r"hour|week|month|year|annual|/ ?(h|wk|mo|yr?)\b", re.IGNORECASE)


def unit_named(word: str, dimension: str) -> str | None:
    """The unit of this `dimension` that a `word` spells, if any."""
    for spellings in map(str.split, _SPELLINGS[dimension]):
        if word.casefold() in spellings:
            return spellings[0]
    if dimension == "money":
        is_a_word = measure_in(word) or _FILLERS.fullmatch(word.casefold())
        return word if re.fullmatch("[A-Z]{3}", word) and not is_a_word else None
    return measure_in(word) if dimension == "product" else None


def read_units(field: str, column: Column, is_an_amount: bool) -> Units:
    """The units in the brackets of a column's heading, or else beside its numbers."""
    path, heading = column.sheet.path, column.heading[:LONGEST_HEADING]
    if field in _BY_THE_DAY and _OTHER_PERIOD.search(heading):
        raise InputError(f"{path}: {heading!r} is not by the day. Convert it to days.")
    usual = ["product"] if is_an_amount else ["money"] if field.endswith("_cost") else []
    if field == "level_costs":  # Its heading may give the two in either order.
        usual = ["product", "money", "product"]
    dimensions = list(_DIMENSIONS.get(field, usual))
    units = units_in_brackets(column, dimensions)
    for dimension in {"money", "product"}.intersection(dimensions):
        if found := _with_cells(units.get(dimension), column, dimension):
            units[dimension] = found
    return units


def units_in_brackets(column: Column, dimensions: list[str]) -> Units:
    """A heading's units for some `dimensions`, in their order. Other words get a warning."""
    text = " ".join(re.findall(r"[(\[](.*?)[)\]]", heading := column.heading[:LONGEST_HEADING]))
    text = re.sub(r"(?i)\bk(?:ph|mh|mph)\b", "km h", re.sub(r"(?i)\bmph\b", "mi h", text))
    units = {}
    for word in re.findall(r"[^\W²]+|[$€£¥]", text):
        for at, dimension in enumerate(dimensions):
            if unit := unit_named(word, dimension):
                units[dimension], dimensions = unit, dimensions[at + 1 :]
                break
        else:
            if not _FILLERS.fullmatch(word.casefold()):
                doubt = (
                    f"{word!r} in the heading {heading!r} is not understood, and is passed over."
                )
                warnings.warn(f"{column.sheet.path}: {doubt}", stacklevel=4)
    return units


def _with_cells(in_heading: str | None, column: Column, dimension: str) -> str | None:
    """A column's currency or measure of product, which its cells may state too."""
    signs = set(re.findall(r"[$€£¥]|[^\W\d]\w*", " ".join(map(str, column.cells))))
    in_cells = sorted(set(filter(None, (unit_named(sign, dimension) for sign in signs))))
    if len(in_cells) > 1:
        doubt = f"{column.heading!r} has both {' and '.join(in_cells)}, which are not converted."
        warnings.warn(f"{column.sheet.path}: {doubt}", stacklevel=4)
        return in_heading
    stated = [(repr(column.heading), in_heading), *(("a cell of it", unit) for unit in in_cells)]
    return one_unit(stated, column.sheet.path)


def one_unit(stated: Iterable[tuple[str, str | None]], path: PathLike) -> str | None:
    """The unit in some pairs of a source and its unit, if any. Two units are refused."""
    sources = {unit: source for source, unit in stated if unit}
    if len(sources) > 1:
        first, second, *_ = (f"{source} is in {unit}" for unit, source in sources.items())
        raise InputError(
            f"{path}: two figures differ in measure: {first}, but {second}. Convert one."
        )
    return next(iter(sources), None)


def stated_in(units: dict[str, Units], dimension: str) -> dict[str, str]:
    """The fields that state a unit of this `dimension`, with those units."""
    return {field: own[dimension] for field, own in units.items() if dimension in own}


def heading_for(field: str, units: Units) -> str:
    """A heading that keeps the column's units of time and distance."""
    kept = [
        unit if _DIMENSIONS[field][dimension] > 0 else f"per {unit.removesuffix('s')}"
        for dimension, unit in units.items()
        if unit in _SIZES
    ]
    return f"{field} ({' '.join(kept)})" if kept else field


def convert(
    rows: Collection[dict[str, Any]],
    units: dict[str, Units],
    given: Iterable[str],
    of_the_roads: str | None,
    path: PathLike,
) -> None:
    """Put the `rows` in one unit of time, and in the unit of distance `of_the_roads`, in place.

    If the roads have no unit, there is none to convert to. The `given` fields have no units.
    """
    times, distances = stated_in(units, "time"), stated_in(units, "distance")
    present = {*given, *(field for row in rows for field in row)}
    common = {
        "time": "hours" if len(set(times.values())) > 1 else next(iter(times.values()), None),
        "distance": of_the_roads or one_unit(distances.items(), path),
    }
    for dimension, stated in (("time", times), ("distance", distances)):
        if not (unit := common[dimension]) or not stated:
            continue
        for field, own in stated.items():
            factor = (_SIZES[own] / _SIZES[unit]) ** _DIMENSIONS[field][dimension]
            for row in (row for row in rows if field in row and own != unit):
                row[field] *= factor
        bare = (present - stated.keys() | set(given)) - {"x", "y"}
        bare = {field for field in bare if dimension in _DIMENSIONS.get(field, ())}
        if dimension == "distance" and set(stated.values()) == {unit}:  # Nothing was converted.
            bare = {"distances"}.intersection(() if of_the_roads else given)
        if bare:
            doubt = f"{sorted(bare)} state no unit of {dimension}, and are taken in {unit}."
            warnings.warn(f"{path}: {doubt}", stacklevel=3)
