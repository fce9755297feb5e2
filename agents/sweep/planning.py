"""From the methods and the cases that a user names, to a job for each run."""

import hashlib
from dataclasses import dataclass, field
from itertools import starmap
from pathlib import Path
from typing import Any

import gymnasium as gym

from agents.learners.tuned import PRETRAINED, PRETRAINED_PROBLEMS, Budget, algorithm_names
from agents.own_code.digests import code_digest
from agents.own_code.importing import OwnCode, import_own, pack_own
from agents.sweep.cases import Case
from agents.sweep.jobs import Job
from agents.sweep.methods import Method
from agents.sweep.results import Result, digest
from baselines import policy_names
from baselines.evaluation.beliefs import believed_environment
from baselines.methods import METHODS
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError, check_choice
from irp_gym.problems import make
from irp_gym.variants.variant import source_of


@dataclass(frozen=True)
class _Entrant:
    """A method, with what a worker needs of it.

    Attributes
    ----------
    own, saved, problem
        The pickle of a user's own method. Or the files of a saved run, and the problem it is for.
    code
        The digest of either, under its name.
    """

    method: Method
    own: bytes | None = None
    saved: dict[str, bytes] | None = None
    problem: str | None = None
    code: dict[str, str] = field(default_factory=dict)

    def applies_to(self, env: gym.Env[Any, Any]) -> bool:
        if self.code:
            return self.problem in (None, unwrap(env).problem)
        if self.method.name == PRETRAINED:
            return unwrap(env).problem in PRETRAINED_PROBLEMS
        return self.method.name in (*algorithm_names(), *policy_names(env))


def plan_jobs(
    methods: list[str], cases: list[Case], seeds: int, budget: Budget, episodes: int | None
) -> list[Job]:
    """A job for each case, each method that applies to it, and each seed."""
    entrants = {text: _read_entrant(text) for text in methods}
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
                what = Result.parse(common | named), case.source, case.options, entrant.own
                others: dict[str, Any] = {"believed": case.believed, "saved": entrant.saved}
                jobs.append(Job(*what, episodes, own_code[paths], **others))
    for text, entrant in entrants.items():
        if entrant.saved and text not in known:
            raise InputError(f"{text}: is a run for a {entrant.problem}, and no case is one.")
        if text == PRETRAINED and text not in known:
            problems = " or a ".join(PRETRAINED_PROBLEMS)
            raise InputError(f"{text}: is for a {problems}, and no case is one.")
        check_choice("method", entrant.method.name, known)
    return jobs


def _check(entrant: _Entrant, text: str, case: Case, env: gym.Env[Any, Any]) -> None:
    """Refuse, before any run begins, what can be seen to be wrong."""
    try:
        if not entrant.saved:
            entrant.method.check(env, case.options)
        if case.believed and not entrant.code and entrant.method.name in policy_names(env):
            believed_environment(env, source_of(case.believed))
    except InputError as error:
        raise InputError(f"{text} on {case.name}: {error}") from None


def _read_entrant(text: str) -> _Entrant:
    """A built-in name comes before a folder of that name."""
    rules = [name for methods in METHODS.values() for name in methods.rules]
    if (
        text not in (*algorithm_names(), *rules, "optimal", "random", PRETRAINED)
        and Path(text).is_dir()
    ):
        from agents.runs import RECORD_FILE, load  # This loads torch.

        run = load(text)
        files = {
            name: Path(text, name).read_bytes() for name in (RECORD_FILE, run.learner.file_name)
        }
        code = {text: digest([hashlib.sha256(each).hexdigest() for each in files.values()])}
        return _Entrant(Method(text), None, files, run.model.instance.problem, code)
    if not (method := Method.parse(text)).is_own:
        return _Entrant(method)
    own, name = pack_own(method.name), method.name
    return _Entrant(method, own, code={name: code_digest(name, import_own(name))})
