"""`irp_gym/TankerTour-v0`."""

from bisect import bisect
from typing import Any

import gymnasium as gym
import numpy as np

from irp_gym.core.env import EPISODE_OVER, ProblemEnv, Step
from irp_gym.core.metering import metered
from irp_gym.core.scene import Scene, Tank
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.readers.loading import Source
from irp_gym.tour.model import TourModel


class TourEnv(ProblemEnv[TourModel]):
    """The environment `irp_gym/TankerTour-v0`, for the tour of Berman and Larson (2001).

    A tanker leaves the depot full and visits its customers in a fixed order. At each stop, the
    agent decides how much to offer.

    Actions
    -------
    The discrete action `k` offers the amount `k * unit`. With pump-back it offers
    `(k - n // 2) * unit`, where `n` is the number of actions, so the middle action offers nothing.
    A continuous action runs from -1 to 1, and is rounded to the grid. The action 1 offers a whole
    tank. The action -1 offers nothing, or with pump-back, takes a whole tank back.

    The delivery stops when the tank is full or the tanker is empty, and it runs at least to the
    customer's minimum. So every action in the space is legal. Any other raises a `ValueError` and
    changes nothing.

    Observations
    ------------
    An observation is `[load / tanker capacity, level / tank capacity, stops done / stops]`, as
    float32. Without the gauge, the level is left out. The option `features="route"` appends 18
    numbers that describe this stop and the later ones, and `features="bands"` appends 41.

    Rewards
    -------
    The reward is minus the stop's lateness, earliness and shortfall costs. After the last stop, it
    includes the return and dump costs too. `info` has the `costs` by kind, the `level` that was
    found, and the amount `delivered`.

    Start and end
    -------------
    The tanker starts full at the first customer. The episode is `terminated` after the last.

    Parameters
    ----------
    instance
        A built-in name, a path, a `TourInstance` or a `TourGenerator`.
    gauge
        Whether the driver sees the level before deciding. Without the gauge, this is the model that
        Berman and Larson call DP1.
    pump_back
        Whether the driver may take product back from a tank. This is their model DP2.
    actions
        `"discrete"` or `"continuous"`.
    features
        `"basic"`, `"route"` or `"bands"`.
    render_mode
        `"ansi"`, `"rgb_array"`, `"human"` or None.
    info
        `"nested"`, or `"flat"` for numbers of fixed shape under the same keys at every call.

    Examples
    --------
    >>> import gymnasium as gym
    >>> import irp_gym
    >>> env = gym.make("irp_gym/TankerTour-v0", instance="scarce-5")
    >>> observation, info = env.reset(seed=0)
    >>> print(observation.round(2))
    [1.   0.41 0.  ]
    >>> observation, reward, terminated, truncated, info = env.step(10)
    >>> info["delivered"], round(reward, 2)
    (10, -6.05)
    """

    problem = "tour"
    model_class = TourModel

    def __init__(
        self,
        instance: Source = "berman-larson-priority",
        gauge: bool = True,
        pump_back: bool = False,
        actions: str = "discrete",
        features: str = "basic",
        render_mode: str | None = None,
        info: str = "nested",
    ) -> None:
        super().__init__(
            instance,
            render_mode,
            info,
            gauge=gauge,
            pump_back=pump_back,
            actions=actions,
            features=features,
        )
        self._done, self._load = 0, self.model.full
        self._level: Any = 0
        self._under_way = False
        self._history: list[tuple[int, tuple[float, ...]]] = []  # The level left, and the costs.

    def _start(self) -> FloatArray:
        self._done, self._load, self._history, self._under_way = 0, self.model.full, [], True
        return self._arrive()

    def _start_in(self, state: IntArray) -> FloatArray:
        self._done, self._load, level = state.tolist()
        self._history, self._under_way = [], True
        return self._arrive(level if self.model.gauge else None)

    @metered
    def step(self, action: Any) -> Step:
        if not self._under_way:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        model, level, offer = self.model, self._level, self._single_offer(action)
        stop = model.stops[self._done]
        delivered, shortfall = model.serve(stop, self._load, level, offer, min, max)
        late, early = stop.lateness.item(level), stop.earliness.item(level)
        self._last_step = stop.capacity - level, delivered
        self._load -= delivered
        self._done += 1
        terminated = self._done == len(model.stops)
        returned, dumped = self._drive_home() if terminated else (0.0, 0.0)
        self._history.append((level + delivered, (late, early, shortfall, returned, dumped)))
        observation = self._arrive()
        if self.render_mode == "human":
            self.render()
        info = {
            "costs": {
                "lateness": late,
                "earliness": early,
                "shortfall": shortfall,
                "return": returned,
                "dump": dumped,
            },
            "level": level * model.instance.unit,
            "delivered": delivered * model.instance.unit,
        }
        reward = -(late + early + shortfall + returned + dumped)
        return observation, reward, terminated, False, self._flat(info) if self.flat_info else info

    def _counts(self) -> FloatArray:
        return self.model.counts(*self._last_step)

    def _blank_facts(self) -> dict[str, Any]:
        return {"level": np.float64(0), "delivered": np.float64(0)}

    def _arrive(self, level: int | None = None) -> FloatArray:
        """Find the next level, if a stop is left and its `level` is not given, and observe."""
        model = self.model
        self._level, capacity = 0, 1
        if self._under_way:
            stop = model.stops[self._done]
            if level is None:
                level = bisect(stop.level.bounds, self.np_random.random())
            self._level, capacity = level, stop.capacity
        if model.route:
            return model.observe(self.state[None])[0]
        features = model.basic_features(self._done, self._load, self._level, capacity)
        return np.array(features, np.float32)

    def _drive_home(self) -> tuple[float, float]:
        draw, self._under_way = self.np_random.random(), False
        if not self.model.dumps:
            return self.model.home_costs(None, self._load, 0)
        returned, dumped = self.model.drive_home(np.array([self._load]), np.array([draw]))
        return returned.item(), dumped.item()

    def _visible_state(self) -> IntArray:
        return np.array([self._done, self._load, self._level if self.model.gauge else 0])

    def set_state(self, state: IntArray) -> None:
        self._done, self._load, level = state.tolist()
        self._level, self._under_way = level if self.model.gauge else None, False

    def _scene(self) -> Scene:
        instance, unit = self.model.instance, self.model.instance.unit
        names = instance.names()
        unplayed: list[float | None] = [None] * (self._done - len(self._history))
        levels = unplayed + [level * unit for level, _ in self._history]
        if self.model.gauge:
            levels.append(self._level * unit)
        tanks = [Tank("Tanker", instance.tanker_capacity, self._load * unit, vehicle=True)]
        for at, customer in enumerate(instance.customers):
            level = levels[at] if at < len(levels) else None
            here = at == self._done
            tanks.append(Tank(names[at], customer.capacity, level, customer.refill_point, here))
        costs = {
            kind: sum(paid[at] for _, paid in self._history)
            for at, kind in enumerate(self.model.cost_kinds)
        }
        on_tour = self._done < len(names)
        title = f"Stop {self._done + 1} of {len(names)}" if on_tour else "Back at the depot"
        return Scene(title, tanks, costs)
