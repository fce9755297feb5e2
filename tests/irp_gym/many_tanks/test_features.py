"""`features="customers"`, and the travel costs that go with it."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from irp_gym import FleetGenerator, FleetInstance, make
from irp_gym.fleet import CUSTOMER_FEATURES


def two_customers(litres=1, money=1):
    def customer(x, y, capacity, level, used):
        usage = {"values": [0, 2 * used * litres], "probabilities": [0.5, 0.5]}
        amounts = {"capacity": capacity * litres, "initial_level": level * litres, "usage": usage}
        costs = {"shortage_cost": 5 * money / litres, "holding_cost": 0.5 * money / litres}
        return {"x": x, "y": y, "stockout_cost": 45 * money, "service_time": 2} | amounts | costs

    return FleetInstance(
        unit=litres,
        vehicles=1,
        vehicle_capacity=30 * litres,
        discount=0.9,
        shift_length=24,
        cost_per_distance=money,
        depot={"x": 1, "y": 1},
        customers=[customer(4, 5, 10, 4, 1), customer(-9, 1, 20, 0, 0)],
    )


@pytest.mark.parametrize(("litres", "money"), [(1, 1), (50, 1000)])
def test_the_rows_are_as_worked_by_hand_in_any_measure_and_currency(litres, money):
    rows, _ = make(two_customers(litres, money), features="customers").reset(seed=0)
    expected = {  # The round trips are 10 and 20, so their mean is 15.
        "level": [0.4, 0],
        "days of stock": [0.5, 0],
        "mean usage": [0.1, 0],
        "usage spread": [0.1, 0],
        "tank size": [0.25, 0.4],
        "stockout cost": [0.75, 0.75],
        "shortage cost": [0.25, 0],
        "holding cost": [0.25, 0.4],
        "round trip": [0.4, 4 / 7],
        "visit time": [0.5, 22 / 24],
        "east": [0.65, 0],
        "north": [0.7, 0.5],
        "fleet load": [1 / 31, 1 / 31],
        "present": [1, 1],
    }
    assert tuple(expected) == CUSTOMER_FEATURES
    assert pytest.approx(np.array(list(expected.values()))) == rows.T


def test_a_row_follows_its_customer_when_they_are_listed_in_another_order():
    fleet = FleetGenerator(customers=12, levels=(4, 30), holding_cost=1).draw(0)
    fleets = (fleet, fleet.replace(customers=fleet.customers[::-1]))
    rows, turned = (make(each, features="customers").reset(seed=0)[0] for each in fleets)
    assert rows == pytest.approx(turned[::-1])


def test_a_policy_on_the_rows_is_evaluated_exactly():
    env = make("fleet-two-vehicles", actions="visits", features="customers")
    report = baselines.evaluate(lambda rows: rows[:, 0] < 0.5, env)
    assert report.exact and report.cost == pytest.approx(report.naive_cost)


def test_every_copy_gives_its_own_travel_costs():
    family = FleetGenerator(customers=(2, 5))
    envs = gym.make_vec("irp_gym/Fleet-v0", 6, instance=family, features="customers")
    rows, _ = envs.reset(seed=0)
    assert envs.travel_costs.shape == (6, 6, 6)
    for copy, costs in enumerate(envs.travel_costs):
        travel = envs.model_of(copy).instance.travel()
        assert np.array_equal(costs[: len(travel), : len(travel)], travel)
        assert costs.sum() == pytest.approx(travel.sum())
        assert rows[copy, :, -1].sum() == len(travel) - 1
    assert gym.make_vec("irp_gym/Fleet-v0", 2).travel_costs.shape == (2, 4, 4)
    with pytest.raises(ValueError, match="read-only"):
        make("fleet-25").unwrapped.travel_costs[0, 1] = 0
