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
from irp_gym.fleet.network import Routes
from irp_gym.helpers.arrays import FloatArray, IntArray

_HOT, _COLD = 1.0, 0.02  # Temperatures, in mean distances from a customer to its neighbours.
_SLICE_SECONDS = 0.02
_FINISHING = 0.06  # The share of a round that goes to PyVRP.
_SECONDS_A_ROUND = 2e-4  # For each period and squared customer.
_EXPLORING = 0.7  # The share of the time in which each round starts from a new plan.


class Search:
    """`best` is the best plan so far."""

    def __init__(self, programs: Programs, start: Plan, seed: int) -> None:
        self.programs, self.best, self.rng = programs, start, np.random.default_rng(seed)
        network, periods = programs.network, len(programs.days)
        nearest = _nearest_first(network.travel[:, 1:]) + 1
        rates = np.arange(periods, 0, -1)[:, None] * programs.terms.holding
        least, most, rates = (
            np.pad(a, ((0, 0), (1, 0))) for a in (programs.least, programs.most, rates)
        )
        self.data = SearchData(
            network.travel, nearest, least, most, rates, programs.supply, network.capacity
        )
        width = int((most - least).max()) + 1
        self.work = Workspace(
            cost=np.zeros((periods + 1, width)),
            came_from=np.zeros((periods, width), int),
            came_by=np.zeros((periods, width), int),
            window=np.zeros(width, int),
            after=np.zeros((periods, network.vehicles), int),
            bias=np.ones(periods),
            stock=np.zeros(periods, int),
            removed=np.zeros(network.customers, int),
            halt=np.zeros(1, bool),
        )
        self.step = max(float(np.sort(network.travel)[:, 1:4].mean()), 1e-3)
        self.penalty = self.step / max(programs.tanks.usage.mean(), 1)
        self.moves = 1

    def run(self, deadline: float, carry_on: Callable[[Plan], bool]) -> None:
        """Search until the `time.monotonic()` deadline, or until `carry_on` says no."""
        total = deadline - time.monotonic()
        wanted = _SECONDS_A_ROUND * len(self.programs.days) * self.programs.network.customers**2
        rounds = max(round(total / max(wanted, 0.2)), 1)
        for turn in range(rounds):
            seconds = (deadline - time.monotonic()) / (rounds - turn)
            if seconds <= 0 or not carry_on(self.best):
                return
            if 0 < turn < _EXPLORING * rounds:
                self.work.bias[:] = np.exp(self.rng.normal(0, 1.5, len(self.work.bias)))
            limits = Limits(deadline=time.monotonic() + seconds)
            found = self._anneal(seconds * (1 - _FINISHING), carry_on)
            self._finish(found, limits, carry_on)

    def _anneal(self, seconds: float, carry_on: Callable[[Plan], bool]) -> Plan:
        """Cool down over `seconds`, in short slices. Returns the best feasible plan met."""
        began, best_cost = time.monotonic(), np.inf
        current, trial, best = (self._state(self.best) for _ in range(3))
        slice_seconds = min(_SLICE_SECONDS, seconds / 100)
        with self._halting_at(began + seconds):
            while (share := ((now := time.monotonic()) - began) / seconds) < 1:
                if not carry_on(self.best):
                    break
                temperature = self.step * _HOT * (_COLD / _HOT) ** share
                settings = (self.moves, temperature, self.penalty, int(self.rng.integers(2**31)))
                best_cost, overloaded = anneal(
                    self.data, current, trial, best, self.work, best_cost, *settings
                )
                factor = 1.15 if overloaded > 0.5 else 0.9
                self.penalty = float(np.clip(self.penalty * factor, 1e-4, 1e9))
                speed_up = min(slice_seconds / (time.monotonic() - now + 1e-6), 2)
                self.moves = max(int(self.moves * speed_up), 1)
        return Plan(self.programs.instance, best.quantity[:, 1:], _routes(best))

    def _finish(self, found: Plan, limits: Limits, carry_on: Callable[[Plan], bool]) -> None:
        """Give a round's plan its best quantities and, if it is promising, PyVRP's routes."""
        found = min(
            self.programs.best_quantities(found.routes, limits) or found,
            found,
            key=lambda plan: plan.cost,
        )
        if not limits.over() and found.cost < self.best.cost * 1.01 and carry_on(self.best):
            seconds, seed = limits.seconds_left() * 0.7, int(self.rng.integers(2**31))
            found = self.programs.reroute(found, 2000, seconds, seed, limits)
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
        quantity = np.pad(plan.quantities, ((0, 0), (1, 0)))
        first, load = (np.zeros(self.work.after.shape, int) for _ in range(2))
        following, vehicle = np.zeros_like(quantity), np.full_like(quantity, NOWHERE)
        for period, day in enumerate(plan.routes):
            for k, route in enumerate(day):
                first[period, k], following[period, route[:-1]] = route[0], route[1:]
                vehicle[period, route], load[period, k] = k, quantity[period, route].sum()
        return SearchState(following, first, vehicle, quantity, load)


def _nearest_first(distances: FloatArray) -> IntArray:
    """Each row's columns by distance. The smallest whole type lets NumPy use its radix sort."""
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
