"""A column of dates and times, as people write them.

A column has one order of day, month and year. It is the stated one, or else the one under which
every cell is a date and falls on the weekday beside it. If two orders fit and disagree, an error
asks for the order. Dates with dots are day first where they can be.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from irp_gym.helpers.arrays import FloatArray, IntArray
from irp_gym.readers.sheets.cells import Cell
from irp_gym.readers.sheets.date_forms import (
    CLOCK,
    ORDERS,
    SECONDS_IN_A_DAY,
    Day,
    read_day,
    read_time,
)
from irp_gym.readers.sheets.reader import Column, as_text

_LONGEST_DATE = 80  # In characters. The rest is ignored, which keeps the searches quick.
_TIMES_TO_SAMPLE = 1000  # So many are searched for fractions of a second, which are dropped.
_FRACTION = re.compile(r"[.,]\d+")
_PLAIN_TIMES = re.compile(r"(?:(?:[01]\d|2[0-3]):[0-5]\d:\d\d\n)*+", re.ASCII)
_FORMS_WITH_AN_ORDER = ("numbers", "dotted", "named")
_NO_DAY = Day((np.nan,) * 3, "")
_CURE = "Pass --dates day-first, month-first or year-first."


class Timestamps(NamedTuple):
    """A column's dates and times.

    Attributes
    ----------
    days
        The calendar days as written, counted as by `date.toordinal`, of shape (rows,).
    instants
        The same with the time of day added as a fraction, and corrected for its time zone.
    order
        The order in which the dates were read, or "serial" for counts of days or seconds.
    ahead
        How far each local time is ahead of its instant, in days.
    """

    days: FloatArray
    instants: FloatArray
    order: str = ""
    ahead: FloatArray | float = 0.0


def is_date(cell: Cell) -> bool:
    """Whether a cell is a date under some order."""
    return read_day(_split_anywhere(as_text(cell))[0]) is not None


def has_time_of_day(cell: Cell) -> bool:
    return CLOCK.search(as_text(cell)[:_LONGEST_DATE]) is not None


def is_time_of_day(cell: Cell) -> bool:
    return CLOCK.fullmatch(as_text(cell)[:_LONGEST_DATE]) is not None


def read_dates(column: Column, times: Column | None = None) -> Timestamps:
    """The column's timestamps, with NaN for a cell that is no date. `times` adds a time of day."""
    texts = list(map(str, column.cells))
    # A million rows have few distinct days and few distinct times, so the two are parsed apart.
    dates, clocks = _split_at_the_hour(texts)
    codes, days = _read_days(dates)
    unread = np.flatnonzero(np.array([day is _NO_DAY for day in days], bool)[codes])
    if unread.size:
        for row in unread.tolist():
            dates[row], clocks[row] = _split_anywhere(as_text(texts[row]))
        codes, days = _read_days(dates)

    # The codes count up in order of first appearance, so each new maximum is a new date.
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    order = _choose_order(days, column, first_rows)
    at = ORDERS.index(order) if order in ORDERS else 0
    ordinals = np.array([day.ordinals[at] for day in days])[codes]
    time = np.array([day.time for day in days])[codes]
    on_the_clock, ahead = _read_times(clocks, column) if any(clocks) else (0.0, 0.0)
    time += on_the_clock
    if times is not None and not time.any():
        time, ahead = _read_times([str(cell).strip() for cell in times.cells], times)
    return Timestamps(ordinals, ordinals + time, order, ahead)


def _split_at_the_hour(texts: list[str]) -> tuple[list[str], list[str]]:
    """The dates and the times, found quickly where a time follows its date as usual."""
    colons = list(map(str.find, texts, repeat(":")))
    if (positions := set(colons)) <= {-1}:
        return texts.copy(), [""] * len(texts)
    cuts = {colon: max(colon - 2, 0) if colon >= 0 else _LONGEST_DATE for colon in positions}
    hours = list(map(cuts.__getitem__, colons))
    dates = [text[:hour] for text, hour in zip(texts, hours, strict=True)]
    return dates, [text[hour:] for text, hour in zip(texts, hours, strict=True)]


def _split_anywhere(text: str) -> tuple[str, str]:
    """The date and the time, wherever the time stands, as in `Wed Jan 3 06:00:00 2024`."""
    if not (clock := CLOCK.search(text := text[:_LONGEST_DATE])):
        return text, ""
    # What follows the time may have been taken for its zone, so the date keeps any such word.
    return f"{text[: clock.start()]} {clock['zone'] or ''} {text[clock.end() :]}", clock[0]


def _distinct(texts: list[str]) -> tuple[IntArray, list[str]]:
    """Each text's position among the distinct ones, and those in the order of their first rows."""
    positions: dict[str, int] = defaultdict(count().__next__)
    return np.fromiter(map(positions.__getitem__, texts), int, len(texts)), list(positions)


def _read_days(texts: list[str]) -> tuple[IntArray, list[Day]]:
    codes, distinct = _distinct(texts)
    return codes, [read_day(text[:_LONGEST_DATE].strip()) or _NO_DAY for text in distinct]


