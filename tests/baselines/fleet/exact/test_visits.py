"""The optimum among policies that say only whom to visit."""

import pytest
from quantecon.markov import DiscreteDP

import baselines
from irp_gym import FleetGenerator, TooLargeError, make
from tests.support import agrees
from tests.support.fleets import literal_problem, random_fleet


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_equals_quantecons_on_the_literal_problem(seed):
    fleet = random_fleet(seed, customers=2 + seed % 2)
    costs, moves, states, actions, first = literal_problem(fleet, visits=True)
    values = -DiscreteDP(-costs, moves, fleet.discount, states, actions).solve("pi").v
    env = make(fleet, actions="visits")
    best = baselines.solve(env)
    assert best.values.ravel() == pytest.approx(values, rel=1e-8, abs=1e-7)
    assert baselines.evaluate(best.policy, env).cost == pytest.approx(values[first], rel=1e-8)
    report = baselines.evaluate("random", env)
    assert report.regret.total == pytest.approx(report.cost - best.cost, abs=1e-6)


@pytest.mark.parametrize("objective", ["discounted", "average"])
def test_the_restriction_costs_something_and_the_naive_rule_is_unchanged(objective):
    fleet = FleetGenerator(levels=5, holding_cost=8, utilisation=0.2).draw(0)
    fleet = fleet.replace(objective=objective, discount=0.7)
    free, visits = (
        baselines.evaluate("naive", make(fleet, actions=a)) for a in ("discrete", "visits")
    )
    assert visits.exact and visits.cost == pytest.approx(free.cost)
    assert free.optimal_cost * 1.01 < visits.optimal_cost < visits.cost


@pytest.mark.slow
@pytest.mark.parametrize("name", ["optimal", "adp", "two-phase"])
def test_a_policys_exact_cost_agrees_with_simulation(name):
    env = make(FleetGenerator(levels=4, discount=0.5, utilisation=0.8).draw(1), actions="visits")
    policy = baselines.make_policy(name, env)
    report = baselines.evaluate(policy, env)
    assert report.exact and report.gap >= 0
    assert agrees(
        baselines.simulate(policy, env, episodes=10 if name == "two-phase" else 300), report.cost
    )


def test_the_command_says_which_optimum_it_gives(irp):
    assert "only choose visits" in irp("solve", "fleet-two-vehicles", "--actions", "visits").out


def test_too_many_choices_are_refused_before_they_are_listed(monkeypatch):
    monkeypatch.setattr("irp_gym.fleet.model.FleetModel.deliver", None)
    with pytest.raises(TooLargeError, match="sets of visits"):
        baselines.solve(make(FleetGenerator(customers=8, levels=5).draw(0), actions="visits"))
