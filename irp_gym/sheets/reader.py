"""The one reader of tables. It finds the delimiter and the header, and hands out columns."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, islice
from operator import itemgetter
from typing import Any

from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.files import PathLike, decode, read_bytes
from irp_gym.sheets.cells import Percentage as Percentage
from irp_gym.sheets.cells import Rows, Unreadable
from irp_gym.sheets.workbook import Limits, Workbook

MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
_ROWS_TO_SAMPLE = 300
_ROWS_IN_A_BATCH = 256  # Few enough to be freed before the garbage collector looks at them.
_LONG_LINE_BYTES = 2**20
_INVISIBLE = dict.fromkeys([0, 0x200B, 0xFEFF])
_DELIMITERS = ",;\t|"
_SPACES = " \t\r\n\xa0\x1a"


class _BadQuote(InputError):
    pass


@dataclass(frozen=True)
class Spelling:
    """What a user may have to say where a file is ambiguous."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ",".
    dates: str | None = None  # "day-first", "month-first" or "year-first".
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")
        if self.dates is not None:
            check_choice("order of dates", self.dates, ("day-first", "month-first", "year-first"))


@dataclass(frozen=True)
class Column:
    """Cells are text, or from a workbook, numbers and dates too. An empty one is ""."""

    sheet: "Sheet"
    heading: str
    cells: list[Any]
    lines: list[int]

    def fault(self, cell: Any, what: str) -> InputError:
        """An error about the first place where `cell` stands."""
        return self.fault_at(self.cells.index(cell), what)

    def fault_at(self, row: int, what: str) -> InputError:
        """An error about the cell in a row, counted from 0."""
        place = f"line {self.lines[row]}, column {self.heading!r}"
        return InputError(f"{self.sheet.path}: {place}: {str(self.cells[row])[:40]!r} {what}")

    def check_readable(self) -> None:
        """Refuse a workbook's cell whose value cannot be known."""
        if self.sheet.delimiter is None:
            _check_readable(self.cells, self.sheet.path)


def _check_readable(cells: Iterable[Any], path: PathLike) -> None:
    for cell in cells:
        if isinstance(cell, Unreadable):
            raise InputError(f"{path}: {cell.fault}")


def words(heading: Any) -> str:
    """A heading as plain words: `tankLevel`, `Tank_Level` and `TANK LEVEL (gal)` are alike."""
    text = re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", " ", str(heading)[:200])
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def as_text(cell: Any) -> str:
    """A cell that names something, without stray spaces or a spreadsheet's quoting."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    return re.sub(r"""^'(?=[-=+@])|^="(.*)"$""", r"\1", text)


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # The second is the old xls.


class Sheet:
    """A table whose header is the row, near the top, with the most headings that are `known`.

    Attributes
    ----------
    sample
        The first rows under the header.
    delimiter
        None for a workbook.
    """

    def __init__(
        self,
        path: PathLike,
        known: Callable[[str], bool],
        spelling: Spelling,
        data: bytes | None = None,
    ) -> None:
        self.path, self.spelling = path, spelling
        data = read_bytes(path) if data is None else data
        readings = (
            _workbook(data, path, spelling) if is_workbook(data) else _text(data, path, spelling)
        )
        found = {name: _header(rows(), known) for name, rows in readings.items()}
        best = max(found, key=lambda name: found[name][0])
        score, self._header_line, header, self.sample = found[best]
        if not header:
            raise InputError(f"{path}: holds no table.")
        _check_readable(header, path)
        self.headings = [str(cell).strip() for cell in header]
        if (
            is_workbook(data)
            and len(rivals := [n for n in found if found[n][0] >= max(score, 1)]) > 1
        ):
            raise InputError(f"{path}: has such a table in {rivals}. Choose one with --sheet.")
        self.delimiter, self._rows = None if is_workbook(data) else best, readings[best]

    def columns(self, wanted: Iterable[int], most_rows: int = MAX_ROWS) -> dict[int, Column]:
        """Read the table, keeping the `wanted` columns. Empty rows and repeated headers go."""
        kept: dict[int, list[Any]] = {at: [] for at in wanted}
        lines: list[int] = []
        shared: dict[int, dict[str, str]] = {at: {} for at in kept if self._repeats_itself(at)}
        for numbers, rows in self._batches(key=next(iter(kept), 0)):
            check_size(f"{self.path}: rows", len(lines) + len(rows), most_rows, "Split the file.")
            lines += numbers
            for at, cells in kept.items():
                new = list(map(itemgetter(at), rows))
                cells += map(shared[at].setdefault, new, new) if at in shared else new
        return {at: Column(self, self.headings[at], cells, lines) for at, cells in kept.items()}

    def sample_of(self, at: int) -> list[Any]:
        """The filled cells among a column's first rows."""
        return [row[at] for row in self.sample if at < len(row) and not _is_blank([row[at]])]

    def _repeats_itself(self, at: int) -> bool:
        """Whether a column is of few distinct texts, which are then stored only once each."""
        cells = self.sample_of(at)
        return self.delimiter is not None and len(set(cells)) < len(cells) / 2

    def _batches(self, key: int) -> Iterator[tuple[Sequence[int], Sequence[Sequence[Any]]]]:
        """Line numbers and rows, some at a time. The `key` column shows which rows to look into."""
        width, not_data = len(self.headings), {"", self.headings[key]}
        body = dropwhile(lambda numbered: numbered[0] <= self._header_line, self._rows())
        while batch := list(islice(body, _ROWS_IN_A_BATCH)):
            numbers, rows = zip(*batch, strict=True)
            is_tidy = set(map(len, rows)) == {width} and not_data.isdisjoint(
                [str(row[key]).strip(_SPACES) for row in rows]
            )
            if not is_tidy:
                full = {line: self._to_width(line, row) for line, row in batch}
                numbers = tuple(line for line, row in full.items() if self._is_data(row, key))
                rows = tuple(full[line] for line in numbers)
            yield numbers, rows

    def _to_width(self, line: int, row: Sequence[Any]) -> Sequence[Any]:
        if len(row) == (width := len(self.headings)):
            return row
        if self.delimiter and not _is_blank(row[width:]) and not _is_comment(row):
            raise InputError(
                f"{self.path}: line {line}: has more cells than the header's {width}. "
                f"Put quotes round any cell that holds {self.delimiter!r}."
            )
        return [*row, *[""] * width][:width]

    def _is_data(self, row: Sequence[Any], key: int) -> bool:
        cell = str(row[key]).strip(_SPACES)
        return cell != self.headings[key] if cell else not _is_blank(row)


