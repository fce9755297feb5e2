"""The one reader of tables. It finds the delimiter and the header, and hands out columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeAlias

from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.helpers.files import PathLike, decode, read_bytes
from irp_gym.readers.sheets.cells import Batch, Rows, Unreadable
from irp_gym.readers.sheets.cells import Percentage as Percentage
from irp_gym.readers.sheets.delimited import DELIMITERS, BadQuote, DelimitedText
from irp_gym.readers.sheets.workbook import Limits, Workbook

MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
_ROWS_TO_SAMPLE = 300
_MOST_SHARED_TEXTS = 20_000
_INVISIBLE = dict.fromkeys([0, 0x200B, 0xFEFF])
_SPACES = " \t\r\n\xa0\x1a"

_Reading: TypeAlias = Callable[[], Iterator[Batch]]


@dataclass(frozen=True)
class FileConventions:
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
        spelling: FileConventions,
        data: bytes | None = None,
    ) -> None:
        self.path, self.spelling = path, spelling
        data = read_bytes(path) if data is None else data
        readings = (
            _workbook(data, path, spelling) if is_workbook(data) else _text(data, path, spelling)
        )
        found = {name: _header(batches(), known) for name, batches in readings.items()}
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
        self.delimiter, self._batches = None if is_workbook(data) else best, readings[best]

    def columns(self, wanted: Iterable[int], most_rows: int = MAX_ROWS) -> dict[int, Column]:
        """Read the table, keeping the `wanted` columns. Empty rows and repeated headers go."""
        kept: dict[int, list[Any]] = {at: [] for at in wanted}
        lines: list[int] = []
        # Names and dates repeat, so each is stored once. A workbook's texts are shared already.
        shared: dict[int, dict[str, str]] = {at: {} for at in kept if self.delimiter}
        for batch in self._batches():
            numbers, rows = self._data_in(batch, key=next(iter(kept), 0))
            check_size(f"{self.path}: rows", len(lines) + len(rows), most_rows, "Split the file.")
            lines += numbers
            for at, cells in kept.items():
                new = list(map(itemgetter(at), rows))
                is_shared = at in shared and len(shared[at]) < _MOST_SHARED_TEXTS
                cells += map(shared[at].setdefault, new, new) if is_shared else new
        return {at: Column(self, self.headings[at], cells, lines) for at, cells in kept.items()}

    def sample_of(self, at: int) -> list[Any]:
        """The filled cells among a column's first rows."""
        return [row[at] for row in self.sample if at < len(row) and row[at] != ""]

    def _data_in(self, batch: Batch, key: int) -> Batch:
        """The batch's rows of data. Its `key` column shows quickly whether they all are."""
        lines, rows = batch
        if lines[0] > self._header_line and set(map(len, rows)) == {len(self.headings)}:
            keys = map(str.strip, map(str, map(itemgetter(key), rows)))
            if {"", self.headings[key]}.isdisjoint(keys):
                return batch
        body = {n: self._to_width(n, row) for n, row in batch.numbered() if n > self._header_line}
        data = {line: row for line, row in body.items() if self._is_data(row, key)}
        return Batch(list(data), list(data.values()))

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
    batches: Iterable[Batch], known: Callable[[str], bool]
) -> tuple[float, int, list[Any], list[Sequence[Any]]]:
    """The best row's score, line and cells, and the rows after it."""
    top: list[tuple[int, Sequence[Any]]] = []
    # A fault may only mean that this delimiter is the wrong one. If not, `columns` meets it again.
    with suppress(BadQuote):
        rows: Rows = chain.from_iterable(map(Batch.numbered, batches))
        for line, row in islice(rows, 100 * _ROWS_TO_SAMPLE):
            if not _is_blank(row):
                top.append((line, row))
            if len(top) == _ROWS_TO_SAMPLE:
                break
    if not top:
        return 0, 0, [], []
    scores = [_score(row, known) for _, row in top[:50]]
    at = scores.index(max(scores))
    line, row = top[at]
    header = list(row)
    while _is_blank(header[-1:]):
        header.pop()
    return scores[at], line, header, [row for _, row in top[at + 1 :]]


def _score(row: Sequence[Any], known: Callable[[str], bool]) -> float:
    """How like a header a row is. Data may have known words too, but it also has numbers."""
    headings = len({heading for cell in row if known(heading := words(cell))})
    has_numbers = any(str(cell)[:1].isdigit() for cell in row)
    tie_breaker = sum(cell != "" for cell in row) / 10_000
    return (headings / 2 if has_numbers else headings) + tie_breaker


def _text(data: bytes, path: PathLike, spelling: FileConventions) -> dict[str, _Reading]:
    """One way to read the text for each delimiter."""
    text = DelimitedText(decode(data, path, spelling.encoding), path, MAX_COLUMNS)
    return {delimiter: partial(text.batches, delimiter) for delimiter in DELIMITERS}


def _workbook(data: bytes, path: PathLike, spelling: FileConventions) -> dict[str, _Reading]:
    """One way to read the workbook for each visible sheet."""
    book = Workbook(data, path, Limits(MAX_UNPACKED_BYTES, MAX_ROWS, MAX_COLUMNS))
    return {title: partial(book.batches, title) for title in book.titles(spelling.sheet)}
