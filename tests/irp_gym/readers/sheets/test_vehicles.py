"""A fleet's types of vehicle, the sites that admit them, and its supply, in a customer table."""

import re
from pathlib import Path
from warnings import catch_warnings

import pytest

from irp_gym import InputError, TooLargeError, VehicleType, fit_log, load_instance
from irp_gym.helpers.table_files import write_table
from tests.support.tables import load_fleet, table_text

pytestmark = pytest.mark.filterwarnings("error")

DOCS = Path(__file__).parents[4] / "docs"
TRAILER = {"name": "trailer", "count": 1, "capacity": 45, "fixed_cost": 26, "travel_factor": 1.25}
VAN = {"name": "van", "count": 2, "capacity": 20, "fixed_cost": 7}
TANK = ("name", "capacity", "initial_level", "stockout_cost", "shortage_cost")
CUSTOMERS = [
    dict(zip(TANK, cells, strict=True))
    for cells in [
        ("Customer 1", 35, 20, 6, 4),
        ("Customer 2", 40, 15, 32, 18),
        ("Customer 3", 25, 20, 23, 12),
    ]
]
ROADS = [[0, 22.1, 33.8, 37.6], [22.1, 0, 33.1, 52.2], [33.8, 33.1, 0, 31], [37.6, 52.2, 31, 0]]
WHOLE = {"unit": 5, "discount": 0.95, "supply": 55}
USAGE = {"mean_usage": 10, "variance": 30}


def without_usage(fleet):
    """A table states usage by its mean and variance, where JSON has a list of probabilities."""
    return fleet.model_dump(exclude={"customers": {"__all__": {"usage"}}})


def mixed_fleet():
    customers = [each | {"usage": {"values": [10], "probabilities": [1]}} for each in CUSTOMERS]
    customers[2]["vehicle_types"] = ["van"]
    document = {"format": 1, "problem": "fleet", "customers": customers, "travel_costs": ROADS}
    return load_instance(document | WHOLE | {"vehicle_types": [TRAILER, VAN]})


def rows_of(*, whole=WHOLE, types=(TRAILER, VAN), last=None):
    """Line 2 has the `whole`, lines 3 to 5 the customers, and the rest the `types`."""
    customers = [each | USAGE for each in CUSTOMERS]
    customers[2] |= {"vehicle_types": "van"} | (last or {})
    rows = [whole, *customers, *({"kind": "vehicle"} | each for each in types)]
    header = list(dict.fromkeys(field for row in rows for field in row))
    return [header, *([row.get(field, "") for field in header] for row in rows)]


def load(rows=None, file="t.csv", **fields):
    write_table(file, rows or rows_of())
    return load_instance(file, travel_costs=ROADS, **fields)


@pytest.mark.parametrize("file", ["t.csv", "t.tsv", "t.xlsx"])
def test_a_table_gives_the_same_fleet_as_json(file):
    assert without_usage(load(file=file)) == without_usage(mixed_fleet())


def test_a_table_with_decimal_commas_gives_the_same_fleet():
    Path("t.csv").write_text(table_text(rows_of(), ";", lambda n: str(n).replace(".", ",")))
    assert without_usage(load_instance("t.csv", travel_costs=ROADS)) == without_usage(mixed_fleet())


@pytest.mark.parametrize("in_rows", [(), [VAN | {"name": "cart"}]])
def test_types_may_be_keywords_which_replace_any_rows(in_rows):
    fleet = load(rows_of(types=in_rows), vehicle_types=[TRAILER, VehicleType(**VAN)])
    assert fleet == load()


def test_types_and_supply_may_be_options(irp):
    write_table("t.csv", rows_of(types=()))
    options = ['vehicle_types=[{name="van",count=2,capacity=20}]', "supply=30"]
    options.append(f"travel_costs={ROADS}")
    irp("convert", "t.csv", "--out", "t.json", *(f"--with={each}" for each in options))
    fleet = load_instance("t.json")
    assert (fleet.vehicle_types[0].count, fleet.supply) == (2, 30)
    assert [each.vehicle_types for each in fleet.customers] == [None, None, ("van",)]


