"""What every learning algorithm provides, and the few steps that several of them share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

import gymnasium as gym
import numpy as np

from agents.vec_env import native_vector
from baselines.policy import ActionDistribution, Policy
from irp_gym.core.env import unwrap
from irp_gym.core.metering import NO_TIMING_COST, VECTOR_ENV
from irp_gym.core.metering import TRAINING_SEED_OFFSET as TRAINING_SEED_OFFSET
from irp_gym.core.model import Model
from irp_gym.core.vector import ProblemVectorEnv
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import ActionArray, FloatArray
from irp_gym.instances.schema import Generator
from irp_gym.problems import make
from irp_gym.variants.variant import Loaded, Variant, source_of

Options: TypeAlias = dict[str, Any]
"""The environment's keyword arguments, such as `gauge`."""
Settings: TypeAlias = dict[str, Any]
"""An algorithm's hyperparameters, under the names that its file in `settings/` gives them."""
Tick: TypeAlias = Callable[[int], float]
"""A learner calls this with the number of steps that it has just taken.

It returns the share of the training budget that is spent. At 1, the learner must stop.
"""

# Where the objective is the cost per step, learners minimise a discounted cost in its place. A
# discount nearer to 1 is closer to that objective, but its values take longer to learn.
_DISCOUNT_FOR_AVERAGE_COST = 0.99

STARTED_FROM = "started from"
"""The note that names the agent from which a run began, if it did not begin from nothing."""


class Learner(ABC):
    """A learning algorithm, together with what it has learned about one environment.

    Attributes
    ----------
    view
        The model of the environment that it trains on. Its actions may be continuous where the
        user's are discrete, or the reverse. A learner reads only this model's spaces and its grid,
        unless its own documentation says more.
    source, variant
        The instance or generator, and the user's own problem around it, if there is one.
    notes
        Plain values that a saved run keeps, and gives back when it is loaded.
    file_name
        The name of the model's file in a run folder.
    needs_one_instance
        Whether it refuses a generator of instances.
    takes_variants
        Whether it can train on a user's own problem, whose rules the model does not know.
    slow
        Whether choosing an action takes so long that estimates should use few episodes.
    """

    file_name: ClassVar[str]
    needs_one_instance: ClassVar[bool] = True
    takes_variants: ClassVar[bool] = False
    slow: ClassVar[bool] = False

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        self.source, self.settings, self.seed = source_of(source), settings, seed
        self.variant = source if isinstance(source, Variant) else None
        self.options = self._training_options(options)
        self.notes: dict[str, Any] = {}
        self.view: Model = unwrap(make(self.source, **self.options)).model
        self.discount = _DISCOUNT_FOR_AVERAGE_COST if self.view.averaged else self.view.discount

    def _training_options(self, user_options: Options) -> Options:
        """The user's options, with the form of action that this algorithm trains on."""
        options = dict(user_options)
        if "replay" in options:
            options["replay"] = False  # Recorded usage is the test, so nobody trains on it.
        wanted = self.settings.get("actions", "same")
        if options.get("actions") == "visits":  # They restrict the policy, so nothing stands in.
            if wanted == "continuous":
                raise InputError("visits are discrete, and this algorithm is not. Use ppo or dqn.")
            wanted = "same"
        if isinstance(self.source, Generator):
            if self.needs_one_instance:
                raise InputError("this algorithm learns one instance. For a generator, use ppo.")
            if wanted not in ("same", "visits", options.get("actions", "discrete")):
                raise InputError(f"with a generator, this algorithm needs --actions {wanted}.")
        if self.variant and wanted not in ("same", options.get("actions", wanted)):
            raise InputError(f"on {self.variant}, this algorithm needs --actions {wanted}.")
        if wanted != "same" and "actions" in options:
            options["actions"] = wanted
        elif wanted == "continuous":
            raise InputError(f"a {self.source.problem} has only discrete actions. Use ppo or dqn.")
        return options

    @property
    def spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        """Those of the observations and of the actions that it trains on."""
        holder = self.variant.outline if self.variant else self.view
        return holder.observation_space, holder.action_space

    @property
    def has_usual_spaces(self) -> bool:
        """Whether those are the `view`'s, so that it knows what each number means."""
        return self.variant is None or all(self.variant.keeps_spaces)

    def check_variant(self) -> None:
        """Before its first training on a `variant`, refuse one that would mislead it."""
        return

    @property
    def default_steps(self) -> int:
        """The budget when the user gives none."""
        return self.settings["steps"]

    def aids(self) -> list[str]:
        """What it is given beyond one plain environment, in the words of a benchmark's report."""
        has_timing_cost = self.settings.get("timing_cost") or not self.view.timing_kinds
        aids = [VECTOR_ENV] if has_timing_cost else [VECTOR_ENV, NO_TIMING_COST]
        return aids + ["a trained agent to start from"] * (STARTED_FROM in self.notes)

    def load_compiled_code(self) -> None:
        """Do any compiling of its own now, before the clock of a budget starts."""
        return

    def vector_env(self, **arguments: Any) -> ProblemVectorEnv:
        """Copies of the environment to train on, with any further `arguments` of theirs."""
        case = self.variant or self.source
        return native_vector(case, self.settings["n_envs"], **self.options, **arguments)

    def single_env(self) -> gym.Env[Any, Any]:
        """One environment to train on, for a learner that hands in its own routes."""
        return make(self.source, **self.options)

    def exploration_rng(self) -> np.random.Generator:
        """Random numbers for exploring, independent of those that the environment draws."""
        return np.random.default_rng([self.seed, 1])

    @abstractmethod
    def learn(self, tick: Tick) -> None:
        """Train, calling `tick` first and after every few steps, until it returns 1."""

    @abstractmethod
    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        """An action in `view`'s action space for each row of `observations`.

        `observations` has the shape (states, observation size).
        """

    def chances(self, observations: FloatArray) -> ActionDistribution | None:
        """The distribution of its stochastic policy's actions, or None if it has no such policy."""
        return None

    def policy_for(self, env: gym.Env[Any, Any]) -> Policy[Any] | None:
        """A policy for `env`, from a learner that adapts itself to other instances and options."""
        return None

    def log(self, steps: int, figures: dict[str, float]) -> None:
        """Receive a point of the learning curve. A learner with a log of its own writes it."""
        return

    @abstractmethod
    def save(self, file: Path) -> None:
        """Write all that it has learned."""

    @abstractmethod
    def restore(self, file: Path) -> None:
        """Read what `save` wrote."""


def avoidable_cost(info: dict[str, Any], model: Model) -> FloatArray:
    """Each copy's cost in one step without the timing cost, of shape (copies,).

    No action changes the timing cost, so to a learner it is only noise.
    """
    kinds = [kind for kind in model.cost_kinds if kind not in model.timing_kinds]
    return np.sum([info["costs"][kind] for kind in kinds], axis=0)


def final_observations(observations: FloatArray, info: dict[str, Any]) -> FloatArray:
    """The observations that a step led to, even for copies that have since been reset.

    The shape is that of `observations`: (copies, observation size).
    """
    return info.get("final_obs", observations)
