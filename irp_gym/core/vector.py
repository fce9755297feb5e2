"""Many copies of an environment, stepped at once with NumPy."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Sequence
from copy import copy as shallow_copy
from itertools import pairwise, starmap
from typing import Any, ClassVar, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from irp_gym.core.env import EPISODE_OVER, PortableSpec, ProblemEnv, flatten_info
from irp_gym.core.metering import SHARED_DRAWS, VECTOR_ENV, active_meter, note_aid, seed_for_reset
from irp_gym.core.model import Model, check_switches
from irp_gym.core.service import Service
from irp_gym.core.starts import Start, check_states
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import (
    ActionArray,
    AnyArray,
    BoolArray,
    FloatArray,
    IntArray,
    concatenated,
)

MAX_COPIES = 1_000_000


class Outcome(NamedTuple):
    """One step of a batch: costs by kind, other facts for `info`, and whether it ended.

    A cost has the shape (copies,), and a fact has the copies on its first axis.
    """

    costs: dict[str, FloatArray]
    facts: dict[str, FloatArray]
    terminated: bool = False
    truncated: bool = False


class UniformDraws:
    """Uniform random numbers, with the copies on the last axis.

    Each group of `shared` neighbouring copies gets the same ones: common random numbers.
    """

    def __init__(self, rng: np.random.Generator, shared: int) -> None:
        self.source, self._shared = rng, shared

    def random(self, size: int | tuple[int, ...]) -> FloatArray:
        if self._shared == 1:
            return self.source.random(size)
        *others, copies = np.atleast_1d(size)
        distinct = self.source.random((*others, -(-copies // self._shared)))
        return distinct.repeat(self._shared, axis=-1)[..., :copies]


class Batch(ABC):
    """One episode each for `size` copies of one instance. They start and end together."""

    states: IntArray
    delivered: IntArray | None = None  # In the last step, where that may differ from the offers.
    arrivals: FloatArray | None = None  # In the last step, where the time of day matters.
    steps = 0  # Counted by the vector environment, for its `max_episode_steps`.
    shares_conditions = False  # Whether all its copies meet the same ones.

    def __init__(
        self, model: Model, size: int, rng: UniformDraws, states: IntArray | None = None
    ) -> None:
        self.model, self.size, self.rng = model, size, rng
        if states is None:
            self.start()
        else:
            self.start_in(states)

    @abstractmethod
    def start(self) -> None:
        """Set the first `states`."""

    def start_in(self, states: IntArray) -> None:
        """Start in these `states`, which all have the same `steps_done`."""
        raise InputError(f"state: a {self.model.instance.problem} cannot start in a given state.")

    @abstractmethod
    def step(self, offers: IntArray) -> Outcome:
        """Make the `offers`, of shape (copies, parts), and move `states` on."""

    def take_routes(self, routes: Sequence[Any], offers: IntArray) -> None:
        """Drive these routes in the next step. A copy that has None gets the usual ones.

        Routes that cannot make the `offers` are an error.
        """
        raise InputError(
            f"a {self.model.instance.problem} takes no routes. Pass the actions alone."
        )

    def service(self) -> Service:
        """How the last step served each customer, for a problem that has the options to show it."""
        raise NotImplementedError

    def last_counts(self) -> FloatArray | None:
        """The last step's `COUNTS`, if the problem has any. It may give only the first copies'."""
        return None

    def observe(self) -> FloatArray:
        return self.model.observe(self.states)


GymnasiumVectorEnv: TypeAlias = VectorEnv[FloatArray, ActionArray, AnyArray]
"""Each problem's class names it again, since skrl looks for Gymnasium among direct bases alone."""


