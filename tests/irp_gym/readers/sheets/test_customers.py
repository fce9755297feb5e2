"""From a customer table to an instance: the depot, percentages and the grid."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from irp_gym import InputError, load_instance

FLEET = {"vehicles": 1, "vehicle_capacity": 3000, "discount": 0.9, "stockout_cost": 30}


def fleet(*rows, header="name,x,y,capacity,mean_usage,variance", depot="Depot", **fields):
    Path("t.csv").write_text("\n".join([header, f"{depot},0,0", *rows]))
    return load_instance("t.csv", **FLEET | fields)


def moments(customer):
    values, weights = np.array(customer.usage.values), customer.usage.probabilities
    mean = np.average(values, weights=weights)
    return mean, np.average((values - mean) ** 2, weights=weights)


def test_a_variance_is_kept_or_the_warning_names_a_unit_that_keeps_it():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(60):
        mean = rng.uniform(10, 600)
        variance = (mean * rng.uniform(0.05, 1)) ** 2
        row = f"Kiln,1,1,3000,{mean},{variance}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = fleet(row)
            if caught:
                warned += 1
                unit = re.search(r"--with unit=([\d.]+)", str(caught.pop().message))[1]
                instance = fleet(row, unit=float(unit))
        assert not caught
        assert moments(instance.customers[0])[0] == pytest.approx(mean)
        assert moments(instance.customers[0])[1] == pytest.approx(variance, rel=0.1)
    assert 0 < warned < 30


def test_a_tours_level_that_the_grid_widens_warns():
    Path("t.csv").write_text("name,capacity,usage,variance,days\nKiln,4000,30,9,10\n")
    costs = {"tour_cost": 9, "refill_point": 0.3, "stockout_cost": 90, "visit_cost": 5}
    with pytest.warns(UserWarning, match=r"from 90 to 923.*--with unit=5"):
        load_instance("t.csv", tanker_capacity=4000, **costs)


@pytest.mark.parametrize("name", ["Main depot", "Dépôt Nord", "Warehouse", ""])
@pytest.mark.parametrize("fields", [{}, {"capacity": 900}])
def test_an_unmarked_depot_is_told_how_to_be_marked(name, fields):
    with pytest.raises(InputError, match=r"line 2: .*name its row Depot.*kind"):
        fleet("Kiln,1,1,3000,400,90000", depot=name, **fields)


def test_a_depot_of_any_name_may_be_marked():
    header = "name,kind,x,y,capacity,mean_usage,variance"
    assert fleet("Kiln,,1,1,3000,400,90000", header=header, depot="Yard,depot").depot.name == "Yard"


def test_percentages_are_shares_of_the_tank():
    header = "name,x,y,capacity,usage,std (%),initial level pct"
    (kiln,) = fleet("Kiln,1,1,3000,20%,10,40", header=header).customers
    assert (kiln.initial_level, *moments(kiln)) == pytest.approx((1200, 600, 90_000), rel=0.1)
    with pytest.raises(InputError, match=r"'variance': '4%' is a percentage"):
        fleet("Kiln,1,1,3000,400,4%")


def test_usage_under_one_percent_is_still_a_percentage():
    (kiln,) = fleet(
        "Kiln,1,1,3000,0.8,0.9", header="name,x,y,capacity,usage (%),std (%)", unit=5
    ).customers
    assert np.dot(kiln.usage.values, kiln.usage.probabilities) == pytest.approx(24)


def test_headings_in_two_measures_are_refused():
    with pytest.raises(InputError, match="differ in measure"):
        fleet("Kiln,1,1,3000,400,100", header="name,x,y,capacity (L),usage (gal/day),std")
