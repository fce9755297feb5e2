"""One way to call any policy: a function, one of ours, or anything with `predict`."""

import copy
import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.policies import networks
from baselines.evaluation.policies.normalising import find_normaliser, raw_observations_refused
from baselines.evaluation.policies.probabilities import draw, read_table
from baselines.evaluation.state.holdings import held_by
from baselines.evaluation.state.preserving import freeze, layers, seed_streams
from baselines.evaluation.state.snapshot import Snapshot
from baselines.evaluation.state.values import from_torch, stack
from baselines.policy import Policy, RandomPolicy
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray

_PREDICT_KEYWORDS = {"state", "episode_start", "deterministic", "action_masks"}
_REFUSED_KEYWORD = re.compile(r"unexpected keyword argument '(\w+)'")
_HOW_TO_WRAP = """Wrap it in a function from observations to actions. For a torch module:

    @baselines.batched
    def policy(observations):
        return module(torch.as_tensor(observations)).argmax(dim=-1)

docs/other-libraries.md has recipes for CleanRL, Tianshou and TorchRL."""


class Method:
    """A user's function, which is given those of the `offered` keywords that it takes.

    Attributes
    ----------
    keywords
        The keywords that it is given.
    takes_batches
        Whether `baselines.batched` has marked it.
    """

    def __init__(self, function: Callable[..., Any], offered: set[str], is_predict: bool) -> None:
        self.function = function
        self.takes_batches = getattr(function, "takes_batches", False) is True
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except ValueError:  # Some built-in functions have no signature.
            parameters = []
        named = offered & {parameter.name for parameter in parameters[1:]}
        takes_any = is_predict and any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._unnamed = offered - named if takes_any else set()
        self.keywords = named | self._unnamed

    def __call__(self, observations: Any, **extras: Any) -> Any:
        taken = {name: value for name, value in extras.items() if name in self.keywords}
        try:
            return self.function(observations, **taken)
        except TypeError as error:
            # `**kwargs` may be passed on to a model that does not take them all, as PPO's masks.
            refused = _REFUSED_KEYWORD.search(str(error))
            if not refused or refused[1] not in self._unnamed & taken.keys():
                raise
        self.keywords.remove(refused[1])
        return self(observations, **extras)


