"""A matrix of roads with names along both edges, from a file or a data frame."""

import os
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irp_gym.errors import InputError, suggestion
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.files import PathLike
from irp_gym.readers.documents import ROAD_FIELDS as ROAD_FIELDS
from irp_gym.readers.documents import sites_in
from irp_gym.readers.sheets.numbers import read_numbers
from irp_gym.readers.sheets.reader import (
    MAX_COLUMNS,
    FileConventions,
    Sheet,
    as_text,
    name_key,
    words,
)
from irp_gym.readers.sheets.units import unit_named

_SITES = ("customers", "dump_sites", "satellites")  # In the order of an instance's matrices.
_PLAIN_CORNER = re.compile(
    r"(from ?(to)?|((name|place|site|location|customer|origin|distance|cost|road)s?|id|in|index"
    r"|unnamed 0)\b| )*"
)


@dataclass(frozen=True)
class RoadTable:
    """The `values` from each of the `origins` to each of the `destinations`, or NaN for none.

    `unit` is the unit of distance in the table's corner, if there is one.
    """

    source: PathLike
    origins: list[str]
    destinations: list[str]
    values: FloatArray
    unit: str | None = None

    def matrix_for(self, document: dict[str, Any]) -> list[list[float]]:
        """The matrix in the order of an instance's places. Other places are passed over."""
        names = [_name_of(site) for group in _SITES for site in sites_in(document, group)]
        names.insert(0, _name_of(document.get("depot")) or self._name_of_depot(names))
        if "" in names or len(set(map(name_key, names))) < len(names):
            raise InputError(f"{self.source}: to match it, each place needs a name of its own.")
        rows = self._positions(names, self.origins, "row")
        matrix = self.values[np.ix_(rows, self._positions(names, self.destinations, "column"))]
        np.fill_diagonal(matrix, 0)
        for origin, destination in np.argwhere(~(matrix >= 0))[:1]:
            road = f"from {names[origin]!r} to {names[destination]!r}"
            raise InputError(f"{self.source}: needs a plain number, 0 or more, {road}.")
        for origin, destination in np.argwhere((matrix == 0) & (matrix.T > 0))[:1]:
            road = f"from {names[origin]!r} to {names[destination]!r}"
            warnings.warn(
                f"{self.source}: the road {road} is 0, but not the way back.", stacklevel=2
            )
        return matrix.tolist()

    def _name_of_depot(self, sites: list[str]) -> str:
        """An unnamed depot is the one place that is left over, or else the one called Depot."""
        keys = set(map(name_key, sites))
        others = [name for name in self.origins if name_key(name) not in keys]
        return others[0] if len(others) == 1 else "Depot"

    def _positions(self, names: list[str], edge: list[str], what: str) -> list[int]:
        keys = list(map(name_key, edge))
        counts, positions = Counter(keys), {key: at for at, key in enumerate(keys)}
        for name in names:
            if counts[name_key(name)] > 1:
                raise InputError(f"{self.source}: has two {what}s for {name!r}. Keep one.")
            if not counts[name_key(name)]:
                raise InputError(
                    f"{self.source}: has no {what} for {name!r}. It needs the places' names along "
                    f"its top and down its left side. {suggestion(name, edge)[:200]}"
                )
        return [positions[name_key(name)] for name in names]


def _name_of(place: object) -> str:
    return as_text(place.get("name", "") if isinstance(place, dict) else getattr(place, "name", ""))


def read_roads(fields: dict[str, Any], conventions: FileConventions) -> dict[str, Any]:
    """The `fields`, with a `RoadTable` in place of the path or the data frame of any roads."""
    read = {}
    for name in fields.keys() & ROAD_FIELDS:
        if isinstance(source := fields[name], str | os.PathLike):
            read[name] = _from_file(source, replace(conventions, sheet=None))
        elif hasattr(source, "iloc") and hasattr(source, "columns"):
            read[name] = _from_frame(source, name)
    return fields | read


def match_roads(fields: dict[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    """The `fields`, with any `RoadTable` as a matrix for the places in them or in `document`."""
    tables = {name: each for name, each in fields.items() if isinstance(each, RoadTable)}
    return fields | {name: each.matrix_for(document | fields) for name, each in tables.items()}


def _from_file(path: PathLike, conventions: FileConventions) -> RoadTable:
    # The header is the row with the most names, which may be numbers after an empty corner.
    sheet = Sheet(path, lambda heading: not heading[:1].isdigit(), conventions)
    origins, *columns = sheet.columns(range(len(sheet.headings)), MAX_COLUMNS).values()
    for column in (origins, *columns):
        column.check_readable()
    return RoadTable(
        path,
        list(map(as_text, origins.cells)),
        [as_text(column.heading) for column in columns],
        np.array([read_numbers(column) for column in columns]).T,
        _unit_in_corner(origins.heading, path),
    )


def _unit_in_corner(corner: str, source: PathLike) -> str | None:
    """Any unit of distance in the top left cell. A warning names what else it may say."""
    units = {word: unit_named(word, "distance") for word in words(corner.replace("(", " ")).split()}
    if not _PLAIN_CORNER.fullmatch(" ".join(word for word in units if not units[word])):
        doubt = "is not understood. Each row is read as the roads from its place."
        warnings.warn(f"{source}: {corner[:40]!r}, in its corner, {doubt}", stacklevel=2)
    return next(filter(None, units.values()), None)


def _from_frame(frame: Any, field: str) -> RoadTable:
    import pandas as pd  # irp-gym does not require it, but whoever passes a data frame has it.

    if isinstance(frame.index, pd.RangeIndex) and frame.shape[1] == len(frame) + 1:
        frame = frame.set_index(frame.columns[0])  # As `read_csv` leaves a file's names.
    values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    origins, destinations = list(map(as_text, frame.index)), list(map(as_text, frame.columns))
    unit = _unit_in_corner(str(frame.index.name or ""), field)
    return RoadTable(field, origins, destinations, values, unit)
