"""One run of the benchmark. A job carries all that it needs, so a worker needs no shared disk."""

import inspect
import json
import tempfile
import threading
import time
import traceback
from contextlib import nullcontext
from dataclasses import dataclass
from functools import lru_cache
from itertools import starmap
from pathlib import Path
from typing import Any, cast

import gymnasium as gym

from agents.learners.tuned import PRETRAINED, Budget
from agents.lookup import env_for_run, takes_env
from agents.own_code.importing import OwnCode, on_path, unpacked_method
from agents.own_code.importing import pack_own as pack_own
from agents.provenance import versions
from agents.sweep import scoring
from agents.sweep.keeping import kept_fields
from agents.sweep.metered.training import mirroring, train_own
from agents.sweep.methods import Method
from agents.sweep.results import Result
from baselines.evaluation.beliefs import as_believed, believed_environment, can_believe
from baselines.methods import methods_for, policy_for, policy_names
from baselines.results import MeanReport, Report
from irp_gym.core.env import unwrap
from irp_gym.core.metering import THE_SOLVER, metering, noting_aids, option_aid
from irp_gym.helpers.text import printable
from irp_gym.instances.schema import Generator, Instance
from irp_gym.problems import AIDS, make
from irp_gym.variants.variant import Loaded, Variant, source_of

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
        The instance, generator or variant to test on, and the case's options for its environment.
    own, code
        For a user's own method, its pickle. For that or a variant, the files that they may use.
    episodes
        How many episodes to simulate if the cost has to be estimated.
    keep
        Whether to send back the trained policy.
    believed
        What the method is trained on or made for, if that is not the `source`.
    saved
        For a saved run, the contents of its files by name.
    time_limit
        The seconds after which the run is stopped, and fails.
    """

    blank: Result
    source: Loaded
    options: dict[str, Any]
    own: bytes | None
    episodes: int | None
    code: OwnCode | None = None
    keep: bool = False
    believed: Loaded | None = None
    saved: dict[str, bytes] | None = None
    time_limit: float | None = None

    @property
    def method(self) -> Method:
        return Method(self.blank.method) if self.saved else Method.parse(self.blank.method)

    def failed(self, error: BaseException) -> Result:
        """The result that records this error."""
        return failed(self.blank, error)


def failed(blank: Result, error: BaseException) -> Result:
    return blank.replace(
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
    if job.saved:
        return _saved_figures(job, job.saved)
    if job.own is not None:
        with unpacked_method(job.own) as own, noting_aids() as noted:
            fields = _own_figures(job, own, options)
        if THE_SOLVER in (*noted, *(job.blank.given or ())):  # As it was tested, or imported.
            fields["given"] = list(dict.fromkeys([*fields.get("given", ()), THE_SOLVER]))
        return fields
    if job.method.name in policy_names(make(job.source, **options)):
        return _built_in_figures(job, _shared_env(job.source, options))
    if job.method.name == PRETRAINED:
        return _pretrained_figures(job, _shared_env(job.source, options))
    return _agent_figures(job, options)


def _own_figures(job: Job, own: Any, options: dict[str, Any]) -> dict[str, Any]:
    env, blank = make(job.source, **options), job.blank
    if not takes_env(own):
        return _tested(job, own, env)[1] | {"seconds": 0, "one_policy": True}
    training_env = make(job.believed, **options) if job.believed else env
    trained = train_own(own, job.method.settings, training_env, options, blank.seed, blank.budget)
    with trained.tester() as given, mirroring(given, env) if job.believed else nullcontext():
        report, fields = _tested(job, trained.policy, env if job.believed else given)
    kept = kept_fields(blank, trained.policy, is_run=False) if job.keep else {}
    training = {"steps": trained.steps, "seconds": trained.seconds, "given": trained.aids}
    reasons = fields["reasons"] | kept.get("reasons", {})
    curve = [] if job.believed else trained.curve(report)
    return fields | training | kept | {"curve": curve, "reasons": reasons}


def _built_in_figures(job: Job, env: gym.Env[Any, Any]) -> dict[str, Any]:
    inner, name, settings = unwrap(env), job.method.name, job.method.settings
    rule = methods_for(inner.model).rules.get(name)
    takes_seed = bool(rule and "seed" in inspect.signature(rule).parameters)
    is_seeded = takes_seed and "seed" not in settings
    if is_seeded:
        settings = settings | {"seed": job.blank.seed}
    believed = source_of(job.believed) if job.believed else None
    model = unwrap(believed_environment(env, believed) if believed else env).model
    began = time.monotonic()
    policy = policy_for(model, name, **settings)
    seconds = round(time.monotonic() - began, 3)
    policy, env = as_believed(policy, env, believed)
    # Each of a generator's instances needs a policy of its own.
    report = _report(job, name, env, **settings) if inner.generated else _report(job, policy, env)
    given = [] if name == "random" else ["the instance's model"]
    making = {"seconds": seconds, "given": given, "one_policy": not is_seeded}
    return _measured(job, policy, env, report) | making


def _pretrained_figures(job: Job, env: gym.Env[Any, Any]) -> dict[str, Any]:
    from agents.pretraining.loading import pretrained  # This loads torch.

    _, fields = _tested(job, pretrained(env), env)
    given = ["a training outside this benchmark", "the instance's sizes, costs and roads"]
    return fields | {"seconds": 0, "given": given, "one_policy": True}


def _agent_figures(job: Job, options: dict[str, Any]) -> dict[str, Any]:
    from agents.learners.isolation import isolated  # These load torch.
    from agents.training import new_run
    from agents.training_loop import TrainingLoop

    method, budget = job.method, cast(Budget, job.blank.budget)
    with isolated():
        source = job.believed or job.source
        run = new_run(source, method.name, job.blank.seed, budget, method.settings, options)
        env = _shared_env(run.variant or source, run.options)
        loop = TrainingLoop(run, env, None, None)
        loop.learn()
        report, fields = _tested(
            job, run, env_for_run(run, job.source, options) if job.believed else env
        )
        if job.believed and job.keep:  # A saved run's report is on what it was trained on.
            report = scoring.score(run, env, job.episodes, job.blank.seed)
        record = loop.finish(report).record
    curve = [] if job.believed else [vars(point) for point in record.curve]
    fields |= {"steps": record.steps, "seconds": record.seconds, "curve": curve}
    kept = kept_fields(job.blank, run, is_run=True) if job.keep else {}
    return fields | {"given": run.learner.aids()} | kept


def _saved_figures(job: Job, files: dict[str, bytes]) -> dict[str, Any]:
    from agents.learners.isolation import isolated  # These load torch.
    from agents.runs import load

    with tempfile.TemporaryDirectory(prefix="irp-gym-") as folder:
        for name, contents in files.items():
            Path(folder, name).write_bytes(contents)
        run = load(folder)
    with isolated():
        _, fields = _tested(job, run, env_for_run(run, job.source, job.options))
    given = ["a training outside this benchmark", *run.learner.aids()]
    training = {"steps": run.record.steps, "seconds": run.record.seconds}
    return fields | training | {"given": given, "one_policy": True}


def _tested(
    job: Job, policy: Any, env: gym.Env[Any, Any]
) -> tuple[Report | MeanReport, dict[str, Any]]:
    """A learned policy's report and its result's fields.

    It believes what it was trained on if that has the test's tanks. If not, it takes the test for
    a new instance, and its report says so.
    """
    if job.believed and can_believe(env, believed := source_of(job.believed)):
        policy, env = as_believed(policy, env, believed)
    report = _report(job, policy, env)
    return report, _measured(job, policy, env, report)


def _shared_env(source: Loaded, options: dict[str, Any]) -> gym.Env[Any, Any]:
    """An environment for our own methods' tests. Runs that share one solve its model only once."""
    if isinstance(source, Variant):
        return make(source, **options)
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
