"""Calling the compiled search from Python. Importing this module loads Numba."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from baselines.many_tanks.look_ahead.annealing import anneal
from baselines.many_tanks.look_ahead.scheduling import Morning
from baselines.many_tanks.look_ahead.tables import Stretches
from irp_gym.core import routes
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray, one_hot
from irp_gym.helpers.compiling import announcing, compiled, source_digest
from irp_gym.instances.days import DayChain
from irp_gym.many_tanks.limits import DailyLimits
from irp_gym.many_tanks.routing import moves as shared_moves
from irp_gym.many_tanks.routing.moves.fleet import Fleet
from irp_gym.many_tanks.routing.moves.plan import LinkedPlan
from irp_gym.many_tanks.routing.network import Network, Routes

_NOTICE = "Compiling the planner look-ahead. This takes about 20 seconds"


def _entry_point(sources: str) -> Callable[..., None]:
    """Numba's cache misses changes in other files, so the closure has a digest of the `sources`."""

    @compiled(nogil=True)
    def seeded_anneal(
        fleet: Fleet,
        stretches: Stretches,
        morning: Morning,
        plan: LinkedPlan,
        moves: int,
        temperature: float,
        seed: int,
    ) -> None:
        _ = sources
        np.random.seed(seed)  # noqa: NPY002 (This is Numba's own generator, and not NumPy's.)
        anneal(fleet, stretches, morning, plan, moves, temperature)

    return seeded_anneal


_anneal = _entry_point(
    source_digest([*Path(__file__).parent.glob("*.py"), routes.__file__, *shared_moves.SOURCES])
)


class RollingPlan:
    """A plan of so many `days` that moves on by one each morning."""

    def __init__(self, network: Network, days: int, seed: int) -> None:
        self._network, self._fleet = network, Fleet.of(network, days)
        self._days, self._seed = days, seed
        self.clear()

    def clear(self) -> None:
        self._plan, self.days_done = LinkedPlan.empty(self._fleet, self._days), 0

    def set_limits(self, limits: DailyLimits, chain: DayChain, day_type: int) -> None:
        """Say what kind of day the next morning is, and so what the days of its plan may use.

        A later day gets the median vehicles and supply of the open day types that it may be. The
        chance that it is closed after all is in the stretches' costs.
        """
        chances = one_hot(day_type, chain.size)
        for day in range(self._days if limits.vary else 0):
            weights = chances * limits.is_open
            self._fleet.most_routes[day] = _median(limits.vehicles, weights) if weights.any() else 0
            self._fleet.supplies[day] = _median(limits.supplies, weights)
            chances = chances @ chain.matrix

    def next_morning(
        self,
        stretches: Stretches,
        first: FloatArray,
        weights: FloatArray,
        goes_on: bool,
        moves: int,
        temperature: float,
    ) -> None:
        """Drop the day that is done, and improve the rest. See `Morning` and `anneal`."""
        self._plan = self._plan.tomorrow(self._fleet)
        self._plan.clear_days_over_their_limits(self._fleet)
        morning = Morning(np.ascontiguousarray(first), weights, int(goes_on))
        seed = int(np.random.SeedSequence([self._seed, self.days_done]).generate_state(1)[0])
        with announcing(_NOTICE, _anneal):
            _anneal(self._fleet, stretches, morning, self._plan, moves, temperature, seed)
        self.days_done += 1

    def todays_quantities(self) -> IntArray:
        today = 0, slice(1, 1 + self._fleet.customers)
        return np.rint(self._plan.load[today] * (self._plan.trip[today] > 0)).astype(int)

    def routes(self, day: int) -> Routes:
        return self._network.typed_routes(self._plan.routes(self._fleet, day))


def _median(values: AnyArray, weights: FloatArray) -> float:
    order = values.argsort(kind="stable")
    so_far = weights[order].cumsum()
    return values[order[so_far.searchsorted(so_far[-1] / 2)]]
