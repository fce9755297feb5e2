"""One tank's fitted usage, as its user gets it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from irp_gym.readers.logs.checks import fit_deliveries, fit_readings
from irp_gym.readers.logs.estimation import Gaps
from irp_gym.readers.logs.reading import Log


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
        What the model cannot explain, such as "seasonal" or "dropouts". The manual lists them.
    dropouts
        How many readings were left out as faults of the gauge.
    in_shares
        Whether the figures are shares of the tank, because the log is in percent.
    details
        For some of the flags, a few words on what raised them.
    largest_entry
        The highest reading, or the largest delivery, to compare with the tank's capacity.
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
        days=float(np.median(gaps.days)) if count and not log.readings else None,
        sensor_noise=estimate.noise**0.5 if log.readings else None,
        intervals=count,
        flags=tuple(flags),
        gaps=gaps,
        dropouts=dropouts,
        in_shares=name in log.in_shares,
        details={flag: detail for flag, detail in flags.items() if detail},
        largest_entry=float(np.fmax.reduce(values, initial=0)),
    )
