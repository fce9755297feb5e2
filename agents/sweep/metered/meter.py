"""Counting a method's steps, and stopping it at the end of its budget."""

import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from gymnasium.vector import AutoresetMode

from agents import curves
from agents.learners.tuned import budget_in_words
from agents.sweep.metered.ledger import Account, Totals, add_entry, read_entries, read_totals
from irp_gym.core.env import timing_cost_in
from irp_gym.core.metering import option_aid
from irp_gym.core.model import Model

# A method that is stopped has no policy to show, unless it has called `track`. So the others may
# go a little past the budget, to finish their last update.
_ALLOWANCE = 1.1
_ROLLOUT = 2048  # Stable-Baselines3's PPO rounds its steps up to a multiple of this.
_SPARE_SECONDS = 2.0

_TELLING_OPTIONS = ("gauge", "replay")  # With these, training sees what the test hides.

_LOOK_SECONDS = 0.05  # The longest that a process steps on without reading the others' totals.
# With no budget, each point of the curve comes after so many times the steps of the one before.
_GROWTH, _FIRST_POINT_STEPS = 1.4, 100

_AS_EXPECTED = "the budget is spent. This is no failure: the tracked policy will now be judged."


class BudgetSpent(RuntimeError):
    """The error that `env.step` raises once a method in a benchmark has spent its budget.

    It is no failure if the method has handed in a policy with `track`, since that policy is then
    judged. A method that has not done so is stopped a little after its budget. It may catch the
    error and return a policy, or else its run fails.

    Examples
    --------
    This method would step for ever. It is stopped after 100 steps, and is judged by the policy that
    it has tracked.

    >>> from pathlib import Path
    >>> import agents
    >>> code = '''
    ... def endless(env, track):
    ...     track(lambda observation: int(observation[0] < 0.25))
    ...     while True:
    ...         env.reset()
    ...         env.step(0)  # This raises agents.BudgetSpent in the end.
    ... '''
    >>> _ = Path("my_methods.py").write_text(code)
    >>> (result,) = agents.benchmark(
    ...     ["my_methods:endless"], ["refill-small"], out="study", seeds=1, steps=100, workers=1
    ... )
    >>> result.steps, result.error, round(result.cost, 2)
    (100, None, 134.66)
    """


