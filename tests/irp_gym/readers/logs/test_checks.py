"""What the model cannot explain is left out or flagged."""

import numpy as np
import pytest

from irp_gym import fit_log
from tests.support.logs import day, fit_rows, write_log


def levels(days=60, mean=12, std=3, start=1000):
    return (start - np.random.default_rng(3).normal(mean, std, days).cumsum()).round(1)


def fit_levels(values):
    (tank,) = fit_rows("date,level", [(day(at), value) for at, value in enumerate(values)]).tanks
    return tank


def fit_amounts(amounts):
    (tank,) = fit_rows("date,gallons", [(day(10 * at), a) for at, a in enumerate(amounts)]).tanks
    return tank


@pytest.mark.parametrize(
    ("start", "wrong"),
    [
        *(
            (20, [0]),
            (20, [0, 0]),
            (20, [0] * 25),
            (59, [0]),
            (55, [0] * 5),
            (0, [0]),
            (0, [0] * 4),
        ),
        *((20, [2.5] * 9), (59, [4]), (20, [310, 305]), (20, [9999] * 8), (20, [3, 6553, 40])),
        *((0, [9999]), (0, [2000]), (59, [120]), (57, [65535] * 3)),
    ],
    ids=str,
)
def test_dropouts_are_counted_and_change_nothing(start, wrong):
    values = levels()
    values[start : start + len(wrong)] = wrong
    tank = fit_levels(values)
    assert (tank.flags, tank.dropouts) == (("dropouts",), len(wrong))
    assert tank.mean_usage == pytest.approx(12, abs=1)
    assert tank.variance == pytest.approx(9, abs=5)


def test_a_dropout_just_before_a_refill_and_in_a_short_log():
    assert fit_levels([*levels(30), 0, 0, *levels(30)]).dropouts == 2
    assert fit_levels([500, 490, 481, 470, 0]).mean_usage == 10


def test_a_tank_that_runs_empty_is_no_dropout():
    tank = fit_levels([*np.maximum(levels(40, start=360), 0), *levels(20)])
    assert (tank.flags, tank.dropouts) == (("ran empty",), 0)
    assert tank.mean_usage == pytest.approx(12, abs=1)


@pytest.mark.parametrize("step", [25, 62.5, 125])
def test_a_gauge_that_reads_in_steps(step):
    true = np.concatenate([levels(180, mean=5, std=2)] * 2)
    tank = fit_levels((np.floor(true / step) * step).round())
    assert "coarse gauge" in tank.flags
    assert tank.mean_usage == pytest.approx(5, abs=0.5)
    assert tank.variance < 15


@pytest.mark.parametrize("values", [levels().round(), range(900, 500, -10)], ids=["whole", "even"])
def test_a_fine_gauge_is_not_flagged(values):
    assert fit_levels(values).flags == ()


@pytest.mark.parametrize(
    "values",
    [1000 - levels(), 1000 - levels(4), [*(1000 - levels(20)), *(1000 - levels(20))] * 2],
    ids=["a meter", "four readings", "a distance sensor with refills"],
)
def test_a_rising_level_warns(values):
    path = write_log("date,reading", [(day(at), value) for at, value in enumerate(values)])
    with pytest.warns(UserWarning, match="level rises, as a meter's"):
        assert "rising level" in fit_log(path).tanks[0].flags


def test_a_level_that_goes_nowhere():
    assert "no clear usage" in fit_levels(np.random.default_rng(0).normal(500, 90, 40)).flags


def test_a_stuck_gauge():
    values = levels()
    values[45:] = values[45]
    assert "standstill" in fit_levels(values).flags


def test_a_variance_that_rests_on_one_or_two_intervals():
    values = levels()
    values[30:] -= 150
    assert fit_levels(values).details == {"outliers": f"up to {day(30)}"}
    amounts = np.random.default_rng(0).normal(200, 20, 20).round(1)
    assert fit_amounts(amounts).flags == ()
    for slips in ([7], [7, 15]):
        slipped = amounts.copy()
        slipped[slips] *= 10
        assert fit_amounts(slipped).flags == ("outliers",)


def test_a_mean_that_rests_on_one_long_interval():
    rows = [(day(10 * at), 200 + at % 3) for at in range(5)] + [(day(3700), 200)]
    assert fit_rows("date,gallons", rows).tanks[0].flags == ("outliers",)


def test_deliveries_that_are_lost_or_counted_twice():
    rows = [(day(10 * at), 150 + 40 * (at % 3)) for at in range(9)]
    for extra, details in {
        ("Total", 1710): {},
        ("2025-02-30", 90): {"undated deliveries": "line 11"},
        rows[4]: {"repeated rows": "line 11"},
    }.items():
        assert fit_rows("date,gallons", [*rows, extra]).tanks[0].details == details


def test_skewed_usage_is_seldom_taken_for_outliers():
    rng = np.random.default_rng(0)
    rows = [(tank, day(9 * at), rng.gamma(1.5, 100)) for tank in range(100) for at in range(30)]
    tanks = fit_rows("tank,date,gallons", rows).tanks
    assert sum("outliers" in tank.flags for tank in tanks) <= 2


def test_readings_that_lack_their_time_of_day():
    rows = [(day(at // 3), level) for at, level in enumerate(levels())]
    assert fit_rows("date,level", rows).tanks[0].details == {"same moment": "40 readings"}
