"""One way to call any policy: a function, one of ours, or anything with `predict`."""

import copy
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies import networks
from baselines.evaluation.policies.normalising import (
    VecNormalizeSource,
    find_normaliser,
    raw_observations_refused,
)
from baselines.evaluation.policies.probabilities import draw_action, read_table
from baselines.evaluation.policies.user_function import UserFunction
from baselines.evaluation.state.holdings import held_by
from baselines.evaluation.state.preserving import freeze_normaliser, layers
from baselines.evaluation.state.random_streams import action_generator, seed_streams
from baselines.evaluation.state.snapshot import Snapshot
from baselines.evaluation.state.values import from_torch, stack
from baselines.policy import Policy, RandomPolicy
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, FloatArray

_PREDICT_KEYWORDS = {"state", "episode_start", "deterministic", "action_masks"}
_HOW_TO_WRAP = """Wrap it in a function from observations to actions. For a torch module:

    @baselines.batched
    def policy(observations):
        return module(torch.as_tensor(observations)).argmax(dim=-1)

docs/other-libraries.md has recipes for CleanRL, Tianshou and TorchRL."""


class PolicyAdapter:
    """A policy, ready to be called on `env`'s observations.

    Attributes
    ----------
    predicts
        Whether the policy has a `predict` method.
    is_network
        Whether the policy is a Stable-Baselines3 model.
    gives_probabilities
        Whether it is evaluated by the action probabilities that it states.
    has_routed
        Whether the environment has driven routes that the policy handed in.
    has_other_rewards
        Whether a variant has given it a reward that the costs in `info` do not add up to.
    reads_inside
        Whether it is one of ours, and is shown the observation of the environment inside the
        wrappers, because they give one of a shape that it cannot read.
    """

    def __init__(
        self,
        policy: Any,
        env: gym.Env[Any, Any],
        deterministic: bool,
        vec_normalize: VecNormalizeSource = None,
    ) -> None:
        policy = _resolve_policy(policy, env)
        self.policy, self.deterministic, self.env = policy, deterministic, env
        self.predicts = hasattr(policy, "predict")
        self._act, self._probabilities = _find_functions(policy, self.predicts, deterministic)
        self.gives_probabilities = self._probabilities is not None

        self.is_network = networks.is_network(policy)
        if self.is_network:
            networks.check_spaces(policy, env)
        if _is_built_in(policy) and isinstance(policy, Policy):
            _check_actions(env)
        self.reads_inside = _cannot_read(policy, env)
        if isinstance(policy, Policy) and not self.reads_inside:
            _warn_if_scaled(policy, env)
        self._networks = held_by(policy, networks.is_network)
        self._normalise = find_normaliser(policy, env, vec_normalize)
        # These are models inside a user's function, which may or may not normalise for them.
        self._hidden_networks = (
            self._networks if vec_normalize is None and not self.is_network else []
        )
        self._last_shown, self.has_routed, self.has_other_rewards = None, False, False
        torch = sys.modules.get("torch")
        self._is_bare_module = not self.predicts and torch and isinstance(policy, torch.nn.Module)
        self._rng = np.random.default_rng(0)

    @property
    def takes_masks(self) -> bool:
        """Whether the policy reads action masks. The built-in `predict` ignores them."""
        methods = [method for method in (self._act, self._probabilities) if method]
        ignores_them = getattr(type(self.policy), "predict", None) is Policy.predict
        return not ignores_them and any("action_masks" in method.keywords for method in methods)

    @property
    def declares_batches(self) -> bool:
        """Whether the function that exact evaluation asks is marked as taking batches."""
        method = self._probabilities or self._act
        return method is not None and method.takes_batches

    def normalised(self, observations: Any) -> Any:
        """Observations as the policy saw them in training."""
        self._last_shown = copy.copy(observations) if self._hidden_networks else None
        return self._normalise(observations) if self._normalise else observations

    def __call__(self, observation: Any, **extras: Any) -> tuple[Any, Any]:
        """The action for one observation, and the policy's next memory."""
        mask = extras.get("action_masks")
        if self.reads_inside:
            core = unwrap(self.env)
            observation = core.model.observe(core.state[None])[0]
        if self._act is None:
            (row,) = self.probabilities(observation, mask)
            return draw_action(row, self.env.action_space, self._rng), None
        if not self._act.takes_batches:
            return self.answer(observation, **extras)
        return self._answer_as_batch_of_one(observation, mask, extras)

    def _answer_as_batch_of_one(
        self, observation: Any, mask: BoolArray | None, extras: dict[str, Any]
    ) -> tuple[Any, Any]:
        """Put one observation to a function that takes only batches."""
        extras["action_masks"] = None if mask is None else mask[None]
        actions, memory = self.answer(stack([observation]), **extras)
        shape = self.env.action_space.shape or ()
        is_squeezed = np.ndim(actions) <= len(shape)  # The batch's axis was dropped.
        if np.size(actions) != np.prod(shape):
            given = np.shape(actions)
            raise InputError(f"a batched policy gave the shape {given} for a batch of one.")
        return np.reshape(actions, shape) if is_squeezed else actions[0], memory

    def answer(self, observations: Any, **extras: Any) -> tuple[Any, Any]:
        """The policy's own answer, to one observation or to a batch, and its next memory."""
        assert self._act is not None
        observations = self.normalised(observations)
        if self._is_bare_module:
            return self._answer_of_module(observations), None
        answer = self._act(observations, deterministic=self.deterministic, **extras)
        if hasattr(answer, "log_prob"):
            raise InputError("the policy returns a distribution. Wrap it in baselines.stochastic.")
        if not self.predicts:
            return self._as_actions(answer), None
        if not isinstance(answer, tuple) or len(answer) != 2:
            fault = "has a `predict`, but predict must return (action, state)"
            raise _not_a_policy(self.policy, f"{fault}, as in Stable-Baselines3")
        return self._as_actions(answer[0]), answer[1]

    def _as_actions(self, answer: Any) -> Any:
        """Some libraries give a batch of `Discrete` actions as a column."""
        actions = from_torch(answer)
        is_a_column = getattr(actions, "shape", ())[1:] == (1,)
        return actions[:, 0] if is_a_column and self.env.action_space.shape == () else actions

    def _answer_of_module(self, observation: Any) -> Any:
        """A torch module serves as it is only if it turns a NumPy observation into an action."""
        space = self.env.action_space
        try:
            action = from_torch(self.policy(observation))
            given = np.asarray(action)
        except Exception as error:
            fault = f"cannot be called on an observation ({type(error).__name__}: {error})"
            raise _not_a_policy(self.policy, fault) from error
        if isinstance(space, gym.spaces.MultiBinary):
            has_type = bool(np.isin(given, (0, 1)).all())
        else:
            has_type = given.dtype.kind in ("f" if isinstance(space, gym.spaces.Box) else "iub")
        if given.shape != space.shape or not has_type:
            raise _not_a_policy(self.policy, f"does not return an action of {space}")
        return action

    def probabilities(
        self, observations: Any, masks: BoolArray | None, count: int | None = None
    ) -> FloatArray:
        """The table of probabilities for a batch of `count` observations, or for a single one."""
        assert self._probabilities is not None
        if count is None and self._probabilities.takes_batches:
            return self.probabilities(
                stack([observations]), None if masks is None else masks[None], 1
            )
        answer = self._probabilities(self.normalised(observations), action_masks=masks)
        return read_table(answer, self.env.action_space, count)

    def prepare(self, step: int) -> None:
        """Get ready for a step of a real episode, counted from 0."""
        if step == 0 and getattr(self.policy, "has_memory", False):
            getattr(self.policy, "reset", lambda: None)()
        for network in self._networks:
            networks.redraw_noise(network, step)

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """Make a stochastic policy's draws follow `seed`. Use it inside `preserved`.

        Afterwards, a built-in policy is as it was, and so are the Stable-Baselines3 models and the
        running normalisers that a policy holds.
        """
        with ExitStack() as undo:
            self._preserve_policy(undo)
            for network in self._hidden_networks:
                watch = raw_observations_refused(network, self.env, lambda: self._last_shown)
                undo.enter_context(watch)
            self._freeze_held_normalisers(undo)
            owners = [*layers(self.env), *self._networks]
            distinct_spaces = {id(owner.action_space): owner.action_space for owner in owners}
            seed_streams(seed, distinct_spaces.values())
            self._rng = action_generator(seed)
            yield

    def _preserve_policy(self, undo: ExitStack) -> None:
        """Have `undo` restore a built-in policy that acting changes, and any models held."""
        changes = getattr(self.policy, "has_memory", False) or isinstance(self.policy, RandomPolicy)
        undo.callback(
            Snapshot([self.policy] if changes and _is_built_in(self.policy) else []).restore
        )
        undo.enter_context(networks.networks_preserved(self._networks))

    def _freeze_held_normalisers(self, undo: ExitStack) -> None:
        """Stop the running normalisers that the policy holds, until `undo` starts them again."""
        for held in held_by(self.policy, lambda thing: isinstance(thing, gym.Wrapper)):
            for layer in layers(held):
                if freeze_normaliser(layer):
                    undo.callback(setattr, layer, "update_running_mean", True)


