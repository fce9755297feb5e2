import datetime
from pathlib import Path

import numpy as np
import pytest

from baselines.log_tables import pattern_tables
from benchmarks.pattern_fits import (
    PATTERNED,
    STEADY,
    WINTER,
    Scenario,
    fit_simulated,
    has_false_pattern,
    recovery,
    write_log,
)
from irp_gym import fit_log, load_instance, make

ONE_WINTER = PATTERNED["winter, 1 tank, 50 deliveries"]


@pytest.mark.slow
@pytest.mark.parametrize("name", PATTERNED)
def test_a_known_pattern_is_recovered_within_its_errors(name):
    fits = [fit_simulated(PATTERNED[name], seed) for seed in range(10)]
    found, error, factors_covered, means_covered = recovery(fits, PATTERNED[name])
    is_hard = "weekdays" in PATTERNED[name].truth() and not PATTERNED[name].readings
    assert found >= (0.7 if is_hard else 1) and error < (0.5 if is_hard else 0.2)
    assert 0.85 < factors_covered < 1 and means_covered >= 0.7


@pytest.mark.slow
def test_steady_logs_seldom_show_a_pattern():
    logs = [(scenario, seed) for scenario in STEADY.values() for seed in range(12)]
    false = [has_false_pattern(fit_simulated(*each), each[0]) for each in logs]
    assert np.mean(false) <= 0.05


def test_ordering_when_low_makes_no_weekday_look_busy():
    ordered = STEADY["20 even tanks, on demand on workdays"]
    assert not has_false_pattern(fit_simulated(ordered, 0), ordered)


def test_the_tests_allow_for_the_number_of_tanks():
    many = Scenario(150, 1.2, 20)
    assert not has_false_pattern(fit_simulated(many, 0), many)


def test_the_variance_is_that_of_a_day_whose_factors_are_one():
    (tank,) = fit_simulated(Scenario(1, 12, 6, months=WINTER), 0).tanks
    assert abs(tank.variance - 16**2) < 3 * tank.variance_error < 0.3 * 16**2
    assert "seasonal" not in tank.flags


def test_tanks_with_few_deliveries_share_a_pattern_unless_they_speak_against_it():
    heated = write_log(Path("heated.csv"), Scenario(8, 2, 100, months=WINTER), 0).read_text()
    steady = write_log(Path("steady.csv"), Scenario(1, 2, 60), 1).read_text()
    Path("log.csv").write_text(heated + steady.replace("Tank 1", "Forge")[steady.index("\n") :])
    forge, *others = fit_log("log.csv", patterns=True).tanks
    assert not forge.patterns
    assert all(tank.months.is_shared for tank in others)


def test_a_trend_over_half_a_year_is_no_season():
    (tank,) = (fit := fit_simulated(Scenario(1, 0.6, 4, months=WINTER), 0)).tanks
    assert tank.months is None and "seasonal" in tank.flags
    assert "months need 330" in pattern_tables(fit)[1].notes[0]


def test_usage_with_no_noise_gives_its_exact_factors():
    lines, level = ["date,level"], 9000
    for day in range(70):
        date = datetime.date(2024, 1, 1) + datetime.timedelta(day)
        lines.append(f"{date},{level}")
        level -= 70 * (date.weekday() < 5)
    Path("log.csv").write_text("\n".join(lines))
    (tank,) = fit_log("log.csv", patterns=True).tanks
    assert tank.weekdays.factors == pytest.approx([1.4] * 5 + [0, 0], abs=1e-3)
    friday = datetime.date(2024, 1, 5)
    assert tank.expected_usage(friday, friday + datetime.timedelta(4)) == pytest.approx(
        140, abs=0.1
    )


def test_unasked_it_fits_no_pattern(irp):
    write_log(Path("log.csv"), ONE_WINTER, 0)
    (tank,) = irp.json("fit", "log.csv")["tanks"]
    assert "months" not in tank and tank["flags"] == ["seasonal"]
    printed = irp("fit", "log.csv", "--out", "steady.csv")
    assert (
        "--patterns" in printed.err and "actor" not in printed.out + Path("steady.csv").read_text()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*widens the variance")
def test_the_command_prints_plots_and_saves_an_instance(irp):
    write_log(Path("log.csv"), ONE_WINTER, 0)
    Path("sites.csv").write_text("name,x,y,capacity,stockout_cost\nDepot,0,0\nTank 1,3,4,2000,90")
    files = ["--sizes", "sites.csv", "--out", "fleet.csv", "--plot", "fit.png"]
    printed = irp("fit", "log.csv", "--patterns", *files).out
    assert "Factors by month" in printed and "no clear pattern by weekday" in printed
    assert Path("fit.png").stat().st_size
    (tank,) = irp.json("fit", "log.csv", "--patterns")["tanks"]
    assert tank["weekdays"] is None
    fleet = load_instance("fleet.csv", vehicles=1, vehicle_capacity=2000, discount=0.9)
    january = make(fleet).unwrapped.model.usage_on(0)[0].mean * fleet.unit
    assert january == pytest.approx(tank["mean_usage"] * tank["months"]["factors"][0], rel=1e-3)
