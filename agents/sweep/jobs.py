"""One run of the benchmark. A job carries all that it needs, so a worker needs no shared disk."""

import inspect
import threading
import time
import traceback
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from agents.lookup import policy_from
from agents.own_code.importing import OwnCode, on_path, unpacked_method
from agents.own_code.importing import pack_own as pack_own
from agents.provenance import versions
from agents.sweep.results import Result
from baselines import make_policy, policy_names
from baselines.evaluation.reports import assess
from baselines.methods import methods_for
from baselines.plots import StateMap
from baselines.policy import Policy
from irp_gym.core.env import unwrap
from irp_gym.helpers.text import printable
from irp_gym.instances.schema import Generator, Instance
from irp_gym.problems import make

_FIGURES = ("cost", "optimal_cost", "gap", "score", "exact", "lower_bound", "gap_at_most")
_MAX_ERROR_LENGTH = 1000  # The error goes in a table's cell. The traceback has all of it.
_ONE_AT_A_TIME = threading.Lock()  # Torch's random numbers belong to the whole process.


@dataclass(frozen=True)
class Job:
    """One method to run on one case with one seed.

    Attributes
    ----------
    blank
        The result before its figures are known. It names the method, case, seed and budget.
    source, options
        The instance or generator, and the environment's options.
    own, code
        For a user's own method, its pickle and the files that it may import or read.
    episodes
        How many episodes to simulate if the cost has to be estimated.
    """

    blank: Result
    source: Instance | Generator
    options: dict[str, Any]
    own: bytes | None
    episodes: int | None
    code: OwnCode | None = None

    def failed(self, error: BaseException) -> Result:
        """The result that records this error."""
        return self.blank.replace(
            error=printable(f"{type(error).__name__}: {error}"[:_MAX_ERROR_LENGTH]),
            traceback=printable("".join(traceback.format_exception(error)).expandtabs()),
        )


def run_job(job: Job) -> Result:
    """Run a job. Its failure is a result too."""
    with _ONE_AT_A_TIME, on_path(job.code.folders if job.code else ()):
        try:
            return job.blank.replace(**_figures(job), versions=versions())
        except (Exception, SystemExit) as error:
            return job.failed(error)


def _figures(job: Job) -> dict[str, Any]:
    """Make or train the job's policy and evaluate it. Return the fields that its result lacks."""
    env, began = make(job.source, **job.options), time.monotonic()
    if job.own is not None:
        with unpacked_method(job.own) as own:
            budget = _budget_keywords(job)
            policy = policy_from(own, lambda: _training_env(job), seed=job.blank.seed, **budget)
    elif job.blank.method in policy_names(env):
        policy = _built_in_policy(job.blank.method, env, job.blank.seed)
    else:
        return _train_and_evaluate(job)
    seconds = round(time.monotonic() - began, 3)
    return {"seconds": seconds} | _evaluate(job, policy, env)


def _budget_keywords(job: Job) -> dict[str, Any]:
    """The budget as `steps` or `seconds`. A result stores both as floats."""
    budget = job.blank.budget
    return {name: int(limit) if name == "steps" else limit for name, limit in budget.items()}


def _built_in_policy(name: str, env: gym.Env[Any, Any], seed: int) -> Policy[Any] | str:
    """The policy, or only its name for a generator: each drawn instance needs its own."""
    rule = methods_for(unwrap(env).model).rules.get(name)
    is_seeded = rule and "seed" in inspect.signature(rule).parameters
    seeded: dict[str, Any] = {"seed": seed} if is_seeded else {}
    return name if unwrap(env).generated else make_policy(name, env, **seeded)


def _train_and_evaluate(job: Job) -> dict[str, Any]:
    from agents.training import train  # This loads torch.

    budget = _budget_keywords(job)
    run = train(job.source, job.blank.method, seed=job.blank.seed, **budget, **job.options)
    record = run.record
    curve = [vars(point) for point in record.curve]
    training = {"steps": record.steps, "seconds": record.seconds, "curve": curve}
    if isinstance(job.source, Generator):  # Training has just evaluated it on the test instances.
        return training | {name: record.report[name] for name in _FIGURES}
    return training | _evaluate(job, run, run.make_env())


def _evaluate(job: Job, policy: object, env: gym.Env[Any, Any]) -> dict[str, Any]:
    # A generator's test instances are the same for every seed.
    seed = 0 if unwrap(env).generated else job.blank.seed
    report = assess(policy, env, episodes=job.episodes, seed=seed)
    figures = {name: getattr(report, name) for name in _FIGURES}
    if regret := getattr(report, "regret", None):
        figures["state_map"] = StateMap.of(regret)._asdict()
    return figures | {"interval": getattr(report, "interval", None)}


def _training_env(job: Job) -> gym.Env[Any, Any]:
    """The environment for a user's method to train in, which never replays recorded usage."""
    options = job.options | ({"replay": False} if job.source.problem == "fleet" else {})
    return make(job.source, **options)
