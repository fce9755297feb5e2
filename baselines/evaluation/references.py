"""What a report compares a policy with: the optimum if it can be found, and else a lower bound."""

import math
from functools import lru_cache
from typing import NamedTuple

from baselines.best_known import best_known
from baselines.methods import methods_for
from baselines.policy import NoExactAnswer
from baselines.results import Solution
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


class ReportedBound(NamedTuple):
    """A lower bound if there is one, and what a report should say about it, if anything."""

    cost: float | None = None
    remark: str = ""


@lru_cache(maxsize=128)  # A benchmark meets each instance many times, and a generator's 100 draws.
def bound_for_report(
    instance: Instance, wanted: bool | None, is_one_of_many: bool, seconds: float | None
) -> ReportedBound:
    """The instance's lower bound, if its problem has one. It holds under any of its options.

    `wanted` is the argument `bound` of `evaluate`. A built-in instance's best bound is stored.
    """
    model = problem_of(instance).env.model_class(instance)
    if (find := methods_for(model).bound) is None:
        return ReportedBound()
    if wanted is False:
        return ReportedBound(remark="it was not asked for")
    is_dear = wanted is None and methods_for(model).is_bound_dear(model)
    if (wanted or is_dear) and (stored := best_known(instance)):
        return ReportedBound(stored.lower_bound)
    if seconds is None:
        is_timed = len(model.state_shape()) > _MOST_CUSTOMERS_UNTIMED
        seconds = _SECONDS_FOR_MORE if is_timed else math.inf
    try:
        bound = find(model, seconds=seconds, quick=is_one_of_many or is_dear)
    except TooLargeError as error:
        return ReportedBound(remark=str(error).rstrip("."))
    if not bound.is_finished:
        remark = "its search ran out of time, and `irp bound` may find a far higher one"
        return ReportedBound(bound.cost, remark)
    if is_dear:
        return ReportedBound(bound.cost, "it is a quick one, and `irp bound` may find a higher one")
    return ReportedBound(bound.cost)
