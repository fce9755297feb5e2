"""Fitting a whole log, and turning the fit into a customer table."""

import re
import warnings
from dataclasses import dataclass, field, fields
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from irp_gym.errors import InputError, suggestion
from irp_gym.files import PathLike
from irp_gym.logs.estimation import Gaps, from_deliveries, from_readings, is_seasonal
from irp_gym.logs.reading import Skipped, read_log
from irp_gym.schema import Instance
from irp_gym.sheets.columns import ShareOfTank, read_rows
from irp_gym.sheets.customers import build_instance
from irp_gym.sheets.reader import Spelling, name_key
from irp_gym.sheets.writer import check_table, write_table
from irp_gym.text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAST_GAPS = 5
MOST_PLOTTED = 12


@dataclass(frozen=True)
class TankFit:
    """One tank's usage per day, with standard errors. What the data cannot give is None.

    Attributes
    ----------
    days
        The median time between deliveries. None for readings.
    sensor_noise
        The standard deviation of a reading's error. None for deliveries.
    intervals
        How many gaps between entries the fit rests on.
    flags
        "too little data" or "seasonal", if they apply.
    """

    name: str
    mean_usage: float | None
    variance: float | None
    mean_usage_error: float | None
    variance_error: float | None
    days: float | None
    sensor_noise: float | None
    intervals: int
    flags: tuple[str, ...]
    gaps: Gaps = field(repr=False, compare=False)


@dataclass(frozen=True)
class LogFit:
    """Every tank's fit, the `columns` that were read, and the rows `skipped` and `merged`."""

    tanks: list[TankFit]
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int
    spelling: Spelling  # For the table of sizes, which is likely to be saved as the log was.

    def as_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(TankFit) if each.name != "gaps"]
        return {
            "tanks": [{name: getattr(tank, name) for name in names} for tank in self.tanks],
            "columns": self.columns,
            "skipped": [each._asdict() for each in self.skipped],
            "merged": self.merged,
        }

    def instance(self, sizes: PathLike, **given: Any) -> Instance:
        """The tanks in the customer table `sizes`, with their fitted usage, as an instance."""
        return build_instance(self._joined(sizes), given, sizes)

    def save(
        self, path: PathLike, sizes: PathLike | None = None, *, overwrite: bool = False
    ) -> None:
        """Write a customer table: the rows of `sizes`, or else every tank with no capacity yet."""
        check_table(path, overwrite)
        rows: list[dict[str, Any]]
        if sizes is None:
            rows = [{"name": tank.name, "capacity": None} | _usage(tank) for tank in self.tanks]
        else:
            rows = list(self._joined(sizes).values())
        notes = {name_key(tank.name): ", ".join(tank.flags) for tank in self.tanks}
        header = list(dict.fromkeys(name for row in rows for name in row))
        lines = [
            [*(_cell(row.get(name)) for name in header), notes.get(name_key(row.get("name", "")))]
            for row in rows
        ]
        write_table(path, [[*header, "notes"], *lines])

    def _joined(self, sizes: PathLike) -> dict[int, dict[str, Any]]:
        by_name = {name_key(tank.name): tank for tank in self.tanks}
        rows = read_rows(sizes, self.spelling)
        for line, row in rows.items():
            name = row.get("name", "")
            if tank := by_name.get(name_key(name)):
                row |= {key: value for key, value in _usage(tank).items() if key not in row}
                if tank.flags:
                    warnings.warn(
                        f"{name}: its fit is flagged: {', '.join(tank.flags)}.", stacklevel=3
                    )
            elif "capacity" in row and "mean_usage" not in row:
                hint = suggestion(name, list(by_name)[:50])
                raise InputError(f"{sizes}: line {line}: the log has no tank {name!r}. {hint}")
        return rows

    def draw(self, figure: "Figure") -> None:
        """For the tanks with most data: usage so far, the fitted line, and the model's 95% band."""
        fitted = (tank for tank in self.tanks if tank.intervals)
        shown = sorted(fitted, key=lambda tank: -tank.intervals)[:MOST_PLOTTED]
        across = min(len(shown), 3)
        for at, tank in enumerate(shown, 1):
            axes = figure.add_subplot(-(-len(shown) // across), across, at)
            some = slice(None, None, -(-tank.intervals // 2000))
            days, used = tank.gaps.days.cumsum()[some], tank.gaps.used.cumsum()[some]
            line, band = (tank.mean_usage or 0) * days, 1.96 * np.sqrt((tank.variance or 0) * days)
            axes.fill_between(days, line - band, line + band, color="C1", alpha=0.25, linewidth=0)
            axes.plot(days, line, "C1", days, used, "C0.", markersize=2, linewidth=1)
            since = date.fromordinal(int(tank.gaps.ends[0] - tank.gaps.days[0]))
            axes.set_title(plot_label(", ".join([tank.name[:30], *tank.flags])), fontsize=10)
            axes.set(xlabel=f"days of data, from {since}", ylabel="usage so far")
        if len(shown) < len(self.tanks):
            figure.suptitle(f"The {len(shown)} of {len(self.tanks)} tanks with the most data")


def _usage(tank: TankFit) -> dict[str, Any]:
    figures = {name: getattr(tank, name) for name in ("mean_usage", "variance", "days")}
    return {name: float(f"{value:.6g}") for name, value in figures.items() if value is not None}


def _cell(value: Any) -> Any:
    return f"{value * 100:.10g}%" if isinstance(value, ShareOfTank) else value


def fit_log(
    path: PathLike,
    *,
    tank: str | None = None,
    date: str | None = None,
    amount: str | None = None,
    level: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> LogFit:
    """Estimate each tank's mean usage and variance per day from a CSV, TSV or xlsx log.

    Parameters
    ----------
    tank, date, amount, level
        The columns, where their names do not tell. `amount` is for deliveries that fill the
        tank, and `level` for readings. `tank="none"` says that the log is of a single tank.
    encoding, decimal, dates, sheet
        To settle what a file leaves open. `dates` is "day-first", "month-first" or "year-first".
    """
    roles = {"tank": tank, "date": date, "amount": amount, "level": level}
    told = {role: heading for role, heading in roles.items() if heading is not None}
    log = read_log(path, told, Spelling(encoding, decimal, dates, sheet))
    fits = []
    for name in sorted(log.tanks, key=_natural_order):
        gaps, found = (from_readings if log.readings else from_deliveries)(*log.tanks[name])
        count = len(gaps.days)
        flags = {"too little data": count < LEAST_GAPS, "seasonal": is_seasonal(gaps)}
        days = float(np.median(gaps.days)) if count and not log.readings else None
        noise = found.noise**0.5 if log.readings else None
        raised = tuple(flag for flag, applies in flags.items() if applies)
        fits.append(TankFit(name, *found[:4], days, noise, count, raised, gaps))
    return LogFit(fits, log.columns, log.skipped, log.merged, Spelling(encoding, decimal))


def _natural_order(name: str) -> str:
    """Tank 2 comes before Tank 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
