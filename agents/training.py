"""Training to a budget of steps or seconds, with the exact gap along the way."""

import math
from collections.abc import Callable
from typing import Any

from agents.learners.algorithms import inherit_settings, make_learner, resolve_settings
from agents.learners.isolation import isolated
from agents.learners.learner import Options, Settings
from agents.learners.rollout import fit_rollout, use_fewer_copies
from agents.learners.tuned import DEFAULT_ALGORITHM, Budget, make_budget
from agents.provenance import versions
from agents.runs import (
    SEED_LIMIT,
    Run,
    RunRecord,
    blaming_settings,
    check_run_folder,
    read_record,
    restore,
    run_of,
)
from agents.starting import Start
from agents.training_loop import Progress, TrainingLoop
from agents.variant_records import VariantRecord
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike
from irp_gym.instances.kinds import parse_instance
from irp_gym.instances.schema import Generator
from irp_gym.many_tanks.env import BaseFleetEnv
from irp_gym.problems import AIDS, make, problem_of
from irp_gym.tour.features import FEATURES
from irp_gym.tour.generator import TourGenerator
from irp_gym.variants.variant import Case, Loaded, Variant, case_of, load_case, source_of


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
        algo = start.algorithm_for(algo) if start else str(algo)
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
