"""Linear and integer programs for HiGHS, built from blocks of NumPy indices."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from highspy import Highs, HighsLp

QUICK: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""Options for tiny programs that are solved very often, where HiGHS's extras take most time."""

# HiGHS looks at its clock only between steps, and on a large program one step can take seconds.
# So a program is begun only if there is a second left for this many of its matrix's entries.
_INTEGER_ENTRIES_A_SECOND = 20_000
_LINEAR_ENTRIES_A_SECOND = 300_000
_TINY_ENTRIES = 2_000  # A program this small is always worth a moment.
_MOMENT_SECONDS = 0.1


class ProgramResult(NamedTuple):
    """`values` is None if no solution was found, and `infeasible` says whether none exists."""

    values: FloatArray | None
    cost: float
    infeasible: bool


class Limits(NamedTuple):
    """When to stop with the best solution so far. With no limit of time, a solve repeats exactly.

    Attributes
    ----------
    gap, nodes
        The relative gap that is good enough, and the most nodes of branch and bound.
    seconds, deadline
        The first limits each solve. The second, a time by `time.monotonic()`, limits them all.
    interrupted, satisfied
        Either can end an integer program. The second is called only once there is a solution.
    """

    gap: float = 0.0
    nodes: int = 2**31 - 1
    seconds: float = math.inf
    interrupted: Callable[[], bool] | None = None
    satisfied: Callable[[], bool] | None = None
    deadline: float = math.inf

    def seconds_left(self) -> float:
        return max(min(self.seconds, self.deadline - time.monotonic()), 0.0)

    def over(self) -> bool:
        """Whether the time is up, or the user has interrupted."""
        return self.seconds_left() == 0 or bool(self.interrupted and self.interrupted())

    def share(self, share: float) -> "Limits":
        """The same limits, for a step that may take this share of the time that is left."""
        return self._replace(deadline=time.monotonic() + share * self.seconds_left())

    def allow(self, entries: int, *, whole: bool) -> bool:
        """Whether there is time to begin a program with so many entries in its matrix."""
        rate = _INTEGER_ENTRIES_A_SECOND if whole else _LINEAR_ENTRIES_A_SECOND
        return entries <= max(rate * self.seconds_left(), _TINY_ENTRIES)

    def stop(self, best_cost: float) -> bool:
        """Whether a callback ends the solve. `best_cost` is infinite until there is a solution."""
        callbacks = [self.interrupted, self.satisfied if math.isfinite(best_cost) else None]
        return any(callback() for callback in callbacks if callback)


class Program:
    """A minimisation over non-negative variables, of which those marked `whole` are integers.

    `variables` and `constraints` return arrays of indices. `add` broadcasts those against each
    other, so that one call fills a whole family of constraints.
    """

    def __init__(self) -> None:
        # Each list holds blocks, whose rows are as follows.
        self._columns: list[FloatArray] = []  # The cost, the upper bound, and 1 for an integer.
        self._bounds: list[FloatArray] = []  # The lower and the upper bound of a constraint.
        self._entries: list[IntArray | FloatArray] = []  # The row, the variable and the weight.
        self._width = self._height = 0

    def variables(
        self, cost: ArrayLike, upper: ArrayLike = np.inf, whole: ArrayLike = False
    ) -> IntArray:
        """New variables in the shape of the broadcast arguments. Returns their indices."""
        block = np.array(np.broadcast_arrays(cost, upper, whole), float)
        self._columns.append(block.reshape(3, -1))
        self._width += (size := block[0].size)
        return np.arange(self._width - size, self._width).reshape(block.shape[1:])

    def constraints(self, lower: ArrayLike, upper: ArrayLike) -> IntArray:
        """New empty rows in the shape of the broadcast bounds. Returns their indices."""
        block = np.array(np.broadcast_arrays(lower, upper), float)
        self._bounds.append(block.reshape(2, -1))
        self._height += (size := block[0].size)
        return np.arange(self._height - size, self._height).reshape(block.shape[1:])

    def add(self, rows: ArrayLike, variables: ArrayLike, weight: ArrayLike = 1.0) -> None:
        """Add `weight * variable` to each row, with all three broadcast together."""
        self._entries.append(np.array(np.broadcast_arrays(rows, variables, weight)).reshape(3, -1))

    def solve(self, limits: Limits = Limits(), **options: bool | float | str) -> ProgramResult:  # noqa: B008
        """Solve within the `limits`, with any further `options` of HiGHS."""
        import highspy

        entries = sum(block.shape[1] for block in self._entries)
        if not limits.allow(entries, whole=any(block[2].any() for block in self._columns)):
            return ProgramResult(None, math.inf, False)
        highs, model = highspy.Highs(), self._model()
        options |= {"mip_rel_gap": limits.gap, "mip_max_nodes": limits.nodes}
        seconds = max(float(limits.seconds_left()), _MOMENT_SECONDS)
        options |= {"output_flag": False, "time_limit": seconds}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if limits.interrupted or limits.satisfied:
            highs.cbMipInterrupt.subscribe(
                lambda event: event.interrupt(limits.stop(event.data_out.mip_primal_bound))
            )
        highs.passModel(model)
        run_on_one_thread(highs)
        return _result(highs)

    def _model(self) -> "HighsLp":
        import highspy
        from scipy import sparse

        cost, upper, whole = np.hstack(self._columns)
        rows, variables, weights = np.hstack(self._entries)
        where = (rows.astype(int), variables.astype(int))
        matrix = sparse.csc_array((weights.astype(float), where), (self._height, self._width))
        matrix.eliminate_zeros()
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self._width, self._height
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, np.zeros(self._width), upper
        model.row_lower_, model.row_upper_ = np.hstack(self._bounds)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if whole.any():
            kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
            model.integrality_ = [kinds[int(each)] for each in whole]
        return model


def _result(highs: "Highs") -> ProgramResult:
    import highspy

    info, statuses = highs.getInfo(), highspy.HighsModelStatus
    if info.primal_solution_status == int(highspy.kSolutionStatusFeasible):
        values = np.array(highs.getSolution().col_value)
        return ProgramResult(values, info.objective_function_value, infeasible=False)
    # Every program here is bounded, so "unbounded or infeasible" is infeasible too.
    proven = highs.getModelStatus() in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible)
    return ProgramResult(None, math.inf, infeasible=proven)


def run_on_one_thread(highs: "Highs") -> None:
    """Solve with one thread, which gives the same answer on any machine.

    HiGHS keeps a scheduler for each thread that calls it. The first solve fixes the scheduler's
    size, and a later one that asks for another size fails. So we call from a thread of our own,
    and the user's models neither bind ours nor are bound by them.
    """

    def run() -> None:
        try:
            highs.run()
            highs.resetGlobalScheduler(False)  # Left to the thread's end, this can hang on Windows.
        finally:
            ended.set()

    highs.setOptionValue("threads", 1)
    ended = threading.Event()
    threading.Thread(target=run, name="HiGHS").start()
    try:
        ended.wait()
    except KeyboardInterrupt:  # Python would abort if it shut down while HiGHS runs.
        while not ended.is_set():
            with suppress(KeyboardInterrupt):
                ended.wait()
        raise


keep_old_names(__name__)
