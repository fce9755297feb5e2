"""What the environments share: instances, generators, seeding and rendering."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from irp_gym.core.metering import apart_from_tests, seed_for_reset
from irp_gym.core.model import Model, check_switches
from irp_gym.core.scene import Scene, Viewer
from irp_gym.core.service import Service, ServiceInfo
from irp_gym.core.starts import Start, check_states
from irp_gym.errors import InputError, check_choice
from irp_gym.forwards import keep_old_method
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray
from irp_gym.instances.kinds import problem_name
from irp_gym.instances.schema import Generator, Instance
from irp_gym.readers.loading import Source, load_instance

M = TypeVar("M", bound=Model)

Step = tuple[FloatArray, float, bool, bool, dict[str, Any]]

_INTEGERS = (int, np.integer)

ENV_IDS: dict[str, str] = {}
"""The environment of each registered problem."""

EPISODE_OVER = "No episode is under way: call reset() first."

_COST_PREFIX = "cost_"  # Of the keys that stand for `info["costs"]` in a flat `info`.


class Deliveries(NamedTuple):
    """A day's `amounts` in grid steps and its `routes`, which may be the policy's own."""

    amounts: IntArray
    routes: list[list[int]]
    are_own_routes: bool


class PortableSpec:
    """Gives an environment a `spec` that can be written as JSON, whatever its instance is."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        instance = spec.kwargs.get("instance") if spec else None
        if spec and isinstance(instance, Instance | Generator | os.PathLike):
            contents = load_instance(instance).as_dict()
            spec = replace(spec, kwargs=spec.kwargs | {"instance": contents})
        self._spec = spec


