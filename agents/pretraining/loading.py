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
from baselines.evaluation.state.preserving import layers
from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.core.metering import note_aid
from irp_gym.errors import InputError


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
        If the problem is a refill, which has no trained agent, or if a wrapper changes the
        observations or the actions.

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
    _check_wrappers(env)
    policy = recipe.policy(trained_network(recipe.problem), recipe.settings(), env)
    note_aid("the policy pretrained")
    if unlike := how_unlike(core.model):
        fault = (
            f"this {core.problem} is unlike those that it was trained on: {' and '.join(unlike)}"
        )
        cure = "Compare it with another policy before you rely on it."
        warnings.warn(f"pretrained: {fault}. {cure}", stacklevel=2)
    return policy


def _check_wrappers(env: gym.Env[Any, Any]) -> None:
    """A variant may change its observations, since an evaluation shows a policy those inside."""
    for wrapper in layers(env)[:-1]:
        rewrites = isinstance(wrapper, gym.ObservationWrapper)
        sees_others = rewrites or wrapper.observation_space != wrapper.env.observation_space
        takes_others = wrapper.action_space != wrapper.env.action_space
        if takes_others or (sees_others and not unwrap(env).variant):
            what = "actions" if takes_others else "observations"
            raise InputError(
                f"pretrained needs the environment's own {what}, and the wrapper "
                f"{type(wrapper).__name__} changes them. Leave it out."
            )


@cache
def trained_network(problem: str) -> nn.Module:
    """All its policies share it, so it must not be changed."""
    recipe = recipe_for(problem)
    with isolated():
        network = recipe.trainer(recipe.settings()).network
    read_weights(network, FOLDER / f"{problem}.npz")
    return network
