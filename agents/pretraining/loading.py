"""The package's trained agents, as policies."""

import warnings
from functools import cache
from typing import Any

import gymnasium as gym
from torch import nn

from agents.learners.isolation import isolated
from agents.pretraining.reach import how_unlike
from agents.pretraining.recipes import recipe_for
from agents.pretraining.weights import FOLDER, read_weights
from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.core.metering import note_aid


def pretrained(env: gym.Env[Any, Any]) -> Policy[Any]:
    """Return the trained agent that comes with irp-gym, as a policy for an environment.

    There is one for fleets, one for dispatches and one for tours. Each was trained on a wide family
    of invented instances, and needs no training on this one. It warns if this one is far outside
    that family.

    Parameters
    ----------
    env
        A fleet, a dispatch or a tour, with any options. With a generator, the policy serves
        whichever instance the environment is playing.

    Returns
    -------
    Policy
        Call it on an observation to get an action.

    Raises
    ------
    InputError
        If the problem is a refill, which has no trained agent.

    Examples
    --------
    >>> import agents
    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-10")
    >>> policy = agents.pretrained(env)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(policy(observation))
    >>> baselines.evaluate(policy, env).gap < 0.02
    True
    """
    core = unwrap(env)
    recipe = recipe_for(core.problem)
    policy = recipe.policy(trained_network(recipe.problem), recipe.settings(), env)
    note_aid("the policy pretrained")
    if unlike := how_unlike(core.model):
        fault = (
            f"this {core.problem} is unlike those that it was trained on: {' and '.join(unlike)}"
        )
        cure = "Compare it with another policy, or train it further."
        warnings.warn(f"pretrained: {fault}. {cure}", stacklevel=2)
    return policy


@cache
def trained_network(problem: str) -> nn.Module:
    """All its policies share it, so it must not be changed."""
    recipe = recipe_for(problem)
    with isolated():
        network = recipe.trainer(recipe.settings()).network
    read_weights(network, FOLDER / f"{problem}.npz")
    return network
