"""The one reader of tables. It finds the delimiter and the header, and hands out columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike, decode, is_workbook, looks_like_json, read_bytes
from irp_gym.readers.conventions import FileConventions
from irp_gym.readers.sheets.cells import Batch, Cell, Rows, Unreadable
from irp_gym.readers.sheets.cells import Percentage as Percentage
from irp_gym.readers.sheets.delimited import DELIMITERS, DelimitedText, QuoteError
from irp_gym.readers.sheets.workbook import Limits, Workbook

MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
LONGEST_HEADING = 200  # In characters. The rest is ignored, which keeps the searches quick.

# Looking at more of a file's top copes with odder files, but is done for each delimiter or sheet.
_ROWS_TO_SAMPLE = 300
_LINES_TO_SEARCH = 100 * _ROWS_TO_SAMPLE  # Blank lines count here, and not above.
_HEADER_CANDIDATES = 50
_FILLED_CELLS_PER_POINT = 10_000  # More than MAX_COLUMNS, so that filled cells only break ties.

_MOST_SHARED_TEXTS = 20_000  # A column with more distinct texts gains little from sharing them.
_INVISIBLE = dict.fromkeys([0, 0x200B, 0xFEFF])
_SPACES = " \t\r\n\xa0\x1a"

_RowSource: TypeAlias = Callable[[], Iterator[Batch]]
"""One way to read a file, by one delimiter or from one sheet. Each call starts at the top."""


@dataclass(frozen=True)
class Column:
    """The `cells` under one heading, with the line of the file on which each stands."""

    sheet: "Sheet"
    heading: str
    cells: list[Cell]
    lines: list[int]

    def fault(self, cell: Cell, what: str) -> InputError:
        """An error about the first row in which `cell` stands."""
        return self.fault_at(self.cells.index(cell), what)

    def fault_at(self, row: int, what: str) -> InputError:
        """An error about the cell in a row, counted from 0."""
        where = f"line {self.lines[row]}, column {self.heading!r}"
        return InputError(f"{self.sheet.path}: {where}: {str(self.cells[row])[:40]!r} {what}")

    def check_readable(self) -> None:
        """Refuse a workbook's cell whose value cannot be known."""
        if self.sheet.delimiter is None:
            _check_readable(self.cells, self.sheet.path)


def _check_readable(cells: Iterable[Cell], path: PathLike) -> None:
    for cell in cells:
        if isinstance(cell, Unreadable):
            raise InputError(f"{path}: {cell.fault}")


def words(heading: Cell) -> str:
    """A heading as plain words: `tankLevel`, `Tank_Level` and `TANK LEVEL (gal)` are alike."""
    text = re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", " ", str(heading)[:LONGEST_HEADING])
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def as_text(cell: Cell) -> str:
    """A cell that names something, without stray spaces or a spreadsheet's quoting."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = " ".join(unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).split())
    return re.sub(r"""^'(?=[-=+@])|^="(.*)"$""", r"\1", text)


