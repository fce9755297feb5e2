"""Finding a log's columns, and sorting its rows by tank and time."""

from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irp_gym.arrays import Array
from irp_gym.errors import InputError, check_size
from irp_gym.files import PathLike
from irp_gym.sheets.dates import read_dates
from irp_gym.sheets.numbers import is_empty, is_number, read_numbers
from irp_gym.sheets.reader import Column, Sheet, Spelling, as_text, name_key, words

MAX_TANKS = 10_000
ONE_TANK = "none"

_MEASURES = {"gal", "gallons", "l", "liters", "litres", "kg"}
_PERCENT = {"percent", "percentage", "pct"}
_NAMES = {  # For each role, the words that name it, with the likeliest first.
    "tank": [
        {"tank"},
        {"customer", "client"},
        {"site", "location", "building", "account", "device", "sensor"},
        {"name"},
    ],
    "date": [{"date"}, {"timestamp", "datetime"}, {"time", "day", "when"}],
    "amount": [_MEASURES | {"quantity", "qty", "volume", "delivered"}, {"amount", "delivery"}],
    "level": [{"level"}, {"reading"}],
}
_NEUTRAL = {  # Words that may stand beside those.
    "tank": {"id", "no", "number", "name", "code", "tank", "customer"},
    "date": {"delivery", "delivered", "event", "reading", "fill", "of", "utc", "local", "time"},
    "amount": _MEASURES | {"delivery", "delivered", "fuel", "net", "in"},
    "level": _MEASURES | _PERCENT | {"tank", "fuel", "gauge", "sensor", "reading", "in"},
}


class Skipped(NamedTuple):
    reason: str
    rows: int
    first_line: int


class Log(NamedTuple):
    """For each tank, its times in days and its amounts. A delivery of unknown size is NaN."""

    tanks: dict[str, tuple[Array, Array]]
    readings: bool
    columns: dict[str, str]
    skipped: list[Skipped]
    merged: int


def read_log(path: PathLike, told: dict[str, str], spelling: Spelling) -> Log:
    """`told` names the columns that the user has chosen, by role."""
    chosen = {words(heading) for heading in told.values()}
    sheet = Sheet(path, lambda h: h in chosen or any(_rank(role, h) for role in _NAMES), spelling)
    roles = _roles(sheet, told)
    read = sheet.columns(roles.values())
    columns = {role: read[at] for role, at in roles.items()}
    readings = "level" in roles
    moments = read_dates(columns["date"], columns.get("time"))
    times = moments.instants if readings else moments.days
    amounts = read_numbers(numbers := columns["level" if readings else "amount"])
    names, tanks = _tanks(columns.get("tank"), len(times), path)

    lines, keep, skipped = np.array(numbers.lines), np.ones(len(times), bool), []
    blank = np.zeros(len(times), bool)
    unread = np.flatnonzero(np.isnan(amounts))
    blank[unread] = [is_empty(numbers.cells[at]) for at in unread]
    word = "level" if readings else "amount"
    for reason, fault in {
        "the date is empty or cannot be read": np.isnan(times),
        "no tank is named": tanks < 0,
        f"the {word} is empty": blank,
        f"the {word} is not a number": np.isnan(amounts),
        f"the {word} is negative": amounts < 0,
        "the amount is zero": (amounts == 0) & (not readings),
    }.items():
        if (found := fault & keep).any():
            skipped.append(Skipped(reason, int(found.sum()), int(lines[found.argmax()])))
        keep &= ~fault
    if keep.sum() * 2 < len(keep) - blank.sum() or not keep.any():
        why = "; ".join(f"in {s.rows:,}, from line {s.first_line}, {s.reason}" for s in skipped)
        raise InputError(f"{path}: too few rows can be used: {why or 'there are none'}.")
    if not readings:  # A delivery of unknown size still left its tank full.
        keep |= np.isnan(amounts) & ~np.isnan(times) & (tanks >= 0)
    series, merged = _by_tank(tanks[keep], times[keep], amounts[keep], readings)
    headings = {role: column.heading for role, column in columns.items()}
    return Log(
        {names[at]: each for at, each in series.items()}, readings, headings, skipped, merged
    )


def _rank(role: str, heading: str) -> tuple[int, int] | None:
    """How well a heading names a role: less is better, and None is not at all."""
    own = set(heading.split())
    if len(own) == 1 and len(heading) > 3:  # Perhaps words run together, as in TANKLEVEL.
        known = _NEUTRAL[role].union(*_NAMES[role])
        own = next(
            (
                {a, heading[len(a) :]}
                for a in sorted(known)
                if heading.startswith(a) and heading[len(a) :] in known
            ),
            own,
        )
    for tier, names in enumerate(_NAMES[role]):
        if own & names and own <= names | _NEUTRAL[role]:
            return tier, len(own & {*_PERCENT, "id", "code"})
    return None


