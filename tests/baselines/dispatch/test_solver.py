import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.dispatch.districts import DistrictSolution
from baselines.dispatch.solver import DispatchSolution
from baselines.refill import Renewal
from irp_gym import DispatchGenerator, TooLargeError, load_instance, make
from tests.support import agrees
from tests.support.dispatches import brute_force, on_a_line, steady, tiny

TINY = [
    *(tiny(seed) for seed in range(5)),
    tiny(5, objective="average"),
    tiny(6, customers=2, vehicle_capacity=1),
    tiny(7, shift_length=55, reload_time=2),
    tiny(8, satellites=[{}], shift_length=70),
]


@pytest.mark.parametrize(("gauge", "optimum"), [(None, 389.483911), (False, 390.915499)])
def test_the_optimum_of_dispatch_3_is_the_one_computed_apart_from_this_project(gauge, optimum):
    assert baselines.solve(make("dispatch-3", gauge=gauge)).cost == pytest.approx(optimum, abs=1e-6)


def jaillets_tank(**changes):
    tank = load_instance("jaillet").replace(**changes)
    customer = {
        "capacity": tank.capacity,
        "usage": tank.usage,
        "emergency_cost": 68,
        "x": 16.27 / 2,
    }
    fields = {"unit": tank.unit, "vehicle_capacity": 1000, "objective": "average"}
    return tank, make(on_a_line(customer, **fields))


@pytest.mark.parametrize(("std", "interval"), [(10, 23), (30, 18)])
def test_one_customer_costs_the_papers_beta_at_its_best_interval(std, interval):
    tank, env = jaillets_tank(usage={"mean": 40, "std": std})
    beta = Renewal(tank).daily_cost(interval)
    assert baselines.solve(env).cost == pytest.approx(beta, rel=1e-9)
    assert baselines.evaluate("d-day", env).cost == pytest.approx(beta, rel=1e-9)


@pytest.mark.slow
def test_a_tank_that_lasts_all_winter_is_solved_too():
    tank, env = jaillets_tank(usage={"mean": 12, "std": 3})
    renewal = Renewal(tank)
    assert baselines.solve(env).cost == pytest.approx(renewal.daily_cost(renewal.best_interval))


@pytest.mark.parametrize("instance", TINY)
def test_with_reloads_the_solver_equals_brute_force_and_the_bound_is_below_it(instance):
    env = make(instance)
    report = baselines.evaluate("optimal", env)
    assert report.exact
    assert report.cost == pytest.approx(report.optimal_cost)
    assert report.cost == pytest.approx(brute_force(instance), rel=1e-8)
    assert 0 < baselines.lower_bound(env).cost <= report.cost


@pytest.mark.parametrize("name", ["optimal", "random"])
def test_simulation_agrees_with_each_kind_of_cost(name):
    env = make(instance := tiny(0, customers=3, vehicle_capacity=3, vehicles=1))
    policy = baselines.make_policy(name, env)
    report = baselines.evaluate(policy, env)
    assert report.costs["detour"] > 0.01 * report.cost
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost, abs=1e-6)
    envs = gym.make_vec("irp_gym/Dispatch-v0", 4000, instance=instance)
    (observations, _), paid = envs.reset(seed=0), 0
    for day in range(policy.model.horizon):
        observations, *_, info = envs.step(policy(observations))
        paid += 0.8**day * np.array([info["costs"][kind] for kind in report.costs])
    for samples, cost in zip(paid, report.costs.values(), strict=True):
        assert agrees(baselines.Estimate(samples, {}, 0), cost)


def test_a_policy_whose_cycles_only_rare_stockouts_shift_is_evaluated_exactly():
    usage = {"values": [1, 9], "probabilities": [1 - 1e-7, 1e-7]}
    tanks = {"capacity": 3, "usage": usage}, {"capacity": 3, "usage": usage, "x": 10}
    env = make(on_a_line(*tanks, objective="average"))
    report = baselines.evaluate(baselines.make_policy("d-day", env, days=3), env)
    assert report.exact  # In the long run, each tank is due on a third of the days, independently.
    assert report.cost == pytest.approx(20 * (1 - (2 / 3) ** 2), rel=1e-4)


def two_districts(**fields):
    family = DispatchGenerator(customers=4, district_sizes=2, levels=3, gauges=0.5, noise=0.2)
    drawn = family.draw(0)
    usage = {"values": [1, 2], "probabilities": [0.7, 0.3]}
    tanks = [customer.replace(usage=usage) for customer in drawn.customers]
    return drawn.replace(customers=tanks, discount=0.8, **{"vehicle_capacity": 4} | fields)


@pytest.mark.parametrize(
    "fields", [{}, {"objective": "average"}, {"vehicles": 2, "vehicle_capacity": 6}]
)
def test_the_sum_over_districts_is_the_optimum_of_the_whole(fields):
    env = make(two_districts(**fields))
    split, whole = baselines.solve(env), DispatchSolution(env.unwrapped.model)
    assert isinstance(split, DistrictSolution)
    assert split.cost == pytest.approx(whole.cost)
    assert split.values == pytest.approx(whole.values, abs=1e-5)
    report = baselines.evaluate("naive", env)
    assert report.exact
    assert report.regret.total == pytest.approx(report.cost - whole.cost)


def test_districts_that_may_compete_for_vehicles_are_not_split():
    assert type(baselines.solve(make(two_districts(vehicles=3)))) is DispatchSolution
    with pytest.raises(TooLargeError, match=r"9 districts.*enough vehicles"):
        baselines.solve(make(load_instance("dispatch-districts", vehicles=5)))


def test_a_large_split_gives_the_gap_and_each_districts_regret():
    env = make("dispatch-districts")
    best = baselines.evaluate("optimal", env, episodes=4)
    assert best.gap == pytest.approx(0, abs=1e-7)
    report = baselines.evaluate("d-day", env, episodes=20)
    assert len(report.regret_by_district) == 9
    assert report.regret.total == pytest.approx(report.cost - report.optimal_cost)
    assert agrees(baselines.simulate("optimal", env, episodes=3), best.optimal_cost)


def test_the_table_gives_intervals_and_names_a_tank_that_no_shift_reaches():
    best = baselines.solve(make(on_a_line({"capacity": 3}, {"x": 99}, shift_length=50)))
    near, far = (row[1] for row in best.table().rows)
    assert near == "3 days since a fill (an interval of 4)"
    assert "longer than a shift" in far


def test_what_cannot_be_solved_is_refused_by_name():
    rare = {"values": [0, 1], "probabilities": [0.9999, 0.0001]}
    for instance, cause in [
        ("propane-100", "customers for the exact solver"),
        (on_a_line({"usage": rare}), "customer 1's tank may last"),
        (on_a_line({"capacity": 2000, "gauge": True}), "levels or ages"),
        (on_a_line(*[{}] * 7), "states × sets of visits"),
    ]:
        with pytest.raises(TooLargeError, match=cause):
            baselines.solve(make(instance))
    unused = on_a_line({"usage": steady(0)}, objective="average")
    assert baselines.solve(make(unused)).cost == 0
