"""PPO, MaskablePPO, DQN and SAC from Stable-Baselines3, on the native vector environment."""

import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import configure_logger

from agents.learners.learner import Learner, Tick, avoidable_cost
from agents.learners.networks import PiecewiseLinearFeatures
from agents.vec_env import NativeVecEnv
from baselines.evaluation.policies.stable_baselines import network_distribution
from baselines.policy import ActionDistribution
from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.helpers.arrays import AnyArray, BoolArray, FloatArray, IntArray
from irp_gym.instances.schema import Generator

MAX_JOINT_ACTIONS = 10_000
_ACTIVATIONS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}
_OUR_SETTINGS = {
    *("steps", "actions", "n_envs", "copies_per_instance", "copies_per_draw"),
    *("layers", "activation", "ramps", "time_ramps"),
    *("log_std_init", "final_log_std", "learning_rate", "final_learning_rate"),
}


@dataclass
class BudgetSchedule:
    """A schedule that follows our budget, which may be in seconds, not the library's own count."""

    first: float
    last: float
    until: float = 1.0
    spent: float = 0.0

    def __call__(self, _: float = 0) -> float:
        share = self.spent / self.until if self.spent < self.until else 1
        return self.first + (self.last - self.first) * share


class TrainingEnv(NativeVecEnv):
    """Rewards without the timing cost, scaled by the mean size of the first ones met."""

    def __init__(self, learner: "StableBaselines") -> None:
        sharing = {k: v for k, v in learner.settings.items() if k.startswith("copies_per_")}
        super().__init__(learner.source, learner.settings["n_envs"], **sharing, **learner.options)
        self._learner = learner
        self._first_costs: list[float] = []

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Keep clear of the small seeds, which draw the instances that agents are tested on."""
        return super().seed(None if seed is None else seed + 2**32)

    def _feedback(
        self, rewards: FloatArray, info: dict[str, Any]
    ) -> tuple[FloatArray, list[dict[str, Any]]]:
        view, notes = self._learner.view, self._learner.notes
        cost = avoidable_cost(info, view)
        scale = notes.get("reward_scale")
        if scale is None:
            self._first_costs.append(float(np.abs(cost).mean()))
            steps = min(view.horizon, 1 / (1 - self._learner.discount + 1e-9))
            scale = float(np.mean(self._first_costs) * np.sqrt(steps)) or 1.0
            if len(self._first_costs) >= min(view.horizon, 100):
                notes["reward_scale"] = scale
        return -cost / scale, [{}] * self.num_envs

    def step_async(self, actions: AnyArray) -> None:
        super().step_async(self._learner.unflatten(actions))


class _Ticker(BaseCallback):
    def __init__(self, learner: "StableBaselines", tick: Tick) -> None:
        super().__init__()
        self._learner, self._tick = learner, tick

    def _on_step(self) -> bool:
        spent = self._tick(self.training_env.num_envs)
        for fade in self._learner.fades:
            fade.spent = spent
        return spent < 1

    def _on_rollout_start(self) -> None:
        self._learner.before_rollout()

    def _on_rollout_end(self) -> None:
        self._learner.after_rollout()


class StableBaselines(Learner):
    """A Stable-Baselines3 algorithm. Settings that are not ours go to its constructor."""

    file_name = "model.zip"
    needs_one_instance = False
    algorithm: ClassVar[Any]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        settings = self.settings
        check_choice("activation", settings["activation"], _ACTIVATIONS)
        self.fades = [BudgetSchedule(settings["learning_rate"], settings["final_learning_rate"])]
        network = {
            "features_extractor_class": PiecewiseLinearFeatures,
            "features_extractor_kwargs": {"ramps": self._ramps()},
            "net_arch": settings["layers"],
            "activation_fn": _ACTIVATIONS[settings["activation"]],
            "optimizer_kwargs": {"fused": True, "eps": 1e-6},
        }
        if "log_std_init" in settings:
            network["log_std_init"] = settings["log_std_init"]
        shared = settings.get("copies_per_draw", 1)
        if settings["n_envs"] % shared or settings.get("copies_per_instance", shared) % shared:
            raise InputError("copies_per_draw must divide n_envs and copies_per_instance.")
        theirs = {name: value for name, value in settings.items() if name not in _OUR_SETTINGS}
        theirs = {"gamma": self.discount, "seed": self.seed, "device": "cpu"} | theirs
        env = self._training_env()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "You have specified a mini-batch")  # Uneven ones.
                self.model = self.algorithm(
                    "MlpPolicy", env, learning_rate=self.fades[0], policy_kwargs=network, **theirs
                )
        except (AssertionError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"{self.algorithm.__name__} refuses its settings: {error}") from error
        self.model.set_logger(Logger(None, []))

    def _ramps(self) -> list[int]:
        if isinstance(self.source, Generator):
            return []
        ramps = [min(steps, self.settings["ramps"]) for steps in self.view.resolution]
        if self.view.is_finite:  # Then the last number is the time.
            ramps[-1] = min(self.view.horizon, self.settings["time_ramps"])
        return ramps

    def _training_env(self) -> TrainingEnv:
        return TrainingEnv(self)

    def unflatten(self, actions: AnyArray) -> AnyArray:
        """The network's actions, in `view`'s action space."""
        return actions

    def before_rollout(self) -> None:
        """Follow any schedule that the library has no place for."""

    def after_rollout(self) -> None:
        """Among copies that met the same luck, keep only how each did against the others."""
        if (shared := self.settings.get("copies_per_draw", 1)) > 1:
            advantages = self.model.rollout_buffer.advantages
            groups = advantages.reshape(len(advantages), -1, shared)
            groups -= groups.mean(axis=2, keepdims=True)

    def log(self, steps: int, figures: dict[str, float]) -> None:
        for name, value in figures.items():
            self.model.logger.record(name, value)
        self.model.logger.dump(steps)  # With the library's losses from its last update.

    def learn(self, tick: Tick) -> None:
        if folder := self.settings.get("tensorboard_log"):  # Here, so that loading opens no log.
            self.model.set_logger(configure_logger(0, folder, self.algorithm.__name__))
        spent = tick(0)
        for fade in self.fades:
            fade.spent = spent
        if spent < 1:
            self.model.learn(sys.maxsize, _Ticker(self, tick), log_interval=None)

    def _masks(self, observations: FloatArray) -> AnyArray | None:
        return None

    def act(self, observations: FloatArray, deterministic: bool) -> AnyArray:
        masks = self._masks(observations)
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
    algorithm = PPO

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.view.continuous:
            self.fades.append(
                BudgetSchedule(self.settings["log_std_init"], self.settings["final_log_std"])
            )

    def before_rollout(self) -> None:
        """Narrow the Gaussian as the budget runs out, so that its mean is what was trained."""
        if self.view.continuous:
            self.model.policy.log_std.data.fill_(self.fades[1]())


class MaskedPpo(StableBaselines):
    algorithm = MaskablePPO
    needs_one_instance = True

    def _masks(self, observations: FloatArray) -> BoolArray:
        return self.view.masks(self.view.states_of(observations))


class Dqn(StableBaselines):
    """DQN takes a single discrete action, so one with several parts is numbered through."""

    algorithm = DQN

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        model = self.model
        first, last = model.exploration_initial_eps, model.exploration_final_eps
        model.exploration_schedule = BudgetSchedule(first, last, model.exploration_fraction)
        self.fades.append(model.exploration_schedule)

    def _training_env(self) -> TrainingEnv:
        count = math.prod((self.view.highest - self.view.lowest + 1).tolist())
        check_size("actions for DQN", count, MAX_JOINT_ACTIONS, "Use ppo or afterstate.")
        env = TrainingEnv(self)
        env.action_space = spaces.Discrete(count)
        return env

    def unflatten(self, actions: IntArray) -> IntArray:
        if not self.view.action_shape:
            return actions
        return np.stack(np.unravel_index(actions, self.view.highest - self.view.lowest + 1), -1)

    def restore(self, file: Path) -> None:
        super().restore(file)
        self.model.exploration_rate = self.model.exploration_final_eps


class Sac(StableBaselines):
    algorithm = SAC

    def restore(self, file: Path) -> None:
        super().restore(file)
        variables = load_from_zip_file(file, load_data=False, device="cpu")[2] or {}
        if "log_ent_coef" in variables:  # The learned temperature is not among the parameters.
            self.model.log_ent_coef.data = variables["log_ent_coef"].data
