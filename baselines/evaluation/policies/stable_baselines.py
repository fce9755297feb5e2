"""The action probabilities of a Stable-Baselines3 model. Imported only when one is given."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common import distributions
from stable_baselines3.dqn.policies import DQNPolicy

from baselines.evaluation.policies.networks import is_library_method
from baselines.evaluation.policies.probabilities import OFF_THE_GRID, categorical, gaussian_cells
from baselines.policy import ActionDistribution, NoExactAnswer
from irp_gym.core.model import Model
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray


def network_distribution(
    learner: Any, observations: Any, masks: BoolArray | None, model: Model | None, states: IntArray
) -> ActionDistribution:
    """The distribution of `learner.predict(observations, deterministic=False)`.

    A Gaussian is cut into the cells that round to each point of `model`'s grid. `model` is None
    where a wrapper stands between the action and that grid.
    """
    network = getattr(learner, "policy", learner)
    if not all(map(is_library_method, (learner.predict, network.predict, network._predict))):
        raise NoExactAnswer(
            "the model predicts in a way of its own, and has no `action_probabilities` to say how"
        )
    space = network.action_space
    if isinstance(network, DQNPolicy):
        greedy, _ = network.predict(observations, deterministic=True)
        explore = getattr(learner, "exploration_rate", 0.0)
        is_greedy = greedy[:, None] == np.arange(space.n)
        return categorical([explore / space.n + (1 - explore) * is_greedy], space)

    network.set_training_mode(False)
    with torch.no_grad():
        law = _distribution(network, network.obs_to_tensor(observations)[0], masks)
    if isinstance(space, spaces.MultiBinary):
        ones = _numbers(law.distribution.probs)
        return categorical([np.column_stack([1 - each, each]) for each in ones.T], space)
    if not isinstance(space, spaces.Box):
        parts = getattr(law, "distributions", None) or law.distribution
        each: list[Any] = parts if isinstance(parts, list) else [parts]
        each = [getattr(part, "distribution", part) for part in each]
        logits = [part.logits.cpu().double() for part in each]
        return categorical([part.softmax(-1).numpy() for part in logits], space)
    if model is None or not isinstance(law, distributions.DiagGaussianDistribution):
        raise NoExactAnswer(OFF_THE_GRID)
    mean, spread = _numbers(law.distribution.mean), _numbers(law.distribution.stddev)
    squashed = isinstance(law, distributions.SquashedDiagGaussianDistribution)
    return gaussian_cells(mean, spread, model, states, squashed)


def _numbers(tensor: Any) -> FloatArray:
    return tensor.cpu().double().numpy()  # In this order, as some GPUs have no float64.


def _distribution(network: Any, observations: Any, masks: BoolArray | None) -> Any:
    if hasattr(network, "lstm_actor"):
        raise NoExactAnswer("the policy has memory")
    if hasattr(network, "get_distribution"):
        extra = {} if masks is None else {"action_masks": masks}
        return network.get_distribution(observations, **extra)
    if hasattr(getattr(network, "actor", None), "get_action_dist_params"):
        mean, log_std, extra = network.actor.get_action_dist_params(observations)
        return network.actor.action_dist.proba_distribution(mean, log_std, **extra)
    raise NoExactAnswer(f"{type(network).__name__} does not give its action probabilities")
