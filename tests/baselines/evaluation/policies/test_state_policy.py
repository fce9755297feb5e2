"""Querying a policy in many states, in batches or one at a time."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from baselines import batched, evaluate
from baselines.evaluation import exact
from baselines.evaluation.exact import FULL
from irp_gym import InputError, make
from tests.baselines.evaluation.support import TOUR


def test_predict_is_asked_in_batches_and_given_masks():
    class Largest:
        calls = 0

        def predict(self, observation, action_masks=None):
            self.calls += 1
            return action_masks.sum(axis=-1) - 1, None

    policy = Largest()
    report = evaluate(policy, make("scarce-10"))
    assert (report.score, report.exact) == (0, True)
    assert policy.calls < FULL.steps + 50 < len(report.regret.visits)


def test_a_predict_that_takes_only_one_observation(env):
    class Single:
        def predict(self, observation, deterministic=True):
            return np.where(observation[2] == 0, 2, 12), None

    assert evaluate(Single(), env).gap == 0


def test_a_policy_may_ask_its_environment_for_the_mask(env):
    assert evaluate(lambda obs: env.unwrapped.action_masks().sum() - 1, env).score == 0


@pytest.mark.usefixtures("short_check")
def test_a_batched_function_gets_only_batches_and_few_of_them():
    shapes = []

    @batched
    def policy(observations):
        shapes.append(observations.shape)
        return np.full(len(observations), 20)

    env = make("scarce-5")
    assert evaluate(policy, env).cost == evaluate(lambda obs: 20, env).cost
    assert {len(shape) for shape in shapes} == {2}
    assert len(shapes) < exact.FULL.steps + 10 < sum(rows for rows, _ in shapes) / 5
    with pytest.raises(InputError, match="for a batch of one"):
        evaluate(batched(lambda observations: [20, 20]), env)
    assert evaluate(batched(lambda batch: np.full(len(batch), 20).squeeze()), env).exact


@pytest.mark.usefixtures("short_check")
def test_a_dictionary_observation_reaches_a_batched_function():
    env = make(TOUR)
    space = gym.spaces.Dict(seen=env.observation_space)
    env = wrappers.TransformObservation(env, lambda obs: {"seen": obs}, space)
    policy = batched(lambda batch: np.where(batch["seen"][:, 2] == 0, 2, 12))
    assert evaluate(policy, env).gap == 0
