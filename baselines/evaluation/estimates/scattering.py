"""Starting an episode near the steady state, by taking the tanks out of step.

Tanks that start full come due together, and share trips that they would not share in the long run.
Ordinary usage may take thousands of days to part them, and longer still if only a rare stockout
does. So early in an episode each tank gets one *spell* of its most extreme usage, from a random
day and for a random time.

Only the random numbers are changed. The policy acts all along, so its memory stays true, and every
state that it meets is one that it could have met by chance.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from baselines.evaluation.estimates.schedule import Schedule
from irp_gym.helpers.arrays import FloatArray
from irp_gym.many_tanks.model import BaseFleetModel

_RAREST = 1e-12  # Usage that is less likely than this is not used for a spell.
_SPAWN_KEY = (3,)  # It keeps the spells apart from the other streams of the episode's seed.
_LATEST_START = 2  # In lives of the tank.
_LEAST_RATE = 1e-9  # Stands for 0 in a divisor, where usage is certain.


def episode_generator(schedule: Schedule, seed: int) -> np.random.Generator:
    """The random numbers of the episode with this `seed`."""
    if not schedule.days_to_scatter:
        return np.random.default_rng(seed)
    return _WithSpells(seed, _extremes(schedule.model), schedule.days_to_scatter)


class _Extremes(NamedTuple):
    """For each tank, the draw that gives its spell's usage, and two times in days.

    Attributes
    ----------
    lives
        How long it lasts on its mean usage.
    days_for_a_tankful
        How long a spell takes to use a tankful more than usual, or a tankful less.
    """

    draws: FloatArray
    lives: FloatArray
    days_for_a_tankful: FloatArray


@lru_cache(maxsize=1)
def _extremes(model: BaseFleetModel) -> _Extremes:
    """A spell is of the heaviest usage, unless the lightest is twice as far from the mean."""
    ends = np.array([_RAREST, 1 - _RAREST])
    lightest, heaviest = np.transpose(
        [np.mean([day.sample(ends) for day in tank.days], axis=0) for tank in model.cycles]
    )
    means = np.array([usage.mean for usage in model.usage])
    is_light = means - lightest > 2 * (heaviest - means)
    rates = np.where(is_light, means - lightest, heaviest - means)
    days = model.capacities / np.maximum(rates, _LEAST_RATE)
    return _Extremes(np.where(is_light, *ends), model.tank_lives, days)


class _WithSpells(np.random.Generator):
    """A seed's own generator, whose draws of a day's usage are replaced during the spells."""

    def __init__(self, seed: int, extremes: _Extremes, days: int) -> None:
        super().__init__(np.random.PCG64(seed))
        own = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_SPAWN_KEY))
        starts, lengths = own.random((2, len(extremes.draws)))
        self._first = np.floor(starts * np.minimum(_LATEST_START * extremes.lives, days / 2))
        self._end = self._first + (1 + lengths) * extremes.days_for_a_tankful
        self._draws, self._day, self._days = extremes.draws, 0, days

    def random(self, *arguments: Any, **keywords: Any) -> Any:
        draws = super().random(*arguments, **keywords)
        if self._day < self._days and np.ndim(draws) and draws.size == len(self._draws):
            in_spell = (self._first <= self._day) & (self._day < self._end)
            draws.flat[in_spell] = self._draws[in_spell]
            self._day += 1
        return draws
