"""From a log's file to each tank's entries, in the order of time."""

import warnings
from typing import NamedTuple

import numpy as np

from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.text import counted
from irp_gym.readers.logs.headings import is_familiar
from irp_gym.readers.logs.measures import Candidate, check_one_kind, choose_measure, holds_readings
from irp_gym.readers.logs.patterns import Entries, Pattern, pattern_of, sort_by_group
from irp_gym.readers.logs.percentages import as_shares
from irp_gym.readers.logs.roles import ONE_TANK as ONE_TANK
from irp_gym.readers.logs.roles import Roles
from irp_gym.readers.logs.row_flags import RowFlags, flag_deliveries, flag_names, flag_readings
from irp_gym.readers.logs.tanks import MAX_TANKS as MAX_TANKS
from irp_gym.readers.logs.tanks import Grouping, TankCheck, clearest_first, first_grouping
from irp_gym.readers.sheets.dates import read_dates
from irp_gym.readers.sheets.numbers import is_empty, read_numbers
from irp_gym.readers.sheets.reader import Column, FileConventions, Sheet, words

_LARGEST_VALUE = 1e15  # Anything beyond is a logger's code for no value.
_CURES = {  # For a log in which most rows are skipped for this reason.
    "no tank is named": "Name the tank in every row.",
    "the amount is zero": "Remove those rows, or name a column of readings with --level.",
}


class Skipped(NamedTuple):
    """How many rows were left out for one reason, and the line of the first."""

    reason: str
    rows: int
    first_line: int


class Log(NamedTuple):
    """A log as it was read.

    Attributes
    ----------
    tanks
        For each tank, its times in days and its values, both of shape (entries,). A delivery of
        unknown size is NaN.
    readings
        Whether the values are level readings, and not deliveries.
    columns
        The heading that was read for each role.
    skipped, merged
        The rows that were left out, by reason, and how many were joined with another.
    in_shares
        The tanks whose amounts were percentages, and are now shares of the tank.
    row_flags
        For each flag that the rows themselves raise, its tanks, with a few words on each.
    """

    tanks: dict[str, tuple[FloatArray, FloatArray]]
    readings: bool
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int
    date_order: str = ""
    in_shares: frozenset[str] = frozenset()
    row_flags: RowFlags | None = None


class _Rows(NamedTuple):
    """Each row's tank, time and value. One that cannot be read is -1 or NaN."""

    tanks: IntArray
    times: FloatArray
    values: FloatArray


def read_log(path: PathLike, told: dict[str, str], spelling: FileConventions) -> Log:
    """Read a log. `told` has the headings that the user chose, by role.

    The steps are to choose the columns, parse them, settle the tanks and the kind of values, leave
    out the unusable rows, and sort the others by tank and time.
    """
    sheet = _open(path, told, spelling)
    roles = Roles(sheet, told)
    columns = sheet.columns(roles.wanted())
    dates = columns[roles.date]
    clock = None if roles.time is None else columns[roles.time]
    if not dates.cells:
        raise InputError(f"{path}: too few rows can be used: there are none.")
    roles.check_dates(columns)
    measured = choose_measure(roles, columns)
    numbers = measured.column
    labels = clearest_first([columns[at] for at in roles.labels if columns[at] is not numbers])
    check_one_kind(measured, labels, roles)

    timestamps, values = read_dates(dates, clock), read_numbers(numbers)
    values[np.abs(values) > _LARGEST_VALUE] = np.nan
    tanks = first_grouping(roles, columns, labels)
    entries = Entries.of(timestamps, np.where(tanks.codes >= 0, values, np.nan))
    tanks, shared, readings = _judge_by_values(measured, tanks, labels, entries, roles)
    values, in_shares = as_shares(numbers, values, tanks, labels)

    rows = _Rows(tanks.codes, timestamps.instants if readings else timestamps.days, values)
    keep, skipped = _usable_rows(rows, dates, numbers, readings)
    series, merged = _by_tank(_Rows._make(column[keep] for column in rows), readings)
    by_name = {tanks.names[at]: each for at, each in series.items()}

    row_flags = flag_names(list(by_name), shared)
    if not readings:
        row_flags |= flag_deliveries(entries, tanks, dates, np.isnan(rows.times) & (values > 0))
        naming = [column for column in columns.values() if column.heading in tanks.headings]
        _warn_of_unnamed(rows, naming)
    elif merged:
        row_flags |= flag_readings(entries, tanks)
    used = {"date": dates.heading, "level" if readings else "amount": numbers.heading}
    if tanks.headings:
        used["tank"] = tanks.option
    if clock and readings:
        used["time"] = clock.heading
    return Log(by_name, readings, used, skipped, merged, timestamps.order, in_shares, row_flags)


