"""The rows of an xlsx workbook, as its user sees them.

openpyxl's streaming reader keeps memory small, but it shows two things as empty cells: a formula
that was never calculated, and all but the first cell of a merged range. A quick search of each
sheet's XML finds both before the rows are read.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import islice, repeat
from typing import TYPE_CHECKING, NamedTuple, cast

from irp_gym.errors import InputError, check_choice, check_size
from irp_gym.helpers.files import PathLike
from irp_gym.readers.sheets.cells import (
    ROWS_IN_A_BATCH,
    Batch,
    Cell,
    Merged,
    Money,
    Percentage,
    Rows,
    Unreadable,
)

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_CHUNK_BYTES = 2**20  # The XML is searched in pieces, to keep memory small.
_OVERLAP_BYTES = 200  # Pieces overlap, so that a tag that was cut in two is still found.
_WIDEST_SHEET = 16_384  # The format's own limit, which cells that are merely coloured may reach.
_MERGED_RANGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_FORMULA_WITHOUT_RESULT = re.compile(  # The end of a formula, then no value or a zero.
    rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^<>]*/>)(?!\s*<(?:\w+:)?v>(?!0?<))"
)
_CELL = re.compile(rb"<(?:\w+:)?c[ />]")
_ASKS_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_PADDING_IN_FORMAT = re.compile(r"[_*].|\[\$-[^\]]*\]")  # Spacing and locale codes show nothing.
_CURRENCY_IN_FORMAT = re.compile(r"[$¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|\bkr\b|zł")


class Limits(NamedTuple):
    """The largest workbook that may be read."""

    unpacked_bytes: int
    rows: int
    columns: int


class _Range(NamedTuple):
    """Merged cells. Rows and columns count from 1, and both ends are included."""

    left: int
    top: int
    right: int
    bottom: int


class _XmlFindings(NamedTuple):
    """A sheet's merged ranges, and whether some formula in it may have no stored value."""

    merged: list[_Range]
    may_lack_results: bool


class Workbook:
    """An xlsx file, whose sheets are read row by row."""

    def __init__(self, data: bytes, path: PathLike, limits: Limits) -> None:
        self._data, self._path, self._limits = data, path, limits
        self._findings: dict[str, _XmlFindings] = {}
        with self._refusing_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            unpacked = sum(item.file_size for item in self._archive.infolist())
            cure = "Save it as CSV."
            check_size(f"{path}: unpacked bytes", unpacked, limits.unpacked_bytes, cure)
            self._values = self._open(data_only=True)

    def titles(self, chosen: str | None) -> list[str]:
        """The sheets that may hold the table: the `chosen` one, or else all that are visible."""
        sheets = self._values.worksheets
        if chosen is not None:
            check_choice(f"sheet of {self._path}", chosen, [sheet.title for sheet in sheets])
            return [chosen]
        if visible := [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]:
            return visible
        raise InputError(f"{self._path}: has no visible sheet. Choose one with --sheet.")

    def batches(self, title: str) -> Iterator[Batch]:
        """A sheet's rows. An empty cell is ""."""
        with self._refusing_damage():
            if title not in self._findings:
                self._findings[title] = self._search_xml(title)
            findings = self._findings[title]
            rows = _fill_merged(self._stored_rows(title, findings), findings.merged)
            while batch := list(islice(rows, ROWS_IN_A_BATCH)):
                yield Batch(*zip(*batch, strict=True))

    def _search_xml(self, title: str) -> _XmlFindings:
        from openpyxl.utils import range_boundaries

        ranges: set[bytes] = set()
        may_lack_results, text = False, b""
        with self._values[title]._get_source() as xml:  # openpyxl has no public way to the XML.
            while chunk := xml.read(_CHUNK_BYTES):
                text = text[-_OVERLAP_BYTES:] + chunk
                ranges.update(_MERGED_RANGE.findall(text))
                may_lack_results = may_lack_results or bool(_FORMULA_WITHOUT_RESULT.search(text))
                if b"row>" not in text and (cells := len(_CELL.findall(text))) > _WIDEST_SHEET:
                    self._check_width(title, cells)
        return _XmlFindings(
            [_Range(*range_boundaries(r.decode())) for r in ranges], may_lack_results
        )

    def _stored_rows(self, title: str, findings: _XmlFindings) -> Iterator[tuple[int, list[Cell]]]:
        most_columns = self._limits.columns
        formulas = _cells(self._formulas[title]) if findings.may_lack_results else repeat(())
        both = zip(_cells(self._values[title]), formulas, strict=False)
        for line, (cells, formula_cells) in enumerate(both, 1):
            if line > self._limits.rows:
                check_size(f"{self._path}: rows", line, self._limits.rows, "Split the file.")
            for cell in reversed(cells[most_columns:]):
                if cell.value is not None:
                    self._check_width(title, cell.column)
            row = [_value(cell) for cell in cells[:most_columns]]
            for at, cell in enumerate(formula_cells[:most_columns]):
                if cell.data_type == "f" and self._lacks_result(cells[at]):
                    row[at] = Unreadable(
                        f"cell {cell.coordinate}: is a formula with no stored value. Open the "
                        "workbook in a spreadsheet program, recalculate it and save it again."
                    )
            yield line, row

    def _lacks_result(self, cell: "ReadOnlyCell") -> bool:
        if cell.value is None:
            return cell.data_type != "str"  # That type marks a result which is an empty text.
        return cell.value == 0 and self._has_placeholders

    @cached_property
    def _has_placeholders(self) -> bool:
        """Some programs store 0 for every formula, and ask the spreadsheet to calculate them."""
        parts = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(_ASKS_TO_BE_CALCULATED.search(self._archive.read(name)) for name in parts)

    @cached_property
    def _formulas(self) -> "openpyxl.Workbook":
        return self._open(data_only=False)

    def _open(self, *, data_only: bool) -> "openpyxl.Workbook":
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only)

    def _check_width(self, title: str, width: int) -> None:
        what = f"{self._path}: columns in sheet {title!r}"
        check_size(what, width, self._limits.columns, "Use fewer, or another --sheet.")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception:  # A damaged archive can fail in any layer.
            message = "is not a readable xlsx workbook. Save it as xlsx or CSV."
            raise InputError(f"{self._path}: {message}") from None


