"""What the readers of text and of workbooks hand over: rows in batches, and special cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import NamedTuple, TypeAlias

ROWS_IN_A_BATCH = 128  # Few enough to be freed before the garbage collector looks at them.


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be known. It is an error only if its column is needed."""

    fault: str


Cell: TypeAlias = str | float | date | time | timedelta | Unreadable
"""A cell of a text file is always a `str`. An empty cell is "" in a workbook too."""

Rows: TypeAlias = Iterator[tuple[int, Sequence[Cell]]]
"""Each row's line number, and its cells."""


class Batch(NamedTuple):
    """Some rows and their line numbers. Tidy rows are handled a batch at a time, for speed."""

    lines: Sequence[int]
    rows: Sequence[Sequence[Cell]]

    def numbered(self) -> Rows:
        return zip(self.lines, self.rows, strict=True)


class Percentage(float):
    """A share that a workbook shows as a percentage."""


class Money(float):
    """A number that a workbook shows with a currency sign."""


class Merged(float):
    """A number that is repeated from the row above, because the two cells are merged."""