class ProblemVectorEnv(PortableSpec, GymnasiumVectorEnv):
    """The native vector environment behind `gym.make_vec`.

    Parameters
    ----------
    num_envs
        The number of copies.
    autoreset_mode
        `NextStep`, as is Gymnasium's default, or `SameStep`.
    copies_per_instance
        With a generator, how many copies share each drawn instance. Sharing is much quicker.
    copies_per_draw
        How many neighbouring copies meet the same levels and usage: common random numbers.
    max_episode_steps
        Truncate episodes after this many steps, as Gymnasium's `TimeLimit` does.
    shared_conditions
        Whether all copies meet the same conditions, such as the weather, each with its own usage.
    **options
        The single environment's arguments.
    """

    env_class: ClassVar[type[ProblemEnv[Any]]]
    batch_class: ClassVar[type[Batch]]

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        copies_per_instance: int = 1,
        copies_per_draw: int = 1,
        max_episode_steps: int | None = None,
        shared_conditions: bool = False,
        **options: Any,
    ) -> None:
        if min(num_envs, copies_per_instance, copies_per_draw) < 1:
            raise InputError("every number of copies must be at least 1.")
        check_size("num_envs", num_envs, MAX_COPIES, "Use fewer copies.")
        check_switches(shared_conditions=shared_conditions)
        mode = AutoresetMode(autoreset_mode)
        if options.get("render_mode"):
            raise InputError('to render, pass vectorization_mode="sync".')
        if mode is AutoresetMode.DISABLED:
            raise InputError(
                'to reset by hand, pass vectorization_mode="sync", and put autoreset_mode in '
                "vector_kwargs."
            )
        self.autoreset_mode = mode
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.max_episode_steps = _step_limit(max_episode_steps)
        self.single = self.env_class(**options)
        self.num_envs, self.copies_per_draw = num_envs, copies_per_draw
        self.shared_conditions = shared_conditions
        self.single_observation_space = self.single.observation_space
        self.single_action_space = self.single.action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        size = copies_per_instance if self.single.generated else num_envs
        self._usual_starts = range(0, num_envs, size)
        self._parts = self._parts_for(None)
        self._batches: list[Batch] = []
        self._ended = [False] * len(self._parts)
        self._everyone = np.broadcast_to(True, num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start every copy again. One seed serves them all.

        With `options={"keep_instance": True}`, each copy keeps the instance that a generator drew
        for it, until its episode ends. `options={"state": states}` does that too, and starts the
        copies in one state, or in one each. Their later episodes have the usual start.
        """
        if options and "reset_mask" in options:
            raise InputError('to reset only some copies, pass vectorization_mode="sync".')
        states, keep = Start.read(options, self.num_envs)
        parts = self._parts_for(states)
        models = [self.model_of(part.start) if keep else None for part in parts]
        super().reset(seed=seed_for_reset(self, seed, self.single.generated))
        note_aid(VECTOR_ENV)
        if self.copies_per_draw > 1:
            note_aid(SHARED_DRAWS)
        self._parts = parts
        self._batches = [
            self._new_batch(part, model, states) for part, model in zip(parts, models, strict=True)
        ]
        self._ended = [False] * len(self._parts)
        info: dict[str, Any] = {}
        for part in self._parts:
            self._record_start(info, part)
        return concatenated([batch.observe() for batch in self._batches]), info

    def _parts_for(self, states: IntArray | None) -> list[slice]:
        """The runs of copies that make up each batch. A batch's copies must end together."""
        starts = set(self._usual_starts)
        if states is not None:
            for part in self._parts:
                check_states(states[part], self.model_of(part.start))
            changes = np.flatnonzero(np.diff(self.single.model.steps_done(states))) + 1
            if (changes % self.copies_per_draw).any():
                raise InputError("state: copies that share their draws must be at the same step.")
            starts.update(changes.tolist())
            if self.single.generated:  # Each of the present batches has an instance of its own.
                starts.update(part.start for part in self._parts)
        return list(starmap(slice, pairwise([*sorted(starts), self.num_envs])))

    def step(
        self, actions: ActionArray
    ) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray, dict[str, Any]]:
        """Step every copy. One bad action raises a `ValueError`, and then no copy moves.

        Actions from `with_routes` must come in a list, since an array of them has no routes.
        """
        if (meter := active_meter()) is None:
            return self._step(actions)
        meter.before_step(self, self.num_envs)
        outcome = self._step(actions)
        meter.after_step(self, self.num_envs, outcome)
        return outcome

    def _step(
        self, actions: ActionArray
    ) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray, dict[str, Any]]:
        if not self._batches:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        routes = _routes_in(actions)
        actions = np.asarray(actions)
        if actions.shape[:1] != (self.num_envs,):
            raise InputError(f"expected {self.num_envs} actions, not the shape {actions.shape}.")
        if actions.shape[1:] == (1,) and self.single_action_space.shape == ():
            actions = actions[:, 0]  # Some libraries give discrete actions as a column.
        offers = [
            batch.model.to_offers(actions[part], batch.states)
            for batch, part in zip(self._batches, self._parts, strict=True)
        ]
        if routes:
            self._hand_over(routes, offers)
        rewards = np.zeros(self.num_envs)
        terminated, truncated = np.zeros((2, self.num_envs), bool)
        info: dict[str, Any] = {}
        for index, part in enumerate(self._parts):
            if self._ended[index]:
                self._batches[index], self._ended[index] = self._new_batch(part), False
                self._record_start(info, part)
                continue
            outcome = self._step_batch(self._batches[index], offers[index])
            paid = rewards[part]
            for cost in outcome.costs.values():
                paid -= cost
            self._record(info, part, self._info_of(outcome))
            if outcome.terminated or outcome.truncated:
                terminated[part], truncated[part] = outcome.terminated, outcome.truncated
                self._end(index, outcome, info)
        observations = concatenated([batch.observe() for batch in self._batches])
        return observations, rewards, terminated, truncated, info

    def _hand_over(self, routes: list[Any], offers: list[IntArray]) -> None:
        """Give each batch its copies' own routes. After an error, no batch has any."""
        batches = [shallow_copy(batch) for batch in self._batches]
        for batch, part, own, has_ended in zip(
            batches, self._parts, offers, self._ended, strict=True
        ):
            if not has_ended:
                batch.take_routes(routes[part], own)
        self._batches = batches

    def action_masks(self) -> BoolArray:
        """Each copy's action mask, one to a row."""
        return concatenated([batch.model.masks(batch.states) for batch in self._batches])

    @property
    def state(self) -> IntArray:
        """Each copy's `state`, one to a row."""
        if not self._batches:
            raise gym.error.ResetNeeded(EPISODE_OVER)
        if len({batch.states.shape[1] for batch in self._batches}) > 1:
            raise InputError("the copies' instances differ in size. Use `view_of(copy).state`.")
        return np.concatenate([batch.states for batch in self._batches])

    def model_of(self, copy: int) -> Model:
        """The model of the instance that one copy is playing."""
        return self._locate(copy)[0].model if self._batches else self.single.model

    def view_of(self, copy: int) -> ProblemEnv[Any]:
        """A single environment in one copy's instance and state, to be read but not stepped."""
        view = shallow_copy(self.single)
        if self._batches:
            batch, row = self._locate(copy)
            view.model, view.np_random = batch.model, self.np_random
            view.set_state(batch.states[row].copy())
        return view

    def _locate(self, copy: int) -> tuple[Batch, int]:
        copy = range(self.num_envs)[copy]
        index = bisect(self._parts, copy, key=lambda part: part.stop)
        return self._batches[index], copy - self._parts[index].start

    def _new_batch(
        self, part: slice, model: Model | None = None, states: IntArray | None = None
    ) -> Batch:
        if model is None:
            single = self.single
            model = single.new_model(self.np_random) if single.generated else single.model
        draws = UniformDraws(self.np_random, self.copies_per_draw)
        first = None if states is None else states[part]
        batch = self.batch_class(model, part.stop - part.start, draws, first)
        batch.shares_conditions = self.shared_conditions
        return batch

    def _step_batch(self, batch: Batch, offers: IntArray) -> Outcome:
        batch.rng.source = self.np_random  # The caller may have put in a new generator.
        outcome = batch.step(offers)
        batch.steps += 1
        if any(options := self.single.service_info):
            outcome.facts.update(options.facts(batch.service(), len(batch.model.lowest)))
        if batch.steps == self.max_episode_steps:
            return outcome._replace(truncated=True)
        return outcome

    def _info_of(self, outcome: Outcome) -> dict[str, Any]:
        info = {"costs": outcome.costs, **outcome.facts}
        return flatten_info(info) if self.single.flat_info else info

    def _record_start(self, info: dict[str, Any], part: slice) -> None:
        """A flat `info` has its keys even for copies that have only just started."""
        if self.single.flat_info:
            size, blank = part.stop - part.start, self.single.blank_info()
            zeros = {key: np.zeros((size, *np.shape(zero))) for key, zero in blank.items()}
            self._record(info, part, zeros)

    def _end(self, index: int, outcome: Outcome, info: dict[str, Any]) -> None:
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._ended[index] = True
            return
        part = self._parts[index]
        final = {"final_obs": self._batches[index].observe(), "final_info": self._info_of(outcome)}
        self._record(info, part, final)
        self._batches[index] = self._new_batch(part)

    def _record(self, info: dict[str, Any], part: slice, values: dict[str, Any]) -> None:
        """Add values in Gymnasium's form: an array for each key, and a mask under `_key`."""
        for key, value in values.items():
            if isinstance(value, dict):
                self._record(info.setdefault(key, {}), part, value)
            elif len(self._parts) == 1:
                info[key] = value
            else:
                if key not in info:
                    info[key] = np.zeros((self.num_envs, *value.shape[1:]), value.dtype)
                info[key][part] = value
            if len(self._parts) == 1:
                info[f"_{key}"] = self._everyone
            else:
                info.setdefault(f"_{key}", np.zeros(self.num_envs, bool))[part] = True


def _routes_in(actions: Any) -> list[Any]:
    """The routes that `with_routes` gave each of a list of actions, or nothing if none has any."""
    if getattr(actions, "routes", None) is not None:
        raise InputError("give each copy's action its own routes, and pass the actions in a list.")
    if not isinstance(actions, list | tuple):
        return []
    routes = [getattr(action, "routes", None) for action in actions]
    return routes if any(each is not None for each in routes) else []


def _step_limit(steps: int | None) -> int | None:
    if steps is None or steps == -1:  # As in `gym.make`, -1 is no limit.
        return None
    if not isinstance(steps, int | np.integer) or steps < 1:
        raise InputError(f"max_episode_steps must be a whole number from 1 up, not {steps!r}.")
    return steps
