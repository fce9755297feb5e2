"""One tank's usage, as a regression on the days of each weekday or month that its gaps cover.

A gap's variance is σ² times the sum of f^p over its days, where f is a day's factor. The power p is
0, 1 or 2, whichever fits best, since busy days may be no noisier than others, or noisier in step
with their usage. Readings add their sensor noise, as in `estimation`.
"""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.cycles import MONTHS, WEEK, weekdays_and_months
from irp_gym.readers.logs import gauges
from irp_gym.readers.logs.checks import outlier_flag
from irp_gym.readers.logs.cycles.regression import Factors, System
from irp_gym.readers.logs.estimation import Estimate, Gaps, from_gaps
from irp_gym.readers.logs.reading import Log
from irp_gym.readers.logs.tank_fit import Pattern, TankFit
from irp_gym.readers.logs.whole_days import Blocks, join_by_day

_SIZES = {"weekdays": WEEK, "months": len(MONTHS)}
_POWERS, _GAPS_TO_CHOOSE_A_POWER = (1, 0, 2), 12
_LEAST_FACTOR = 0.1  # In a variance. Without it, an idle day would count as known exactly.
_IDLE_FACTOR = 0.25  # On a day with less, a level that stands still is no surprise.
_TINY = 1e-300


class Series:
    """One tank's gaps, with the patterns that it has been given so far.

    Attributes
    ----------
    fitted
        The `Factors` of its `"weekdays"` and its `"months"`, where it has any.
    """

    def __init__(self, tank: TankFit, blocks: Blocks, has_noise: bool) -> None:
        self.tank, self._blocks, self._has_noise = tank, blocks, has_noise
        self.gaps = blocks.gaps.where(blocks.keep)
        self.fitted: dict[str, Factors] = {}
        self._power, self._noise = 1, 0.0  # p, and τ² / σ².
        self._first_day = int(self.gaps.ends[0] - self.gaps.days[0])
        self._weigh()

    @classmethod
    def of(cls, tank: TankFit, log: Log) -> Self:
        if log.readings:
            readings = gauges.screen(gauges.Readings(*log.tanks[tank.name])).readings
            blocks = join_by_day(readings, tank.gaps, tank.sensor_noise or 0)
            return cls(tank, blocks, has_noise=True)
        every = np.ones(tank.intervals, bool)
        return cls(tank, Blocks(tank.gaps, every, every), has_noise=False)

    def _calendar(self) -> dict[str, np.ndarray]:
        """The weekday and the month of each day from its first to its last."""
        days = np.arange(self._first_day, int(self.gaps.ends[-1]) + 2)
        return dict(zip(_SIZES, weekdays_and_months(days), strict=True))

    def _daily_factors(self, leaving_out: str = "") -> FloatArray:
        calendar = self._calendar()
        factors = np.ones(len(calendar["months"]))
        for name in self.fitted.keys() - {leaving_out}:
            factors *= self.fitted[name].values[calendar[name]]
        return factors

    def _over_gaps(self, by_day: FloatArray, gaps: Gaps | None = None) -> FloatArray:
        """The sum over each gap of a quantity that is spread evenly through each day."""
        ends, days, _ = gaps or self.gaps
        so_far = np.append(0, by_day.cumsum())
        mornings = self._first_day + np.arange(len(so_far))
        return np.interp(ends, mornings, so_far) - np.interp(ends - days, mornings, so_far)

    def _exposure(self, name: str) -> FloatArray:
        """For each gap, its days of each weekday or month, weighted by the other pattern."""
        others, own = self._daily_factors(leaving_out=name), self._calendar()[name]
        return np.column_stack(
            [self._over_gaps(others * (own == at)) for at in range(_SIZES[name])]
        )

    def _variances(self, power: int) -> FloatArray:
        """Each gap's variance over σ², without sensor noise. They add up to the gaps' days."""
        variances = self._over_gaps(self._daily_factors().clip(_LEAST_FACTOR) ** power)
        return variances * self.gaps.days.sum() / variances.sum()

    def _whitened(self, columns: FloatArray, power: int) -> tuple[FloatArray, float]:
        """The `columns` with errors that are independent and alike, and half their log variance."""
        variances = self._variances(power)
        if not self._noise:
            return columns / np.sqrt(variances)[:, None], np.log(variances).sum() / 2
        from scipy.linalg import cholesky_banded, solve_banded

        share_a_reading = np.append(np.diff(np.flatnonzero(self._blocks.keep)) == 1, False)
        bands = np.array([variances + 2 * self._noise, -self._noise * share_a_reading])
        factor = cholesky_banded(bands, lower=True)
        return solve_banded((1, 0), factor, columns), np.log(factor[0]).sum()

    def system(self, name: str) -> System:
        """The least-squares problem for the factors of its `"weekdays"` or its `"months"`."""
        columns = np.column_stack([self._exposure(name), self.gaps.used])
        columns = self._whitened(columns, self._power)[0]
        products = columns.T @ columns
        return System(products[:-1, :-1], products[:-1, -1], products[-1, -1], len(columns))

    def checks(self, name: str) -> list[System]:
        """Further problems, each of which must show the pattern too.

        A customer who orders when low chooses a gap's last day by the usage in it, and that alone
        makes some weekdays look busy. A gap's first day is settled before its usage. So for
        deliveries, the errors of steady usage must also differ by the weekday of that first day.
        """
        if name != "weekdays" or self._has_noise:
            return []
        ends, days, used = self.gaps
        expected = self._over_gaps(self._daily_factors(leaving_out=name))
        errors = used - expected * used.sum() / expected.sum()
        first = weekdays_and_months((ends - days).astype(int))[0]
        counts, totals = np.bincount(first, minlength=WEEK), np.bincount(first, errors, WEEK)
        return [System(np.diag(1.0 * counts), 1.0 * totals, errors @ errors, len(errors))]

    def take(self, name: str, factors: Factors | None) -> None:
        """Give it a pattern, or take that away."""
        if self.fitted.pop(name, None) or factors:
            self.fitted |= {name: factors} if factors else {}
            self._weigh()

    def _weigh(self) -> None:
        """Find the power p and the sensor noise that suit its present patterns."""
        columns = np.column_stack([self._over_gaps(self._daily_factors()), self.gaps.used])

        def deviance(power: int) -> float:
            whitened, log_spread = self._whitened(columns, power)
            days, used = whitened.T
            residuals = used - days * (days @ used) / max(days @ days, _TINY)
            return len(used) * np.log(residuals @ residuals + _TINY) / 2 + log_spread

        can_choose = self.fitted and len(columns) >= _GAPS_TO_CHOOSE_A_POWER
        self._power = min(_POWERS, key=deviance) if can_choose else 1
        if self._has_noise:
            estimate = self._steady_equivalent()[1]
            self._noise = estimate.noise / estimate.variance if estimate.variance else 0.0

    def _mean(self) -> float:
        return float(self.gaps.used.sum() / self._over_gaps(self._daily_factors()).sum())

    def _steady_equivalent(self) -> tuple[Gaps, Estimate]:
        """Gaps of steady usage that have the same errors as its own, and their fit."""
        (gaps, keep, _), variances = self._blocks, self._variances(self._power)
        days, used = gaps.days.astype(float), gaps.used.astype(float)
        days[keep] = variances
        used[keep] += self._mean() * (variances - self._over_gaps(self._daily_factors()))
        steady = Gaps(gaps.ends, days, used)
        return steady.where(keep), from_gaps(steady, keep, self._has_noise)

    def result(self) -> TankFit:
        """The tank's fit under its patterns."""
        if not self.fitted:
            return self.tank
        patterns = {
            name: Pattern(tuple(each.values.tolist()), tuple(each.errors.tolist()), each.is_shared)
            for name, each in self.fitted.items()
        }
        steady, estimate = self._steady_equivalent()
        flags = self._flags(steady, estimate)
        was_joined = len(self.gaps.days) < self.tank.intervals / 2  # The readings tell it better.
        return replace(
            self.tank,
            weekdays=patterns.get("weekdays"),
            months=patterns.get("months"),
            mean_usage=self._refined_mean(estimate),
            sensor_noise=self.tank.sensor_noise
            if was_joined or not self._has_noise
            else estimate.noise**0.5,
            flags=tuple(flags),
            details={flag: detail for flag, detail in flags.items() if detail},
            **self._spreads(estimate),
        )

    def _refined_mean(self, steady: Estimate) -> float:
        """μ, with what the steady fit gains by weighing the sensor noise."""
        mean, weighted_days = self._mean(), self._over_gaps(self._daily_factors()).sum()
        return float(mean + ((steady.mean or mean) - mean) * self.gaps.days.sum() / weighted_days)

    def _spreads(self, steady: Estimate) -> dict[str, Any]:
        """The mean's error, and the variance of a day whose factors are 1, with its error."""
        if steady.variance is None or steady.variance_error is None or steady.mean_error is None:
            return {}
        spent = sum(each.parameters for each in self.fitted.values() if not each.is_shared)
        freedom, factors = len(self.gaps.days) - 1, self._daily_factors()
        unbiased = freedom / max(freedom - spent, 1)
        days, weighted_days = self.gaps.days.sum(), self._over_gaps(factors).sum()
        of_the_total = unbiased * (steady.mean_error * days) ** 2
        for name, each in self.fitted.items():
            covered = self._mean() * self._exposure(name).sum(axis=0)
            of_the_total += covered @ each.covariance @ covered
        scale = unbiased * days / self._over_gaps(factors**2).sum()
        return {
            "mean_usage_error": float(np.sqrt(of_the_total) / weighted_days),
            "variance": float(scale * steady.variance),
            "variance_error": float(scale * steady.variance_error * np.sqrt(unbiased)),
        }

    def _flags(self, steady: Gaps, estimate: Estimate) -> dict[str, str]:
        """The tank's flags, without those that its patterns explain."""
        tank, explained = self.tank, {"seasonal"} if "months" in self.fitted else set()
        is_busy = self._over_gaps(self._daily_factors(), tank.gaps) > _IDLE_FACTOR * tank.gaps.days
        if not gauges.longest_standstill(tank.gaps.used[is_busy]):
            explained.add("standstill")
        if not outlier_flag(steady, estimate):
            explained.add("outliers")
        return {flag: tank.details.get(flag, "") for flag in tank.flags if flag not in explained}
