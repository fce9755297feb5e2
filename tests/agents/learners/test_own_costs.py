"""The agents learn from the costs of vehicles, visits and levels."""

import pytest

import agents
import baselines
from irp_gym import FleetGenerator, make

pytestmark = pytest.mark.slow


def with_safety_stocks(customers):
    """Stockouts cost nothing, so only the level costs give a reason to deliver."""
    drawn = FleetGenerator(customers=customers, vehicles=2, levels=8, discount=0.9).draw(0)
    own = {"stockout_cost": 0, "shortage_cost": 0, "level_costs": [[0, 150], [3, 0]]}
    tanks = [each.replace(visit_cost=10, **own) for each in drawn.customers]
    return drawn.replace(customers=tanks, vehicle_cost=40)


@pytest.mark.parametrize(
    ("algo", "customers", "steps"),
    [
        ("afterstate", 2, 60_000),
        ("afterstate", 9, 300),
        ("fleet-net", 2, 4_000),
        ("fleet-actor", 2, 60_000),
    ],
)
def test_an_agent_keeps_a_safety_stock(algo, customers, steps, no_bound, short_estimates):
    fleet = with_safety_stocks(customers)
    run, env = agents.train(fleet, algo, steps=steps, seed=0), make(fleet)
    naive, never = (
        baselines.simulate(policy, env, episodes=4).cost
        for policy in ("naive", lambda seen: 0 * seen.astype(int))
    )
    assert baselines.simulate(run, run.make_env(), episodes=4).cost < min(never / 2, 1.1 * naive)
