"""A policy's exact cost on a small fleet, from how often it is in each state.

The policy is asked only about the states that it can reach. The discounted share of time in each
is then the fixed point of p = (1 - α) start + α p P; with α = 1 it is the long-run share.
"""

from collections.abc import Callable

import numpy as np

from baselines.fleet.bellman import UsageOperator
from baselines.fleet.rules import Threshold
from baselines.fleet.solver import DAMPING, FleetSolution
from baselines.policy import ActionDistribution, NoExactAnswer, PolicyQueries
from baselines.results import Measurement, Regret
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import AnyArray, FloatArray, IntArray

MAX_CHOICES = 20_000_000
MAX_STATES_TO_PLAN = 5_000
_RESIDUAL = 1e-13
_MAX_SWEEPS = 500_000


class _Chain:
    """A policy's choices, with a row for each state and action that can occur."""

    def __init__(
        self,
        model: FleetModel,
        usage: UsageOperator,
        ask: Callable[[AnyArray], ActionDistribution],
        chunk: Callable[[], int],
    ) -> None:
        self.model, self.usage, self.shape = model, usage, model.state_shape()
        self.start = np.zeros(len(usage.costs))
        self.start[np.ravel_multi_index(tuple(model.start), self.shape)] = 1
        self.reached, new = self.start > 0, np.flatnonzero(self.start)
        found, count = [], 0
        while new.size:
            stocks = np.zeros_like(self.reached)
            while new.size:
                some, new = np.split(new, [chunk()])
                found.append(self._choices(some, ask))
                stocks[found[-1][1]] = True
                if (count := count + len(found[-1][1])) > MAX_CHOICES:
                    raise NoExactAnswer("the policy chooses at random among too many actions")
            new = np.flatnonzero(usage.reach(stocks) & ~self.reached)
            self.reached[new] = True
        columns = map(np.concatenate, zip(*found, strict=True))
        self.states, self.stocks, self.chances, self.travel, self.delivered = columns
        self.visits = self._visits()
        self.flows = self.visits[self.states] * self.chances

    def _choices(
        self, states: IntArray, ask: Callable[[AnyArray], ActionDistribution]
    ) -> tuple[AnyArray, ...]:
        levels = np.stack(np.unravel_index(states, self.shape), axis=1)
        offers, chances = ask(levels)
        row, option = np.nonzero(chances)
        delivered, travel = self.model.deliver(levels[row], offers[row, option])
        stocks = np.ravel_multi_index(tuple((levels[row] + delivered).T), self.shape)
        return states[row], stocks, chances[row, option], travel, delivered.sum(axis=1)

    def _visits(self) -> FloatArray:
        discount, share = self.model.discount, self.start
        for _ in range(_MAX_SWEEPS):
            flows = share[self.states] * self.chances
            stock = np.bincount(self.stocks, flows, len(share)).astype(float, copy=False)
            change = (1 - discount) * self.start + discount * self.usage.spread(stock) - share
            share = share + DAMPING * change
            share /= share.sum()
            if np.abs(change).sum() <= _RESIDUAL:
                return share if self.model.averaged else share / (1 - discount)
        raise NoExactAnswer("the share of time in each state did not settle")

    def costs(self) -> dict[str, float]:
        levels = np.unravel_index(self.stocks, self.shape)
        tanks = sum(
            costs @ np.bincount(level, self.flows, costs.shape[1])
            for costs, level in zip(self.usage.tank_costs, levels, strict=True)
        )
        paid = np.append(self.flows @ self.travel, tanks).tolist()
        return dict(zip(self.model.cost_kinds, paid, strict=True))


def measure(solution: FleetSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    model = solution.model
    if getattr(ask.policy, "slow", False) and solution.values.size > MAX_STATES_TO_PLAN:
        raise NoExactAnswer("planning a day for every state would take too long")
    chain = _Chain(model, solution.usage, ask, lambda: ask.chunk)
    best = solution.values.ravel()[chain.states] + model.averaged * solution.cost
    loss = np.maximum(chain.travel + solution.stock_values.ravel()[chain.stocks] - best, 0)
    at = np.flatnonzero(chain.reached)
    regret = np.bincount(chain.states, chain.flows * loss)[at]
    delivered = np.bincount(chain.states, chain.chances * chain.delivered)[at] * model.instance.unit
    states, visits = np.stack(np.unravel_index(at, chain.shape), axis=1), chain.visits[at]
    ask.note_visits(states, visits)
    return Measurement(chain.costs(), Regret(model.describe(states), visits, regret, delivered))


def threshold_cost(model: FleetModel) -> float:
    """The naive rule's exact cost."""
    rule = Threshold(model)

    def ask(levels: IntArray) -> ActionDistribution:
        return ActionDistribution(rule.offers(levels)[:, None], np.ones((len(levels), 1)))

    return sum(_Chain(model, UsageOperator(model), ask, lambda: 2**16).costs().values())
