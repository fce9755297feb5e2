"""The first step of the proof: a day's routes cost at least their prices, whatever the duals."""

import numpy as np
import pytest

from baselines.many_tanks.bound.classes import PriceClasses
from baselines.many_tanks.bound.cuts import Cut
from baselines.many_tanks.bound.grouping import subsets
from baselines.many_tanks.bound.master import MasterProgram
from baselines.many_tanks.bound.roads import RoadsByClass
from irp_gym import FleetGenerator, make

GROUPS = [(0, 1, 2), (2, 3), (3, 4, 5), (0, 5)]


def figures_of(model, group, routes, delivered, tank_costs):
    trips = [set(trip) for route in routes for trip in model.network.trips(route)]
    calls = [sum(any(at + 1 in trip for at in each) for trip in trips) for each in subsets(group)]
    return [*calls, *(delivered / model.largest)[[*group]], *tank_costs[[*group]]]


@pytest.mark.parametrize("seed", range(6))
def test_any_duals_give_prices_that_no_day_undercuts(seed):
    rng = np.random.default_rng(seed)
    fleet = FleetGenerator(customers=6, vehicles=2).draw(seed)
    if seed % 2:
        fleet = fleet.replace(shift_length=150, reload_time=5, satellites=[{"x": 9, "y": 9}])
    if seed % 3:
        one_way = fleet.travel() * rng.uniform(0.2, 1, fleet.travel().shape)
        fleet = fleet.replace(travel_costs=one_way.tolist())
    model = make(fleet).unwrapped.model
    master = MasterProgram(RoadsByClass(model, PriceClasses.one(model)), GROUPS, scale=30.0)
    master.add_cuts([Cut((1, 2, 3), (0, 1)), Cut((3, 4, 6), (2, 3)), Cut((5,), (4,))])
    rows = master._first_cut_row + len(master.cuts)
    for _ in range(60):
        duals = rng.normal(0, 2, rows) * (rng.random(rows) < rng.choice([0.03, 0.3]))
        prices, _ = master.read_prices(duals)
        request = model.largest * (rng.random(6) < 0.6)
        delivered, routes = model.router.dispatch_one(request, rng.permutation(6))
        tank_costs = rng.choice([0, 1e4], 6)
        priced = sum(
            own @ figures_of(model, group, routes, delivered, tank_costs)
            for group, own in zip(GROUPS, prices.by_group, strict=True)
        )
        assert prices.constant + priced <= model.network.cost(routes) + tank_costs.sum() + 1e-7
        assert all((own >= 0).all() for own in prices.by_group)


def test_a_price_that_no_road_can_bear_is_paid_back_in_the_constant():
    model = make(FleetGenerator(customers=2).draw(0)).unwrapped.model
    master = MasterProgram(RoadsByClass(model, PriceClasses.one(model)), [(0,), (1,)], scale=1.0)
    duals = np.zeros(master._first_cut_row)
    duals[[1, master._first_group_row]] = 500, 1000  # Each of a visit's two links is to pay half.
    prices, _ = master.read_prices(duals)
    assert prices.by_group[0][0] == 1000
    assert prices.constant + 1000 <= model.network.cost([[1]])
