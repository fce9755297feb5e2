"""From a log's file to each tank's entries, in the order of time."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from irp_gym.arrays import Array
from irp_gym.errors import InputError
from irp_gym.files import PathLike
from irp_gym.logs import headings
from irp_gym.logs.headings import Naming
from irp_gym.logs.patterns import Entries, Shape, shape_of, sort_by_group
from irp_gym.logs.percentages import as_shares
from irp_gym.logs.roles import ONE_TANK as ONE_TANK
from irp_gym.logs.roles import Roles
from irp_gym.logs.tanks import MAX_TANKS as MAX_TANKS
from irp_gym.logs.tanks import Grouping, TankCheck, clearest_first, group_by, similar_names
from irp_gym.sheets.cells import Merged
from irp_gym.sheets.dates import read_dates
from irp_gym.sheets.numbers import is_empty, read_numbers
from irp_gym.sheets.reader import Column, Sheet, Spelling, words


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
    doubts: Mapping[str, dict[str, str]] = MappingProxyType({})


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
    doubts = {"similar name": _quoted(similar_names(list(by_name))), "shared name": _quoted(shared)}
    if not readings:
        doubts["undated deliveries"] = _undated(rows, tanks, dates)
        doubts["repeated rows"] = _repeated(entries, tanks, dates)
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


def _quoted(names_by_tank: dict[str, list[str]]) -> dict[str, str]:
    return {tank: ", ".join(map(repr, names[:3])) for tank, names in names_by_tank.items()}


def _undated(rows: _Rows, tanks: Grouping, dates: Column) -> dict[str, str]:
    """The tanks that lost a delivery with its date. A row such as `Total` is no delivery."""
    lost = np.flatnonzero(np.isnan(rows.times) & (rows.values > 0) & (rows.tanks >= 0)).tolist()
    dated = [row for row in lost if any(map(str.isdigit, str(dates.cells[row])))]
    return _first_lines(dated, tanks, dates)


def _repeated(entries: Entries, tanks: Grouping, dates: Column) -> dict[str, str]:
    """The tanks with the same delivery twice at the same moment."""
    previous = entries.previous(tanks.codes)
    same = (entries.times == entries.times[previous]) & (entries.values == entries.values[previous])
    repeats = entries.rows[same & (previous >= 0) & (tanks.codes[entries.rows] >= 0)]
    return _first_lines(sorted(repeats.tolist()), tanks, dates)


def _first_lines(rows: list[int], tanks: Grouping, column: Column) -> dict[str, str]:
    return {tanks.names[tanks.codes[row]]: f"line {column.lines[row]}" for row in reversed(rows)}
