"""The spaces and the gSDE noise of Stable-Baselines3's models."""

import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from baselines import evaluate, simulate
from irp_gym import InputError, make
from tests.baselines.evaluation.support import TOUR, PassesThrough, small_network


@pytest.mark.usefixtures("short_check")
@pytest.mark.parametrize("algorithm", [PPO, pytest.param(SAC, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("every", "draws"), [(-1, 4), (1, 12), (2, 8)])
@pytest.mark.slow
def test_gsde_gets_new_noise_as_in_training_and_its_own_back(algorithm, every, draws):
    env = make(TOUR, actions="continuous")
    model = algorithm("MlpPolicy", env, use_sde=True, sde_sample_freq=every, **small_network())
    noise, used = getattr(model.policy, "actor", model.policy).action_dist, set()

    class Watched(PassesThrough):
        def predict(self, observation, **keywords):
            used.add(noise.exploration_mat.sum().item())
            return super().predict(observation, **keywords)

    before = noise.exploration_mat
    simulate(Watched(model), env, episodes=4, deterministic=False)
    assert len(used) == draws
    assert noise.exploration_mat is before
    assert not evaluate(model, env, episodes=2, deterministic=False).exact
    assert not evaluate(lambda obs: model.predict(obs)[0], env, episodes=2).exact


def test_a_model_that_does_not_fit_is_refused(env):
    with pytest.raises(InputError, match="action_space"):
        evaluate(PPO("MlpPolicy", env), make("scarce-10"))
    normalised = VecNormalize(DummyVecEnv([lambda: env]))
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate(PPO("MlpPolicy", normalised), env)
    with pytest.raises(InputError, match="VecNormalize"):
        evaluate(lambda obs: 1, normalised)
