"""Logs that give each day's usage or sales."""

import numpy as np
import pytest

from irp_gym import InputError, fit_log
from tests.support.logs import DELIVERIES, day, fit_rows, means, write_log

USED = np.random.default_rng(0).gamma(9, 8, 84).round(1)
ROWS = [(day(at), used) for at, used in enumerate(USED)]
MONDAY = 5  # The number of the first Monday among the days.


def weekly(factors):
    noise = np.random.default_rng(1).normal(1, 0.08, 140)
    return [(day(MONDAY + at), round(70 * factors[at % 7] * noise[at])) for at in range(140)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "heading", ["Usage", "Consumed (L)", "Gallons sold", "Sales (kg)", "Usage per day", "Verbrauch"]
)
def test_the_fit_is_the_mean_and_variance_of_the_days(heading):
    fit = fit_log(write_log(f"Date,{heading}", ROWS))
    (tank,) = fit.tanks
    assert (fit.kind, fit.columns["usage"], tank.days) == ("usage", heading, None)
    assert (tank.mean_usage, tank.variance) == pytest.approx((USED.mean(), USED.var(ddof=1)))


def test_days_without_usage_count():
    used = np.where(np.arange(84) % 3, 0, USED)
    (tank,) = fit_rows("Date,Litres sold", zip(map(day, range(84)), used, strict=True)).tanks
    assert tank.mean_usage == pytest.approx(used.mean())


@pytest.mark.parametrize("order", [1, -1], ids=["easing off", "building up"])
def test_each_weekday_gets_its_own_usage(order):
    factors = [1.6, 1.35, 1.15, 1.0, 0.8, 0.65, 0.45][::order]
    (tank,) = fit_rows("Date,Consumption", weekly(factors), patterns=True).tanks
    assert tank.weekdays.factors == pytest.approx(factors, abs=0.08)


@pytest.mark.parametrize("heading", ["Cash", "Litres", "Qty"])
@pytest.mark.parametrize("rows", [ROWS, weekly([1.6, 1.35, 1.15, 1, 0.8, 0.65, 0.45])])
def test_a_daily_log_whose_heading_is_silent_asks(heading, rows):
    with pytest.raises(InputError, match="--usage"):
        fit_rows(f"Date,{heading}", rows)
    mean = np.mean([used for _, used in rows])
    assert means(fit_rows(f"Date,{heading}", rows, usage=heading)) == {"log": round(mean, 1)}


def test_what_is_delivered_or_seldom_sold_is_deliveries():
    assert fit_rows("Date,Delivered", ROWS).kind == "deliveries"
    assert fit_rows("Delivery date,Gallons", ROWS).kind == "deliveries"
    assert fit_rows("Date,Gallons sold", DELIVERIES).kind == "deliveries"


def test_a_day_with_no_row_is_flagged_and_an_empty_cell_is_unknown():
    (closed,) = fit_rows("Date,Usage", ROWS[:10] + ROWS[12:]).tanks
    assert closed.details == {"missing days": "2 days"}
    assert closed.mean_usage == pytest.approx(np.delete(USED, [10, 11]).sum() / 84)
    (lost,) = fit_rows("Date,Usage", [*ROWS[:10], (day(10), ""), *ROWS[11:]]).tanks
    assert (lost.flags, lost.mean_usage) == ((), pytest.approx(np.delete(USED, 10).mean()))


def test_weekly_totals_are_spread_over_their_weeks():
    totals = USED.reshape(-1, 7).sum(axis=1)
    (tank,) = fit_rows("Date,Used", [(day(7 * at), each) for at, each in enumerate(totals)]).tanks
    assert (tank.flags, tank.mean_usage) == (("not daily",), pytest.approx(USED[7:].mean()))


def test_usage_by_the_hour_is_added_up_over_whole_days():
    hours = range(15, 30 * 24 - 9)
    rows = [(day(hour / 24 + 1e-7, "%Y-%m-%d %H:%M"), USED[hour // 24] / 24) for hour in hours]
    (tank,) = fit_rows("Time,Usage", rows).tanks
    assert (tank.mean_usage, tank.variance) == pytest.approx(
        (USED[1:29].mean(), USED[1:29].var(ddof=1))
    )


def test_a_running_total_is_not_usage():
    path = write_log("Date,Consumption", zip(map(day, range(84)), USED.cumsum(), strict=True))
    with pytest.raises(InputError, match="running total"):
        fit_log(path)
    with pytest.warns(UserWarning, match="running total"):
        fit_log(path, usage="Consumption")


def test_usage_beside_the_chosen_column_is_named():
    rows = [(*row, 9000 - total) for row, total in zip(ROWS, USED.cumsum(), strict=True)]
    with pytest.warns(UserWarning, match="'Used' is not used.*--usage"):
        assert fit_log(write_log("Date,Used,Level", rows)).kind == "readings"
