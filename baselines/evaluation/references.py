"""What a report compares a policy with: the optimum if it can be found, and else a lower bound."""

import math
from functools import lru_cache
from typing import NamedTuple

from baselines.methods import methods_for
from baselines.policy import NoExactAnswer
from baselines.results import Solution
from baselines.yardsticks import LowerBound
from irp_gym.core.model import Model
from irp_gym.errors import TooLargeError
from irp_gym.instances.schema import Instance
from irp_gym.problems import problem_of

# The search for a bound runs to its end for a state of up to so many numbers, one for each
# customer. For a larger one it has so many seconds.
_MOST_CUSTOMERS_UNTIMED = 250
_SECONDS_FOR_MORE = 60.0


class Optimum(NamedTuple):
    """As much of a problem's optimum as is within the limits.

    Attributes
    ----------
    solution, why_none
        The solution, or None and the limit that the problem is past.
    naive_cost
        The naive rule's exact cost. It is None if no policy can be evaluated exactly.
    """

    solution: Solution | None
    naive_cost: float | None = None
    why_none: str = ""


@lru_cache(maxsize=1)  # Training evaluates on one environment over and over.
def find_optimum(model: Model) -> Optimum:
    methods = methods_for(model)
    try:
        solution = methods.solve(model)
    except TooLargeError as error:
        return Optimum(None, why_none=str(error).rstrip("."))
    try:
        return Optimum(solution, methods.naive_cost(model))
    except NoExactAnswer:
        return Optimum(solution)


def optimum_and_naive_cost(model: Model) -> tuple[Solution, float]:
    """Both figures of `find_optimum` for a small problem. For any other, it raises the reason."""
    methods = methods_for(model)
    return methods.solve(model), methods.naive_cost(model)


@lru_cache(maxsize=128)  # A benchmark meets each instance many times, and a generator's 100 draws.
def bound_for_report(instance: Instance, quick: bool) -> LowerBound | None:
    """The instance's lower bound, if its problem has one. It holds under any of its options."""
    model = problem_of(instance).env.model_class(instance)
    if (bound := methods_for(model).bound) is None:
        return None
    is_timed = len(model.state_shape()) > _MOST_CUSTOMERS_UNTIMED
    return bound(model, seconds=_SECONDS_FOR_MORE if is_timed else math.inf, quick=quick)
