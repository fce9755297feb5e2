"""A training in progress: its clock, its learning curve and its saves."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import gymnasium as gym

from agents import curves
from agents.callback import logged_figures
from agents.runs import CurvePoint, Run
from baselines.evaluation.exact import GLANCE
from baselines.evaluation.references import find_optimum
from baselines.evaluation.reports import assess
from baselines.results import MeanReport, Report
from irp_gym.core.env import load_compiled_code, unwrap
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.interrupts import deferred_interrupt
from irp_gym.helpers.progress import OutOfTime, time_limit

Progress: TypeAlias = Callable[[float, CurvePoint], None]
"""It is called with the share of the budget spent, and the latest point of the learning curve."""

_FINAL_DRAWS = 100  # Instances of a generator behind the final report.
# With a budget in seconds, solving for the optimum and the final report each get a share of it on
# top, and at least so many seconds.
_SHARE_FOR_JUDGING, _LEAST_SECONDS_FOR_JUDGING = 0.5, 30
_STEPS_JUDGED_A_SECOND = 1_000  # Of that time. An estimate plays no more, however quick it is.
_SAVE_EVERY_SECONDS = 60  # About the most training that a killed process loses.


class TrainingLoop:
    """One call of `train` or `resume`. It keeps the clock and the curve, and saves the run.

    `env` is the environment that the agent is evaluated in.
    """

    def __init__(
        self, run: Run, env: gym.Env[Any, Any], out: PathLike | None, progress: Progress | None
    ) -> None:
        self.run, self.env, self.out, self.progress = run, env, out, progress
        self.steps, self.curve = run.record.steps, list(run.record.curve)
        if not (inner := unwrap(self.env)).generated and not inner.model.replay:
            with suppress(OutOfTime), time_limit(self._seconds_for_judging):
                find_optimum(inner.model)  # The curve needs it, and it is no part of the budget.
        load_compiled_code(run.make_env())
        run.learner.load_compiled_code()
        self.started = time.monotonic() - run.record.seconds
        self.saved_at = self.seconds
        # The next point of the curve is due once both of these are reached.
        self.next_point_share = 0.0
        self.next_point_seconds = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def spent(self) -> float:
        """The share of the budget that is spent."""
        ((measure, limit),) = self.run.record.budget.items()
        used = self.steps if measure == "steps" else self.seconds
        return min(used / limit, 1.0)

    @property
    def _seconds_for_judging(self) -> float | None:
        seconds = self.run.record.budget.get("seconds")
        return seconds and max(_SHARE_FOR_JUDGING * seconds, _LEAST_SECONDS_FOR_JUDGING)

    def complete(self) -> Run:
        """Train to the end of the budget, and then evaluate the final policy."""
        self.learn()
        limits = {}
        if seconds := self._seconds_for_judging:
            limits = {"seconds": seconds, "most_steps": _STEPS_JUDGED_A_SECOND * seconds}
        return self.finish(assess(self.run, self.env, _FINAL_DRAWS, None, **limits))

    def learn(self) -> None:
        with deferred_interrupt() as self.interrupted:
            self.run.learner.learn(self.tick)
            self._save(status="unfinished" if self.interrupted.is_set() else "finished", report={})
        if self.interrupted.is_set():
            raise KeyboardInterrupt

    def finish(self, report: Report | MeanReport) -> Run:
        """Record the final policy's report."""
        seconds = self.run.record.seconds  # The final evaluation does not count as training.
        self._add_point(report, seconds)
        self._save(report=report.as_dict(), seconds=seconds)
        if self.progress:
            self.progress(1.0, self.curve[-1])
        return self.run

    def tick(self, steps: int) -> float:
        """The learner's `Tick`: count its steps, and evaluate or save the run if that is due."""
        self.steps += steps
        if self.interrupted.is_set() or (spent := self.spent) == 1:
            return 1.0
        if spent >= self.next_point_share and self.seconds >= self.next_point_seconds:
            self._evaluate_for_curve(spent)
        if self.seconds - self.saved_at > _SAVE_EVERY_SECONDS:
            self._save(status="unfinished", report={})
        if self.progress:
            self.progress(spent, self.curve[-1])
        return spent

    def _evaluate_for_curve(self, spent: float) -> None:
        """Add a point to the learning curve, and decide when the next one is due."""
        began = self.seconds
        report = curves.evaluate_point(self.run, self.env, GLANCE, self.run.record.budget)
        self._add_point(report, began)
        self.next_point_share = curves.next_share(spent)
        is_first, is_timed = len(self.curve) == 1, "seconds" in self.run.record.budget
        self.next_point_seconds = began + curves.least_wait(
            self.seconds - began, is_first, is_timed
        )

    def _add_point(self, report: Report | MeanReport, seconds: float) -> None:
        figures = {"cost": report.cost, "gap": report.gap, "exact": report.exact}
        self.curve.append(CurvePoint(steps=self.steps, seconds=round(seconds, 3), **figures))
        self.run.learner.log(self.steps, logged_figures(report))

    def _save(self, **changes: Any) -> None:
        """Bring the record up to date, with these `changes`, and write it if there is a folder."""
        self.saved_at = self.seconds
        now = {"steps": self.steps, "seconds": round(self.seconds, 3), "curve": self.curve}
        notes = self.run.learner.notes
        self.run.record = self.run.record.replace(**now | changes, notes=notes)
        if self.out is not None:
            self.run.save(self.out)