def _open(path: PathLike, told: dict[str, str], spelling: FileConventions) -> Sheet:
    chosen = {words(part) for name in told.values() for part in (name, *name.split("+"))}
    return Sheet(path, lambda heading: heading in chosen or is_familiar(heading), spelling)


def _judge_by_values(
    measured: Candidate, tanks: Grouping, labels: list[Column], entries: Entries, roles: Roles
) -> tuple[Grouping, dict[str, list[str]], bool]:
    """The tanks, the owners of any that are shared, and whether the values are readings.

    Each of the two questions is easier once the other is answered. So the tanks are checked with
    a first guess at the kind of values, and the kind is settled once the tanks are.
    """
    says_level = measured.said.role == "level"
    pattern = Pattern.READINGS if says_level else pattern_of(entries, tanks.codes)
    check = TankCheck(tanks, entries, pattern == Pattern.READINGS, roles)
    if roles.tank != []:  # The user who says that there is one tank is not asked again.
        for column in labels:
            if column.heading not in tanks.headings:
                check.against(column)
    if check.tanks is not tanks and not says_level:
        pattern = pattern_of(entries, check.tanks.codes)
    return check.tanks, check.shared, holds_readings(measured, pattern, roles)


def _warn_of_unnamed(rows: _Rows, naming: list[Column]) -> None:
    """A delivery that is left out makes some tank's usage too low, and nothing says whose."""
    suspects = np.flatnonzero((rows.tanks < 0) & (rows.values > 0) & np.isfinite(rows.times))
    if unnamed := [row for row in suspects if all(is_empty(c.cells[row]) for c in naming)]:
        where = f"{counted(len(unnamed), 'row')}, from line {naming[0].lines[unnamed[0]]}"
        warnings.warn(
            f"{naming[0].sheet.path}: no tank is named in {where}. "
            "Without those deliveries some usage is too low.",
            stacklevel=4,
        )


def _usable_rows(
    rows: _Rows, dates: Column, numbers: Column, readings: bool
) -> tuple[BoolArray, list[Skipped]]:
    """Which rows to keep, and why the others are skipped. If most are, that is an error."""
    tanks, times, values = rows
    blank = np.zeros(len(values), bool)
    unread = np.flatnonzero(np.isnan(values))
    blank[unread] = [is_empty(numbers.cells[at]) for at in unread]
    word = "level" if readings else "amount"
    faults = [
        ("the date is empty or cannot be read", np.isnan(times), dates),
        ("no tank is named", tanks < 0, None),
        (f"the {word} is empty", blank, None),
        (f"the {word} is not a number", np.isnan(values), numbers),
        (f"the {word} is negative", values < 0, numbers),
        ("the amount is zero", (values == 0) & (not readings), None),
    ]
    keep, skipped, accounts = np.ones(len(values), bool), [], []
    for reason, fault, column in faults:
        if (found := fault & keep).any():
            count, first = int(found.sum()), int(found.argmax())
            skipped.append(Skipped(reason, count, line := numbers.lines[first]))
            example = f", such as {str(column.cells[first])[:40]!r}" if column else ""
            accounts.append(f"in {count:,}, from line {line}, {reason}{example}")
        keep &= ~fault
    if keep.sum() * 2 < len(keep) - blank.sum() or not keep.any():
        cure = _CURES.get(
            max(skipped, key=lambda each: each.rows).reason,
            "Write dates as 2025-01-31 14:30 and plain numbers, or name other columns with --date "
            f"or --{word}.",
        )
        account = "; ".join(accounts)
        raise InputError(f"{numbers.sheet.path}: too few rows can be used: {account}. {cure}")
    if not readings:  # A delivery of unknown size still left its tank full.
        keep |= np.isnan(values) & ~np.isnan(times) & (tanks >= 0)
    return keep, skipped


def _by_tank(rows: _Rows, readings: bool) -> tuple[dict[int, tuple[FloatArray, FloatArray]], int]:
    """Sort the rows. Deliveries on one day add up, and readings at one instant are averaged."""
    order = sort_by_group(rows.tanks)
    if ((np.diff(rows.times[order]) < 0) & (np.diff(rows.tanks[order]) == 0)).any():
        order = np.argsort(rows.times, kind="stable")
        order = order[sort_by_group(rows.tanks[order])]
    tanks, times, values = (column[order] for column in rows)
    starts = np.flatnonzero((np.diff(tanks, prepend=-1) != 0) | (np.diff(times, prepend=0) != 0))
    totals = np.add.reduceat(values, starts)
    if readings:  # A zero beside another reading of the same instant is a dropout.
        totals /= np.maximum(np.add.reduceat(values > 0, starts, dtype=int), 1)
    present, firsts = np.unique(tanks[starts], return_index=True)
    series = zip(np.split(times[starts], firsts[1:]), np.split(totals, firsts[1:]), strict=True)
    return dict(zip(present.tolist(), series, strict=True)), len(order) - len(starts)
