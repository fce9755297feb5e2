"""Amounts and levels in percent, which are shares of their tank."""

from contextlib import suppress
from typing import cast

import numpy as np

from irp_gym.helpers.arrays import BoolArray, FloatArray
from irp_gym.readers.logs import headings
from irp_gym.readers.logs.tanks import Grouping
from irp_gym.readers.sheets.numbers import is_percentage
from irp_gym.readers.sheets.reader import Column

_OVERFULL = 1.5  # A gauge may read somewhat past full, but bare numbers beyond this are percent.


def as_shares(
    column: Column, values: FloatArray, tanks: Grouping, labels: list[Column]
) -> tuple[FloatArray, frozenset[str]]:
    """The `values` with all percentages as shares, and the names of the tanks that have them.

    The percent sign may be in the cell, in the heading, or in a column of units among the
    `labels`. The values have shape (rows,).
    """
    signed = _has_sign(column)  # These were read as shares already.
    marked = np.full(len(values), headings.is_percent(column.heading))
    for units in labels:
        if headings.is_units(units.heading):
            marked |= [str(cell).strip() in ("%", "percent") for cell in units.cells]
    if (values[bare := marked & ~signed] > _OVERFULL).any():
        values = np.where(bare, np.round(values / 100, 12), values)
    in_percent = signed | marked
    tanks_in_percent = np.unique(tanks.codes[in_percent & (tanks.codes >= 0)])
    if (odd := np.isin(tanks.codes, tanks_in_percent) & ~in_percent & (values > 0)).any():
        fault = "is not a percentage, as its tank's other rows are. Write them all in one measure."
        raise column.fault_at(int(odd.argmax()), fault)
    return values, frozenset(tanks.names[at] for at in tanks_in_percent)


def _has_sign(column: Column) -> BoolArray:
    with suppress(TypeError):  # Most columns are text with no such sign, which one sweep shows.
        if "%" not in "".join(cast("list[str]", column.cells)):
            return np.zeros(len(column.cells), bool)
    return np.fromiter(map(is_percentage, column.cells), bool, len(column.cells))
