"""What a worker does to run a user's method as the user's own process would."""

import faulthandler
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

from agents.own_code.importing import OwnCode
from agents.sweep.jobs import Job, run_job
from agents.sweep.results import Result

_COMMAND = (
    "import sys; from agents.sweep.workers import _run_job_in_folder; "
    "_run_job_in_folder(*sys.argv[1:])"
)
_WATCH_SECONDS = 0.2  # How often to look whether a job is cancelled, or its worker is gone.
_imported: OwnCode | None = None  # The user's code that this process imported last.


def run_in_pool(job: Job, caller: int, folder: Path) -> Result:
    """Run a job for the process `caller`, which works in `folder`.

    joblib keeps its workers from one benchmark to the next, and with one worker it uses the
    caller's own process.
    """
    global _imported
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
    """Run a job on a Dask worker, with a new process for a user's method.

    There are two reasons for that process. A Dask worker may start no `multiprocessing` children,
    which the method may need. And if the method killed the worker, Dask would hand the job to one
    worker after another.

    The two processes talk through files in a temporary folder: `job` and `result` are pickles, and
    `crash` gets the traceback of a fatal error.
    """
    if job.code is None:
        return run_job(job)
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        code = job.code.unpacked(folder / "code")
        (folder / "job").write_bytes(pickle.dumps(replace(job, code=code)))
        (folder / "crash").touch()
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _COMMAND, name, str(os.getpid())],
            cwd=code.data_folder,
            stdin=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        status = _wait_unless_cancelled(process)
        if (folder / "result").exists():
            return pickle.loads((folder / "result").read_bytes())
        death = RuntimeError(f"its process died, with exit status {status}")
        death.add_note((folder / "crash").read_text(errors="replace"))
        return job.failed(death)


def _wait_unless_cancelled(process: "subprocess.Popen[bytes]") -> int:
    """The process's exit status. It is killed once nobody waits for its job, as after Ctrl-C."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    while True:
        try:
            return process.wait(_WATCH_SECONDS)
        except subprocess.TimeoutExpired:
            if task.state == "cancelled":
                process.kill()


def _run_job_in_folder(name: str, worker: str) -> None:
    """The new process: run the job in the folder `name`, and leave the result there."""
    folder = Path(name)
    if os.name == "posix":  # Only there does a process see that its parent is gone.
        threading.Thread(target=_exit_with_worker, args=[int(worker), folder], daemon=True).start()
    with (folder / "crash").open("w") as crash:
        faulthandler.enable(crash)
        job = pickle.loads((folder / "job").read_bytes())
        job.code.import_afresh()
        (folder / "draft").write_bytes(pickle.dumps(run_job(job)))
        (folder / "draft").replace(folder / "result")
        faulthandler.disable()


def _exit_with_worker(worker: int, folder: Path) -> None:
    """Tidy up and exit if the worker is lost, since Dask then runs the job elsewhere."""
    while os.getppid() == worker:
        time.sleep(_WATCH_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
