"""Monte Carlo evaluation on the real environment."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.asking import Caller
from irp_gym.arrays import Array
from irp_gym.env import borrowed, core
from irp_gym.errors import InputError


@dataclass(frozen=True, repr=False)
class Estimate:
    """A mean cost over simulated episodes.

    Attributes
    ----------
    samples
        The cost of each episode.
    costs
        The mean by kind of cost.
    """

    samples: Array
    costs: dict[str, float]
    seed: int

    @property
    def cost(self) -> float:
        return float(self.samples.mean())

    @property
    def standard_error(self) -> float:
        return float(self.samples.std(ddof=1) / np.sqrt(len(self.samples)))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval, by Student's t."""
        from scipy.special import stdtrit

        margin = float(stdtrit(len(self.samples) - 1, 0.975)) * self.standard_error
        return self.cost - margin, self.cost + margin

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference, episode by episode. Common random numbers make its interval narrow."""
        if (self.seed, len(self.samples)) != (other.seed, len(other.samples)):
            raise InputError("to be compared, estimates need the same seed and episodes.")
        costs = {kind: cost - other.costs[kind] for kind, cost in self.costs.items()}
        return Estimate(self.samples - other.samples, costs, self.seed)

    def __repr__(self) -> str:
        return "Estimate(cost={:.4f}, interval=({:.4f}, {:.4f}))".format(self.cost, *self.interval)


def simulate(
    policy: Any,
    env: gym.Env[Any, Any],
    *,
    episodes: int = 1000,
    seed: int = 0,
    deterministic: bool = True,
    keep_instance: bool = False,
) -> Estimate:
    """Estimate a policy's cost by running it in `env`, wrappers and all.

    With the same `seed`, every policy meets the same levels and usage. The cost is read from
    `info`, so reward wrappers do not change it; it is discounted or averaged as the problem says.
    With a generator each episode has a new instance, unless `keep_instance` is set.
    """
    if episodes < 2:
        raise InputError(f"episodes must be at least 2 to give an interval, not {episodes}.")
    inner = core(env)
    call = Caller(policy, env, deterministic)
    seeds = np.random.SeedSequence(seed).generate_state(episodes, np.uint64).tolist()
    with borrowed(inner):
        paid = np.array([_episode(call, env, each, keep_instance) for each in seeds])
    costs = dict(zip(inner.model.cost_kinds, paid.mean(axis=0).tolist(), strict=True))
    return Estimate(paid.sum(axis=1), costs, seed)


def _episode(call: Caller, env: gym.Env[Any, Any], seed: int, keep_instance: bool) -> Array:
    observation, _ = env.reset(seed=seed, options={"keep_instance": keep_instance})
    model = core(env).model
    if getattr(call.policy, "has_memory", False) and hasattr(call.policy, "reset"):
        call.policy.reset()
    masks = env.get_wrapper_attr("action_masks") if call.takes_masks else lambda: None
    paid: list[list[float]] = []
    memory, over = None, False
    while not over:
        action, memory = call(
            observation, state=memory, episode_start=np.array([not paid]), action_masks=masks()
        )
        observation, _, terminated, truncated, info = env.step(action)
        paid.append(list(info["costs"].values()))
        over = terminated or truncated
    if model.averaged:
        return np.mean(paid, axis=0)
    return model.discount ** np.arange(len(paid)) @ np.array(paid)
