"""What one date, or one time of day, can mean when it is read on its own."""

import math
import re
from datetime import date
from typing import NamedTuple

from irp_gym.helpers.text import unaccented

ORDERS = ("day-first", "month-first", "year-first")
SECONDS_IN_A_DAY = 86_400

CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"|(?=\s?[ap]\.?m\b))\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<zone>[a-z][a-z_/]*)?\s*(?:(?P<ahead>[-+]\d\d?):?(?P<ahead_minutes>\d\d)?)?"
    r"\s*(?:[(\[].*[)\]])?",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")  # The commonest form has a short cut.
_HOURS_AHEAD = {  # Only differences matter, so these are the zones that summer time mixes in a log.
    **{"": 0, "z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2},
    **{"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "ast": -4, "adt": -3, "est": -5, "edt": -4},
    **{"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8},
    **{"acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_MONTHS = (  # In English, German, French, Spanish, Italian, Dutch and Portuguese.
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday montag lundi lunes lunedi maandag segunda",
    "tuesday dienstag mardi martes martedi dinsdag terca",
    "wednesday mittwoch mercredi miercoles mercoledi woensdag quarta",
    "thursday donnerstag jeudi jueves giovedi donderdag quinta",
    "friday freitag vendredi viernes venerdi vrijdag sexta",
    "saturday samstag samedi sabado sabato zaterdag",
    "sunday sonntag dimanche domingo domenica zondag",
)
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_SHORT_YEAR = 69  # As in POSIX, 69 is 1969 and 68 is 2068.
_EARLIEST_YEAR = 1900  # A year outside these two is taken for a slip, or for some other number.
_LATEST_YEAR = 2200


class _SerialFormat(NamedTuple):
    """Dates as counts since an `epoch`. A number from `low` to `high` is taken for one."""

    low: float
    high: float
    counts_per_day: int
    epoch: int


_SERIAL_FORMATS = (
    _SerialFormat(20_000, 80_000, 1, _EXCEL_EPOCH),  # Days, from 1954 to 2119.
    _SerialFormat(3e8, 5e9, SECONDS_IN_A_DAY, _UNIX_EPOCH),  # Seconds, from 1979 to 2128.
    _SerialFormat(3e11, 5e12, SECONDS_IN_A_DAY * 1000, _UNIX_EPOCH),  # Milliseconds, likewise.
)


def _by_abbreviation(names: tuple[str, ...]) -> dict[str, int]:
    """The position of each name, and of each start of three or more letters that is not shared."""
    found: dict[str, set[int]] = {}
    for position, spellings in enumerate(names):
        for name in spellings.split():
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(position)
    return {start: positions.pop() for start, positions in found.items() if len(positions) == 1}


_MONTH = _by_abbreviation(_MONTHS)
_WEEKDAY = _by_abbreviation(_WEEKDAYS)


class Day(NamedTuple):
    """A date as it is written.

    Attributes
    ----------
    ordinals
        The day that it is under each of the `ORDERS`, or NaN where it is none.
    form
        "numbers", "dotted" or "named" if the order matters. Otherwise, the order in which it is
        written, or "serial" for a count of days or seconds.
    weekday
        The weekday beside it, from 0 for Monday, or else -1.
    time
        The time of day that a serial holds, as a share of a day.
    """

    ordinals: tuple[float, float, float]
    form: str
    weekday: int = -1
    time: float = 0.0


class Time(NamedTuple):
    """A time of day as a share of a day, in UTC unless it is in an `unknown_zone`.

    The clock that it was read from is `ahead` of UTC by such a share too.
    """

    share: float
    unknown_zone: str = ""
    ahead: float = 0.0


def read_day(text: str) -> Day | None:
    """Read a date that has no time of day. The result is None if it lacks its day or its year."""
    text = text.strip(" T,'")
    if iso := _ISO_DATE.fullmatch(text):
        ordinal = _ordinal(*map(int, iso.groups()))
        return None if math.isnan(ordinal) else _certain(ordinal, "year-first")
    if re.fullmatch(r"\d+([.,]\d+)?", text, re.ASCII):
        return _from_digits(text)
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text if text.isascii() else unaccented(text))
    numbers = [part for part in parts if part.isdecimal()]
    names = [part.lower() for part in parts if not part.isdecimal()]
    # "mar" is Tuesday as well as March, so it is the month only where no other word is.
    months = sorted((name for name in names if name in _MONTH), key=_WEEKDAY.__contains__)
    if len(numbers) == 2 and months:
        names.remove(months[0])
        month_leads = parts.index(numbers[0]) > [part.lower() for part in parts].index(months[0])
        day = _with_named_month(_MONTH[months[0]] + 1, numbers, month_leads)
    elif len(numbers) == 3 and all(name in _WEEKDAY for name in months):
        day = _from_numbers(numbers, is_dotted=bool(re.search(r"\d\. ?\d+\. ?\d", text)))
    else:
        return None
    weekday = next((_WEEKDAY[name] for name in names if name in _WEEKDAY), -1)
    return None if all(map(math.isnan, day.ordinals)) else Day(day.ordinals, day.form, weekday)


def _from_numbers(numbers: list[str], is_dotted: bool) -> Day:
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return _certain(_ordinal(first, second, third), "year-first")
    year_first = _ordinal(first, second, third) if len(numbers[0]) == 2 else math.nan
    ordinals = _ordinal(third, second, first), _ordinal(third, first, second), year_first
    return Day(ordinals, "dotted" if is_dotted else "numbers")


def _with_named_month(month: int, numbers: list[str], month_leads: bool) -> Day:
    first, second = map(int, numbers)
    year_last, year_first = _ordinal(second, month, first), _ordinal(first, month, second)
    if len(numbers[0]) == 4:
        return _certain(year_first, "year-first")
    if month_leads or len(numbers[1]) == 4 or len(numbers[0]) == 1:
        return _certain(year_last, "month-first" if month_leads else "day-first")
    return Day((year_last, year_last, year_first), "named")


def _from_digits(text: str) -> Day | None:
    """A spreadsheet's count of days, Unix seconds or milliseconds, or a date like 20240131."""
    count = float(text.replace(",", "."))
    for low, high, per_day, epoch in _SERIAL_FORMATS:
        if low <= count <= high and not text.startswith("0"):
            ordinal = epoch + count // per_day
            return Day((ordinal,) * 3, "serial", time=count % per_day / per_day)
    if len(digits := re.split("[.,]", text)[0]) == 8:
        year_first = read_day(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
        return year_first or read_day(f"{digits[:2]}-{digits[2:4]}-{digits[4:]}")
    if len(digits) == 6:
        return read_day(f"{digits[:2]}-{digits[2:4]}-{digits[4:]}")
    return None


def _certain(ordinal: float, form: str) -> Day:
    """A date that is the same day under every order."""
    return Day((ordinal, ordinal, ordinal), form)


def _ordinal(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
    if not _EARLIEST_YEAR <= year <= _LATEST_YEAR:
        return math.nan
    try:
        return date(year, month, day).toordinal()
    except (ValueError, OverflowError):
        return math.nan


def read_time(text: str) -> Time:
    """The time of day in a text, to the second. It is NaN if there is none."""
    if not (clock := CLOCK.search(text)):
        return Time(math.nan)
    hour, minute, second, half, zone, ahead, ahead_minutes = clock.groups("")
    hours = int(hour) % 12 if half else int(hour)
    if half.lower() == "p":
        hours += 12
    if hours > 24 or int(minute or 0) > 59:
        return Time(math.nan)
    zone = "" if ahead or zone.lower() in _WEEKDAY else zone.lower()
    offset = _HOURS_AHEAD.get(zone, 0)
    if ahead:
        offset = math.copysign(abs(int(ahead)) + int(ahead_minutes or 0) / 60, float(ahead))
    share = (hours - offset) / 24 + int(minute or 0) / 1440 + int(second or 0) / SECONDS_IN_A_DAY
    return Time(share, "" if zone in _HOURS_AHEAD else zone, offset / 24)