class ProblemEnv(PortableSpec, gym.Env[AnyArray, Any], Generic[M]):
    """The base class of the four environments.

    `irp_gym.make` puts an environment inside Gymnasium's wrappers. Those pass on `reset`, `step`,
    `render` and `close`. Reach everything else through `env.unwrapped`.

    Attributes
    ----------
    source
        The instance or the generator that the environment was made with.
    model
        The costs and transitions of the current instance.
    flat_info
        Whether `info` has only numbers of fixed shape, under the same keys at every call.
    service_info
        The options `per_customer` and `cost_signal`.
    extra_days
        For how many days past the horizon the episodes of a problem with no last day go on. It is 0
        except while an estimate is made.
    change_usage
        If it is set, it turns the usage that a day has drawn into the usage that takes place. Both
        are in grid steps. `irp_gym.wrappers.UsageProcess` sets it.
    variant
        The user's own problem that this environment was made for, if any.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 2}  # noqa: RUF012
    problem: ClassVar[str]
    model_class: Callable[..., M]
    flat_info = False
    service_info = ServiceInfo()
    extra_days = 0
    change_usage: Callable[[IntArray], IntArray] | None = None
    variant: Any = None
    _last_step: Any = None  # What the counts are made from.

    def __init__(
        self, instance: Source, render_mode: str | None, info: str = "nested", **options: Any
    ) -> None:
        self.source: Instance | Generator = load_instance(instance)
        if (other := problem_name(self.source)) != self.problem:
            raise InputError(f"that is a {other} instance. Use {ENV_IDS[other]} for it.")
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        check_choice("value for info", info, ("nested", "flat"))
        self.render_mode, self.flat_info = render_mode, info == "flat"
        self.options = options
        self.generated = isinstance(self.source, Generator)
        self.model = self.new_model(np.random.default_rng(apart_from_tests(0)))
        self.observation_space = self.model.observation_space
        self.action_space = self.model.action_space
        self._viewer = Viewer()
        self._lowest = int(self.model.lowest[0])
        self._discrete_actions = int(getattr(self.action_space, "n", 0))

    @property
    def instance(self) -> Any:
        """The current instance. With a generator, it is the one drawn at the last reset."""
        return self.model.instance

    def new_model(self, rng: np.random.Generator) -> M:
        """The model of the instance, or of a new draw from the generator."""
        if isinstance(self.source, Generator):
            drawn = self.source.draw(rng)
            return self.model_class(drawn, self.source.largest_offer, **self.options)
        return self.model_class(self.source, None, **self.options)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[FloatArray, dict[str, Any]]:
        """Start an episode, and return its first observation and an `info` dictionary.

        Parameters
        ----------
        seed
            It fixes the random levels and usage, and the instance that a generator draws.
        options
            `{"state": state}` starts in a `state` of the current instance, and draws any hidden
            levels from what it tells of them. With a generator, `{"keep_instance": True}` keeps the
            current instance, where a new one would otherwise be drawn. Other keys get a warning.
        """
        states, keeps_instance = Start.read(options)
        if states is not None:
            check_states(states, self.model)
        draws_instance = self.generated and not keeps_instance
        super().reset(seed=seed_for_reset(self, seed, draws_instance))
        if draws_instance:
            self.model = self.new_model(self.np_random)
        observation = self._start() if states is None else self._start_in(states[0])
        if self.render_mode == "human":
            self.render()
        return observation, self.blank_info() if self.flat_info else {}

    def blank_info(self) -> dict[str, Any]:
        """A flat `info` for a moment when nothing has happened yet: every number is 0.

        The numbers are NumPy's, since TorchRL asks each for its `dtype`.
        """
        costs = dict.fromkeys(self.model.cost_kinds, np.float64(0))
        added = self.service_info.blank(len(self.model.lowest))
        return flatten_info({"costs": costs, **self._blank_facts(), **added})

    def _blank_facts(self) -> dict[str, Any]:
        """Zeros in the shape of what a flat `info` holds beside the costs."""
        return {}

    def _add_to_info(self, per_customer: bool, cost_signal: bool) -> None:
        check_switches(per_customer=per_customer, cost_signal=cost_signal)
        self.service_info = ServiceInfo(per_customer, cost_signal)

    def _finished(self, info: dict[str, Any]) -> dict[str, Any]:
        """A step's `info`, with what the options add, and in the form that they ask for."""
        if any(self.service_info):
            info |= self.service_info.facts(self._service(), len(self.model.lowest))
        return self._flat(info) if self.flat_info else info

    def _service(self) -> Service:
        """How the last step served each customer."""
        raise NotImplementedError

    def last_counts(self) -> FloatArray | None:
        """The last step's `COUNTS`. They are None if a subclass takes its steps by itself."""
        return None if self._last_step is None else self._counts()

    def _counts(self) -> FloatArray:
        return self._service().counts()

    def _flat(self, info: dict[str, Any]) -> dict[str, Any]:
        """A step's `info` with the keys and the number types of `blank_info`."""
        flat = flatten_info(info)
        return {key: zero + flat[key] for key, zero in self.blank_info().items()}

    def _single_offer(self, action: Any) -> int:
        """Decode an action of one part, quickly where it is a plain integer."""
        if isinstance(action, _INTEGERS) and 0 <= action < self._discrete_actions:
            return int(action) + self._lowest
        return self.model.to_offers([action], self.state[None]).item()

    def action_masks(self) -> BoolArray:
        """Return a Boolean array that marks the discrete actions that are now distinct.

        Every action is legal, but several may have the same effect, as all offers do that would
        overfill a tank. The array is in the form that MaskablePPO takes.
        """
        return self.model.masks(self.state[None])[0]

    def render(self) -> Any:
        """Show the current state in the environment's `render_mode`.

        The mode `"ansi"` returns text, `"rgb_array"` returns a picture, and `"human"` draws in a
        window.
        """
        if self.render_mode is None:
            gym.logger.warn("render() draws nothing without a render_mode.")
            return None
        if self.render_mode == "ansi":
            return self._scene().text()
        if self.render_mode == "rgb_array":
            return self.picture()
        return self._viewer.show(self._scene(), 1 / self.metadata["render_fps"])

    def picture(self, zoom: float = 1) -> IntArray:
        """Return an RGB picture of the current state, whatever the `render_mode` is.

        It is 400 pixels high and 800 wide, times `zoom`.
        """
        return self._viewer.picture(self._scene(), zoom)

    def close(self) -> None:
        self._viewer.close()

    @property
    def state(self) -> IntArray:
        """What the observation shows, as whole numbers. Amounts are counted in grid steps."""
        return self._visible_state()

    @property
    def last_deliveries(self) -> Deliveries | None:
        """What the last step delivered and by which routes, for a problem that has routes."""
        return None

    @abstractmethod
    def set_state(self, state: IntArray) -> None:
        """Put the environment in a visible `state`, for a wrapper to read. It cannot step on."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        keep_old_method(cls, "pose", "set_state")

    @abstractmethod
    def _visible_state(self) -> IntArray: ...

    @abstractmethod
    def _start(self) -> FloatArray:
        """Begin an episode and return its first observation."""

    def _start_in(self, state: IntArray) -> FloatArray:
        """The same, in this `state`."""
        raise InputError(f"state: a {self.problem} cannot start in a given state.")

    @abstractmethod
    def _scene(self) -> Scene: ...


keep_old_method(ProblemEnv, "pose", "set_state")


def flatten_info(info: dict[str, Any]) -> dict[str, Any]:
    """`info`, with a key such as `cost_travel` for each of its `costs`."""
    costs = {_COST_PREFIX + kind: cost for kind, cost in info["costs"].items()}
    return costs | {key: value for key, value in info.items() if key != "costs"}


def costs_in(info: dict[str, Any], model: Model) -> dict[str, float]:
    """A step's costs by kind, from either form of `info`."""
    try:
        if "costs" in info:  # A subclass may add kinds of its own, but none may be missing.
            return {kind: info["costs"][kind] for kind in model.cost_kinds} | dict(info["costs"])
        added = [key.removeprefix(_COST_PREFIX) for key in info if key.startswith(_COST_PREFIX)]
        return {kind: info[_COST_PREFIX + kind] for kind in (*model.cost_kinds, *added)}
    except KeyError as missing:
        raise InputError(
            f"a step's `info` lacks {missing}, so the policy cannot be judged. Let every wrapper "
            "and subclass pass on the environment's `info`."
        ) from None


