import math

import numpy as np
import pytest

import baselines
from baselines.cyclic import CyclicPlan
from baselines.cyclic.papers import CUSTOMERS
from irp_gym import make

PLAN = CyclicPlan(CUSTOMERS[name] for name in "123")


def test_the_tables_of_chapter_4():
    levels, costs, _, safety, rates = baselines.reproduce("gandhi")
    assert levels.column("Q* ours") == pytest.approx(
        [973.91, 1175.82, 786.40, 882.29, 858.43], abs=0.005
    )
    assert levels.column("approximate")[:3] == pytest.approx([713.51, 856.21, 572.31], abs=0.005)
    assert costs.column("ours") == pytest.approx(costs.column("printed"), abs=0.02)
    assert safety.column("our cost there")[:6] == pytest.approx(
        safety.column("cost printed")[:6], abs=0.02
    )
    assert [row[0] for row in rates.rows if abs(row[2] - row[3]) > 0.02] == [16]
    assert PLAN.quantities == pytest.approx([802, 996, 632], abs=0.51)
    assert round(PLAN.tanker_capacity) == 2429


def test_the_best_level_minimises_the_cost():
    for customer in CUSTOMERS.values():
        best = customer.best_level()
        assert customer.cost(best) < min(customer.cost(best - 0.1), customer.cost(best + 0.1))


@pytest.mark.parametrize("variance", [100, 1e-6, 0])
def test_steady_usage_neither_overflows_nor_overfills(variance):
    steady = CUSTOMERS["1"].replace(variance=variance)
    assert steady.best_level(within_tank=False) == pytest.approx(1150, abs=1)
    assert steady.best_level() == 1000
    assert steady.cost(1000) == math.inf


def test_first_passage_times_against_simulated_paths():
    steps = np.random.default_rng(0).normal(330 * 0.005, (87025 * 0.005) ** 0.5, (2000, 3000))
    times = ((steps.cumsum(axis=1) >= 824).argmax(axis=1) + 1) * 0.005
    law = CUSTOMERS["1"].passage_law(974)
    assert (times.mean(), times.std()) == pytest.approx((law.mean(), law.std()), rel=0.06)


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
