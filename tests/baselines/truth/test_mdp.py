import mdpsolver
import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import baselines
from baselines.results import dynamics
from irp_gym import InputError, TooLargeError, load_instance, make
from tests.support.solvable import every_solvable_case


@pytest.mark.slow
@every_solvable_case
def test_quantecon_and_mdpsolver_reach_our_optimum(instance, options):
    env = make(instance, **options)
    mdp, ours = baselines.to_mdp(env), baselines.solve(env)
    assert mdp.transitions.sum(axis=1) == pytest.approx(1) and mdp.start.sum() == pytest.approx(1)
    (peer := mdpsolver.model()).mdp(**mdp.for_mdpsolver())
    criterion = "average" if mdp.averaged else "discounted"
    peer.solve(criterion=criterion, tolerance=1e-9, parallel=False)
    assert mdp.cost(peer.getValueVector()) == pytest.approx(ours.cost, rel=1e-6)
    best = ours.cost_to_go(mdp.observations)
    assert mdp.costs_to_go(peer.getValueVector()) == pytest.approx(best, abs=1e-5)
    if not mdp.averaged:
        result = DiscreteDP(**mdp.for_quantecon()).solve("policy_iteration")
        assert mdp.costs_to_go(result.v) == pytest.approx(best, abs=1e-6)
        assert ours.cost_to_go(mdp.observations, mdp.actions_of(result.sigma)) == pytest.approx(
            best, abs=1e-6
        )


def test_quantecon_is_not_given_an_average():
    with pytest.raises(InputError, match="use mdpsolver"):
        baselines.to_mdp(make(load_instance("campbell-pair", objective="average"))).for_quantecon()


@pytest.mark.parametrize("name", ["jaillet", "scarce-100", "fleet-6", "fleet-200", "propane-100"])
def test_a_large_problem_is_refused(name):
    with pytest.raises(TooLargeError, match="for `to_mdp`"):
        baselines.to_mdp(make(name))


def test_the_limits_are_those_of_the_result(monkeypatch):
    mdp = baselines.to_mdp(env := make("campbell-pair"))
    for limit, size in [("MAX_PAIRS", len(mdp.costs)), ("MAX_TRANSITIONS", mdp.transitions.nnz)]:
        monkeypatch.setattr(dynamics, limit, size - 1)
        with pytest.raises(TooLargeError):
            baselines.to_mdp(env)
        monkeypatch.setattr(dynamics, limit, size)
        assert np.array_equal(baselines.to_mdp(env).costs, mdp.costs)


def test_a_solvers_answer_of_another_size_is_refused():
    mdp = baselines.to_mdp(make("tour-dump-a"))
    with pytest.raises(InputError, match="one value for each of the 33 states"):
        mdp.cost([1, 2])
    with pytest.raises(InputError, match="each state's own pairs"):
        mdp.actions_of(np.ones(33, int))
