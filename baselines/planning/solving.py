"""Planning a deterministic instance within a time limit."""

import math
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from baselines.planning.deterministic import Programs
from baselines.planning.plan import Plan, Planning
from baselines.planning.program import Limits
from irp_gym.errors import InputError
from irp_gym.files import PathLike
from irp_gym.fleet.deterministic import DeterministicInstance
from irp_gym.fleet.formats import read_field_file
from irp_gym.interrupts import deferred_interrupt

_PHASE_ONE, _PHASE_TWO = 0.1, 0.02  # Their shares of the time.
_LOADING_SECONDS = 0.7  # To load the compiled search.


def plan(
    instance: PathLike | DeterministicInstance,
    seconds: float = 30,
    *,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
) -> Planning:
    """Plan a DIMACS or Archetti file by the two-phase method, and improve that by a search.

    Ctrl-C ends the search and returns the best plan so far. An instance with no feasible plan
    raises an `InputError` that says so. `progress` gets the share of the time used, and the
    best cost.
    """
    began = time.monotonic()
    if not 0 < seconds < math.inf:
        raise InputError(f"seconds must be above 0 and finite, not {seconds}.")
    loaded = instance if isinstance(instance, DeterministicInstance) else read_field_file(instance)
    if not isinstance(loaded, DeterministicInstance):
        raise InputError(f"{instance}: its usage is random. Use `irp evaluate` with a planner.")
    programs, deadline = Programs(loaded), began + seconds
    programs.check_plainly_feasible()

    with deferred_interrupt() as interrupted, _compiling() as compiled:

        def carry_on(best: Plan) -> bool:
            if progress:
                progress(min((time.monotonic() - began) / seconds, 1), best.cost)
            return not interrupted.is_set()

        first, method = _first_plan(programs, seconds, deadline, interrupted.is_set, compiled)
        best, latest_start = first, deadline - _LOADING_SECONDS
        while not compiled() and time.monotonic() < latest_start and carry_on(best):
            time.sleep(0.02)
        if compiled() and carry_on(best):
            from baselines.planning.search import Search, compile_search

            compile_search()
            search = Search(programs, first, seed)
            search.run(deadline, carry_on)
            best = search.best
        elif not interrupted.is_set():
            warnings.warn(
                "no time was left for the search, which compiles on first use.", stacklevel=2
            )
    return Planning(first, method, best, time.monotonic() - began, interrupted.is_set())


def _first_plan(
    programs: Programs,
    seconds: float,
    deadline: float,
    interrupted: Callable[[], bool],
    compiled: Callable[[], bool],
) -> tuple[Plan, str]:
    """Phase I gets its share of the time, and more while it has no plan or the search compiles."""
    soonest = time.monotonic() + _PHASE_ONE * seconds
    limits = Limits(
        gap=1e-4,
        seconds=seconds / 2,
        interrupted=interrupted,
        satisfied=lambda: time.monotonic() > soonest and compiled(),
    )
    first, method = programs.two_phase(limits), "two-phase"
    if first is None:  # Even after Ctrl-C, a moment more is worth it to have a plan at all.
        grace = time.monotonic() + 2
        limits = Limits(
            seconds=max(deadline, grace) - time.monotonic(),
            interrupted=lambda: interrupted() and time.monotonic() > grace,
        )
        first, method = programs.any_plan(limits), "feasibility"
    if first is None:
        raise InputError("no plan was found in time, nor was one ruled out. Give more seconds.")
    return programs.reroute(
        first, 500, 0 if interrupted() else min(_PHASE_TWO * seconds, 2)
    ), method


@contextmanager
def _compiling() -> Iterator[Callable[[], bool]]:
    """Fill Numba's cache in another process, which unlike a compiler here can be stopped.

    Yields a function that says whether the search is ready.
    """
    if (loaded := sys.modules.get("baselines.planning.annealing")) and loaded.anneal.signatures:
        yield lambda: True
        return
    code = "from baselines.planning.search import compile_search; compile_search()"
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdout=quiet, stderr=quiet
    ) as process:
        try:
            yield lambda: process.poll() is not None
        finally:
            process.kill()
