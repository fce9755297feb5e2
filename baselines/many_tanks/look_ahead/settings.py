"""The settings that a user may give the search."""

import math
from numbers import Integral, Real

from irp_gym.errors import InputError

MAX_DAYS = 30
MAX_EFFORT = 10_000

_MOVES_A_CUSTOMER = 50  # In a day, at an effort of 1.
_FEWEST_COUNTED = 12  # A smaller fleet gets the moves of this many customers.
_FIRST_DAYS_EFFORT = 3  # The first day has no plan to start from.


def check_settings(effort: object, days: object, seed: object) -> None:
    if not (isinstance(effort, Real) and 0 < float(effort) <= MAX_EFFORT):
        raise InputError(
            f"effort must be a number above 0 and up to {MAX_EFFORT:,}, not {effort!r}."
        )
    if days is not None and not _is_whole(days, 1, MAX_DAYS):
        raise InputError(f"days must be a whole number from 1 to {MAX_DAYS}, not {days!r}.")
    if not _is_whole(seed, 0, math.inf):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")


def _is_whole(value: object, least: int, most: float) -> bool:
    return isinstance(value, Integral) and value is not True and least <= int(value) <= most


def moves_for(effort: float, customers: float, is_first_day: bool = False) -> int:
    """The number of moves in a day's search."""
    effort *= _FIRST_DAYS_EFFORT if is_first_day else 1
    return round(effort * _MOVES_A_CUSTOMER * max(customers, _FEWEST_COUNTED))
