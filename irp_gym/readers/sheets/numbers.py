"""Numbers as people write them.

A column has one decimal mark. It is taken from the column's own cells if they show it, and else
from the rest of the file. Where `1,200` could still be either number, the reader asks.
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from irp_gym.helpers.arrays import FloatArray
from irp_gym.readers.sheets.cells import Money, Percentage
from irp_gym.readers.sheets.reader import Column

_EMPTY = {"", "-", "–", "\N{EM DASH}", "na", "n/a", "#n/a", "nan", "null", "none"}
_CURRENCY = r"[A-Z]{0,2}\$|[¢£¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|CAD|AUD|DKK|NOK|SEK|kr\.?|zł"
_DECORATION = re.compile(rf"""^'|^="|"$|\u200b|{_CURRENCY}""")
_MEASURE = re.compile(  # Each group is named for the measure that it spells.
    r"(?:^|(?<=\d)\s*)(?:(?P<gallons>gal(?:lon)?s?)|(?P<litres>l|ltrs?|lit(?:er|re|ro)s?)"
    r"|(?P<kilograms>kgs?)|(?P<pounds>lbs?)|(?P<cubic_metres>m[3³]))\.?$",
    re.IGNORECASE,
)
_GROUPED_BY_SPACES = re.compile(r"\d{1,3}(?:[\s'’]\d{3})+(?!\d)")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})(?:{point}\d*)?|{point}\d+)"
        r"(?:[eE][-+]?\d{1,3})?",
        re.ASCII,
    )
    for mark, point, group in [(".", r"\.", ","), (",", ",", r"\.")]
}


def is_empty(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() in _EMPTY


def is_percentage(cell: Any) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.rstrip().endswith("%"))


def has_money(cells: list[Any]) -> bool:
    """Whether any of the cells is a number with a currency sign."""
    with suppress(TypeError):  # Most columns are bare numbers, which one sweep shows.
        if not re.search(r"[^0-9.,-]", "".join(cells)):
            return False
    is_signed = re.compile(_CURRENCY).search
    texts = {cell for cell in cells if isinstance(cell, str)}
    return Money in map(type, cells) or any(is_signed(text) and is_number(text) for text in texts)


def is_number(cell: Any) -> bool:
    return bool(_marks(_bare(cell))) if isinstance(cell, str) else isinstance(cell, int | float)


def read_numbers(column: Column) -> FloatArray:
    """The column's numbers, with NaN for a cell that is empty or is not one."""
    mark = column.sheet.spelling.decimal or _decimal_mark(column)
    is_plain, group = _FORMS[mark].fullmatch, "," if mark == "." else "."

    with suppress(TypeError, ValueError):  # Most columns are bare numbers, and go in one sweep.
        if not re.search(rf"[^0-9\n{mark}-]", lines := "\n".join(column.cells)):
            texts = column.cells if mark == "." else lines.replace(mark, ".").split("\n")
            numbers = np.fromiter(map(float, texts), float)
            if len(numbers) == len(column.cells) and np.isfinite(numbers).all():
                return numbers

    measures: list[str] = []

    @cache
    def decorated(cell: Any) -> float:
        if not isinstance(cell, str):
            return cell if isinstance(cell, int | float) else math.nan
        if is_plain(text := _bare(cell)):
            if (measure := measure_in(cell)) and measure not in measures:
                if measures:
                    raise column.fault(cell, f"is not in {measures[0]}, as others are. Convert it.")
                measures.append(measure)
            number = float(text.replace(group, "").replace(mark, "."))
            return round(number / 100, 12) if "%" in cell else number
        if _marks(text):
            raise column.fault(cell, f"does not have {mark!r} as its decimal mark, as others do.")
        return math.nan

    numbers = np.fromiter(
        (
            float(cell.replace(group, "").replace(mark, "."))
            if type(cell) is str and is_plain(cell)
            else decorated(cell)
            for cell in column.cells
        ),
        float,
    )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def measure_in(text: str) -> str | None:
    """The measure that ends a text, as in `120 gal`."""
    found = _MEASURE.search(text.strip()[:100])
    return str(found.lastgroup).replace("_", " ") if found else None


def _bare(cell: str) -> str:
    """The digits and marks alone."""
    text = _DECORATION.sub("", _MEASURE.sub("", cell.strip()[:100]))
    text = text.removesuffix("%").replace("−", "-").strip()
    text = re.sub(r"^\((.*)\)$|^([\d.,]+)-$|^- +(.*)$", r"-\1\2\3", text)  # An accountant's minus.
    return _GROUPED_BY_SPACES.sub(lambda digits: re.sub(r"\D", "", digits[0]), text)


def _marks(text: str) -> list[str]:
    """The decimal marks under which this is a number."""
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


def _evidence(texts: Iterable[str]) -> set[str]:
    return {marks[0] for text in texts if len(marks := _marks(text)) == 1}


def _decimal_mark(column: Column) -> str:
    unsure = {}
    for cell in column.cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and cell not in unsure:
            if len(marks := _marks(text := _bare(cell))) == 1:
                return marks[0]
            if marks:
                unsure[cell] = text
    if not unsure:
        return "."
    sheet, (cell, text) = column.sheet, next(iter(unsure.items()))
    others = _evidence(_bare(c) for row in sheet.sample for c in row if isinstance(c, str))
    if len(others) == 1:
        return others.pop()
    # Beside 800, the zeros of 1,200 are no decimals: 800 would have had them too.
    plain = (_bare(c) if isinstance(c, str) else str(c) for c in column.cells)
    has_whole = any(each.isdigit() for each in plain)
    grouped = has_whole and any(each.endswith("0") for each in unsure.values())
    if "," in text and (grouped or sheet.delimiter == ","):
        return "."
    if "," not in text and grouped == (sheet.delimiter == ";"):
        return "," if grouped else "."
    raise column.fault(cell, "could have decimals or thousands. Pass --decimal . or --decimal ,")