def test_a_keyword_fills_a_types_empty_cells_but_a_tanks_capacity_does_not():
    assert [each.travel_factor for each in load(travel_factor=2).vehicle_types] == [1.25, 2]
    with pytest.raises(InputError, match="line 6: capacity: is missing"):
        load(rows_of(types=[{"name": "van", "count": 1}]), capacity=40)


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("trailer; van", ("trailer", "van")),
        ("VAN,Trailer, van;", ("van", "trailer")),
        ("7,5 t; van", ("7,5 t", "van")),
        ("NA", ("NA",)),
        ("", None),
        ("-", None),
    ],
)
def test_a_cell_names_the_types_that_may_call(cell, names):
    types = [TRAILER, VAN, VAN | {"name": "7,5 t"}, VAN | {"name": "NA"}]
    fleet = load(rows_of(types=types, last={"vehicle_types": cell}))
    assert fleet.customers[2].vehicle_types == names


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"last": {"vehicle_types": "van; trailor"}},
            "line 5: vehicle_types: 'trailor'.*'trailer'",
        ),
        ({"last": {"vehicle_types": "none"}}, "line 5: vehicle_types: 'none' is unknown"),
        ({"types": [VAN, VAN | {"name": "Van"}]}, "line 7: name: another type is named 'Van'"),
        ({"types": [TRAILER, VAN | {"name": ""}]}, "line 7: name is empty"),
        ({"types": [TRAILER, VAN | {"count": ""}]}, "line 7: count: is missing"),
        ({"types": [TRAILER, VAN | {"count": 1.5}]}, "line 7: count: should be"),
        ({"types": [TRAILER, VAN | {"vehicle_cost": 9}]}, "line 7: vehicle_cost holds for all"),
        ({"whole": WHOLE | {"vehicles": 2}}, "line 2: vehicles cannot stand beside"),
        ({"whole": WHOLE | {"vehicle_capacity": 20}}, "line 2: vehicle_capacity cannot stand"),
        ({"whole": WHOLE | {"supply": "50%"}}, "line 2, column 'supply': '50%' is a percentage"),
        (
            {"types": [VAN | {"supply": 55}, VAN | {"name": "lorry"}]},
            "supply holds for all vehicles",
        ),
        ({"whole": {"supply (per week)": 55}}, "is not by the day"),
        ({"types": [{"name": "van", "fixed_cost (per month)": 55}]}, "is not by the day"),
        (
            {"whole": {"supply": "55 L"}, "types": [VAN | {"capacity": "20 gal"}]},
            "supply is in litres, but capacity is in gallons",
        ),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        load(rows_of(**table))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"vehicles": 2}, "t.csv: vehicles cannot stand beside"),
        ({"vehicle_types": [VAN], "fixed_cost": 5}, "fixed_cost is only for types in rows"),
        ({"vehicle_types": "van"}, "must be a list such as"),
        ({"vehicle_types": ["van"]}, "must be a list such as"),
        ({"vehicle_types": [VAN | {"count": 0}]}, r"vehicle_types\[0\].count: should be"),
    ],
)
def test_a_faulty_keyword_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        load(**fields)


def test_there_are_at_most_fifty_types():
    with pytest.raises(TooLargeError, match=r"vehicle_types.*50"):
        load(rows_of(types=[VAN, *(VAN | {"name": f"van {at}"} for at in range(50))]))


def test_a_field_of_the_fleet_may_be_in_the_row_of_every_type():
    assert load(rows_of(types=[TRAILER | {"speed": 50}, VAN | {"speed": 50}])).speed == 50


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"last": {"count": 2}}, r"a customer does not use \['count'\]"),
        ({"types": [VAN | {"stockout_cost": 5}]}, r"a vehicle does not use \['stockout_cost'\]"),
    ],
)
def test_a_cell_that_its_row_does_not_use_is_named(table, message):
    with pytest.warns(UserWarning, match=message):
        load(rows_of(**table))


