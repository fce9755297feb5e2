"""Models that were trained under `VecNormalize`."""

import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

import agents
from baselines import batched, evaluate, simulate
from irp_gym import InputError, make
from tests.baselines.evaluation.support import TOUR, PassesThrough, small_network

pytestmark = pytest.mark.usefixtures("short_check")


def trained(algorithm, normalise):
    """A model after a few steps. `normalise` holds VecNormalize's arguments, or is None."""
    venv = make_vec_env(lambda: make("scarce-5"), 4, seed=0)
    venv = venv if normalise is None else VecNormalize(venv, **normalise)
    sizes = {"buffer_size": 200} if algorithm is DQN else {"n_steps": 16, "n_epochs": 1}
    return algorithm("MlpPolicy", venv, **sizes, **small_network()).learn(64), venv


class ByHand:
    def __init__(self, model, venv):
        self.model, self.venv = model, venv

    def predict(self, observation, **keywords):
        return self.model.predict(self.venv.normalize_obs(observation), **keywords)


@pytest.mark.parametrize(
    "algorithm",
    [
        PPO,
        pytest.param(MaskablePPO, marks=pytest.mark.slow),
        pytest.param(DQN, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_vec_normalize_is_used_live_passed_or_from_its_file(algorithm, tmp_path):
    (model, venv), env = trained(algorithm, {}), make("scarce-5")
    model.save(tmp_path / "model")
    venv.save(file := tmp_path / "statistics.pkl")
    loaded, count = algorithm.load(tmp_path / "model"), venv.obs_rms.count
    truth = evaluate(ByHand(model, venv), env).cost
    for policy, given in [(model, None), (loaded, venv), (loaded, file), (loaded, str(file))]:
        report = evaluate(policy, env, vec_normalize=given)
        assert (report.exact, report.cost) == (True, truth)
    assert venv.obs_rms.count == count
    assert evaluate(loaded, env, vec_normalize=False).cost != truth
    for evaluator in (evaluate, simulate):
        for policy in (loaded, PassesThrough(loaded), batched(lambda obs: model.predict(obs)[0])):
            with pytest.raises(InputError, match="signs of training under VecNormalize"):
                evaluator(policy, env)
    assert evaluate(ByHand(loaded, venv), env).cost == truth
    fresh = VecNormalize(make_vec_env(lambda: make("scarce-5"), 4))
    with pytest.raises(InputError, match="may not be the one from its training"):
        evaluate(algorithm.load(tmp_path / "model", fresh), env)


@pytest.mark.parametrize("algorithm", [PPO, DQN])
@pytest.mark.parametrize("normalise", [None, {"norm_obs": False}])
def test_a_model_that_saw_raw_observations_is_not_refused(algorithm, normalise, tmp_path):
    model, _ = trained(algorithm, normalise)
    model.save(tmp_path / "model")
    loaded, env = algorithm.load(tmp_path / "model"), make("scarce-5")
    assert evaluate(loaded, env).cost == evaluate(model, env).cost


@pytest.mark.slow
def test_vec_normalize_keeps_recurrent_state_and_serves_the_callback():
    venv, env = VecNormalize(make_vec_env(lambda: make(TOUR), 2, seed=0)), make(TOUR)
    lstm = {"net_arch": [], "lstm_hidden_size": 8}
    model = RecurrentPPO("MlpLstmPolicy", venv, n_steps=8, n_epochs=1, policy_kwargs=lstm, seed=0)
    model.learn(16)
    report = evaluate(model, env, episodes=20)
    assert "memory" in report.reasons["cost"]
    assert report.cost == evaluate(ByHand(model, venv), env, episodes=20).cost

    model, callback = PPO("MlpPolicy", venv, n_steps=32, **small_network()), agents.GapCallback(env)
    model.learn(64, callback)
    assert callback.history[-1][1].cost == evaluate(ByHand(model, venv), env).cost


class Scales(VecEnvWrapper):
    def __init__(self, venv, factor):
        super().__init__(venv)
        self.factor = np.float32(factor)

    def reset(self):
        return self.venv.reset() * self.factor

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations * self.factor, rewards / 100, *rest


@pytest.mark.slow
def test_the_whole_stack_of_a_live_model_counts():
    def model_in(wrap):
        venv = wrap(make_vec_env(lambda: make("scarce-5"), 4, seed=0))
        return PPO("MlpPolicy", venv, n_steps=16, n_epochs=1, **small_network()).learn(64)

    env = make("scarce-5")
    model = model_in(lambda venv: VecNormalize(VecNormalize(Scales(venv, 1)), norm_obs=False))
    assert evaluate(model, env).cost == evaluate(ByHand(model, model.env.venv), env).cost
    for wrap in (lambda v: Scales(v, 0.77), lambda v: VecNormalize(Scales(v, 0.77))):
        with pytest.raises(InputError, match="trained in Scales"):
            evaluate(model_in(wrap), env)


def test_bad_statistics_are_named(tmp_path):
    (model, venv), env = trained(PPO, {}), make("scarce-5")
    (tmp_path / "half.pkl").write_bytes(b"half")
    other = VecNormalize(make_vec_env(lambda: make("refill-small")))
    cases = {"cannot be read": "none.pkl", "not a file from": tmp_path / "half.pkl"}
    for message, given in (cases | {"not a bool": True, "is for Box": other}).items():
        with pytest.raises(InputError, match=message):
            evaluate(model, env, vec_normalize=given)
    with pytest.raises(InputError, match="take no vec_normalize"):
        evaluate("optimal", env, vec_normalize=venv)
    with pytest.raises(InputError, match="vec_normalize="):
        evaluate(model, venv)
