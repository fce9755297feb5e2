"""`solve` and `lower_bound`: the least cost in an environment, or a figure that it is not below."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import gymnasium as gym

from baselines.evaluation.exact import warn_if_changed
from baselines.locking import current_model
from baselines.methods import methods_for
from baselines.results import Solution
from baselines.yardsticks import LowerBound
from irp_gym.core.metering import THE_SOLVER, note_aid
from irp_gym.errors import InputError
from irp_gym.helpers.progress import Progress, listening


def solve(env: gym.Env[Any, Any], *, progress: Progress | None = None) -> Solution:
    """Find an optimal policy and its exact expected cost, by dynamic programming.

    A tour or a refill is solved by backward induction, and a fleet or a dispatch by policy
    iteration. A fleet of any size can be solved if it splits into small, independent districts.

    Parameters
    ----------
    env
        An irp-gym environment. The optimum is for its instance under its options, such as `gauge`.
        With a generator, the instance is the one drawn at the last reset.
    progress
        A function that is called with the share of the present stage that is done, and that stage
        in words.

    Returns
    -------
    Solution
        The optimal cost, an optimal policy and the value function.

    Raises
    ------
    TooLargeError
        If the instance is past the solver's limits. A coarser `unit` usually helps.

    Warns
    -----
    UserWarning
        If a wrapper or a subclass changes the costs or the transitions. The result is for the
        instance, without that change.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> solution = baselines.solve(env)
    >>> round(solution.cost, 2)
    206.61
    >>> solution.advice()[0]
    'fill the tank, but keep 76 on board'
    """
    model = current_model(env)
    note_aid(THE_SOLVER)
    warn_if_changed(env, "the optimum")
    with listening(progress):
        return methods_for(model).solve(model)


def lower_bound(
    env: gym.Env[Any, Any],
    seconds: float | None = None,
    *,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> LowerBound:
    """Prove a lower bound on the expected cost of every policy for a fleet or a dispatch.

    Use it where an instance is too large for `solve`. A fleet's bound holds under any of the
    environment's options, and also for policies that bring their own routes. It is for usage that
    follows its distributions, so one replayed record may cost less. The bound of a dispatch is for
    the gauges that `env` has.

    Parameters
    ----------
    env
        A fleet or dispatch environment.
    seconds
        A time limit. The bound holds however early the search is stopped. With no limit, the search
        runs to its end, and gives the same result each time.
    progress
        A function that is called with the share of the present stage that is done, and that stage
        in words.
    stop
        A function that is called now and then. Once it returns true, the search ends with what it
        has found.

    Returns
    -------
    LowerBound
        Its `cost` is the bound.

    Raises
    ------
    InputError
        If `env` is a tour or a refill. Use `solve` for those.

    Warns
    -----
    UserWarning
        If a wrapper or a subclass changes the costs or the transitions. The result is for the
        instance, without that change.

    Examples
    --------
    This fleet is small enough to compare the bound with the optimum.

    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make(irp_gym.FleetGenerator(customers=3).draw(seed=1))
    >>> round(baselines.lower_bound(env).cost), round(baselines.solve(env).cost)
    (563, 582)
    """
    model = current_model(env)
    if (bound := methods_for(model).bound) is None:
        problem = model.instance.problem
        cure = f"For a {problem}, `solve` gives the optimum."
        raise InputError(f"lower bounds are for fleets and dispatches. {cure}")
    if seconds is not None and not (isinstance(seconds, Real) and seconds >= 0):
        raise InputError(f"seconds must be a number from 0 up, not {seconds!r}.")
    warn_if_changed(env, "the bound")
    with listening(progress):
        return bound(model, seconds=math.inf if seconds is None else seconds, stop=stop)
