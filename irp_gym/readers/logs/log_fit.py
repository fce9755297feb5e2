"""The fit of a whole log, as its user gets it, and how that becomes a customer table."""

import warnings
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from irp_gym.errors import InputError, suggestion
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.table_files import check_table, write_table
from irp_gym.instances.schema import Instance
from irp_gym.readers.logs.cycles.plotting import draw_patterns, titled_patterns
from irp_gym.readers.logs.plotting import draw_fits
from irp_gym.readers.logs.reading import Skipped
from irp_gym.readers.logs.tank_fit import TankFit
from irp_gym.readers.sheets.columns import (
    FACTOR_FIELDS,
    USAGE_FIELDS,
    CustomerTable,
    Row,
    ShareOfTank,
    kind_of,
    problem_of_table,
    read_rows,
)
from irp_gym.readers.sheets.customers import build_instance
from irp_gym.readers.sheets.reader import FileConventions, name_key
from irp_gym.readers.sheets.roads import read_roads
from irp_gym.readers.sheets.units import heading_for, one_unit, stated_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {"amount": "deliveries", "level": "readings", "usage": "usage"}  # By the column's role.
_OVERFULL = 1.25  # An entry of more than this many tankfuls suggests another measure.


@dataclass(frozen=True)
class LogFit:
    """The result of `fit_log`: every tank's fitted usage, and how the log was read.

    Attributes
    ----------
    tanks
        A `TankFit` for each tank, in the order of their names.
    columns
        The heading that was read for each role: the date, one of amount, level and usage, and
        perhaps the time and the tank.
    skipped
        The rows that were left out, by reason.
    merged
        The number of rows that were joined with another.
    date_order
        "day-first", "month-first", "year-first", or "serial" for counts of days or seconds.
    sought_patterns
        Whether patterns by weekday and by month were asked for.
    unused
        The headings of the columns that played no part.
    measure
        Such as "gallons", if the log states it.
    """

    tanks: list[TankFit]
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int
    spelling: FileConventions  # For the table of sizes, which is likely to be saved as the log was.
    date_order: str = ""
    sought_patterns: bool = False
    unused: tuple[str, ...] = ()
    measure: str | None = None

    @property
    def kind(self) -> str:
        """What the log was read as: "deliveries", "readings" or "usage"."""
        return next(kind for role, kind in _KINDS.items() if role in self.columns)

    def as_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(TankFit) if each.repr]
        tanks = [{name: getattr(tank, name) for name in names} for tank in self.tanks]
        for figures, tank in zip(tanks, self.tanks, strict=True):
            if self.sought_patterns:
                figures |= dict.fromkeys(FACTOR_FIELDS)
                figures |= {name: asdict(each) for name, each in tank.patterns.items()}
        return {
            "kind": self.kind,
            "columns": self.columns,
            "date_order": self.date_order,
            "tank_count": len(self.tanks),
            "tanks": tanks,
            "skipped": [each._asdict() for each in self.skipped],
            "merged": self.merged,
            "unused": list(self.unused),
        }

    def sized(self, sizes: PathLike) -> "LogFit":
        """The same fit, with shares of a tank turned into amounts by the capacities in `sizes`."""
        if not any(tank.in_shares for tank in self.tanks):
            return self
        rows = _sites(read_rows(sizes, self.spelling)).values()
        capacities = {name_key(row.get("name", "")): row.get("capacity") for row in rows}
        tanks = [
            tank.sized(capacity) if (capacity := capacities.get(name_key(tank.name))) else tank
            for tank in self.tanks
        ]
        return replace(self, tanks=tanks)

    def instance(self, sizes: PathLike, **given: Any) -> Instance:
        """Build an instance from the customer table at the path `sizes`, with the fitted usage.

        The table gives what a log lacks, such as each tank's capacity. Keywords give further fields
        of the instance, as they do for `load_instance`.
        """
        table = self._join_with_sizes(sizes, given)
        return build_instance(table, read_roads(given, self.spelling), sizes)

    def save(
        self, path: PathLike, sizes: PathLike | None = None, *, overwrite: bool = False
    ) -> None:
        """Write a customer table with the fitted usage to `path`.

        It has the rows of the customer table `sizes`, if that is given. Otherwise it has a row for
        every tank, with the capacity left empty.
        """
        check_table(path, overwrite)
        rows: list[dict[str, Any]]
        units = {}
        if sizes is None:
            rows = [
                {"name": tank.name, "capacity": None} | _usage_cells(tank) for tank in self.tanks
            ]
        else:
            table = self._join_with_sizes(sizes)
            rows, units = list(table.values()), table.units
        notes = {name_key(tank.name): _notes(tank) for tank in self.tanks}
        header = list(dict.fromkeys(name for row in rows for name in row))
        lines = [
            [*(_cell(row.get(name)) for name in header), notes.get(name_key(row.get("name", "")))]
            for row in rows
        ]
        headings = (heading_for(name, units.get(name, {})) for name in header)
        write_table(path, [[*headings, "notes"], *lines])

    def _join_with_sizes(
        self, sizes: PathLike, fields: dict[str, Any] | None = None
    ) -> CustomerTable:
        """The customer table `sizes`, with the fit where its rows lack a usage.

        The `fields` of an instance show whether it is a tour, which alone needs the fit's `days`.
        """
        by_name = {name_key(tank.name): tank for tank in self.tanks}
        rows = read_rows(sizes, self.spelling, given=fields)
        one_unit([("the log", self.measure), *stated_in(rows.units, "product").items()], sizes)
        if by_name.keys().isdisjoint(name_key(row.get("name", "")) for row in rows.values()):
            warnings.warn(f"{sizes}: names none of the log's tanks.", stacklevel=3)
        kinds = map(kind_of, rows.values())
        needs_days = fields is None or problem_of_table(rows.units, fields, kinds) == "tour"
        for line, row in _sites(rows).items():
            name = row.get("name", "")
            if tank := by_name.get(name_key(name)):
                if capacity := row.get("capacity"):
                    tank = tank.sized(capacity)
                    _check_capacity(tank, capacity, self.kind)
                if stated := [field for field in USAGE_FIELDS if field in row]:
                    kept = f"{sizes} gives its {' and '.join(stated)}"
                    warnings.warn(f"{name}: {kept}. Clear that to use the fit.", stacklevel=3)
                given = set(row) if needs_days else {*row, "days"}
                for together in (("variance", "std"), *FACTOR_FIELDS.values()):
                    given |= set(together) if given.intersection(together) else set()
                row |= {key: value for key, value in _usage_cells(tank).items() if key not in given}
                if tank.flags:
                    warnings.warn(
                        f"{name}: its fit is flagged: {', '.join(tank.flags)}.", stacklevel=3
                    )
            elif "capacity" in row and "mean_usage" not in row:
                hint = suggestion(name, list(by_name)[:50])
                raise InputError(f"{sizes}: line {line}: the log has no tank {name!r}. {hint}")
        return rows

    def draw(self, figure: "Figure") -> None:
        """Plot the fits of the tanks that have most data, on a Matplotlib figure.

        Each panel has the cumulative usage, the fitted line, and the model's 95% band. If any
        patterns were fitted, it draws those instead.
        """
        draw = draw_patterns if any(tank.patterns for tank in self.tanks) else draw_fits
        draw(figure, self.tanks)

    @property
    def panels(self) -> int:
        """About how many panels `draw` needs."""
        return len(titled_patterns(self.tanks)) or len(self.tanks)


