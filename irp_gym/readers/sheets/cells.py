"""What the readers of text and of workbooks hand over: rows in batches, and special cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # Each row's line number, and its cells.

ROWS_IN_A_BATCH = 128  # Few enough to be freed before the garbage collector looks at them.


class Batch(NamedTuple):
    """Some rows and their line numbers. Tidy rows are handled a batch at a time, for speed."""

    lines: Sequence[int]
    rows: Sequence[Sequence[Any]]

    def numbered(self) -> Rows:
        return zip(self.lines, self.rows, strict=True)


class Percentage(float):
    """A share that a workbook shows as a percentage."""


class Money(float):
    """A number that a workbook shows with a currency sign."""


class Merged(float):
    """A number that is repeated from the row above, because the two cells are merged."""


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be known. It is an error only if its column is needed."""

    fault: str
