"""Putting a customer table's amounts and distributions on the instance's grid."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray
from irp_gym.helpers.files import PathLike
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.schema import COARSER
from irp_gym.readers.sheets.columns import USAGE_FIELDS, ShareOfTank

_Row = dict[str, Any]

_AMOUNTS = ("capacity", "initial_level", "minimum_delivery", "tanker_capacity", "vehicle_capacity")
_STEPS_IN_A_TANK = {"tour": 40, "fleet": 15}  # At least this many in the largest, by default.
_TOLERATED_WIDENING = 1.1  # A variance on the grid may be this many times the stated one.
_LARGEST_SHAPE = 1e12  # A gamma distribution of this shape is as good as certain.
_NEGLECTED_TAIL = 1e-9


def plain_number(name: str, value: Any) -> Any:
    """Refuse a `value` that is not a finite number."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f"{name} must be a plain number, not {value!r}.")
    return value


def put_on_grid(tanks: list[_Row], whole: _Row, problem: str, path: PathLike) -> None:
    """Choose a unit if there is none, and round the amounts to it, saying so."""
    for tank in tanks:
        tank |= {k: v * tank["capacity"] for k, v in tank.items() if isinstance(v, ShareOfTank)}
    cells = [(row, field) for row in (*tanks, whole) for field in _AMOUNTS if field in row]
    amounts = np.array([plain_number(field, row[field]) for row, field in cells], float)
    if "unit" not in whole:
        largest = min(max(1e-6, *(tank["capacity"] for tank in tanks)), 1e15)
        units = _round_units(largest / _STEPS_IN_A_TANK[problem])
        whole["unit"] = next((u for u in units if _on_grid(amounts, u).all()), units[0])
    if (unit := plain_number("unit", whole["unit"])) < 1e-12:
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


def _round_units(coarsest: float) -> list[float]:
    """Round numbers up to `coarsest`, from the largest down."""
    powers = 10.0 ** (math.floor(math.log10(coarsest)) - np.arange(2))
    units = np.outer(powers, [5, 2.5, 2, 1]).ravel().tolist()
    return [round(unit, 12) for unit in units if unit <= coarsest]


def _on_grid(amounts: FloatArray, unit: float) -> BoolArray:
    return np.abs(amounts / unit - np.rint(amounts / unit)) <= 1e-7


class _Widening(NamedTuple):
    """A table's line, with the variance that it states and the one that the grid gives it."""

    line: int
    stated: float
    on_grid: float


def add_level_laws(tanks: dict[int, _Row], unit: float, path: PathLike) -> None:
    """Turn each tank's usage into the distribution of its `level` on arrival, for a tour."""
    widenings = []
    for line, tank in tanks.items():
        tank["level"] = law = _take_usage(tank, f"{path}: line {line}")
        if (variance := law["variance"] * law["days"]) > 0:
            rounding = unit**2 / 12  # The variance of an error that is uniform over one step.
            widenings.append(_Widening(line, variance, variance + rounding))
    _warn_of_widening(widenings, "level", unit, path)


def add_usage_laws(tanks: dict[int, _Row], unit: float, path: PathLike) -> None:
    """Turn each tank's mean and variance into the distribution of a day's `usage`, for a fleet."""
    moments, total_steps = {}, 0.0
    for line, tank in tanks.items():
        law = _take_usage(tank, place := f"{path}: line {line}")
        moments[line] = law["mean_usage"], law["variance"]
        steps = _gamma_reach(*moments[line]) / unit
        check_size(f"{place}: usage, in grid steps", steps, MAX_TANK_STEPS, COARSER)
        total_steps += max(steps, tank["capacity"] / unit)
    what = f"{path}: all capacities together, in grid steps"
    check_size(what, total_steps, MAX_TOTAL_STEPS, COARSER)

    widenings = []
    for line, (mean, variance) in moments.items():
        usage = _daily_usage(mean, variance, unit)
        tanks[line]["usage"] = {name: array.tolist() for name, array in usage._asdict().items()}
        widenings.append(_Widening(line, variance, usage.variance))
    _warn_of_widening(widenings, "usage", unit, path)


