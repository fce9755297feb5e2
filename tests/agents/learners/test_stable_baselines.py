import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import agents
import baselines
from irp_gym import InputError
from tests.agents.support import TOUR

pytestmark = pytest.mark.usefixtures("few_draws")


@pytest.mark.slow
def test_plain_ppo_learns_with_none_of_our_helpers():
    env = gym.make("irp_gym/TankerTour-v0")
    model = PPO("MlpPolicy", env, seed=0, n_steps=512)
    before = baselines.evaluate(model, env, deterministic=False).cost
    assert baselines.evaluate(model.learn(4096), env, deterministic=False).cost < before


def test_the_librarys_special_values_keep_their_meaning():
    settings = {"gradient_steps": -1, "exploration_fraction": 0, "learning_starts": 0}
    settings |= {"n_envs": 4, "batch_size": 8}
    run = agents.train(TOUR, "dqn", steps=80, settings=settings)
    model = run.learner.model
    assert model._n_updates == model.num_timesteps - 4  # One for each step, bar the last round.
    model.exploration_schedule.spent = 0
    assert model.exploration_schedule(1) == pytest.approx(model.exploration_final_eps)
    with pytest.raises(InputError, match="-1 or a whole number"):
        agents.train(TOUR, "sac", settings={"gradient_steps": -2})
