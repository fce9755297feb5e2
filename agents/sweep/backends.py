"""Where jobs run: on local cores or on a Dask cluster. Results come back as each one ends."""

from collections.abc import Iterator

from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky.process_executor import TerminatedWorkerError

from agents.sweep.jobs import Job, run_job
from agents.sweep.results import Result
from irp_gym.errors import InputError

_CONNECT_SECONDS = 10


def run_locally(jobs: list[Job], workers: int) -> Iterator[Result]:
    """If a process dies, the jobs that were under way are tried alone, to find the one at fault."""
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
                except TerminatedWorkerError:
                    yield job.failed(RuntimeError("its process died"))


def _in_processes(jobs: list[Job], workers: int) -> Iterator[Result]:
    parallel = Parallel(workers, batch_size=1, return_as="generator_unordered")
    return parallel(delayed(run_job)(job) for job in jobs)


def run_on_cluster(jobs: list[Job], address: str) -> Iterator[Result]:
    """Dask gives a lost worker's jobs to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install ".[cluster]" in a clone.') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error}).") from None
    with client:
        futures = {client.submit(run_job, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                result = future.result()
            except Exception as error:
                result = job.failed(error)
            future.release()  # Or it would be computed again if its worker left.
            yield result
