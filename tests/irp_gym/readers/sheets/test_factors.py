import datetime
from pathlib import Path

import pytest

from irp_gym import InputError, load_instance, make

FLEET = {"vehicles": 1, "vehicle_capacity": 500, "discount": 0.9, "stockout_cost": 50, "unit": 5}
TOUR = {"tanker_capacity": 500, "tour_cost": 40, "refill_point": 0.3, "stockout_cost": 50}
TOUR |= {"unit": 5, "days": 2.5}


def table(headings="sat_factor,Sunday factor,jan_factor", mill="0.5,0,200%"):
    rows = ["Depot,0,0", f"Mill,3,4,400,40,20,{mill}", "Shop,1,1,400,30,10"]
    Path("t.csv").write_text("\n".join([f"name,x,y,capacity,mean_usage,std,{headings}", *rows]))
    return "t.csv"


def daily_means(instance):
    return [[5 * day.mean for day in each.days] for each in make(instance).unwrapped.model.cycles]


@pytest.mark.parametrize("problem", [{}, {"problem": "dispatch", "emergency_cost": 90}])
def test_factors_give_a_cycle_that_begins_on_the_date(problem):
    fields = {k: v for k, v in FLEET.items() if not (problem and k == "stockout_cost")} | problem
    mill, shop = daily_means(load_instance(table(), **fields, date="2025-01-31"))
    assert mill[:4] == pytest.approx([80, 20, 0, 40]) and len(mill) == 364
    assert shop == pytest.approx([30])


def test_a_factor_can_be_given_for_every_tank():
    _, shop = daily_means(load_instance(table("sat_factor", "0.5"), **FLEET, sun_factor=0))
    assert shop == pytest.approx([30] * 6 + [0])


def test_factors_of_one_change_no_distribution():
    with_ones = make(load_instance(table("mon_factor", "1"), **FLEET)).unwrapped.model
    without = make(load_instance(table("notes", ""), **FLEET)).unwrapped.model
    assert with_ones.usage_on(2)[0].pmf == pytest.approx(without.usage[0].pmf)


def test_a_tours_date_gives_the_usage_of_the_days_before_it():
    monday = datetime.date(2025, 2, 3)  # After half of a Friday in January, and a weekend.
    mill, shop = (each.level for each in load_instance(table(), **TOUR, date=monday).customers)
    assert mill.mean_usage * mill.days == pytest.approx(40 * (0.5 * 2 + 0.5 + 0))
    assert mill.variance * mill.days == pytest.approx(400 * (0.5 * 4 + 0.25 + 0))
    assert shop.mean_usage == 30


def test_factors_or_a_date_that_go_unused_are_announced():
    with pytest.warns(UserWarning, match="a tour with no date does not use the factors"):
        assert load_instance(table(), **TOUR).customers[0].level.mean_usage == 40
    with pytest.warns(UserWarning, match="date is not used"):
        load_instance(table("notes", ""), **FLEET, date="2025-01-31")


def test_a_bad_factor_or_date_is_refused():
    with pytest.raises(InputError, match="line 3: sat_factor must be from 0"):
        load_instance(table("sat_factor", "-1"), **FLEET)
    with pytest.raises(InputError, match="date must be a day such as"):
        load_instance(table(), **FLEET, date="15 January")
