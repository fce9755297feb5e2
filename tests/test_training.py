import json
import os
import signal

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
import baselines
from irp_gym import InputError, make
from tests.support import agrees

pytestmark = pytest.mark.slow

TOUR = "berman-larson-priority"
QUICK = [
    (TOUR, "ppo", {}),
    (TOUR, "ppo", {"gauge": False, "actions": "continuous"}),
    ("random-tours", "ppo", {}),
]


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("agents.training._FINAL_DRAWS", 2)
    monkeypatch.setattr("agents.training._CURVE_DRAWS", 1)
    monkeypatch.setattr("agents.training._CURVE_POINTS", 2)


def test_plain_ppo_learns_with_none_of_our_helpers():
    env = gym.make("irp_gym/TankerTour-v0")
    model = PPO("MlpPolicy", env, seed=0, n_steps=512)
    before = baselines.evaluate(model, env, deterministic=False).cost
    assert baselines.evaluate(model.learn(4096), env, deterministic=False).cost < before


@pytest.mark.parametrize(("instance", "algo", "options"), QUICK)
def test_a_run_repeats_and_loads_as_it_was_saved(tmp_path, instance, algo, options):
    run = agents.train(instance, algo, seed=1, steps=1500, out=tmp_path, **options)
    torch.manual_seed(99)
    again = agents.train(instance, algo, seed=1, steps=1500, **options)
    loaded, env = agents.load(tmp_path), run.make_env()
    assert loaded.record == run.record
    assert again.record.report == run.record.report
    assert baselines.evaluate(loaded, env).cost == baselines.evaluate(run, env).cost
    assert loaded.predict(env.reset(seed=0)[0])[0] in env.action_space
    assert "torch" in loaded.record.versions
    assert (tmp_path / "curve.csv").read_text().startswith("steps,seconds,cost,gap")


def test_an_agents_stochastic_policy_is_evaluated_exactly():
    run = agents.train(TOUR, steps=1000)
    report = baselines.evaluate(run, run.make_env(), deterministic=False)
    assert report.exact
    assert report.cost != run.record.report["cost"]
    assert agrees(baselines.simulate(run, run.make_env(), deterministic=False), report.cost)


def test_a_run_refuses_an_environment_that_it_does_not_fit():
    run = agents.train(TOUR, steps=100)
    for env in (make("scarce-10"), make(TOUR, gauge=False), make(TOUR, pump_back=True)):
        with pytest.raises(InputError, match="does not fit"):
            baselines.evaluate(run, env)
    assert baselines.evaluate(run, make("berman-larson")).exact


def test_nothing_is_overwritten_unasked(tmp_path):
    agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="holds a run"):
        agents.train(TOUR, steps=100, out=tmp_path / "run")
    with pytest.raises(InputError, match="is not a run"):
        agents.train(TOUR, steps=100, out=tmp_path, overwrite=True)
    agents.train(TOUR, steps=100, seed=7, out=tmp_path / "run", overwrite=True)
    assert agents.load(tmp_path / "run").record.seed == 7


def test_ctrl_c_leaves_a_run_that_loads_and_resumes(tmp_path):
    def interrupt(share, point):
        if share > 0.5:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        agents.train(TOUR, steps=4000, out=tmp_path, progress=interrupt)
    stopped = agents.load(tmp_path).record
    assert stopped.status == "unfinished"
    assert 2000 <= stopped.steps < 4000
    finished = agents.resume(tmp_path).record
    assert finished.status == "finished"
    assert 4000 <= finished.steps < 4100
    assert finished.curve[: len(stopped.curve)] == stopped.curve


def test_a_damaged_run_is_a_clear_error(tmp_path):
    agents.train(TOUR, steps=100, out=tmp_path)
    (tmp_path / "model.zip").write_bytes(b"half")
    with pytest.raises(InputError, match=r"model\.zip: is missing or damaged"):
        agents.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="later release"):
        agents.load(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algo": "pop"}, "Did you mean 'ppo'"),
        ({"steps": 0}, "above 0"),
        ({"seconds": float("nan")}, "above 0"),
        ({"steps": 5, "seconds": 5}, "not both"),
        ({"settings": {"learning_rat": 1}}, "Did you mean 'learning_rate'"),
        ({"settings": {"n_envs": "many"}}, "n_envs must be a whole number"),
    ],
)
def test_bad_arguments_leave_nothing_behind(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        agents.train(TOUR, out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


def test_training_leaves_the_callers_random_numbers_alone():
    state = torch.get_rng_state()
    agents.train(TOUR, steps=100)
    assert np.array_equal(torch.get_rng_state(), state)
