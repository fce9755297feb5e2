"""Each agent makes use of the place in a cycle."""

import numpy as np
import pytest

import agents
import baselines
from baselines.fleet.planners.separable import SeparableValues
from irp_gym import DispatchGenerator, FleetGenerator, InputError, load_instance, make
from tests.support.cycles import with_usage, with_weekdays
from tests.support.dispatches import steady

pytestmark = pytest.mark.slow

# A delivery is cheap and holding is dear, so the tank should be filled on the busy day alone.
BUSY_THIRD_DAY = with_usage(
    FleetGenerator(customers=1, levels=2).draw(0), [[steady(0), steady(0), steady(2)]]
)
BUSY_THIRD_DAY = BUSY_THIRD_DAY.replace(
    vehicle_capacity=2,
    discount=0.8,
    travel_costs=[[0, 1], [1, 0]],
    customers=[
        BUSY_THIRD_DAY.customers[0].replace(
            holding_cost=3, initial_level=0, stockout_cost=9, shortage_cost=0
        )
    ],
)


@pytest.mark.parametrize(
    ("algo", "steps"), [("q-learning", 20_000), ("afterstate", 40_000), ("ppo", 40_000)]
)
def test_it_delivers_on_the_day_that_needs_it(algo, steps, few_draws):
    agent = agents.train(BUSY_THIRD_DAY, algo=algo, steps=steps)
    assert baselines.evaluate(agent, make(BUSY_THIRD_DAY)).gap < 0.01


def test_the_separable_values_learn_each_place():
    model = make(BUSY_THIRD_DAY).unwrapped.model
    values = SeparableValues(model)
    for day in range(30):
        values.record(None, model.draw_usage(np.random.default_rng(0), day, 1)[0], day % 3)
    values.fit()
    assert [values.plan(np.array([place, 0])).quantities[0] for place in range(3)] == [0, 0, 2]


@pytest.mark.parametrize(
    ("algo", "family"),
    [
        ("afterstate", FleetGenerator),
        ("ppo", FleetGenerator),
        ("fleet-net", FleetGenerator),
        ("fleet-net", DispatchGenerator),
        ("fleet-actor", FleetGenerator),
    ],
)
def test_a_run_on_a_large_instance_is_saved_and_loaded(
    algo, family, tmp_path, few_draws, short_estimates
):
    drawn = family(customers=9, district_sizes=1, levels=4, discount=0.5).draw(0)
    agent = agents.train(with_weekdays(drawn), algo=algo, steps=30, out=tmp_path / "run")
    model = agent.model
    states = np.random.default_rng(0).integers(model.state_shape(), size=(20, 10))
    offers = agent.offers(states)
    assert (agents.load(tmp_path / "run").offers(states) == offers).all()
    assert (offers[:3] == [agent.offers(state[None])[0] for state in states[:3]]).all()
    steady_env = make(drawn, **agent.options)
    if algo.startswith("fleet-"):
        assert steady_env.action_space.contains(agent.for_env(steady_env)(steady_env.reset()[0]))
    else:
        with pytest.raises(InputError, match="days in the cycle"):
            agent.for_env(steady_env)


@pytest.mark.parametrize("family", [FleetGenerator, DispatchGenerator])
def test_fleet_net_follows_a_cycle_that_is_shown_with_the_basic_features(family, short_estimates):
    weekly = with_weekdays(family(customers=2, levels=4, discount=0.5).draw(0))
    agent = agents.train(weekly, algo="fleet-net", steps=30)
    basic, rows = (make(weekly, features=features) for features in ("basic", "customers"))
    assert baselines.evaluate(agent, basic).cost == baselines.evaluate(agent, rows).cost


def test_fleet_net_counts_days_of_stock_along_the_coming_usage():
    import torch

    from agents.learners.fleet_net.graph import FleetGraph

    model = make(load_instance(BUSY_THIRD_DAY), features="customers").unwrapped.model
    rows = model.observe(np.array([[0, 0], [1, 0]]))
    tomorrow = FleetGraph(rows[0], model).on(rows[1])
    needs = [tomorrow.usage_over(torch.tensor(days)).item() for days in (1, 1.5, 3, 7)]
    assert needs == pytest.approx([0, 1, 2, 4], abs=1e-3)
