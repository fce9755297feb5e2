"""From a log's file to each tank's entries, in the order of time."""

from typing import NamedTuple

import numpy as np

from irp_gym.arrays import Array
from irp_gym.errors import InputError
from irp_gym.files import PathLike
from irp_gym.logs import headings
from irp_gym.logs.doubts import Doubts, of_deliveries, of_names, of_readings
from irp_gym.logs.headings import Naming
from irp_gym.logs.patterns import Entries, Shape, shape_of, sort_by_group
from irp_gym.logs.percentages import as_shares
from irp_gym.logs.roles import ONE_TANK as ONE_TANK
from irp_gym.logs.roles import Roles
from irp_gym.logs.tanks import MAX_TANKS as MAX_TANKS
from irp_gym.logs.tanks import Grouping, TankCheck, clearest_first, group_by
from irp_gym.sheets.cells import Merged
from irp_gym.sheets.dates import read_dates
from irp_gym.sheets.numbers import is_empty, read_numbers
from irp_gym.sheets.reader import Column, Sheet, Spelling, words

_LARGEST_VALUE = 1e15  # Anything beyond is a logger's code for no value.


class Skipped(NamedTuple):
    reason: str
    rows: int
    first_line: int


class Log(NamedTuple):
    """For each tank, its times in days and its amounts. A delivery of unknown size is NaN.

    Attributes
    ----------
    in_shares
        The tanks whose amounts were percentages, and are now shares of the tank.
    doubts
        For each flag that the rows themselves raise, its tanks, with a few words on each.
    """

    tanks: dict[str, tuple[Array, Array]]
    readings: bool
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int
    date_order: str = ""
    in_shares: frozenset[str] = frozenset()
    doubts: Doubts | None = None


class _Rows(NamedTuple):
    """Each row's tank, time and value. One that cannot be read is -1 or NaN."""

    tanks: Array
    times: Array
    values: Array


def read_log(path: PathLike, told: dict[str, str], spelling: Spelling) -> Log:
    """`told` names the columns that the user has chosen, by role."""
    chosen = {words(part) for name in told.values() for part in (name, *name.split("+"))}
    sheet = Sheet(
        path, lambda heading: heading in chosen or headings.is_familiar(heading), spelling
    )
    roles = Roles(sheet, told)
    columns = sheet.columns(roles.wanted())
    dates = columns[roles.date]
    if not dates.cells:
        raise InputError(f"{path}: too few rows can be used: there are none.")
    roles.check_one_date(columns)
    clock = None if roles.time is None else columns[roles.time]
    numbers = columns[measured := roles.choose_measure(columns)]
    labels = clearest_first([columns[at] for at in roles.labels if at != measured])
    roles.check_one_kind(measured, labels)
    for column in filter(None, (dates, clock, numbers)):
        column.check_readable()
    _check_unmerged(numbers)
    moments, values = read_dates(dates, clock), read_numbers(numbers)
    values[np.abs(values) > _LARGEST_VALUE] = np.nan

    if roles.tank is None:
        naming = [c for c in labels[:1] if headings.naming(c.heading) <= Naming.NAME]
    else:
        naming = [columns[at] for at in roles.tank]
    tanks = group_by(naming, sheet, len(values))
    others = [column for column in labels if column.heading not in tanks.headings]
    entries = Entries.of(
        np.where(np.isnan(moments.instants), moments.days, moments.instants), values
    )
    tanks, shared, readings = _judge_by_values(roles, measured, tanks, others, entries)

    values, in_shares = as_shares(numbers, values, tanks, labels)
    rows = _Rows(tanks.codes, moments.instants if readings else moments.days, values)
    keep, skipped = _usable(rows, dates, numbers, readings)
    series, merged = _by_tank(_Rows(*(column[keep] for column in rows)), readings)
    by_name = {tanks.names[at]: each for at, each in series.items()}

    used = {"date": dates.heading, "level" if readings else "amount": numbers.heading}
    used |= {"time": clock.heading} if clock and readings else {}
    used |= {"tank": tanks.option} if tanks.headings else {}
    doubts = of_names(list(by_name), shared)
    if readings and merged:
        doubts |= of_readings(entries, tanks)
    elif not readings:
        doubts |= of_deliveries(entries, tanks, dates, np.isnan(rows.times) & (values > 0))
    return Log(by_name, readings, used, skipped, merged, moments.order, in_shares, doubts)


def _judge_by_values(
    roles: Roles, measured: int, tanks: Grouping, others: list[Column], entries: Entries
) -> tuple[Grouping, dict[str, list[str]], bool]:
    """The tanks, the owners of any that are shared, and whether the values are readings.

    Each of the two questions is easier once the other is answered. So the tanks are checked with
    a first guess at the kind of values, and the kind is settled once the tanks are.
    """
    says_level = roles.measures[measured].role == "level"
    shape = Shape.READINGS if says_level else shape_of(entries, tanks.codes)
    check = TankCheck(tanks, entries, shape == Shape.READINGS, roles)
    if roles.tank != []:  # The user who says that there is one tank is not asked again.
        for column in others:
            check.against(column)
    if check.tanks is not tanks and not says_level:
        shape = shape_of(entries, check.tanks.codes)
    return check.tanks, check.shared, roles.holds_readings(measured, shape)


def _check_unmerged(numbers: Column) -> None:
    """A merged date or name holds for each of its rows, but a merged amount may be their sum."""
    if numbers.sheet.delimiter is None and Merged in (kinds := list(map(type, numbers.cells))):
        fault = "is merged with the cell above. Give each row its own value."
        raise numbers.fault_at(kinds.index(Merged), fault)


def _usable(
    rows: _Rows, dates: Column, numbers: Column, readings: bool
) -> tuple[Array, list[Skipped]]:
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
        raise InputError(
            f"{numbers.sheet.path}: too few rows can be used: {'; '.join(accounts)}. Write dates "
            f"as 2025-01-31 14:30 and plain numbers, or name other columns with --date or --{word}."
        )
    if not readings:  # A delivery of unknown size still left its tank full.
        keep |= np.isnan(values) & ~np.isnan(times) & (tanks >= 0)
    return keep, skipped


def _by_tank(rows: _Rows, readings: bool) -> tuple[dict[int, tuple[Array, Array]], int]:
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
