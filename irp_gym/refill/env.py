"""`irp_gym/Refill-v0`."""

from bisect import bisect
from typing import Any

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, ProblemEnv, Step
from irp_gym.core.metering import metered
from irp_gym.core.scene import Scene, Tank
from irp_gym.core.service import Service
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.readers.loading import Source
from irp_gym.refill.model import RefillModel


class RefillEnv(ProblemEnv[RefillModel]):
    """The environment `irp_gym/Refill-v0`, for the single tank of Jaillet et al. (2001).

    Each day, the agent either visits the tank, or waits and risks a stockout.

    Actions
    -------
    The action 1 visits the tank, which then ends the day full, with no risk of a stockout. The
    action 0 waits. The day's usage is then drawn, and if it exceeds the level, an emergency
    delivery leaves the tank full. Any other action raises a `ValueError` and changes nothing.

    Observations
    ------------
    An observation is `[level / capacity, days left / days]`, as float32. Without the gauge, the
    first number is `days since the last fill / days`. If usage has a cycle, a third number is
    the day of the cycle, counted from 0 and divided by the cycle's length.

    Rewards
    -------
    The reward is minus the visit cost or the emergency cost, if either is paid. `info` has the
    `costs` by kind.

    Start and end
    -------------
    The tank starts full. The episode is `terminated` after the instance's `days`.

    Parameters
    ----------
    instance
        A built-in name, a path, a `RefillInstance` or a `RefillGenerator`.
    gauge
        Whether the agent can see the level.
    render_mode
        `"ansi"`, `"rgb_array"`, `"human"` or None.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call.
    per_customer
        Whether `info` also has each customer's `unmet` usage, and its own `customer_costs`.
    cost_signal
        Whether `info["cost"]` counts the step's stockouts, for constrained reinforcement learning.

    Examples
    --------
    Wait for one day, and visit on the next.

    >>> import gymnasium as gym
    >>> import irp_gym
    >>> env = gym.make("irp_gym/Refill-v0", instance="refill-small")
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(0)
    >>> print(observation.round(2))
    [0.83 0.98]
    >>> observation, reward, terminated, truncated, info = env.step(1)
    >>> info["costs"]
    {'visit': 25.0, 'emergency': 0.0}
    """

    problem = "refill"
    model_class = RefillModel

    def __init__(
        self,
        instance: Source = "refill-small",
        gauge: bool = True,
        render_mode: str | None = None,
        info: str = "nested",
        *,
        per_customer: bool = False,
        cost_signal: bool = False,
    ) -> None:
        super().__init__(instance, render_mode, info, gauge=gauge)
        self._add_to_info(per_customer, cost_signal)
        self._start()
        self._under_way = False

    def _start(self) -> FloatArray:
        self._done, self._age, self._paid, self._under_way = 0, 0, (0.0, 0.0), True
        self._level: Any = self.model.full
        return self._observe()

    def _start_in(self, state: IntArray) -> FloatArray:
        self._start()
        self._level, self._age = map(
            np.ndarray.item, self.model.tanks_in(state[None], self.np_random)
        )
        self._done = int(state[0])
        return self._observe()

    @metered
    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model, visit = self.model, self._single_offer(action)
        usage = bisect(model.on(self._done).usage.bounds, self.np_random.random())
        if self.change_usage:
            usage = self.change_usage(np.array([usage])).item()
        self._last_step = self._level, visit, usage
        self._level, self._age, planned, emergency = model.day(self._level, self._age, visit, usage)
        self._done += 1
        self._paid = (self._paid[0] + planned, self._paid[1] + emergency)
        self._under_way = self._done < model.horizon
        if self.render_mode == "human":
            self.render()
        info = {"costs": {"visit": planned, "emergency": emergency}}
        info = self._finished(info)
        return self._observe(), -(planned + emergency), not self._under_way, False, info

    def _service(self) -> Service:
        return self.model.service(*self._last_step)

    def _shown(self) -> int:
        return self._level if self.model.gauge else self._age

    def _observe(self) -> FloatArray:
        return np.array(self.model.basic_features(self._done, self._shown()), np.float32)

    def _visible_state(self) -> IntArray:
        return np.array([self._done, self._shown()])

    def set_state(self, state: IntArray) -> None:
        (self._done, shown), self._under_way = state.tolist(), False
        self._level, self._age = (shown, 0) if self.model.gauge else (None, shown)

    def _scene(self) -> Scene:
        instance = self.model.instance
        level = self._level * instance.unit if self.model.gauge else None
        title = f"{self._done} of {instance.days} days done, {self._age} since the last fill"
        costs = dict(zip(self.model.cost_kinds, self._paid, strict=True))
        return Scene(title, [Tank("Tank", instance.capacity, level, current=True)], costs)
