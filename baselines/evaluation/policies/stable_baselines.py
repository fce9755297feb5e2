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
        return _epsilon_greedy(network, observations, getattr(learner, "exploration_rate", 0.0))

    network.set_training_mode(False)
    with torch.no_grad():
        output = _distribution(network, network.obs_to_tensor(observations)[0], masks)
    if isinstance(output, distributions.BernoulliDistribution):  # A maskable one is categorical.
        return categorical(_bernoulli_parts(output), space)
    if not isinstance(space, spaces.Box):
        return categorical(_categorical_parts(output), space)
    if model is None or not isinstance(output, distributions.DiagGaussianDistribution):
        raise NoExactAnswer(OFF_THE_GRID)
    mean, deviation = _to_float64(output.distribution.mean), _to_float64(output.distribution.stddev)
    squashed = isinstance(output, distributions.SquashedDiagGaussianDistribution)
    return gaussian_cells(mean, deviation, model, states, squashed)


def _epsilon_greedy(network: DQNPolicy, observations: Any, epsilon: float) -> ActionDistribution:
    """A uniform action with the probability `epsilon`, and otherwise the greedy one."""
    space: Any = network.action_space
    greedy, _ = network.predict(observations, deterministic=True)
    is_greedy = greedy[:, None] == np.arange(space.n)
    return categorical([epsilon / space.n + (1 - epsilon) * is_greedy], space)


def _bernoulli_parts(output: Any) -> list[FloatArray]:
    """For each part of a binary action, the probabilities of 0 and 1, of shape (states, 2)."""
    ones = _to_float64(output.distribution.probs)
    return [np.column_stack([1 - part, part]) for part in ones.T]


def _categorical_parts(output: Any) -> list[FloatArray]:
    """For each part of a discrete action, its probabilities, of shape (states, values)."""
    # The plain and the maskable distributions hold torch's own at different depths.
    held = getattr(output, "distributions", None) or output.distribution
    parts = held if isinstance(held, list) else [held]
    parts = [getattr(part, "distribution", part) for part in parts]
    return [part.logits.cpu().double().softmax(-1).numpy() for part in parts]


def _to_float64(tensor: torch.Tensor) -> FloatArray:
    return tensor.cpu().double().numpy()  # In this order, as some GPUs have no float64.


def _distribution(network: Any, observations: Any, masks: BoolArray | None) -> Any:
    """The library's own distribution object, from an actor-critic policy or from SAC's actor."""
    if hasattr(network, "lstm_actor"):
        raise NoExactAnswer("the policy has memory")
    if hasattr(network, "get_distribution"):
        extra = {} if masks is None else {"action_masks": masks}
        return network.get_distribution(observations, **extra)
    if hasattr(getattr(network, "actor", None), "get_action_dist_params"):
        mean, log_std, extra = network.actor.get_action_dist_params(observations)
        return network.actor.action_dist.proba_distribution(mean, log_std, **extra)
    raise NoExactAnswer(f"{type(network).__name__} does not give its action probabilities")
