"""Fitting the size of a rollout to the episode and to the budget.

A rollout is the experience that an algorithm collects between two updates: `n_steps` steps in each
of `n_envs` copies of the environment.
"""

import math
from typing import Any

from agents.learners.learner import Settings
from irp_gym.core.env import ProblemEnv

_MIN_ROLLOUTS = 16  # Copies are dropped until the budget has room for this many rollouts.
MAX_LENGTH = 256  # Longer rollouts would leave few copies, and stepping many at once is quicker.
_ASSUMED_LENGTH = 16  # For the algorithms that have no `n_steps`.
_COPIES_OF_A_VARIANT = 32


def fit_rollout(settings: Settings, env: ProblemEnv[Any], steps: float) -> None:
    """Change `settings` in place to suit `env` and a budget of `steps`, which may be infinite."""
    # A discount leaves the end of a long episode out of sight, so a rollout need not reach it.
    is_continuing = env.model.horizon > MAX_LENGTH and "gamma" in settings
    if "n_steps" in settings and env.model.is_finite and not env.generated and not is_continuing:
        _round_to_whole_episodes(settings, env.model.horizon)
    _shrink_to_budget(settings, steps)
    if "copies_per_draw" in settings:
        _keep_whole_groups(settings)
    if "n_steps" in settings:
        _even_out_batches(settings)


def use_fewer_copies(settings: Settings) -> None:
    """For a variant, whose copies are slow to make and no quicker to step together.

    The rollout keeps its size.
    """
    if "n_steps" in settings and settings["n_envs"] > _COPIES_OF_A_VARIANT:
        settings["n_steps"] = settings["n_steps"] * settings["n_envs"] // _COPIES_OF_A_VARIANT
        settings["n_envs"] = _COPIES_OF_A_VARIANT


def _round_to_whole_episodes(settings: Settings, horizon: int) -> None:
    """Make the length a multiple of the horizon, and keep the rollout's size about the same.

    All copies are at the same stop at the same time, so a rollout shorter than an episode would
    show the network only some of the stops.
    """
    episodes = max(round(settings["n_steps"] / horizon), 1)
    length = min(episodes * horizon, MAX_LENGTH)
    settings["n_envs"] = max(settings["n_envs"] * settings["n_steps"] // length, 1)
    settings["n_steps"] = length


def _shrink_to_budget(settings: Settings, steps: float) -> None:
    """Use fewer copies for a short budget, which could otherwise end before the first update."""
    length = settings.get("n_steps", _ASSUMED_LENGTH)
    while settings["n_envs"] > 1 and settings["n_envs"] * length * _MIN_ROLLOUTS > steps:
        settings["n_envs"] //= 2


def _keep_whole_groups(settings: Settings) -> None:
    """Make `n_envs` a multiple of `copies_per_draw`."""
    if settings["copies_per_draw"] > settings["n_envs"]:
        settings["copies_per_draw"] = 1
    settings["n_envs"] -= settings["n_envs"] % settings["copies_per_draw"]


def _even_out_batches(settings: Settings) -> None:
    """Choose a nearby batch size that cuts the rollout into almost equal mini-batches."""
    size = settings["n_envs"] * settings["n_steps"]
    batches = max(round(size / settings["batch_size"]), 1)
    settings["batch_size"] = math.ceil(size / batches)
