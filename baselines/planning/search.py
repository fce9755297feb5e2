"""Improving a plan: rounds of annealing, each finished by PyVRP and the best quantities."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from baselines.planning.annealing import NOWHERE, SearchData, SearchState, Workspace, anneal
from baselines.planning.deterministic import Programs
from baselines.planning.plan import Plan
from baselines.planning.program import Limits
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray
from irp_gym.many_tanks.routing.network import Routes

# A round cools from one temperature to the other. Their unit is the length of a short leg.
_HOT = 1.0
_COLD = 0.02
_NEIGHBOURS = 3  # A short leg is the mean distance from a node to this many nearest others.
_LEAST_LEG = 1e-3  # Keeps the temperature above 0 where all sites coincide.

# Longer rounds cool more slowly, and shorter ones allow more fresh starts.
_SECONDS_A_ROUND = 2e-4  # For each period and squared customer.
_SHORTEST_ROUND_SECONDS = 0.2
_EXPLORING_SHARE = 0.7  # The share of the time in which each round starts from a new plan.
_BIAS_SPREAD = 1.5  # The standard deviation of each day's log bias, from which that plan is built.

# The compiled loop runs in slices. Between them we cool, report progress and look for Ctrl-C.
_SLICE_SECONDS = 0.02
_FEWEST_SLICES = 100  # In a round, so that even a short one cools gradually.
_FASTEST_GROWTH = 2  # Of the number of moves, from one slice to the next.
_CLOCK_TICK = 1e-6  # Added to a slice's seconds, which a coarse clock can give as 0.

# The overload penalty rises after a slice that was mostly overloaded, and otherwise falls.
_OVERLOADED_SHARE = 0.5
_PENALTY_RISE = 1.15
_PENALTY_FALL = 0.9
_PENALTY_RANGE = (1e-4, 1e9)

_FINISHING_SHARE = 0.06  # The share of a round that is kept for the quantities and PyVRP.
_ROUTING_SHARE = 0.7  # PyVRP's share of what is left of that.
_ROUTING_ITERATIONS = 2000
_PROMISING = 1.01  # Only a plan within this factor of the best is worth PyVRP's time.
_SEEDS = 2**31


class Search:
    """Rounds of simulated annealing from the plan `start`.

    Attributes
    ----------
    best
        The best plan so far.
    step
        The length of a short leg, which is the unit of temperature.
    penalty, moves
        The price of a step of overload, and the number of moves in a slice. Both adapt.
    """

    def __init__(self, programs: Programs, start: Plan, seed: int) -> None:
        self.programs, self.best, self.rng = programs, start, np.random.default_rng(seed)
        self.data = _search_data(programs)
        self.work = _workspace(self.data, programs.network.vehicles)
        short_legs = np.sort(programs.network.travel)[:, 1 : _NEIGHBOURS + 1]
        self.step = max(float(short_legs.mean()), _LEAST_LEG)
        self.penalty = self.step / max(programs.tanks.usage.mean(), 1)
        self.moves = 1

    def run(self, deadline: float, carry_on: Callable[[Plan], bool]) -> None:
        """Search until the `time.monotonic()` deadline, or until `carry_on` says no."""
        total = deadline - time.monotonic()
        wanted = _SECONDS_A_ROUND * len(self.programs.days) * self.programs.network.customers**2
        rounds = max(round(total / max(wanted, _SHORTEST_ROUND_SECONDS)), 1)
        for turn in range(rounds):
            seconds = (deadline - time.monotonic()) / (rounds - turn)
            if seconds <= 0 or not carry_on(self.best):
                return
            if 0 < turn < _EXPLORING_SHARE * rounds:
                self.work.bias[:] = np.exp(self.rng.normal(0, _BIAS_SPREAD, len(self.work.bias)))
            limits = Limits(deadline=time.monotonic() + seconds)
            found = self._anneal(seconds * (1 - _FINISHING_SHARE), carry_on)
            self._finish(found, limits, carry_on)

    def _anneal(self, seconds: float, carry_on: Callable[[Plan], bool]) -> Plan:
        """Cool down over `seconds`, in short slices. Returns the best feasible plan met."""
        began, best_cost = time.monotonic(), np.inf
        current, trial, best = (self._state(self.best) for _ in range(3))
        slice_seconds = min(_SLICE_SECONDS, seconds / _FEWEST_SLICES)
        with self._halting_at(began + seconds):
            while (share := ((now := time.monotonic()) - began) / seconds) < 1:
                if not carry_on(self.best):
                    break
                temperature = self.step * _HOT * (_COLD / _HOT) ** share
                settings = (self.moves, temperature, self.penalty, int(self.rng.integers(_SEEDS)))
                best_cost, overloaded = anneal(
                    self.data, current, trial, best, self.work, best_cost, *settings
                )
                self._adapt_penalty(overloaded)
                self._adapt_moves(time.monotonic() - now, slice_seconds)
        return Plan(self.programs.instance, best.quantity[:, 1:], _routes(best))

    def _adapt_penalty(self, overloaded_share: float) -> None:
        """Keep the search near the border between feasible and overloaded plans."""
        factor = _PENALTY_RISE if overloaded_share > _OVERLOADED_SHARE else _PENALTY_FALL
        self.penalty = float(np.clip(self.penalty * factor, *_PENALTY_RANGE))

    def _adapt_moves(self, seconds_taken: float, seconds_wanted: float) -> None:
        growth = min(seconds_wanted / (seconds_taken + _CLOCK_TICK), _FASTEST_GROWTH)
        self.moves = max(int(self.moves * growth), 1)

    def _finish(self, found: Plan, limits: Limits, carry_on: Callable[[Plan], bool]) -> None:
        """Give a round's plan its best quantities and, if it is promising, PyVRP's routes."""
        found = min(
            self.programs.best_quantities(found.routes, limits) or found,
            found,
            key=lambda plan: plan.cost,
        )
        if not limits.over() and found.cost < self.best.cost * _PROMISING and carry_on(self.best):
            seconds, seed = limits.seconds_left() * _ROUTING_SHARE, int(self.rng.integers(_SEEDS))
            found = self.programs.reroute(found, _ROUTING_ITERATIONS, seconds, seed, limits)
        self.best = min(self.best, found, key=lambda plan: plan.cost)

    @contextmanager
    def _halting_at(self, deadline: float) -> Iterator[None]:
        """Stop the compiled loop in mid-move. With large tanks, one move can take many seconds."""
        self.work.halt[0] = False
        seconds = min(deadline - time.monotonic(), threading.TIMEOUT_MAX)
        timer = threading.Timer(seconds, self.work.halt.fill, [True])
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

    def _state(self, plan: Plan) -> SearchState:
        """A plan in the compiled loop's form. `_routes` reads its routes back."""
        quantity = np.pad(plan.quantities, ((0, 0), (1, 0)))
        first, load = (np.zeros(self.work.after.shape, int) for _ in range(2))
        following, vehicle = np.zeros_like(quantity), np.full_like(quantity, NOWHERE)
        for period, day in enumerate(plan.routes):
            for k, route in enumerate(day):
                first[period, k], following[period, route[:-1]] = route[0], route[1:]
                vehicle[period, route], load[period, k] = k, quantity[period, route].sum()
        return SearchState(following, first, vehicle, quantity, load)


