"""A linear program that changes between solves, each of which starts from the last one's basis."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from baselines.planning.program import run_on_one_thread
from irp_gym.helpers.arrays import FloatArray, IntArray

_DEVEX = 1  # HiGHS's default pricing rule takes long to set up again after every change.


class Optimum(NamedTuple):
    """`values` and `reduced_costs` are by column, and `sums` and `duals` by row."""

    cost: float
    values: FloatArray
    reduced_costs: FloatArray
    sums: FloatArray
    duals: FloatArray


class GrowingProgram:
    """A minimisation over non-negative variables. Deleting a row or a column renumbers the rest."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # Its own annotations refuse our arrays' types.
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def add_rows(self, lower: FloatArray, upper: FloatArray, entries: sparse.sparray) -> None:
        rows = sparse.csr_array(entries)
        self._highs.addRows(
            len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def add_columns(
        self, costs: FloatArray, entries: sparse.sparray, upper: FloatArray | float = np.inf
    ) -> None:
        columns, zeros = sparse.csc_array(entries), np.zeros(len(costs))
        matrix = columns.nnz, columns.indptr, columns.indices, columns.data
        self._highs.addCols(len(costs), costs, zeros, zeros + upper, *matrix)

    def delete(self, rows: IntArray, columns: IntArray) -> None:
        self._highs.deleteRows(len(rows), rows)
        self._highs.deleteCols(len(columns), columns)

    def solve(self, seconds: float) -> Optimum | None:
        """The optimum, or None if it was not found in time."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        run_on_one_thread(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found = highs.getSolution()
        parts = found.col_value, found.col_dual, found.row_value, found.row_dual
        return Optimum(highs.getObjectiveValue(), *map(np.array, parts))
