"""From a log's file to each tank's entries, in the order of time."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from irp_gym.errors import InputError
from irp_gym.helpers.arrays import BoolArray, FloatArray, IntArray
from irp_gym.helpers.files import PathLike
from irp_gym.helpers.text import counted
from irp_gym.readers.logs.daily_usage import as_deliveries
from irp_gym.readers.logs.headings import Naming, is_familiar, is_of_the_calendar, naming
from irp_gym.readers.logs.measures import (
    Candidate,
    check_one_kind,
    choose_measure,
    measure_of,
    role_of,
)
from irp_gym.readers.logs.patterns import Entries, Pattern, is_daily, pattern_of, sort_by_group
from irp_gym.readers.logs.percentages import as_shares
from irp_gym.readers.logs.reversals import take_back
from irp_gym.readers.logs.roles import ONE_TANK as ONE_TANK
from irp_gym.readers.logs.roles import Roles
from irp_gym.readers.logs.row_flags import (
    RowFlags,
    first_lines,
    flag_deliveries,
    flag_names,
    flag_readings,
)
from irp_gym.readers.logs.row_kinds import rows_of_kinds, warn_of_kinds, with_rows
from irp_gym.readers.logs.tanks import MAX_TANKS as MAX_TANKS
from irp_gym.readers.logs.tanks import Grouping, TankCheck, clearest_first, first_grouping
from irp_gym.readers.sheets.cells import Cell
from irp_gym.readers.sheets.date_forms import SECONDS_IN_A_DAY
from irp_gym.readers.sheets.dates import Timestamps, read_dates
from irp_gym.readers.sheets.numbers import is_empty, read_numbers
from irp_gym.readers.sheets.reader import Column, FileConventions, Sheet, words

_LARGEST_VALUE = 1e15  # Anything beyond is a logger's code for no value.
_CURES = {  # For a log in which most rows are skipped for this reason.
    "no tank is named": "Name the tank in every row.",
    "the amount is zero": "Remove those rows, or pass --level for readings, or --usage for usage.",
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
        Whether the values are level readings. Usage is restated as deliveries.
    columns
        The heading that was read for each role.
    skipped, merged
        The rows that were left out, by reason, and how many were joined with another.
    in_shares
        The tanks whose amounts were percentages, and are now shares of the tank.
    row_flags
        For each flag that the rows themselves raise, its tanks, with a few words on each.
    unused, measure
        The headings that played no part, and the measure of the values if it is stated.
    """

    tanks: dict[str, tuple[FloatArray, FloatArray]]
    readings: bool
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int
    date_order: str = ""
    in_shares: frozenset[str] = frozenset()
    row_flags: RowFlags | None = None
    unused: tuple[str, ...] = ()
    measure: str | None = None


class _Rows(NamedTuple):
    """Each row's tank, time and value. One that cannot be read is -1 or NaN."""

    tanks: IntArray
    times: FloatArray
    values: FloatArray


def read_log(
    path: PathLike,
    told: dict[str, str],
    spelling: FileConventions,
    only: Mapping[str, Any] | None = None,
) -> Log:
    """Read a log. `told` has the headings that the user chose by role, and `only` the rows.

    The steps are to choose the columns, parse them, settle the tanks and the kind of values, leave
    out the unusable rows, and sort the others by tank and time.
    """
    if not isinstance(only := only or {}, Mapping):
        raise InputError(f"only must be a dictionary such as {{'Status': 'Done'}}, not {only!r}.")
    kinds = {name: _listed(values) for name, values in only.items()}
    sheet = _open(path, told, spelling)
    roles = Roles(sheet, told, kinds)
    columns, skipped = _chosen_rows(sheet, roles, kinds)
    dates = columns[roles.date]
    clock = None if roles.time is None else columns[roles.time]
    roles.check_dates(columns)
    measured = choose_measure(roles, columns)
    numbers = measured.column
    labels = clearest_first([columns[at] for at in roles.labels if columns[at] is not numbers])
    check_one_kind(measured, labels, roles)

    timestamps, values = read_dates(dates, clock), read_numbers(numbers)
    values[np.abs(values) > _LARGEST_VALUE] = np.nan
    tanks = first_grouping(roles, columns, labels)
    entries = Entries.of(timestamps, np.where(tanks.codes >= 0, values, np.nan))
    tanks, shared, pattern = _judge_by_values(measured, tanks, labels, entries, roles)
    role = role_of(measured, pattern, is_daily(timestamps.days, tanks.codes), roles)
    values, in_shares = as_shares(numbers, values, tanks, labels)

    lost: RowFlags = {}
    if role == "level":
        rows = _Rows(tanks.codes, _local_times(timestamps, tanks), values)
    else:
        rows, lost = _net_amounts(tanks, timestamps, values, dates)
        _warn_of_unnamed(
            rows, [each for each in columns.values() if each.heading in tanks.headings]
        )
    keep, unusable = _usable_rows(rows, values, dates, numbers, role)
    series, merged = _by_tank(_Rows._make(column[keep] for column in rows), role == "level")
    by_name = {tanks.names[at]: each for at, each in series.items()}

    row_flags = flag_names(list(by_name), shared) | lost
    if role == "level" and merged:
        row_flags |= flag_readings(entries, tanks)
    if role == "usage":
        is_by_the_hour = bool(merged > keep.sum() / 2 and (timestamps.instants[keep] % 1).any())
        by_name, sparse = as_deliveries(by_name, is_by_the_hour)
        row_flags |= sparse
    headings = {"date": dates.heading, role: numbers.heading}
    if tanks.headings:
        headings["tank"] = tanks.option
    if clock and role == "level":
        headings["time"] = clock.heading
    return Log(
        tanks=by_name,
        readings=role == "level",
        columns=headings,
        skipped=skipped + unusable,
        merged=merged,
        date_order=timestamps.order,
        in_shares=in_shares,
        row_flags=row_flags,
        unused=_name_the_unused(columns, roles, {*headings.values(), *tanks.headings}),
        measure=measure_of(numbers, labels),
    )


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple | set) else [values]


