"""Ways for a plain function to say what kind of policy it is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

from irp_gym.errors import InputError

_Parameters = ParamSpec("_Parameters")


@dataclass(frozen=True)
class StochasticPolicy:
    """A policy that is known by its action probabilities alone."""

    action_probabilities: Callable[..., Any]


def stochastic(function: Callable[..., Any]) -> StochasticPolicy:
    """Turn a function that gives action probabilities into a stochastic policy.

    `evaluate` gives the exact cost of such a policy, and `simulate` draws its actions. An object of
    your own can offer the same through a method named `action_probabilities`.

    Parameters
    ----------
    function
        It takes an observation, and returns the distribution of the action:

        - for a `Discrete` action, the probability of each action;
        - for a `MultiDiscrete` action whose parts are independent, each part's probabilities, one
          after another as in an action mask; otherwise an array with an axis for each part;
        - for a `MultiBinary` action, a `torch.distributions.Bernoulli`;
        - for a `Box`, a `torch.distributions.Normal`, whose samples are clipped to the box.

        Probabilities may be an array, a tensor or a `torch.distributions.Categorical`.

    Returns
    -------
    object
        A policy to pass to `evaluate` or `simulate`.

    Examples
    --------
    The emptier the tank is, the likelier this policy is to visit it.

    >>> import baselines
    >>> import irp_gym
    >>> @baselines.stochastic
    ... def policy(observation):
    ...     visit = (1 - observation[0]) ** 2
    ...     return [1 - visit, visit]
    >>> report = baselines.evaluate(policy, irp_gym.make("refill-small"))
    >>> report.exact, round(report.cost, 1)
    (True, 204.7)
    """
    _check_callable(function, "stochastic")
    return StochasticPolicy(function)


def batched(function: Callable[_Parameters, Any] | StochasticPolicy) -> Any:
    """Mark a function as a policy that takes a whole batch of observations at once.

    Exact evaluation then asks about thousands of states in one call, which is much quicker. This
    works as a decorator, and it may be applied before or after `stochastic`.

    Parameters
    ----------
    function
        It takes an array with a row for each observation, and returns a row for each. It always
        gets a batch, even if that holds only one observation.

    Returns
    -------
    callable
        The marked function, to pass to `evaluate` or `simulate`.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> @baselines.batched
    ... def visit_when_low(observations):
    ...     return (observations[:, 0] < 0.25).astype(int)
    >>> round(baselines.evaluate(visit_when_low, irp_gym.make("refill-small")).cost, 2)
    134.66
    """
    if isinstance(function, StochasticPolicy):
        return StochasticPolicy(batched(function.action_probabilities))
    _check_callable(function, "batched")

    @wraps(function, updated=())
    def marked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> Any:
        return function(*arguments, **keywords)

    vars(marked)["takes_batches"] = True
    return marked


def _check_callable(function: object, decorator: str) -> None:
    if not callable(function):
        raise InputError(f"{decorator} takes a function, not a {type(function).__name__}.")
