import numpy as np
import pytest
from quantecon.markov import DiscreteDP
from scipy.optimize import linprog
from stable_baselines3 import PPO

import baselines
from baselines.fleet import one_customer_cost, two_customer_costs
from baselines.fleet.formulas import d_day_average
from irp_gym import FleetGenerator, FleetInstance, TooLargeError, load_instance, make
from tests.support import agrees, reference_optima
from tests.support.fleets import literal_problem, random_fleet


@pytest.mark.parametrize("row", reference_optima("campbell", "fleet"))
def test_reference_optima_and_simulation(row):
    env = make(row["instance"])
    best = baselines.solve(env)
    assert best.cost == pytest.approx(float(row["optimal_cost"]), rel=1e-9)
    assert agrees(baselines.simulate(best.policy, env, episodes=25), best.cost)


@pytest.mark.parametrize("seed", range(40))
def test_discounted_optimum_equals_quantecons(seed):
    fleet = random_fleet(seed)
    costs, moves, states, actions, first = literal_problem(fleet)
    values = -DiscreteDP(-costs, moves, fleet.discount, states, actions).solve("pi").v
    env = make(fleet)
    best = baselines.solve(env)
    assert best.values.ravel() == pytest.approx(values, rel=1e-8, abs=1e-7)
    assert best.bounds[0] - 1e-9 <= values[first] <= best.bounds[1] + 1e-9
    assert baselines.evaluate(best.policy, env).cost == pytest.approx(values[first], rel=1e-8)
    for name in ("naive", "random"):
        report = baselines.evaluate(name, env)
        assert report.regret.total == pytest.approx(report.cost - best.cost, abs=1e-6)
    assert baselines.evaluate("naive", env).cost == pytest.approx(report.naive_cost)


@pytest.mark.parametrize("seed", range(15))
def test_average_optimum_equals_a_linear_programs(seed):
    fleet = random_fleet(seed, objective="average", discount=None)
    costs, moves, states, _, _ = literal_problem(fleet)
    balance = np.vstack([np.eye(moves.shape[1])[states].T - moves.T, np.ones(len(costs))])
    least = linprog(costs, A_eq=balance, b_eq=np.eye(len(balance))[-1]).fun
    env = make(fleet)
    assert baselines.evaluate("optimal", env).cost == pytest.approx(least, rel=1e-6)
    report = baselines.evaluate("random", env)
    assert report.optimal_cost == pytest.approx(least, rel=1e-6)
    assert report.regret.total == pytest.approx(report.cost - least, abs=1e-5)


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


@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_a_stochastic_network_on_a_fleet(actions):
    env = make(load_instance("fleet-two-vehicles").replace(discount=0.3), actions=actions)
    model = PPO("MlpPolicy", env, seed=0)
    report = baselines.evaluate(model, env, deterministic=False)
    assert report.exact
    assert agrees(baselines.simulate(model, env, episodes=150, deterministic=False), report.cost)


def test_campbells_figures():
    rule, optimum, statements, valleys = baselines.reproduce("campbell")
    assert (np.array(rule.rows) >= np.array(optimum.rows) - 1e-9).all()
    rows = {row[0]: dict(zip(statements.columns, row, strict=True)) for row in statements.rows}
    assert (rows[10]["d*"], rows[10]["visits a day"] > 0.95) == (1, True)
    assert rows[16]["visits a day"] == pytest.approx(2 / 3, abs=0.02)
    assert rows[60]["visits below"] is not None
    for line in np.array(valleys.rows).T[1:]:
        assert line.argmin() == 7
        assert line[3] < min(line[2], line[4])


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


def test_a_large_fleet_is_refused_and_then_estimated():
    env = make(FleetGenerator(customers=12).draw(0))
    with pytest.raises(TooLargeError, match=r"3,138,428,376,721 .*`adp`"):
        baselines.solve(env)
    report = baselines.evaluate("naive", env, episodes=2)
    assert (report.exact, report.gap, report.optimal_cost) == (False, None, None)
    assert report.interval[0] < report.cost < report.interval[1]
