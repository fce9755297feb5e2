"""From the methods and the cases that a user names, to a job for each run."""

import warnings
from itertools import starmap
from typing import Any

import gymnasium as gym

from agents.learners.tuned import PRETRAINED, PRETRAINED_PROBLEMS, Budget, algorithm_names
from agents.own_code.digests import code_digest
from agents.own_code.importing import OwnCode
from agents.sweep.cases import Case
from agents.sweep.entrants import Entrant, read_entrant
from agents.sweep.jobs import Job, failed
from agents.sweep.results import Result
from baselines import policy_names
from baselines.evaluation.beliefs import believed_environment
from irp_gym.core.metering import THE_SOLVER
from irp_gym.errors import InputError, check_choice
from irp_gym.problems import make
from irp_gym.variants.variant import source_of


def plan_jobs(
    methods: list[str],
    cases: list[Case],
    seeds: int,
    budget: Budget,
    episodes: int | None,
    time_limit: float | None = None,
) -> list[Job]:
    """A job for each case, each method that applies to it, and each seed.

    If a user's method is broken, its jobs' blanks hold the error already.
    """
    entrants = {text: read_entrant(text, time_limit) for text in methods}
    _tell_of_faults(entrants)
    own_code: dict[tuple[str, ...], OwnCode | None] = {(): None}
    known, jobs = set(algorithm_names()), list[Job]()
    for case in cases:
        env = make(case.source, **case.options)
        known.update(policy_names(env))
        homes = [home for each in case.variants for home in each.code if home]
        of_case = {
            each.path: "".join(starmap(code_digest, each.code.items())) for each in case.variants
        }
        common = {"case": case.name, "budget": budget, "instance_digest": case.digest}
        for text, entrant in entrants.items():
            if not entrant.applies_to(env):
                continue
            known.add(entrant.method.name)
            _check(entrant, text, case, env)
            paths = (*([entrant.method.name] if entrant.own else []), *homes)
            if paths not in own_code:
                own_code[paths] = OwnCode.of(*paths)
            for seed in range(seeds):
                named = {"method": text, "seed": seed, "code": entrant.code | of_case or None}
                blank = _blank(entrant, common | named)
                what = blank, case.source, case.options, entrant.own
                others: dict[str, Any] = {"believed": case.believed, "saved": entrant.saved}
                others["time_limit"] = time_limit
                jobs.append(Job(*what, episodes, own_code[paths], **others))
    for text, entrant in entrants.items():
        if entrant.saved and text not in known:
            raise InputError(f"{text}: is a run for a {entrant.problem}, and no case is one.")
        if text == PRETRAINED and text not in known:
            problems = " or a ".join(PRETRAINED_PROBLEMS)
            raise InputError(f"{text}: is for a {problems}, and no case is one.")
        check_choice("method", entrant.method.name, known)
    return jobs


def _tell_of_faults(entrants: dict[str, Entrant]) -> None:
    """A broken method fails alone, unless there is nothing else to run."""
    faults = [
        str(each.fault) if isinstance(each.fault, InputError) else f"{text}: {each.fault}"
        for text, each in entrants.items()
        if each.fault
    ]
    if faults and len(faults) == len(entrants):
        raise InputError(faults[0])
    for fault in faults:
        warnings.warn(f"{fault.rstrip('.')}. Its runs fail, and the others go on.", stacklevel=4)


def _blank(entrant: Entrant, fields: dict[str, Any]) -> Result:
    blank = Result.parse(fields | {"given": [THE_SOLVER] if entrant.used_the_solver else None})
    return failed(blank, entrant.fault) if entrant.fault else blank


def _check(entrant: Entrant, text: str, case: Case, env: gym.Env[Any, Any]) -> None:
    """Refuse, before any run begins, what can be seen to be wrong."""
    try:
        if not entrant.saved:
            entrant.method.check(env, case.options)
        if case.believed and not entrant.code and entrant.method.name in policy_names(env):
            believed_environment(env, source_of(case.believed))
    except InputError as error:
        raise InputError(f"{text} on {case.name}: {error}") from None
