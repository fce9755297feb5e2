"""How a check reads an answer and gives its verdict. A check never stops the notebook."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from irp_gym import InputError
from irp_gym.helpers.text import abridged

ROUNDING = 1e-9
_RIGHT = "Right."


@dataclass(frozen=True)
class Verdict:
    """What a check has printed. It counts as true if the answer is right."""

    message: str

    @property
    def is_right(self) -> bool:
        return self.message.startswith(_RIGHT)

    def __bool__(self) -> bool:
        return self.is_right

    def _ipython_display_(self) -> None:
        """A notebook shows the last value of a cell, but this one has been printed already."""


class Blank(Exception):
    """The answer is None, or is a function that returns None."""


class Wrong(Exception):
    """The answer has the right form, and is wrong."""


class WrongForm(Exception):
    """The answer is not the kind of thing that was asked for."""


def check(form: str) -> Callable[[Callable[..., str]], Callable[..., Verdict]]:
    """Make a check from a judge, whose first argument is the answer. `form` says what to give."""

    def decorate(judge: Callable[..., str]) -> Callable[..., Verdict]:
        @wraps(judge)
        def judged(answer: Any, *context: Any, **named: Any) -> Verdict:
            try:
                verdict = f"{_RIGHT} {judge(_filled(answer), *context, **named)}"
            except Blank:
                verdict = f"Not answered yet. Give {form}."
            except Wrong as fault:
                verdict = f"Not yet: {fault}"
            except WrongForm as fault:
                verdict = f"Not yet: {fault} Give {form}."
            except InputError as error:
                verdict = f"Not yet: {str(error).rstrip('.')}. Give {form}."
            except Exception as error:
                raised = f"{type(error).__name__}: {str(error).rstrip('.')}"
                verdict = f"Not yet: your answer raised {raised}. Give {form}."
            print(verdict)
            return Verdict(verdict)

        return judged

    return decorate


def _filled(answer: Any) -> Any:
    """The answer itself, unless it is blank. A function's results are looked at in their turn."""
    if answer is None:
        raise Blank
    if not inspect.isfunction(answer):
        return answer
    return wraps(answer)(lambda *arguments, **named: _filled(answer(*arguments, **named)))


def need(condition: Any, fault: str) -> None:
    if not condition:
        raise Wrong(fault)


def as_numbers(value: Any, count: int | None = None) -> Any:
    """A number, or any collection of them, as a flat array of floats."""
    listed = list(value) if isinstance(value, set | frozenset | Iterator) else value
    items = np.ravel(np.asarray(listed, object))
    if others := [item for item in items if not isinstance(item, Real | np.bool_)]:
        raise WrongForm(f"{abridged(repr(others[0]))} is not a number.")
    if count is not None and len(items) != count:
        raise WrongForm(f"the count of numbers is {len(items)}, where it should be {count}.")
    numbers = items.astype(float)
    if not np.isfinite(numbers).all():
        raise WrongForm("a number is infinite, or is NaN.")
    return numbers


def as_number(value: Any) -> float:
    return float(as_numbers(value, 1)[0])


def as_whole_numbers(value: Any, count: int | None = None) -> Any:
    numbers = as_numbers(value, count)
    fractional = numbers[np.abs(numbers - numbers.round()) > ROUNDING]
    if len(fractional):
        raise WrongForm(f"{fractional[0]:g} is not a whole number.")
    return numbers.round().astype(int)
