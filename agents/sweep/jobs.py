"""One run of the benchmark. A job carries all that it needs, so a worker needs no shared disk."""

import inspect
import json
import threading
import time
import traceback
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap
from typing import Any, cast

import gymnasium as gym

from agents.learners.tuned import Budget
from agents.lookup import takes_env
from agents.own_code.importing import OwnCode, on_path, unpacked_method
from agents.own_code.importing import pack_own as pack_own
from agents.provenance import versions
from agents.sweep import scoring
from agents.sweep.keeping import kept_fields
from agents.sweep.metered.training import train_own
from agents.sweep.methods import Method
from agents.sweep.results import Result
from baselines.methods import methods_for, policy_for, policy_names
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.core.metering import metering, option_aid
from irp_gym.helpers.text import printable
from irp_gym.instances.schema import Generator, Instance
from irp_gym.problems import AIDS, make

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
        The instance or generator, and the case's options for its environment.
    own, code
        For a user's own method, its pickle and the files that it may import or read.
    episodes
        How many episodes to simulate if the cost has to be estimated.
    keep
        Whether to send back the trained policy.
    """

    blank: Result
    source: Instance | Generator
    options: dict[str, Any]
    own: bytes | None
    episodes: int | None
    code: OwnCode | None = None
    keep: bool = False

    @property
    def method(self) -> Method:
        return Method.parse(self.blank.method)

    def failed(self, error: BaseException) -> Result:
        """The result that records this error."""
        return self.blank.replace(
            error=printable(f"{type(error).__name__}: {error}"[:_MAX_ERROR_LENGTH]),
            traceback=printable("".join(traceback.format_exception(error)).expandtabs()),
        )


def run_job(job: Job) -> Result:
    """Run a job. Its failure is a result too."""
    with _ONE_AT_A_TIME, on_path(job.code.folders if job.code else ()), metering(None):
        try:
            fields = _figures(job)
            changed = {n: value for n, value in job.method.options.items() if n not in AIDS}
            fields["given"] = [*fields.get("given", ()), *starmap(option_aid, changed.items())]
            return job.blank.replace(**fields, versions=versions())
        except (Exception, SystemExit) as error:
            return job.failed(error)


def _figures(job: Job) -> dict[str, Any]:
    """Make or train the job's policy and evaluate it. Return the fields that its result lacks."""
    options = job.options | job.method.options
    if job.own is not None:
        with unpacked_method(job.own) as own:
            return _own_figures(job, own, options)
    if job.method.name in policy_names(make(job.source, **options)):
        return _built_in_figures(job, _shared_env(job.source, options))
    return _agent_figures(job, options)


def _own_figures(job: Job, own: Any, options: dict[str, Any]) -> dict[str, Any]:
    env, blank = make(job.source, **options), job.blank
    if not takes_env(own):
        report = _report(job, own, env)
        return _measured(job, own, env, report) | {"seconds": 0, "one_policy": True}
    trained = train_own(own, job.method.settings, env, options, blank.seed, blank.budget)
    with trained.tester() as env:
        report = _report(job, trained.policy, env)
        fields = _measured(job, trained.policy, env, report)
    kept = kept_fields(blank, trained.policy, is_run=False) if job.keep else {}
    training = {"steps": trained.steps, "seconds": trained.seconds, "given": trained.aids}
    reasons = fields["reasons"] | kept.get("reasons", {})
    return fields | training | kept | {"curve": trained.curve(report), "reasons": reasons}


def _built_in_figures(job: Job, env: gym.Env[Any, Any]) -> dict[str, Any]:
    inner, name, settings = unwrap(env), job.method.name, job.method.settings
    rule = methods_for(inner.model).rules.get(name)
    takes_seed = bool(rule and "seed" in inspect.signature(rule).parameters)
    is_seeded = takes_seed and "seed" not in settings
    if is_seeded:
        settings = settings | {"seed": job.blank.seed}
    began = time.monotonic()
    policy = policy_for(inner.model, name, **settings)
    seconds = round(time.monotonic() - began, 3)
    # Each of a generator's instances needs a policy of its own.
    report = _report(job, name, env, **settings) if inner.generated else _report(job, policy, env)
    given = [] if name == "random" else ["the instance's model"]
    making = {"seconds": seconds, "given": given, "one_policy": not is_seeded}
    return _measured(job, policy, env, report) | making


def _agent_figures(job: Job, options: dict[str, Any]) -> dict[str, Any]:
    from agents.learners.isolation import isolated  # These load torch.
    from agents.training import TrainingLoop, new_run

    method, budget = job.method, cast(Budget, job.blank.budget)
    with isolated():
        run = new_run(job.source, method.name, job.blank.seed, budget, method.settings, options)
        env = _shared_env(job.source, run.options)
        loop = TrainingLoop(run, env, None, None)
        loop.learn()
        report = _report(job, run, env)
        record = loop.finish(report).record
        fields = _measured(job, run, env, report)
    curve = [vars(point) for point in record.curve]
    fields |= {"steps": record.steps, "seconds": record.seconds, "curve": curve}
    kept = kept_fields(job.blank, run, is_run=True) if job.keep else {}
    return fields | {"given": run.learner.aids()} | kept


def _shared_env(source: Instance | Generator, options: dict[str, Any]) -> gym.Env[Any, Any]:
    """An environment for our own methods' tests. Runs that share one solve its model only once."""
    return _last_env(source, json.dumps(unwrap(make(source, **options)).model.options))


@lru_cache(maxsize=1)
def _last_env(source: Instance | Generator, options: str) -> gym.Env[Any, Any]:
    return make(source, **json.loads(options))


def _report(job: Job, policy: Any, env: gym.Env[Any, Any], **settings: Any) -> Report | MeanReport:
    """The policy's report, against the case's own optimum whatever options the method has."""
    report = scoring.score(policy, env, job.episodes, job.blank.seed, **settings)
    case_env = make(job.source, **job.options)
    if not scoring.changes_the_optimum(env, case_env):
        return report
    reference = scoring.score("naive", case_env, job.episodes, job.blank.seed)
    return scoring.measured_against(report, reference)


def _measured(
    job: Job, policy: Any, env: gym.Env[Any, Any], report: Report | MeanReport
) -> dict[str, Any]:
    seconds = scoring.decision_seconds(policy, env, job.blank.seed)
    return scoring.result_fields(report) | {"decision_seconds": seconds}
