"""A small dispatch's exact figures, by the methods for independent tanks."""

import numpy as np

from baselines.dispatch.bellman import Visiting, tank_moves
from baselines.dispatch.solver import DispatchSolution, check_limits, has_few_states
from baselines.many_tanks.chain import DayFlows, cost_of_rule, measure_by_chain
from baselines.many_tanks.dynamics import check_states, dynamics_of_tanks
from baselines.many_tanks.values import ChainValues
from baselines.methods import policy_for
from baselines.policy import NoExactAnswer, PolicyQueries
from baselines.results import Measurement
from baselines.results.dynamics import Dynamics
from baselines.yardsticks import Transitions
from irp_gym.core.service import row_of_counts
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray
from irp_gym.refill.model import mean_unmet


def measure(solution: DispatchSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    return measure_by_chain(solution, solution.visiting, ask, "stops", _expected_counts)


def _expected_counts(model: DispatchModel, day: DayFlows) -> FloatArray:
    """The part of a policy's `COUNTS` that falls on one day type."""
    chain, flows, unit = model.day_chain, day.flows, model.instance.unit
    tomorrow = model.beliefs_on(chain.types_on(day.day_type // chain.conditions + 1)[0])
    days, usage, unmet, stockouts, delivered = float(flows.sum()), 0.0, 0.0, 0.0, 0.0
    for at, (today, next_day) in enumerate(
        zip(model.beliefs_on(day.day_type), tomorrow, strict=True)
    ):
        visited, mean = day.stocks[:, at] == today.size, today.tank.usage.mean
        waiting, visiting = (
            np.bincount(day.tanks[:, at], flows * own, today.size) for own in (~visited, visited)
        )
        usage += mean * days
        unmet += float(waiting @ mean_unmet(today, today.mean_level, next_day.mean_level, mean))
        stockouts += float(waiting @ today.stockout_risk)
        delivered += float(visiting @ today.mean_room)
    travel, *_, detours = flows @ day.choices.driving
    return row_of_counts(
        days=days,
        usage=unit * usage,
        unmet=unit * unmet,
        stockouts=stockouts,
        delivered=unit * delivered,
        visits=flows @ day.choices.size,
        vehicles=flows @ day.choices.vehicles,
        distance=(travel + detours) / model.instance.cost_per_distance,
    )


def losses(solution: DispatchSolution, steps: Transitions) -> FloatArray:
    """Q*(s, a) - V*(s) for each simulated step."""
    assert steps.offers is not None
    return solution.losses(steps.states, steps.offers)


def naive_cost(model: DispatchModel) -> float:
    """The naive rule's exact cost."""
    if not has_few_states(model):
        raise NoExactAnswer("the dispatch has too many states to list")
    return cost_of_rule(policy_for(model, "naive"), tank_moves(model), Visiting(model))


def policy_values(solution: DispatchSolution, ask: PolicyQueries, discount: float) -> ChainValues:
    return ChainValues(solution, solution.visiting, ask, discount)


def dynamics(model: DispatchModel) -> Dynamics:
    check_states(model)
    check_limits(model)
    return dynamics_of_tanks(model, tank_moves(model), Visiting(model))
