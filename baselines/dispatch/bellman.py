"""The two halves of a dispatch's Bellman step.

A day starts from the tanks' states x. The visits turn that into a *stock* z, in which a visited
tank has one more value, FILLED, and the others keep theirs. With the discount α,

    U(z) = E[ the emergency costs + α V(tomorrow's states) ]
    V(x) = min over sets of visits of  planned travel + mean detours + U(z)

A FILLED tank is fresh tomorrow, and so is one that runs dry. What a visit finds changes only the
detours, since the tank is full afterwards. That is why the states are all that a policy can use.
"""

import math
from functools import cache, partial

import numpy as np

from baselines.dispatch.detours import MeanDetours
from baselines.fleet.bellman import TankMoves
from baselines.fleet.chain import Effects
from baselines.fleet.iteration import Greedy
from irp_gym.dispatch.beliefs import Belief
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray, chunks
from irp_gym.helpers.progress import report_progress

_CHUNK_STATES = 2**17  # Bounds the memory of the routes.


def tank_moves(model: DispatchModel) -> list[TankMoves]:
    """The day's passing at each place in the cycle. FILLED is the last stock along each axis."""
    transitions, moves = cache(_transitions), []
    for place in range(model.cycle):
        pairs = list(zip(model.beliefs_on(place), model.emergency_costs, strict=True))
        costs = [np.append(cost * belief.stockout_risk, 0)[None] for belief, cost in pairs]
        moves.append(TankMoves([transitions(belief) for belief, _ in pairs], costs))
    return moves


def _transitions(belief: Belief) -> FloatArray:
    moves = np.zeros((belief.size + 1, belief.size))
    moves[:-1] = belief.waiting()
    moves[:, belief.fresh] += np.append(belief.stockout_risk, 1)
    return moves.clip(0)  # A convolution by FFT may round to just under 0.


class Visiting:
    """What visits do in a state, before the day passes."""

    def __init__(self, model: DispatchModel) -> None:
        self._model, self._mean_detours = model, MeanDetours(model)
        self._filled = np.array(model.tank_shape)

    def __call__(self, states: IntArray, offers: IntArray) -> Effects:
        visited, driving = self.drive(states, offers)
        return Effects(self.stocks(states, visited), driving, visited.sum(axis=1))

    def drive(self, states: IntArray, offers: IntArray) -> tuple[BoolArray, FloatArray]:
        """Who is visited, and the planned travel and the mean detours as two columns."""
        visited, travel, routes = self._model.plan(states, offers)
        return visited, np.column_stack([travel, self._mean_detours(states, routes)])

    def stocks(self, states: IntArray, visited: BoolArray) -> IntArray:
        model = self._model
        tanks = np.where(visited, self._filled, model.tanks_of(states))
        stocks = model.states_on(model.places_of(states), tanks)
        return np.ravel_multi_index(tuple(stocks.T), model.over_the_cycle(tuple(self._filled + 1)))


class VisitSearch:
    """The best visits in every state at one `place` in the cycle.

    A set of visits has bit `i` for customer `i + 1`.

    The routes depend only on the states of the tanks that are asked for. So they are planned once
    for each state of those tanks, and hold whatever the other tanks' states are.
    """

    def __init__(self, model: DispatchModel, visiting: Visiting, place: int = 0) -> None:
        self._shape = shape = model.tank_shape
        self._states_of = partial(model.states_on, place)
        self._stocks = np.empty((2 ** len(shape), math.prod(shape)), np.int32)
        self._driving = np.empty(self._stocks.shape)
        stock_numbers = np.arange(math.prod(size + 1 for size in shape))
        unvisited = stock_numbers.reshape(np.add(shape, 1))[tuple(map(slice, shape))]
        for each, visits in enumerate(self.members(np.arange(len(self._stocks)))):
            report_progress(each / len(self._stocks), "routing every set of visits")
            own_shape = np.where(visits, shape, 1)
            shifts, driving = self._effects(visiting, visits, own_shape)
            self._stocks[each] = (unvisited + shifts.reshape(own_shape)).ravel()
            self._driving[each] = np.broadcast_to(driving.reshape(own_shape), shape).ravel()
        self.chosen = np.zeros(math.prod(shape), np.int16)

    def _effects(
        self, visiting: Visiting, visits: IntArray, shape: IntArray
    ) -> tuple[IntArray, FloatArray]:
        """For each state in `shape`, how far the visits move the stock's index, and their cost."""
        shifts, costs = [], []
        for numbers in chunks(np.arange(shape.prod()), _CHUNK_STATES):
            tanks = np.stack(np.unravel_index(numbers, tuple(shape)), axis=1)
            states = self._states_of(tanks)
            stocks, driving, _ = visiting(states, np.broadcast_to(visits, tanks.shape))
            shifts.append(stocks - visiting.stocks(states, np.zeros(tanks.shape, bool)))
            costs.append(driving.sum(axis=1))
        return np.concatenate(shifts), np.concatenate(costs)

    def members(self, sets: IntArray) -> IntArray:
        return sets[..., None] >> np.arange(len(self._shape)) & 1

    def __call__(self, stock_values: FloatArray) -> Greedy:
        """The greedy policy. Its sets are kept as `chosen`. In a tie, the first set is."""
        least = np.full(len(self.chosen), np.inf)
        for each, (stocks, driving) in enumerate(zip(self._stocks, self._driving, strict=True)):
            costs = driving + stock_values.take(stocks)
            self.chosen[costs < least] = each
            np.minimum(least, costs, out=least)
        best = self.chosen, np.arange(len(least))
        return Greedy(self._stocks[best], self._driving[best])
