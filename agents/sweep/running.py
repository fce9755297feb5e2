"""Running a benchmark, or what is left of one."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from agents.learners.tuned import budget_in_words, make_budget
from agents.sweep.backends import run_locally, run_on_cluster
from agents.sweep.cases import GivenCase, read_cases
from agents.sweep.jobs import Job
from agents.sweep.planning import plan_jobs
from agents.sweep.report import write_report
from agents.sweep.results import Result, open_folder, save_result, save_summary, set_aside
from agents.sweep.shipped import shipped_for
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.processes import check_time_limit
from irp_gym.helpers.text import counted

MAX_RUNS = 100_000  # Each run has a file of its own, and all results are held in memory.


def benchmark(
    methods: Iterable[PathLike],
    instances: Iterable[GivenCase],
    *,
    out: PathLike,
    seeds: int = 6,
    steps: int | None = None,
    seconds: float | None = None,
    episodes: int | None = None,
    fields: dict[str, Any] | None = None,
    workers: int = -1,
    scheduler: str | None = None,
    progress: Callable[[float, Result], None] | None = None,
    keep: bool = False,
    shipped: bool = False,
    time_limit: float | None = None,
) -> list[Result]:
    """Run each method on each instance with each seed, and write a report that compares them.

    Each result is saved as soon as its run ends. Results that are already in `out` are kept and not
    run again, unless they failed, so the same call continues an interrupted benchmark. If your own
    code has changed since a result, that result moves to the folder `replaced`, and is run again.

    Parameters
    ----------
    methods
        The names of built-in policies or of algorithms, the folders of saved runs, or `module:name`
        for a method of your own. A built-in policy or a saved run is tested only on the problems
        that it is for. Add `+NAME=VALUE` to a name to change a setting, or `+env.NAME=VALUE` to
        change an option of its environment.

        Your own method is a policy, or a callable that takes `env` and returns a policy. The
        callable also gets `seed`, `steps`, `seconds`, `track`, `instance` and `options`, if it has
        those parameters.
    instances
        Built-in names, the names of suites, paths, or problems of your own in any form that
        `irp_gym.make` takes. Add `+no-gauge`, `+pump-back`, `+visits`, `+no-replay` or `+search` to
        a name to change its environment.

        With a pair `(train, test)`, each method is trained on or made for the first, and tested on
        the second. As text, that is `test+believes=train`.
    out
        The folder for the results and the report.
    seeds
        The number of seeds. They are counted from 0. Six are the fewest that give a 95% interval.
    steps, seconds
        The budget of each training. By default, each algorithm has its own.
    episodes
        The number of episodes for a result that has to be estimated.
    fields
        Keywords for `irp_gym.load_instance` with each instance, such as the fields that a customer
        table lacks.
    workers
        The number of local processes, or -1 for one on each core.
    scheduler
        The address of a Dask scheduler, to run on a cluster instead.
    progress
        A function that is called after each run, with the share that is done and that run's result.
    keep
        Whether to save each trained policy, in the folder `policies` within `out`.
    shipped
        Whether the report also ranks the results that come with irp-gym, for the same cases.
    time_limit
        The seconds after which a run is stopped and fails, its test included. Each run then has a
        process of its own, so an endless loop or a crash harms no other.

    Returns
    -------
    list of Result
        All the results in `out`, including earlier ones. A run that failed has an `error`.

    Raises
    ------
    InputError
        If a method or an instance is unknown, or if the results in `out` had another budget or
        another instance of the same name.

    Examples
    --------
    >>> import agents
    >>> methods = ["fill-all", "expected-emptiness"]
    >>> results = agents.benchmark(methods, ["scarce-5"], out="study", seeds=1, workers=1)
    >>> for result in results:
    ...     print(f"{result.method}: {result.gap:.1%}")
    fill-all: 232.6%
    expected-emptiness: 206.4%
    """
    for argument, given in (("methods", methods), ("instances", instances)):
        if isinstance(given, str):  # It would be read letter by letter.
            raise InputError(f"{argument}: give a list, such as [{given!r}].")
    names, instances = list(dict.fromkeys(map(str, methods))), list(instances)
    cases = read_cases(instances, fields)
    if not (names or shipped) or not cases or seeds < 1 or workers == 0:
        raise InputError("a benchmark needs at least one method, instance, seed and worker.")
    check_size("runs", len(names) * len(cases) * seeds, MAX_RUNS, "Split the benchmark.")
    if time_limit is not None:
        check_time_limit(time_limit)
    jobs = plan_jobs(names, cases, seeds, make_budget(steps, seconds) or {}, episodes, time_limit)
    if shipped:
        shipped_beside([], instances, fields)  # If there are none, say so before any work is done.
    earlier = open_folder(out)
    if jobs:
        _check_same_sweep(earlier, jobs, out)
    results = {result.key: result for result in _set_aside_the_outdated(earlier, jobs, out)}

    finished = {key for key, result in results.items() if result.error is None}
    left = [replace(job, keep=keep) for job in jobs if job.blank.key not in finished]
    if keep:
        _warn_of_policies_gone(
            [results[job.blank.key] for job in jobs if job.blank.key in finished]
        )
    broken = [job.blank for job in left if job.blank.error]
    sound = [job for job in left if not job.blank.error]
    running = run_on_cluster(sound, scheduler) if scheduler else run_locally(sound, workers)
    for count, result in enumerate(chain(broken, running), len(jobs) - len(left) + 1):
        save_result(result, out)
        results[result.key] = result = result.replace(files=None)
        save_summary(results.values(), out)
        if progress:
            progress(count / len(jobs), result)
    ordered = [results.pop(job.blank.key) for job in jobs] + list(results.values())
    save_summary(ordered, out)
    ours = shipped_beside(ordered, instances, fields) if shipped else []
    if ours:
        save_summary(ours, out, "shipped.csv")
    write_report(ordered + ours, out)
    return ordered


def shipped_beside(
    results: list[Result], instances: Iterable[GivenCase], fields: dict[str, Any] | None
) -> list[Result]:
    """The shipped results on the cases of these `results`, and on these `instances`."""
    digests = {result.case: result.instance_digest for result in results}
    return shipped_for(digests | {case.name: case.digest for case in read_cases(instances, fields)})


def _set_aside_the_outdated(results: list[Result], jobs: list[Job], out: PathLike) -> list[Result]:
    """Those of the `results` whose code is still the same. The others move to another folder."""
    now = {name: digest for job in jobs for name, digest in (job.blank.code or {}).items()}

    def changed(result: Result) -> set[str]:
        return {name for name, then in (result.code or {}).items() if now.get(name, then) != then}

    if finished := [result for result in results if changed(result) and result.error is None]:
        names = " and ".join(sorted(set().union(*map(changed, finished))))
        warnings.warn(
            f"after a change to {names}, {counted(len(finished), 'earlier result')} moved to "
            f"{set_aside(finished, out)}.",
            stacklevel=3,
        )
    return [result for result in results if result.error is not None or not changed(result)]


def _warn_of_policies_gone(finished: list[Result]) -> None:
    if gone := sum(bool(result.steps) and result.kept is None for result in finished):
        warnings.warn(
            f"the folder has {counted(gone, 'finished run')} with no kept policy. Finished runs "
            "are not trained again, so use a new folder to keep those.",
            stacklevel=3,
        )


def _check_same_sweep(earlier: Iterable[Result], jobs: list[Job], out: PathLike) -> None:
    """Refuse to add to results that had another budget, or another instance of the same name."""
    digests = {job.blank.case: job.blank.instance_digest for job in jobs}
    for result in earlier:
        if result.budget != jobs[0].blank.budget:
            budget = budget_in_words(result.budget)
            raise InputError(f"{out}: its results have another budget, {budget}. Use a new folder.")
        if digests.get(result.case, result.instance_digest) != result.instance_digest:
            raise InputError(
                f"{out}: {result.case} has changed since its results. Use a new folder."
            )
