"""Calling a user's function with only the keywords that it takes."""

import inspect
import re
from collections.abc import Callable
from typing import Any

_REFUSED_KEYWORD = re.compile(r"unexpected keyword argument '(\w+)'")


class UserFunction:
    """A user's function, which is given those of the `offered` keywords that it takes.

    A `predict` with `**kwargs` is given them all at first. A keyword that it then refuses with a
    `TypeError` is left out from there on.

    Attributes
    ----------
    keywords
        The keywords that it is given.
    takes_batches
        Whether `baselines.batched` has marked it.
    """

    def __init__(self, function: Callable[..., Any], offered: set[str], is_predict: bool) -> None:
        self.function = function
        self.takes_batches = getattr(function, "takes_batches", False) is True
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except ValueError:  # Some built-in functions have no signature.
            parameters = []
        named = offered & {parameter.name for parameter in parameters[1:]}
        takes_any = is_predict and any(each.kind is each.VAR_KEYWORD for each in parameters)
        self._unnamed = offered - named if takes_any else set()
        self.keywords = named | self._unnamed

    def __call__(self, observations: Any, **extras: Any) -> Any:
        taken = {name: value for name, value in extras.items() if name in self.keywords}
        try:
            return self.function(observations, **taken)
        except TypeError as error:
            # `**kwargs` may be passed on to a model that does not take them all, as PPO's masks.
            refused = _REFUSED_KEYWORD.search(str(error))
            if not refused or refused[1] not in self._unnamed & taken.keys():
                raise
        self.keywords.remove(refused[1])
        return self(observations, **extras)
