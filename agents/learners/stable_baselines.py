"""PPO, MaskablePPO, DQN and SAC from Stable-Baselines3, on the native vector environment."""

import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import configure_logger
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from agents.learners.learner import (
    TRAINING_SEED_OFFSET,
    Learner,
    Options,
    Settings,
    Tick,
    avoidable_cost,
)
from agents.learners.policies import choose_policy, network_name, tour_sizes
from agents.vec_env import NativeVecEnv, centre_on_groups
from baselines.evaluation.policies.stable_baselines import network_distribution
from baselines.policy import ActionDistribution
from irp_gym.core.env import timing_cost_in
from irp_gym.core.metering import RAMPS, SHARED_DRAWS
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import ActionArray, BoolArray, FloatArray, IntArray
from irp_gym.instances.schema import Generator
from irp_gym.variants.variant import Loaded

MAX_JOINT_ACTIONS = 10_000  # DQN's network has an output for each.
# The settings that this module reads itself. All others go to the library's constructor.
_OUR_SETTINGS = {
    *("steps", "actions", "n_envs", "copies_per_instance", "copies_per_draw", "timing_cost"),
    *("network", "layers", "activation", "ramps", "time_ramps", "age_ramps"),
    *("offer_strides", "ent_decay"),
    *("log_std_init", "final_log_std", "learning_rate", "final_learning_rate"),
}
# The reward scale is fixed after one episode or this many steps. More steps estimate it better, but
# leave the rewards' meaning changing for longer.
_MAX_SCALING_STEPS = 100
_TINY = 1e-9  # Keeps 1 / (1 - discount) finite when there is no discounting.


@dataclass
class BudgetSchedule:
    """A value that moves linearly from `first` to `last` as the training budget is spent.

    It reaches `last` when the share `spent` reaches `until`, and stays there. The library passes
    its own measure of progress to a schedule. That is ignored, since a budget may be in seconds.
    """

    first: float
    last: float
    until: float = 1.0
    spent: float = 0.0

    def __call__(self, _: float = 0) -> float:
        share = self.spent / self.until if self.spent < self.until else 1
        return self.first + (self.last - self.first) * share


class TrainingEnv(NativeVecEnv):
    """The environment that a network trains on: its rewards are scaled, and omit timing costs."""

    def __init__(self, learner: "StableBaselines") -> None:
        settings, group = learner.settings, learner.settings.get("copies_per_draw", 1)
        super().__init__(
            learner.source,
            settings["n_envs"],
            copies_per_draw=group,
            copies_per_instance=settings.get("copies_per_instance", group),
            **learner.options,
        )
        self._learner = learner
        self._first_costs: list[float] = []

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Keep clear of the small seeds, which draw the instances that agents are tested on."""
        return super().seed(None if seed is None else seed + TRAINING_SEED_OFFSET)

    def _feedback(
        self, rewards: FloatArray, info: dict[str, Any]
    ) -> tuple[FloatArray, list[dict[str, Any]]]:
        has_timing_cost = self._learner.settings.get("timing_cost")
        cost = -rewards if has_timing_cost else self._avoidable_cost(rewards, info)
        return -cost / self._reward_scale(cost), [{}] * self.num_envs

    def _avoidable_cost(self, rewards: FloatArray, info: dict[str, Any]) -> FloatArray:
        return avoidable_cost(info, self._learner.view)

    def _reward_scale(self, cost: FloatArray) -> float:
        """The mean size of the first costs met, times the root of the effective horizon.

        A sum of n independent costs spreads as the root of n, so this gives the returns of
        different instances a similar spread. Once fixed, the scale is saved with the run.
        """
        horizon, notes = self._learner.view.horizon, self._learner.notes
        scale = notes.get("reward_scale")
        if scale is None:
            self._first_costs.append(float(np.abs(cost).mean()))
            effective_horizon = min(horizon, 1 / (1 - self._learner.discount + _TINY))
            scale = float(np.mean(self._first_costs) * np.sqrt(effective_horizon)) or 1.0
            if len(self._first_costs) >= min(horizon, _MAX_SCALING_STEPS):
                notes["reward_scale"] = scale
        return scale

    def step_async(self, actions: ActionArray) -> None:
        super().step_async(self._learner.unflatten(actions))


class VariantTrainingEnv(TrainingEnv):
    """The same for a user's own problem, whose code is not run until training begins."""

    def __init__(self, learner: "StableBaselines") -> None:
        self._learner, self._first_costs = learner, []
        VecEnv.__init__(self, learner.settings["n_envs"], *learner.spaces)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "render_mode":  # The library asks at once.
            return [None] * self.num_envs
        return super().get_attr(attr_name, indices)

    def reset(self) -> FloatArray:
        group = self._learner.settings.get("copies_per_draw", 1)
        self._env = self.native = self._learner.vector_env(copies_per_draw=group)
        return super().reset()

    def _avoidable_cost(self, rewards: FloatArray, info: dict[str, Any]) -> FloatArray:
        """From the rewards, which the user may have shaped."""
        return -rewards - timing_cost_in(info, self._learner.view)


