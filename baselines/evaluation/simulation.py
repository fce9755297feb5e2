"""Monte Carlo evaluation on the real environment."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.beliefs import as_believed, fitted
from baselines.evaluation.episodes import (
    OTHER_REWARDS,
    Step,
    episode_seeds,
    play_episode,
    start_episode,
)
from baselines.evaluation.policies.adapter import PolicyAdapter
from baselines.evaluation.policies.normalising import VecNormalizeSource
from baselines.evaluation.policies.teams import as_one_policy
from baselines.evaluation.state.preserving import preserved
from baselines.evaluation.state.random_streams import seed_streams
from baselines.evaluation.totals import EpisodeTotals, by_kind, table_of_steps
from baselines.methods import make_policy
from baselines.results.differences import student_quantile
from baselines.results.indicators import Indicators, with_interval
from baselines.tables import Table
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import FloatArray
from irp_gym.helpers.progress import report_progress
from irp_gym.readers.loading import Source

MAX_KEPT_STEPS = 1_000_000  # About as many rows as a spreadsheet holds.

_EPISODES_IF_SLOW, _LONG_EPISODES, _SHORT_EPISODES = 5, 100, 1000
_MAX_EPISODES = 10_000_000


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
    indicators, indicator_intervals
        Figures of service by name, such as `"fill_rate"`, and their 95% confidence intervals.
    counts
        For each episode, the sums that those are ratios of, in the order of `COUNTS`.
    steps
        If `simulate` was told to keep them, a `Table` with a row for each step of each episode.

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
    indicators: dict[str, float | None] = field(default_factory=dict)
    indicator_intervals: dict[str, tuple[float, float]] | None = None
    counts: FloatArray | None = None
    steps: Table | None = None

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
        margin = student_quantile(len(self.samples)) * self.standard_error
        return self.cost - margin, self.cost + margin

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference, episode by episode. Common random numbers make its interval narrow."""
        if (self.seed, len(self.samples)) != (other.seed, len(other.samples)):
            raise InputError("to be compared, estimates need the same seed and episodes.")
        costs = {kind: cost - other.costs[kind] for kind, cost in self.costs.items()}
        return Estimate(self.samples - other.samples, costs, self.seed)

    def as_dict(self) -> dict[str, Any]:
        """Return its figures for JSON, without those of each episode."""
        names = ("cost", "interval", "costs", "indicators", "indicator_intervals", "seed")
        return {name: getattr(self, name) for name in names} | {"episodes": len(self.samples)}

    def tables(self) -> list[Table]:
        """Return a table of its costs, and one of its indicators."""
        rows: list[list[Any]] = [["cost", with_interval(self.cost, self.interval, ",.3f")]]
        rows += [[f"- {kind}", cost] for kind, cost in self.costs.items()]
        title = f"The mean of {len(self.samples):,} simulated episodes"
        costs = Table(title, {"figure": "", "value": ",.3f"}, rows)
        indicators = Indicators(self.indicators, self.indicator_intervals).table()
        return [costs, indicators] if indicators.rows else [costs]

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
    keep_steps: bool = False,
    believes: Source | None = None,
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
    deterministic, vec_normalize, believes
        These have the same meaning as for `evaluate`.
    keep_instance
        With a generator, each episode has a new instance unless this is true.
    keep_steps
        Whether the estimate keeps a row for each step, with its costs and counts.

    Returns
    -------
    Estimate
        The mean cost, its confidence interval, the cost of each episode, and the indicators.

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
    policy, env = as_believed(*as_one_policy(policy, env), believes)
    policy = fitted(policy, unwrap(env).model)
    inner, totals, kept = unwrap(env), [], []
    if keep_steps:
        rows = episodes * inner.model.horizon
        check_size("steps to keep", rows, MAX_KEPT_STEPS, "Use fewer episodes.")
    with preserved(env, drawing=True):
        played = _play(policy, env, seed, deterministic, keep_instance, vec_normalize, episodes)
        for steps in played:
            totals.append(EpisodeTotals.of(steps, inner.model))
            kept += [steps] if keep_steps else []
    estimate = estimate_from(totals, inner.model, seed)
    return replace(estimate, steps=table_of_steps(kept)) if keep_steps else estimate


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


def usual_episodes(policy: Any, env: gym.Env[Any, Any]) -> tuple[Any, int]:
    """The policy, made if it is a name, and how many episodes it can play in a short while."""
    inner = unwrap(env)
    made = make_policy(policy, env) if isinstance(policy, str) else policy
    episodes = _SHORT_EPISODES if inner.model.is_finite else _LONG_EPISODES
    if getattr(made, "slow", False):
        episodes = _EPISODES_IF_SLOW
    return policy if inner.generated else made, episodes


def check_episodes(episodes: int) -> None:
    if not isinstance(episodes, Integral):
        raise InputError(f"episodes must be a whole number, not {episodes!r}.")
    if episodes < 2:
        raise InputError(f"episodes must be at least 2 to give an interval, not {episodes}.")
    check_size("episodes", episodes, _MAX_EPISODES, "Use fewer.")


def _play(
    policy: Any,
    env: gym.Env[Any, Any],
    seed: int,
    deterministic: bool,
    keep_instance: bool,
    vec_normalize: VecNormalizeSource,
    episodes: int,
) -> Iterator[list[Step]]:
    """Each episode's steps. Use it inside `preserved`."""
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
            yield list(play_episode(adapter, env, observation, counting=True))
        if adapter.has_other_rewards:
            warnings.warn(f"{OTHER_REWARDS}.", stacklevel=3)


def estimate_from(episodes: list[EpisodeTotals], model: Model, seed: int) -> Estimate:
    estimate = mean_of([each.costs for each in episodes], seed)
    if episodes[0].counts is None:
        return estimate
    counts = np.array([each.counts for each in episodes])
    values, intervals = Indicators.estimated(counts, len(model.lowest))
    return replace(estimate, indicators=values, indicator_intervals=intervals, counts=counts)


def mean_of(episodes: list[dict[str, float]], seed: int) -> Estimate:
    kinds, table = by_kind(episodes)
    costs = dict(zip(kinds, table.mean(axis=0).tolist(), strict=True))
    return Estimate(table.sum(axis=1), costs, seed)
