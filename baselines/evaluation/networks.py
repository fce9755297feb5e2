"""What is particular to Stable-Baselines3's models: `VecNormalize`, and gSDE's noise.

The library is imported only once a user has imported it, since torch takes seconds to load.
"""

import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.snapshot import Snapshot
from baselines.evaluation.values import same
from irp_gym.env import core
from irp_gym.errors import InputError
from irp_gym.files import read_bytes

_MAX_STATISTICS_BYTES = 50_000_000
_NESTING = 2  # How deep to look for a model inside a policy. Our own agents hold theirs this deep.
_CURE = (
    "Pass the VecNormalize, or the file that it was saved to, as `vec_normalize=...` "
    "(--vec-normalize FILE). If the model is meant to see these observations as they are, "
    "pass `vec_normalize=False`."
)


def is_network(policy: Any) -> bool:
    """Whether it is an algorithm or a policy from Stable-Baselines3."""
    if "stable_baselines3" not in sys.modules:
        return False
    from stable_baselines3.common.base_class import BaseAlgorithm
    from stable_baselines3.common.policies import BasePolicy

    return isinstance(policy, BaseAlgorithm | BasePolicy)


def is_library_method(method: Any) -> bool:
    """Whether a bound method is ours or Stable-Baselines3's, and not a user's replacement."""
    module = getattr(getattr(method, "__func__", None), "__module__", None) or ""
    return module.startswith(("baselines.", "stable_baselines3.", "sb3_contrib."))


def networks_in(policy: Any, depth: int = _NESTING) -> list[Any]:
    """The Stable-Baselines3 models that a policy is, or holds in its attributes."""
    if is_network(policy):
        return [policy]
    held = list(getattr(policy, "__dict__", {}).values()) if depth else []
    return [network for each in held for network in networks_in(each, depth - 1)]


def check_spaces(network: Any, env: gym.Env[Any, Any]) -> None:
    """Refuse a model that was made for other observations or actions."""
    for name in ("observation_space", "action_space"):
        if (own := getattr(network, name)) != (given := getattr(env, name)):
            raise InputError(f"the model does not fit: its {name} is {own}, not {given}.")


def find_normaliser(policy: Any, env: gym.Env[Any, Any], given: Any) -> Callable[[Any], Any] | None:
    """The function that turns `env`'s observations into those that the policy was trained on.

    `given` is the user's `vec_normalize`: a `VecNormalize`, a path, False, or None if unsaid.
    """
    if given is None and is_network(policy):
        given = _attached_statistics(policy, env)
    if given is None or given is False:
        return None
    statistics = _load_statistics(given) if isinstance(given, str | os.PathLike) else given
    if not hasattr(type(statistics), "normalize_obs"):
        kind = type(statistics).__name__
        raise InputError(f"vec_normalize must be a VecNormalize or its saved file, not a {kind}.")
    if (own := statistics.observation_space).shape != env.observation_space.shape:
        raise InputError(f"the VecNormalize is for {own}, not for {env.observation_space}.")
    return statistics.normalize_obs if statistics.norm_obs else None


def _load_statistics(path: Any) -> Any:
    data = read_bytes(path, _MAX_STATISTICS_BYTES)
    try:
        return pickle.loads(data)
    except Exception as error:  # A damaged pickle fails in many ways.
        raise InputError(f"{path}: is not a file from VecNormalize.save ({error}).") from None


def _attached_statistics(network: Any, env: gym.Env[Any, Any]) -> Any:
    """The `VecNormalize` that the model was trained in, if it is still there. If lost, an error."""
    attached = getattr(network, "_vec_normalize_env", None)
    if attached is None:
        if _was_normalised(network, env):
            raise InputError(
                "the model shows signs of training under VecNormalize, whose statistics are not "
                f"in its file. {_CURE}"
            )
    elif attached.norm_obs:
        moments = attached.obs_rms
        counts = [m.count for m in (moments.values() if isinstance(moments, dict) else [moments])]
        if min(counts) < max(network.num_timesteps, 1):
            raise InputError(
                "the model's VecNormalize has seen fewer steps than the model, or none, so it may "
                f"not be the one from its training. {_CURE}"
            )
    return attached


def _was_normalised(network: Any, env: gym.Env[Any, Any]) -> bool:
    """Read the signs in the last observations of training, which a saved model keeps."""
    seen, original = (getattr(network, name, None) for name in ("_last_obs", "_last_original_obs"))
    if original is None:
        return False
    # An off-policy algorithm keeps an "original" observation with or without VecNormalize.
    is_off_policy = hasattr(network, "replay_buffer")
    if seen is None:  # Loading a model into a new environment forgets it.
        return not is_off_policy
    if _is_on_the_grid(seen, env):  # At most the rewards were normalised.
        return False
    if not is_off_policy or _is_on_the_grid(original, env):
        return True
    return not _is_in_space(seen, env.observation_space)


def _is_on_the_grid(observations: Any, env: gym.Env[Any, Any]) -> bool:
    """Whether these are observations that the bare environment could have given."""
    model = core(env).model
    if np.shape(observations)[1:] != (model.observation_size,):
        return False
    return same(model.observe(model.states_of(observations)), observations)


def _is_in_space(observations: Any, space: Any) -> bool:
    if isinstance(observations, dict):
        return all(_is_in_space(part, space[key]) for key, part in observations.items())
    if not isinstance(space, gym.spaces.Box):
        return True
    return bool(((space.low <= observations) & (observations <= space.high)).all())


def redraw_noise(network: Any, step: int) -> None:
    """Give a model with gSDE new noise when its training would, and at each episode's start."""
    every = getattr(network, "sde_sample_freq", -1)
    actor = _actor(network)
    if getattr(actor, "use_sde", False) and (step == 0 or (every > 0 and step % every == 0)):
        actor.reset_noise(1)


@contextmanager
def networks_kept(networks: list[Any]) -> Iterator[None]:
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
