"""A fleet or a dispatch as a PettingZoo environment, with an agent for each customer.

It needs the extra `multi-agent`.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.problems import make
from irp_gym.variants.variant import Case, load_case, source_of

try:
    import pettingzoo
except ImportError:
    raise ImportError("several agents need PettingZoo: pip install pettingzoo.") from None

__all__ = ["ParallelEnv"]

Observations = dict[str, FloatArray]
Infos = dict[str, dict[str, Any]]


class ParallelEnv(pettingzoo.ParallelEnv):
    """A cooperative game, in which each customer's agent says what that customer gets today.

    The agents are `customer_1`, `customer_2` and so on. Each sees a matrix: its own row of
    `features="customers"`, and then those of its nearest neighbours by road, the nearest first.
    Where there are too few, rows of zeros follow. Its action is its own part of the fleet's. All
    agents get the fleet's whole reward, and `info["costs"]`.

    To score a team, pass its policies and this environment to `baselines.evaluate`.

    Parameters
    ----------
    instance
        A fleet or a dispatch, in any form that `irp_gym.make` takes.
    neighbours
        The number of other customers that an agent sees.
    **options
        The options of `irp_gym.make`. With `actions="visits"`, all agents have the same actions.

    Attributes
    ----------
    central
        The environment inside, in which one agent decides for all. `state()` is its observation.

    Examples
    --------
    >>> from irp_gym.multi_agent import ParallelEnv
    >>> env = ParallelEnv("districts-200", neighbours=3, actions="visits")
    >>> observations, infos = env.reset(seed=0)
    >>> len(env.agents), observations["customer_1"].shape
    (200, (4, 14))
    >>> visits = {agent: int(rows[0, 0] < 0.5) for agent, rows in observations.items()}
    >>> observations, rewards, terminations, truncations, infos = env.step(visits)
    >>> len(set(rewards.values()))
    1
    """

    def __init__(self, instance: Case, neighbours: int = 4, **options: Any) -> None:
        problem = source_of(case := load_case(instance)).problem.removesuffix("-generator")
        if problem not in ("fleet", "dispatch"):
            raise InputError(f"several agents are for a fleet or a dispatch, not a {problem}.")
        if type(neighbours) is not int or neighbours < 0:
            raise InputError(f"neighbours must be a whole number from 0 up, not {neighbours!r}.")
        options.setdefault("features", "customers")
        self.central = make(case, **options)
        self._core = unwrap(self.central)
        model, self.state_space = self._core.model, self.central.observation_space
        if not model.has_rows or self.state_space.shape != model.observation_shape:
            raise InputError(
                'each agent sees rows of features="customers", so no option or wrapper may give '
                "the observation another form."
            )
        self.neighbours, self.render_mode = min(neighbours, model.slots - 1), self._core.render_mode
        self.metadata = {**self._core.metadata, "name": f"irp_gym_{problem}_v0"}
        self.possible_agents = [f"customer_{slot + 1}" for slot in range(model.slots)]
        self.agents: list[str] = []
        shape = (1 + self.neighbours, len(model.feature_names))
        self.observation_spaces = {a: spaces.Box(0.0, 1.0, shape) for a in self.possible_agents}
        self.action_spaces = {
            agent: spaces.Box(-1.0, 1.0, (1,)) if model.continuous else spaces.Discrete(most + 1)
            for agent, most in zip(self.possible_agents, model.highest.tolist(), strict=True)
        }
        self._seen = model, _rows_seen(model, self.neighbours)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def views(self, rows: FloatArray) -> FloatArray:
        """What each agent sees: from (..., slots, columns) to (..., slots, rows seen, columns)."""
        if self._seen[0] is not (model := self._core.model):
            self._seen = model, _rows_seen(model, self.neighbours)
        with_blank = np.concatenate([rows, np.zeros_like(rows[..., :1, :])], axis=-2)
        return with_blank[..., self._seen[1], :]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        rows, _ = self.central.reset(seed=seed, options=options)
        self.agents = self.possible_agents[: self._core.model.network.customers]
        return self._observations(rows), {agent: {} for agent in self.agents}

    def step(
        self, actions: dict[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not (agents := self.agents):
            raise InputError("no episode is under way: call reset() first.")
        for agent in sorted(actions.keys() ^ set(agents), key=str):
            raise InputError(f"{agent!r} {'has no action' if agent in agents else 'is no agent'}.")
        parts = np.concatenate([np.ravel(actions[agent]) for agent in agents])
        joint = np.pad(parts, (0, len(self.possible_agents) - len(agents)))
        rows, reward, terminated, truncated, info = self.central.step(joint)
        observations = self._observations(rows)
        if terminated or truncated:
            self.agents = []
        costs = {key: value for key, value in info.items() if key.startswith("cost")}
        return (
            observations,
            dict.fromkeys(agents, float(reward)),
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, truncated),
            {agent: costs | _own_part(info, slot) for slot, agent in enumerate(agents)},
        )

    def _observations(self, rows: FloatArray) -> Observations:
        self._rows = rows
        return dict(zip(self.agents, self.views(rows), strict=False))

    def state(self) -> FloatArray:
        return self._rows

    def render(self) -> Any:
        return self.central.render()

    def close(self) -> None:
        self.central.close()


def _rows_seen(model: BaseFleetModel, neighbours: int) -> IntArray:
    """For each slot, the numbers of the rows that it sees. -1 stands for a row of zeros."""
    count = model.network.customers
    travel = model.network.travel[1 : count + 1, 1 : count + 1]
    apart = np.where(np.eye(count, dtype=bool), -1, travel + travel.T)
    nearest = apart.argsort(axis=1, kind="stable")[:, : 1 + neighbours]
    seen = np.full((model.slots, 1 + neighbours), -1)
    seen[:count, : nearest.shape[1]] = nearest
    return seen


def _own_part(info: dict[str, Any], slot: int) -> dict[str, Any]:
    """One customer's entry in each of `info`'s arrays, such as what it was `delivered`."""
    return {key: value[slot] for key, value in info.items() if isinstance(value, np.ndarray)}
