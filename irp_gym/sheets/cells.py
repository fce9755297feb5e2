"""The cells of a workbook that are more than plain numbers or text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # Each row's line number, and its cells.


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