def _is_blank(row: Sequence[Any]) -> bool:
    return not any(str(cell).strip(_SPACES) for cell in row)


def _is_comment(row: Sequence[Any]) -> bool:
    return str(row[0]).startswith("# ")


def _header(
    rows: Rows, known: Callable[[str], bool]
) -> tuple[float, int, list[Any], list[Sequence[Any]]]:
    """The best row's score, line and cells, and the rows after it."""
    top: list[tuple[int, Sequence[Any]]] = []
    # A fault may only mean that this delimiter is the wrong one. If not, `columns` meets it again.
    with suppress(_BadQuote):
        for line, row in islice(rows, 100 * _ROWS_TO_SAMPLE):
            if not _is_blank(row):
                top.append((line, row))
            if len(top) == _ROWS_TO_SAMPLE:
                break
    if not top:
        return 0, 0, [], []
    scores = [
        len({w for cell in row if known(w := words(cell))})
        + sum(cell != "" for cell in row) / 10_000
        for _, row in top[:50]
    ]
    at = scores.index(max(scores))
    line, row = top[at]
    header = list(row)
    while _is_blank(header[-1:]):
        header.pop()
    return scores[at], line, header, [row for _, row in top[at + 1 :]]


def _text(data: bytes, path: PathLike, spelling: Spelling) -> dict[str, Callable[[], Rows]]:
    """One way to read the text for each delimiter."""
    utf8 = decode(data, path, spelling.encoding).encode(errors="replace")
    _check_long_lines(utf8, path)

    def reading(delimiter: str) -> Callable[[], Rows]:
        def rows() -> Rows:
            stream = io.TextIOWrapper(io.BytesIO(utf8), "utf-8", newline="")
            reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
            line = 1
            try:
                for row in reader:
                    if len(row) > MAX_COLUMNS:
                        check_size(f"{path}: columns", len(row), MAX_COLUMNS, "Use fewer.")
                    if reader.line_num > line and _swallows_rows(row, delimiter):
                        raise csv.Error
                    yield line, row
                    line = reader.line_num + 1
            except csv.Error:
                raise _BadQuote(
                    f"{path}: line {line}: a quote is not closed, or a cell is huge."
                ) from None

        return rows

    return {delimiter: reading(delimiter) for delimiter in _DELIMITERS}


def _check_long_lines(utf8: bytes, path: PathLike) -> None:
    """Refuse a line of very many cells before the CSV reader makes a list of them."""
    for start in range(0, len(utf8) - _LONG_LINE_BYTES, _LONG_LINE_BYTES):
        part = utf8[start : start + _LONG_LINE_BYTES]
        if b"\n" not in part and b"\r" not in part:
            cells = max(part.count(delimiter.encode()) for delimiter in _DELIMITERS)
            check_size(f"{path}: columns", cells, MAX_COLUMNS, "Use fewer.")


def _swallows_rows(row: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like rows of the table, and not like an address."""
    return any(
        delimiter in text and re.search(rf"\d\s*{re.escape(delimiter)}\S*\d", text)
        for cell in row
        for text in cell.splitlines()[1:]
    )


def _workbook(data: bytes, path: PathLike, spelling: Spelling) -> dict[str, Callable[[], Rows]]:
    """One way to read the workbook for each visible sheet."""
    book = Workbook(data, path, Limits(MAX_UNPACKED_BYTES, MAX_ROWS, MAX_COLUMNS))
    return {title: partial(book.rows, title) for title in book.titles(spelling.sheet)}