def _resolve_policy(policy: Any, env: gym.Env[Any, Any]) -> Any:
    """The object to query: a model in place of its `predict`, and an agent's policy for `env`."""
    if networks.is_library_method(policy) and policy.__name__ == "predict":
        policy = policy.__self__
    if isinstance(policy, type) and inspect.isfunction(vars(policy).get("predict")):
        raise InputError(f"the policy {policy.__name__} is a class. Pass an object made from it.")
    return policy.for_env(env) if hasattr(policy, "for_env") else policy


def _find_functions(
    policy: Any, predicts: bool, deterministic: bool
) -> tuple[UserFunction | None, UserFunction | None]:
    """The policy's function for actions and its function for probabilities. One may be None.

    The probabilities are used whenever the policy has them, unless `deterministic` is set and the
    policy can act deterministically.
    """
    act = None
    if predicts:
        act = UserFunction(policy.predict, _PREDICT_KEYWORDS, is_predict=True)
    elif callable(policy):
        act = UserFunction(policy, {"action_masks"}, is_predict=False)
    can_be_greedy = act and (not predicts or "deterministic" in act.keywords)
    if hasattr(policy, "action_probabilities") and not (deterministic and can_be_greedy):
        probabilities = UserFunction(
            policy.action_probabilities, {"action_masks"}, is_predict=False
        )
        return (act if predicts else None), probabilities
    if act is None:
        raise _not_a_policy(policy, "is not a function, and has no `predict`")
    return act, None


