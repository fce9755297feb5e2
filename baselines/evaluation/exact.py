"""The steps to an exact figure.

1. Play real episodes, and check that the environment followed its instance's model in them.
2. Let the problem's evaluator compute the cost. Each answer that it gets from the policy is
   compared with what the policy did in those episodes.
3. Query the policy again in a sample of the states, to catch randomness and memory.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks.environment import (
    RealEpisodes,
    compare_dynamics,
    compare_observations,
    record_episodes,
)
from baselines.evaluation.checks.policy import CheckedStatePolicy
from baselines.evaluation.policies.networks import is_library_method, is_network
from baselines.evaluation.policies.wrappers import (
    Wrappers,
    is_patched,
    unknown_layers,
    wrapper_error,
)
from baselines.evaluation.state.preserving import layers, preserved
from baselines.evaluation.state.random_streams import RandomStream
from baselines.evaluation.state.snapshot import Snapshot
from baselines.methods import methods_for
from baselines.policy import NoExactAnswer
from baselines.results import Measurement, Solution
from irp_gym.core.env import unwrap
from irp_gym.core.metering import evaluating
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import IntArray
from irp_gym.problems import problem_of

_MOST_STEPS = 5_000  # `Effort.episodes` asks for no more than this, unless one episode is longer.
_MOST_DAYS_OF_MANY = 500  # Where there is no last day, an episode counts as no longer than this.

# A class is stock, and so not the user's own code, if its module is in one of these.
_STOCK_PACKAGES = ("baselines.", "agents.", "stable_baselines3.", "sb3_contrib.", "torch.")


@dataclass(frozen=True)
class Effort:
    """How thorough the check against real episodes is.

    Attributes
    ----------
    steps, episodes
        It plays at least so many steps, and so many whole episodes.
    repeats
        The number of states in which it queries the policy again.
    with_score
        Whether to find a lower bound and simulate the naive rule, where a score needs those.
    """

    steps: int
    episodes: int
    repeats: int
    with_score: bool = True

    def steps_for(self, model: Model) -> int:
        """The number of steps to play.

        Fewer episodes are played if they are long, but one is played whole and the next is begun.
        """
        if not self.episodes:
            return self.steps
        horizon = model.horizon if model.is_finite else min(model.horizon, _MOST_DAYS_OF_MANY)
        return max(self.steps, min(self.episodes * horizon, _MOST_STEPS), horizon + 1)

    def divided_among(self, instances: int) -> "Effort":
        """Each instance's part, where one check is spread over several. It is rounded up."""
        parts = (self.steps, self.episodes, self.repeats)
        steps, episodes, repeats = (-(-part // instances) for part in parts)
        return Effort(steps, episodes, repeats, self.with_score)


# More effort catches rarer faults, and takes longer.
FULL = Effort(steps=2_000, episodes=20, repeats=2_000)
"""For a policy or an environment that has the user's own code in it."""
LIGHT = Effort(steps=100, episodes=1, repeats=100)
"""For library code, for slow policies, and for the points of `GapCallback` before the last."""
GLANCE = Effort(steps=8, episodes=0, repeats=0, with_score=False)
"""For the learning curve of one of our agents, whose final policy is checked again."""

_OWN_ROUTES = "the policy hands in its own routes"


class DynamicsMismatch(NoExactAnswer):
    """The environment does not follow its instance's model, so that model's optimum is not its."""


class UnsureDynamics(NoExactAnswer):
    """Real episodes neither bear out the instance's model nor contradict it."""


def usual_effort(policy: object, wrappers: Wrappers) -> Effort:
    """The full check, unless none of the user's own code is in play, or the policy is slow."""
    if getattr(policy, "slow", False) or (wrappers.are_plain and is_stock(policy)):
        return LIGHT
    return FULL


def is_stock(policy: Any) -> bool:
    """Whether it is one of our policies or a Stable-Baselines3 model, as its library made it."""
    if not is_library_method(getattr(policy, "predict", None)):
        return False
    parts = [policy]
    if is_network(policy):
        parts += getattr(policy, "policy", policy).modules()
    return all(
        type(part).__module__.startswith(_STOCK_PACKAGES)
        and not is_patched(part)
        and not _has_torch_hooks(part)
        for part in parts
    )


def _has_torch_hooks(module: object) -> bool:
    return bool(getattr(module, "_forward_hooks", ()) or getattr(module, "_forward_pre_hooks", ()))


def measure_checked(
    solution: Solution,
    queries: CheckedStatePolicy,
    env: gym.Env[Any, Any],
    effort: Effort,
    seed: int,
) -> Measurement:
    """The policy's exact cost and regret, if real episodes bear out all that they rest on.

    Otherwise it raises `NoExactAnswer`, or an `InputError` if a wrapper is at fault.
    """
    if getattr(queries.policy, "has_memory", False) and getattr(queries.policy, "slow", False):
        effort = GLANCE  # Its cost will be an estimate whatever the check finds.
    with queries.adapter.seeded(seed):
        _check_environment(queries, env, effort.steps_for(queries.model), seed)
        queries.plan_repeats(effort.repeats)
        measurement = methods_for(queries.model).measure(solution, queries)
        queries.query_again()
    return measurement


def check_dynamics(
    queries: CheckedStatePolicy, env: gym.Env[Any, Any], effort: Effort, seed: int
) -> None:
    """For a problem too large to measure in: raise unless the environment follows its model.

    It raises `DynamicsMismatch` or `UnsureDynamics`. No wrapper is refused, since all that is left
    to do is to simulate.
    """
    unknown = queries.wrappers.unknown
    steps = (effort if unknown else GLANCE).steps_for(queries.model)
    with queries.adapter.seeded(seed):
        record = record_episodes(queries.adapter, env, steps, seed)
    try:
        _checked_offers(record, queries, env)
    except InputError:
        if unknown or queries.wrappers.core.variant:
            names = " or ".join(type(layer).__name__ for layer in unknown) or "a wrapper"
            raise DynamicsMismatch(f"{names} changes what the steps do") from None


def warn_if_changed(env: gym.Env[Any, Any], result: str) -> None:
    """Warn that a `result` is for the instance's model, if the steps of `env` are not."""
    if not (unknown := unknown_layers(env)):
        return
    with evaluating(), preserved(env):
        try:
            for policy in _probing_policies(env.action_space):
                check_dynamics(CheckedStatePolicy(policy, env, True), env, LIGHT, 0)
        except DynamicsMismatch:
            doubt = "changes the costs or the transitions"
        except (UnsureDynamics, InputError):
            doubt = "may change the costs or the transitions"
        else:
            return
    names = " or ".join(type(layer).__name__ for layer in unknown)
    model = unwrap(env).model
    if type(model) is problem_of(model.instance).env.model_class:
        scope = "the instance without that change. To have it counted, state it in the instance"
    else:
        scope = f"the model {type(model).__name__}, which may not state all of that change"
    warnings.warn(f"{names} {doubt}, and {result} is for {scope}.", stacklevel=3)


def check_variant(env: gym.Env[Any, Any]) -> None:
    """Raise `DynamicsMismatch` unless a variant is found to follow its instance's model.

    It plays policies of its own, so that every policy on one variant gets the same verdict.
    """
    with preserved(env):
        if not (wrappers := Wrappers(env)).unknown and not wrappers.change_actions:
            return
        names = " or ".join(type(layer).__name__ for layer in wrappers.unknown) or "a wrapper"
        own_streams = _streams_of_unknown_layers(wrappers, env)
        try:
            for policy in _probing_policies(env.action_space):
                check_dynamics(CheckedStatePolicy(policy, env, True), env, FULL, 0)
        except UnsureDynamics:
            raise DynamicsMismatch(f"{names} may change what the steps do") from None
        if any(stream.has_moved() for stream in own_streams):
            raise DynamicsMismatch(f"{names} draws random numbers of its own")


def _probing_policies(space: gym.Space[Any]) -> list[Callable[[Any], Any]]:
    """Random actions meet the costs of delivering, and the least action those of running dry."""
    least = getattr(space, "low", getattr(space, "start", np.zeros(space.shape or (), np.int8)))
    return [lambda _: space.sample(), *([lambda _: least] if space.contains(least) else [])]


def _check_environment(
    queries: CheckedStatePolicy, env: gym.Env[Any, Any], steps: int, seed: int
) -> None:
    """Play real episodes, check the environment in them, and tell `queries` what was offered."""
    wrappers = queries.wrappers
    own_streams = _streams_of_unknown_layers(wrappers, env)
    record = record_episodes(queries.adapter, env, steps, seed)
    offers = _checked_offers(record, queries, env)
    if difference := compare_observations(record, wrappers):
        raise _wrapper_to_blame(wrappers, difference) or UnsureDynamics(difference)
    if any(stream.has_moved() for stream in own_streams):
        raise UnsureDynamics("a wrapper or a subclass draws random numbers of its own")
    queries.expect(record, offers)


def _streams_of_unknown_layers(wrappers: Wrappers, env: gym.Env[Any, Any]) -> list[RandomStream]:
    """The random generators that the user's own wrappers or subclass hold for themselves."""
    spaces = [layer.action_space for layer in layers(env)]
    others = [*layers(env), *spaces, wrappers.core.np_random]
    return Snapshot(wrappers.unknown, skip=others).streams


def _checked_offers(
    record: RealEpisodes, queries: CheckedStatePolicy, env: gym.Env[Any, Any]
) -> IntArray:
    """The offer at each recorded step. It raises unless the model explains what followed them."""
    if record.drew_from_env_generator:
        raise UnsureDynamics("the policy draws random numbers from the environment's generator")
    if record.gave_routes and "waiting" in queries.model.cost_kinds:
        raise UnsureDynamics(_OWN_ROUTES)  # Another order may cost the same on all but rare days.
    wrappers = queries.wrappers
    states = np.array(record.states)
    actions = wrappers.actions(record.actions, states)
    difference: str | None
    try:
        offers = queries.model.to_offers(actions, states)
    except InputError as error:
        if not wrappers.unknown:
            raise
        difference = f"real episodes took an action that the model does not ({error})"
    else:
        difference = compare_dynamics(record, offers, env)
    if not difference:
        return offers
    if record.gave_routes:
        raise UnsureDynamics(_OWN_ROUTES)
    raise _wrapper_to_blame(wrappers, difference) or DynamicsMismatch(difference)


def _wrapper_to_blame(wrappers: Wrappers, difference: str) -> InputError | None:
    """The error that names the unknown wrappers as the cause of `difference`, if there are any."""
    suspects = [layer for layer in wrappers.unknown if layer is not wrappers.core]
    return wrapper_error(suspects, difference) if suspects else None
