"""Each agent acts on a forecast, which it learns from experience."""

import numpy as np
import pytest

import agents
import baselines
from baselines.fleet.planners.separable import SeparableValues
from irp_gym import DispatchGenerator, FleetGenerator, FleetInstance, make
from tests.support.conditions import under_weather
from tests.support.dispatches import steady

pytestmark = pytest.mark.slow

# Only a storm uses anything, and holding is dear. So the tank should be filled at a warning alone.
STORMY = FleetInstance(
    vehicles=1,
    vehicle_capacity=2,
    discount=0.8,
    travel_costs=[[0, 1], [1, 0]],
    conditions=[
        {"name": "mild", "next": {"mild": 0.6, "warning": 0.4}},
        {"name": "warning", "next": {"storm": 1}},
        {"name": "storm", "next": {"mild": 1}, "vehicles": 0},
    ],
    customers=[
        {
            "capacity": 2,
            "initial_level": 0,
            "holding_cost": 1,
            "stockout_cost": 12,
            "usage": {"conditions": {"mild": steady(0), "warning": steady(0), "storm": steady(2)}},
        }
    ],
)


@pytest.mark.parametrize(
    ("algo", "steps"),
    [("afterstate", 30_000), ("ppo", 30_000), ("fleet-net", 6_000), ("fleet-actor", 80_000)],
)
def test_it_fills_up_at_a_warning_and_not_before(algo, steps, few_draws, short_check):
    agent = agents.train(STORMY, algo=algo, steps=steps)
    assert baselines.evaluate(agent, make(STORMY, **agent.options)).gap < 0.01


@pytest.mark.parametrize(("met", "wanted"), [([0, 0, 1, 2], [0, 2, 0]), ([0, 2, 1, 1], [2, 0, 0])])
def test_the_separable_values_go_by_the_weather_that_was_met_and_not_by_the_instances(met, wanted):
    values = SeparableValues(make(STORMY).unwrapped.model)
    for today, tomorrow in zip(met * 9, np.roll(met * 9, -1), strict=True):
        values.record(None, np.array([2 * (today == 2)]), today, tomorrow)
    values.fit()
    assert [values.plan(np.array([each, 0])).quantities[0] for each in range(3)] == wanted


@pytest.mark.parametrize(
    ("algo", "family"),
    [("afterstate", FleetGenerator), ("ppo", FleetGenerator), ("fleet-net", DispatchGenerator)],
)
def test_a_run_on_a_large_instance_is_saved_and_loaded(algo, family, few_draws, short_estimates):
    drawn = family(customers=9, district_sizes=1, levels=4, discount=0.5).draw(0)
    fleet = under_weather(drawn, vehicles=None).replace(days_off=["sun"])
    agent = agents.train(fleet, algo=algo, steps=30, out="run")
    states = np.random.default_rng(0).integers(agent.model.state_shape(), size=(20, 11))
    assert (agents.load("run").offers(states) == agent.offers(states)).all()
    if algo == "fleet-net":  # One network serves any chain, and none.
        for env in make(drawn), make(drawn.replace(days_off=["sat"])):
            assert env.action_space.contains(agent.for_env(env)(env.reset()[0]))
