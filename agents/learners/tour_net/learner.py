"""`tour-net` as an algorithm, for `agents.train`."""

from typing import Any

import gymnasium as gym
import torch

from agents.learners.learner import Options, Settings
from agents.learners.tour_net.policy import TourNetPolicy, offers_above, whole_reserves
from agents.learners.tour_net.training import TourTrainer
from agents.learners.trainer import TrainerLearner
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.arrays import ActionArray, FloatArray
from irp_gym.instances.schema import Generator
from irp_gym.problems import problem_of
from irp_gym.tour.features import BandFeatures
from irp_gym.tour.model import TourModel
from irp_gym.variants.variant import Loaded, source_of

MAX_WIDTH = 2_048


class TourNet(TrainerLearner):
    """It is told the tanks' sizes and the costs of a delivery, and reads each level in `info`."""

    file_name = "model.pt"
    needs_one_instance = False
    view: TourModel
    trainer: TourTrainer

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        if problem_of(inside := source_of(source)).name != "tour":
            raise InputError(f"tour-net is for tours, not for a {inside.problem}. Use ppo.")
        super().__init__(source, options, settings, seed)
        if self.options["features"] != "bands":
            raise InputError('tour-net needs features="bands".')
        check_size("the setting width", settings["width"], MAX_WIDTH, "Set it lower.")
        torch.manual_seed(seed)
        self.trainer = TourTrainer(settings)

    def aids(self) -> list[str]:
        return [*super().aids(), "the costs of a delivery", "hidden levels"]

    def act(self, observations: FloatArray, deterministic: bool) -> ActionArray:
        if isinstance(self.source, Generator):
            raise InputError(
                "tour-net needs the sizes of its tour's tanks. Use agent.for_env(env)."
            )
        view, states = self.view, self.view.states_of(observations)
        features, tanks = observations[:, -BandFeatures.SIZE :], view.capacities[states[:, 0]]
        reserves = whole_reserves(self.trainer.network, features, tanks)
        return view.to_actions(offers_above(reserves, view, states), states)

    def policy_for(self, env: gym.Env[Any, Any]) -> TourNetPolicy | None:
        return TourNetPolicy(self.trainer.network, env) if unwrap(env).problem == "tour" else None
