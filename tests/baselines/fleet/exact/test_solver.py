import numpy as np
import pytest
from quantecon.markov import DiscreteDP
from scipy.optimize import linprog

import baselines
from irp_gym import FleetGenerator, TooLargeError, make
from tests.support import agrees, reference_optima
from tests.support.fleets import literal_problem, random_fleet

# The literal solver takes seconds on some fleets, so only a few small ones run by default.
SEEDS = [
    seed if 2 <= seed <= 5 else pytest.param(seed, marks=pytest.mark.slow) for seed in range(40)
]


@pytest.mark.slow
@pytest.mark.parametrize("row", reference_optima("campbell", "fleet"))
def test_reference_optima_and_simulation(row):
    env = make(row["instance"])
    best = baselines.solve(env)
    assert best.cost == pytest.approx(float(row["optimal_cost"]), rel=1e-9)
    assert agrees(baselines.simulate(best.policy, env, episodes=25), best.cost)


@pytest.mark.parametrize("seed", SEEDS)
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


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 15))]
)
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


def test_a_large_fleet_is_refused_and_then_estimated(monkeypatch):
    env = make(FleetGenerator(customers=12).draw(0))
    monkeypatch.setattr("baselines.many_tanks.bound.search._MAX_ROUNDS", 2)
    with pytest.raises(TooLargeError, match=r"3,138,428,376,721 .*`irp route`"):
        baselines.solve(env)
    report = baselines.evaluate("naive", env, episodes=2)
    assert (report.exact, report.gap, report.optimal_cost) == (False, None, None)
    assert report.interval[0] < report.cost < report.interval[1]
