"""How well `irp fit --patterns` does: on simulated logs, and on a real one.

`campus LOG` needs the fuel deliveries of College of the Atlantic, as a CSV file whose first column
is the date.
"""

import datetime
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from baselines.tables import Table
from irp_gym import fit_log
from irp_gym.helpers.arrays import FloatArray
from irp_gym.readers.logs import LogFit

FIRST_DAY = datetime.date(2021, 1, 1)
WINTER = np.array([1.9, 1.8, 1.4, 0.9, 0.5, 0.3, 0.2, 0.2, 0.4, 1.0, 1.5, 1.9])
SHUT_IN_AUGUST = 1.0 * (np.arange(12) != 7)
WORKING_WEEK = np.array([1.2, 1.3, 1.3, 1.3, 1.2, 0.4, 0])
DAYS_IN_THE_MONTHS = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
MEAN_USAGE = 40
LAST_FITTED_YEAR, FEWEST_INTERVALS = 2021, 12


class Scenario(NamedTuple):
    """A kind of log. Entries are `readings` every so many `days`, or deliveries about as often.

    With `on_demand`, a delivery comes once that many days' mean usage is gone. With `workdays`,
    none comes at a weekend. Daily usage is a gamma variable whose standard deviation is `spread`
    times its mean.
    """

    tanks: int
    years: float
    days: float
    readings: bool = False
    on_demand: bool = False
    workdays: bool = False
    spread: float = 0.4
    sensor_noise: float = 0
    weekdays: FloatArray | None = None
    months: FloatArray | None = None

    def truth(self) -> dict[str, FloatArray]:
        """Its factors, scaled to average 1."""
        given = {"weekdays": (self.weekdays, None), "months": (self.months, DAYS_IN_THE_MONTHS)}
        return {
            name: factors / np.average(factors, weights=days)
            for name, (factors, days) in given.items()
            if factors is not None
        }


STEADY = {
    "1 tank, 50 deliveries": Scenario(1, 3, 22),
    "1 tank, lumpy usage": Scenario(1, 2, 5, spread=2),
    "20 tanks, 12 deliveries each": Scenario(20, 2, 60),
    "20 tanks, lumpy usage": Scenario(20, 2, 20, spread=2),
    "10 tanks, filled on demand": Scenario(10, 2, 12, on_demand=True, spread=1),
    "4 even tanks, on demand": Scenario(4, 1.4, 10, on_demand=True, spread=0.25),
    "20 even tanks, on demand on workdays": Scenario(
        20, 1.4, 10, on_demand=True, workdays=True, spread=0.25
    ),
    "3 tanks, noisy daily readings": Scenario(3, 1.5, 1, readings=True, sensor_noise=30),
    "1 tank, 8 weeks of hourly readings": Scenario(1, 0.16, 1 / 24, readings=True, sensor_noise=5),
}
PATTERNED = {
    "winter, 1 tank, 50 deliveries": Scenario(1, 3, 22, months=WINTER),
    "winter, 20 tanks, 6 deliveries each": Scenario(20, 1.5, 90, months=WINTER),
    "winter, filled on demand": Scenario(1, 4, 15, on_demand=True, months=WINTER),
    "shut in August, daily readings": Scenario(1, 2, 1, readings=True, months=SHUT_IN_AUGUST),
    "working week, 100 deliveries": Scenario(1, 1.5, 5, weekdays=WORKING_WEEK),
    "working week, on demand on workdays": Scenario(
        4, 1.4, 10, on_demand=True, workdays=True, spread=0.25, weekdays=WORKING_WEEK
    ),
    "working week, hourly readings": Scenario(
        1, 0.16, 1 / 24, readings=True, sensor_noise=5, weekdays=WORKING_WEEK
    ),
    "both, noisy daily readings": Scenario(
        1, 2, 1, readings=True, sensor_noise=10, weekdays=WORKING_WEEK, months=WINTER
    ),
}


def tank_entries(scenario: Scenario, rng: np.random.Generator) -> list[tuple[float, float]]:
    """One tank's times, in days from `FIRST_DAY`, and its amounts or levels."""
    dates = [FIRST_DAY + datetime.timedelta(day) for day in range(round(365 * scenario.years))]
    truth, steps_a_day = scenario.truth(), max(round(1 / scenario.days), 1)
    weekdays, months = truth.get("weekdays", np.ones(7)), truth.get("months", np.ones(12))
    factors = np.repeat([weekdays[d.weekday()] * months[d.month - 1] for d in dates], steps_a_day)
    shape = 1 / scenario.spread**2
    usage = MEAN_USAGE * factors * rng.gamma(shape / steps_a_day, 1 / shape, len(factors))
    if scenario.readings:
        levels = 1000 - np.append(0, usage.cumsum()) % 800
        levels += rng.normal(0, scenario.sensor_noise, len(levels))
        return list(zip(np.arange(len(levels)) / steps_a_day, levels, strict=True))
    entries, day = [(0.0, 500.0)], 0
    while True:
        wait = max(round(scenario.days * rng.uniform(0.4, 1.6)), 1)
        if scenario.on_demand:
            wait = 1 + int(usage[day:].cumsum().searchsorted(MEAN_USAGE * scenario.days))
        while scenario.workdays and (FIRST_DAY + datetime.timedelta(day + wait)).weekday() > 4:
            wait += 1
        if (day := day + wait) > len(usage):
            return entries
        if used := usage[day - wait : day].sum():  # A full tank takes no delivery.
            entries.append((day, used))