def name_key(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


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
        find_sources = _workbook_sources if is_workbook(data) else _text_sources
        sources = find_sources(data, path, spelling)
        headers = {name: _find_header(batches(), known) for name, batches in sources.items()}
        best = max(headers, key=lambda name: headers[name].score)
        header = headers[best]
        if not header.cells:
            raise InputError(f"{path}: holds no table.")
        _check_readable(header.cells, path)
        if is_workbook(data):
            rivals = [name for name in headers if headers[name].score >= max(header.score, 1)]
            if len(rivals) > 1:
                raise InputError(f"{path}: has such a table in {rivals}. Choose one with --sheet.")
        self.headings = [str(cell).strip() for cell in header.cells]
        self.sample = header.rows_below
        self.delimiter = None if is_workbook(data) else best
        self._header_line = header.line
        self._batches = sources[best]

    def columns(self, wanted: Iterable[int], most_rows: int = MAX_ROWS) -> dict[int, Column]:
        """The `wanted` columns by position, without empty rows and repeats of the header."""
        kept: dict[int, list[Cell]] = {at: [] for at in wanted}
        lines: list[int] = []
        # Names and dates repeat, so each is stored once. A workbook's texts are shared already.
        shared: dict[int, dict[Cell, Cell]] = {at: {} for at in kept if self.delimiter}
        for batch in self._batches():
            numbers, rows = self._data_in(batch, key=next(iter(kept), 0))
            check_size(f"{self.path}: rows", len(lines) + len(rows), most_rows, "Split the file.")
            lines += numbers
            for at, cells in kept.items():
                new = list(map(itemgetter(at), rows))
                is_shared = at in shared and len(shared[at]) < _MOST_SHARED_TEXTS
                cells += map(shared[at].setdefault, new, new) if is_shared else new
        return {at: Column(self, self.headings[at], cells, lines) for at, cells in kept.items()}

    def sample_of(self, at: int) -> list[Cell]:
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

    def _to_width(self, line: int, row: Sequence[Cell]) -> Sequence[Cell]:
        if len(row) == (width := len(self.headings)):
            return row
        if self.delimiter and not _is_blank(row[width:]) and not _is_comment(row):
            raise InputError(
                f"{self.path}: line {line}: has more cells than the header's {width}. "
                f"Put quotes round any cell that holds {self.delimiter!r}."
            )
        return [*row, *[""] * width][:width]

    def _is_data(self, row: Sequence[Cell], key: int) -> bool:
        cell = str(row[key]).strip(_SPACES)
        return cell != self.headings[key] if cell else not _is_blank(row)


def _is_blank(row: Sequence[Cell]) -> bool:
    return not any(str(cell).strip(_SPACES) for cell in row)


def _is_comment(row: Sequence[Cell]) -> bool:
    return str(row[0]).startswith("# ")


class _Header(NamedTuple):
    score: float
    line: int
    cells: list[Cell]
    rows_below: list[Sequence[Cell]]


def _find_header(batches: Iterable[Batch], known: Callable[[str], bool]) -> _Header:
    """The row near the top that is most like a header. It has no cells if there are no rows."""
    top: list[tuple[int, Sequence[Cell]]] = []
    # A fault may only mean that this delimiter is the wrong one. If not, `columns` meets it again.
    with suppress(QuoteError):
        rows: Rows = chain.from_iterable(map(Batch.numbered, batches))
        for line, row in islice(rows, _LINES_TO_SEARCH):
            if not _is_blank(row):
                top.append((line, row))
            if len(top) == _ROWS_TO_SAMPLE:
                break
    if not top:
        return _Header(0, 0, [], [])
    scores = [_header_score(row, known) for _, row in top[:_HEADER_CANDIDATES]]
    at = scores.index(max(scores))
    line, row = top[at]
    header = list(row)
    while _is_blank(header[-1:]):
        header.pop()
    return _Header(scores[at], line, header, [row for _, row in top[at + 1 :]])


def _header_score(row: Sequence[Cell], known: Callable[[str], bool]) -> float:
    """How like a header a row is. Data may have known words too, but it also has numbers."""
    headings = len({heading for cell in row if known(heading := words(cell))})
    has_numbers = any(str(cell)[:1].isdigit() for cell in row)
    tie_breaker = sum(cell != "" for cell in row) / _FILLED_CELLS_PER_POINT
    return (headings / 2 if has_numbers else headings) + tie_breaker


def _text_sources(
    data: bytes, path: PathLike, conventions: FileConventions
) -> dict[str, _RowSource]:
    """One way to read the text for each delimiter."""
    if looks_like_json(decoded := decode(data, path, conventions.encoding)):
        raise InputError(f"{path}: is JSON, but a table is needed here. Use CSV, TSV or xlsx.")
    text = DelimitedText(decoded, path, MAX_COLUMNS)
    return {delimiter: partial(text.batches, delimiter) for delimiter in DELIMITERS}


def _workbook_sources(
    data: bytes, path: PathLike, conventions: FileConventions
) -> dict[str, _RowSource]:
    """One way to read the workbook for each visible sheet."""
    book = Workbook(data, path, Limits(MAX_UNPACKED_BYTES, MAX_ROWS, MAX_COLUMNS))
    return {title: partial(book.batches, title) for title in book.titles(conventions.sheet)}