def _is_built_in(policy: object) -> bool:
    """Whether its class is one of ours. A user's subclass is defined in another package."""
    return type(policy).__module__.startswith("baselines.")


def _check_actions(env: gym.Env[Any, Any]) -> None:
    if (core := unwrap(env)).variant and env.action_space != core.action_space:
        raise InputError(f"{core.variant}: has other actions, which no built-in policy can take.")


def _cannot_read(policy: object, env: gym.Env[Any, Any]) -> bool:
    if not isinstance(policy, Policy) or not hasattr(policy, "model"):
        return False
    inside = unwrap(env).observation_space.shape
    return policy.observation_shape == inside != env.observation_space.shape


def _warn_if_scaled(policy: Policy[Any], env: gym.Env[Any, Any]) -> None:
    """Our own policies read the bare environment's observations, and misread any others."""
    own = policy.model.observation_space
    if _is_built_in(policy) and env.observation_space != own:
        warnings.warn(
            f"a built-in policy reads observations in {own}, but is shown {env.observation_space}. "
            "For its true cost, evaluate it in `env.unwrapped`.",
            stacklevel=2,
        )


def _not_a_policy(policy: object, fault: str) -> InputError:
    return InputError(f"the policy, a {type(policy).__name__}, {fault}. {_HOW_TO_WRAP}")