def write_log(path: Path, scenario: Scenario, seed: int) -> Path:
    rng, midnight = (
        np.random.default_rng(seed),
        datetime.datetime.combine(FIRST_DAY, datetime.time()),
    )
    lines = [f"tank,date,{'level' if scenario.readings else 'gallons delivered'}"]
    for tank in range(1, scenario.tanks + 1):
        for days, value in tank_entries(scenario, rng):
            moment = midnight + datetime.timedelta(hours=round(24 * days))
            lines.append(f"Tank {tank},{moment.isoformat(' ')},{value:.4f}")
    path.write_text("\n".join(lines))
    return path


def fit_simulated(scenario: Scenario, seed: int) -> LogFit:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return fit_log(write_log(Path(folder, "log.csv"), scenario, seed), patterns=True)


def has_false_pattern(fit: LogFit, scenario: Scenario) -> bool:
    return any(tank.patterns.keys() - scenario.truth().keys() for tank in fit.tanks)


def recovery(fits: list[LogFit], scenario: Scenario) -> list[float]:
    """The share of patterns found, their root mean squared error, and the 95% intervals' coverage.

    That is of the factors, and then of the mean usage.
    """
    tanks, truth = [tank for fit in fits for tank in fit.tanks], scenario.truth()
    found = [
        (tank.patterns[name], truth[name])
        for tank in tanks
        for name in tank.patterns.keys() & truth
    ]
    misses = np.concatenate([each.factors - true for each, true in found])
    errors = np.concatenate([each.errors for each, _ in found])
    means = np.array([[tank.mean_usage, tank.mean_usage_error] for tank in tanks], float)
    return [
        len(found) / len(tanks) / len(truth),
        float(np.sqrt(np.mean(misses**2))),
        float(np.mean(abs(misses) <= 1.96 * errors)),
        float(np.mean(abs(means[:, 0] - MEAN_USAGE) <= 1.96 * means[:, 1])),
    ]


def simulated(logs: int = 400) -> Table:
    rows = []
    for name, scenario in (STEADY | PATTERNED).items():
        fits = Parallel(-1)(delayed(fit_simulated)(scenario, seed) for seed in range(logs))
        false = np.mean([has_false_pattern(fit, scenario) for fit in fits])
        figures = recovery(fits, scenario) if scenario.truth() else [None] * 4
        rows.append([name, false if len(scenario.truth()) < 2 else None, *figures])
    columns = {"log": "", "a false pattern": ".1%", "found": ".1%", "factors' error": ".3f"}
    columns |= dict.fromkeys(["factors covered", "mean covered"], ".1%")
    return Table(f"{logs} simulated logs of each kind", columns, rows)


def campus(log: Path) -> Table:
    """Fit the early years, and predict the size of each later delivery from its dates."""
    header, *lines = log.read_text().splitlines()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        early = Path(folder, "early.csv")
        early.write_text("\n".join([header, *(x for x in lines if int(x[:4]) <= LAST_FITTED_YEAR)]))
        flat, seasonal = fit_log(early), fit_log(early, patterns=True)
        whole = {tank.name: tank.gaps for tank in fit_log(log).tanks}
    by_tank = []
    for pair in zip(flat.tanks, seasonal.tanks, strict=True):
        misses = []
        for end, days, used in zip(*whole[pair[0].name], strict=True):
            first, last = (datetime.date.fromordinal(round(day)) for day in (end - days, end))
            if last.year > LAST_FITTED_YEAR and pair[0].intervals >= FEWEST_INTERVALS:
                misses.append([abs(tank.expected_usage(first, last) - used) for tank in pair])
        by_tank += [misses] if misses else []
    errors = {
        f"{sum(map(len, by_tank))} deliveries": np.concatenate(by_tank).mean(axis=0),
        f"{len(by_tank)} tanks": np.mean([np.mean(each, axis=0) for each in by_tank], axis=0),
    }
    rows = [[over, *each, 1 - each[1] / each[0]] for over, each in errors.items()]
    columns = {"mean over": "", "steady": ".1f", "with patterns": ".1f", "less": ".1%"}
    return Table(f"Absolute error in the deliveries after {LAST_FITTED_YEAR}", columns, rows)


if __name__ == "__main__":
    from measuring import run_a_part

    run_a_part(__doc__, simulated, campus)
