"""Numbers as people write them.

A column has one decimal mark. It is taken from the column's own cells if they show it, and else
from the rest of the file. Where `1,200` could still be either number, an error asks
for the mark.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import cast

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.readers.sheets.cells import Cell, Money, Percentage
from irp_gym.readers.sheets.reader import Column

_LONGEST_NUMBER = 100  # In characters. The rest is ignored, which keeps the searches quick.
_EMPTY = {"", "-", "–", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none"}
_CURRENCY = r"[A-Z]{0,2}\$|[¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|CAD|AUD|DKK|NOK|SEK|kr\.?|zł"
_DECORATION = re.compile(rf"""^'|^="|"$|\u200b|{_CURRENCY}""")
_MEASURE = re.compile(  # Each group is named for the measure that it spells.
    r"(?:^|(?<=\d)\s*)(?:(?P<gallons>gal(?:lon)?s?)|(?P<litres>l|ltrs?|lit(?:er|re|ro)s?)"
    r"|(?P<kilograms>kgs?)|(?P<pounds>lbs?)|(?P<cubic_metres>m[3³]))\.?$",
    re.IGNORECASE,
)
_GROUPED_BY_SPACES = re.compile(r"\d{1,3}(?:[\s'’]\d{3})+(?!\d)")
_NUMBER_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})(?:{point}\d*)?|{point}\d+)"
        r"(?:[eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, point, group in [(".", r"\.", ","), (",", ",", r"\.")]
}


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in _EMPTY


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.rstrip().endswith("%"))


def has_money(cells: list[Cell]) -> bool:
    """Whether any of the cells is a number with a currency sign."""
    with suppress(TypeError):  # Most columns are bare numbers, which one sweep shows.
        if not re.search(r"[^0-9.,-]", "".join(cast("list[str]", cells))):
            return False
    is_signed = re.compile(_CURRENCY).search
    texts = {cell for cell in cells if isinstance(cell, str)}
    return Money in map(type, cells) or any(is_signed(text) and is_number(text) for text in texts)


def is_number(cell: Cell) -> bool:
    return (
        bool(_possible_marks(_undecorated(cell)))
        if isinstance(cell, str)
        else isinstance(cell, int | float)
    )


def read_numbers(column: Column) -> FloatArray:
    """The column's numbers, of shape (rows,), with NaN for a cell that is empty or is not one."""
    mark = column.sheet.spelling.decimal or _decimal_mark(column)
    numbers = _read_bare_numbers(column.cells, mark)
    return _read_cell_by_cell(column, mark) if numbers is None else numbers


def _read_bare_numbers(cells: list[Cell], mark: str) -> FloatArray | None:
    """Read the usual column in one sweep: texts of digits, signs and decimal marks. Else None."""
    texts = cast("list[str]", cells)  # A cell of another type raises the TypeError.
    with suppress(TypeError, ValueError):
        lines = "\n".join(texts)
        if not re.search(rf"[^0-9\n{mark}-]", lines):
            if mark != ".":
                texts = lines.replace(mark, ".").split("\n")
            numbers = np.fromiter(map(float, texts), float)
            if len(numbers) == len(cells) and np.isfinite(numbers).all():
                return numbers
    return None


def _read_cell_by_cell(column: Column, mark: str) -> FloatArray:
    """Read numbers that may have thousands separators, a currency, a measure or a percent sign."""
    is_plain = _NUMBER_BY_MARK[mark].fullmatch
    group = "," if mark == "." else "."
    measures: list[str] = []

    @cache
    def read_decorated(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) else math.nan
        if is_plain(text := _undecorated(cell)):
            if (measure := measure_in(cell)) and measure not in measures:
                if measures:
                    raise column.fault(cell, f"is not in {measures[0]}, as others are. Convert it.")
                measures.append(measure)
            number = float(text.replace(group, "").replace(mark, "."))
            return round(number / 100, 12) if "%" in cell else number
        if _possible_marks(text):
            raise column.fault(cell, f"does not have {mark!r} as its decimal mark, as others do.")
        return math.nan

    numbers = np.fromiter(
        (
            float(cell.replace(group, "").replace(mark, "."))
            if type(cell) is str and is_plain(cell)
            else read_decorated(cell)
            for cell in column.cells
        ),
        float,
    )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def measure_in(text: str) -> str | None:
    """The measure that ends a text, as in `120 gal`."""
    found = _MEASURE.search(text.strip()[:_LONGEST_NUMBER])
    return str(found.lastgroup).replace("_", " ") if found else None


def _undecorated(cell: str) -> str:
    """The digits and marks alone."""
    text = _DECORATION.sub("", _MEASURE.sub("", cell.strip()[:_LONGEST_NUMBER]))
    text = text.removesuffix("%").replace("−", "-").strip()
    text = re.sub(r"^\((.*)\)$|^([\d.,]+)-$|^- +(.*)$", r"-\1\2\3", text)  # An accountant's minus.
    return _GROUPED_BY_SPACES.sub(lambda digits: re.sub(r"\D", "", digits[0]), text)


def _possible_marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, form in _NUMBER_BY_MARK.items() if form.fullmatch(text)]


def _certain_marks(texts: Iterable[str]) -> set[str]:
    return {marks[0] for text in texts if len(marks := _possible_marks(text)) == 1}


def _decimal_mark(column: Column) -> str:
    """The column's decimal mark, from the first cell that is a number under only one mark."""
    ambiguous = {}
    for cell in column.cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and cell not in ambiguous:
            if len(marks := _possible_marks(text := _undecorated(cell))) == 1:
                return marks[0]
            if marks:
                ambiguous[cell] = text
    return _guess_decimal_mark(column, ambiguous) if ambiguous else "."


def _guess_decimal_mark(column: Column, ambiguous: dict[str, str]) -> str:
    """The mark of a column in which every cell with a mark is like `1,200`.

    `ambiguous` has those cells, with their undecorated texts. The other columns decide if they
    agree. Failing that, trailing zeros and the file's delimiter may.
    """
    sheet = column.sheet
    cell, text = next(iter(ambiguous.items()))
    others = _certain_marks(
        _undecorated(c) for row in sheet.sample for c in row if isinstance(c, str)
    )
    if len(others) == 1:
        return others.pop()
    # Beside 800, the zeros of 1,200 are no decimals: 800 would have had them too.
    plain = (_undecorated(c) if isinstance(c, str) else str(c) for c in column.cells)
    has_whole = any(each.isdigit() for each in plain)
    grouped = has_whole and any(each.endswith("0") for each in ambiguous.values())
    if "," in text and (grouped or sheet.delimiter == ","):
        return "."
    if "," not in text and grouped == (sheet.delimiter == ";"):
        return "," if grouped else "."
    raise column.fault(cell, "could have decimals or thousands. Pass --decimal . or --decimal ,")
