"""Training to a budget of steps or seconds, with the exact gap along the way."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import gymnasium as gym

from agents import curves
from agents.callback import logged_figures
from agents.learners.algorithms import inherit_settings, make_learner, resolve_settings
from agents.learners.isolation import isolated
from agents.learners.learner import Options, Settings
from agents.learners.rollout import fit_rollout, use_fewer_copies
from agents.learners.tuned import DEFAULT_ALGORITHM, Budget, make_budget
from agents.provenance import versions
from agents.runs import (
    SEED_LIMIT,
    CurvePoint,
    Run,
    RunRecord,
    blaming_settings,
    check_run_folder,
    read_record,
    restore,
    run_of,
)
from agents.starting import Start
from agents.variant_records import VariantRecord
from baselines.evaluation.exact import GLANCE
from baselines.evaluation.references import find_optimum
from baselines.evaluation.reports import assess
from baselines.results import MeanReport, Report
from irp_gym.core.env import load_compiled_code, unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.interrupts import deferred_interrupt
from irp_gym.helpers.progress import OutOfTime, time_limit
from irp_gym.instances.kinds import parse_instance
from irp_gym.instances.schema import Generator
from irp_gym.many_tanks.env import BaseFleetEnv
from irp_gym.problems import AIDS, make, problem_of
from irp_gym.tour.features import FEATURES
from irp_gym.tour.generator import TourGenerator
from irp_gym.variants.variant import Case, Loaded, Variant, case_of, load_case, source_of

Progress: TypeAlias = Callable[[float, CurvePoint], None]
"""It is called with the share of the budget spent, and the latest point of the learning curve."""

_FINAL_DRAWS = 100  # Instances of a generator behind the final report.
# With a budget in seconds, solving for the optimum and the final report each get a share of it on
# top, and at least so many seconds.
_SHARE_FOR_JUDGING, _LEAST_SECONDS_FOR_JUDGING = 0.5, 30
_STEPS_JUDGED_A_SECOND = 1_000  # Of that time. An estimate plays no more, however quick it is.
_SAVE_EVERY_SECONDS = 60  # About the most training that a killed process loses.


def train(
    instance: Case,
    algo: str = DEFAULT_ALGORITHM,
    *,
    seed: int = 0,
    steps: int | None = None,
    seconds: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    settings: Settings | None = None,
    progress: Progress | None = None,
    start_from: PathLike | Run | None = None,
    **options: Any,
) -> Run:
    """Train an agent on an instance, and return its final policy with a record of the training.

    The policy is evaluated from time to time for a learning curve, and once more at the end. The
    same seed and steps give the same agent on one machine. Ctrl-C saves the run and then raises
    `KeyboardInterrupt`.

    Parameters
    ----------
    instance
        A built-in name, a path, an instance or a generator. Or a problem of your own, in any form
        that `irp_gym.make` takes.
    algo
        The algorithm: `"ppo"`, `"maskable-ppo"`, `"dqn"`, `"sac"`, `"q-learning"`, `"afterstate"`,
        `"fleet-net"`, `"fleet-actor"` or `"tour-net"`. Not every algorithm suits every problem.
        With `start_from`, leave it out.
    seed
        The seed of the training.
    steps, seconds
        The budget. Give one of them, or neither for the algorithm's own number of steps. Seconds
        include the evaluations for the learning curve. Solving for the optimum and the final
        report may then each take half as long again, or 30 seconds.
    out
        A new folder in which to save the run, for `load` and `resume`. By default it is not saved.
    overwrite
        Whether to replace a run that is already in `out`.
    settings
        A dictionary of hyperparameters to use in place of the algorithm's tuned ones.
    progress
        A function that is called with the share of the budget that is spent, and the latest point
        of the learning curve.
    start_from
        A trained agent to train further: `"pretrained"`, a run, or a run's folder. It is left as it
        is. The new run takes over its algorithm, its settings and its options.
    **options
        The environment's arguments. With a generator, they default to a tour's route features and
        to continuous actions, where the problem and the algorithm have them, so that the agent fits
        any instance. An algorithm that needs certain `features` always has those.

    Returns
    -------
    Run
        The trained policy. Its `record` holds the learning curve and the final report.

    Raises
    ------
    InputError
        If the algorithm does not suit the problem, a setting is unknown, or `out` is in use.

    Examples
    --------
    A short training comes within 5% of the optimum on a small tour.

    >>> import agents
    >>> import baselines
    >>> run = agents.train("scarce-5", "afterstate", steps=10_000, seed=0)
    >>> report = baselines.evaluate(run, run.make_env())
    >>> report.exact, report.gap < 0.05
    (True, True)
    """
    source, budget = load_case(instance), make_budget(steps, seconds)
    if out is not None:
        check_run_folder(out, overwrite)
    with isolated():
        start = None if start_from is None else Start(start_from, source)
        algo = start.algorithm_for(algo) if start else algo
        run = new_run(source, algo, seed, budget, settings or {}, options, start)
        if out is not None and not overwrite:
            run.save(out)  # Claims the folder, and shows now whether it can be written.
        return TrainingLoop(run, run.make_env(), out, progress).complete()


def new_run(
    source: Loaded,
    algo: str,
    seed: int,
    budget: Budget | None,
    settings: Settings,
    options: Options,
    start: Start | None = None,
) -> Run:
    """An agent that is yet to train, and its record. Use it inside `isolated`."""
    if not 0 <= seed < SEED_LIMIT:
        raise InputError(f"the seed must be from 0 to {SEED_LIMIT - 1}, not {seed}.")
    for aid in options.keys() & AIDS:
        raise InputError(f"{aid} is a setting of the algorithm, not an option of its environment.")
    options = start.options | options if start else options
    if isinstance(source, Variant):
        source = source.with_options(**options)
    if start:
        chosen = inherit_settings(algo, source, start.settings, settings)
    else:
        chosen = resolve_settings(algo, source, settings)
    env = unwrap(make(source, **_default_options(source, chosen) | options))
    variant, options = env.variant and VariantRecord.of(env.variant), env.model.options
    if not {"n_envs", "n_steps"} & set(settings):
        if variant:
            use_fewer_copies(chosen)
        fit_rollout(chosen, env, (budget or {}).get("steps", math.inf))
    run = run_of(make_learner(algo, case_of(env), options, chosen, seed), options)
    if variant:
        run.learner.check_variant()
    if start:
        start.hand_on(run)
    run.record = RunRecord(
        format=2 if variant else 1,
        variant=variant,
        algo=algo,
        seed=seed,
        status="unfinished",
        steps=0,
        seconds=0,
        budget=budget or {"steps": run.learner.default_steps},
        report={},
        versions=versions(),
        options=options,
        settings=chosen,
        notes=run.learner.notes,
        curve=(),
        instance=env.source.as_dict(),
    )
    return run


def resume(
    folder: PathLike,
    *,
    instance: Case | None = None,
    steps: int | None = None,
    seconds: float | None = None,
    progress: Progress | None = None,
    on_start: Callable[[RunRecord], None] | None = None,
) -> Run:
    """Continue a saved run to the end of its budget, or of a new and larger one.

    Replay buffers are not saved, and the result differs from that of an unbroken run. A run that
    was killed goes on from its last save.

    Parameters
    ----------
    folder
        The run's folder, which was given to `train` as `out`. The run is saved there again.
    instance
        If this is given, it is checked to be the run's own instance.
    steps, seconds
        A new total budget, which includes what the run has already spent.
    progress
        This has the same meaning as for `train`.
    on_start
        A function that is called before training goes on. It gets the record as it was last saved,
        with the budget that now holds.

    Returns
    -------
    Run
        The trained policy, with the record of the whole training.

    Raises
    ------
    InputError
        If the folder holds no run, or `instance` is not the run's own.

    Examples
    --------
    >>> import agents
    >>> first = agents.train("scarce-5", "afterstate", steps=5_000, out="runs/short")
    >>> longer = agents.resume("runs/short", steps=10_000)
    >>> longer.record.status, longer.record.steps >= 10_000
    ('finished', True)
    """
    record = read_record(folder)
    case = None if instance is None else load_case(instance)
    if case is not None and not _was_trained_on(case, record, folder):
        raise InputError(f"{folder}: was trained on another instance, so it cannot resume on this.")
    with isolated():
        run = restore(folder, record.replace(budget=make_budget(steps, seconds) or record.budget))
        if run.variant:
            run.variant.revive(case)
        if on_start:
            on_start(run.record)
        with blaming_settings(folder, record):
            return TrainingLoop(run, run.make_env(), folder, progress).complete()


def _was_trained_on(case: Loaded, record: RunRecord, folder: PathLike) -> bool:
    if isinstance(case, Variant) and record.variant:
        own = Variant(record.variant.name)
        return case.path == own.path and case.keywords.items() <= own.keywords.items()
    return not record.variant and case == parse_instance(record.instance, folder)


def _default_options(source: Loaded, settings: Settings) -> Options:
    """The features that the algorithm needs, and those under which it fits any drawn instance.

    On a variant it also needs its own form of action, since it trains on just what it is judged on.
    """
    needed = {}
    if "features" in settings and _has_features(source, settings["features"]):
        needed["features"] = settings["features"]
    if isinstance(source, Variant) and settings["actions"] != "same":
        has_a_choice = source.outline.options.get("actions") in ("discrete", "continuous")
        needed |= {"actions": settings["actions"]} if has_a_choice else {}
    if not isinstance(source, Generator):
        return needed
    general = {"features": "route" if isinstance(source, TourGenerator) else "basic"}
    general["actions"] = (
        "discrete" if settings["actions"] in ("discrete", "visits") else "continuous"
    )
    known = unwrap(make(source)).model.options
    return {name: value for name, value in general.items() if name in known} | needed


def _has_features(source: Loaded, features: str) -> bool:
    """If not, the algorithm is for another problem, and will say so itself."""
    problem = problem_of(source_of(source))
    return problem.name == "tour" if features in FEATURES else issubclass(problem.env, BaseFleetEnv)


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
