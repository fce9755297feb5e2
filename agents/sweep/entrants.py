"""From a method's name to all that a worker needs of it."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

from agents.learners.tuned import PRETRAINED, PRETRAINED_PROBLEMS, algorithm_names
from agents.own_code.digests import code_digest
from agents.own_code.importing import BrokenCode, import_own, importing_for_a_benchmark, pack_own
from agents.sweep.methods import Method
from agents.sweep.results import digest
from baselines import policy_names
from baselines.methods import METHODS
from irp_gym.core.env import unwrap
from irp_gym.core.metering import THE_SOLVER, noting_aids
from irp_gym.errors import InputError
from irp_gym.helpers.processes import ProcessFailed, call_in_process


@dataclass(frozen=True)
class Entrant:
    """A method, with what a worker needs of it.

    Attributes
    ----------
    own, saved, problem
        The pickle of a user's own method. Or the files of a saved run, and the problem it is for.
    code
        The digest of either, under its name.
    used_the_solver
        Whether the user's module did so as it was imported.
    fault
        Why the user's method cannot be run, if it cannot.
    """

    method: Method
    own: bytes | None = None
    saved: dict[str, bytes] | None = None
    problem: str | None = None
    code: dict[str, str] = field(default_factory=dict)
    used_the_solver: bool = False
    fault: Exception | None = None

    def applies_to(self, env: gym.Env[Any, Any]) -> bool:
        if self.code:
            return self.problem in (None, unwrap(env).problem)
        if self.method.name == PRETRAINED:
            return unwrap(env).problem in PRETRAINED_PROBLEMS
        return self.method.name in (*algorithm_names(), *policy_names(env))


def read_entrant(text: str, time_limit: float | None) -> Entrant:
    """A built-in name comes before a folder of that name.

    With a time limit, a user's module is imported only in processes of its own.
    """
    rules = [name for methods in METHODS.values() for name in methods.rules]
    built_in = (*algorithm_names(), *rules, "optimal", "random", PRETRAINED)
    if text not in built_in and Path(text).is_dir():
        return _saved_run(text)
    if not (method := Method.parse(text)).is_own:
        return Entrant(method)
    try:
        if time_limit and not method.name.startswith("__main__:"):
            return call_in_process(partial(_own_method_afresh, text, method), time_limit)
        return _own_method(text, method)
    except (BrokenCode, ProcessFailed) as fault:
        return Entrant(method, code={method.name: digest(str(fault))}, fault=fault)


def _saved_run(folder: str) -> Entrant:
    from agents.runs import RECORD_FILE, load  # This loads torch.

    run = load(folder)
    files = {name: Path(folder, name).read_bytes() for name in (RECORD_FILE, run.learner.file_name)}
    code = {folder: digest([hashlib.sha256(each).hexdigest() for each in files.values()])}
    return Entrant(Method(folder), None, files, run.model.instance.problem, code)


def _own_method(text: str, method: Method) -> Entrant:
    with noting_aids() as noted:
        own, name = pack_own(method.name), method.name
    try:
        method.check_own()
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    code = {name: code_digest(name, import_own(name))}
    return Entrant(method, own, code=code, used_the_solver=THE_SOLVER in noted)


def _own_method_afresh(text: str, method: Method) -> Entrant:
    """The same, in a process that has yet to import it."""
    with noting_aids() as noted, importing_for_a_benchmark():
        import_own(method.name)
    return replace(_own_method(text, method), used_the_solver=THE_SOLVER in noted)