def _roles(sheet: Sheet, told: dict[str, str]) -> dict[str, int]:
    headings = [words(heading) for heading in sheet.headings]
    listing = f"The columns are: {', '.join(sheet.headings)[:300]}."
    roles = {}
    for role, name in told.items():
        matches = [at for at, h in enumerate(sheet.headings) if h.casefold() == name.casefold()]
        matches = matches or [at for at, heading in enumerate(headings) if heading == words(name)]
        if len(matches) == 1:
            roles["level" if role == "amount" and _rank("level", words(name)) else role] = matches[
                0
            ]
        elif (role, name) != ("tank", ONE_TANK):
            raise InputError(f"{sheet.path}: has no single column {name!r}. {listing}")
    measured = {"amount", "level"}
    for role in ("date", "level", "amount", "tank"):
        if role in told or (role in measured and measured & told.keys()):
            continue
        ranks = {at: _rank(role, h) for at, h in enumerate(headings) if at not in roles.values()}
        best = min(filter(None, ranks.values()), default=None)
        if len(found := [at for at, rank in ranks.items() if best and rank == best]) > 1:
            rivals = [sheet.headings[at] for at in found]
            raise InputError(f"{sheet.path}: any of {rivals} could be the {role}. Pass --{role}.")
        if found:
            roles[role] = found[0]
    if "date" not in roles:
        raise InputError(f"{sheet.path}: no column of dates was found. Pass --date. {listing}")
    if len(measured & roles.keys()) != 1:
        cure = "Pass either --amount for deliveries or --level for readings."
        raise InputError(f"{sheet.path}: it is not clear what was measured. {cure} {listing}")
    if "time" in headings and headings.index("time") not in roles.values() and "level" in roles:
        roles["time"] = headings.index("time")
    if "tank" not in roles and "tank" not in told:
        _check_one_tank(sheet, set(roles.values()))
    return roles


def _check_one_tank(sheet: Sheet, used: set[int]) -> None:
    """Without a tank column, all rows are one tank's: unless some column looks like one."""
    for at, heading in enumerate(sheet.headings):
        cells = [row[at] for row in sheet.sample if at < len(row) and not is_empty(row[at])]
        labels = all(not is_number(cell) or as_text(cell).isdigit() for cell in cells)
        if at not in used and labels and 2 <= len(set(cells)) <= len(cells) / 2:
            cure = f"Pass --tank with the tanks' column, or --tank {ONE_TANK} for a single tank."
            raise InputError(f"{sheet.path}: {heading!r} might name the tanks. {cure}")


def _tanks(column: Column | None, rows: int, path: PathLike) -> tuple[list[str], Array]:
    """The tanks' names, and each row's tank or -1. Letter case and stray spaces do not count."""
    if column is None:
        return [Path(path).stem], np.zeros(rows, int)
    numbers: dict[str, int] = {"": -1}
    names: list[str] = []
    codes = {}
    for cell, _ in Counter(column.cells).most_common():
        if (key := name_key(name := as_text(cell))) not in numbers:
            numbers[key] = len(names)
            names.append(name)
            check_size(f"{path}: tanks", len(names), MAX_TANKS, "Check --tank, or split the log.")
        codes[cell] = numbers[key]
    return names, np.array([codes[cell] for cell in column.cells], int)


def _by_tank(
    tanks: Array, times: Array, amounts: Array, readings: bool
) -> tuple[dict[int, Any], int]:
    """Sort the rows. Deliveries on one day add up, and readings at one instant are averaged."""
    order = np.argsort(times, kind="stable")
    order = order[np.argsort(tanks[order].astype(np.int16), kind="stable")]  # A radix sort.
    tanks, times = tanks[order], times[order]
    starts = np.flatnonzero((np.diff(tanks, prepend=-1) != 0) | (np.diff(times, prepend=0) != 0))
    totals = np.add.reduceat(amounts[order], starts)
    if readings:
        totals /= np.diff(starts, append=len(order))
    present, firsts = np.unique(tanks[starts], return_index=True)
    series = zip(np.split(times[starts], firsts[1:]), np.split(totals, firsts[1:]), strict=True)
    return dict(zip(present.tolist(), series, strict=True)), len(order) - len(starts)