def _take_usage(tank: _Row, place: str) -> _Row:
    """Remove the fields that describe the tank's usage, and return them, with a variance."""
    for field in USAGE_FIELDS:
        if not 0 <= tank.get(field, 0) <= 1e15:
            raise InputError(f"{place}: {field} must be from 0 to 1e15, not {tank[field]:g}.")
    std = tank.pop("std", None)
    tank.setdefault("variance", None if std is None else std**2)
    return {k: tank.pop(k) for k in ("mean_usage", "variance", "days", "last_level") if k in tank}


def _warn_of_widening(widenings: list[_Widening], what: str, unit: float, path: PathLike) -> None:
    rounding_error = 1e-5 * unit**2
    wide = [w for w in widenings if w.on_grid > _TOLERATED_WIDENING * w.stated + rounding_error]
    if not wide:
        return
    worst = min(wide, key=lambda widening: widening.stated)
    others = f", and that of {len(wide) - 1:,} more" if len(wide) > 1 else ""
    # A step of one standard deviation is fine enough for either kind of distribution.
    finer = f"{_round_units(worst.stated**0.5)[0]:g}" if worst.stated > 1e-18 else "VALUE"
    warnings.warn(
        f"{path}: line {worst.line}: a grid of {unit:g} widens the variance of the {what} from "
        f"{worst.stated:,.5g} to {worst.on_grid:,.5g}{others}. Pass --with unit={finer} for a "
        "finer grid, which takes longer to solve.",
        stacklevel=3,
    )


class _GridUsage(NamedTuple):
    values: AnyArray
    probabilities: FloatArray

    @property
    def variance(self) -> float:
        return float(self.probabilities @ (self.values - self.probabilities @ self.values) ** 2)


def _daily_usage(mean: float, variance: float, unit: float) -> _GridUsage:
    """A distribution on the grid with this mean, and as nearly as it can, this variance.

    Splitting a gamma distribution between grid points adds to its variance. Where that matters,
    we start from a narrower gamma. The narrowest puts all mass on the two points round the mean.
    """
    usage = _split_gamma(mean, variance, unit)
    if usage.variance <= _TOLERATED_WIDENING * variance:
        return usage
    if (narrowest := _split_gamma(mean, 0, unit)).variance >= variance:
        return narrowest
    from scipy.optimize import brentq

    def excess(share: float) -> float:
        return _split_gamma(mean, share * variance, unit).variance - variance

    return _split_gamma(mean, brentq(excess, 0, 1, xtol=1e-6) * variance, unit)


def _gamma_parameters(mean: float, variance: float) -> tuple[float, float]:
    """The shape and the scale."""
    shape = min(mean**2 / variance, _LARGEST_SHAPE) if variance and mean else _LARGEST_SHAPE
    return shape, max(mean, 1e-300) / shape


def _gamma_reach(mean: float, variance: float) -> float:
    """The amount beyond which a gamma distribution has a negligible share of its mean."""
    from scipy.special import gammainccinv

    shape, scale = _gamma_parameters(mean, variance)
    return max(gammainccinv(shape + 1, _NEGLECTED_TAIL) * scale, 0)


def _split_gamma(mean: float, variance: float, unit: float) -> _GridUsage:
    """A gamma distribution, with each amount split between its two grid points.

    That keeps the mean, where a truncated normal would overstate it for irregular usage.
    """
    from scipy.special import gammaincc

    shape, scale = _gamma_parameters(mean, variance)
    points = np.arange(-1, math.ceil(_gamma_reach(mean, variance) / unit) + 2) * unit
    with np.errstate(over="ignore"):
        scaled = np.maximum(points, 0) / scale
    beyond = mean * gammaincc(shape + 1, scaled) - points * gammaincc(shape, scaled)  # E[(U - x)+]
    mass = np.diff(beyond, 2) / unit
    kept = mass > 1e-11
    return _GridUsage(points[1:-1][kept], mass[kept] / mass[kept].sum())
