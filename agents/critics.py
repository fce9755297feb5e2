"""How far a Stable-Baselines3 model's critic is from the true values of its own policy."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecEnv, VecNormalize, unwrap_vec_normalize

from agents.vec_env import NativeVecEnv
from baselines.evaluation.exact import Effort
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.evaluation.state.values import stack
from baselines.tour.values import timing_to_go
from baselines.truth.values import checked_values
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, chunks
from irp_gym.tour.model import TourModel
from irp_gym.wrappers import WithoutTimingCost

_STATES_AT_ONCE = 8192


class CriticError(NamedTuple):
    """The critic's cost to go less the true one, in money: its root mean square, and its mean.

    Each state counts as often as the policy meets it.
    """

    error: float
    bias: float


def check_critic(model: Any) -> None:
    """Refuse a model whose critic does not estimate the rewards alone."""
    if not (isinstance(model, DQN) or hasattr(model.policy, "predict_values")):
        raise InputError(
            f"critic=True is for PPO, MaskablePPO, A2C and DQN, not for {type(model).__name__}."
        )


def critic_error(
    model: Any, env: gym.Env[Any, Any], vec_normalize: VecNormalizeSource, effort: Effort | None
) -> CriticError:
    """The truth is under the model's own `gamma`, for the policy that its critic learns about.

    That is the greedy policy for DQN, and else the one that draws its actions.
    """
    is_greedy = isinstance(model, DQN)
    truth = checked_values(model, env, effort, is_greedy, model.gamma, 0, vec_normalize)
    ask, misses = StatePolicy(model, env, is_greedy, vec_normalize), []
    for rows in chunks(np.arange(len(truth.states)), _STATES_AT_ONCE):
        seen = ask.adapter.normalised(stack(ask.wrappers.observations(truth.states[rows])))
        believed = -_reward_scale(model) * _values(model, seen)
        misses.append(believed - truth.cost_to_go(truth.observations[rows]))
    miss = np.concatenate(misses)
    if isinstance(ask.model, TourModel) and _lacks_timing_cost(model.get_env()):
        miss += timing_to_go(ask.model, truth.states, model.gamma)
    return CriticError(
        float(np.sqrt(np.average(miss**2, weights=truth.visits))),
        float(np.average(miss, weights=truth.visits)),
    )


def _lacks_timing_cost(training: VecEnv) -> bool:
    if isinstance(native := training.unwrapped, NativeVecEnv):
        return not native.has_timing_cost
    return all(training.env_is_wrapped(WithoutTimingCost))


@torch.no_grad()
def _values(model: Any, observations: Any) -> FloatArray:
    tensor, _ = model.policy.obs_to_tensor(observations)
    if isinstance(model, DQN):
        return model.q_net(tensor).max(dim=1).values.double().cpu().numpy()
    return model.policy.predict_values(tensor)[:, 0].double().cpu().numpy()


def _reward_scale(model: Any) -> float:
    """What a `VecNormalize` divides the model's rewards by at present."""
    scaler: VecNormalize | None = unwrap_vec_normalize(model.get_env())
    if scaler is None or not scaler.norm_reward:
        return 1.0
    return float(np.sqrt(scaler.ret_rms.var + scaler.epsilon))
