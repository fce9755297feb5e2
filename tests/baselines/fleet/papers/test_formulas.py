import pytest

import baselines
from baselines.fleet import one_customer_cost, two_customer_costs
from baselines.fleet.papers.formulas import d_day_average
from irp_gym import FleetInstance, make


@pytest.mark.slow
def test_average_cost_agrees_with_simulation():
    env = make("campbell-single")
    best = baselines.solve(env)
    assert baselines.simulate(best.policy, env, episodes=10).cost == pytest.approx(
        best.cost, rel=0.02
    )
    rule = baselines.make_policy("d-day", env, days=2)
    report = baselines.evaluate(rule, env, episodes=10)
    assert "memory" in report.reasons["cost"]
    assert report.cost == pytest.approx(d_day_average(env.unwrapped.model, 2), rel=0.03)


def test_the_deterministic_formulas_against_the_solver():
    steady = {"capacity": 6, "usage": {"values": [2], "probabilities": [1]}, "stockout_cost": 999}

    def per_day(travel, count):
        fields = {"vehicles": 2, "vehicle_capacity": 12, "objective": "average"}
        fleet = FleetInstance(**fields, travel_costs=travel, customers=[steady] * count)
        return baselines.solve(make(fleet)).cost

    assert one_customer_cost(30, 2, 6, 12, 20) / 30 == pytest.approx(per_day([[0, 10], [10, 0]], 1))
    assert one_customer_cost(30, 2, 6, 4, 20, level=5) == 14 * 20
    for between in (4, 25):
        costs = two_customer_costs(30, (2, 2), (6, 6), 12, (20, 20), 20 + between)
        travel = [[0, 10, 10], [10, 0, between], [10, between, 0]]
        assert min(costs) / 30 == pytest.approx(per_day(travel, 2))
