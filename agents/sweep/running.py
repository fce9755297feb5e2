"""Running a benchmark, or what is left of one."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from agents.learners.tuned import Budget, algorithm_names, budget_in_words, make_budget
from agents.own_code.importing import OwnCode, pack_own
from agents.sweep.backends import run_locally, run_on_cluster
from agents.sweep.jobs import Job
from agents.sweep.methods import Method
from agents.sweep.report import write_report
from agents.sweep.results import Result, digest, open_folder, save_result, save_summary
from agents.sweep.shipped import shipped_for
from baselines import policy_names
from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.text import counted
from irp_gym.problems import make
from irp_gym.readers.loading import load_instance
from irp_gym.suites import SUITES, split_case

MAX_RUNS = 100_000  # Each run has a file of its own, and all results are held in memory.


def benchmark(
    methods: Iterable[str],
    instances: Iterable[PathLike],
    *,
    out: PathLike,
    seeds: int = 5,
    steps: int | None = None,
    seconds: float | None = None,
    episodes: int | None = None,
    fields: dict[str, Any] | None = None,
    workers: int = -1,
    scheduler: str | None = None,
    progress: Callable[[float, Result], None] | None = None,
    keep: bool = False,
    shipped: bool = False,
) -> list[Result]:
    """Run each method on each instance with each seed, and write a report that compares them.

    Each result is saved as soon as its run ends. Results that are already in `out` are kept and not
    run again, unless they failed, so the same call continues an interrupted benchmark.

    Parameters
    ----------
    methods
        The names of built-in policies or of algorithms, or `module:name` for a method of your own.
        A built-in policy runs only on the problems that have it. Add `+NAME=VALUE` to a method to
        change a setting, or `+env.NAME=VALUE` to change an option of its environment.

        Your own method is a policy, or a callable that takes `env` and returns a policy. The
        callable also gets `seed`, `steps`, `seconds`, `track`, `instance` and `options`, if it has
        those parameters.
    instances
        Built-in names, the names of suites, or paths. Add `+no-gauge`, `+pump-back`, `+visits`,
        `+no-replay` or `+search` to one to change its environment.
    out
        The folder for the results and the report.
    seeds
        The number of seeds. They are counted from 0.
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
    names = list(dict.fromkeys(methods))
    cases = _cases(instances)
    if not (names or shipped) or not cases or seeds < 1 or workers == 0:
        raise InputError("a benchmark needs at least one method, instance, seed and worker.")
    check_size("runs", len(names) * len(cases) * seeds, MAX_RUNS, "Split the benchmark.")
    jobs = _jobs(names, cases, seeds, make_budget(steps, seconds) or {}, episodes, fields or {})
    if shipped:
        shipped_beside([], cases, fields)  # If there are none, say so before any work is done.
    results = {result.key: result for result in open_folder(out)}
    if jobs:
        _check_same_sweep(results.values(), jobs, out)

    finished = {key for key, result in results.items() if result.error is None}
    left = [replace(job, keep=keep) for job in jobs if job.blank.key not in finished]
    if keep:
        _warn_of_policies_gone(
            [results[job.blank.key] for job in jobs if job.blank.key in finished]
        )
    running = run_on_cluster(left, scheduler) if scheduler else run_locally(left, workers)
    for count, result in enumerate(running, len(jobs) - len(left) + 1):
        save_result(result, out)
        results[result.key] = result = result.replace(files=None)
        save_summary(results.values(), out)
        if progress:
            progress(count / len(jobs), result)
    ordered = [results.pop(job.blank.key) for job in jobs] + list(results.values())
    save_summary(ordered, out)
    ours = shipped_beside(ordered, cases, fields) if shipped else []
    if ours:
        save_summary(ours, out, "shipped.csv")
    write_report(ordered + ours, out)
    return ordered


def shipped_beside(
    results: list[Result], instances: Iterable[PathLike], fields: dict[str, Any] | None
) -> list[Result]:
    """The shipped results on the cases of these `results`, and on these `instances`."""
    digests = {result.case: result.instance_digest for result in results}
    for case in _cases(instances):
        digests[case] = digest(load_instance(split_case(case)[0], **fields or {}).as_dict())
    return shipped_for(digests)


def _cases(instances: Iterable[PathLike]) -> list[str]:
    """The names in order and without repeats, with each suite replaced by its members."""
    cases = (case for name in map(str, instances) for case in SUITES.get(name, [name]))
    return list(dict.fromkeys(cases))


def _jobs(
    methods: list[str],
    cases: list[str],
    seeds: int,
    budget: Budget,
    episodes: int | None,
    fields: dict[str, Any],
) -> list[Job]:
    """A job for each case, each method that applies to it, and each seed."""
    parsed = {text: Method.parse(text) for text in methods}
    own = {method.name: pack_own(method.name) for method in parsed.values() if method.is_own}
    code = {name: OwnCode.of(name) for name in own}
    known: set[str] = set()
    jobs = []
    for case in cases:
        instance, options = split_case(case)
        source = load_instance(instance, **fields)
        env = make(source, **options)
        available = {*own, *algorithm_names(), *policy_names(env)}
        known |= available
        common = {"case": case, "budget": budget, "instance_digest": digest(source.as_dict())}
        for text, method in parsed.items():
            if (name := method.name) not in available:
                continue
            try:
                method.check(env, options)
            except InputError as error:
                raise InputError(f"{text} on {case}: {error}") from None
            blanks = (Result.parse(common | {"method": text, "seed": n}) for n in range(seeds))
            jobs += [
                Job(b, source, options, own.get(name), episodes, code.get(name)) for b in blanks
            ]
    for method in parsed.values():
        check_choice("method", method.name, known)
    return jobs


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
