"""For each problem: which algorithm its trained agent has, and what that practises on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from agents.learners.fleet_net.policy import SearchingPolicy
from agents.learners.fleet_net.training import FleetTrainer
from agents.learners.learner import Options, Settings
from agents.learners.tour_net.policy import TourNetPolicy
from agents.learners.tour_net.training import TourTrainer
from agents.learners.trainer import Trainer
from agents.learners.tuned import settings_file
from agents.pretraining import families
from baselines.policy import Policy
from irp_gym.errors import InputError
from irp_gym.instances.schema import Instance
from irp_gym.readers.settings import read_settings

_SETTINGS = Path(__file__).with_name("settings.toml")
_ON_A_FLEET = {"features": "customers", "shared_conditions": True}
_SEARCHING = _ON_A_FLEET | {"routing": "search"}


class Recipe(NamedTuple):
    """Each drawn instance is played under one of the `options`, which is chosen at random."""

    problem: str
    algo: str
    trainer: Callable[[Settings], Trainer[Any]]
    policy: Callable[[Any, Settings, gym.Env[Any, Any]], Policy[Any]]
    draw: Callable[[np.random.Generator], Instance]
    options: list[Options]

    def settings(self) -> Settings:
        """Those that it was trained with."""
        tuned = read_settings(settings_file(self.algo))
        general = {name: value for name, value in tuned.items() if not isinstance(value, dict)}
        return general | read_settings(_SETTINGS)[self.problem]

    def settings_for_further_training(self) -> Settings:
        return self.settings() | read_settings(_SETTINGS)["further"]


def _tour_policy(network: Any, settings: Settings, env: gym.Env[Any, Any]) -> Policy[Any]:
    return TourNetPolicy(network, env)


_FLEET_NET = "fleet-net", FleetTrainer, SearchingPolicy
_TOUR_NET = "tour-net", TourTrainer, _tour_policy
RECIPES = {
    "fleet": Recipe("fleet", *_FLEET_NET, families.draw_fleet, [_SEARCHING]),
    "dispatch": Recipe("dispatch", *_FLEET_NET, families.draw_dispatch, [_ON_A_FLEET, _SEARCHING]),
    "tour": Recipe("tour", *_TOUR_NET, families.draw_tour, [{"features": "bands"}]),
}


def recipe_for(problem: str) -> Recipe:
    if problem not in RECIPES:
        raise InputError(f"pretrained is for a fleet, a dispatch or a tour, not for a {problem}.")
    return RECIPES[problem]
