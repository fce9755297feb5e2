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
    """The policy that draws its actions from `function(observation)`.

    `evaluate` gives its exact cost, and `simulate` draws the actions. The function returns:

    - for a `Discrete` action, the probability of each action;
    - for a `MultiDiscrete` action whose parts are independent, each part's probabilities, one
      after another like a mask; otherwise an array with an axis for each part;
    - for a `Box`, a `torch.distributions.Normal`, whose samples are clipped to the box.

    Arrays, tensors and `torch.distributions.Categorical` all serve. An object of your own can
    offer the same as a method named `action_probabilities`.
    """
    _check_callable(function, "stochastic")
    return StochasticPolicy(function)


def batched(function: Callable[_Parameters, Any] | StochasticPolicy) -> Any:
    """Mark a function as one that takes a batch of observations, and answers with a row for each.

    Exact evaluation then asks about thousands of states in one call. The function always gets a
    batch, even of one. This also works as a decorator, and on either side of `stochastic`.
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
