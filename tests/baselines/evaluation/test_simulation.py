"""Estimates from simulated episodes."""

import pytest

import baselines
from baselines import evaluate, evaluate_draws, simulate
from irp_gym import InputError, make
from tests.baselines.evaluation.support import FILL_ALL, OPTIMUM, TOUR
from tests.support import agrees


@pytest.mark.slow
def test_the_split_by_kind_agrees_with_simulation():
    env = make("tour-dump-a", gauge=False)
    simulated = simulate(lambda obs: 1, env, episodes=8000).costs
    assert evaluate(lambda obs: 1, env).costs == pytest.approx(simulated, abs=0.4)


@pytest.mark.slow
def test_common_random_numbers_narrow_a_comparison(env):
    best, fill = (
        simulate(baselines.make_policy(name, env), env) for name in ("optimal", "fill-all")
    )
    assert agrees(fill - best, FILL_ALL - OPTIMUM)
    assert (fill - best).standard_error < fill.standard_error / 3
    assert fill.costs["lateness"] == best.costs["lateness"]


@pytest.mark.usefixtures("short_check")
def test_simulate_takes_names_and_makes_them_anew_for_each_draw():
    env = make(TOUR)
    made = simulate(baselines.make_policy("optimal", env), env, episodes=9)
    assert simulate("optimal", env, episodes=9).cost == made.cost
    with pytest.raises(InputError, match="Did you mean 'optimal'"):
        simulate("optimum", env)

    family, current = make("random-tours"), {}

    def own_optimum(observation):
        if (model := family.unwrapped.model) not in current:
            current[model] = baselines.solve(family).policy
        return current[model](observation)

    named, by_hand = (simulate(p, family, episodes=4) for p in ("optimal", own_optimum))
    assert named.samples.tolist() == by_hand.samples.tolist()
    assert evaluate_draws("optimal", family, count=2).exact
