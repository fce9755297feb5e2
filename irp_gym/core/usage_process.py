"""The wrapper by which a user supplies the customers' usage."""

from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np

from irp_gym.core.env import Step, unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.helpers.text import abridged

_MOST_STEPS = 1e12  # Of a day's usage. More would overflow in the sums over an episode.


class UsageProcess(gym.Wrapper[Any, Any, Any, Any], ABC):
    """The base class of a wrapper that supplies your own usage to a refill, a fleet or a dispatch.

    Write the method `usage`, and `start` if the process has a memory. Draw any random numbers from
    `self.np_random`, so that a seed repeats the episode.

    Usage need not lie on the instance's grid. It is rounded, and each tank carries the remainder
    over to its next day, so that even a slow tank keeps its mean.

    Parameters
    ----------
    env
        An irp-gym environment of any problem but the tour.

    Examples
    --------
    On every second day, nobody uses anything.

    >>> import irp_gym
    >>> class EverySecondDay(irp_gym.wrappers.UsageProcess):
    ...     def start(self):
    ...         self.day = 0
    ...     def usage(self, drawn):
    ...         self.day += 1
    ...         return drawn * (self.day % 2)
    >>> env = EverySecondDay(irp_gym.make("fleet-two-vehicles"))
    >>> observation, info = env.reset(seed=0)
    >>> [bool(env.step([0, 0, 0])[-1]["usage"].any()) for day in range(4)]
    [True, False, True, False]
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        if unwrap(env).problem == "tour":
            raise InputError("a tour has no usage from day to day, only the levels that are found.")
        self._remainders: FloatArray | float = 0.0

    def start(self) -> None:
        """Begin an episode. It is called at each reset, once the environment has been seeded."""

    @abstractmethod
    def usage(self, drawn: FloatArray) -> FloatArray:
        """Return today's usage, with an amount of 0 or more for each customer.

        `drawn` is the usage that the instance itself has drawn for today. Both are in the
        instance's own measure, such as gallons.
        """

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        first = self.env.reset(seed=seed, options=options)
        self._remainders = 0.0
        self.start()
        return first

    def step(self, action: Any) -> Step:
        core = unwrap(self.env)
        outer = core.change_usage  # Another process may be wrapped around this one.

        def change(drawn: IntArray) -> IntArray:
            used = self._on_the_grid(drawn, core.instance.unit)
            return outer(used) if outer else used

        core.change_usage = change
        try:
            return self.env.step(action)  # type: ignore[return-value]
        finally:
            core.change_usage = outer

    def _on_the_grid(self, drawn: IntArray, unit: float) -> IntArray:
        given = self.usage(drawn * float(unit))
        try:
            steps = np.array(given, float, ndmin=1) / unit
        except (TypeError, ValueError):
            steps = np.zeros(0)
        if steps.shape != drawn.shape or not ((steps >= 0) & (steps <= _MOST_STEPS)).all():
            raise InputError(
                f"{type(self).__name__}.usage must return a finite amount of 0 or more for each "
                f"customer, in the shape {drawn.shape}, and not {abridged(repr(given))}."
            )
        steps += self._remainders
        whole = np.rint(steps)
        self._remainders = steps - whole
        return whole.astype(np.int64)
