"""What is particular to Stable-Baselines3's models: their spaces, modes and gSDE noise.

Here a *network* is an algorithm or a policy from that library. gSDE is its generalised
state-dependent exploration, which keeps one draw of noise for several steps.

The library is imported only once a user has imported it, since torch takes seconds to load.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import gymnasium as gym

from baselines.evaluation.state.snapshot import Snapshot
from irp_gym.errors import InputError


def is_network(policy: object) -> bool:
    """Whether it is an algorithm or a policy from Stable-Baselines3."""
    if "stable_baselines3" not in sys.modules:
        return False
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy

    return isinstance(policy, BaseAlgorithm | BasePolicy)


def is_library_method(method: object) -> bool:
    """Whether a bound method is ours or Stable-Baselines3's, and not a user's replacement."""
    module = getattr(getattr(method, "__func__", None), "__module__", None) or ""
    return module.startswith(("baselines.", "stable_baselines3.", "sb3_contrib."))


def check_spaces(network: Any, env: gym.Env[Any, Any]) -> None:
    """Refuse a model that was made for other observations or actions."""
    for name in ("observation_space", "action_space"):
        if (own := getattr(network, name)) != (given := getattr(env, name)):
            raise InputError(f"the model does not fit: its {name} is {own}, not {given}.")


def redraw_noise(network: Any, step: int) -> None:
    """Give a model with gSDE new noise when its training would, and at each episode's start."""
    every = getattr(network, "sde_sample_freq", -1)
    is_due = step == 0 or (every > 0 and step % every == 0)
    if is_due and getattr(actor := _actor(network), "use_sde", False):
        actor.reset_noise(1)


@contextmanager
def networks_preserved(networks: list[Any]) -> Iterator[None]:
    """Put back what predicting changes: training modes, gSDE's noise, and the space's stream."""
    with ExitStack() as undo:
        undo.callback(Snapshot(network.action_space for network in networks).restore)
        for network in networks:
            policy = getattr(network, "policy", network)
            for module in policy.modules():
                undo.callback(setattr, module, "training", module.training)
            if distribution := getattr(_actor(network), "action_dist", None):
                undo.callback(vars(distribution).update, dict(vars(distribution)))
        yield


def _actor(network: Any) -> Any:
    policy = getattr(network, "policy", network)
    return getattr(policy, "actor", policy)
