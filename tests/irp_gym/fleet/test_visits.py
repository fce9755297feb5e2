import gymnasium as gym
import numpy as np
import pytest

from irp_gym import FleetGenerator, make
from irp_gym.fleet import with_routes


@pytest.mark.parametrize("customers", [4, 15])
def test_a_visit_is_a_request_for_a_full_tank(customers):
    fleet = FleetGenerator(customers=customers, vehicles=2, levels=(3, 9), utilisation=1).draw(0)
    visits, amounts = make(fleet, actions="visits"), make(fleet)
    assert visits.action_space == gym.spaces.MultiBinary(customers)
    visits.reset(seed=0), amounts.reset(seed=0), visits.action_space.seed(0)
    for day in range(30):
        action = visits.action_space.sample()
        given = action.astype([np.int8, bool, np.float32][day % 3])
        ours, theirs = visits.step(given), amounts.step(action * (amounts.action_space.nvec - 1))
        assert np.array_equal(ours[0], theirs[0]) and ours[1] == theirs[1]
        assert ours[4]["routes"] == theirs[4]["routes"]


@pytest.mark.parametrize("action", [[0, 2, 0], [0, -1, 0], [0, 0.5, 0], [0, np.nan, 0], [1, 1]])
def test_anything_but_zeros_and_ones_is_refused(action):
    env = make("fleet-two-vehicles", actions="visits")
    env.reset(seed=0)
    for given in (action, np.array(action)):
        with pytest.raises(ValueError, match="MultiBinary"):
            env.step(given)


def test_the_mask_rules_out_a_visit_to_a_full_tank():
    env = make("fleet-two-vehicles", actions="visits").unwrapped
    env.set_state(env.model.capacities * [1, 0, 1])
    assert env.action_masks().tolist() == [True, False, True, True, True, False]


def test_own_routes_fill_each_trips_emptiest_tank_first():
    fleet = FleetGenerator(vehicles=2).draw(0)
    tanks = [c.replace(initial_level=x) for c, x in zip(fleet.customers, (4, 1, 2), strict=True)]
    env = make(fleet.replace(customers=tanks, vehicle_capacity=11), actions="visits")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="node 7"):
        env.step(with_routes([1, 1, 1], [[1, 2], [7]]))
    with pytest.raises(ValueError, match="customer 3"):
        env.step(with_routes([1, 1, 1], [[1, 2]]))
    assert env.step(with_routes([1, 1, 1], [[1, 2], [3]]))[4]["delivered"].tolist() == [2, 9, 8]
