import numpy as np
import pytest

import baselines
from baselines.cyclic import CyclicPlan
from baselines.cyclic.papers import CUSTOMERS
from irp_gym import FleetInstance, make

PLAN = CyclicPlan(CUSTOMERS[name] for name in "123")


def test_the_plan_as_a_tour_and_as_a_fleet_policy():
    tour = make(PLAN.tour(unit=20))
    assert tour.unwrapped.instance.tanker_capacity == 2440
    assert tour.unwrapped.model.stops[0].rate == pytest.approx(15 * 20)
    fleet = make(PLAN.fleet(100, travel_costs=(300 - 300 * np.eye(4)).tolist(), discount=0.8))
    policy = PLAN.policy(fleet)
    observation, _ = fleet.reset(seed=0)
    for day in range(6):
        observation, *_, info = fleet.step(policy(observation))
        assert bool(info["routes"]) == (day in (2, 4))
    report = baselines.evaluate(policy, fleet, episodes=30)
    assert report.interval[0] > report.optimal_cost


def test_the_cycle_is_shortened_to_what_the_vehicles_can_bring():
    tank = {"capacity": 40, "usage": {"mean": 2, "std": 0.5}, "stockout_cost": 100}
    roads = {"travel_costs": (10 - 10 * np.eye(3)).tolist(), "discount": 0.8}
    fleet = make(FleetInstance(vehicles=1, vehicle_capacity=9, customers=[tank] * 2, **roads))
    assert baselines.simulate("cyclic", fleet, episodes=5).costs["stockout"] == 0