class StepMeter:
    """The `Meter` of `irp_gym.core.metering`. A copy in a child process keeps its own account.

    Attributes
    ----------
    options
        Those of the environment that the method is tested in.
    on_point
        It is called with the steps so far, whenever a point of the learning curve is due. Only the
        method's first process has it.
    """

    def __init__(self, folder: Path, budget: dict[str, float], options: dict[str, Any]) -> None:
        self.folder, self.budget, self.options, self.counting = folder, budget, options, True
        self._start_process()

    def __reduce__(self) -> tuple[Any, ...]:
        return StepMeter, (self.folder, self.budget, self.options)

    def _start_process(self) -> None:
        self.on_point: Callable[[int], None] | None = None
        self._process = os.getpid()
        self._account: Account | None = None
        self._episodes: WeakKeyDictionary[Any, _Episodes] = WeakKeyDictionary()
        self._noted: set[str] = set()
        self._look_at_steps = self._look_at_time = self._next_point = 0.0

    def is_running(self) -> bool:
        return self.folder.is_dir()

    def note(self, aid: str) -> None:
        if aid not in self._noted:
            self._noted.add(aid)
            with suppress(FileNotFoundError):
                add_entry(self.folder, "aids", aid)

    def start_episode(self, env: Any) -> None:
        if self.counting:
            self._episodes.pop(env, None)

    def before_step(self, env: Any, copies: int) -> None:
        if self._process != os.getpid():  # It was forked.
            self._start_process()
        if not self.counting:
            return
        steps = self._account.steps if self._account else math.inf
        if steps + copies >= self._look_at_steps or time.time() > self._look_at_time:
            try:
                self._account = self._account or Account(self.folder)
                self.look(copies)
            except FileNotFoundError:
                if self.is_running():
                    raise
                self.counting = False

    def after_step(self, env: Any, copies: int, outcome: tuple[Any, ...]) -> None:
        if not (self.counting and (account := self._account)):
            return
        if (episodes := self._episodes.get(env)) is None:
            episodes = self._episodes[env] = _Episodes(env)
            for name in _TELLING_OPTIONS:
                if (value := episodes.model.options.get(name)) and not self.options.get(name, True):
                    self.note(option_aid(name, value))
        ended, cost = episodes.add(*outcome[1:])
        account.steps += copies
        account.episodes += ended
        account.cost += cost
        account.write()

    def look(self, copies: int = 0) -> None:
        """Read every process's totals. Raise if so many more steps do not fit in the budget."""
        totals, processes = read_totals(self.folder)
        if not (copies or totals.steps):  # Until the first step, a normaliser has seen nothing.
            return
        is_strict = (self.folder / "strict").exists()
        most_steps, most_seconds = self.limits(is_strict)
        seconds = time.time() - totals.began
        if copies and (totals.steps + copies > most_steps or seconds > most_seconds):
            (self.folder / "stopped").touch()
            raise BudgetSpent(_AS_EXPECTED if is_strict else self.overrun(totals))
        room = most_steps - totals.steps
        progress = seconds if "seconds" in self.budget else totals.steps
        if progress >= self._next_point:
            self._next_point = self._point_after(progress)
            add_entry(self.folder, "points", [*totals[:3], seconds])
            if self.on_point:
                self.on_point(int(totals.steps))
        if "seconds" not in self.budget:
            room = min(room, self._next_point - totals.steps)
        own_steps = self._account.steps if self._account else 0
        self._look_at_steps = own_steps + room / max(2 * processes - 1, 1)
        self._look_at_time = time.time() + _LOOK_SECONDS

    def _point_after(self, progress: float) -> float:
        if not self.budget:
            return max(progress * _GROWTH, _FIRST_POINT_STEPS)
        (limit,) = self.budget.values()
        return limit * curves.next_share(progress / limit + 1e-9)

    def limits(self, is_strict: bool) -> tuple[float, float]:
        """The most steps and seconds, which are the budget itself if it `is_strict`."""
        steps, seconds = (self.budget.get(name, math.inf) for name in ("steps", "seconds"))
        if is_strict:
            return steps, seconds
        whole_rollouts = _ROLLOUT * float(np.ceil(steps / _ROLLOUT))
        return max(_ALLOWANCE * steps, whole_rollouts), _ALLOWANCE * seconds + _SPARE_SECONDS

    def make_strict(self) -> None:
        """Allow nothing past the budget from now on."""
        (self.folder / "strict").touch()
        self._look_at_steps = 0

    def overrun(self, totals: Totals) -> str:
        (measure,) = self.budget
        return (
            f"it went on past its budget of {budget_in_words(self.budget)}, and had taken "
            f"{totals.steps:,.0f} steps in {time.time() - totals.began:,.1f} seconds. Let it take "
            f"the parameter `{measure}` and keep to that, or hand its policy to `track`."
        )

    @property
    def has_stopped_it(self) -> bool:
        return (self.folder / "stopped").exists()

    def aids(self) -> list[str]:
        return list(dict.fromkeys(read_entries(self.folder, "aids")))

    def points(self) -> list[list[float]]:
        """The steps, episodes, cost and seconds so far, at each moment when a point was due."""
        return sorted(read_entries(self.folder, "points"))

    def close(self) -> None:
        self.counting = False
        if self._account:
            self._account.close()


class _Episodes:
    """The cost so far of an environment's episode, or of each copy's, without the timing cost."""

    def __init__(self, env: Any) -> None:
        self.model: Model = getattr(env, "single", env).model
        self._resets_in_a_step = getattr(env, "autoreset_mode", None) is AutoresetMode.NEXT_STEP
        self._cost: Any = 0.0
        self._length: Any = 0

    def add(
        self, reward: Any, terminated: Any, truncated: Any, info: dict[str, Any]
    ) -> tuple[int, float]:
        """Take in a step. Return the number of whole episodes that it ends, and their cost."""
        model = self.model
        self._cost += model.discount**self._length * -(reward + timing_cost_in(info, model))
        self._length += 1
        ended = terminated | truncated
        if ended is False or not np.any(ended):
            return 0, 0.0
        is_whole = ended & (terminated | (self._length == model.horizon))
        cost = np.sum(self._cost * is_whole) / (model.horizon if model.averaged else 1)
        self._cost = np.where(ended, 0.0, self._cost)
        new_length = -1 if self._resets_in_a_step else 0  # The step that resets is not counted.
        self._length = np.where(ended, new_length, self._length)
        return int(np.sum(is_whole)), float(cost)
