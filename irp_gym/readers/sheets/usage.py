"""From the mean and variance in a customer table to distributions on the instance's grid.

A tour needs the distribution of each tank's level on arrival, and a fleet that of a day's usage.
Putting a distribution on a grid adds to its variance. That is called widening here, and the user
is warned where it is large.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.files import PathLike
from irp_gym.instances.distributions import MAX_TANK_STEPS, MAX_TOTAL_STEPS
from irp_gym.instances.schema import COARSER
from irp_gym.readers.sheets.columns import USAGE_FIELDS, Row
from irp_gym.readers.sheets.grid import round_units

_TOLERATED_WIDENING = 1.1  # A variance on the grid may be this many times the stated one.
_NEGLIGIBLE_WIDENING = 1e-5  # In squared steps. It allows for floating-point error.
_LARGEST_SHAPE = 1e12  # A gamma distribution of this shape is as good as certain.
_NEGLECTED_TAIL = 1e-9  # The share of the mean that may lie expected_excess the last grid point.
_NEGLECTED_PROBABILITY = 1e-11  # A grid point with less is dropped, as are rounding errors.


class _Widening(NamedTuple):
    """A table's line, with the variance that it states and the one that the grid gives it."""

    line: int
    stated: float
    on_grid: float


def add_level_distributions(tanks: dict[int, Row], unit: float, path: PathLike) -> None:
    """Turn each tank's usage into the distribution of its `level` on arrival, for a tour."""
    widenings = []
    for line, tank in tanks.items():
        tank["level"] = stated = _take_usage(tank, f"{path}: line {line}")
        if (variance := stated["variance"] * stated["days"]) > 0:
            rounding = unit**2 / 12  # The variance of an error that is uniform over one step.
            widenings.append(_Widening(line, variance, variance + rounding))
    _warn_of_widening(widenings, "level", unit, path)


def add_usage_distributions(tanks: dict[int, Row], unit: float, path: PathLike) -> None:
    """Turn each tank's mean and variance into the distribution of a day's `usage`, for a fleet."""
    moments, total_steps = {}, 0.0
    for line, tank in tanks.items():
        stated = _take_usage(tank, place := f"{path}: line {line}")
        moments[line] = stated["mean_usage"], stated["variance"]
        steps = _gamma_upper_end(*moments[line]) / unit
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
    wide = [w for w in widenings if w.on_grid > _TOLERATED_WIDENING * w.stated + rounding_error]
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


class _GridUsage(NamedTuple):
    values: FloatArray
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


def _gamma_upper_end(mean: float, variance: float) -> float:
    """The amount expected_excess which a gamma distribution has a negligible share of its mean."""
    from scipy.special import gammainccinv

    shape, scale = _gamma_parameters(mean, variance)
    return max(gammainccinv(shape + 1, _NEGLECTED_TAIL) * scale, 0)


def _split_gamma(mean: float, variance: float, unit: float) -> _GridUsage:
    """A gamma distribution, with each amount split between its two grid points.

    That keeps the mean, where a truncated normal would overstate it for irregular usage. For
    the usage U, the probability of the point x is the second difference of E[(U - x)+], divided by
    the unit.
    """
    from scipy.special import gammaincc

    shape, scale = _gamma_parameters(mean, variance)
    points = np.arange(-1, math.ceil(_gamma_upper_end(mean, variance) / unit) + 2) * unit
    with np.errstate(over="ignore"):
        scaled = np.maximum(points, 0) / scale
    expected_excess = mean * gammaincc(shape + 1, scaled) - points * gammaincc(shape, scaled)
    mass = np.diff(expected_excess, 2) / unit
    kept = mass > _NEGLECTED_PROBABILITY
    return _GridUsage(points[1:-1][kept], mass[kept] / mass[kept].sum())
