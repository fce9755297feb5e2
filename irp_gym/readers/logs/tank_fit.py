"""One tank's fitted usage, as its user gets it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from irp_gym.instances.cycles import daily_factors
from irp_gym.readers.logs.checks import fit_deliveries, fit_readings
from irp_gym.readers.logs.estimation import Gaps
from irp_gym.readers.logs.reading import Log


@dataclass(frozen=True)
class Pattern:
    """The factors of the weekdays, from Monday, or of the months, with their standard errors.

    They average 1 over the days of the week or the year.

    Attributes
    ----------
    is_shared
        Whether it was fitted to the log's tanks together. The errors are then those of that common
        pattern, from which this tank's own may differ.
    """

    factors: tuple[float, ...]
    errors: tuple[float, ...]
    is_shared: bool


@dataclass(frozen=True)
class TankFit:
    """One tank's usage per day, with standard errors. What the data cannot give is None.

    Attributes
    ----------
    days
        The median time between deliveries. None for other logs.
    sensor_noise
        The standard deviation of a reading's error. None for other logs.
    intervals
        How many gaps between entries the fit rests on.
    flags
        What the model cannot explain, such as "seasonal" or "dropouts". The manual lists them.
    dropouts
        How many readings were left out as faults of the gauge.
    in_shares
        Whether the figures are shares of the tank, because the log is in percent.
    details
        For some of the flags, a few words on what raised them.
    largest_entry
        The highest reading, or the largest delivery, to compare with the tank's capacity.
    weekdays, months
        Its patterns, if they were asked for and found. The mean and the variance are then those of
        a day whose factors are 1.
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
    dropouts: int = 0
    in_shares: bool = False
    details: dict[str, str] = field(default_factory=dict, compare=False)
    largest_entry: float = field(default=0.0, repr=False, compare=False)
    weekdays: Pattern | None = field(default=None, repr=False)
    months: Pattern | None = field(default=None, repr=False)

    @property
    def patterns(self) -> dict[str, Pattern]:
        """Those of `weekdays` and `months` that it has."""
        return {name: each for name in ("weekdays", "months") if (each := getattr(self, name))}

    def expected_usage(self, first: date, last: date) -> float | None:
        """The mean usage from the morning of one day to that of another."""
        weekdays, months = (each.factors if each else None for each in (self.weekdays, self.months))
        days = daily_factors(weekdays, months, np.arange(first.toordinal(), last.toordinal()))
        return None if self.mean_usage is None else self.mean_usage * float(days.sum())

    def sized(self, capacity: float) -> "TankFit":
        """The same fit in the measure of `capacity`, if it is in shares of the tank."""
        if not self.in_shares:
            return self
        powers = {"mean_usage": 1, "mean_usage_error": 1, "sensor_noise": 1, "largest_entry": 1}
        powers |= {"variance": 2, "variance_error": 2}
        figures: dict[str, Any] = {
            name: value * capacity**power
            for name, power in powers.items()
            if (value := getattr(self, name)) is not None
        }
        gaps = self.gaps._replace(used=self.gaps.used * capacity)
        return replace(self, **figures, gaps=gaps, in_shares=False)


def fit_tank(name: str, log: Log) -> TankFit:
    """Fit the tank called `name`, with the flags of both its fit and its rows."""
    times, values = log.tanks[name]
    fit = fit_readings if log.readings else fit_deliveries
    gaps, estimate, flags, dropouts = fit(times, values)
    flags |= {flag: tanks[name] for flag, tanks in (log.row_flags or {}).items() if name in tanks}
    count = len(gaps.days)
    return TankFit(
        name=name,
        mean_usage=estimate.mean,
        variance=estimate.variance,
        mean_usage_error=estimate.mean_error,
        variance_error=estimate.variance_error,
        days=float(np.median(gaps.days)) if count and "amount" in log.columns else None,
        sensor_noise=estimate.noise**0.5 if log.readings else None,
        intervals=count,
        flags=tuple(flags),
        gaps=gaps,
        dropouts=dropouts,
        in_shares=name in log.in_shares,
        details={flag: detail for flag, detail in flags.items() if detail},
        largest_entry=float(np.fmax.reduce(values, initial=0)),
    )
