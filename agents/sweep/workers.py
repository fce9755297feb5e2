"""What a worker does to run a user's method as the user's own process would."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from agents.own_code.importing import OwnCode
from agents.sweep.jobs import Job, run_job
from agents.sweep.results import Result
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.processes import ProcessFailed, call_in_process

_imported: OwnCode | None = None  # The user's code that this process imported last.


def run_in_pool(job: Job, caller: int, folder: Path) -> Result:
    """Run a job for the process `caller`, which works in `folder`.

    joblib keeps its workers from one benchmark to the next, and with one worker it uses the
    caller's own process.
    """
    global _imported
    if job.time_limit:
        return _run_in_new_process(job, folder)
    if job.code and os.getpid() != caller:
        os.chdir(folder)
        # joblib makes its own start method the default. The processes that `SubprocVecEnv` starts
        # would be told to use it, and don't know it.
        multiprocessing.set_start_method(None, force=True)
        if job.code != _imported:
            job.code.import_afresh()
            _imported = job.code
    return run_job(job)


def run_on_dask(job: Job) -> Result:
    """Run a job on a Dask worker, with a new process for a user's method or a time limit.

    There are two reasons for a method to have one. A Dask worker may start no `multiprocessing`
    children, which the method may need. And if the method killed the worker, Dask would hand the
    job to one worker after another.
    """
    from distributed import get_worker

    if job.code is None and not job.time_limit:
        return run_job(job)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as name:
        code = job.code and job.code.unpacked(Path(name))
        return _run_in_new_process(
            replace(job, code=code),
            code.data_folder if code else None,
            is_cancelled=lambda: task.state == "cancelled",  # As it is after Ctrl-C.
        )


def _run_in_new_process(
    job: Job, folder: PathLike | None, is_cancelled: Callable[[], bool] = lambda: False
) -> Result:
    work = partial(_import_and_run, job)
    try:
        return call_in_process(work, job.time_limit, folder=folder, is_cancelled=is_cancelled)
    except ProcessFailed as failure:
        return job.failed(failure)


def _import_and_run(job: Job) -> Result:
    if job.code:
        job.code.import_afresh()
    return run_job(job)
