"""Dates and times as people write them.

A column has one order of day and month. It is the one under which every cell is a date; if two
orders fit and disagree, the reader asks. Dates with dots are day first.
"""

import math
import re
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np

from irp_gym.arrays import Array
from irp_gym.sheets.reader import Column, as_text

_DAY = 86_400
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30).toordinal(), date(1970, 1, 1).toordinal()
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:([-+]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"[.,]\d+")
_THREE_NUMBERS = re.compile(
    r"(?:[A-Za-z]+,? )?(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?"
)
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


class Moments(NamedTuple):
    """`days` are the calendar days as written; `instants` are in days too, with times and zones."""

    days: Array
    instants: Array


def read_dates(column: Column, times: Column | None = None) -> Moments:
    """The column's moments, with NaN for a cell that is no date. `times` adds a time of day."""
    import pandas as pd

    texts = [str(cell).strip() for cell in column.cells]
    # A million moments have few distinct days and few distinct times, so each is parsed apart.
    cuts = [
        at - 1 - text[at - 2].isdigit() if (at := text.find(":")) > 1 else None for text in texts
    ]
    timed = any(cuts)
    heads = [text[:at] for text, at in zip(texts, cuts, strict=True)] if timed else texts
    codes, parts = pd.factorize(np.array(heads, object))
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)).tolist()
    counted = [_as_count(part[:80].rstrip(" T,")) for part in parts]
    days = _days([day for day, _ in counted], column, [column.cells[at] for at in firsts])[codes]
    clock = np.array([share for _, share in counted])[codes]
    if timed:
        clock += _times_of_day(
            [text[at:] if at else "" for text, at in zip(texts, cuts, strict=True)]
        )
    if times is not None and not clock.any():
        clock = _times_of_day([str(cell).strip() for cell in times.cells])
    return Moments(days, days + clock)


def _times_of_day(texts: list[str]) -> Array:
    """As shares of a day, to the second. An empty text is midnight."""
    import pandas as pd

    if _FRACTION.search("".join(texts[:1000])):
        texts = [_FRACTION.sub("", text) for text in texts]
    codes, distinct = pd.factorize(np.array(texts, object))
    return np.array([_share_of_day(text[:80]) if text else 0.0 for text in distinct])[codes]


def _as_count(text: str) -> tuple[int | str, float]:
    """The day, as an ordinal if it is a number and else still as text, and the share of a day."""
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_count(float(text.replace(",", ".")))
    return text, 0.0


def _from_count(count: float) -> tuple[int | str, float]:
    """A spreadsheet's count of days, a date like 20240131, or Unix seconds or milliseconds."""
    if 19_000_101 <= count <= 21_001_231:
        return f"{count // 10_000:.0f}-{count // 100 % 100:.0f}-{count % 100:.0f}", 0.0
    for low, high, per_day, epoch in [
        (20_000, 80_000, 1, _EXCEL_EPOCH),
        (3e8, 5e9, _DAY, _UNIX_EPOCH),
        (3e11, 5e12, _DAY * 1000, _UNIX_EPOCH),
    ]:
        if low <= count <= high:
            return epoch + int(count // per_day), count % per_day / per_day
    return "", 0.0


def _share_of_day(text: str) -> float:
    if not (clock := _CLOCK.search(_FRACTION.sub("", text))):
        return math.nan
    hour, minute, second, half, zone, zone_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    ahead = math.copysign(abs(int(zone)) + int(zone_minutes or 0) / 60, float(zone)) if zone else 0
    if hours > 24 or int(minute) > 59:
        return math.nan
    return (hours - ahead) / 24 + int(minute) / 1440 + int(second or 0) / _DAY


def _days(parts: list[int | str], column: Column, cells: list[Any]) -> Array:
    days = np.full(len(parts), np.nan)
    unordered: dict[int, tuple[int, ...]] = {}
    all_dotted, years_last = True, False
    for at, part in enumerate(parts):
        if isinstance(part, int):
            days[at] = part
        elif match := _THREE_NUMBERS.fullmatch(as_text(part).lstrip("'")):
            numbers = tuple(int(match[group]) for group in (1, 3, 4))
            if len(match[1]) == 4:
                days[at] = _ordinal(*numbers)
            else:
                unordered[at] = numbers
                all_dotted &= match[2] == "."
                years_last |= len(match[4]) == 4 or len(match[1]) == 1
        else:
            days[at] = _named_month(part)
    if unordered:
        stated = column.sheet.spelling.dates
        names = (
            [stated] if stated else ["day-first"] if all_dotted else list(_ORDERS)[: 3 - years_last]
        )
        days[list(unordered)] = _one_order(names, unordered, column, cells)
    return days


def _one_order(
    names: list[str], dates: dict[int, tuple[int, ...]], column: Column, cells: list[Any]
) -> Array:
    readings = {
        name: np.array([_ordinal(*(numbers[at] for at in order)) for numbers in dates.values()])
        for name, order in _ORDERS.items()
    }
    possible = np.isfinite([readings[name] for name in {*names, "day-first", "month-first"}]).any(
        axis=0
    )
    fitting = [name for name in names if np.isfinite(readings[name][possible]).all()]
    if not possible.any():
        return readings[names[0]]
    if len(fitting) > 1 and fitting[-1] == "year-first":
        # Days misread as years would scatter the dates over decades.
        spans = [np.ptp(readings[name][possible]) for name in fitting]
        fitting = fitting if spans[-1] <= min(spans) else fitting[:-1]
    cure = "Pass --dates day-first, month-first or year-first."
    if not fitting:
        likeliest = max(names, key=lambda name: np.isfinite(readings[name]).sum())
        odd = list(dates)[(possible & np.isnan(readings[likeliest])).argmax()]
        raise column.fault(cells[odd], f"is not {likeliest}. Write all dates in one order. {cure}")
    for other in fitting[1:]:
        if (differ := possible & (readings[other] != readings[fitting[0]])).any():
            cell = cells[list(dates)[differ.argmax()]]
            raise column.fault(cell, f"is ambiguous: it could be {' or '.join(fitting)}. {cure}")
    return readings[fitting[0]]


def _ordinal(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 1900 if year >= 69 else 2000
    try:
        return date(year, month, day).toordinal() if 1900 <= year <= 2200 else math.nan
    except ValueError:
        return math.nan


def _named_month(text: str) -> float:
    """A date such as `3 Jan 2024`. One that lacks its day or its year is none."""
    from dateutil import parser

    if not re.search(r"\d.*\d", text) or not re.search(r"[A-Za-z]{3}", text):
        return math.nan
    try:
        days = {
            parser.parse(text, default=default, dayfirst=True, ignoretz=True).toordinal()
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3))
        }
    except (ValueError, OverflowError):
        return math.nan
    return days.pop() if len(days) == 1 else math.nan
