"""What the environments share: instances, generators, seeding and rendering."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, TypeVar

import gymnasium as gym
import numpy as np

from irp_gym.arrays import Array
from irp_gym.errors import InputError, check_choice
from irp_gym.loading import Source, load_instance
from irp_gym.model import Model
from irp_gym.problems import problem_of
from irp_gym.scene import Scene, Viewer
from irp_gym.schema import Generator, Instance

M = TypeVar("M", bound=Model)

Step = tuple[Array, float, bool, bool, dict[str, Any]]

_INTEGERS = (int, np.integer)

EPISODE_OVER = "No episode is under way: call reset() first."


class ProblemEnv(gym.Env[Array, Any], Generic[M]):
    """The base of every irp-gym environment.

    Attributes
    ----------
    source
        The instance or the generator that it was made with.
    model
        The costs and transitions of the instance in play.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 2}  # noqa: RUF012
    problem: ClassVar[str]
    model_class: Callable[..., M]

    def __init__(self, instance: Source, render_mode: str | None, **options: Any) -> None:
        self.source: Instance | Generator = load_instance(instance)
        if (other := problem_of(self.source)).name != self.problem:
            raise InputError(f"that is a {other.name} instance. Use {other.env_id} for it.")
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.options = options
        self.generated = isinstance(self.source, Generator)
        self.model = self.new_model(np.random.default_rng(0))
        self.observation_space = self.model.observation_space
        self.action_space = self.model.action_space
        self._viewer = Viewer()
        self._lowest = int(self.model.lowest[0])
        self._discrete_actions = int(getattr(self.action_space, "n", 0))

    @property
    def instance(self) -> Any:
        """The instance in play. With a generator, the one drawn at the last reset."""
        return self.model.instance

    def new_model(self, rng: np.random.Generator) -> M:
        """The model of the instance, or of a new draw from the generator."""
        if isinstance(self.source, Generator):
            drawn = self.source.draw(rng)
            return self.model_class(drawn, self.source.largest_offer, **self.options)
        return self.model_class(self.source, None, **self.options)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. `options={"keep_instance": True}` stops a generator's next draw."""
        super().reset(seed=seed)
        if self.generated and not (options and options.get("keep_instance")):
            self.model = self.new_model(self.np_random)
        observation = self._start()
        if self.render_mode == "human":
            self.render()
        return observation, {}

    def _single_offer(self, action: Any) -> int:
        """Decode an action of one part, quickly where it is a plain integer."""
        if isinstance(action, _INTEGERS) and 0 <= action < self._discrete_actions:
            return int(action) + self._lowest
        return self.model.to_offers([action], self.state[None]).item()

    def action_masks(self) -> Array:
        """Which discrete actions are distinct now, in the form that MaskablePPO takes."""
        return self.model.masks(self.state[None])[0]

    def render(self) -> Any:
        """Text for `ansi`, a picture for `rgb_array`, or a window for `human`."""
        if self.render_mode is None:
            gym.logger.warn("render() draws nothing without a render_mode.")
            return None
        if self.render_mode == "ansi":
            return self._scene().text()
        if self.render_mode == "rgb_array":
            return self._viewer.picture(self._scene())
        return self._viewer.show(self._scene(), 1 / self.metadata["render_fps"])

    def close(self) -> None:
        self._viewer.close()

    @property
    def state(self) -> Array:
        """What the observation shows, in whole grid steps."""
        return self._visible_state()

    @abstractmethod
    def pose(self, state: Array) -> None:
        """Put the environment in a visible `state`, for a wrapper to read. It cannot step on."""

    @abstractmethod
    def _visible_state(self) -> Array: ...

    @abstractmethod
    def _start(self) -> Array:
        """Begin an episode and return its first observation."""

    @abstractmethod
    def _scene(self) -> Scene: ...


@contextmanager
def borrowed(env: ProblemEnv[Any]) -> Iterator[None]:
    """Let a caller pose or reset `env`, and then put its episode back as it was."""
    saved = dict(vars(env))
    try:
        yield
    finally:
        vars(env).clear()
        vars(env).update(saved)


def core(env: Any) -> ProblemEnv[Any]:
    """The irp-gym environment inside `env`."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, ProblemEnv):
        kind = type(env if inner is None or not isinstance(env, gym.Env) else inner).__name__
        raise InputError(f"expected one irp-gym environment from gym.make, not a {kind}.")
    return inner


def model_of(env: Any, kind: type[M]) -> M:
    """The model inside `env`, for work that suits only one problem."""
    if not isinstance(model := core(env).model, kind):
        wanted = kind.__name__.removesuffix("Model").lower()
        raise InputError(f"this needs a {wanted} instance, not a {model.instance.problem}.")
    return model
