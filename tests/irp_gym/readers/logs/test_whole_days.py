"""Frequent readings are fitted from one local day to the next."""

import numpy as np
import pytest

from tests.support.logs import day, fit_rows

WORKING_HOURS = np.repeat([0, 0.1, 0], [8, 10, 6])
MONDAY = 5


def hourly_rows(daily, shares, zone="", noise=0.0, capacity=900):
    rng, level, rows = np.random.default_rng(0), capacity, []
    for hour, used in enumerate(np.outer(daily, shares).ravel()):
        when = day(MONDAY + hour / 24 + 1e-7, "%Y-%m-%dT%H:%M") + zone
        rows.append((when, round(level + rng.normal(0, noise), 2)))
        level = capacity if level < 150 else level - used
    return rows


@pytest.mark.parametrize("shares", [np.full(24, 1 / 24), WORKING_HOURS], ids=["steady", "by day"])
@pytest.mark.parametrize("noise", [0, 1])
def test_the_variance_is_that_of_the_days(shares, noise):
    daily = np.random.default_rng(2).gamma(6, 5, 300)
    (tank,) = fit_rows("Time,Level", hourly_rows(daily, shares, noise=noise)).tanks
    assert tank.mean_usage == pytest.approx(daily.mean(), rel=0.03)
    assert tank.variance == pytest.approx(daily.var(), rel=0.15)
    assert tank.mean_usage_error == pytest.approx(daily.std() / 300**0.5, rel=0.15)


def test_a_log_of_a_few_days_is_flagged():
    (tank,) = fit_rows("Time,Level", hourly_rows([30, 20, 40, 25], np.full(24, 1 / 24))).tanks
    assert tank.details["few whole days"] == "2 days"


def test_each_tank_has_the_weekdays_of_its_own_clock():
    factors, rows = [1.4] * 5 + [0, 0], []
    daily = np.tile(factors, 12) * np.random.default_rng(3).gamma(50, 0.6, 84)
    for zone in ("+10:00", "-08:00", " AEST", "Z"):
        rows += [(*row, f"in {zone}") for row in hourly_rows(daily, WORKING_HOURS, zone)[::3]]
    tanks = fit_rows("Time,Level,Tank", rows, patterns=True).tanks
    assert np.array([tank.weekdays.factors for tank in tanks]) == pytest.approx(
        np.tile(factors, (4, 1)), abs=0.12
    )


def test_idle_nights_are_neither_a_coarse_gauge_nor_a_stuck_one():
    daily = np.tile([100, 80, 120, 90, 110], 12)
    (tank,) = fit_rows("Time,Level", hourly_rows(daily, WORKING_HOURS, capacity=2000)).tanks
    assert (tank.flags, tank.mean_usage) == ((), pytest.approx(100, rel=0.02))
    assert tank.variance == pytest.approx(daily.var(), rel=0.15)