def _open(path: PathLike, told: dict[str, str], spelling: FileConventions) -> Sheet:
    chosen = {words(part) for name in told.values() for part in (name, *name.split("+"))}
    return Sheet(path, lambda heading: heading in chosen or is_familiar(heading), spelling)


def _chosen_rows(
    sheet: Sheet, roles: Roles, only: dict[str, list[Cell]]
) -> tuple[dict[int, Column], list[Skipped]]:
    """The columns by position, with only the rows of the kinds that the user chose."""
    columns, skipped = sheet.columns(roles.wanted()), []
    if not columns[roles.date].cells:
        raise InputError(f"{sheet.path}: too few rows can be used: there are none.")
    for name, at in roles.filters.items():
        if not (keep := rows_of_kinds(columns[at], only[name])).all():
            reason = f"{columns[at].heading!r} has another value"
            skipped.append(Skipped(reason, int((~keep).sum()), columns[at].lines[keep.argmin()]))
            columns = {position: with_rows(each, keep) for position, each in columns.items()}
    return columns, skipped


def _name_the_unused(columns: dict[int, Column], roles: Roles, used: set[str]) -> tuple[str, ...]:
    """The headings that played no part, with a warning of those that sort the rows into kinds."""
    used |= {columns[at].heading for at in roles.filters.values()}
    for column in (columns[at] for at in roles.kinds):
        is_an_owner = naming(column.heading) <= Naming.NAME  # Those are tested against the tanks.
        if not (column.heading in used or is_an_owner or is_of_the_calendar(column.heading)):
            warn_of_kinds(column)
    return tuple(each for each in columns[roles.date].sheet.headings if each and each not in used)


def _judge_by_values(
    measured: Candidate, tanks: Grouping, labels: list[Column], entries: Entries, roles: Roles
) -> tuple[Grouping, dict[str, list[str]], Pattern]:
    """The tanks, the owners of any that are shared, and the pattern of the values.

    Each of the two questions is easier once the other is answered. So the tanks are checked with
    a first guess at the pattern, and the pattern is settled once the tanks are.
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
    return check.tanks, check.shared, pattern


def _local_times(timestamps: Timestamps, tanks: Grouping) -> FloatArray:
    """Each tank's instants on its own clock, which for summer time is the one that it has most."""
    if not np.any(timestamps.ahead):
        return timestamps.instants
    offsets, which = np.unique(timestamps.ahead, return_inverse=True)
    counts = np.zeros((len(tanks.names) + 1, len(offsets)), int)
    np.add.at(counts, (tanks.codes, which), 1)
    local = timestamps.instants + offsets[counts.argmax(axis=1)][tanks.codes]
    return np.round(local * SECONDS_IN_A_DAY) / SECONDS_IN_A_DAY  # So that midnight is exact.


