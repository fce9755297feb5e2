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
from irp_gym.core.env import unwrap
from irp_gym.helpers.text import printable
from irp_gym.instances.schema import Generator, Instance
from irp_gym.problems import make

_FIGURES = ("cost", "optimal_cost", "gap", "score", "exact")
_ONE_AT_A_TIME = threading.Lock()  # Torch's random numbers belong to the whole process.


@dataclass(frozen=True)
class Job:
    """`blank` is the result before its figures are known.

    `own` is a user's method, pickled, and `code` has the modules that it may import.
    """

    blank: Result
    source: Instance | Generator
    options: dict[str, Any]
    own: bytes | None
    episodes: int | None
    code: OwnCode | None = None

    def failed(self, error: BaseException) -> Result:
        return self.blank.replace(
            error=printable(f"{type(error).__name__}: {error}"[:1000]),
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
    method, seed = job.blank.method, job.blank.seed
    budget: dict[str, Any] = {k: int(v) if k == "steps" else v for k, v in job.blank.budget.items()}
    env, began = make(job.source, **job.options), time.monotonic()
    figures: dict[str, Any] = {}
    if job.own is not None:
        with unpacked_method(job.own) as own:
            policy = policy_from(own, lambda: _training_env(job), seed=seed, **budget)
    elif method in policy_names(env):
        rule = methods_for(unwrap(env).model).rules.get(method)
        seeded = {"seed": seed} if rule and "seed" in inspect.signature(rule).parameters else {}
        policy = method if unwrap(env).generated else make_policy(method, env, **seeded)
    else:
        from agents.training import train

        policy = train(job.source, method, seed=seed, **budget, **job.options)
        env, record = policy.make_env(), policy.record
        figures = {"steps": record.steps, "seconds": record.seconds}
        figures["curve"] = [vars(point) for point in record.curve]
        if isinstance(job.source, Generator):  # Training has just evaluated it on those draws.
            return figures | {name: record.report[name] for name in _FIGURES}
    figures.setdefault("seconds", round(time.monotonic() - began, 3))

    # A generator's test instances are the same for every seed.
    report = assess(policy, env, episodes=job.episodes, seed=0 if unwrap(env).generated else seed)
    figures |= {name: getattr(report, name) for name in _FIGURES}
    if regret := getattr(report, "regret", None):
        figures["state_map"] = StateMap.of(regret)._asdict()
    return figures | {"interval": getattr(report, "interval", None)}


def _training_env(job: Job) -> gym.Env[Any, Any]:
    """The environment for a user's method to train in, which never replays recorded usage."""
    options = job.options | ({"replay": False} if job.source.problem == "fleet" else {})
    return make(job.source, **options)
