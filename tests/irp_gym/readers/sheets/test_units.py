"""The units in a customer table's headings are converted, refused or named."""

from pathlib import Path

import pytest

from irp_gym import InputError, fit_log, load_instance
from tests.support.logs import DELIVERIES, write_log
from tests.support.tables import FLEET, load_fleet

KM_IN_A_MILE = 1.609344


def fleet_with(cells, place="x,y", **fields):
    header = ",".join([f"name,{place},capacity,mean_usage,variance", *cells])
    row = ",".join(["Kiln,0,1,3000,400,90000", *map(str, cells.values())])
    return load_fleet(row, header=header, **fields)


@pytest.mark.filterwarnings("error")
def test_times_in_several_units_become_hours():
    cells = {"service_time (min)": 30, "shift_length [hrs/day]": 8, "reload_time (s)": 900}
    fleet = fleet_with(cells | {"speed (m/s)": 10}, place="x (km),y (km)")
    times = fleet.customers[0].service_time, fleet.shift_length, fleet.reload_time, fleet.speed
    assert times == pytest.approx((0.5, 8, 0.25, 36))


def test_a_time_with_no_unit_beside_one_that_has_is_named():
    with pytest.warns(UserWarning, match=r"\['shift_length'\] .* taken in minutes"):
        fleet = fleet_with({"service_time (min)": 30}, shift_length=480)
    assert (fleet.customers[0].service_time, fleet.shift_length) == (30, 480)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("place", "miles"),
    [("lat,lon", 69.0934), ("x (km),y (m)", 1e-3 / KM_IN_A_MILE), ("x (mi),y (mi)", 1), ("x,y", 1)],
)
def test_a_cost_per_mile_is_charged_by_the_mile(place, miles):
    cells = {"cost_per_distance ($/mile)": 2, "speed (mph)": 30, "shift_length (h)": 9}
    fleet = fleet_with(cells, place)
    assert (cost := fleet.travel()[0, 1]) == pytest.approx(2 * miles, rel=1e-5)
    assert cost / fleet.cost_per_distance / fleet.speed == pytest.approx(miles / 30, rel=1e-5)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"cost_per_distance (per mile)": 2, "speed (km/h)": 50}, "differ in measure"),
        ({"initial_level (gal)": 600, "shortage_cost ($/L)": 2}, "gallons.*litres"),
        ({"initial_level": "600 gal", "vehicle_capacity (t)": 20}, "gallons.*tonnes"),
        ({"initial_level (L)": "600 gal"}, "litres.*gallons"),
        ({"stockout_cost (EUR)": 30, "holding_cost": "$0.1"}, "euros.*dollars"),
        ({"holding_cost (per year)": 3}, "not by the day"),
    ],
)
def test_units_that_disagree_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        fleet_with(cells)


@pytest.mark.parametrize(
    ("heading", "word"),
    [
        ("initial_level (1000 L)", "1000"),
        ("stockout_cost (per gal)", "gal"),
        ("speed (min/km)", "km"),
    ],
)
def test_what_is_not_understood_is_named(heading, word):
    with pytest.warns(UserWarning, match=f"'{word}' in the heading"):
        fleet_with({heading: 200})


def test_a_fitted_table_keeps_its_units_and_must_be_in_the_measure_of_the_log():
    Path("sizes.csv").write_text(
        "name,x,y,capacity (gal),service_time (min),shift_length (h)\nDepot,0,0\nlog,1,1,600,30,8"
    )
    fit_log(write_log("Date,Gallons", DELIVERIES)).save("t.csv", "sizes.csv")
    with pytest.warns(UserWarning, match=r"a fleet does not use \['days'\]"):
        assert load_instance("t.csv", **FLEET).customers[0].service_time == 0.5
    with pytest.raises(InputError, match="the log is in litres"):
        fit_log(write_log("Date,Volume (L)", DELIVERIES)).instance("sizes.csv", **FLEET)


@pytest.mark.parametrize(
    ("header", "row", "depot", "message"),
    [
        ("days,emergency_cost", "20,250", "", r"a dispatch does not use \['days'\]"),
        ("std,emergency_cost", "20,250", "", "std is not used"),
        (",emergency_cost", "20,250", "", "not used: .'column 7'"),
        ("emergency_cost", "250", ",9000", r"a depot does not use \['capacity'\]"),
    ],
)
def test_cells_that_are_not_used_are_named(header, row, depot, message):
    lines = f"name,x,y,capacity,usage,variance,{header}\nDepot,0,0{depot}\nA,1,1,300,40,900,{row}"
    Path("t.csv").write_text(lines)
    with pytest.warns(UserWarning, match=message):
        load_instance("t.csv", vehicles=1, vehicle_capacity=600, discount=0.9)
