"""From the mean and variance in a customer table to distributions on the instance's grid.

A tour needs the distribution of each tank's level on arrival, and a fleet that of a day's usage.
Putting a distribution on a grid adds to its variance. That is called widening here, and the user
is warned where it is large.
"""

import datetime
import warnings
from typing import NamedTuple

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.gamma import TOLERATED_WIDENING, Gamma
from irp_gym.instances.schema import COARSER
from irp_gym.readers.sheets.columns import USAGE_FIELDS, Row
from irp_gym.readers.sheets.factors import take_factors, usage_before
from irp_gym.readers.sheets.grid import round_units

_NEGLIGIBLE_WIDENING = 1e-5  # In squared steps. It allows for floating-point error.


class _Widening(NamedTuple):
    """A table's line, with the variance that it states and the one that the grid gives it."""

    line: int
    stated: float
    on_grid: float


def add_level_distributions(
    tanks: dict[int, Row], unit: float, path: PathLike, date: datetime.date | None = None
) -> None:
    """Turn each tank's usage into the distribution of its `level` on arrival, for a tour.

    If the tour has a `date`, a tank's factors scale its usage over the days since its fill.
    """
    widenings, is_undated = [], False
    for line, tank in tanks.items():
        stated = _take_usage(tank, place := f"{path}: line {line}")
        if (factors := take_factors(tank, place)) and date:
            stated = usage_before(date, stated, factors)
        tank["level"], is_undated = stated, is_undated or bool(factors and not date)
        if (variance := stated["variance"] * stated["days"]) > 0:
            rounding = unit**2 / 12  # The variance of an error that is uniform over one step.
            widenings.append(_Widening(line, variance, variance + rounding))
    _warn_of_widening(widenings, "level", unit, path)
    if is_undated:
        cure = "Pass --with date=2025-01-15, or any other day, for that season's levels."
        warnings.warn(f"{path}: a tour with no date does not use the factors. {cure}", stacklevel=2)


def add_usage_distributions(
    tanks: dict[int, Row], unit: float, path: PathLike, date: datetime.date | None = None
) -> None:
    """Turn each tank's mean and variance into the distribution of a day's `usage`, for a fleet.

    A tank that has factors gets a cycle, which begins on the `date`.
    """
    moments, total_steps = {}, 0.0
    for line, tank in tanks.items():
        stated = _take_usage(tank, place := f"{path}: line {line}")
        moments[line] = stated["mean_usage"], stated["variance"]
        steps = Gamma(*moments[line]).reach / unit
        check_size(f"{place}: usage, in grid steps", steps, MAX_TANK_STEPS, COARSER)
        total_steps += max(steps, tank["capacity"] / unit)
    what = f"{path}: all capacities together, in grid steps"
    check_size(what, total_steps, MAX_TOTAL_STEPS, COARSER)

    widenings = []
    for line, (mean, variance) in moments.items():
        usage = Gamma(mean, variance).as_table(unit)
        tanks[line]["usage"] = {name: array.tolist() for name, array in usage._asdict().items()}
        if factors := take_factors(tanks[line], f"{path}: line {line}"):
            day = {"mean": mean, "std": variance**0.5, "distribution": "gamma"}
            tanks[line]["usage"] = day | factors | {"date": date}
        widenings.append(_Widening(line, variance, usage.variance))
    _warn_of_widening(widenings, "usage", unit, path)


def _take_usage(tank: Row, place: str) -> Row:
    """Remove the fields that describe the tank's usage, and return them, with a variance."""
    for field in USAGE_FIELDS:
        if not 0 <= tank.get(field, 0) <= 1e15:
            raise InputError(f"{place}: {field} must be from 0 to 1e15, not {tank[field]:g}.")
    std = tank.pop("std", None)
    tank.setdefault("variance", None if std is None else std**2)
    return {k: tank.pop(k) for k in ("mean_usage", "variance", "days", "last_level") if k in tank}


def _warn_of_widening(widenings: list[_Widening], what: str, unit: float, path: PathLike) -> None:
    rounding_error = _NEGLIGIBLE_WIDENING * unit**2
    wide = [w for w in widenings if w.on_grid > TOLERATED_WIDENING * w.stated + rounding_error]
    if not wide:
        return
    worst = min(wide, key=lambda widening: widening.stated)
    others = f", and that of {len(wide) - 1:,} more" if len(wide) > 1 else ""
    # A step of one standard deviation is fine enough for either kind of distribution.
    finer = f"{round_units(worst.stated**0.5)[0]:g}" if worst.stated > 1e-18 else "VALUE"
    warnings.warn(
        f"{path}: line {worst.line}: a grid of {unit:g} widens the variance of the {what} from "
        f"{worst.stated:,.5g} to {worst.on_grid:,.5g}{others}. Pass --with unit={finer} for a "
        "finer grid, which takes longer to solve.",
        stacklevel=3,
    )