def _read_times(texts: list[str], column: Column) -> tuple[FloatArray, FloatArray | float]:
    """Times of day, and how far their zones are ahead, in days. An empty text is midnight."""
    if _FRACTION.search("".join(texts[:_TIMES_TO_SAMPLE])):
        texts = [_FRACTION.sub("", text) if ":" in text else text for text in texts]
    if (seconds := _plain_seconds(texts)) is not None:
        return seconds / SECONDS_IN_A_DAY, 0.0
    codes, distinct = _distinct(texts)
    times = [read_time(text[:_LONGEST_DATE] or "0:00") for text in distinct]
    zones = [time.unknown_zone for time in times]
    # One zone throughout needs no offset, since only the differences between moments matter.
    written = {zone for zone, text in zip(zones, distinct, strict=True) if text}
    if len(written) > 1:
        row = int(np.argmax(codes == zones.index(max(written))))
        raise column.fault_at(row, "is in an unknown time zone. Write it as an offset, as +01:00.")
    shares, ahead = np.array([(time.share, time.ahead) for time in times])[codes].T
    return shares, ahead


def _plain_seconds(texts: list[str]) -> FloatArray | None:
    """The seconds since midnight, in one sweep, if every time is written as 14:05:09 is."""
    if not _PLAIN_TIMES.fullmatch(lines := "\n".join(texts) + "\n") or len(lines) != 9 * len(texts):
        return None
    # Each line has nine characters, and its pairs of digits start at 0, 3 and 6.
    digits = np.frombuffer(lines.encode(), np.uint8).reshape(-1, 9) - ord("0")
    hours, minutes, seconds = (10 * digits[:, at] + digits[:, at + 1] for at in (0, 3, 6))
    return 3600.0 * hours + 60.0 * minutes + seconds


def _choose_order(all_days: list[Day], column: Column, first_rows: IntArray) -> str:
    """The order of the column's distinct dates, which first stand in `first_rows`."""
    matters = np.array([day.form in _FORMS_WITH_AN_ORDER for day in all_days], bool)
    if not matters.any():
        forms = Counter(day.form for day in all_days if day is not _NO_DAY)
        return max(forms, key=forms.__getitem__, default="")
    days, rows = [day for day in all_days if day.form in _FORMS_WITH_AN_ORDER], first_rows[matters]
    ordinals_by_order = dict(zip(ORDERS, np.array([day.ordinals for day in days]).T, strict=True))
    stated = column.sheet.spelling.dates
    allowed: Sequence[str] = [stated] if stated else ORDERS
    # A slip such as 31/02/24 is a date only with its year first. It must not decide the order.
    usual = np.isfinite(ordinals_by_order["day-first"]) | np.isfinite(
        ordinals_by_order["month-first"]
    )
    trusted = usual if usual.mean() > 0.5 and stated != "year-first" else np.ones(len(days), bool)
    fitting = [order for order in allowed if np.isfinite(ordinals_by_order[order][trusted]).all()]
    if not fitting:
        likeliest = max(allowed, key=lambda order: np.isfinite(ordinals_by_order[order]).sum())
        odd = rows[np.argmax(trusted & np.isnan(ordinals_by_order[likeliest]))]
        raise column.fault_at(odd, f"is not {likeliest}. Write all dates in one order. {_CURE}")
    first, *others = _plausible_orders({order: ordinals_by_order[order] for order in fitting}, days)
    for other in others:
        if (differ := trusted & (ordinals_by_order[other] != ordinals_by_order[first])).any():
            could_be = " or ".join([first, *others])
            raise column.fault_at(
                rows[differ.argmax()], f"is ambiguous: it could be {could_be}. {_CURE}"
            )
    return first


def _plausible_orders(ordinals_by_order: dict[str, FloatArray], days: list[Day]) -> list[str]:
    """Of the orders under which all are dates, those that weekdays and custom do not rule out."""
    weekdays = np.array([day.weekday for day in days])
    orders = [
        order
        for order, ordinals in ordinals_by_order.items()
        if (((ordinals - 1) % 7 == weekdays) | (weekdays < 0)).all()  # Day 1 was a Monday.
    ] or list(ordinals_by_order)
    if "day-first" in orders and all(day.form != "numbers" for day in days):
        orders = [order for order in orders if order != "month-first"]
    if "year-first" in orders[1:]:
        rivals = (ordinals_by_order[order] for order in orders[:-1])
        if any(_is_likelier(rival, ordinals_by_order["year-first"]) for rival in rivals):
            orders.remove("year-first")
    return orders


def _is_likelier(year_last: FloatArray, year_first: FloatArray) -> bool:
    """Whether the dates make more sense with their years last than with their years first.

    Days that are misread as years put the rows out of order, or scatter them over decades.
    """
    both = np.isfinite(year_last + year_first)
    year_last, year_first = year_last[both], year_first[both]
    if _is_sorted(year_last) != _is_sorted(year_first):
        return _is_sorted(year_last)
    return bool(np.ptp(year_last) <= np.ptp(year_first) + 1)  # The 1 allows for a leap day.


def _is_sorted(ordinals: FloatArray) -> bool:
    steps = np.diff(ordinals)
    return bool((steps >= 0).all() or (steps <= 0).all())
