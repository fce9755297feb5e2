"""Finding the models and the wrappers that a policy holds, so that they can be looked after too."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

_DEPTH = 5  # Enough for a model behind `stochastic`, `batched` and an object of the user's own.
_MOST_TO_SEARCH = 500  # The nearest come first, and a network has thousands of parts.


def held_by(policy: Any, is_wanted: Callable[[Any], bool]) -> list[Any]:
    """The wanted things among `policy`, its attributes, its closure and the globals it names."""
    found, seen, nearest = [], {id(policy): policy}, [policy]
    for _ in range(_DEPTH + 1):
        further: list[Any] = []
        for thing in nearest:
            if is_wanted(thing):
                found.append(thing)
            elif len(seen) < _MOST_TO_SEARCH:
                new = {id(part): part for part in _parts(thing) if id(part) not in seen}
                seen |= new
                further += new.values()
        nearest = further
    return found


def closure(function: FunctionType) -> list[Any]:
    """The values that a function keeps: its defaults, and the variables that it encloses."""
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The cell is empty.
            values.append(cell.cell_contents)
    return values


def _parts(thing: Any) -> Iterable[Any]:
    if isinstance(thing, FunctionType):
        return [*closure(thing), *map(thing.__globals__.get, thing.__code__.co_names)]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, type | ModuleType):
        return ()
    return list(getattr(thing, "__dict__", {}).values())
