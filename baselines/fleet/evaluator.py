"""A policy's exact cost on a small fleet, from how often it is in each state.

The policy is asked only about the states that it can reach. Its answers make a Markov chain, with
the transition matrix P. The discounted share of time in each state is the fixed point of

    p = (1 - α) start + α p P,

and with α = 1 that is the long-run share. The cost is each state's cost, weighted by its visits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from baselines.fleet.bellman import UsageOperator
from baselines.fleet.rules import Threshold
from baselines.fleet.solver import DAMPING, FleetSolution, has_few_states
from baselines.policy import ActionDistribution, NoExactAnswer, PolicyQueries
from baselines.results import Measurement, Regret
from baselines.yardsticks import Transitions
from irp_gym.fleet.model import FleetModel
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray

MAX_CHOICES = 20_000_000  # Of states times actions, which are all held in memory.
MAX_STATES_TO_PLAN = 5_000  # For a slow policy, which plans a day in each state.
_RESIDUAL = 1e-13  # The shares have settled when a sweep would move no more than this in all.
_MAX_SWEEPS = 500_000
_RULE_CHUNK = 2**16  # The naive rule is asked about this many states at once, to limit memory.


class _Choices(NamedTuple):
    """An entry for each state and each action that the policy may take there."""

    states: IntArray  # Flat indices, like the stocks.
    stocks: IntArray
    probabilities: FloatArray  # Of the action, given the state.
    travel: FloatArray
    delivered: IntArray  # To all customers together.


class _MarkovChain:
    """The chain of states under a policy, which `ask` queries about `chunk()` states at a time.

    Attributes
    ----------
    reached, visits
        For each state, whether it can occur, and its discounted number of visits. For the average
        objective that number is the long-run share of days.
    choices, flows
        The policy's choices in the reached states, and how often each is made.
    """

    def __init__(
        self,
        model: FleetModel,
        usage: UsageOperator,
        ask: Callable[[IntArray], ActionDistribution],
        chunk: Callable[[], int],
    ) -> None:
        self.model, self.usage, self.shape = model, usage, model.state_shape()
        self.start = np.zeros(len(usage.costs))
        self.start[np.ravel_multi_index(tuple(model.start), self.shape)] = 1
        self.reached, self.choices = self._explore(ask, chunk)
        self.visits = self._visits()
        self.flows = self.visits[self.choices.states] * self.choices.probabilities

    def _explore(
        self, ask: Callable[[IntArray], ActionDistribution], chunk: Callable[[], int]
    ) -> tuple[BoolArray, _Choices]:
        """Search breadth first from the initial state, one day at a time."""
        reached, frontier = self.start > 0, np.flatnonzero(self.start)
        found, count = [], 0
        while frontier.size:
            stocks = np.zeros_like(reached)
            while frontier.size:
                states, frontier = np.split(frontier, [chunk()])
                choices = self._choices_in(states, ask)
                found.append(choices)
                stocks[choices.stocks] = True
                count += len(choices.stocks)
                if count > MAX_CHOICES:
                    raise NoExactAnswer("the policy chooses at random among too many actions")
            frontier = np.flatnonzero(self.usage.reach(stocks) & ~reached)
            reached[frontier] = True
        return reached, _Choices(*map(np.concatenate, zip(*found, strict=True)))

    def _choices_in(
        self, states: IntArray, ask: Callable[[IntArray], ActionDistribution]
    ) -> _Choices:
        levels = np.stack(np.unravel_index(states, self.shape), axis=1)
        offers, probabilities = ask(levels)
        row, option = np.nonzero(probabilities)
        delivered, travel = self.model.deliver(levels[row], offers[row, option])
        stocks = np.ravel_multi_index(tuple((levels[row] + delivered).T), self.shape)
        totals = delivered.sum(axis=1)
        return _Choices(states[row], stocks, probabilities[row, option], travel, totals)

    def _visits(self) -> FloatArray:
        """Find the fixed point p by damped iteration, and scale it to a number of visits."""
        choices, discount, share = self.choices, self.model.discount, self.start
        for _ in range(_MAX_SWEEPS):
            flows = share[choices.states] * choices.probabilities
            by_stock = np.bincount(choices.stocks, flows, len(share)).astype(float, copy=False)
            change = (1 - discount) * self.start + discount * self.usage.spread(by_stock) - share
            share = share + DAMPING * change
            share /= share.sum()
            if np.abs(change).sum() <= _RESIDUAL:
                return share if self.model.averaged else share / (1 - discount)
        raise NoExactAnswer("the share of time in each state did not settle")

    def costs(self) -> dict[str, float]:
        """The policy's expected cost of each kind."""
        levels = np.unravel_index(self.choices.stocks, self.shape)
        tanks = sum(
            costs @ np.bincount(level, self.flows, costs.shape[1])
            for costs, level in zip(self.usage.tank_costs, levels, strict=True)
        )
        paid = np.append(self.flows @ self.choices.travel, tanks).tolist()
        return dict(zip(self.model.cost_kinds, paid, strict=True))


def measure(solution: FleetSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    if getattr(ask.policy, "slow", False) and solution.values.size > MAX_STATES_TO_PLAN:
        raise NoExactAnswer("planning a day for every state would take too long")
    model = solution.model
    chain = _MarkovChain(model, solution.usage, ask, lambda: ask.chunk)
    choices, reached = chain.choices, np.flatnonzero(chain.reached)
    regret = np.bincount(choices.states, chain.flows * _losses(solution, choices))[reached]
    mean_steps = np.bincount(choices.states, choices.probabilities * choices.delivered)[reached]
    delivered = mean_steps * model.instance.unit
    states = np.stack(np.unravel_index(reached, chain.shape), axis=1)
    visits = chain.visits[reached]
    ask.note_visits(states, visits)
    return Measurement(chain.costs(), Regret(model.describe(states), visits, regret, delivered))


def _losses(solution: FleetSolution, choices: _Choices) -> FloatArray:
    """By how much each choice's Q-value exceeds that of the best action in its state."""
    best = solution.values.ravel()[choices.states] + solution.model.averaged * solution.cost
    return np.maximum(choices.travel + solution.stock_values.ravel()[choices.stocks] - best, 0)


def losses(solution: FleetSolution, steps: Transitions) -> FloatArray:
    """Q*(s, a) - V*(s) for each simulated step, with the travel cost that was really paid.

    None is cut off at 0: a policy with its own routes may beat the optimum among visits.
    """
    assert steps.delivered is not None
    taken = steps.costs[:, 0] + solution.stock_values[tuple((steps.states + steps.delivered).T)]
    return taken - solution.values[tuple(steps.states.T)] - solution.model.averaged * solution.cost


def threshold_cost(model: FleetModel) -> float:
    """The naive rule's exact cost."""
    if not has_few_states(model):
        raise NoExactAnswer("the fleet has too many states to list")
    rule = Threshold(model)

    def ask(levels: IntArray) -> ActionDistribution:
        return ActionDistribution(rule.offers(levels)[:, None], np.ones((len(levels), 1)))

    chain = _MarkovChain(model, UsageOperator(model), ask, lambda: _RULE_CHUNK)
    return sum(chain.costs().values())
