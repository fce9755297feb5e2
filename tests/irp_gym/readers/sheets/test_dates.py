"""Every spelling of a date gives the day that was meant, or a question."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from irp_gym import InputError, fit_log
from irp_gym.readers.sheets.dates import read_dates
from irp_gym.readers.sheets.reader import FileConventions, Sheet

DAYS = [datetime(2024, 2, 5) + timedelta(9 * at) for at in range(12)]
EARLY = [datetime(2024, month, 1 + 2 * month) for month in range(1, 6)]  # Each fits either order.


def read(cells, order=None):
    data = "\n".join(["date\tother", *(f"{cell}\t1" for cell in cells)]).encode()
    sheet = Sheet("log.csv", {"date", "other"}.__contains__, FileConventions(dates=order), data)
    return read_dates(sheet.columns([0])[0])


def spelled(form, days):
    return [day.strftime(form) for day in days]


def ordinals(days):
    return [day.toordinal() for day in days]


@pytest.mark.parametrize(
    "weekday", ["{} %a", "%a. {}", "%A, {}", "{} (%A)", "Śr {}", "mar. {} 08:15"]
)
@pytest.mark.parametrize(
    ("form", "order"),
    [
        *(("%Y-%m-%d", "year-first"), ("%d/%m/%Y", "day-first"), ("%m/%d/%y", "month-first")),
        *(("%d.%m.%y", "day-first"), ("%m.%d.%Y", "month-first"), ("%d-%b-%y", "day-first")),
        *(("%b %d %Y", "month-first"), ("%Y %B %d", "year-first")),
    ],
)
def test_a_weekday_changes_nothing(weekday, form, order):
    moments = read(spelled(weekday.format(form), DAYS))
    assert (moments.days.tolist(), moments.order) == (ordinals(DAYS), order)


@pytest.mark.parametrize("form", ["%a %d/%m/%Y", "%a %m/%d/%Y", "%y-%b-%d %a"])
def test_a_weekday_settles_the_order(form):
    assert read(spelled(form, EARLY)).days.tolist() == ordinals(EARLY)


@pytest.mark.parametrize(
    ("form", "order"),
    [
        *(("Sun. %m/%d/%Y", "month-first"), ("%m.%d.%Y", "month-first"), ("%m%d%Y", "month-first")),
        *(("%y-%b-%d", "year-first"), ("%y.%m.%d", "year-first"), ("%y %B %d", "year-first")),
        *(("%d-%b-%y", "day-first"), ("%d/%m/%y %H:%M", "day-first"), ("%y%m%d", "year-first")),
    ],
)
def test_a_stated_order_wins(form, order):
    assert read(spelled(form, EARLY), order).days.tolist() == ordinals(EARLY)


@pytest.mark.parametrize("form", ["%y-%b-%d", "%y.%m.%d", "%y/%m/%d"])
@pytest.mark.parametrize("monthly", [False, True])
def test_a_short_year_in_front_is_never_taken_for_a_day(form, monthly):
    days = [datetime(2023 + at // 12, 1 + at % 12, 1) for at in range(20)] if monthly else DAYS
    with pytest.raises(InputError, match="--dates"):
        read(spelled(form, days))


def test_a_slip_does_not_decide_the_order():
    days = read([*spelled("%d/%m/%y", DAYS[:4]), "31/02/24"]).days
    assert days[:4].tolist() == ordinals(DAYS[:4])


@pytest.mark.parametrize(
    "cell",
    [
        *("5. März 2024", "mar. 5 mars 2024", "5 de marzo de 2024", "March 5th, 2024", "05MAR2024"),
        *("2024年3月5日", "2024. 03. 05.", "Tue Mar  5 06:00:00 EST 2024", "06:00 5 Mar 2024"),
    ],
)
def test_other_spellings(cell):
    assert read([cell]).days.tolist() == [datetime(2024, 3, 5).toordinal()]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *(("06:00 EST", "19:00 EDT"), ("06:00:00 CET", "19:00:00 CEST"), ("6 am", "6pm")),
        *(("06:00 Asia/Tokyo", "18:00 Asia/Tokyo"), ("06:00 GMT+1", "19:00 GMT+0200 (CEST)")),
        *(("06h00", "18h00"), ("06:00 Sat", "18:00 Sun"), ("6:00 a.m.", "6:00 p. m.")),
    ],
)
def test_times_and_their_zones(first, second):
    start, end = read([f"2024-03-09 {first}", f"2024-03-10 {second}"]).instants
    assert end - start == pytest.approx(1.5)


def test_a_change_to_an_unknown_zone_is_refused():
    with pytest.raises(InputError, match=r"line 3.*XYZ.*unknown time zone"):
        read(["2024-03-09 06:00 UTC", "2024-03-10 06:00 XYZ"])


LOG_DAYS = [date(2024, 1, 3) + timedelta(days) for days in (0, 11, 20, 34, 45, 61)]


def fit_dates(spell, days=LOG_DAYS, **options):
    Path("log.csv").write_text(
        "Date;Tank;Litres\n" + "".join(f"{spell(d)};A;{90 + d.day}\n" for d in days)
    )
    return fit_log("log.csv", **options).tanks


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d.%m.%y",
            "%d/%m/%y",
            "%m/%d/%y",
            "%d-%m-%Y",
            "%Y/%m/%d",
        ),
        *("%Y%m%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00-05:00"),
        *("%m/%d/%Y 2:05 PM", "%d.%m.%Y 14:05:09", " %Y-%m-%d "),
        lambda day: (day - date(1899, 12, 30)).days,
        lambda day: (day - date(1970, 1, 1)).days * 86400,
    ],
)
def test_each_spelling_of_dates(form):
    assert fit_dates(form if callable(form) else lambda day: day.strftime(form)) == fit_dates(str)


def test_ambiguous_dates_ask_and_the_option_settles_it():
    early = [date(2024, 1, 2), date(2024, 2, 3), date(2024, 3, 9)]
    with pytest.raises(InputError, match=r"line 2.*ambiguous.*--dates"):
        fit_dates(lambda day: day.strftime("%d/%m/%Y"), early)
    assert fit_dates(lambda day: day.strftime("%d/%m/%Y"), early, dates="day-first") == fit_dates(
        str, early
    )
    with pytest.raises(InputError, match="--dates"):
        fit_dates(lambda day: day.strftime("%y-%m-%d"))
    assert fit_dates(lambda day: day.strftime("%y-%m-%d"), dates="year-first") == fit_dates(str)
    with pytest.raises(InputError, match="one order"):
        fit_dates(lambda day: day.strftime("%d/%m/%Y" if day.day == 14 else "%m/%d/%Y"))


def test_readings_keep_their_times_and_zones():
    start = datetime(2024, 3, 30, 9, 30)
    moments = [start + timedelta(hours=5 * step) for step in range(6)]
    spellings = {
        "time": lambda m: (m + timedelta(hours=m.day - 29)).isoformat() + f"+0{m.day - 29}:00",
        "timestamp": lambda m: m.strftime("%m/%d/%Y %I:%M %p"),
        "date,time": lambda m: m.strftime("%Y-%m-%d,%H:%M"),
    }
    for heading, spell in spellings.items():
        rows = "".join(f"{spell(moment)},{900 - 10 * at}\n" for at, moment in enumerate(moments))
        Path("log.csv").write_text(f"{heading},level\n{rows}")
        (tank,) = fit_log("log.csv").tanks
        assert (tank.mean_usage, tank.variance) == pytest.approx((48, 0), abs=1e-5)
