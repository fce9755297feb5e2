"""Where jobs run: on local cores or on a Dask cluster. Results come back as each one ends."""

import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky.process_executor import TerminatedWorkerError

from agents.sweep.jobs import Job
from agents.sweep.results import Result
from agents.sweep.workers import run_in_pool, run_on_dask
from irp_gym.errors import InputError
from irp_gym.helpers.text import counted

if TYPE_CHECKING:
    from distributed import Client, as_completed

_CONNECT_SECONDS = 10  # How long to wait for the scheduler before calling its address wrong.
_POLL_SECONDS = 0.02  # How often to look for a finished job.
_WORKER_CHECK_SECONDS = 2  # How often to ask whether the cluster has any worker.


def run_locally(jobs: list[Job], workers: int) -> Iterator[Result]:
    """Run the jobs in `workers` processes on this machine.

    If a process dies, the jobs that were under way are tried alone, to find the one at fault.
    """
    left = {job.blank.key: job for job in jobs}
    while left:
        try:
            for result in _in_processes(list(left.values()), workers):
                del left[result.key]
                yield result
        except TerminatedWorkerError:
            for key in list(left)[: effective_n_jobs(workers)]:
                job = left.pop(key)
                try:
                    yield from _in_processes([job], workers)
                except TerminatedWorkerError as error:
                    death = RuntimeError("its process died")
                    death.add_note(str(error))
                    yield job.failed(death)


def _in_processes(jobs: list[Job], workers: int) -> Iterator[Result]:
    parallel = Parallel(workers, batch_size=1, return_as="generator_unordered")
    return parallel(delayed(run_in_pool)(job, os.getpid(), Path.cwd()) for job in jobs)


def run_on_cluster(jobs: list[Job], address: str) -> Iterator[Result]:
    """Run the jobs on the Dask cluster whose scheduler is at `address`.

    Dask gives a lost worker's jobs to the others. But it gives up on every job that several workers
    held when they died, even one that only waited its turn there. Those jobs are tried again
    alone, to find the one at fault.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}).") from None
    with client:
        suspects = []
        for job, outcome in _outcomes(client, jobs):
            if isinstance(outcome, KilledWorker) and len(jobs) > 1:
                suspects.append(job)
            else:
                yield outcome if isinstance(outcome, Result) else job.failed(outcome)
        for suspect in suspects:
            for job, outcome in _outcomes(client, [suspect]):
                yield outcome if isinstance(outcome, Result) else job.failed(outcome)


def _outcomes(client: "Client", jobs: list[Job]) -> Iterator[tuple[Job, Result | Exception]]:
    """Submit the jobs, and yield each with its result, or with the error that Dask gave."""
    from distributed import as_completed

    futures = {client.submit(run_on_dask, job, pure=False): job for job in jobs}
    finished = as_completed(futures, loop=client.loop)
    while futures:
        _wait_for_one(client, finished, len(futures))
        future = next(finished)
        try:
            outcome = future.result()
        except Exception as error:
            outcome = error
        future.release()  # Or it would be computed again if its worker left.
        yield futures.pop(future), outcome


def _wait_for_one(client: "Client", finished: "as_completed", left: int) -> None:
    """Wait for a job to end, and say so if the cluster has no worker meanwhile."""
    warned, next_check = False, time.monotonic() + _WORKER_CHECK_SECONDS
    while not finished.has_ready():
        time.sleep(_POLL_SECONDS)
        if warned or time.monotonic() < next_check:
            continue
        next_check = time.monotonic() + _WORKER_CHECK_SECONDS
        if warned := _has_no_workers(client):
            warnings.warn(
                f"the cluster has no workers. Waiting for one, with {counted(left, 'run')} to do. "
                f"Start one with `dask worker {client.scheduler.address}`, or press Ctrl-C.",
                stacklevel=1,
            )


def _has_no_workers(client: "Client") -> bool:
    try:
        return client.status == "running" and not client.nthreads()
    except (OSError, RuntimeError):  # The scheduler is lost, and Dask will cancel the jobs.
        return False
