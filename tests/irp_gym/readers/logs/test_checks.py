"""What the model cannot explain is flagged."""

import numpy as np
import pytest

from irp_gym import fit_log
from tests.support.logs import (
    day,
    falling_levels,
    fit_levels,
    fit_rows,
    write_log,
)


def fit_amounts(amounts):
    (tank,) = fit_rows("date,gallons", [(day(10 * at), a) for at, a in enumerate(amounts)]).tanks
    return tank


@pytest.mark.parametrize(
    "values",
    [
        1000 - falling_levels(),
        1000 - falling_levels(4),
        [*(1000 - falling_levels(20)), *(1000 - falling_levels(20))] * 2,
    ],
    ids=["a meter", "four readings", "a distance sensor with refills"],
)
def test_a_rising_level_warns(values):
    path = write_log("date,reading", [(day(at), value) for at, value in enumerate(values)])
    with pytest.warns(UserWarning, match="level rises, as a meter's"):
        assert "rising level" in fit_log(path).tanks[0].flags


def test_a_level_that_goes_nowhere():
    assert "no clear usage" in fit_levels(np.random.default_rng(0).normal(500, 90, 40)).flags


def test_a_variance_that_rests_on_one_or_two_intervals():
    values = falling_levels()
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


def test_skewed_usage_is_seldom_taken_for_outliers():
    rng = np.random.default_rng(0)
    rows = [(tank, day(9 * at), rng.gamma(1.5, 100)) for tank in range(100) for at in range(30)]
    tanks = fit_rows("tank,date,gallons", rows).tanks
    assert sum("outliers" in tank.flags for tank in tanks) <= 2