def _sites(rows: CustomerTable) -> dict[int, Row]:
    """The rows without the vehicles, which have a name and a capacity but no tank."""
    return {line: row for line, row in rows.items() if kind_of(row) != "vehicle"}


def _notes(tank: TankFit) -> str:
    shared = [f"shared {name}" for name, pattern in tank.patterns.items() if pattern.is_shared]
    return ", ".join([*tank.flags, *shared])


def _usage_cells(tank: TankFit) -> dict[str, Any]:
    """A customer table's cells. Shares of a tank stay percentages until it has a capacity."""
    figures = {"mean_usage": tank.mean_usage, "variance": tank.variance, "days": tank.days}
    cells = {name: float(f"{value:.6g}") for name, value in figures.items() if value is not None}
    if tank.in_shares and "mean_usage" in cells:
        cells["mean_usage"] = ShareOfTank(cells["mean_usage"])
    if tank.in_shares and "variance" in cells:
        cells["std"] = ShareOfTank(f"{cells.pop('variance') ** 0.5:.6g}")
    for name, pattern in tank.patterns.items():
        cells |= zip(FACTOR_FIELDS[name], (round(each, 4) for each in pattern.factors), strict=True)
    return cells


def _check_capacity(tank: TankFit, capacity: float, kind: str) -> None:
    """Warn where the log and the table of sizes seem to be in different measures."""
    if tank.largest_entry > _OVERFULL * capacity:
        doubt = "Are both in the same measure?"
    elif kind == "readings" and tank.largest_entry <= min(100, capacity / 4):
        doubt = "If they are percentages, add (%) to their heading."
    else:
        return
    sizes = f"its {kind} reach {tank.largest_entry:,.6g}, in a tank of {capacity:,.6g}"
    warnings.warn(f"{tank.name}: {sizes}. {doubt}", stacklevel=4)


def _cell(value: str | float | None) -> str | float | None:
    return f"{value * 100:.10g}%" if isinstance(value, ShareOfTank) else value
