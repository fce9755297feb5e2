import numpy as np
import pytest

import baselines
from baselines.fleet.intervals import intervals
from irp_gym import FleetGenerator, load_instance, make


@pytest.mark.parametrize("name", ["d-day", "rolling-horizon"])
def test_stock_that_is_carried_over_counts_in_the_best_interval(name):
    """The vehicle is smaller than the tank. The reproduction of Figure 1 finds two days."""
    policy = baselines.make_policy(name, make("campbell-single"))
    assert list(policy.days if name == "d-day" else policy.intervals) == [2]


@pytest.mark.parametrize(("levels", "load"), [(12, 12), (12, 7), (300, 140)])
def test_a_cycles_daily_cost_is_that_of_the_rule_in_the_environment(levels, load):
    fleet = FleetGenerator(customers=1, levels=levels, holding_cost=6 / levels).draw(2)
    env = make(fleet.replace(vehicle_capacity=load, objective="average"))
    model = env.unwrapped.model
    for days in (2, 4):
        paid = baselines.simulate(baselines.make_policy("d-day", env, days=days), env, episodes=4)
        found = intervals(model, 0, model.network.round_trips[0])[days - 1].daily_cost
        assert abs(found - paid.cost) < 0.05 * paid.cost


def test_the_cyclic_rule_follows_the_instances_costs():
    fleet = load_instance("fleet-two-vehicles")

    def levels(holding_cost):
        customers = [each.replace(holding_cost=holding_cost) for each in fleet.customers]
        plan = baselines.make_policy("cyclic", make(fleet.replace(customers=customers))).plan
        return np.array(plan.best_levels)

    assert levels(0) == pytest.approx([each.capacity for each in fleet.customers])
    assert (levels(1e5) < levels(100)).all() and (levels(100) <= levels(0)).all()