def _net_amounts(
    tanks: Grouping, timestamps: Timestamps, amounts: FloatArray, dates: Column
) -> tuple[_Rows, RowFlags]:
    """The rows of deliveries or usage after any are taken back, and the flags that they raise."""
    net, doubtful = take_back(tanks.codes, timestamps.days, amounts)
    entries = Entries.of(timestamps, np.where(tanks.codes >= 0, net, np.nan))
    flags = flag_deliveries(entries, tanks, dates, np.isnan(timestamps.days) & (net > 0))
    flags["unmatched reversal"] = first_lines(sorted(doubtful), tanks, dates)
    return _Rows(tanks.codes, timestamps.days, net), flags


def _warn_of_unnamed(rows: _Rows, names: list[Column]) -> None:
    """A delivery that is left out makes some tank's usage too low, and nothing says whose."""
    suspects = np.flatnonzero((rows.tanks < 0) & (rows.values > 0) & np.isfinite(rows.times))
    if unnamed := [row for row in suspects if all(is_empty(c.cells[row]) for c in names)]:
        where = f"{counted(len(unnamed), 'row')}, from line {names[0].lines[unnamed[0]]}"
        warnings.warn(
            f"{names[0].sheet.path}: no tank is named in {where}. "
            "Without those deliveries some usage is too low.",
            stacklevel=4,
        )


def _usable_rows(
    rows: _Rows, as_written: FloatArray, dates: Column, numbers: Column, role: str
) -> tuple[BoolArray, list[Skipped]]:
    """Which rows to keep, and why the others are skipped. If most are, that is an error."""
    tanks, times, values = rows
    blank = np.zeros(len(values), bool)
    unread = np.flatnonzero(np.isnan(values))
    blank[unread] = [is_empty(numbers.cells[at]) for at in unread]
    taken_back = (values == 0) & (as_written != 0)
    faults = [
        ("the date is empty or cannot be read", np.isnan(times), dates),
        ("no tank is named", tanks < 0, None),
        (f"the {role} is empty", blank, None),
        (f"the {role} is not a number", np.isnan(values), numbers),
        (f"the {role} is negative", values < 0, numbers),
        ("it takes an amount back, or is taken back", taken_back, None),
        ("the amount is zero", (values == 0) & (role == "amount"), None),
    ]
    keep, skipped, accounts = np.ones(len(values), bool), [], []
    for reason, fault, column in faults:
        if (found := fault & keep).any():
            count, first = int(found.sum()), int(found.argmax())
            skipped.append(Skipped(reason, count, line := numbers.lines[first]))
            example = f", such as {str(column.cells[first])[:40]!r}" if column else ""
            accounts.append(f"in {count:,}, from line {line}, {reason}{example}")
        keep &= ~fault
    if keep.sum() * 2 < len(keep) - (blank | taken_back).sum() or not keep.any():
        cure = _CURES.get(
            max(skipped, key=lambda each: each.rows).reason,
            "Write dates as 2025-01-31 14:30 and plain numbers, or name other columns with --date "
            f"or --{role}.",
        )
        account = "; ".join(accounts)
        raise InputError(f"{numbers.sheet.path}: too few rows can be used: {account}. {cure}")
    if role != "level":  # A delivery of unknown size still left its tank full.
        is_a_diary = role == "amount" and blank.mean() > 0.5  # Then an empty cell is no delivery.
        keep |= np.isnan(values) & ~np.isnan(times) & (tanks >= 0) & ~(blank & is_a_diary)
    return keep, skipped


def _by_tank(rows: _Rows, readings: bool) -> tuple[dict[int, tuple[FloatArray, FloatArray]], int]:
    """Sort the rows. Deliveries on one day add up, and readings at one instant are averaged."""
    order = sort_by_group(rows.tanks)
    if ((np.diff(rows.times[order]) < 0) & (np.diff(rows.tanks[order]) == 0)).any():
        order = np.argsort(rows.times, kind="stable")
        order = order[sort_by_group(rows.tanks[order])]
    tanks, times, values = rows.tanks[order], rows.times[order], rows.values[order]
    starts = np.flatnonzero((np.diff(tanks, prepend=-1) != 0) | (np.diff(times, prepend=0) != 0))
    totals = np.add.reduceat(values, starts)
    if readings:  # A zero beside another reading of the same instant is a dropout.
        totals /= np.maximum(np.add.reduceat(values > 0, starts, dtype=int), 1)
    present, firsts = np.unique(tanks[starts], return_index=True)
    series = zip(np.split(times[starts], firsts[1:]), np.split(totals, firsts[1:]), strict=True)
    return dict(zip(present.tolist(), series, strict=True)), len(order) - len(starts)
