"""The points of a learning curve. They take time from training, so they are few and rough."""

import math
from collections.abc import Mapping
from typing import Any

import gymnasium as gym

from baselines.evaluation.exact import Effort
from baselines.evaluation.reports import assess
from baselines.results import MeanReport, Report
from irp_gym.helpers.progress import reported_if_slow

POINTS = 20
DRAWS = 4  # Instances of a generator behind each point.
EPISODES = 4  # Episodes behind a point that has to be an estimate.
_MOST_STEPS = 2_000  # In those episodes together.
# With a budget in seconds, a point may take this share of it, and at least so many seconds.
_SHARE_FOR_A_POINT, _LEAST_SECONDS_FOR_A_POINT = 0.1, 5
# After a point that took longer than this, the next one waits for a multiple of that time.
_SLOW_POINT_SECONDS = 0.5
_SLOW_FIRST_POINT_SECONDS = 3  # The first point may be slow only because it loads code.
_SLOW_POINT_SPACING = 20  # So slow points take at most a twentieth of the time.
_QUICK_POINT_SPACING = 4  # And of a short budget in seconds, the others take at most a quarter.


def evaluate_point(
    policy: Any, env: gym.Env[Any, Any], effort: Effort, budget: Mapping[Any, float]
) -> Report | MeanReport:
    """The report behind one point, in a training that has this `budget`."""
    seconds = budget.get("seconds")
    limit = seconds and max(_SHARE_FOR_A_POINT * seconds, _LEAST_SECONDS_FOR_A_POINT)
    with reported_if_slow():
        return assess(
            policy, env, DRAWS, effort, episodes=EPISODES, most_steps=_MOST_STEPS, seconds=limit
        )


def next_share(spent: float) -> float:
    """The share of the budget at which the next point is due."""
    return (math.floor(spent * POINTS) + 1) / POINTS


def least_wait(took: float, is_first: bool, is_timed: bool) -> float:
    """The seconds from the start of a point that `took` so long, to the start of the next."""
    if took > (_SLOW_FIRST_POINT_SECONDS if is_first else _SLOW_POINT_SECONDS):
        return _SLOW_POINT_SPACING * took
    return _QUICK_POINT_SPACING * took if is_timed else 0