def timing_cost_in(info: dict[str, Any], model: Model) -> Any:
    """A step's timing cost, or each copy's. It is 0 for a vector step that only resets."""
    if "costs" in info:
        return sum(info["costs"][kind] for kind in model.timing_kinds)
    return sum(info.get(_COST_PREFIX + kind, 0) for kind in model.timing_kinds)


@contextmanager
def restoring_episode(env: ProblemEnv[Any]) -> Iterator[None]:
    """Let a caller set the state of `env` or reset it, and then put its episode back as it was."""
    saved = dict(vars(env))
    try:
        yield
    finally:
        vars(env).update(saved)  # Never emptied, since another thread may be reading it.
        for name in vars(env).keys() - saved.keys():
            del vars(env)[name]


def unwrap(env: Any) -> ProblemEnv[Any]:
    """The irp-gym environment inside `env`."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, ProblemEnv):
        kind = type(env if inner is None or not isinstance(env, gym.Env) else inner).__name__
        cure = " Pass that one, and this as `vec_normalize=...`." if kind == "VecNormalize" else ""
        raise InputError(f"expected one irp-gym environment from gym.make, not a {kind}.{cure}")
    return inner


def load_compiled_code(env: gym.Env[Any, Any]) -> None:
    """Take a step before a clock starts: a large fleet's first one may compile for 20 seconds."""
    env.reset(seed=0)
    env.step(np.zeros(env.action_space.shape or (), env.action_space.dtype))


def model_of(env: Any, kind: type[M]) -> M:
    """The model inside `env`, for work that suits only one problem."""
    if not isinstance(model := unwrap(env).model, kind):
        wanted = kind.__name__.removesuffix("Model").lower()
        raise InputError(f"this needs a {wanted} instance, not a {model.instance.problem}.")
    return model
