from itertools import product

import numpy as np
import pytest

from baselines.fleet.tank import Tank
from baselines.many_tanks.bound.deliveries import Deliveries
from irp_gym import FleetGenerator, make


@pytest.mark.parametrize(("vehicles", "capacity"), [(1, 1), (1, 7), (2, 4), (3, 5), (2, 30)])
def test_the_best_deliveries_equal_brute_force(vehicles, capacity):
    fleet = FleetGenerator(customers=3, levels=(3, 6)).draw(capacity)
    model = make(fleet.replace(vehicles=vehicles, vehicle_capacity=capacity)).unwrapped.model
    rng, shape = np.random.default_rng(0), model.state_shape()
    after, call_prices = rng.uniform(0, 30, shape), rng.uniform(0, 2, 7)
    search = Deliveries([Tank(model, at) for at in range(3)], model.network)
    trip_costs = search.calls @ call_prices
    (itineraries,), (stocks,), _ = search.best(after.reshape(1, -1), trip_costs[None])

    def price(delivered):
        """Try every vehicle for every customer."""
        for trips in product(range(vehicles), repeat=3):
            if np.bincount(trips, delivered).max() <= capacity:
                called = [
                    {trips[at] for at in range(3) if mask >> at & 1 and delivered[at]}
                    for mask in range(1, 8)
                ]
                yield call_prices @ [len(each) for each in called]

    prices = {given: min(price(given), default=np.inf) for given in np.ndindex(shape)}
    least = [
        min(after[tuple(np.add(x, d))] + prices[d] for d in np.ndindex(*np.subtract(shape, x)))
        for x in np.ndindex(shape)
    ]
    assert trip_costs[itineraries] + after.ravel()[stocks] == pytest.approx(least)
