"""A small dispatch's exact figures, by the methods for independent tanks."""

from baselines.dispatch.bellman import Visiting, tank_moves
from baselines.dispatch.solver import DispatchSolution, check_limits, has_few_states
from baselines.many_tanks.chain import cost_of_rule, measure_by_chain
from baselines.many_tanks.dynamics import check_states, dynamics_of_tanks
from baselines.many_tanks.values import ChainValues
from baselines.methods import policy_for
from baselines.policy import NoExactAnswer, PolicyQueries
from baselines.results import Measurement
from baselines.results.dynamics import Dynamics
from baselines.yardsticks import Transitions
from irp_gym.dispatch.model import DispatchModel
from irp_gym.helpers.arrays import FloatArray


def measure(solution: DispatchSolution, ask: PolicyQueries) -> Measurement:
    """The policy's cost by kind, and its regret in each state that it reaches."""
    return measure_by_chain(solution, solution.visiting, ask, "stops")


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
