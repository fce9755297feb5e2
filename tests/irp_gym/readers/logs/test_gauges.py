"""A gauge's dropouts are left out, and its steps and standstills are flagged."""

import numpy as np
import pytest

from irp_gym import fit_log
from tests.support.logs import (
    falling_levels,
    fit_levels,
    write_entries,
)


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
    values = falling_levels()
    values[start : start + len(wrong)] = wrong
    tank = fit_levels(values)
    assert (tank.flags, tank.dropouts) == (("dropouts",), len(wrong))
    assert tank.mean_usage == pytest.approx(12, abs=1)
    assert tank.variance == pytest.approx(9, abs=5)


def test_a_dropout_just_before_a_refill_and_in_a_short_log():
    assert fit_levels([*falling_levels(30), 0, 0, *falling_levels(30)]).dropouts == 2
    assert fit_levels([500, 490, 481, 470, 0]).mean_usage == 10


def test_a_tank_that_runs_empty_is_no_dropout():
    tank = fit_levels([*np.maximum(falling_levels(40, start=360), 0), *falling_levels(20)])
    assert (tank.flags, tank.dropouts) == (("ran empty",), 0)
    assert tank.mean_usage == pytest.approx(12, abs=1)


@pytest.mark.parametrize("step", [25, 62.5, 125])
def test_a_gauge_that_reads_in_steps(step):
    true = np.concatenate([falling_levels(180, mean=5, std=2)] * 2)
    tank = fit_levels((np.floor(true / step) * step).round())
    assert "coarse gauge" in tank.flags
    assert tank.mean_usage == pytest.approx(5, abs=0.5)
    assert tank.variance < 15


@pytest.mark.parametrize(
    "values", [falling_levels().round(), range(900, 500, -10)], ids=["whole", "even"]
)
def test_a_fine_gauge_is_not_flagged(values):
    assert fit_levels(values).flags == ()


def test_a_stuck_gauge():
    values = falling_levels()
    values[45:] = values[45]
    assert "standstill" in fit_levels(values).flags


def test_a_sensor_dropout_is_no_usage():
    levels = 900 - 5.0 * np.arange(100) + np.random.default_rng(0).normal(0, 1, 100)
    levels[40] = 0
    (tank,) = fit_log(
        write_entries("tank,time,level", zip("A" * 100, range(100), levels, strict=True))
    ).tanks
    assert tank.mean_usage == pytest.approx(5, abs=0.05)
