"""Every learner on a fleet's visits and rows of features."""

import pytest

import agents
import baselines
from irp_gym import FleetGenerator, InputError

OPTIONS = {"actions": "visits", "features": "customers"}


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "maskable-ppo", "dqn", "q-learning", "afterstate"])
def test_a_run_trains_on_visits_and_loads_as_it_was_saved(algo, tmp_path):
    run = agents.train("fleet-two-vehicles", algo, steps=300, out=tmp_path / "run", **OPTIONS)
    assert run.learner.view.visits
    loaded = agents.load(tmp_path / "run")
    env = loaded.make_env()
    assert baselines.evaluate(loaded, env).cost == pytest.approx(run.record.report["cost"])
    assert baselines.evaluate(loaded, env, deterministic=False).exact


@pytest.mark.slow
def test_the_afterstate_agent_comes_close_to_the_best_visits():
    run = agents.train("fleet-two-vehicles", "afterstate", steps=100_000, **OPTIONS)
    assert run.record.report["gap"] < 0.01


@pytest.mark.slow
def test_ppo_trains_on_fleets_of_several_sizes(few_draws, short_estimates, no_bound):
    family = FleetGenerator(customers=(9, 12), discount=0.5)
    run = agents.train(family, steps=100, **OPTIONS)
    env = run.make_env()
    assert env.action_space.contains(run(env.reset(seed=0)[0]))
    assert agents.train(family, steps=100).options["features"] == "basic"


def test_a_continuous_algorithm_refuses_visits():
    with pytest.raises(InputError, match="visits are discrete"):
        agents.train("fleet-two-vehicles", "sac", actions="visits")
