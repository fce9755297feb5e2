"""Calling a function in a new process, so that a crash or an endless loop harms nothing else.

The two processes talk through files in a temporary folder. `call` and `outcome` are pickles, and
`crash` gets the traceback of a fatal error, or of where the function was when its time ran out.
"""

import faulthandler
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import cloudpickle

from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike

T = TypeVar("T")

_COMMAND = "import sys; from irp_gym.helpers.processes import _answer; _answer(*sys.argv[1:])"
_WATCH_SECONDS = 0.1  # How often each process looks at the other.
# The new process keeps its own time, once it has started. If it fails to, it is killed this late.
_SPARE_SECONDS = 60
_SECONDS_TO_EXIT = 10  # A thread that the function left running could keep it alive for ever.
_LONGEST_LIMIT = 10**7


class ProcessFailed(RuntimeError):
    """The process ended with no outcome. A note holds any traceback."""


class TimeLimitExceeded(ProcessFailed):
    """The process was stopped at its time limit."""


def check_time_limit(seconds: float) -> None:
    if not 0 < seconds <= _LONGEST_LIMIT:
        raise InputError(
            f"the time limit must be above 0 and at most {_LONGEST_LIMIT:,} seconds, not {seconds}."
        )


def call_in_process(
    function: Callable[[], T],
    seconds: float | None = None,
    *,
    folder: PathLike | None = None,
    is_cancelled: Callable[[], bool] = lambda: False,
) -> T:
    """Return what `function` returns in a new process, or raise the `InputError` that it raises.

    The process works in `folder`, and any processes that it starts end with it. With a time limit
    its output is dropped, since an endless loop may print without end.
    """
    with tempfile.TemporaryDirectory(prefix="irp-gym-", ignore_cleanup_errors=True) as name:
        call, outcome, crash = (Path(name, each) for each in ("call", "outcome", "crash"))
        call.write_bytes(cloudpickle.dumps((function, seconds)))
        crash.touch()
        output = subprocess.DEVNULL if seconds else None
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _COMMAND, name, str(os.getpid())],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        deadline = time.monotonic() + (seconds or math.inf) + _SPARE_SECONDS
        try:
            while process.poll() is None and time.monotonic() < deadline and not is_cancelled():
                if outcome.exists():
                    deadline = min(deadline, time.monotonic() + _SECONDS_TO_EXIT)
                time.sleep(_WATCH_SECONDS)
        finally:
            _kill_with_its_children(process)
        if outcome.exists():
            if isinstance(result := pickle.loads(outcome.read_bytes()), InputError):
                raise result
            return result
        trace = crash.read_text(errors="replace")
        failure = ProcessFailed(f"its process died, with exit status {process.returncode}")
        if trace.startswith("Fatal Python error: "):  # Such as a segmentation fault.
            failure = ProcessFailed(f"{failure} ({trace.splitlines()[0].rpartition(': ')[2]})")
        if trace.startswith("Timeout") or time.monotonic() >= deadline:
            failure = TimeLimitExceeded(f"it was stopped at the time limit of {seconds:g} s")
        failure.add_note(trace)
        raise failure


def _kill_with_its_children(process: "subprocess.Popen[bytes]") -> None:
    if os.name == "posix":
        with suppress(ProcessLookupError, PermissionError):  # They have all ended.
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _answer(name: str, caller: str) -> None:
    """The new process: make the call that is in the folder `name`, and leave the outcome there."""
    folder = Path(name)
    if os.name == "posix":  # Only there does a process see that its parent is gone.
        threading.Thread(target=_end_with_caller, args=[int(caller), folder], daemon=True).start()
    with (folder / "crash").open("w") as crash:
        faulthandler.enable(crash)
        function, seconds = pickle.loads((folder / "call").read_bytes())
        if seconds:  # This timer works even while a library holds Python's lock.
            faulthandler.dump_traceback_later(seconds, file=crash, exit=True)
        try:
            outcome = function()
        except InputError as error:
            if error.__cause__:  # A pickle keeps an error's notes, but not its cause.
                error.add_note("".join(traceback.format_exception(error.__cause__)))
            outcome = error
        faulthandler.cancel_dump_traceback_later()
        (folder / "draft").write_bytes(pickle.dumps(outcome))
        (folder / "draft").replace(folder / "outcome")
        faulthandler.disable()


def _end_with_caller(caller: int, folder: Path) -> None:
    """Tidy up and exit if the caller is killed, since nobody then waits for the outcome."""
    while os.getppid() == caller:
        time.sleep(_WATCH_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)
