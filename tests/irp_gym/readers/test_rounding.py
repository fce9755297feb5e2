"""A grid that changes a distribution much is named, whatever form the instance came in."""

import re
import warnings

import numpy as np
import pytest

from irp_gym import FleetInstance, builtin_names, load_instance, make

pytestmark = pytest.mark.filterwarnings("error")


def fleet(usage, unit, problem="fleet"):
    dear = "stockout_cost" if problem == "fleet" else "emergency_cost"
    tank = {"name": "Kiln", "x": 1, "y": 1, "capacity": 500, "usage": usage, dear: 9}
    fields = {"vehicles": 1, "vehicle_capacity": 500, "discount": 0.9, "depot": {"x": 0, "y": 0}}
    return {"format": 1, "problem": problem, "unit": unit, "customers": [tank]} | fields


SLOW = {"mean": 8.4, "std": 3.3}


@pytest.mark.parametrize(
    "usage",
    [SLOW, [SLOW, SLOW], SLOW | {"weekdays": [1] * 7}, SLOW | {"distribution": "gamma"}],
    ids=["normal", "list", "calendar", "gamma"],
)
def test_the_unit_that_the_warning_names_keeps_the_moments(usage):
    with pytest.warns(UserWarning, match=r"customers\[0\] \(Kiln\): a grid of 50") as caught:
        load_instance(fleet(usage, 50))
    unit = float(re.search(r"unit=([\d.]+)", str(caught[0].message))[1])
    on_grid = make(fleet(usage, unit)).unwrapped.model.usage[0]
    assert [on_grid.mean * unit, np.sqrt(on_grid.variance) * unit] == pytest.approx(
        [8.4, 3.3], 0.05
    )


def test_every_way_to_an_environment_warns_once(irp):
    load_instance(fleet(SLOW, 2)).save("fleet.json")
    ways = [
        lambda: make(FleetInstance(**fleet(SLOW, 50))),
        lambda: make(fleet(SLOW, 50, "dispatch")),
        lambda: make(load_instance("fleet.json", unit=50)),
        lambda: make(load_instance("refill-small", usage=SLOW, unit=50)),
    ]
    for way in ways:
        with pytest.warns(UserWarning, match="moves the mean of the usage from 8.4") as caught:
            way()
        assert len(caught) == 1
    with warnings.catch_warnings(action="always"):
        assert irp("solve", "fleet.json", "--with", "unit=50").err.count("a grid of 50") == 1


def test_a_season_that_is_rounded_away_is_named():
    usage = {"mean": 3, "std": 1, "months": [2, 2, 2, 1, 1, 1, 0.1, 1, 1, 1, 2, 2]}
    with pytest.warns(UserWarning, match="the usage on day 182 from 0.30"):
        load_instance(fleet(usage, 1))


def test_a_tours_level_is_checked_too():
    level = {"mean_usage": 1, "variance": 1, "days": 10}
    with pytest.warns(UserWarning, match="moves the mean of the room in the tank from 10 to"):
        make(load_instance("berman-larson").with_customer(0, level=level))


@pytest.mark.parametrize("name", builtin_names())
def test_no_built_in_instance_warns(name):
    assert load_instance(name, description="A copy.").description
