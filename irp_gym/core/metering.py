"""The hook by which the benchmark watches every environment that a user's method trains in.

The method may make environments of its own, even in other processes, so a wrapper would not do.
The meter is kept with the settings that `multiprocessing` hands down to every child process.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from multiprocessing import current_process
from typing import Any, Protocol, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

TRAINING_SEED_OFFSET = 2**32
"""Added to a training environment's seed, since small seeds draw the instances of the tests."""

# What may help a method to learn, in the words of a benchmark's report.
VECTOR_ENV = "vector environment"
SHARED_DRAWS = "shared random numbers"
NO_TIMING_COST = "no timing cost"
RAMPS = "piecewise-linear features"
THE_SOLVER = "the optimum"

_KEY = "irp_gym.meter"
_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


class Meter(Protocol):
    """What the environments report to. `env` is a single environment or a vector one.

    Attributes
    ----------
    counting
        Whether steps count at present. Those of an evaluation do not.
    """

    counting: bool

    def is_running(self) -> bool:
        """Whether the method is still training. A child process may outlive it."""

    def start_episode(self, env: Any) -> None: ...

    def before_step(self, env: Any, copies: int) -> None:
        """It raises if the budget has no room for the step."""

    def after_step(self, env: Any, copies: int, outcome: tuple[Any, ...]) -> None: ...

    def note(self, aid: str) -> None: ...


def _inherited() -> dict[str, Any]:
    return cast(Any, current_process())._config


def active_meter() -> Meter | None:
    return _inherited().get(_KEY)


@contextmanager
def metering(meter: Meter | None) -> Iterator[None]:
    """Report to this meter, or to none, here and in the processes that start meanwhile."""
    earlier, _inherited()[_KEY] = active_meter(), meter
    try:
        yield
    finally:
        _inherited()[_KEY] = earlier


def metered(step: F) -> F:
    """Decorates a single environment's `step`."""

    @wraps(step)
    def metered_step(self: Any, action: Any) -> Any:
        meter = current_process()._config.get(_KEY)  # type: ignore[attr-defined]
        if meter is None:
            return step(self, action)
        meter.before_step(self, 1)
        outcome = step(self, action)
        meter.after_step(self, 1, outcome)
        return outcome

    return cast(F, metered_step)


def option_aid(name: str, value: object) -> str:
    """An environment's option, as a report lists it among a method's aids."""
    return f"the option {name}={json.dumps(value)}"


def note_aid(aid: str) -> None:
    """Tell any meter that the method is using this."""
    if meter := active_meter():
        meter.note(aid)
    elif (noted := _noted.get()) is not None:
        noted.append(aid)


@contextmanager
def noting_aids() -> Iterator[list[str]]:
    """Collect the aids that are used with no meter, as a method is imported or a policy tested."""
    noted: list[str] = []
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextmanager
def evaluating() -> Iterator[None]:
    """The steps of an evaluation are no experience, so a meter notes it and does not count them."""
    if (meter := active_meter()) is None:
        yield
        return
    meter.note("evaluations of its policy")
    was_counting, meter.counting = meter.counting, False
    try:
        yield
    finally:
        meter.counting = was_counting


def apart_from_tests(seed: int) -> int:
    """The seed itself, or while a method trains, one that the benchmark's tests do not use."""
    meter = active_meter()
    return seed + TRAINING_SEED_OFFSET if meter and meter.is_running() else seed


def seed_for_reset(env: Any, seed: int | None, draws_instance: bool) -> int | None:
    """Tell any meter of a reset, and keep it from drawing one of the tests' instances."""
    if (meter := active_meter()) is None:
        return seed
    meter.start_episode(env)
    is_valid = isinstance(seed, int) and seed >= 0  # Gymnasium refuses any other.
    return apart_from_tests(cast(int, seed)) if draws_instance and is_valid else seed
