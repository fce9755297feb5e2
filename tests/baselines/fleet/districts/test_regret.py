import numpy as np
import pytest

import baselines
from irp_gym import FleetGenerator, make
from irp_gym.fleet import with_routes

FLEET = FleetGenerator(customers=10, district_sizes=(2, 3), levels=4, discount=0.7).draw(0)


@pytest.mark.parametrize("objective", ["discounted", "average"])
def test_each_districts_regret_is_that_of_its_own_exact_evaluation(objective):
    env = make(fleet := FLEET.replace(objective=objective))
    report = baselines.evaluate("naive", env, episodes=400 if objective == "discounted" else 10)
    exact = []
    for district in baselines.solve(env).districts:
        roads = env.unwrapped.model.network.of_some(district.customers).travel
        alone = make(fleet.of_some(district.customers.tolist(), roads))
        exact.append(baselines.evaluate("naive", alone).regret.total)
    assert list(report.regret_by_district.values()) == pytest.approx(exact, rel=0.08)
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost)
    assert report.as_dict()["regret_by_district"] == list(report.regret_by_district.values())
    assert report.score == 0 and not report.exact and report.lower_bound is None
    assert "Regret by district" in repr(report.tables()) and "nan" not in repr(report.tables())


def test_a_needless_trip_is_charged_to_its_own_district():
    env = make(FLEET)
    best = baselines.solve(env)
    node = int(best.districts[2].customers[0]) + 1

    def wasteful(observation):
        action = best.policy(observation)
        is_visited = any(node in route for route in action.routes)
        return with_routes(action, action.routes + [[node]] * (not is_visited))

    lost = baselines.evaluate(wasteful, env, episodes=5).regret_by_district
    assert lost.pop(3) > 10 and np.allclose(list(lost.values()), 0, atol=1e-6)


def test_the_optimal_policy_has_no_gap_and_no_noise():
    report = baselines.evaluate("optimal", make(FLEET), episodes=3)
    assert (report.gap, report.score) == (0, 1)
    assert report.interval[0] <= report.optimal_cost <= report.interval[1]
    assert report.gap_interval == pytest.approx((0, 0), abs=1e-7)
