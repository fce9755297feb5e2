"""The rows of text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike
from irp_gym.readers.sheets.cells import ROWS_IN_A_BATCH, Batch

DELIMITERS = ",;\t|"
_LONG_LINE_BYTES = 2**18  # Twice the longest cell that the csv module takes.
_LINE_BREAK = re.compile(r"\r\n?|\n")


class QuoteError(InputError):
    """The text cannot be split into rows, at least with this delimiter."""


class DelimitedText:
    """A text that can be split into rows by any of the `DELIMITERS`."""

    def __init__(self, text: str, path: PathLike, most_columns: int) -> None:
        self._utf8 = text.encode(errors="replace")  # A StringIO would take four bytes a letter.
        self._path, self._most_columns = path, most_columns
        self._check_long_lines()

    def batches(self, delimiter: str) -> Iterator[Batch]:
        """The rows. Those before a bad quote are handed over before it is reported."""
        stream = io.TextIOWrapper(io.BytesIO(self._utf8), "utf-8", newline="")
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
        line = 1
        while True:
            rows: list[list[str]] = []
            is_broken = False
            try:
                rows.extend(islice(reader, ROWS_IN_A_BATCH))
            except csv.Error:
                is_broken = True
            self._check_width(max(map(len, rows), default=0))
            starts: Sequence[int] = range(line, line + len(rows) + 1)
            if reader.line_num >= starts[-1]:  # Some cell holds a line break.
                starts = _starts_of_valid_rows(rows, line, delimiter)
            if valid := rows[: len(starts) - 1]:
                yield Batch(starts[:-1], valid)
            line = starts[-1]
            if is_broken or len(valid) < len(rows):
                fault = "a quote is not closed, or a cell is huge."
                raise QuoteError(f"{self._path}: line {line}: {fault}")
            if not rows:
                return

    def _check_long_lines(self) -> None:
        """Refuse a line of very many cells before the csv module makes a list of them."""
        for start in range(0, len(self._utf8) - _LONG_LINE_BYTES, _LONG_LINE_BYTES):
            part = self._utf8[start : start + _LONG_LINE_BYTES]
            if b"\n" not in part and b"\r" not in part:
                self._check_width(max(part.count(each.encode()) for each in DELIMITERS))

    def _check_width(self, cells: int) -> None:
        check_size(f"{self._path}: columns", cells, self._most_columns, "Use fewer.")


def _starts_of_valid_rows(rows: list[list[str]], line: int, delimiter: str) -> list[int]:
    """The line on which each row starts, and then the next one, as far as quotes are closed."""
    starts = [line]
    for row in rows:
        breaks = len(_LINE_BREAK.findall(" ".join(row)))
        if breaks and _swallows_rows(row, delimiter):
            break
        starts.append(starts[-1] + 1 + breaks)
    return starts


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether an unclosed quote seems to have taken later rows into one of this row's cells.

    A cell may have several lines, as an address does. But a line with numbers on both sides of a
    delimiter looks like a row of the table.
    """
    return any(
        delimiter in text and re.search(rf"\d\s*{re.escape(delimiter)}\S*\d", text)
        for cell in row
        for text in cell.splitlines()[1:]
    )