def _search_data(programs: Programs) -> SearchData:
    network = programs.network
    periods_held = np.arange(len(programs.days), 0, -1)[:, None]

    def by_node(by_customer: AnyArray) -> AnyArray:
        return np.pad(by_customer, ((0, 0), (1, 0)))

    return SearchData(
        travel=network.travel,
        nearest=_nearest_first(network.travel[:, 1:]) + 1,
        least=by_node(programs.least),
        most=by_node(programs.most),
        rates=by_node(periods_held * programs.terms.holding),
        supply=programs.supply,
        capacity=network.capacity,
    )


def _workspace(data: SearchData, vehicles: int) -> Workspace:
    periods, customers = len(data.supply), data.nearest.shape[1]
    totals = int((data.most - data.least).max()) + 1
    return Workspace(
        cost=np.zeros((periods + 1, totals)),
        came_from=np.zeros((periods, totals), int),
        came_by=np.zeros((periods, totals), int),
        window=np.zeros(totals, int),
        after=np.zeros((periods, vehicles), int),
        bias=np.ones(periods),
        stock=np.zeros(periods, int),
        removed=np.zeros(customers, int),
        halt=np.zeros(1, bool),
    )


def _nearest_first(distances: FloatArray) -> IntArray:
    """Each row's columns by distance. The smallest integer type lets NumPy use its radix sort."""
    whole = distances.astype(np.min_scalar_type(int(distances.max())))
    return np.argsort(whole, axis=1, kind="stable")


def _routes(state: SearchState) -> list[Routes]:
    def walk(period: int, node: int) -> list[int]:
        route = []
        while node:
            route.append(int(node))
            node = state.following[period, node]
        return route

    return [[walk(period, node) for node in day if node] for period, day in enumerate(state.first)]


def compile_search() -> None:
    """Make one move on a tiny instance, so that Numba compiles the search or loads its cache."""
    site = {"x": 0, "y": 0, "start": 1, "holding_cost": 0}
    fields = {"periods": 1, "vehicles": 1, "vehicle_capacity": 1, "depot": site | {"production": 0}}
    customer = site | {"maximum": 1, "minimum": 0, "usage": 0}
    tiny = DeterministicInstance.parse(fields | {"customers": [customer]})
    search = Search(Programs(tiny), Plan(tiny, np.zeros((1, 1), int), [[]]), 0)
    current, trial, best = (search._state(search.best) for _ in range(3))
    anneal(search.data, current, trial, best, search.work, np.inf, 1, 1.0, 1.0, 0)
