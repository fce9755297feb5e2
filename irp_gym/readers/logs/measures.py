"""Which column holds what was measured, and whether that is deliveries, readings or usage.

Where the headings and the values leave one plausible answer, it is taken. Where they leave two,
the error names the option that settles it.
"""

import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from irp_gym.readers.logs import headings
from irp_gym.readers.logs.headings import Clarity, Measure
from irp_gym.readers.logs.patterns import Pattern
from irp_gym.readers.logs.roles import Roles, all_best
from irp_gym.readers.sheets.cells import Cell, Merged, Unreadable
from irp_gym.readers.sheets.dates import is_date
from irp_gym.readers.sheets.numbers import (
    has_money,
    is_number,
    is_percentage,
    measure_in,
    read_numbers,
)
from irp_gym.readers.sheets.reader import Column
from irp_gym.readers.sheets.units import units_in_brackets

_MOST_KINDS_OF_EVENT = 10  # A column with more distinct texts holds remarks.
_FEW_STEPS = 5  # This many may all fall by chance.
_FALLS_PER_RISE = 3  # A column with more is taken to fall as a level does.
_SAMPLE_SIZE = 2000  # A larger sample misses fewer odd cells, but takes longer.
_STEADY_RATIO = 0.8  # The most that two columns' ratio may vary, against the columns themselves.
_FALLS = "falls from day to day, as levels do. If they are, pass --level."
_AGAINST = {  # The patterns that speak against a role.
    ("amount", Pattern.READINGS): _FALLS,
    ("usage", Pattern.READINGS): _FALLS,
    ("usage", Pattern.RUNNING_TOTAL): "keeps rising. If it is a running total, give its increases.",
}


class Candidate(NamedTuple):
    """A column that may hold what was measured, and what its heading says of it."""

    column: Column
    said: Measure


def choose_measure(roles: Roles, columns: dict[int, Column]) -> Candidate:
    """The column of deliveries, readings or usage, now that all of the values are known."""
    candidates = [Candidate(columns[at], said) for at, said in roles.measures.items()]
    if roles.measure_is_told:
        (chosen,) = candidates
        if headings.is_money(chosen.column.heading) or has_money(chosen.column.cells):
            _warn(chosen.column, "looks like money, so the usage will be in money too.")
    else:
        chosen = _the_clearest([each for each in candidates if _may_be_product(each.column)], roles)
    _check_dated_rows(chosen.column, columns[roles.date])
    _check_unmerged(chosen.column)
    return chosen


def _the_clearest(candidates: list[Candidate], roles: Roles) -> Candidate:
    """The candidate with the clearest heading. If it has a rival, the user is asked to choose."""
    cure = "Pass --amount for deliveries, --level for readings, or --usage for each day's usage."
    if not candidates:
        raise roles.question("no column of product was found, only money or other things.", cure)
    best = all_best(candidates, lambda each: (each.said.clarity, _is_fixed(each.column)))
    chosen, *rivals = _without_copies(best)
    vaguer = (each for each in candidates if each.said.clarity > chosen.said.clarity)
    rivals += [each for each in vaguer if _is_still_a_rival(chosen, each)]
    if rivals:
        names = [each.column.heading for each in (chosen, *rivals)]
        raise roles.question(f"any of {names} could be what was measured.", cure)
    for other in candidates:
        if other.said.role in ("usage", "sold") and other.column is not chosen.column:
            _warn(other.column, "is not used. If it is each day's usage, --usage fits it instead.")
    return chosen


def _without_copies(rivals: list[Candidate]) -> list[Candidate]:
    """Of a volume and the same thing in percent or as a height, keep the volume."""
    copies = [r for r in rivals if r.said.is_indirect or is_percentage(r.column.cells[0])]
    if not copies or len(rivals) != len(copies) + 1:
        return rivals
    (volume,) = (rival for rival in rivals if rival not in copies)
    if volume.said.role == "level":
        return [volume]
    if all(_are_proportional(volume.column, copy.column) for copy in copies):
        return [Candidate(volume.column, volume.said._replace(role=copies[0].said.role))]
    return rivals


def _is_still_a_rival(chosen: Candidate, vaguer: Candidate) -> bool:
    """Whether a column with a vaguer heading may be the right one all the same.

    The trouble is `Amount`, which is the money on an invoice and the product in a log.
    """
    if chosen.said.clarity == Clarity.VAGUE:  # It may be the price of the other.
        return _are_proportional(chosen.column, vaguer.column)
    if vaguer.said.clarity == Clarity.UNKNOWN and _mostly_falls(vaguer.column):
        return _mostly_falls(chosen.column)  # There may be a column for each tank.
    is_surely_product = chosen.said.clarity == Clarity.CLEAR and chosen.said.role != "level"
    if is_surely_product or not headings.says_amount(vaguer.column.heading):
        return False
    return not _are_proportional(chosen.column, vaguer.column)


