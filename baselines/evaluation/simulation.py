"""Monte Carlo evaluation on the real environment."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import episode_seeds, play_episode, start_episode
from baselines.evaluation.policies.adapter import PolicyAdapter
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.state.preserving import preserved
from baselines.evaluation.state.random_streams import seed_streams
from baselines.methods import make_policy
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.progress import report_progress

_MAX_EPISODES = 10_000_000
_UPPER_QUANTILE = 0.975  # A two-sided 95% interval leaves 2.5% in each tail.


@dataclass(frozen=True, repr=False)
class Estimate:
    """The result of `simulate`: a mean cost over simulated episodes.

    Subtracting one estimate from another gives an estimate of their difference, episode by episode.
    Both must have the same seed and number of episodes. The two policies have then met the same
    random numbers, which makes the interval of the difference narrow.

    Attributes
    ----------
    samples
        The cost of each episode, of shape (episodes,).
    costs
        The mean cost, split by kind.
    seed
        The seed from which the episodes' seeds were made.

    Examples
    --------
    The difference between two policies is known far more precisely than the cost of either.

    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> naive = baselines.simulate("fill-all", env, episodes=200)
    >>> best = baselines.simulate("optimal", env, episodes=200)
    >>> for estimate in (naive, best, naive - best):
    ...     print(f"{estimate.cost:.1f} (standard error {estimate.standard_error:.1f})")
    245.8 (standard error 10.7)
    215.6 (standard error 9.4)
    30.2 (standard error 1.9)
    """

    samples: FloatArray
    costs: dict[str, float]
    seed: int

    @property
    def cost(self) -> float:
        """The mean cost of an episode."""
        return float(self.samples.mean())

    @property
    def standard_error(self) -> float:
        """The standard error of that mean."""
        return float(self.samples.std(ddof=1) / np.sqrt(len(self.samples)))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean, by Student's t distribution."""
        from scipy.special import stdtrit

        margin = float(stdtrit(len(self.samples) - 1, _UPPER_QUANTILE)) * self.standard_error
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
    vec_normalize: VecNormalizeSource = None,
) -> Estimate:
    """Estimate a policy's expected cost by running it in an environment (Monte Carlo).

    The cost is read from `info`, so wrappers that change the reward do not change it. It is
    discounted or averaged as the problem says.

    Parameters
    ----------
    policy
        Any policy that `evaluate` takes.
    env
        An irp-gym environment. The episodes are played through all its wrappers, and it is then
        left as it was.
    episodes
        The number of episodes, which must be at least 2.
    seed
        With the same seed, every policy meets the same levels and usage. A policy that draws from
        the global random generators of torch, NumPy or Python also repeats its draws.
    deterministic, vec_normalize
        These have the same meaning as for `evaluate`.
    keep_instance
        With a generator, each episode has a new instance unless this is true.

    Returns
    -------
    Estimate
        The mean cost, its confidence interval, and the cost of each episode.

    Examples
    --------
    The 95% confidence interval holds the exact cost.

    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> estimate = baselines.simulate("fill-all", env, episodes=500)
    >>> [round(end, 1) for end in estimate.interval]
    [227.2, 252.4]
    >>> round(baselines.evaluate("fill-all", env).cost, 1)
    236.4
    """
    check_episodes(episodes)
    with preserved(env, drawing=True):
        paid = _costs_paid(policy, env, seed, deterministic, keep_instance, vec_normalize, episodes)
        return mean_of(list(paid), seed)


@contextmanager
def first_episode(
    policy: Any,
    env: gym.Env[Any, Any],
    seed: int,
    deterministic: bool = True,
    vec_normalize: VecNormalizeSource = None,
    keep_instance: bool = True,
) -> Iterator[tuple[PolicyAdapter, Any]]:
    """Begin the first of a seed's episodes, for `play_episode`, and then leave `env` as it was."""
    with preserved(env):
        (episode_seed,) = episode_seeds(seed, 1)
        observation = start_episode(env, episode_seed, keep_instance)
        if isinstance(policy, str):  # Only now is the episode's instance known.
            policy = make_policy(policy, env)
        adapter = PolicyAdapter(policy, env, deterministic, vec_normalize)
        with adapter.seeded(episode_seed):
            yield adapter, observation


def check_episodes(episodes: int) -> None:
    if not isinstance(episodes, Integral):
        raise InputError(f"episodes must be a whole number, not {episodes!r}.")
    if episodes < 2:
        raise InputError(f"episodes must be at least 2 to give an interval, not {episodes}.")
    check_size("episodes", episodes, _MAX_EPISODES, "Use fewer.")


def _costs_paid(
    policy: Any,
    env: gym.Env[Any, Any],
    seed: int,
    deterministic: bool,
    keep_instance: bool,
    vec_normalize: VecNormalizeSource,
    episodes: int,
) -> Iterator[dict[str, float]]:
    """Each episode's costs by kind. Use it inside `preserved`."""
    inner = unwrap(env)
    with ExitStack() as policy_in_use:
        adapter_model = None  # The model for which the adapter was made.
        seed_streams(seed, [])  # A wrapper may draw from the global generators in the first reset.
        for done, episode_seed in enumerate(episode_seeds(seed, episodes)):
            report_progress(done / episodes, "simulating the policy")
            observation = start_episode(env, episode_seed, keep_instance)
            # A policy that is given by name is made anew for each instance.
            is_named = isinstance(policy, str)
            if adapter_model is None or (is_named and inner.model is not adapter_model):
                policy_in_use.close()
                adapter_model = inner.model
                chosen = make_policy(policy, env) if is_named else policy
                adapter = PolicyAdapter(chosen, env, deterministic, vec_normalize)
                policy_in_use.enter_context(adapter.seeded(episode_seed))
            step_costs = [step.costs for step in play_episode(adapter, env, observation)]
            yield episode_costs(step_costs, inner.model)


def mean_of(episodes: list[dict[str, float]], seed: int) -> Estimate:
    kinds, table = by_kind(episodes)
    costs = dict(zip(kinds, table.mean(axis=0).tolist(), strict=True))
    return Estimate(table.sum(axis=1), costs, seed)


def by_kind(costs: list[dict[str, float]]) -> tuple[list[str], FloatArray]:
    """Every kind of cost that occurs, and the costs as a table of shape (rows, kinds)."""
    kinds = list(dict.fromkeys(kind for row in costs for kind in row))
    return kinds, np.array([[row.get(kind, 0.0) for kind in kinds] for row in costs])


def episode_costs(steps: list[dict[str, float]], model: Model) -> dict[str, float]:
    """An episode's costs by kind, discounted or averaged as the problem says."""
    kinds, paid = by_kind(steps)
    totals = paid.mean(axis=0) if model.averaged else model.discount ** np.arange(len(paid)) @ paid
    return dict(zip(kinds, totals.tolist(), strict=True))
