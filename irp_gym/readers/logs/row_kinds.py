"""Columns that sort a log's rows into kinds, such as a status.

No rule can tell which kinds should count. So the user may choose some, and is told of each such
column whose kinds all count.
"""

import shlex
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from irp_gym.errors import check_choice
from irp_gym.helpers.arrays import BoolArray
from irp_gym.readers.sheets.cells import Cell
from irp_gym.readers.sheets.reader import Column, as_text

_MOST_KINDS = 20
_KINDS_IN_A_WARNING = 4


def rows_of_kinds(column: Column, kinds: Iterable[Cell]) -> BoolArray:
    """Which rows have one of the `kinds` in this `column`. Letter case does not count."""
    column.check_readable()
    texts = {cell: as_text(cell).casefold() for cell in set(column.cells)}
    wanted = [as_text(kind).casefold() for kind in kinds]
    for kind in wanted or ["(none given)"]:
        check_choice(f"value of {column.heading!r}", kind, set(texts.values()))
    return np.array([texts[cell] in wanted for cell in column.cells])


def with_rows(column: Column, keep: BoolArray) -> Column:
    cells, lines = list(compress(column.cells, keep)), list(compress(column.lines, keep))
    return replace(column, cells=cells, lines=lines)


def warn_of_kinds(column: Column) -> None:
    """Name an unused column if it has a few kinds of row, or one kind with some exceptions."""
    counts = Counter(column.cells)
    has_few = len(counts) <= min(_MOST_KINDS, len(column.cells) / 2)
    if len(counts) == 1 or not (has_few or max(counts.values()) > len(column.cells) / 2):
        return
    kinds = [(as_text(cell)[:30], rows) for cell, rows in counts.most_common(_KINDS_IN_A_WARNING)]
    shown = ", ".join(f"{kind!r} ({rows:,})" for kind, rows in kinds)
    more = f" and {len(counts) - len(kinds):,} more" if len(counts) > len(kinds) else ""
    option = shlex.quote(f"{column.heading}={kinds[0][0]}")
    warnings.warn(
        f"{column.sheet.path}: {column.heading!r} is not used, so rows of all its kinds count: "
        f"{shown}{more}. If only some should, name each, as in --only {option}.",
        stacklevel=4,
    )
