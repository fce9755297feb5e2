"""The action probabilities of a Stable-Baselines3 model. Imported only when one is given."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from scipy.special import ndtr
from stable_baselines3.common import distributions
from stable_baselines3.dqn.policies import DQNPolicy

from baselines.policy import Chances, NoExactAnswer, encode, joint
from irp_gym.arrays import Array
from irp_gym.model import Model


def network_chances(
    learner: Any, observations: Any, masks: Array | None, model: Model | None, states: Array
) -> Chances:
    """The law of `learner.predict(observations, deterministic=False)`.

    A Gaussian is cut into the cells that round to each point of `model`'s grid. `model` is None
    where a wrapper stands between the action and that grid.
    """
    network = getattr(learner, "policy", learner)
    space = network.action_space
    if isinstance(network, DQNPolicy):
        greedy, _ = network.predict(observations, deterministic=True)
        explore = getattr(learner, "exploration_rate", 0.0)
        is_greedy = greedy[:, None] == np.arange(space.n)
        return _categorical([explore / space.n + (1 - explore) * is_greedy], space)

    network.set_training_mode(False)
    with torch.no_grad():
        law = _distribution(network, network.obs_to_tensor(observations)[0], masks)
    if not isinstance(space, spaces.Box):
        parts = getattr(law, "distributions", None) or law.distribution
        each = parts if isinstance(parts, list) else [parts]
        each = [getattr(part, "distribution", part) for part in each]
        return _categorical([part.logits.double().softmax(-1).numpy() for part in each], space)
    if model is None or not isinstance(law, distributions.DiagGaussianDistribution):
        raise NoExactAnswer("the law of its continuous actions cannot be put on the grid")
    return _gaussian(law, model, states)


def _distribution(network: Any, observations: Any, masks: Array | None) -> Any:
    if hasattr(network, "get_distribution"):
        extra = {} if masks is None else {"action_masks": masks}
        return network.get_distribution(observations, **extra)
    if hasattr(getattr(network, "actor", None), "get_action_dist_params"):
        mean, log_std, extra = network.actor.get_action_dist_params(observations)
        return network.actor.action_dist.proba_distribution(mean, log_std, **extra)
    raise NoExactAnswer(f"{type(network).__name__} does not give its action probabilities")


def _categorical(parts: list[Array], space: spaces.Space[Any]) -> Chances:
    actions, probabilities = joint(parts)
    return Chances(actions[..., 0] if space.shape == () else actions, probabilities)


def _gaussian(law: Any, model: Model, states: Array) -> Chances:
    mean, std = law.distribution.mean.double().numpy(), law.distribution.stddev.double().numpy()
    low, high = (np.broadcast_to(bound, mean.shape) for bound in model.span(states))
    parts = []
    for at in range(mean.shape[1]):
        halfway = np.arange(low[:, at].min(), high[:, at].max()) + 0.5
        edges = 2 * (halfway - low[:, [at]]) / (high - low)[:, [at]] - 1
        inside = np.abs(edges) < 1  # Samples beyond -1 and 1 are clipped to them.
        if isinstance(law, distributions.SquashedDiagGaussianDistribution):
            edges[inside] = np.arctanh(edges[inside])
        below = np.where(inside, ndtr((edges - mean[:, [at]]) / std[:, [at]]), edges > 0)
        parts.append(np.diff(below, axis=1, prepend=0.0, append=1.0))
    offers, probabilities = joint(parts)
    return Chances(encode(model, offers + low.min(axis=0), states), probabilities)
