"""What every learning algorithm provides, and the budget that it works to."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import numpy as np

from agents.vec_env import native_vector
from baselines.policy import ActionDistribution
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import AnyArray, FloatArray
from irp_gym.instances.schema import Generator, Instance
from irp_gym.problems import make

Tick: TypeAlias = Callable[[int], float]
"""Reports the steps just taken. Returns the share of the budget now spent; at 1, stop."""


class Learner(ABC):
    """An algorithm at work on one environment.

    It may train on another form of action than its user's environment has. `view` is the model
    of the environment that it trains on; learners read only its spaces and its grid, unless
    their own documentation says more.

    Attributes
    ----------
    notes
        Plain values that a saved run keeps, and gives back when it is loaded.
    """

    file_name: ClassVar[str]
    needs_one_instance: ClassVar[bool] = True
    slow: ClassVar[bool] = False

    def __init__(
        self,
        source: Instance | Generator,
        options: dict[str, Any],
        settings: dict[str, Any],
        seed: int,
    ) -> None:
        self.source, self.settings, self.seed = source, settings, seed
        self.options = dict(options)
        self.notes: dict[str, Any] = {}
        if "replay" in options:
            self.options["replay"] = False  # Recorded usage is the test, so nobody trains on it.
        wanted = settings.get("actions", "same")
        if isinstance(source, Generator):
            if self.needs_one_instance:
                raise InputError("this algorithm learns one instance. For a generator, use ppo.")
            if wanted not in ("same", options.get("actions", "discrete")):
                raise InputError(f"with a generator, this algorithm needs --actions {wanted}.")
        elif wanted != "same" and "actions" in options:
            self.options["actions"] = wanted
        elif wanted == "continuous":
            raise InputError(f"a {source.problem} has only discrete actions. Use ppo or dqn.")
        self.view: Model = unwrap(make(source, **self.options)).model
        self.discount = 0.99 if self.view.averaged else self.view.discount

    @property
    def default_steps(self) -> int:
        return self.settings["steps"]

    def vector_env(self) -> ProblemVectorEnv:
        """Copies of the environment to train on."""
        return native_vector(self.source, self.settings["n_envs"], **self.options)

    @abstractmethod
    def learn(self, tick: Tick) -> None:
        """Train, calling `tick` first and after every few steps, until it returns 1."""

    @abstractmethod
    def act(self, observations: AnyArray, deterministic: bool) -> AnyArray:
        """Its actions, in `view`'s action space."""

    def chances(self, observations: AnyArray) -> ActionDistribution | None:
        """The law of its actions when they are not deterministic, if they ever differ."""
        return None

    def log(self, steps: int, figures: dict[str, float]) -> None:
        """Hear of a point of the learning curve, in case it keeps a log of its own."""
        return

    @abstractmethod
    def save(self, file: Path) -> None:
        """Write all that it has learned."""

    @abstractmethod
    def restore(self, file: Path) -> None:
        """Read what `save` wrote."""


def avoidable_cost(info: dict[str, Any], model: Model) -> FloatArray:
    """Each copy's cost in a step, without the timing cost: that is only noise to a learner."""
    kinds = [kind for kind in model.cost_kinds if kind not in model.timing_kinds]
    return np.sum([info["costs"][kind] for kind in kinds], axis=0)


def final_observations(observations: FloatArray, info: dict[str, Any]) -> FloatArray:
    """Where a step led, even if the copies have since started again."""
    return info.get("final_obs", observations)
