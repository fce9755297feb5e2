"""Finding the models and the wrappers that a policy holds, so that they can be preserved too."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

_DEPTH = 5  # Enough for a model behind `stochastic`, `batched` and an object of the user's own.
_MOST_TO_SEARCH = 500  # The nearest come first, and a network has thousands of parts.


def held_by(policy: object, is_wanted: Callable[[object], bool]) -> list[Any]:
    """The wanted things among `policy`, its attributes, its closure and the globals it names.

    The search is breadth first, and does not look inside a wanted thing.
    """
    found = []
    seen = {id(policy): policy}  # The objects are held, so that no id is used again.
    frontier = [policy]
    for _ in range(_DEPTH + 1):
        next_frontier: list[Any] = []
        for thing in frontier:
            if is_wanted(thing):
                found.append(thing)
            elif len(seen) < _MOST_TO_SEARCH:
                new = {id(part): part for part in _parts(thing) if id(part) not in seen}
                seen |= new
                next_frontier += new.values()
        frontier = next_frontier
    return found


def closure(function: FunctionType) -> list[Any]:
    """The values that a function keeps: its defaults, and the variables that it encloses."""
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The cell is empty.
            values.append(cell.cell_contents)
    return values


def _parts(thing: object) -> Iterable[object]:
    """The objects that `thing` refers to directly."""
    if isinstance(thing, FunctionType):
        return [*closure(thing), *map(thing.__globals__.get, thing.__code__.co_names)]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, type | ModuleType):
        return ()
    return list(getattr(thing, "__dict__", {}).values())
