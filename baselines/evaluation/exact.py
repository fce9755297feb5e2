"""The steps to an exact figure: play real episodes, check them, measure, and ask again."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.checks.environment import (
    compare_dynamics,
    compare_observations,
    record_episodes,
)
from baselines.evaluation.checks.policy import CheckedStatePolicy
from baselines.evaluation.policies.networks import is_library_method, is_network
from baselines.evaluation.policies.wrappers import Wrappers, is_patched, refusal
from baselines.evaluation.state.preserving import layers
from baselines.evaluation.state.snapshot import Snapshot
from baselines.methods import methods_for
from baselines.policy import NoExactAnswer
from baselines.results import Measurement, Solution
from irp_gym.core.model import Model
from irp_gym.errors import InputError


@dataclass(frozen=True)
class Effort:
    """How hard the check against real episodes looks.

    Attributes
    ----------
    steps, episodes
        It plays at least so many steps, and so many whole episodes.
    repeats
        The states that it asks about again.
    """

    steps: int
    episodes: int
    repeats: int

    def steps_for(self, horizon: int) -> int:
        """Long episodes are fewer, but one is played whole and the next is begun."""
        in_episodes = min(self.episodes * horizon, _MOST_STEPS) if self.episodes else 0
        return max(self.steps, in_episodes, horizon + 1 if self.episodes else 0)

    def shared_by(self, instances: int) -> "Effort":
        """Each instance's part, where one check is spread over several."""
        parts = (self.steps, self.episodes, self.repeats)
        return Effort(*(-(-part // instances) for part in parts))


_MOST_STEPS = 5_000  # No more are played for the sake of `episodes`.
_STOCK_PACKAGES = ("baselines.", "agents.", "stable_baselines3.", "sb3_contrib.", "torch.")

FULL = Effort(steps=2_000, episodes=20, repeats=2_000)
"""For a policy or an environment that has the user's own code in it."""
LIGHT = Effort(steps=100, episodes=1, repeats=100)
"""For library code, for slow policies, and for the points of `GapCallback` before the last."""
GLANCE = Effort(steps=8, episodes=0, repeats=0)
"""For the learning curve of one of our agents, whose final policy is checked again."""


class OtherDynamics(NoExactAnswer):
    """The environment does not follow its instance's model, so that model's optimum is not its."""


@lru_cache(maxsize=1)  # Training evaluates on one environment over and over.
def optimum_and_naive_cost(model: Model) -> tuple[Solution, float]:
    methods = methods_for(model)
    return methods.solve(model), methods.naive_cost(model)


def usual_effort(policy: Any, wrappers: Wrappers) -> Effort:
    """The full check, unless none of the user's own code is in play, or the policy is slow."""
    if getattr(policy, "slow", False) or (wrappers.are_plain and _is_stock(policy)):
        return LIGHT
    return FULL


def _is_stock(policy: Any) -> bool:
    """Whether it is one of our policies or a Stable-Baselines3 model, as its library made it."""
    if not is_library_method(getattr(policy, "predict", None)):
        return False
    parts = [policy]
    if is_network(policy):
        parts += getattr(policy, "policy", policy).modules()
    return all(
        type(part).__module__.startswith(_STOCK_PACKAGES)
        and not is_patched(part)
        and not (getattr(part, "_forward_hooks", ()) or getattr(part, "_forward_pre_hooks", ()))
        for part in parts
    )


def measure_checked(
    best: Solution, ask: CheckedStatePolicy, env: gym.Env[Any, Any], effort: Effort, seed: int
) -> Measurement:
    """The policy's exact cost and regret, if real episodes bear out all that they rest on.

    Otherwise it raises `NoExactAnswer`, or an `InputError` if a wrapper is at fault.
    """
    if getattr(ask.policy, "has_memory", False) and getattr(ask.policy, "slow", False):
        effort = GLANCE  # Its cost will be an estimate whatever the check finds.
    with ask.call.seeded(seed):
        _check_environment(ask, env, effort.steps_for(ask.model.horizon), seed)
        ask.plan_repeats(effort.repeats)
        measurement = methods_for(ask.model).measure(best, ask)
        ask.ask_again()
    return measurement


def _check_environment(
    ask: CheckedStatePolicy, env: gym.Env[Any, Any], steps: int, seed: int
) -> None:
    wrappers = ask.wrappers
    spaces = [layer.action_space for layer in layers(env)]
    others = [*layers(env), *spaces, wrappers.core.np_random]
    own_streams = Snapshot(wrappers.unknown, skip=others).streams
    record = record_episodes(ask.call, env, steps, seed)
    if record.shared_the_stream:
        raise NoExactAnswer("the policy draws random numbers from the environment's generator")

    states = np.array(record.states)
    actions = wrappers.actions(record.actions, states)
    try:
        offers = ask.model.to_offers(actions, states)
    except InputError as error:
        if not wrappers.unknown:
            raise
        dynamics: str | None = f"real episodes took an action that the model does not ({error})"
    else:
        dynamics = compare_dynamics(record, offers, env)
    if dynamics and record.brought_routes:
        raise NoExactAnswer("the policy hands in its own routes")
    if difference := dynamics or compare_observations(record, wrappers):
        if suspects := [each for each in wrappers.unknown if each is not wrappers.core]:
            raise refusal(suspects, difference)
        raise (OtherDynamics if dynamics else NoExactAnswer)(difference)
    if any(stream.has_moved() for stream in own_streams):
        raise NoExactAnswer("a wrapper or a subclass draws random numbers of its own")
    ask.expect(record, offers)
