"""The expected cost of a trip's unplanned reloads, given what is known of its tanks.

Let G_k(u) be the expected cost from the trip's k-th stop on, if the tanker arrives there with u
gone from its load Q. With the tank's room r,

    G_k(u) = E[ the reloads at this stop + G_{k+1}((u + r) mod Q) ].

The distribution of r depends on the tank's state, so G_k has an axis for each tank from k on.
"""

import numpy as np

from irp_gym.dispatch.driving import Stops, reloads_at_a_stop
from irp_gym.dispatch.model import DispatchModel
from irp_gym.errors import check_size
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.instances.schema import COARSER

MAX_SOLVED_EXACTLY = 12  # A trip is named by one integer, with a digit for each stop.
MAX_CELLS = 50_000_000  # In one G_k, or in one tank's table of states and rooms.
MAX_WORK = 50_000_000_000


class MeanDetours:
    """Gives the expected detours of planned routes. It works out each table once."""

    def __init__(self, model: DispatchModel) -> None:
        self._model = model
        self._tables: dict[tuple[int, tuple[int, ...]], FloatArray | None] = {}

    def __call__(self, states: IntArray, routes: IntArray) -> FloatArray:
        """For each state, the mean cost of the detours on its row of `routes`."""
        model, costs = self._model, np.zeros(len(states))
        if model.capacities.sum() <= model.network.capacity:
            return costs
        stops = Stops.of(routes, model.network.customers)
        ranks = np.arange(len(stops.node)) - stops.first
        firsts = np.flatnonzero(ranks == 0)
        day_types, tanks = model.parts_of(states)
        day_types, lengths = day_types[stops.day[firsts]], np.diff(firsts, append=len(ranks))
        trips = np.add.reduceat(stops.node * (MAX_SOLVED_EXACTLY + 1) ** ranks, firsts)
        names = trips * model.day_chain.size + day_types
        for name, example in zip(*np.unique(names, return_index=True), strict=True):
            customers = stops.node[firsts[example] :][: lengths[example]] - 1
            table = self._table(int(day_types[example]), tuple(customers.tolist()))
            if table is not None:
                days = stops.day[firsts[names == name]]
                costs[days] += table[tuple(tanks[days[:, None], customers].T)]
        return costs

    def _table(self, day_type: int, trip: tuple[int, ...]) -> FloatArray | None:
        """G_1(0), with an axis for each of the trip's tanks. It is None if a load fills them."""
        if (day_type, trip) not in self._tables:
            model, table = self._model, None
            if model.capacities[list(trip)].sum() > model.network.capacity:
                to_come: FloatArray = np.zeros((model.network.capacity, 1))
                for stop in reversed(range(len(trip))):
                    to_come = self._before_stop(day_type, trip, stop, to_come)
                table = to_come.reshape([model.beliefs[at].size for at in trip])
            self._tables[day_type, trip] = table
        return self._tables[day_type, trip]

    def _before_stop(
        self, day_type: int, trip: tuple[int, ...], stop: int, to_come: FloatArray
    ) -> FloatArray:
        """G_k from G_{k+1}. Each has a row for each u that can occur, and its other axes flat."""
        model, customer, load = self._model, trip[stop], self._model.network.capacity
        belief = model.beliefs_on(day_type)[customer]
        rooms = np.arange(model.capacities[customer] + 1)
        arrivals = min(int(model.capacities[list(trip[:stop])].sum()) + 1, load)
        cells = arrivals * belief.size * to_come.shape[1]
        largest = max(cells, len(rooms) * max(belief.size, to_come.shape[1]))
        check_size("loads × states of a trip", largest, MAX_CELLS, COARSER)
        check_size("loads × states × levels of a trip", cells * len(rooms), MAX_WORK, COARSER)

        chances = belief.levels()[:, ::-1].copy()  # Of each room, in each state.
        returning = model.detours.returning[customer + 1]
        is_last = stop == len(trip) - 1
        on_the_way = 0 if is_last else model.detours.on_the_way(customer + 1, trip[stop + 1] + 1)
        rows = []
        for used in range(arrivals):
            returns, is_empty = reloads_at_a_stop(np.array(used), rooms, load)
            here = returns * returning + is_empty * on_the_way
            rows.append((chances @ (here[:, None] + to_come[(used + rooms) % load])).ravel())
        return np.array(rows)


keep_old_names(__name__)
