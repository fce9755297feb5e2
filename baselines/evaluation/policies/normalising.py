"""Showing a Stable-Baselines3 model its observations as `VecNormalize` did in its training.

`VecNormalize` is a wrapper of vector environments that standardises each observation by running
means and variances. A model that was trained in it misreads raw observations, and its saved file
does not hold those statistics. So they are applied here if they can be found, and a model that
seems to have lost them is refused.

A *stack* is the list of the wrappers around a vector environment, the innermost first.
"""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies.networks import is_library_method, is_network
from baselines.evaluation.state.values import nearly_equal
from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike, read_bytes

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

VecNormalizeSource: TypeAlias = "VecEnv | PathLike | bool | None"
"""What a user may pass as `vec_normalize`. See `find_normaliser`."""

_MAX_STATISTICS_BYTES = 50_000_000  # It keeps a wrong and huge file from filling the memory.
_RECORDERS = {"VecCheckNan", "VecMonitor", "VecVideoRecorder"}  # These change no observation.
_HOW_TO_OVERRULE = (
    "If the model is meant to see these observations as they are, pass "
    "`vec_normalize=False` in Python."
)
_HOW_TO_PASS_IT = (
    "Pass the VecNormalize, or the file that it was saved to, as `vec_normalize=...` "
    f"(--vec-normalize FILE). {_HOW_TO_OVERRULE}"
)
_NOT_NORMALISED = (
    "the model shows signs of training under VecNormalize, but is shown observations that are "
    f"not normalised. {_HOW_TO_PASS_IT}"
)


def find_normaliser(
    policy: Any, env: gym.Env[Any, Any], given: VecNormalizeSource
) -> Callable[[Any], Any] | None:
    """The function that turns `env`'s observations into those that the policy was trained on.

    `given` is the user's `vec_normalize`: a path, a `VecNormalize` or a vector environment that
    has one inside, False, or None to look in the model's own environment. The result is None if
    the observations are to stay as they are.
    """
    if given is False or (given is None and not is_network(policy)):
        return None
    if isinstance(policy, Policy):
        raise InputError("built-in policies and saved runs take no vec_normalize. Leave it out.")
    stack = _find_stack(policy, env, given)
    _check_other_wrappers(policy, stack, env)
    normalisers = _normalisers(stack)
    for each in normalisers:
        if (own := each.observation_space).shape != env.observation_space.shape:
            raise InputError(f"the VecNormalize is for {own}, not for {env.observation_space}.")
    if not normalisers:
        return None

    def normalise(observations: Any) -> Any:
        for normaliser in normalisers:
            observations = normaliser.normalize_obs(observations)
        return observations

    return normalise


def _find_stack(policy: Any, env: gym.Env[Any, Any], given: VecNormalizeSource) -> list[Any]:
    """The vector wrappers of the policy's training, from the user or else from the model."""
    if given is None:
        stack = _wrapper_stack(getattr(policy, "env", None))
        _check_attached(policy, stack, env)
        return stack
    if isinstance(given, str | os.PathLike):
        return [_load_statistics(given)]
    if hasattr(type(given), "step_wait"):  # It is a vector environment.
        return _wrapper_stack(given)
    kind = type(given).__name__
    raise InputError(f"vec_normalize must be a VecNormalize or its saved file, not a {kind}.")


@contextmanager
def raw_observations_refused(
    network: Any, env: gym.Env[Any, Any], last_shown: Callable[[], Any]
) -> Iterator[None]:
    """Watch a model that is hidden in a user's function, which may or may not normalise for it.

    If the model needs its `VecNormalize`, and is first given the very observation that was
    `last_shown` to the function, that is an error.
    """
    is_attached = _normalisers(_wrapper_stack(getattr(network, "env", None)))
    if not (is_attached or _was_normalised(network, env)):
        yield
        return
    patches = vars(network.policy)  # An entry here hides the class's method of the same name.

    def first_conversion(observation: Any) -> Any:
        del patches["obs_to_tensor"]
        if nearly_equal(observation, raw := last_shown()) or nearly_equal(observation, [raw]):
            raise InputError(_NOT_NORMALISED)
        return network.policy.obs_to_tensor(observation)

    patches["obs_to_tensor"] = first_conversion
    try:
        yield
    finally:
        patches.pop("obs_to_tensor", None)


def _wrapper_stack(vector_env: Any) -> list[Any]:
    """The wrappers around a vector environment, the innermost first."""
    if "venv" not in getattr(vector_env, "__dict__", {}):
        return []
    return [*_wrapper_stack(vector_env.venv), vector_env]


def _is_vec_normalize(wrapper: object) -> bool:
    return hasattr(type(wrapper), "normalize_obs")


def _normalisers(stack: list[Any]) -> list[Any]:
    return [wrapper for wrapper in stack if _is_vec_normalize(wrapper) and wrapper.norm_obs]


def _load_statistics(path: PathLike) -> Any:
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
        raise InputError(_NOT_NORMALISED)
    for normaliser in _normalisers(stack):
        moments = normaliser.obs_rms
        parts = moments.values() if isinstance(moments, dict) else [moments]
        if min(part.count for part in parts) < max(network.num_timesteps, 1):
            raise InputError(
                "the model's VecNormalize has seen fewer steps than the model, or none, so it may "
                f"not be the one from its training. {_HOW_TO_PASS_IT}"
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
                f"observations or actions. Evaluate a function that does the same. "
                + _HOW_TO_OVERRULE
            )


def _was_normalised(network: Any, env: gym.Env[Any, Any]) -> bool:
    """Whether the last observations of training, which a saved model keeps, seem normalised."""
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
    if np.shape(observations)[1:] != model.observation_shape:
        return False
    return nearly_equal(model.observe(model.states_of(observations)), observations)


def _is_in_space(observations: Any, space: gym.Space[Any]) -> bool:
    if isinstance(observations, dict):
        spaces: Any = space  # It is a `Dict` space.
        return all(_is_in_space(part, spaces[key]) for key, part in observations.items())
    if not isinstance(space, gym.spaces.Box):
        return True
    return bool(((space.low <= observations) & (observations <= space.high)).all())
