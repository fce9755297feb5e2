"""Calling a user's method under a meter, and taking its learning curve."""

import inspect
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym

from agents import curves
from agents.lookup import arguments_for
from agents.sweep.metered.ledger import read_totals
from agents.sweep.metered.meter import BudgetSpent, StepMeter
from baselines.evaluation.exact import Effort
from baselines.results import MeanReport, Report
from irp_gym.core.env import load_compiled_code, restoring_episode, unwrap
from irp_gym.core.metering import metering
from irp_gym.errors import InputError
from irp_gym.problems import make
from irp_gym.variants.variant import case_of

_CURVE_EFFORT = Effort(steps=100, episodes=0, repeats=100, with_score=False)
_FEWEST_TRACKED_POINTS = 2  # With fewer, the training episodes make the better curve.


Tester: TypeAlias = Callable[[], AbstractContextManager[gym.Env[Any, Any]]]


@contextmanager
def _standing_in(
    given: gym.Env[Any, Any], test_env: gym.Env[Any, Any]
) -> Iterator[gym.Env[Any, Any]]:
    """The environment that was `given` to a method, made for a while into a copy of `test_env`.

    A policy may keep that environment, and read the roads or the mask from it. So it is tested in
    that very object, but without whatever the method has done to it.
    """
    core = unwrap(given)
    with restoring_episode(core):
        for patched in [name for name in vars(core) if hasattr(type(core), name)]:
            delattr(core, patched)
        vars(core).update(vars(unwrap(test_env)))
        yield given


@contextmanager
def mirroring(given: gym.Env[Any, Any], test_env: gym.Env[Any, Any]) -> Iterator[None]:
    """While a policy is tested on another case, let the `given` environment show that state."""
    core = unwrap(given)
    own, core.__dict__ = vars(core), vars(unwrap(test_env))
    try:
        yield
    finally:
        core.__dict__ = own


@dataclass(frozen=True)
class Trained:
    """A method's final policy, and what it took.

    Attributes
    ----------
    tester
        What tests the policy in the environment that the method was given.
    tracked
        Points of the learning curve, from the policy that the method handed to `track`.
    paid
        The steps, the seconds and the mean avoidable cost of each stretch of training episodes.
    """

    policy: Any
    tester: Tester
    steps: int
    seconds: float
    aids: list[str]
    tracked: list[dict[str, Any]]
    paid: list[tuple[int, float, float]]

    def curve(self, final: Report | MeanReport) -> list[dict[str, Any]]:
        """The learning curve, which ends at the `final` policy's report."""
        if not self.steps:
            return []
        last = _point(self.steps, self.seconds, final)
        if len(self.tracked) >= _FEWEST_TRACKED_POINTS:
            return [*self.tracked, last]
        reports = final.reports if isinstance(final, MeanReport) else [final]
        timing_cost = sum(report.timing_cost for report in reports) / len(reports)
        points = []
        for steps, seconds, cost in self.paid:
            report = Report(
                cost + timing_cost, final.optimal_cost, timing_cost, None, {}, exact=False
            )
            points.append(_point(steps, seconds, report) | {"in_training": True})
        return [*points, last]


def _point(steps: int, seconds: float, report: Report | MeanReport) -> dict[str, Any]:
    figures = {"cost": report.cost, "gap": report.gap, "exact": report.exact}
    return {"steps": steps, "seconds": round(seconds, 3)} | figures


def train_own(
    method: Any,
    settings: dict[str, Any],
    test_env: gym.Env[Any, Any],
    options: dict[str, Any],
    seed: int,
    budget: dict[str, float],
) -> Trained:
    """Call a function that takes `env`, in environments like `test_env`, which has `options`."""
    _check_budget_parameters(method, budget)
    source = case_of(test_env)
    if "replay" in unwrap(test_env).model.options:
        options = options | {"replay": False}  # Recorded usage is the test.
    if "seconds" in budget:
        load_compiled_code(make(source, **options))
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as folder:
        meter = StepMeter(Path(folder), budget, unwrap(test_env).model.options)
        with metering(meter):  # It notes the aids that the options ask for.
            env = make(source, **options)
        track = _Tracker(meter, partial(_standing_in, env, test_env))
        offered: dict[str, Any] = {"options": dict(options), "seed": seed, "track": track}
        offered |= {name: int(most) if name == "steps" else most for name, most in budget.items()}
        try:
            with metering(meter):
                env.reset(seed=seed)  # So a method that seeds nothing still repeats.
                env.action_space.seed(seed)
                policy = method(
                    env=env, **arguments_for(method, instance=source, **offered), **settings
                )
        except Exception as error:
            if not meter.has_stopped_it:
                raise
            if track.policy is None:  # The error may only be that of a child process's death.
                raise BudgetSpent(meter.overrun(read_totals(meter.folder)[0])) from error
            policy = None
        finally:
            meter.close()
        return _trained(track.policy if policy is None else policy, meter, track)


def _check_budget_parameters(method: Any, budget: dict[str, float]) -> None:
    for name, parameter in inspect.signature(method).parameters.items():
        if name in {"steps", "seconds"} - budget.keys() and parameter.default is parameter.empty:
            raise InputError(
                f"the method needs `{name}`. Give the benchmark that budget: --{name}."
            )


def _trained(policy: Any, meter: StepMeter, track: "_Tracker") -> Trained:
    if policy is None:
        raise InputError("the method returned None, not a policy.")
    totals, _ = read_totals(meter.folder)
    seconds, stepping_seconds = time.time() - track.began, time.time() - totals.began
    most_steps, most_seconds = meter.limits(is_strict=False)
    if not meter.has_stopped_it and (totals.steps > most_steps or stepping_seconds > most_seconds):
        raise BudgetSpent(meter.overrun(totals))
    moments: list[list[float]] = [[0, 0, 0, 0], *meter.points(), [*totals[:3], stepping_seconds]]
    paid = _mean_costs(moments, totals.began - track.began)
    return Trained(
        policy, track.tester, int(totals.steps), round(seconds, 3), meter.aids(), track.points, paid
    )


def _mean_costs(moments: list[list[float]], set_up: float) -> list[tuple[int, float, float]]:
    """The mean cost of the episodes that ended between moments, of which it drops the crowded."""
    least_steps, kept = moments[-1][0] / curves.POINTS / 2, [moments[0]]
    for moment in moments[1:]:
        if moment[1] > kept[-1][1] and moment[0] - kept[-1][0] >= least_steps:
            kept.append(moment)
    return [
        (int(steps), set_up + seconds, (cost - before[2]) / (episodes - before[1]))
        for before, (steps, episodes, cost, seconds) in pairwise(kept)
    ]


class _Tracker:
    """The function `track`, by which a method hands in its policy as it stands."""

    def __init__(self, meter: StepMeter, tester: Tester) -> None:
        self._meter, self.tester = meter, tester
        self.policy: Any = None
        self.points: list[dict[str, Any]] = []
        self.began, self._next_point_time = time.time(), 0.0

    def __call__(self, policy: Any) -> Any:
        if self.policy is None:
            self._meter.make_strict()
            self._meter.on_point = self._add_point
        self.policy = policy
        self._meter.look()
        return policy

    def _add_point(self, steps: int) -> None:
        if (began := time.time()) < self._next_point_time:
            return
        with metering(None), self.tester() as env:
            report = curves.evaluate_point(self.policy, env, _CURVE_EFFORT, self._meter.budget)
        self.points.append(_point(steps, began - self.began, report))
        is_first, is_timed = len(self.points) == 1, "seconds" in self._meter.budget
        self._next_point_time = began + curves.least_wait(time.time() - began, is_first, is_timed)