class PolicyAdapter:
    """A policy, ready to be called on `env`'s observations.

    Attributes
    ----------
    is_network
        Whether the policy is a Stable-Baselines3 model.
    gives_probabilities
        Whether it is judged by the probabilities that it hands over.
    """

    def __init__(
        self, policy: Any, env: gym.Env[Any, Any], deterministic: bool, vec_normalize: Any = None
    ) -> None:
        if networks.is_library_method(policy) and policy.__name__ == "predict":
            policy = policy.__self__
        if isinstance(policy, type) and inspect.isfunction(vars(policy).get("predict")):
            raise InputError(
                f"the policy {policy.__name__} is a class. Pass an object made from it."
            )
        if hasattr(policy, "for_env"):
            policy = policy.for_env(env)
        self.policy, self.deterministic, self._env = policy, deterministic, env
        self.predicts = hasattr(policy, "predict")
        self._act = self._probabilities = None
        if self.predicts:
            self._act = Method(policy.predict, _PREDICT_KEYWORDS, is_predict=True)
        elif callable(policy):
            self._act = Method(policy, {"action_masks"}, is_predict=False)
        can_be_greedy = self._act and (not self.predicts or "deterministic" in self._act.keywords)
        if hasattr(policy, "action_probabilities") and not (deterministic and can_be_greedy):
            self._probabilities = Method(policy.action_probabilities, {"action_masks"}, False)
            self._act = self._act if self.predicts else None
        elif self._act is None:
            raise _not_a_policy(policy, "is not a function, and has no `predict`")
        self.gives_probabilities = self._probabilities is not None

        self.is_network = networks.is_network(policy)
        if self.is_network:
            networks.check_spaces(policy, env)
        if isinstance(policy, Policy):
            _warn_if_scaled(policy, env)
        self._networks = held_by(policy, networks.is_network)
        self._normalise = find_normaliser(policy, env, vec_normalize)
        self._hidden_networks = (
            self._networks if vec_normalize is None and not self.is_network else []
        )
        self._last_shown = None
        torch = sys.modules.get("torch")
        self._is_bare_module = not self.predicts and torch and isinstance(policy, torch.nn.Module)
        self._rng = np.random.default_rng(0)

    @property
    def takes_masks(self) -> bool:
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
        if self._act is None:
            (row,) = self.probabilities(observation, mask)
            return draw(row, self._env.action_space, self._rng), None
        if not self._act.takes_batches:
            return self.answer(observation, **extras)
        extras["action_masks"] = None if mask is None else mask[None]
        actions, memory = self.answer(stack([observation]), **extras)
        is_squeezed = np.ndim(actions) <= len(shape := self._env.action_space.shape or ())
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
            return from_torch(answer), None
        if not isinstance(answer, tuple) or len(answer) != 2:
            fault = "has a `predict`, but predict must return (action, state)"
            raise _not_a_policy(self.policy, f"{fault}, as in Stable-Baselines3")
        return from_torch(answer[0]), answer[1]

    def _answer_of_module(self, observation: Any) -> Any:
        """A torch module serves as it is only if it turns a NumPy observation into an action."""
        space = self._env.action_space
        try:
            action = from_torch(self.policy(observation))
            given = np.asarray(action)
        except Exception as error:
            fault = f"cannot be called on an observation ({type(error).__name__}: {error})"
            raise _not_a_policy(self.policy, fault) from error
        is_continuous = isinstance(space, gym.spaces.Box)
        if given.shape != space.shape or given.dtype.kind not in ("f" if is_continuous else "iub"):
            raise _not_a_policy(self.policy, f"does not return an action of {space}")
        return action

    def probabilities(self, observations: Any, masks: Any, count: int | None = None) -> FloatArray:
        """The table of probabilities for a batch of `count` observations, or for a single one."""
        assert self._probabilities is not None
        if count is None and self._probabilities.takes_batches:
            return self.probabilities(
                stack([observations]), None if masks is None else masks[None], 1
            )
        answer = self._probabilities(self.normalised(observations), action_masks=masks)
        return read_table(answer, self._env.action_space, count)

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
        changes = getattr(self.policy, "has_memory", False) or isinstance(self.policy, RandomPolicy)
        is_built_in = type(self.policy).__module__.startswith("baselines.")
        with ExitStack() as undo:
            undo.callback(Snapshot([self.policy] if changes and is_built_in else []).restore)
            undo.enter_context(networks.networks_kept(self._networks))
            for network in self._hidden_networks:
                watch = raw_observations_refused(network, self._env, lambda: self._last_shown)
                undo.enter_context(watch)
            for held in held_by(self.policy, lambda thing: isinstance(thing, gym.Wrapper)):
                for layer in filter(freeze, layers(held)):
                    undo.callback(setattr, layer, "update_running_mean", True)
            owners = [*layers(self._env), *self._networks]
            seed_streams(seed, {id(o.action_space): o.action_space for o in owners}.values())
            self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
            yield


def _warn_if_scaled(policy: Policy[Any], env: gym.Env[Any, Any]) -> None:
    """Our own policies read the bare environment's observations, and misread any others."""
    own = policy.model.observation_space
    if type(policy).__module__.startswith("baselines.") and env.observation_space != own:
        warnings.warn(
            f"a built-in policy reads observations in {own}, but is shown {env.observation_space}. "
            "For its true cost, evaluate it in `env.unwrapped`.",
            stacklevel=2,
        )


def _not_a_policy(policy: Any, fault: str) -> InputError:
    return InputError(f"the policy, a {type(policy).__name__}, {fault}. {_HOW_TO_WRAP}")
