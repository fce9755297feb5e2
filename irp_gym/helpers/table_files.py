"""Writing rows of cells as a CSV, TSV or xlsx file."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from irp_gym.errors import check_choice
from irp_gym.helpers.files import PathLike, atomic_write, check_new, write_text
from irp_gym.helpers.text import one_line


def check_table(path: PathLike, overwrite: bool) -> None:
    """Refuse a path to which no table can, or may, be written."""
    check_choice("table format", Path(path).suffix[1:].lower(), ("csv", "tsv", "xlsx"))
    check_new(path, overwrite)


def write_table(path: PathLike, rows: Iterable[Sequence[object]]) -> None:
    """Write CSV, TSV or xlsx, by the path's ending. No text becomes a formula."""
    suffix = Path(path).suffix.lower()
    if suffix != ".xlsx":
        writer = csv.writer(text := io.StringIO(), delimiter="\t" if suffix == ".tsv" else ",")
        writer.writerows([_csv_cell(cell) for cell in row] for row in rows)
        write_text(path, text.getvalue())
        return
    import openpyxl
    from openpyxl.writer.excel import ExcelWriter

    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for at, value in enumerate(row, 1):
            cell = book.active.cell(line, at, one_line(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"
    # After a failed write, `book.save` would leave its archive open.
    with atomic_write(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED) as archive:
        ExcelWriter(book, archive).save()


def _csv_cell(cell: object) -> object:
    """Put an apostrophe before text that would pass for a formula, and write 3.0 as 3."""
    if isinstance(cell, str):
        return f"'{text}" if (text := one_line(cell)).startswith(("=", "+", "-", "@")) else text
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
