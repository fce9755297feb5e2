"""`fleet-net` as an algorithm, for `agents.train`."""

from pathlib import Path
from typing import Any

import gymnasium as gym
import torch

from agents.learners.fleet_net.base import MAX_ACTIVATIONS, GraphLearner
from agents.learners.fleet_net.curves import KNOTS
from agents.learners.fleet_net.planner import DayPlanner
from agents.learners.fleet_net.policy import SearchingPolicy, actions_for, is_slow
from agents.learners.fleet_net.training import FleetTrainer
from agents.learners.learner import Options, Settings, Tick
from agents.learners.trainer import TrainerLearner
from irp_gym.errors import InputError, check_size
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.schema import Generator
from irp_gym.variants.variant import Loaded

_GREATEST_SETTINGS = {
    "width": 2_048,
    "rounds": 32,
    "exploring": 1,
    "trace": 1,
    "margin": 1,
    "effort": 10_000,
    "practice_effort": 10_000,
}


class FleetNet(TrainerLearner, GraphLearner):
    """It is told the tanks' cost rates too, and on a fleet it reads each day's usage in `info`."""

    name = "fleet-net"
    env_options = {"shared_conditions": True}  # noqa: RUF012
    trainer: FleetTrainer

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        super().__init__(source, options, settings, seed)
        self._check_settings()
        torch.manual_seed(seed)
        fleets = settings["fleets"] if isinstance(self.source, Generator) else 1
        self.trainer = FleetTrainer(settings | {"fleets": fleets})
        self._planner = DayPlanner(
            self.trainer.network, self.view, settings["effort"], settings["margin"]
        )

    def _check_settings(self) -> None:
        settings, cure = self.settings, "Set it lower."
        for name, most in _GREATEST_SETTINGS.items():
            if settings[name] > most:
                raise InputError(
                    f"the setting {name} may be at most {most:,}, not {settings[name]}."
                )
        by_knot = settings["batch"] * self.view.slots * KNOTS
        size = by_knot * (settings["width"] + settings["n_envs"])
        check_size("batch × customers × knots × (width + n_envs)", size, MAX_ACTIVATIONS, cure)

    @property
    def slow(self) -> bool:  # type: ignore[override]
        return is_slow(self.view)

    def aids(self) -> list[str]:
        told = ["the roads", "the vehicles", "the tanks' sizes and costs", "random starts"]
        reads = [] if self.view.visits_prevent_stockouts else ["each day's usage"]
        return [*super().aids(), *told, *reads]

    def load_compiled_code(self) -> None:
        super().load_compiled_code()
        self._planner.plan(self.view.customer_rows(self.view.first_state[None]), 0)

    def learn(self, tick: Tick) -> None:
        def forget_and_tick(steps: int) -> float:
            self._planner.forget_prices()
            return tick(steps)

        super().learn(forget_and_tick)

    def restore(self, file: Path) -> None:
        super().restore(file)
        self._planner.forget_prices()

    def act(self, observations: FloatArray, deterministic: bool) -> Any:
        self.refuse_to_act_on_a_generator()
        return actions_for(self._planner, observations)

    def policy_for(self, env: gym.Env[Any, Any]) -> SearchingPolicy | None:
        if not self.can_serve(env):
            return None
        return SearchingPolicy(self.trainer.network, self.settings, env)


keep_old_names(__name__)
