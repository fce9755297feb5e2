"""A table's means and variances as distributions on the grid."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from irp_gym import load_instance, make
from tests.support.tables import (
    load_fleet,
    refused_within,
    usage_moments,
)


def test_a_variance_is_kept_or_the_warning_names_a_unit_that_keeps_it():
    rng, warned = np.random.default_rng(0), 0
    for _ in range(60):
        mean = rng.uniform(10, 600)
        variance = (mean * rng.uniform(0.05, 1)) ** 2
        row = f"Kiln,1,1,3000,{mean},{variance}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = load_fleet(row)
            if caught:
                warned += 1
                unit = re.search(r"--with unit=([\d.]+)", str(caught.pop().message))[1]
                instance = load_fleet(row, unit=float(unit))
        assert not caught
        assert usage_moments(instance.customers[0])[0] == pytest.approx(mean)
        assert usage_moments(instance.customers[0])[1] == pytest.approx(variance, rel=0.1)
    assert 0 < warned < 30


def test_a_tours_level_that_the_grid_changes_warns():
    Path("t.csv").write_text("name,capacity,usage,variance,days\nKiln,4000,30,9,10\n")
    costs = {"tour_cost": 9, "refill_point": 0.3, "stockout_cost": 90, "visit_cost": 5}
    with pytest.warns(UserWarning, match=r"narrows .* from 89.9. to 0.001.*--with unit=5"):
        load_instance("t.csv", tanker_capacity=4000, **costs)


@pytest.mark.parametrize("variance", [0, 9, 900])
def test_a_fleet_from_latitudes_keeps_the_mean_usage(variance):
    Path("f.csv").write_text(
        f"name,lat,lon,capacity,usage,variance,stockout_cost\nDepot,0,0\nA,0,1,300,7.3,{variance},9\n"
    )
    model = make(
        load_instance("f.csv", vehicles=1, vehicle_capacity=300, discount=0.9)
    ).unwrapped.model
    assert model.usage[0].mean * model.instance.unit == pytest.approx(7.3)
    assert model.network.round_trips[0] == pytest.approx(222.39, abs=0.01)


@pytest.mark.parametrize(
    ("customers", "capacity", "what"), [(60, 180_000, "all capacities"), (2001, 900, "customers")]
)
def test_a_table_is_measured_before_its_distributions_are_built(customers, capacity, what):
    import scipy.special  # noqa: F401  So that importing it does not count.

    rows = [f"c{at},{at},1,{capacity},150,22500" for at in range(customers)]
    Path("t.csv").write_text("\n".join(["name,x,y,capacity,usage,variance", "Depot,0,0", *rows]))
    fields = {"vehicles": 1, "vehicle_capacity": 900, "discount": 0.9, "stockout_cost": 9}
    with refused_within(5, what):
        load_instance("t.csv", unit=1, **fields)
