"""When to take the points of a learning curve. They take time from training, so they are few."""

import math

POINTS = 20
DRAWS = 4  # Instances of a generator behind each point.
EPISODES = 4  # Episodes behind a point that has to be an estimate.
# After a point that took longer than this, the next one waits for a multiple of that time.
_SLOW_POINT_SECONDS = 0.5
_SLOW_FIRST_POINT_SECONDS = 3  # The first point may be slow only because it loads code.
_SLOW_POINT_SPACING = 20  # So slow points take at most a twentieth of the time.
_QUICK_POINT_SPACING = 4  # And of a short budget in seconds, the others take at most a quarter.


def next_share(spent: float) -> float:
    """The share of the budget at which the next point is due."""
    return (math.floor(spent * POINTS) + 1) / POINTS


def least_wait(took: float, is_first: bool, is_timed: bool) -> float:
    """The seconds from the start of a point that `took` so long, to the start of the next."""
    if took > (_SLOW_FIRST_POINT_SECONDS if is_first else _SLOW_POINT_SECONDS):
        return _SLOW_POINT_SPACING * took
    return _QUICK_POINT_SPACING * took if is_timed else 0