class _BudgetCallback(BaseCallback):
    """Reports each step to `tick`, moves the schedules on, and stops at the end of the budget."""

    def __init__(self, learner: "StableBaselines", tick: Tick) -> None:
        super().__init__()
        self._learner, self._tick = learner, tick

    def _on_step(self) -> bool:
        spent = self._tick(self.training_env.num_envs)
        for schedule in self._learner.fades:
            schedule.spent = spent
        return spent < 1

    def _on_rollout_start(self) -> None:
        self._learner.before_rollout()

    def _on_rollout_end(self) -> None:
        self._learner.after_rollout()


class StableBaselines(Learner):
    """A Stable-Baselines3 algorithm, trained to our budget on piecewise-linear features.

    Attributes
    ----------
    algorithm, model
        The library's class, and the instance of it that is trained.
    fades
        The schedules that follow the budget. The first is that of the learning rate.
    """

    file_name = "model.zip"
    needs_one_instance = False
    takes_variants = True
    algorithm: ClassVar[Any]

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        super().__init__(source, options, settings, seed)
        self.fades = [BudgetSchedule(settings["learning_rate"], settings["final_learning_rate"])]
        group = settings.get("copies_per_draw", 1)
        if settings["n_envs"] % group or settings.get("copies_per_instance", group) % group:
            raise InputError("copies_per_draw must divide n_envs and copies_per_instance.")
        self.model = self._new_model()
        self.model.set_logger(Logger(None, []))

    def _new_model(self) -> Any:
        """An untrained instance of `algorithm`. Each class has attributes of its own."""
        policy, network = choose_policy(self, masked=self.algorithm is MaskablePPO)
        given = {name: value for name, value in self.settings.items() if name not in _OUR_SETTINGS}
        arguments = {"gamma": self.discount, "seed": self.seed, "device": "cpu"} | given
        env = self._training_env()
        try:
            with warnings.catch_warnings():
                # The library warns when a rollout's last mini-batch is shorter than the others.
                warnings.filterwarnings("ignore", "You have specified a mini-batch")
                return self.algorithm(
                    policy,
                    env,
                    learning_rate=self.fades[0],
                    policy_kwargs=network,
                    **arguments,
                )
        except (AssertionError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{self.algorithm.__name__} refuses its settings: {error}") from error

    def _training_env(self) -> TrainingEnv:
        return VariantTrainingEnv(self) if self.variant else TrainingEnv(self)

    def unflatten(self, actions: ActionArray) -> ActionArray:
        """The network's actions, in `view`'s action space."""
        return actions

    def before_rollout(self) -> None:
        """Follow the schedules that the library has no place for."""
        if decay := self.settings.get("ent_decay"):
            self.model.ent_coef = self.settings["ent_coef"] * (1 - self.fades[0].spent) ** decay

    def after_rollout(self) -> None:
        if (group := self.settings.get("copies_per_draw", 1)) > 1:
            centre_on_groups(self.model.rollout_buffer.advantages, group)

    def aids(self) -> list[str]:
        network, settings = network_name(self), self.settings
        has_ramps = network != "plain" or not isinstance(self.source, Generator)
        used = {
            "scaled rewards": True,
            SHARED_DRAWS: settings.get("copies_per_draw", 1) > 1,
            RAMPS: has_ramps and bool(settings["ramps"] or settings["time_ramps"]),
            "the tanks' sizes": network == "offers",
            "the roads": network == "customers" and not isinstance(self.source, Generator),
        }
        return super().aids() + [aid for aid, is_used in used.items() if is_used]

    def log(self, steps: int, figures: dict[str, float]) -> None:
        for name, value in figures.items():
            self.model.logger.record(name, value)
        self.model.logger.dump(steps)  # With the library's losses from its last update.

    def learn(self, tick: Tick) -> None:
        if folder := self.settings.get("tensorboard_log"):  # Here, so that loading opens no log.
            self.model.set_logger(configure_logger(0, folder, self.algorithm.__name__))
        spent = tick(0)
        for schedule in self.fades:
            schedule.spent = spent
        if spent < 1:
            self.model.learn(sys.maxsize, _BudgetCallback(self, tick), log_interval=None)

    def _masks(self, observations: FloatArray) -> BoolArray | None:
        """The action masks, for an algorithm that takes them."""
        return None

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        if deterministic and network_name(self) == "offers":  # Far quicker than `predict`.
            return self.unflatten(self.model.policy.mlp_extractor.best_offers(observations))
        return self.act_within(self._masks(observations), observations, deterministic)

    def act_within(
        self, masks: BoolArray | None, observations: FloatArray, deterministic: bool
    ) -> ActionArray:
        extra = {} if masks is None else {"action_masks": masks}
        actions, _ = self.model.predict(observations, deterministic=deterministic, **extra)
        return self.unflatten(actions)

    def chances(self, observations: FloatArray) -> ActionDistribution:
        states, masks = self.view.states_of(observations), self._masks(observations)
        actions, probabilities = network_distribution(
            self.model, observations, masks, self.view, states
        )
        return ActionDistribution(self.unflatten(actions), probabilities)

    def save(self, file: Path) -> None:
        self.model.save(file)

    def restore(self, file: Path) -> None:
        self.model.set_parameters(str(file), device="cpu")  # Reads the weights, not the pickles.


class Ppo(StableBaselines):
    """Proximal policy optimisation. A schedule sets the spread of its continuous actions."""

    algorithm = PPO

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        super().__init__(source, options, settings, seed)
        if isinstance(self.spaces[1], spaces.Box):
            self.fades.append(
                BudgetSchedule(self.settings["log_std_init"], self.settings["final_log_std"])
            )

    def _training_env(self) -> TrainingEnv:
        env = super()._training_env()
        self._offers = tour_sizes(self).offers if network_name(self) == "offers" else None
        if self._offers:
            env.action_space = spaces.Discrete(len(self._offers))
        return env

    def unflatten(self, actions: ActionArray) -> ActionArray:
        if not self._offers:
            return actions
        lowest, highest = self.view.lowest[0], self.view.highest[0]
        return np.clip(self._offers.start + self._offers.step * actions, lowest, highest) - lowest

    def before_rollout(self) -> None:
        """Narrow the Gaussian as the budget runs out, so that its mean is what was trained."""
        super().before_rollout()
        if isinstance(self.spaces[1], spaces.Box):
            self.model.policy.log_std.data.fill_(self.fades[1]())


class MaskedPpo(StableBaselines):
    """PPO that chooses only among the actions that are distinct in the current state."""

    algorithm = MaskablePPO
    needs_one_instance = True

    def check_variant(self) -> None:
        assert self.variant is not None
        (env := self.variant.make()).reset(seed=0)
        if np.size(env.get_wrapper_attr("action_masks")()) != _choices(env.action_space).sum():
            raise InputError(f"{self.variant}: has other actions, but no `action_masks` for them.")

    def _masks(self, observations: FloatArray) -> BoolArray:
        if not self.has_usual_spaces:
            raise InputError(f"on {self.variant}, give maskable-ppo's `predict` the action_masks.")
        return self.view.masks(self.view.states_of(observations))


class Dqn(StableBaselines):
    """Deep Q-learning. It needs a single discrete action, so joint actions are numbered."""

    algorithm = DQN

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        super().__init__(source, options, settings, seed)
        model = self.model
        first, last = model.exploration_initial_eps, model.exploration_final_eps
        model.exploration_schedule = BudgetSchedule(first, last, model.exploration_fraction)
        self.fades.append(model.exploration_schedule)

    def _training_env(self) -> TrainingEnv:
        count = math.prod(_choices(self.spaces[1]).tolist())
        check_size("actions for DQN", count, MAX_JOINT_ACTIONS, "Use ppo or fleet-net.")
        env = super()._training_env()
        env.action_space = spaces.Discrete(count)
        return env

    def unflatten(self, actions: IntArray) -> IntArray:
        if not (space := self.spaces[1]).shape:
            return actions
        return np.stack(np.unravel_index(actions, _choices(space)), -1)

    def restore(self, file: Path) -> None:
        super().restore(file)
        self.model.exploration_rate = self.model.exploration_final_eps


def _choices(space: spaces.Space[Any]) -> IntArray:
    """How many values each part of a discrete action can take."""
    if isinstance(space, spaces.MultiBinary):
        return np.full(space.shape, 2)
    if isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        return np.ravel(space.n if isinstance(space, spaces.Discrete) else space.nvec)
    raise InputError(f"this algorithm needs discrete actions, not {space}. Use ppo or sac.")


class Sac(StableBaselines):
    """Soft actor-critic, for continuous actions."""

    algorithm = SAC

    def restore(self, file: Path) -> None:
        super().restore(file)
        variables = load_from_zip_file(file, load_data=False, device="cpu")[2] or {}
        if "log_ent_coef" in variables:  # The learned temperature is not among the parameters.
            self.model.log_ent_coef.data = variables["log_ent_coef"].data