def _cells(sheet: "ReadOnlyWorksheet") -> Iterator[Sequence["ReadOnlyCell"]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    return sheet.iter_rows()


def _value(cell: "ReadOnlyCell") -> Cell:
    if (value := cell.value) is None:
        return ""
    if cell.data_type != "n" or not cell.has_style:
        return value
    match _sign_shown(cell.number_format):
        case "percent":
            return Percentage(value)
        case "literal percent":
            return Percentage(value / 100)
        case "currency":
            return Money(value)
    return value


@lru_cache(maxsize=256)
def _sign_shown(number_format: str) -> str | None:
    """The format `0%` shows 0.4 as 40%, whereas `0"%"` only writes the sign after 40."""
    shown = _PADDING_IN_FORMAT.sub("", number_format)
    if "%" in shown:
        return "percent" if "%" in _LITERAL_IN_FORMAT.sub("", shown) else "literal percent"
    return "currency" if _CURRENCY_IN_FORMAT.search(shown) else None


def _fill_merged(rows: Iterator[tuple[int, list[Cell]]], ranges: list[_Range]) -> Rows:
    """Repeat the value of each merged range in the rows that it covers."""
    waiting = sorted(ranges, key=lambda merged: -merged.top)
    values: dict[_Range, Cell] = {}
    for line, row in rows:
        while waiting and waiting[-1].top <= line:
            merged = waiting.pop()
            if merged.left <= len(row):
                values[merged] = row[merged.left - 1]
        if values and any(cell != "" for cell in row):  # An otherwise empty row stays empty.
            values = {merged: value for merged, value in values.items() if merged.bottom >= line}
            for merged, value in values.items():
                _fill(row, line, merged, value)
        yield line, row


def _fill(row: list[Cell], line: int, merged: _Range, value: Cell) -> None:
    """Write the `value` of a merged range into one of its rows.

    Text that spans columns is a title, and is left alone. A number that spans columns could belong
    to any of them, so it becomes unreadable in all but the first.
    """
    from openpyxl.utils import get_column_letter

    is_number = isinstance(value, int | float)
    right = min(merged.right, _WIDEST_SHEET) if is_number else merged.left
    row += [""] * (right - len(row))
    if line > merged.top:
        row[merged.left - 1] = Merged(cast(float, value)) if type(value) in (int, float) else value
    if right > merged.left:
        name = f"{get_column_letter(merged.left)}{merged.top}"
        fault = f"cell {name}: is merged across columns. Give each column its own value."
        row[merged.left : right] = [Unreadable(fault)] * (right - merged.left)
