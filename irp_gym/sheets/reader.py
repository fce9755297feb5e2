"""The one reader of tables. It finds the delimiter and the header, and hands out columns."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.files import PathLike, decode, read_bytes

MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
_ROWS_TO_SAMPLE = 300
_INVISIBLE = dict.fromkeys([0, 0x200B, 0xFEFF])
_DELIMITERS = ",;\t|"

Rows: TypeAlias = Iterator[tuple[int, Sequence[Any]]]  # Each row's line number, and its cells.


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
        place = f"line {self.lines[self.cells.index(cell)]}, column {self.heading!r}"
        return InputError(f"{self.sheet.path}: {place}: {str(cell)[:40]!r} {what}")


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
        score, self._header_line, self.headings, self.sample = found[best]
        if not self.headings:
            raise InputError(f"{path}: holds no table.")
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
        width, first = len(self.headings), next(iter(kept), 0)
        appends = [(at, cells.append) for at, cells in kept.items()]
        for line, row in self._rows():
            if line <= self._header_line:
                continue
            if len(row) != width:
                if self.delimiter and not _is_blank(row[width:]) and not _is_comment(row):
                    raise InputError(
                        f"{self.path}: line {line}: has more cells than the header's {width}. "
                        f"Put quotes round any cell that holds {self.delimiter!r}."
                    )
                row = [*row, *[""] * width][:width]
            if (cell := str(row[first]).strip()) == self.headings[first] or (
                not cell and _is_blank(row)
            ):
                continue
            for at, append in appends:
                append(row[at])
            lines.append(line)
            if len(lines) > most_rows:
                check_size(f"{self.path}: rows", len(lines), most_rows, "Split the file.")
        return {at: Column(self, self.headings[at], cells, lines) for at, cells in kept.items()}


def _is_blank(row: Sequence[Any]) -> bool:
    return not any(str(cell).strip(" \t\xa0\x1a") for cell in row)


def _is_comment(row: Sequence[Any]) -> bool:
    return str(row[0]).startswith("# ")


def _header(
    rows: Rows, known: Callable[[str], bool]
) -> tuple[float, int, list[str], list[Sequence[Any]]]:
    """The best row's score, line and headings, and the rows after it."""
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
    headings = [str(cell).strip() for cell in row]
    while not headings[-1]:
        headings.pop()
    return scores[at], line, headings, [row for _, row in top[at + 1 :]]


def _text(data: bytes, path: PathLike, spelling: Spelling) -> dict[str, Callable[[], Rows]]:
    """One way to read the text for each delimiter."""
    utf8 = decode(data, path, spelling.encoding).encode(errors="replace")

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


def _swallows_rows(row: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines looks like rows of the table, and not like an address."""
    return any(
        delimiter in text and re.search(rf"\d\s*{re.escape(delimiter)}\S*\d", text)
        for cell in row
        for text in cell.splitlines()[1:]
    )


def _workbook(data: bytes, path: PathLike, spelling: Spelling) -> dict[str, Callable[[], Rows]]:
    """One way to read the workbook for each visible sheet."""
    import openpyxl

    damaged = InputError(f"{path}: is not a readable xlsx workbook. Save it as xlsx or CSV.")
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_size(f"{path}: unpacked bytes", unpacked, MAX_UNPACKED_BYTES, "Save it as CSV.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception:  # A damaged archive can fail in any layer.
        raise damaged from None

    def reading(sheet: Any) -> Callable[[], Rows]:
        def rows() -> Rows:
            sheet.reset_dimensions()  # Some programs state them wrongly.
            try:
                for line, row in enumerate(sheet.iter_rows(), 1):
                    yield line, [_value(cell) for cell in row[:MAX_COLUMNS]]
            except Exception:
                raise damaged from None

        return rows

    if spelling.sheet is not None:
        check_choice(f"sheet of {path}", spelling.sheet, [sheet.title for sheet in book.worksheets])
        return {spelling.sheet: reading(book[spelling.sheet])}
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not visible:
        raise damaged
    return {sheet.title: reading(sheet) for sheet in visible}


def _value(cell: Any) -> Any:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and "%" in cell.number_format:
        return Percentage(cell.value)
    return cell.value


class Percentage(float):
    """A share that a workbook shows as a percentage."""