def check_one_kind(chosen: Candidate, labels: list[Column], roles: Roles) -> None:
    """Refuse a log in which some column marks both deliveries and readings among the rows."""
    if chosen.said.role is not None:
        return
    for column in labels:
        events = set(column.cells)
        if len(events) > _MOST_KINDS_OF_EVENT:
            continue
        if {"amount", "level"} <= {headings.role_of_event(str(event)) for event in events}:
            raise roles.question(
                f"{column.heading!r} marks some rows as deliveries and some as readings.",
                "Choose the rows of one kind with --only, or if all are levels, pass --level.",
            )


def role_of(chosen: Candidate, pattern: Pattern, is_daily: bool, roles: Roles) -> str:
    """Whether the chosen column is an "amount" that was delivered, a "level" or "usage".

    Its heading decides, unless its values' `pattern` speaks against that. If the heading is silent,
    the pattern must leave no doubt. Few tanks are filled every day, so a log that `is_daily` is not
    taken for deliveries unless it says so.
    """
    heading, (clarity, role, _) = chosen.column.heading, chosen.said
    may_be_usage = is_daily and not roles.dates_deliveries
    if role == "sold":
        role = "usage" if may_be_usage else "amount"
    if role == "level" or (
        role is None and pattern == Pattern.READINGS and not roles.dates_deliveries
    ):
        return "level"
    doubt = _AGAINST.get((role or "", pattern))
    if role and roles.measure_is_told:
        if doubt:
            _warn(chosen.column, doubt)
        return role
    is_bare_amount = clarity == Clarity.VAGUE and headings.says_amount(heading)
    if is_bare_amount and headings.leave_amount_in_doubt(roles.other_headings(chosen.column)):
        cure = f"If it is product, pass --amount {heading!r}."
        raise roles.question(f"{heading!r} could be money, as it stands on a bill.", cure)
    if role and not doubt:
        return role
    names_product = clarity <= Clarity.QUALIFIED or is_bare_amount
    is_dated_so = roles.dates_deliveries and (
        pattern == Pattern.TAPERING or (is_daily and pattern == Pattern.EITHER)
    )
    if names_product and (is_dated_so or (pattern == Pattern.DELIVERIES and not may_be_usage)):
        return "amount"
    remark = f" It {_AGAINST['usage', pattern]}" if pattern == Pattern.RUNNING_TOTAL else ""
    raise roles.question(
        f"{heading!r} could hold deliveries, level readings or each day's usage.{remark}",
        f"Pass --amount {heading!r} for deliveries, --level {heading!r} for readings, or "
        f"--usage {heading!r} for usage.",
    )


def measure_of(numbers: Column, labels: list[Column]) -> str | None:
    """Gallons, litres or the like, if the heading, the first cell or a column of units says so."""
    in_columns = (set(map(str, each.cells)) for each in labels if headings.is_units(each.heading))
    texts = [*re.findall(r"[^\W_]+", numbers.heading), *(set().union(*in_columns))]
    texts.append(str(next(filter(None, numbers.cells), "")))
    found = set(filter(None, map(measure_in, texts)))
    found |= set(units_in_brackets(numbers, ["product"]).values())
    return " and ".join(sorted(found)) or None


def _warn(column: Column, doubt: str) -> None:
    warnings.warn(f"{column.sheet.path}: {column.heading!r} {doubt}", stacklevel=3)


def _check_dated_rows(numbers: Column, dates: Column) -> None:
    """Refuse a formula with no stored value, unless its row has no date, as a total has not."""
    if numbers.sheet.delimiter is None:
        pairs = zip(numbers.cells, dates.cells, strict=True)
        dated: list[Cell] = [
            cell for cell, when in pairs if isinstance(cell, Unreadable) and is_date(when)
        ]
        replace(numbers, cells=dated).check_readable()


def _mostly_falls(column: Column) -> bool:
    steps = np.diff(read_numbers(column))
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    return falls > max(_FALLS_PER_RISE * rises, _FEW_STEPS)


def _check_unmerged(numbers: Column) -> None:
    """A merged date or name holds for each of its rows, but a merged amount may be their sum."""
    if numbers.sheet.delimiter is None and Merged in (kinds := list(map(type, numbers.cells))):
        fault = "is merged with the cell above. Give each row its own value."
        raise numbers.fault_at(kinds.index(Merged), fault)


def _sample(column: Column) -> list[Cell]:
    """At most a few thousand filled cells, from all through the column."""
    filled = list(filter(None, column.cells))
    return filled[:: len(filled) // _SAMPLE_SIZE + 1]


def _may_be_product(column: Column) -> bool:
    """Whether it has numbers, and no money. A formula with no value is refused if it is chosen."""
    cells = _sample(column)
    has_numbers = any(is_number(cell) or isinstance(cell, Unreadable) for cell in cells)
    return has_numbers and not has_money(column.cells)


def _is_fixed(column: Column) -> bool:
    """Whether it is one number throughout, as a tank's size is."""
    return len(set(_sample(column))) == 1


def _are_proportional(one: Column, other: Column) -> bool:
    """Whether two columns' ratio is steadier than they are, as with a quantity and its price."""
    numbers = np.array([read_numbers(one), read_numbers(other)])
    first, second = np.log(numbers[:, (numbers > 0).all(axis=0)])
    if not len(first):
        return False
    return (first - second).std() <= _STEADY_RATIO * max(first.std(), second.std()) + 1e-9