@pytest.mark.parametrize(
    ("supply", "load_of_van", "unit"), [(55, 20, 2.5), (56, 20, 1), (55, 21, 1)]
)
def test_the_default_grid_divides_the_capacities_and_the_supply(supply, load_of_van, unit):
    whole = {"discount": 0.95, "supply": supply}
    assert load(rows_of(whole=whole, types=[VAN | {"capacity": load_of_van}])).unit == unit


def test_the_capacities_and_the_supply_are_rounded_but_not_to_nothing():
    van = VAN | {"capacity": 22}
    with pytest.warns(UserWarning, match="such as the supply 2 to 5, 22 to 20"):
        fleet = load(vehicle_types=[van], supply=2)
    assert (fleet.vehicle_types[0].capacity, fleet.supply, van["capacity"]) == (20, 5, 22)
    assert [load(supply=supply).supply for supply in (0, None)] == [0, None]


def test_vehicles_that_are_all_alike_take_a_supply_as_a_keyword():
    assert load_fleet("Kiln,1,1,3000,400,90000", supply=2000).supply == 2000


@pytest.mark.parametrize(
    "heading", ["supply", "Vehicle types", "vehicle type", "count", "County", "fixed cost"]
)
def test_without_types_their_columns_may_be_anything(heading):
    header = f"name,x,y,capacity,mean_usage,variance,{heading}"
    with pytest.warns(UserWarning, match=f"not used: .'{heading}'") as caught:
        fleet = load_fleet("Kiln,1,1,3000,400,90000,600", header=header)
    assert fleet == load_fleet("Kiln,1,1,3000,400,90000")
    assert ("--with supply" in str(caught[0].message)) == (heading in ("supply", "Vehicle types"))


@pytest.mark.parametrize(
    ("types", "fields", "message"),
    [
        ([VAN], {}, "line 6: kind: a dispatch has no vehicle_types"),
        ([], {"vehicle_types": [VAN]}, "field of a dispatch 'vehicle_types'"),
        ([], {"supply": 55}, "field of a dispatch 'supply'"),
    ],
)
def test_a_dispatch_refuses_types_and_supply(types, fields, message):
    with catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        load(rows_of(types=types), problem="dispatch", emergency_cost=9, **fields)


@pytest.mark.parametrize("has_rows", [True, False])
def test_a_fit_passes_the_types_on(has_rows):
    van = {"name": "van", "count": 2, "capacity": 500}
    lines = ["kind,name,x,y,capacity,vehicle_types", ",Depot,0,0", ",Bakery,1,1,1000,van"]
    given = {"discount": 0.9, "stockout_cost": 9, "unit": 20, "vehicle_types": [van]}
    if has_rows:
        lines = [f"{lines[0]},count,supply", *lines[1:], "vehicle,van,,,500,,2,800"]
        del given["vehicle_types"]
    Path("sizes.csv").write_text("\n".join(lines))
    fit = fit_log(DOCS / "samples" / "deliveries.csv")
    fit.save("fitted.csv", "sizes.csv")
    with pytest.warns(UserWarning, match=r"does not use \['days'\]"):
        fleet = load_instance("fitted.csv", **given)
    assert fleet == fit.instance("sizes.csv", **given)
    assert fleet.as_dict()["vehicle_types"] == [van]
    assert (fleet.customers[0].vehicle_types, fleet.supply) == (("van",), 800 if has_rows else None)


def test_the_example_in_the_manual_loads():
    page = (DOCS / "your-data.md").read_text("utf-8")
    Path("t.csv").write_text(re.search(r"```text\n(kind,.*?)```", page, re.DOTALL)[1])
    fleet = load_instance("t.csv")
    assert (fleet.summary(), fleet.supply) == ("3 customers, 4 vehicles of 3 types", 2500)
    assert fleet.customers[2].vehicle_types == ("rigid", "van")
