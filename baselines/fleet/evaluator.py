"""A policy's exact cost on a small fleet, from how often it is in each state."""

from functools import partial

import numpy as np

from baselines.fleet.bellman import moves_by_place
from baselines.fleet.chain import Effects, cost_of_rule, measure_by_chain
from baselines.fleet.rules import Threshold
from baselines.fleet.solver import FleetSolution, has_few_states
from baselines.policy import NoExactAnswer, PolicyQueries
from baselines.results import Measurement
from baselines.yardsticks import Transitions
from irp_gym.fleet.model import FleetModel
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray


def deliver(model: FleetModel, states: IntArray, offers: IntArray) -> Effects:
    delivered, travel = model.deliver(model.tanks_of(states), offers)
    stocks = np.ravel_multi_index(tuple(model.stocked(states, delivered).T), model.state_shape())
    return Effects(stocks, travel[:, None], delivered.sum(axis=1) * model.instance.unit)


def measure(solution: FleetSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    return measure_by_chain(solution, partial(deliver, solution.model), ask, "mean delivery")


def losses(solution: FleetSolution, steps: Transitions) -> FloatArray:
    """Q*(s, a) - V*(s) for each simulated step, with the travel cost that was really paid.

    None is cut off at 0: a policy with its own routes may beat the optimum among visits.
    """
    assert steps.delivered is not None
    taken = steps.costs[:, 0] + solution.after_deliveries(steps.states, steps.delivered)
    return taken - solution.of_states(steps.states)


def threshold_cost(model: FleetModel) -> float:
    """The naive rule's exact cost."""
    if not has_few_states(model):
        raise NoExactAnswer("the fleet has too many states to list")
    return cost_of_rule(Threshold(model), moves_by_place(model), partial(deliver, model))


keep_old_names(__name__)
