"""Showing a Stable-Baselines3 model its observations as `VecNormalize` did in its training."""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.networks import is_library_method, is_network
from baselines.evaluation.state.values import same
from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.files import read_bytes

_MAX_STATISTICS_BYTES = 50_000_000
_RECORDERS = {"VecCheckNan", "VecMonitor", "VecVideoRecorder"}
_OVERRULE = (
    "If the model is meant to see these observations as they are, pass "
    "`vec_normalize=False` in Python."
)
_CURE = (
    "Pass the VecNormalize, or the file that it was saved to, as `vec_normalize=...` "
    f"(--vec-normalize FILE). {_OVERRULE}"
)
_SIGNS = (
    "the model shows signs of training under VecNormalize, but is shown observations that are "
    f"not normalised. {_CURE}"
)


def find_normaliser(policy: Any, env: gym.Env[Any, Any], given: Any) -> Callable[[Any], Any] | None:
    """The function that turns `env`'s observations into those that the policy was trained on.

    `given` is the user's `vec_normalize`: a path, a `VecNormalize` or a vector environment that
    has one inside, False, or None if unsaid.
    """
    if given is False or (given is None and not is_network(policy)):
        return None
    if isinstance(policy, Policy):
        raise InputError("built-in policies and saved runs take no vec_normalize. Leave it out.")
    if given is None:
        stack = _stack(getattr(policy, "env", None))
        _check_attached(policy, stack, env)
    elif isinstance(given, str | os.PathLike):
        stack = [_load_statistics(given)]
    elif hasattr(type(given), "step_wait"):
        stack = _stack(given)
    else:
        kind = type(given).__name__
        raise InputError(f"vec_normalize must be a VecNormalize or its saved file, not a {kind}.")
    _check_other_wrappers(policy, stack, env)
    normalisers = _normalisers(stack)
    for each in normalisers:
        if (own := each.observation_space).shape != env.observation_space.shape:
            raise InputError(f"the VecNormalize is for {own}, not for {env.observation_space}.")
    if not normalisers:
        return None
    return lambda raw: reduce(lambda seen, each: each.normalize_obs(seen), normalisers, raw)


@contextmanager
def raw_observations_refused(
    network: Any, env: gym.Env[Any, Any], last_shown: Callable[[], Any]
) -> Iterator[None]:
    """Watch a model that is hidden in a user's function, which may or may not normalise for it.

    If the model needs its `VecNormalize`, and is first given the very observation that was
    `last_shown` to the function, that is an error.
    """
    is_attached = _normalisers(_stack(getattr(network, "env", None)))
    if not (is_attached or _was_normalised(network, env)):
        yield
        return
    patches = vars(network.policy)

    def first_conversion(observation: Any) -> Any:
        del patches["obs_to_tensor"]
        if same(observation, raw := last_shown()) or same(observation, [raw]):
            raise InputError(_SIGNS)
        return network.policy.obs_to_tensor(observation)

    patches["obs_to_tensor"] = first_conversion
    try:
        yield
    finally:
        patches.pop("obs_to_tensor", None)


def _stack(vector_env: Any) -> list[Any]:
    """The wrappers around a vector environment, the innermost first."""
    if "venv" not in getattr(vector_env, "__dict__", {}):
        return []
    return [*_stack(vector_env.venv), vector_env]


def _is_vec_normalize(wrapper: Any) -> bool:
    return hasattr(type(wrapper), "normalize_obs")


def _normalisers(stack: list[Any]) -> list[Any]:
    return [wrapper for wrapper in stack if _is_vec_normalize(wrapper) and wrapper.norm_obs]


def _load_statistics(path: Any) -> Any:
    data = read_bytes(path, _MAX_STATISTICS_BYTES)
    try:
        statistics = pickle.loads(data)
    except Exception as error:  # A damaged pickle fails in many ways.
        raise InputError(f"{path}: is not a file from VecNormalize.save ({error}).") from None
    if not _is_vec_normalize(statistics):
        kind = type(statistics).__name__
        raise InputError(f"{path}: is not a file from VecNormalize.save (it holds a {kind}).")
    return statistics


def _check_attached(network: Any, stack: list[Any], env: gym.Env[Any, Any]) -> None:
    """Refuse a model that has lost the `VecNormalize` of its training."""
    if not any(map(_is_vec_normalize, stack)) and _was_normalised(network, env):
        raise InputError(_SIGNS)
    for normaliser in _normalisers(stack):
        moments = normaliser.obs_rms
        counts = [m.count for m in (moments.values() if isinstance(moments, dict) else [moments])]
        if min(counts) < max(network.num_timesteps, 1):
            raise InputError(
                "the model's VecNormalize has seen fewer steps than the model, or none, so it may "
                f"not be the one from its training. {_CURE}"
            )


def _check_other_wrappers(policy: Any, stack: list[Any], env: gym.Env[Any, Any]) -> None:
    """Refuse a vector wrapper that we cannot apply, unless it seems to have changed nothing."""
    for at, wrapper in enumerate(stack):
        if _is_vec_normalize(wrapper) or type(wrapper).__name__ in _RECORDERS:
            continue
        outer = _normalisers(stack[at:])  # The first of these keeps what it was last given.
        passed_on = vars(outer[0]).get("old_obs") if outer else getattr(policy, "_last_obs", None)
        keeps_actions = is_library_method(wrapper.step_async)
        if not (keeps_actions and (passed_on is None or _is_on_the_grid(passed_on, env))):
            raise InputError(
                f"the model was trained in {type(wrapper).__name__}, which may have changed its "
                f"observations or actions. Evaluate a function that does the same. {_OVERRULE}"
            )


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
    if not is_off_policy or (_is_on_the_grid(original, env) and not unwrap(env).generated):
        return True
    return not _is_in_space(seen, network.observation_space)


def _is_on_the_grid(observations: Any, env: gym.Env[Any, Any]) -> bool:
    """Whether these are observations that the bare environment could have given."""
    model = unwrap(env).model
    if np.shape(observations)[1:] != (model.observation_size,):
        return False
    return same(model.observe(model.states_of(observations)), observations)


def _is_in_space(observations: Any, space: Any) -> bool:
    if isinstance(observations, dict):
        return all(_is_in_space(part, space[key]) for key, part in observations.items())
    if not isinstance(space, gym.spaces.Box):
        return True
    return bool(((space.low <= observations) & (observations <= space.high)).all())
